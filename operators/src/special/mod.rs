//! Special functions and interpolation, for every [`Scalar`](crate::autodiff::Scalar).
//!
//! ```
//! # use proxlm_operators::{residual, special::{erf, voigt}};
//! let (x, y) = ([-1.0, 0.0, 2.0], [0.3, 1.1, 0.9]);
//! let peak_on_step = residual!(x.len(), |p, r| {
//!     for i in 0..x.len() {
//!         r[i] = voigt(x[i] - p[0], p[1], p[2]) + erf(x[i] - p[0]) - y[i];
//!     }
//! });
//! ```
//!
//! Outside its domain a function is NaN, which makes a solver reject the step.
//! [`lift`](crate::autodiff::lift) adds a function of your own in the same way as these.

mod bessel;
mod error_function;
mod gamma;
mod interpolant;
pub(crate) mod spherical;
mod voigt;

pub use bessel::{
    bessel_i0, bessel_i0_scaled, bessel_i1, bessel_i1_scaled, bessel_j0, bessel_j1, bessel_jn,
    bessel_k0, bessel_k0_scaled, bessel_k1, bessel_k1_scaled, bessel_y0, bessel_y1,
};
pub use error_function::{erf, erfc, erfcx};
pub use gamma::{digamma, gamma, ln_gamma};
pub use interpolant::Interpolant;
pub use spherical::sinc;
pub use voigt::voigt;
