//! Regularizers: the term h, known through its value and its proximal operator.

mod bounds;
mod interface;
mod piece;

pub use bounds::Bounds;
pub use interface::Regularizer;
pub use piece::SmoothPiece;
