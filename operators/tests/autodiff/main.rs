//! Automatic derivatives and ODE solves, through the public interface.

mod support;
mod syntax;
