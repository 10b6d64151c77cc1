//! Residuals: the function F whose squared norm is minimised.

mod check;
mod hand_written;
mod interface;
mod linear;

pub use check::check_products;
pub use hand_written::HandWritten;
pub use interface::{Reducer, Residual};
pub use linear::Linear;
