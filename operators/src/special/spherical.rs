//! The spherical Bessel functions j₀, j₁ and j₂.

use crate::autodiff::{Scalar, lift};

/// Below this the closed forms cancel, and [`SERIES_TERMS`] of the series are exact to rounding.
const SERIES_BELOW: f64 = 1.5;
const SERIES_TERMS: i32 = 11;

/// sin(x)/x, and 1 at 0. The sinc of NumPy and MATLAB is this function of πx.
pub fn sinc<T: Scalar>(x: T) -> T {
    lift(x, |x| bessel(0, x), |x| bessel_slope(0, x))
}

/// jₙ(x), for n from 0 to 2.
pub(crate) fn bessel(n: i32, x: f64) -> f64 {
    if x.abs() < SERIES_BELOW {
        return x.powi(n) * series(n, x);
    }
    match n {
        _ if x.is_infinite() => 0.0,
        0 => x.sin() / x,
        1 => (bessel(0, x) - x.cos()) / x,
        _ => 3.0 * bessel(1, x) / x - bessel(0, x),
    }
}

/// jₙ′(x), which is n·jₙ/x − jₙ₊₁ and also jₙ₋₁ − (n + 1)·jₙ/x.
pub(crate) fn bessel_slope(n: i32, x: f64) -> f64 {
    if n == 0 {
        -bessel(1, x)
    } else if x.abs() < SERIES_BELOW {
        x.powi(n - 1) * (f64::from(n) * series(n, x) - x * x * series(n + 1, x))
    } else {
        bessel(n - 1, x) - f64::from(n + 1) * bessel(n, x) / x
    }
}

/// jₙ(x)/xⁿ = Σₖ (−x²/2)ᵏ / (k!·(2n + 2k + 1)!!).
fn series(n: i32, x: f64) -> f64 {
    let nest = |sum: f64, k: i32| 1.0 - x * x / f64::from(2 * k * (2 * (n + k) + 1)) * sum;
    let double_factorial: i32 = (0..=n).map(|i| 2 * i + 1).product();
    (1..SERIES_TERMS).rev().fold(1.0, nest) / f64::from(double_factorial)
}
