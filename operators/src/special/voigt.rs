//! The Voigt profile.
//!
//! It is the real part of G(ζ) = w(z)/(σ√(2π)), where ζ = x + iγ, z = ζ/(σ√2), and w is Faddeeva's
//! function. So ∂/∂x and ∂/∂γ are the real parts of G′ and iG′, and by the heat equation ∂/∂σ is
//! that of σG″.

use std::f64::consts::{FRAC_1_PI, FRAC_2_SQRT_PI, SQRT_2};

use errorfunctions::w_with_relerror;
use num_complex::Complex64;

use crate::autodiff::{Scalar, lift_many};

/// The |z| from which the asymptotic series is used. Its terms fall to exp(−|z|²), which is well
/// below rounding here. Nearer in, w″ loses a factor of |z|⁴ to cancellation.
const FAR: f64 = 7.0;

/// The Voigt profile with unit area: a Gaussian of standard deviation `sigma`, convolved with a
/// Lorentzian of half width `gamma` at half maximum.
///
/// Either width may be zero, and their signs are ignored.
pub fn voigt<T: Scalar>(x: T, sigma: T, gamma: T) -> T {
    let (sigma, gamma) = (sigma.abs(), gamma.abs());
    let (value, gradient) = profile(Complex64::new(x.re(), gamma.re()), sigma.re());
    lift_many([x, sigma, gamma], |_| value, |_| gradient)
}

/// The value, and the slopes in x, σ and γ.
fn profile(zeta: Complex64, sigma: f64) -> (f64, [f64; 3]) {
    let radius = zeta.norm();
    if zeta.is_nan() || sigma.is_nan() {
        return (f64::NAN, [f64::NAN; 3]);
    } else if radius.is_infinite() || sigma.is_infinite() {
        return (0.0, [0.0; 3]);
    } else if radius == 0.0 && sigma == 0.0 {
        return (f64::INFINITY, [0.0, f64::NEG_INFINITY, f64::NEG_INFINITY]);
    }
    let z = zeta / (sigma * SQRT_2);
    let [value, slope, by_sigma] = if radius < FAR * SQRT_2 * sigma {
        from_faddeeva(z, sigma, w_with_relerror(z, f64::EPSILON), FRAC_2_SQRT_PI)
    } else {
        // Beside the real axis the series misses the Gaussian, which is all that there is at γ = 0.
        let gaussian = (-0.5 * (zeta / sigma).powu(2)).exp();
        let mut sums = asymptotic_series(zeta, sigma);
        if z.im < 1.0 && gaussian.norm() > 0.0 {
            let parts = from_faddeeva(z, sigma, gaussian, 0.0);
            sums.iter_mut().zip(parts).for_each(|(sum, part)| *sum += part);
        }
        sums
    };
    (value.re, [slope.re, by_sigma.re, -slope.im])
}

/// G, G′ and σG″, from a solution of w′ = i·source − 2zw.
fn from_faddeeva(z: Complex64, sigma: f64, w: Complex64, source: f64) -> [Complex64; 3] {
    let slope = Complex64::new(0.0, source) - 2.0 * z * w;
    let half_curvature = -(w + z * slope);
    let height = FRAC_2_SQRT_PI / (2.0 * SQRT_2 * sigma);
    [w * height, slope * height / (SQRT_2 * sigma), half_curvature * height / sigma]
}

/// G, G′ and σG″, from G = i/(πζ) · Σₖ (2k − 1)!!·(σ/ζ)²ᵏ. At σ = 0 this is the Lorentzian.
fn asymptotic_series(zeta: Complex64, sigma: f64) -> [Complex64; 3] {
    let radius = zeta.norm();
    let inverse = zeta.conj() / radius / radius;
    let ratio = sigma * inverse;
    let mut term = Complex64::ONE;
    let mut sums = [Complex64::ZERO; 3];
    // The terms shrink for as long as k < |z|².
    for odd in (0..(FAR * FAR) as u32).map(|k| f64::from(2 * k + 1)) {
        let last = term * odd * (odd + 1.0);
        sums = [sums[0] + term, sums[1] - term * odd, sums[2] + last];
        if last.l1_norm() < f64::EPSILON * f64::EPSILON.sqrt() {
            break;
        }
        term *= ratio * ratio * odd;
    }
    let lorentzian = Complex64::I * FRAC_1_PI * inverse;
    [lorentzian * sums[0], lorentzian * inverse * sums[1], lorentzian * inverse * ratio * sums[2]]
}
