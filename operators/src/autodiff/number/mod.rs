//! The one differentiating number, whose modes differ only in how they apply the chain rule.

mod arithmetic;
mod field;
mod float;
mod methods;
mod pieces;
mod slopes;

use std::fmt;

use num_dual::{DualNum, DualStruct, Mappable};
use num_traits::Signed;

use super::zero::times;
use crate::special::spherical;
pub(crate) use methods::clamp;
pub(crate) use pieces::Piece;

/// A value with what one mode of differentiation keeps about its derivative.
pub trait Carrier: Copy + Send + Sync + 'static {
    /// Whether [`level`](Self::level) listens. If not, its argument need not be computed.
    const IS_WATCHED: bool = false;

    /// Whether it is a value alone, so that no slope need be computed.
    const IS_PLAIN: bool = false;

    /// A value that depends on no parameter.
    fn constant(value: f64) -> Self;

    /// The value.
    fn value(&self) -> f64;

    /// Whether the derivative is known to be zero.
    fn is_constant(&self) -> bool;

    /// f(a), given its value and the slope f′(a).
    fn unary(value: f64, a: Self, slope: f64) -> Self;

    /// f(a, b), given its value and the slopes ∂f/∂a and ∂f/∂b.
    fn binary(value: f64, a: Self, slope_a: f64, b: Self, slope_b: f64) -> Self;

    /// The level of a step function at `self`, which lies in `piece`. Every comparison and every
    /// function with a jump or a kink comes here, so that an integrator can find its switches.
    #[inline(always)]
    fn level(self, piece: Piece) -> f64 {
        piece.level
    }
}

impl Carrier for f64 {
    const IS_PLAIN: bool = true;

    #[inline(always)]
    fn constant(value: f64) -> Self {
        value
    }

    #[inline(always)]
    fn value(&self) -> f64 {
        *self
    }

    #[inline(always)]
    fn is_constant(&self) -> bool {
        true
    }

    #[inline(always)]
    fn unary(value: f64, _: Self, _: f64) -> Self {
        value
    }

    #[inline(always)]
    fn binary(value: f64, _: Self, _: f64, _: Self, _: f64) -> Self {
        value
    }
}

/// A number that carries a derivative. Compiler messages about the body of a residual name it.
#[derive(Clone, Copy, bytemuck_derive::TransparentWrapper)]
#[repr(transparent)]
pub struct Number<C>(pub(crate) C);

impl<C: Carrier> Number<C> {
    /// The spherical Bessel function of order n.
    fn spherical_bessel(self, n: i32) -> Self {
        let slope = if self.0.is_constant() { 0.0 } else { spherical::bessel_slope(n, self.re()) };
        self.unary((spherical::bessel(n, self.re()), slope))
    }

    #[inline(always)]
    fn unary(self, (value, slope): (f64, f64)) -> Self {
        Self(C::unary(value, self.0, slope))
    }

    /// For roots and powers, which are vertical at 0. Data often put a constant there, and
    /// settling that here spares the lanes a second pass.
    #[inline(always)]
    fn steep(self, (value, slope): (f64, f64)) -> Self {
        self.unary((value, if value == 0.0 && self.0.is_constant() { 0.0 } else { slope }))
    }

    #[inline(always)]
    fn binary(self, other: Self, (value, a, b): (f64, f64, f64)) -> Self {
        Self(C::binary(value, self.0, a, other.0, b))
    }
}

macro_rules! primitives {
    ($rule:ident: $($name:ident)*) => {$(
        #[inline(always)]
        fn $name(&self) -> Self {
            if C::IS_PLAIN { self.re().$name().into() } else { self.$rule(slopes::$name(self.re())) }
        }
    )*};
}

impl<C: Carrier> DualNum for Number<C> {
    type Primitive = f64;
    type InnerDual = f64;
    const NDERIV: usize = if C::IS_PLAIN { 0 } else { 1 };

    primitives!(steep: sqrt cbrt);
    primitives!(unary: recip exp exp2 exp_m1 ln log2 log10 ln_1p);
    primitives!(unary: sin cos tan asin acos atan sinh cosh tanh asinh acosh atanh);

    fn sph_j0(&self) -> Self {
        self.spherical_bessel(0)
    }

    fn sph_j1(&self) -> Self {
        self.spherical_bessel(1)
    }

    fn sph_j2(&self) -> Self {
        self.spherical_bessel(2)
    }

    #[inline]
    fn from_re(re: f64) -> Self {
        re.into()
    }

    #[inline]
    fn scale(self, factor: &f64) -> Self {
        self.unary((self.re() * factor, *factor))
    }

    #[inline(always)]
    fn powi(&self, n: i32) -> Self {
        self.unary(slopes::powi(self.re(), n))
    }

    #[inline]
    fn powf(&self, n: f64) -> Self {
        self.steep(slopes::powf(self.re(), n))
    }

    #[inline]
    fn powd(&self, exponent: Self) -> Self {
        let (value, slope) = slopes::powf(self.re(), exponent.re());
        if exponent.0.is_constant() {
            return self.steep((value, slope));
        }
        let slope = if self.0.is_constant() { 0.0 } else { slope };
        // ∂xⁿ/∂n = xⁿ ln x, which tends to 0 with x for n > 0.
        self.binary(exponent, (value, slope, times(value, self.re().ln())))
    }

    #[inline]
    fn log(&self, base: f64) -> Self {
        let x = self.re();
        self.unary((x.log(base), 1.0 / (x * base.ln())))
    }

    #[inline]
    fn sin_cos(&self) -> (Self, Self) {
        let (sin, cos) = self.re().sin_cos();
        (self.unary((sin, cos)), self.unary((cos, -sin)))
    }

    #[inline]
    fn atan2(&self, other: Self) -> Self {
        self.angle(other)
    }

    #[inline]
    fn mul_add(&self, a: Self, b: Self) -> Self {
        let product = self.binary(a, (0.0, a.re(), self.re()));
        product.binary(b, (self.re().mul_add(a.re(), b.re()), 1.0, 1.0))
    }
}

impl<C: Carrier> Signed for Number<C> {
    #[inline(always)]
    fn abs(&self) -> Self {
        self.magnitude()
    }

    fn abs_sub(&self, other: &Self) -> Self {
        if self <= other { 0.0.into() } else { self - other }
    }

    #[inline]
    fn signum(&self) -> Self {
        self.sign().into()
    }

    #[inline]
    fn is_positive(&self) -> bool {
        self.decide(0.0.into(), Signed::is_positive(&self.re()), true)
    }

    #[inline]
    fn is_negative(&self) -> bool {
        self.decide(0.0.into(), Signed::is_negative(&self.re()), false)
    }
}

impl<C: Carrier> From<f64> for Number<C> {
    #[inline(always)]
    fn from(value: f64) -> Self {
        Self(C::constant(value))
    }
}

impl<C: Carrier> Default for Number<C> {
    fn default() -> Self {
        0.0.into()
    }
}

impl<C: Carrier> DualStruct for Number<C> {
    type Real = f64;
    type Inner = f64;

    #[inline(always)]
    fn re(&self) -> f64 {
        self.0.value()
    }

    #[inline]
    fn from_inner(inner: &f64) -> Self {
        (*inner).into()
    }
}

impl<C> Mappable<Self> for Number<C> {
    type Output<O> = O;

    fn map_dual<M: Fn(Self) -> O, O>(self, f: M) -> O {
        f(self)
    }
}

impl<C: Carrier> fmt::Display for Number<C> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(&self.re(), f)
    }
}

impl<C: Carrier> fmt::Debug for Number<C> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Debug::fmt(&self.re(), f)
    }
}
