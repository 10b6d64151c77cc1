//! The numbers that a residual is generic over.

use std::iter::{Product, Sum};
use std::ops::{AddAssign, DivAssign, MulAssign, SubAssign};

use num_dual::{Dual64, DualNum, DualStruct};
use num_traits::NumOps;

use super::forward::{self, Lanes};
use super::number::{Carrier, Number};
use super::tape::{self, Taped};
use super::watched::{Watched, WatchedCall};
use crate::linear::{LinearOperator, Operator};

/// A number in a residual: an `f64`, or one that carries derivatives.
///
/// It has the operators, with another `Scalar` or an `f64` on either side, and the functions of
/// [`DualNum`]: `exp`, `ln`, `sqrt`, `sin`, `tanh`, `abs`, `powi`, `powf` (a constant exponent),
/// `powd` (a variable one) and the rest. `T::from(1.5)` is a constant, and `x.re()` is the value
/// without its derivative. Comparisons look at values alone.
///
/// ```
/// # use proxlm_operators::autodiff::Scalar;
/// fn logistic<T: Scalar>(rate: T, t: f64) -> T {
///     1.0 / (1.0 + (-t * rate).exp())
/// }
/// assert_eq!(logistic(3.0, 0.0), 0.5);
/// ```
///
/// The trait is sealed.
#[diagnostic::on_unimplemented(
    note = "a residual computes with `f64` and the numbers that it is given; convert other values \
            with `as f64`"
)]
pub trait Scalar:
    DualNum<Primitive = f64, InnerDual = f64>
    // A bound on a supertrait's associated type is implied wherever `T: Scalar` is, which is what
    // allows `2.0 * x`. The bounds with `f64` keep inference from taking every right side for a T.
    + DualNum<Primitive: NumOps<Self, Self> + NumOps<f64, f64> + PartialOrd<Self> + PartialOrd<f64>>
    + for<'a> NumOps<&'a f64>
    + for<'a> AddAssign<&'a Self>
    + for<'a> SubAssign<&'a Self>
    + for<'a> MulAssign<&'a Self>
    + for<'a> DivAssign<&'a Self>
    + for<'a> Sum<&'a Self>
    + for<'a> Product<&'a Self>
    + Copy
    + Default
    + Send
    + Sync
    + Mode
{
    /// The larger of the two, as [`f64::max`]. At a tie the derivative is that of `self`.
    #[must_use]
    fn max(self, other: impl Into<Self>) -> Self;

    /// The smaller of the two, as [`f64::min`]. At a tie the derivative is that of `self`.
    #[must_use]
    fn min(self, other: impl Into<Self>) -> Self;

    /// √(self² + other²), as [`f64::hypot`]. At the origin the derivative is 0.
    #[must_use]
    fn hypot(self, other: impl Into<Self>) -> Self;

    /// The nearest number from `lower` to `upper`. At either end the derivative is that of `self`.
    #[must_use]
    #[inline]
    fn clamp(self, lower: impl Into<Self>, upper: impl Into<Self>) -> Self {
        let (lower, upper): (Self, Self) = (lower.into(), upper.into());
        match self {
            x if x < lower => lower,
            x if x > upper => upper,
            x => x,
        }
    }

    // These borrow `self`, so that another trait's method of the same name is not ambiguous.

    /// The largest whole number that is not above `self`, as [`f64::floor`]. Its derivative is 0.
    #[must_use]
    fn floor(&self) -> Self;

    /// The smallest whole number that is not below `self`, as [`f64::ceil`]. Its derivative is 0.
    #[must_use]
    fn ceil(&self) -> Self;

    /// The nearest whole number, as [`f64::round`]. Its derivative is 0.
    #[must_use]
    fn round(&self) -> Self;

    /// The whole part of `self`, as [`f64::trunc`]. Its derivative is 0.
    #[must_use]
    fn trunc(&self) -> Self;
}

/// Implements these methods by the type's own.
macro_rules! inherent {
    ($($name:ident)*) => {$(
        #[inline]
        fn $name(&self) -> Self {
            Self::$name(*self)
        }
    )*};
}

impl Scalar for f64 {
    inherent!(floor ceil round trunc);

    #[inline]
    fn max(self, other: impl Into<Self>) -> Self {
        f64::max(self, other.into())
    }

    #[inline]
    fn min(self, other: impl Into<Self>) -> Self {
        f64::min(self, other.into())
    }

    #[inline]
    fn hypot(self, other: impl Into<Self>) -> Self {
        f64::hypot(self, other.into())
    }
}

impl<C: Carrier> Scalar for Number<C>
where
    Self: Mode,
{
    inherent!(floor ceil round trunc);

    #[inline]
    fn max(self, other: impl Into<Self>) -> Self {
        self.larger(other.into())
    }

    #[inline]
    fn min(self, other: impl Into<Self>) -> Self {
        self.smaller(other.into())
    }

    #[inline]
    fn hypot(self, other: impl Into<Self>) -> Self {
        self.hypotenuse(other.into())
    }
}

/// What the library needs of a [`Scalar`]. No other crate can name it, which seals that trait.
pub trait Mode: Copy + From<f64> + DualStruct<Real = f64> {
    /// Whether `x` is known to have no derivative.
    fn is_constant(x: &Self) -> bool;

    /// `sum` with the same value, and `slope` times the derivative of `x` added to its own.
    fn add_differential(sum: Self, slope: f64, x: Self) -> Self;

    /// Gives the constants `out` the derivatives of a function of `x` with this Jacobian.
    fn propagate(jacobian: &Operator, x: &[Self], out: &mut [Self]);

    /// Tags the arguments of a body with their number type.
    fn tag(arguments: Arguments<'_, Self>) -> Call<'_>;

    /// out ← Ax.
    fn multiply(operator: &Operator, x: &[Self], out: &mut [Self]) {
        let values: Vec<f64> = x.iter().map(Self::re).collect();
        let mut product = vec![0.0; out.len()];
        operator.apply(&values, &mut product);
        out.iter_mut().zip(product).for_each(|(out, value)| *out = value.into());
        Self::propagate(operator, x, out);
    }
}

/// The state (empty for a residual), the parameters and the output of a body.
pub type Arguments<'a, T> = (&'a [T], &'a [T], &'a mut [T]);

macro_rules! modes {
    ($($variant:ident($carrier:ty) by $propagate:path;)*) => {
        /// The arguments of a body in any number type. A closure cannot be generic, but it can
        /// match on this.
        #[derive(Debug)]
        pub enum Call<'a> {
            /// Values alone.
            Plain(Arguments<'a, f64>),
            $(
                /// Values with derivatives.
                $variant(Arguments<'a, Number<$carrier>>),
            )*
            /// The numbers of an ODE's right-hand side.
            Watched(WatchedCall<'a>),
        }

        modes!(@impl $($carrier, $propagate, Call::$variant;)*);
    };
    (@watched $($variant:ident($carrier:ty))*) => {
        modes!(@impl $(
            Watched<$carrier>, forward::propagate, |x| Call::Watched(WatchedCall::$variant(x));
        )*);
    };
    (@impl $($carrier:ty, $propagate:path, $tag:expr;)*) => {
        $(impl Mode for Number<$carrier> {
            #[inline]
            fn is_constant(x: &Self) -> bool {
                x.0.is_constant()
            }

            #[inline]
            fn add_differential(sum: Self, slope: f64, x: Self) -> Self {
                Self(Carrier::binary(sum.re(), sum.0, 1.0, x.0, slope))
            }

            fn propagate(jacobian: &Operator, x: &[Self], out: &mut [Self]) {
                $propagate(jacobian, x, out);
            }

            #[inline(always)]
            fn tag(arguments: Arguments<'_, Self>) -> Call<'_> {
                $tag(arguments)
            }
        })*
    };
}

// Each line costs every residual one more compilation of its body.
modes! {
    Dual(Dual64) by forward::propagate;
    Lanes3(Lanes<3>) by forward::propagate;
    Lanes5(Lanes<5>) by forward::propagate;
    Lanes8(Lanes<8>) by forward::propagate;
    Taped(Taped) by tape::propagate;
}
modes!(@watched Plain(Lanes<0>) Dual(Dual64) Lanes3(Lanes<3>) Lanes5(Lanes<5>) Lanes8(Lanes<8>));

impl Mode for f64 {
    #[inline]
    fn is_constant(_: &Self) -> bool {
        true
    }

    #[inline]
    fn add_differential(sum: Self, _: f64, _: Self) -> Self {
        sum
    }

    fn propagate(_: &Operator, _: &[Self], _: &mut [Self]) {}

    #[inline(always)]
    fn tag(arguments: Arguments<'_, Self>) -> Call<'_> {
        Call::Plain(arguments)
    }

    fn multiply(operator: &Operator, x: &[Self], out: &mut [Self]) {
        operator.apply(x, out);
    }
}
