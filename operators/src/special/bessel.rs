//! Bessel functions of whole order.

use spec_math::cephes64::{i0, i0e, i1, i1e, k0, k0e, k1, k1e};

use crate::autodiff::{Scalar, lift};

/// J₀(x), the Bessel function of the first kind and order 0.
pub fn bessel_j0<T: Scalar>(x: T) -> T {
    lift(x, libm::j0, |x| -libm::j1(x))
}

/// J₁(x).
pub fn bessel_j1<T: Scalar>(x: T) -> T {
    lift(x, libm::j1, |x| libm::j0(x) - over_x(libm::j1(x), x))
}

/// Jₙ(x). Its cost grows in proportion to |n|.
pub fn bessel_jn<T: Scalar>(n: i32, x: T) -> T {
    let (below, above) = (n.saturating_sub(1), n.saturating_add(1));
    lift(x, |x| libm::jn(n, x), |x| 0.5 * (libm::jn(below, x) - libm::jn(above, x)))
}

/// Y₀(x), the Bessel function of the second kind and order 0, for x > 0.
pub fn bessel_y0<T: Scalar>(x: T) -> T {
    lift(x, libm::y0, |x| -libm::y1(x))
}

/// Y₁(x), for x > 0.
pub fn bessel_y1<T: Scalar>(x: T) -> T {
    lift(x, libm::y1, |x| libm::y0(x) - libm::y1(x) / x)
}

/// I₀(x), the modified Bessel function of the first kind and order 0. It overflows above 709.
pub fn bessel_i0<T: Scalar>(x: T) -> T {
    lift(x, i0, i1)
}

/// I₁(x).
pub fn bessel_i1<T: Scalar>(x: T) -> T {
    lift(x, i1, |x| i0(x) - over_x(i1(x), x))
}

/// K₀(x), the modified Bessel function of the second kind and order 0, for x > 0.
pub fn bessel_k0<T: Scalar>(x: T) -> T {
    lift(x, k0, |x| -k1(x))
}

/// K₁(x), for x > 0.
pub fn bessel_k1<T: Scalar>(x: T) -> T {
    lift(x, k1, |x| -k0(x) - k1(x) / x)
}

/// exp(−|x|)·I₀(x), which never overflows.
pub fn bessel_i0_scaled<T: Scalar>(x: T) -> T {
    lift(x.abs(), i0e, |x| far_slope(0.0, -x, i0e).unwrap_or_else(|| i1e(x) - i0e(x)))
}

/// exp(−|x|)·I₁(x).
pub fn bessel_i1_scaled<T: Scalar>(x: T) -> T {
    let near_slope = |x: f64| i0e(x) - over_x(i1e(x), x) - i1e(x);
    lift(x, i1e, |x| far_slope(1.0, -x.abs(), i1e).unwrap_or_else(|| near_slope(x.abs())))
}

/// exp(x)·K₀(x), for x > 0, which never underflows.
pub fn bessel_k0_scaled<T: Scalar>(x: T) -> T {
    lift(x, k0e, |x| far_slope(0.0, x, k0e).unwrap_or_else(|| k0e(x) - k1e(x)))
}

/// exp(x)·K₁(x), for x > 0.
pub fn bessel_k1_scaled<T: Scalar>(x: T) -> T {
    lift(x, k1e, |x| far_slope(1.0, x, k1e).unwrap_or_else(|| k1e(x) - k0e(x) - k1e(x) / x))
}

/// f(x)/x for a function of order 1, which is x/2 to rounding near 0.
fn over_x(f: f64, x: f64) -> f64 {
    if x.abs() < f64::EPSILON { 0.5 } else { f / x }
}

/// The slope at a large x = |z| of a scaled function, where the recurrences cancel: K for z > 0,
/// and I for z < 0. Both are c/√x · Σₖ aₖ/zᵏ, with aₖ = aₖ₋₁·(4ν² − (2k − 1)²)/(8k).
fn far_slope(order: f64, z: f64, scaled: fn(f64) -> f64) -> Option<f64> {
    /// From here on the first term that is left out is below rounding.
    const FAR: f64 = 200.0;
    const TERMS: u32 = 8;
    let x = z.abs();
    (x >= FAR).then(|| {
        let (mut term, mut sum, mut weighted) = (1.0, 1.0, 0.5);
        for k in (1..TERMS).map(f64::from) {
            term *= (4.0 * order * order - (2.0 * k - 1.0).powi(2)) / (8.0 * k * z);
            sum += term;
            weighted += (k + 0.5) * term;
        }
        -scaled(x) / x * weighted / sum
    })
}
