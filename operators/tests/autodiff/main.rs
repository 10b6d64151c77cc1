//! Automatic derivatives and ODE solves, through the public interface.

mod expressions;
mod hints;
mod matrix_free;
mod memory;
mod mistakes;
mod odes;
mod primitives;
mod special;
mod support;
mod syntax;
