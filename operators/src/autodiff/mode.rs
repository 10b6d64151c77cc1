//! The modes of evaluation: which number types there are, and how a body is called with each.

use bytemuck::TransparentWrapper;
use num_dual::{Dual64, DualStruct};

use super::forward::{self, Lanes};
use super::number::{Carrier, Number};
use super::tape::{self, Taped};
use super::watched::{Watched, WatchedCall};
use crate::linear::{LinearOperator, Operator};

/// What the library needs of a [`Scalar`](super::Scalar). No other crate can name it, which seals
/// that trait.
pub trait Mode: Copy + From<f64> + DualStruct<Real = f64> {
    /// The carrier of the [`Number`] that this is, or that wraps it if it is `f64`.
    type OwnCarrier: Tagged;

    /// The same memory, as numbers.
    fn as_numbers(x: &[Self]) -> &[Number<Self::OwnCarrier>];

    /// The same memory, as numbers to write.
    fn as_numbers_mut(x: &mut [Self]) -> &mut [Number<Self::OwnCarrier>];

    /// Whether `x` is known to have no derivative.
    fn is_constant(x: &Self) -> bool;

    /// `sum` with the same value, and `slope` times the derivative of `x` added to its own.
    fn add_differential(sum: Self, slope: f64, x: Self) -> Self;

    /// Gives the constants `out` the derivatives of a function of `x` with this Jacobian.
    fn propagate(jacobian: &Operator, x: &[Self], out: &mut [Self]) {
        Tagged::propagate(jacobian, Self::as_numbers(x), Self::as_numbers_mut(out));
    }

    /// Tags the arguments of a body with their number type.
    #[inline(always)]
    fn tag((y, x, out): Arguments<'_, Self>) -> Call<'_> {
        Tagged::tag((Self::as_numbers(y), Self::as_numbers(x), Self::as_numbers_mut(out)))
    }

    /// out ← Ax.
    fn multiply(operator: &Operator, x: &[Self], out: &mut [Self]) {
        Tagged::multiply(operator, Self::as_numbers(x), Self::as_numbers_mut(out));
    }
}

/// A carrier that has a variant of [`Call`]. Its functions are those of [`Mode`].
pub trait Tagged: Carrier {
    fn propagate(jacobian: &Operator, x: &[Number<Self>], out: &mut [Number<Self>]);

    fn tag(arguments: Arguments<'_, Number<Self>>) -> Call<'_>;

    fn multiply(operator: &Operator, x: &[Number<Self>], out: &mut [Number<Self>]) {
        let values: Vec<f64> = x.iter().map(Number::re).collect();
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
            Plain(Arguments<'a, Number<f64>>),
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
        $(impl Tagged for $carrier {
            fn propagate(jacobian: &Operator, x: &[Number<Self>], out: &mut [Number<Self>]) {
                $propagate(jacobian, x, out);
            }

            #[inline(always)]
            fn tag(arguments: Arguments<'_, Number<Self>>) -> Call<'_> {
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

/// Values alone are wrapped too, so that a body runs the same code in every mode. With a bare `f64`
/// it would run that of other crates, such as num-dual's `sph_j2`, which has no digits near 0.
impl Tagged for f64 {
    fn propagate(_: &Operator, _: &[Number<Self>], _: &mut [Number<Self>]) {}

    #[inline(always)]
    fn tag(arguments: Arguments<'_, Number<Self>>) -> Call<'_> {
        Call::Plain(arguments)
    }

    fn multiply(operator: &Operator, x: &[Number<Self>], out: &mut [Number<Self>]) {
        operator.apply(Number::peel_slice(x), Number::peel_slice_mut(out));
    }
}

impl<C: Tagged> Mode for Number<C> {
    type OwnCarrier = C;

    #[inline(always)]
    fn as_numbers(x: &[Self]) -> &[Self] {
        x
    }

    #[inline(always)]
    fn as_numbers_mut(x: &mut [Self]) -> &mut [Self] {
        x
    }

    #[inline]
    fn is_constant(x: &Self) -> bool {
        x.0.is_constant()
    }

    #[inline]
    fn add_differential(sum: Self, slope: f64, x: Self) -> Self {
        Self(C::binary(sum.re(), sum.0, 1.0, x.0, slope))
    }
}

impl Mode for f64 {
    type OwnCarrier = Self;

    #[inline(always)]
    fn as_numbers(x: &[Self]) -> &[Number<Self>] {
        Number::wrap_slice(x)
    }

    #[inline(always)]
    fn as_numbers_mut(x: &mut [Self]) -> &mut [Number<Self>] {
        Number::wrap_slice_mut(x)
    }

    #[inline]
    fn is_constant(_: &Self) -> bool {
        true
    }

    #[inline]
    fn add_differential(sum: Self, _: f64, _: Self) -> Self {
        sum
    }
}
