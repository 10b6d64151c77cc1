//! The error function and its complements.

use std::f64::consts::FRAC_2_SQRT_PI;

use errorfunctions::RealErrorFunctions;

use crate::autodiff::{Scalar, lift};

/// From here on the asymptotic series of erfcx′ is exact to rounding within [`ASYMPTOTIC_TERMS`].
const ASYMPTOTIC_FROM: f64 = 8.0;
const ASYMPTOTIC_TERMS: u32 = 20;

/// The error function, 2/√π · ∫₀ˣ exp(−t²) dt.
pub fn erf<T: Scalar>(x: T) -> T {
    lift(x, libm::erf, erf_slope)
}

/// 1 − erf(x), with all its digits in the tail.
pub fn erfc<T: Scalar>(x: T) -> T {
    lift(x, libm::erfc, |x| -erf_slope(x))
}

/// exp(x²)·erfc(x), which stays finite for large x, where the factors do not.
pub fn erfcx<T: Scalar>(x: T) -> T {
    lift(x, scaled_complement, erfcx_slope)
}

fn erf_slope(x: f64) -> f64 {
    FRAC_2_SQRT_PI * (-x * x).exp()
}

fn scaled_complement(x: f64) -> f64 {
    if x.is_nan() { x } else { x.erfcx() }
}

/// 2x·erfcx(x) − 2/√π, which cancels for large x. There it is 2/√π · Σₖ₌₁ (2k − 1)!!/(−2x²)ᵏ.
fn erfcx_slope(x: f64) -> f64 {
    if x < ASYMPTOTIC_FROM {
        return 2.0 * x * scaled_complement(x) - FRAC_2_SQRT_PI;
    }
    let ratio = -0.5 / (x * x);
    let nest = |sum: f64, k: u32| f64::from(2 * k - 1) * ratio * (1.0 + sum);
    FRAC_2_SQRT_PI * (1..=ASYMPTOTIC_TERMS).rev().fold(0.0, nest)
}
