//! The subproblem that each outer iteration poses, and the ways to solve it.
//!
//! Most programs choose a [`SubsolverKind`](crate::SubsolverKind), or leave the choice to the
//! library. This module is for supplying a [`Preconditioner`] or a whole [`Subsolver`].

mod accelerated;
mod active_set;
mod break_even;
mod conjugate_gradient;
mod custom;
mod dense;
mod entries;
mod exchange;
mod face;
mod factored;
mod forcing;
mod iterate;
mod matrix_free;
mod newton;
mod noise;
mod preconditioner;
mod preconditioning;
mod projection;
mod subproblem;
mod working_set;

pub use custom::Subsolver;
pub use preconditioner::{BlockJacobi, Preconditioner};
pub use subproblem::Subproblem;

pub(crate) use custom::Guarded;
pub(crate) use dense::Dense;
pub(crate) use entries::{EntrySource, Versioned};
pub(crate) use iterate::ROUNDING;
pub(crate) use matrix_free::MatrixFree;
pub(crate) use subproblem::{Exactness, Stepper, TINY};
