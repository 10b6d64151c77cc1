//! Linear operators, automatic differentiation and proximal operators.
//!
//! This crate holds the parts of `proxlm` that know no solver. `proxlm`
//! re-exports all of it, so a program depends on that crate alone.

mod error;

pub mod autodiff;
pub mod linear;
pub mod ode;
pub mod regularizer;
pub mod residual;
pub mod special;

#[doc(hidden)]
pub mod atom;
#[doc(hidden)]
pub mod vector;

pub use error::{Error, Result};
#[doc(hidden)]
pub use regularizer::parts::Sum as SumOfParts;
pub use {nalgebra, num_dual, sprs};
