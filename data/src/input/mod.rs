//! Reading data files.

pub mod cells;
pub mod error;
pub mod header;
pub mod layout;
pub mod libsvm;
pub mod market;
pub mod matrix;
pub mod number;
pub mod sample;
pub mod source;
pub mod table;

#[cfg(test)]
mod tests;
