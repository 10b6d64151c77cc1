//! Residuals: the function F whose squared norm is minimised.

mod check;
mod finite_differences;
mod hand_written;
mod interface;
mod linear;

pub use check::check_products;
#[doc(hidden)]
pub use finite_differences::Differencing;
pub use finite_differences::FiniteDifferences;
pub use hand_written::HandWritten;
pub use interface::{Reducer, Residual};
pub use linear::Linear;
