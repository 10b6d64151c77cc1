//! Minimise ½‖F(x)‖² + h(x), where h may be nonsmooth and nonconvex.

mod count;
mod norms;
mod options;
mod outer;
mod paper;
mod problem;
mod reweighted;
mod rows;
mod solution;
mod triangle;

pub mod loss;
#[cfg(feature = "mpi")]
pub mod mpi;
pub mod path;
pub mod subsolver;
pub mod uncertainty;

pub use options::{Method, Options, SubsolverKind};
pub use problem::Problem;
pub use proxlm_operators::{
    Error, Result, autodiff, linear, nalgebra, num_dual, ode, regularizer, residual, sprs,
};
pub use solution::{Counts, Progress, Solution, Status, Warning};

/// The names that most programs need: `use proxlm::prelude::*;`.
pub mod prelude {
    pub use std::ops::ControlFlow;

    pub use crate::autodiff::{Autodiff, Model, Scalar};
    pub use crate::linear::{Closures, LinearOperator, Operator};
    pub use crate::loss::{Cauchy, Huber, Loss, SoftL1};
    pub use crate::num_dual::{DualNum, DualStruct};
    pub use crate::regularizer::*;
    pub use crate::residual::{HandWritten, Linear, Residual};
    pub use crate::subsolver::BlockJacobi;
    pub use crate::uncertainty::Noise;
    pub use crate::{Counts, Method, Options, Problem, Progress, Solution, Status, SubsolverKind};
    pub use crate::{ode, residual};
}
