//! Sparse matrices on the tuned kernels.

mod band;
mod gram;
mod lines;
mod matrix;
mod scatter;
mod sprs_impl;

pub use matrix::Sparse;
