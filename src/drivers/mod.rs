//! Drivers: each calls the local solver, owns no iterate, and shares one meter with it.

mod composite;
mod continuation;
pub mod path;
mod search;
mod solve;

pub use search::Search;
pub(crate) use solve::solve;
