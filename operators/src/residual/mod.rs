//! Residuals: the function F whose squared norm is minimised.

mod interface;

pub use interface::{Reducer, Residual};
