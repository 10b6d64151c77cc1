//! The steps of the paper's four methods, and its measure of stationarity.

mod cauchy;
mod lsr1;
mod r2;

pub(crate) use cauchy::Cauchy;
pub(crate) use lsr1::Lsr1;
pub(crate) use r2::{
    FACTOR, GaussNewton, Hessian, ProximalGradient, QuadraticModel, SUCCESSFUL, VERY_SUCCESSFUL,
    next_damping,
};
