//! Drivers: each calls the local solver, owns no iterate, and shares one meter with it.

mod continuation;
pub mod path;
mod restarts;
mod solve;
mod traps;

pub(crate) use solve::solve;
