//! Formulas: from text, through names bound to columns and parameters, to a residual.

pub mod bind;
pub mod frame;
pub mod functions;
mod kernels;
pub mod model;
mod names;
pub mod parse;
mod slips;
pub mod syntax;
pub(crate) mod tokens;

#[cfg(test)]
mod tests;
