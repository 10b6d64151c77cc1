//! The numbers that a residual is generic over.

use std::iter::{Product, Sum};
use std::ops::{AddAssign, DivAssign, MulAssign, SubAssign};

use num_dual::DualNum;
use num_traits::NumOps;

use super::mode::Tagged;
pub(crate) use super::mode::{Arguments, Call, Mode};
use super::number::{Number, clamp};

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
/// nalgebra and num-complex need more than this trait offers: see [`as_real`]. The trait is sealed.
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
        clamp(self, lower.into(), upper.into())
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

impl<C: Tagged> Scalar for Number<C> {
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
        Number::hypot(self, other)
    }
}

/// The number that a [`Scalar`] stands for, with the traits of nalgebra and num-complex: it is a
/// `RealField`, a `Float` and itself a `Scalar`. The numbers inside `residual!` are of this kind.
pub type Real<T> = Number<<T as Mode>::OwnCarrier>;

/// The same numbers, in a type that nalgebra and num-complex accept. Nothing is copied.
///
/// ```
/// use proxlm_operators::autodiff::{Model, Scalar, as_real, as_real_mut};
/// use proxlm_operators::nalgebra::Vector3;
///
/// struct OnSphere;
///
/// impl Model for OnSphere {
///     fn eval<T: Scalar>(&self, x: &[T], r: &mut [T]) {
///         let (x, r) = (as_real(x), as_real_mut(r));
///         r[0] = Vector3::from_column_slice(x).norm() - 1.0;
///     }
/// }
/// ```
#[inline]
pub fn as_real<T: Scalar>(x: &[T]) -> &[Real<T>] {
    T::as_numbers(x)
}

/// As [`as_real`], for the numbers that a model writes.
#[inline]
pub fn as_real_mut<T: Scalar>(x: &mut [T]) -> &mut [Real<T>] {
    T::as_numbers_mut(x)
}
