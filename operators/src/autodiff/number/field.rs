//! The traits that nalgebra asks of the entries of a matrix.

use std::f64::consts;
use std::ops::Mul;

use approx::{AbsDiffEq, RelativeEq, UlpsEq};
use nalgebra::allocator::Allocator;
use nalgebra::{DefaultAllocator, Dim, Matrix, OMatrix, Storage};
use num_dual::{DualNum, DualStruct};
use simba::scalar::{ComplexField, Field, RealField, SubsetOf};
use simba::simd::{PrimitiveSimdValue, SimdValue};

use super::methods::{constants, elementary_functions, forward};
use super::{Carrier, Number};
use crate::autodiff::shortcuts;

impl<C: Carrier> ComplexField for Number<C> {
    type RealField = Self;

    elementary_functions!();

    #[inline]
    fn from_real(re: Self) -> Self {
        re
    }

    /// Every squared norm passes through here. Below ε², nalgebra takes the vector for zero.
    #[inline]
    fn real(self) -> Self {
        if !C::IS_PLAIN && self.re().abs() <= f64::EPSILON * f64::EPSILON {
            shortcuts::note();
        }
        self
    }

    #[inline]
    fn imaginary(self) -> Self {
        0.0.into()
    }

    #[inline]
    fn conjugate(self) -> Self {
        self
    }

    #[inline]
    fn modulus(self) -> Self {
        self.abs()
    }

    #[inline]
    fn modulus_squared(self) -> Self {
        self * self
    }

    #[inline]
    fn norm1(self) -> Self {
        self.abs()
    }

    fn argument(self) -> Self {
        if self >= 0.0 { 0.0 } else { consts::PI }.into()
    }

    #[inline]
    fn to_exp(self) -> (Self, Self) {
        if self >= 0.0 { (self, 1.0.into()) } else { (-self, (-1.0).into()) }
    }

    #[inline]
    fn scale(self, factor: Self) -> Self {
        self * factor
    }

    #[inline]
    fn unscale(self, factor: Self) -> Self {
        self / factor
    }

    fn sinc(self) -> Self {
        self.sph_j0()
    }

    fn powc(self, n: Self) -> Self {
        self.powd(n)
    }

    #[inline]
    fn is_finite(&self) -> bool {
        self.re().is_finite()
    }

    #[inline]
    fn try_sqrt(self) -> Option<Self> {
        (self >= 0.0).then(|| self.sqrt())
    }
}

impl<C: Carrier> RealField for Number<C> {
    forward!(copysign(sign: Self) atan2(other: Self) -> Self);
    forward!(max(other: Self) min(other: Self) clamp(lower: Self, upper: Self) -> Self);
    constants! {
        pi = consts::PI, two_pi = consts::TAU, frac_pi_2 = consts::FRAC_PI_2,
        frac_pi_3 = consts::FRAC_PI_3, frac_pi_4 = consts::FRAC_PI_4, frac_pi_6 = consts::FRAC_PI_6,
        frac_pi_8 = consts::FRAC_PI_8, frac_1_pi = consts::FRAC_1_PI, frac_2_pi = consts::FRAC_2_PI,
        frac_2_sqrt_pi = consts::FRAC_2_SQRT_PI, e = consts::E, log2_e = consts::LOG2_E,
        log10_e = consts::LOG10_E, ln_2 = consts::LN_2, ln_10 = consts::LN_10,
    }

    fn is_sign_positive(&self) -> bool {
        Number::is_sign_positive(*self)
    }

    fn is_sign_negative(&self) -> bool {
        Number::is_sign_negative(*self)
    }

    fn min_value() -> Option<Self> {
        Some(f64::MIN.into())
    }

    fn max_value() -> Option<Self> {
        Some(f64::MAX.into())
    }
}

impl<C: Carrier> Field for Number<C> {}

impl<C: Carrier> PrimitiveSimdValue for Number<C> {}

/// To nalgebra a number is a single SIMD lane, whatever derivatives it carries.
impl<C: Carrier> SimdValue for Number<C> {
    const LANES: usize = 1;
    type Element = Self;
    type SimdBool = bool;

    fn splat(value: Self) -> Self {
        value
    }

    fn extract(&self, _: usize) -> Self {
        *self
    }

    // The trait declares this and `replace_unchecked` unsafe. These bodies need no promise.
    unsafe fn extract_unchecked(&self, _: usize) -> Self {
        *self
    }

    fn replace(&mut self, _: usize, value: Self) {
        *self = value;
    }

    unsafe fn replace_unchecked(&mut self, _: usize, value: Self) {
        *self = value;
    }

    #[inline]
    fn select(self, condition: bool, other: Self) -> Self {
        if condition { self } else { other }
    }
}

/// The conversions behind `nalgebra::convert` and `cast`.
macro_rules! subsets {
    ($($Subset:ty: |$x:ident| $widen:expr, |$number:ident| $narrow:expr;)*) => {$(
        impl<C: Carrier> SubsetOf<Number<C>> for $Subset {
            #[inline]
            fn to_superset(&self) -> Number<C> {
                let $x = *self;
                $widen
            }

            #[inline]
            fn from_superset_unchecked($number: &Number<C>) -> Self {
                $narrow
            }

            fn is_in_subset(_: &Number<C>) -> bool {
                true
            }
        }
    )*};
}

subsets! {
    Number<C>: |x| x, |number| *number;
    f64: |x| x.into(), |number| number.re();
    f32: |x| f64::from(x).into(), |number| number.re() as f32;
}

impl<C: Carrier> AbsDiffEq for Number<C> {
    type Epsilon = Self;

    constants!(default_epsilon = f64::EPSILON);

    fn abs_diff_eq(&self, other: &Self, epsilon: Self) -> bool {
        (self - other).abs() <= epsilon
    }
}

impl<C: Carrier> RelativeEq for Number<C> {
    constants!(default_max_relative = f64::EPSILON);

    fn relative_eq(&self, other: &Self, epsilon: Self, relative: Self) -> bool {
        let (difference, size) = ((self - other).abs(), self.abs().max(other.abs()));
        self == other || (size.is_finite() && difference <= epsilon.max(size * relative))
    }
}

impl<C: Carrier> UlpsEq for Number<C> {
    fn default_max_ulps() -> u32 {
        f64::default_max_ulps()
    }

    fn ulps_eq(&self, other: &Self, epsilon: Self, ulps: u32) -> bool {
        self.abs_diff_eq(other, epsilon) || self.re().ulps_eq(&other.re(), 0.0, ulps)
    }
}

/// Lets a number stand on the left of a matrix, as an `f64` can.
macro_rules! times_matrix {
    ($($Matrix:ty),*) => {$(
        impl<C: Carrier, R: Dim, K: Dim, S: Storage<Self, R, K>> Mul<$Matrix> for Number<C>
        where
            DefaultAllocator: Allocator<R, K>,
        {
            type Output = OMatrix<Self, R, K>;
            #[inline]
            fn mul(self, matrix: $Matrix) -> Self::Output {
                matrix * self
            }
        }
    )*};
}

times_matrix!(Matrix<Self, R, K, S>, &Matrix<Self, R, K, S>);
