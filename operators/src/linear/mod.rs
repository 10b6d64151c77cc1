//! Linear operators: matrices known only through their products.

mod operator;
mod shared;

pub use operator::LinearOperator;
pub use shared::Operator;
