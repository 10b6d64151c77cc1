//! Standard errors, covariance, correlations and confidence intervals of a fit.
//!
//! Near a least-squares solution the parameters have covariance σ²(JᵀJ)⁻¹, where J is the Jacobian
//! of the weighted residuals and σ is their standard deviation. This is exact for a linear model
//! with independent noise, and a first-order approximation otherwise.
//! [`Uncertainty::derived`] carries it over to functions of the parameters, and
//! [`Problem::profile`](crate::Problem::profile) gives intervals that follow a nonlinear model.
//!
//! ```
//! use proxlm::prelude::*;
//!
//! let y = [1.0, 3.0, 2.0, 5.0];
//! let line = Problem::new(residual!(4, |p, r| {
//!     for i in 0..4 {
//!         r[i] = p[0] + p[1] * i as f64 - y[i];
//!     }
//! }));
//! let solution = line.solve(&[0.0, 0.0])?;
//! let uncertainty = line.uncertainty(&solution.x, Noise::Estimated)?;
//! assert!((uncertainty.standard_error(1).unwrap() - 0.519615).abs() < 1e-6);
//! # Ok::<(), proxlm::Error>(())
//! ```

mod constrained;
mod dense;
mod derived;
mod factored;
mod inverse;
mod matrix_free;
mod noise;
mod problem;
mod profile;
mod refit;
mod report;
mod root;
mod trace;

pub use derived::Derived;
pub use noise::Noise;
pub use profile::{Endpoint, Profile};
pub use report::{Flag, Uncertainty};
pub(crate) use root::Root;
