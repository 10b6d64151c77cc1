//! Residuals: the function F whose squared norm is minimised.

mod hand_written;
mod interface;
mod linear;

pub use hand_written::HandWritten;
pub use interface::{Reducer, Residual};
pub use linear::Linear;
