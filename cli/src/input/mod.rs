//! What the user gives the command: data files, and the flags that `fit` and `regress` share.

mod cells;
pub mod error;
pub mod flags;
pub mod header;
pub mod layout;
pub mod libsvm;
pub mod market;
pub mod matrix;
mod number;
pub mod penalty;
pub mod sample;
pub mod source;
pub mod table;

#[cfg(test)]
mod tests;
