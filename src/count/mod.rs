//! Counting: the only road from a solver to F, J and the prox.

mod differences;
mod jacobian;
mod meter;
mod penalty;

pub(crate) use differences::Differenced;
pub(crate) use jacobian::Jacobian;
pub(crate) use meter::Meter;
pub(crate) use penalty::Penalty;
