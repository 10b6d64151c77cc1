//! The methods that `f64` has of its own.
//!
//! Several traits each define `sin`, `max` and the rest. A type's own method comes before them all,
//! so a call is never ambiguous, whichever of them are in scope. The traits forward to these.

use std::num::FpCategory;

use num_dual::{DualNum, DualStruct};
use num_traits::Signed;

use super::{Carrier, Number};

/// Defines methods that call those of a trait, which borrow `self`.
macro_rules! by_trait {
    ($Trait:ident: $($name:ident($($argument:ident: $Type:ty),*))*) => {$(
        #[doc = concat!("As [`f64::", stringify!($name), "`].")]
        #[inline(always)]
        pub fn $name(self, $($argument: $Type),*) -> Self {
            $Trait::$name(&self, $($argument),*)
        }
    )*};
}

/// Defines methods that ask about the value alone.
macro_rules! by_value {
    ($($name:ident -> $Answer:ty),*) => {$(
        #[doc = concat!("As [`f64::", stringify!($name), "`].")]
        #[inline]
        pub fn $name(self) -> $Answer {
            self.re().$name()
        }
    )*};
}

impl<C: Carrier> Number<C> {
    by_trait!(DualNum: recip() sqrt() cbrt() powi(n: i32) mul_add(a: Self, b: Self));
    by_trait!(DualNum: exp() exp2() exp_m1() ln() log2() log10() ln_1p() log(base: f64));
    by_trait!(DualNum: sin() cos() tan() asin() acos() atan() atan2(other: Self));
    by_trait!(DualNum: sinh() cosh() tanh() asinh() acosh() atanh());
    by_trait!(Signed: abs() signum());
    by_value!(is_nan -> bool, is_infinite -> bool, is_finite -> bool);
    by_value!(is_normal -> bool, is_subnormal -> bool, classify -> FpCategory);

    /// `self` to a power that may be an `f64` or depend on the parameters.
    #[inline]
    pub fn powf(self, exponent: impl Into<Self>) -> Self {
        self.powd(exponent.into())
    }

    /// As [`f64::sin_cos`].
    #[inline]
    pub fn sin_cos(self) -> (Self, Self) {
        DualNum::sin_cos(&self)
    }

    /// The larger of the two, and `self` at a tie.
    #[inline]
    pub fn max(self, other: impl Into<Self>) -> Self {
        self.larger(other.into())
    }

    /// The smaller of the two, and `self` at a tie.
    #[inline]
    pub fn min(self, other: impl Into<Self>) -> Self {
        self.smaller(other.into())
    }

    /// The nearest number from `lower` to `upper`, and `self` at either end.
    #[inline]
    pub fn clamp(self, lower: impl Into<Self>, upper: impl Into<Self>) -> Self {
        clamp(self, lower.into(), upper.into())
    }

    /// √(self² + other²).
    #[inline]
    pub fn hypot(self, other: impl Into<Self>) -> Self {
        let other: Self = other.into();
        self.binary(other, super::slopes::hypot(self.re(), other.re()))
    }

    /// As [`f64::fract`].
    #[inline]
    pub fn fract(self) -> Self {
        self - self.trunc()
    }

    /// As [`f64::rem_euclid`].
    #[inline]
    pub fn rem_euclid(self, divisor: impl Into<Self>) -> Self {
        let divisor: Self = divisor.into();
        let remainder = self % divisor;
        if remainder < 0.0 { remainder + divisor.abs() } else { remainder }
    }

    /// As [`f64::copysign`].
    #[inline]
    pub fn copysign(self, sign: Self) -> Self {
        if self.is_sign_negative() == sign.is_sign_negative() { self } else { -self }
    }

    /// As [`f64::is_sign_positive`].
    #[inline]
    pub fn is_sign_positive(self) -> bool {
        self.decide(0.0.into(), self.re().is_sign_positive(), true)
    }

    /// As [`f64::is_sign_negative`].
    #[inline]
    pub fn is_sign_negative(self) -> bool {
        !self.is_sign_positive()
    }

    /// As [`f64::to_degrees`].
    #[inline]
    pub fn to_degrees(self) -> Self {
        self * 1.0_f64.to_degrees()
    }

    /// As [`f64::to_radians`].
    #[inline]
    pub fn to_radians(self) -> Self {
        self * 1.0_f64.to_radians()
    }
}

/// Unlike [`f64::clamp`], this does not panic if the ends are NaN or out of order.
#[inline]
pub(crate) fn clamp<T: PartialOrd>(x: T, lower: T, upper: T) -> T {
    match x {
        x if x < lower => lower,
        x if x > upper => upper,
        x => x,
    }
}

/// Implements methods of a trait by the number's own.
macro_rules! forward {
    ($($name:ident($($argument:ident: $Type:ty),*))* -> $Output:ty) => {$(
        #[inline(always)]
        fn $name(self, $($argument: $Type),*) -> $Output {
            Number::$name(self, $($argument),*)
        }
    )*};
}

/// Implements functions of a trait that give constants.
macro_rules! constants {
    ($($name:ident = $value:expr),* $(,)?) => {$(
        #[inline]
        fn $name() -> Self {
            $value.into()
        }
    )*};
}

/// The methods that num-traits' `Float` and nalgebra's `ComplexField` have in common.
macro_rules! elementary_functions {
    () => {
        forward!(floor() ceil() round() trunc() fract() abs() signum() recip() -> Self);
        forward!(sqrt() cbrt() powi(n: i32) powf(n: Self) hypot(other: Self) -> Self);
        forward!(exp() exp2() exp_m1() ln() log2() log10() ln_1p() -> Self);
        forward!(sin() cos() tan() asin() acos() atan() mul_add(a: Self, b: Self) -> Self);
        forward!(sinh() cosh() tanh() asinh() acosh() atanh() -> Self);
        forward!(sin_cos() -> (Self, Self));

        #[inline]
        fn log(self, base: Self) -> Self {
            self.ln() / base.ln()
        }
    };
}

pub(super) use {constants, elementary_functions, forward};
