//! The value and the slopes of each primitive, for every mode.
//!
//! Each value is the expression that `f64` itself evaluates, so all modes take the same branches.
//! A slope reuses the value wherever that loses no digits.

use std::f64::consts::{LN_2, LN_10};

/// Defines `name(x) -> (value, slope)` from a slope in terms of x and the value.
macro_rules! slopes {
    ($($name:ident($x:pat, $value:pat) = $slope:expr;)*) => {$(
        #[inline(always)]
        pub(super) fn $name(x: f64) -> (f64, f64) {
            let value = x.$name();
            let ($x, $value) = (x, value);
            (value, $slope)
        }
    )*};
}

slopes! {
    // The slope from the right at ±0, so that a start on the kink can leave it.
    abs(x, _) = if x < 0.0 { -1.0 } else { 1.0 };
    recip(_, y) = -y * y;
    sqrt(_, y) = 0.5 / y.abs();
    cbrt(_, y) = 1.0 / (3.0 * y * y);
    exp(_, y) = y;
    exp2(_, y) = y * LN_2;
    exp_m1(x, y) = if x > -1.0 { y + 1.0 } else { x.exp() };
    ln(x, _) = 1.0 / x;
    log2(x, _) = 1.0 / (x * LN_2);
    log10(x, _) = 1.0 / (x * LN_10);
    ln_1p(x, _) = 1.0 / (1.0 + x);
    sin(x, _) = x.cos();
    cos(x, _) = -x.sin();
    tan(_, y) = 1.0 + y * y;
    asin(x, _) = 1.0 / ((1.0 - x) * (1.0 + x)).sqrt();
    acos(x, _) = -1.0 / ((1.0 - x) * (1.0 + x)).sqrt();
    atan(x, _) = 1.0 / (1.0 + x * x);
    sinh(x, _) = x.cosh();
    cosh(x, _) = x.sinh();
    // 1 − tanh² cancels in the tails, where sech² x = e^(−2|x|)·(1 + |tanh x|)² does not.
    tanh(x, y) =
        if x.abs() < 4.0 { 1.0 - y * y } else { (-2.0 * x.abs()).exp() * (1.0 + y.abs()).powi(2) };
    asinh(x, _) = 1.0 / x.hypot(1.0);
    acosh(x, _) = 1.0 / ((x - 1.0).sqrt() * (x + 1.0).sqrt());
    atanh(x, _) = 1.0 / ((1.0 - x) * (1.0 + x));
}

#[inline(always)]
pub(super) fn powi(x: f64, n: i32) -> (f64, f64) {
    let slope = if n == 0 { 0.0 } else { f64::from(n) * x.powi(n.saturating_sub(1)) };
    (x.powi(n), slope)
}

#[inline]
pub(super) fn powf(x: f64, n: f64) -> (f64, f64) {
    let value = x.powf(n);
    let slope = if n == 0.0 {
        0.0
    } else if value.is_normal() {
        n * (value / x)
    } else {
        n * x.powf(n - 1.0)
    };
    (value, slope)
}

#[inline(always)]
pub(super) fn add(a: f64, b: f64) -> (f64, f64, f64) {
    (a + b, 1.0, 1.0)
}

#[inline(always)]
pub(super) fn sub(a: f64, b: f64) -> (f64, f64, f64) {
    (a - b, 1.0, -1.0)
}

#[inline(always)]
pub(super) fn mul(a: f64, b: f64) -> (f64, f64, f64) {
    (a * b, b, a)
}

#[inline(always)]
pub(super) fn div(a: f64, b: f64) -> (f64, f64, f64) {
    let (value, inverse) = (a / b, 1.0 / b);
    (value, inverse, -value * inverse)
}

/// a % b = a − qb, for a whole number q.
#[inline]
pub(super) fn rem(a: f64, b: f64) -> (f64, f64, f64) {
    let value = a % b;
    (value, 1.0, ((value - a) / b).round())
}

/// The angle of (x, y), with slopes 0 at the origin.
#[inline]
pub(super) fn atan2(y: f64, x: f64) -> (f64, f64, f64) {
    let (radius, sin, cos) = hypot(y, x);
    if radius == 0.0 { (y.atan2(x), 0.0, 0.0) } else { (y.atan2(x), cos / radius, -sin / radius) }
}

/// The length of (a, b), with slopes 0 at the origin.
#[inline]
pub(super) fn hypot(a: f64, b: f64) -> (f64, f64, f64) {
    let value = a.hypot(b);
    if value == 0.0 { (value, 0.0, 0.0) } else { (value, a / value, b / value) }
}
