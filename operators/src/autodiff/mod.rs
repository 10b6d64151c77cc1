//! Automatic derivatives of a residual that is written once, for any number type.
//!
//! Write the residual with [`residual!`](crate::residual!), or implement [`Model`] and wrap it in
//! [`Autodiff`]. With few parameters, dual numbers give the columns of the Jacobian in one pass.
//! With many, a tape is recorded and folded once at each point, and then swept for each product.
//! [`linearize_matrix_free`](crate::residual::Residual::linearize_matrix_free) leaves it unfolded.
//!
//! All modes share one definition of each function, so they agree on values to the bit and take
//! the same branches. Zero times an infinite slope is zero.

mod closure;
mod compose;
mod driver;
mod expand;
pub(crate) mod fault;
mod fold;
pub(crate) mod forward;
mod implicit;
mod indexing;
mod jacobian;
mod lift;
mod link;
mod memory;
mod mode;
mod model;
pub(crate) mod number;
mod product;
mod rows;
pub(crate) mod scalar;
mod shortcuts;
mod stage;
mod sweep;
mod tape;
mod unfolded;
pub(crate) mod watched;
mod window;
pub(crate) mod zero;

#[doc(hidden)]
pub use closure::expansion;
pub use implicit::{implicit_root, implicit_roots};
pub use lift::{lift, lift_many};
pub use model::{Autodiff, Model};
pub use scalar::{Real, Scalar, as_real, as_real_mut};
