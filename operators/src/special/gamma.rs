//! The gamma function, its logarithm and their derivatives.

use std::f64::consts::PI;

use spec_math::cephes64::{psi, zeta};

use crate::autodiff::{Scalar, lift};

/// Γ(x). It overflows above 171.6, and is NaN at the negative integers.
pub fn gamma<T: Scalar>(x: T) -> T {
    let value = libm::tgamma(x.re());
    lift(x, |_| value, |x| value * plain_digamma(x))
}

/// ln |Γ(x)|.
pub fn ln_gamma<T: Scalar>(x: T) -> T {
    lift(x, libm::lgamma, plain_digamma)
}

/// ψ(x) = Γ′(x)/Γ(x).
pub fn digamma<T: Scalar>(x: T) -> T {
    lift(x, plain_digamma, trigamma)
}

/// ψ(x). The reflection measures from the nearest pole, so that no digits are lost beside it.
fn plain_digamma(x: f64) -> f64 {
    let from_pole = x - x.round();
    if x < 0.0 && from_pole != 0.0 { psi(1.0 - x) - PI / (PI * from_pole).tan() } else { psi(x) }
}

/// ψ′(x), which is Hurwitz's ζ(2, x).
fn trigamma(x: f64) -> f64 {
    if x < 0.0 {
        (PI / (PI * (x - x.round())).sin()).powi(2) - zeta(2.0, 1.0 - x)
    } else {
        zeta(2.0, x)
    }
}
