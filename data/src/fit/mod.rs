//! Fitting a formula to a table.
//!
//! A [`Fit`] holds what the user asks for. `read` binds it to a table as `Data`, `task` makes
//! least-squares problems of that, `search` finds starts for them, and `solve` runs these steps to
//! a [`Fitted`], which answers the questions that follow.

mod constraints;
mod data;
mod error;
mod fitted;
mod function;
mod points;
mod predict;
mod read;
mod request;
mod search;
mod series;
mod setting;
mod solve;
mod statistics;
mod task;

#[cfg(test)]
mod tests;

pub use error::FitError;
pub use fitted::{Estimate, Fitted};
pub use points::Points;
pub use predict::Prediction;
pub use request::{Fit, Searching};
pub use search::Observer;
pub use series::{Curves, Series};
pub use solve::{Prepared, is_doubt};
pub use statistics::{Statistics, r_squared};

type Result<T, E = FitError> = std::result::Result<T, E>;
