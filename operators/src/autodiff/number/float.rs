//! The traits of num-traits, which num-complex and other generic code ask for.

use std::any::type_name;
use std::f64::consts;
use std::num::FpCategory;
use std::ops::{Add, Div, Mul, Sub};

use num_complex::Complex;
use num_dual::DualStruct;
use num_traits::float::FloatCore;
use num_traits::{Float, FloatConst, NumCast, Signed, ToPrimitive};

use super::methods::{constants, elementary_functions, forward};
use super::{Carrier, Number};
use crate::Error;
use crate::autodiff::fault;

/// The methods that `Float` and `FloatCore` have in common, beyond the elementary functions.
macro_rules! floating_point {
    () => {
        constants!(nan = f64::NAN, infinity = f64::INFINITY, neg_infinity = f64::NEG_INFINITY);
        constants!(neg_zero = -0.0_f64, epsilon = f64::EPSILON);
        constants!(min_value = f64::MIN, max_value = f64::MAX);
        constants!(min_positive_value = f64::MIN_POSITIVE);
        forward!(is_nan() is_infinite() is_finite() is_normal() -> bool);
        forward!(is_sign_positive() is_sign_negative() -> bool);
        forward!(classify() -> FpCategory);
        forward!(max(other: Self) min(other: Self) to_degrees() to_radians() -> Self);

        fn integer_decode(self) -> (u64, i16, i8) {
            Float::integer_decode(self.re())
        }
    };
}

impl<C: Carrier> Float for Number<C> {
    floating_point!();
    elementary_functions!();
    forward!(atan2(other: Self) copysign(sign: Self) -> Self);

    fn abs_sub(self, other: Self) -> Self {
        Signed::abs_sub(&self, &other)
    }
}

impl<C: Carrier> FloatCore for Number<C> {
    floating_point!();
    forward!(floor() ceil() round() trunc() fract() abs() signum() recip() powi(n: i32) -> Self);
}

macro_rules! named_constants {
    ($($name:ident)*) => {
        constants!($($name = consts::$name),*);
    };
}

impl<C: Carrier> FloatConst for Number<C> {
    named_constants!(E PI SQRT_2 LN_2 LN_10 LOG2_E LOG10_E FRAC_1_SQRT_2 FRAC_2_SQRT_PI);
    named_constants!(FRAC_1_PI FRAC_2_PI FRAC_PI_2 FRAC_PI_3 FRAC_PI_4 FRAC_PI_6 FRAC_PI_8);
}

/// Like `re`, these give the value without its derivative.
impl<C: Carrier> ToPrimitive for Number<C> {
    fn to_i64(&self) -> Option<i64> {
        self.re().to_i64()
    }

    fn to_u64(&self) -> Option<u64> {
        self.re().to_u64()
    }

    fn to_f64(&self) -> Option<f64> {
        Some(self.re())
    }
}

impl<C: Carrier> NumCast for Number<C> {
    /// A cast from this very type looks harmless, but can pass on only the value.
    fn from<N: ToPrimitive>(n: N) -> Option<Self> {
        if type_name::<N>() == type_name::<Self>() {
            fault::report(Error::faulty_residual(
                "`NumCast::from` or `cast` would drop the derivative of a number; use it as it is",
            ));
        }
        n.to_f64().map(Into::into)
    }
}

/// Lets a real number stand on the left of a complex one, as an `f64` can.
macro_rules! with_complex {
    ($($Op:ident $op:ident |$a:ident, $z:ident| $body:expr;)*) => {$(
        impl<C: Carrier> $Op<Complex<Self>> for Number<C> {
            type Output = Complex<Self>;
            #[inline]
            fn $op(self, $z: Complex<Self>) -> Complex<Self> {
                let $a = self;
                $body
            }
        }
    )*};
}

with_complex! {
    Add add |a, z| z + a;
    Sub sub |a, z| -z + a;
    Mul mul |a, z| z * a;
    Div div |a, z| Complex::new(a, 0.0.into()) / z;
}
