//! Automatic derivatives and ODE solves, through the public interface.

mod expressions;
mod hints;
mod implicit;
mod interpolation;
mod libraries;
mod matrix_free;
mod memory;
mod mistakes;
mod odes;
mod primitives;
mod special;
mod support;
mod syntax;
