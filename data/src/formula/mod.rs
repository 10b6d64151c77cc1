//! Formulas: from text, through names bound to columns and parameters, to a residual.

pub mod bind;
pub mod model;
pub mod parse;
pub mod syntax;

#[cfg(test)]
mod tests;
