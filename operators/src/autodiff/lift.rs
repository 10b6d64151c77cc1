//! Functions of plain numbers, with slopes that are given by hand.

use super::scalar::Scalar;

/// f(x) in any number type, from an `f64` function and its derivative.
///
/// `slope` is called only if `x` carries a derivative. Neither function may read a parameter in any
/// other way, since that dependence would be lost: see [`lift_many`].
///
/// ```
/// # use proxlm_operators::{autodiff::lift, residual};
/// fn softplus(x: f64) -> f64 {
///     x.exp().ln_1p()
/// }
/// let f = residual!(1, |p, r| r[0] = lift(p[0], softplus, |x| 1.0 / (1.0 + (-x).exp())) - 2.0);
/// ```
#[inline]
pub fn lift<T: Scalar>(x: T, f: impl FnOnce(f64) -> f64, slope: impl FnOnce(f64) -> f64) -> T {
    lift_many([x], |[x]| f(x), |[x]| [slope(x)])
}

/// As [`lift`], for a function of several arguments and its gradient.
///
/// ```
/// # use proxlm_operators::{autodiff::lift_many, residual};
/// let f = residual!(1, |p, r| {
///     r[0] = lift_many([p[0], p[1]], |[a, b]| a * b.sin(), |[a, b]| [b.sin(), a * b.cos()]);
/// });
/// ```
#[inline]
pub fn lift_many<T: Scalar, const N: usize>(
    x: [T; N],
    f: impl FnOnce([f64; N]) -> f64,
    gradient: impl FnOnce([f64; N]) -> [f64; N],
) -> T {
    let point = x.map(|x| x.re());
    let value = f(point);
    if x.iter().all(T::is_constant) {
        return value.into();
    }
    let terms = x.into_iter().zip(gradient(point)).filter(|(x, _)| !T::is_constant(x));
    terms.fold(value.into(), |sum, (x, slope)| T::add_differential(sum, slope, x))
}
