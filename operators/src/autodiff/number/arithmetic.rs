//! Operators and comparisons, between numbers and with an `f64` on either side.

use std::cmp::Ordering;
use std::iter::{Product, Sum};
use std::ops::{
    Add, AddAssign, Div, DivAssign, Mul, MulAssign, Neg, Rem, RemAssign, Sub, SubAssign,
};

use num_dual::DualStruct;
use num_traits::{FromPrimitive, Inv, Num, One, Zero};

use super::{Carrier, Number, slopes};
use crate::autodiff::shortcuts;

/// Implements `left ∘ right` for values and references on both sides.
macro_rules! operation {
    ($Op:ident $op:ident, |$a:ident: $Left:ty, $b:ident: $Right:ty| $body:expr) => {
        impl<C: Carrier> $Op<$Right> for $Left {
            type Output = Number<C>;
            #[inline(always)]
            fn $op(self, $b: $Right) -> Number<C> {
                let $a = self;
                $body
            }
        }
        operation!(@borrowed $Op $op, $Left, &$Right, |a, b| a.$op(*b));
        operation!(@borrowed $Op $op, &$Left, $Right, |a, b| (*a).$op(b));
        operation!(@borrowed $Op $op, &$Left, &$Right, |a, b| (*a).$op(*b));
    };
    (@borrowed $Op:ident $op:ident, $Left:ty, $Right:ty, |$a:ident, $b:ident| $body:expr) => {
        impl<C: Carrier> $Op<$Right> for $Left {
            type Output = Number<C>;
            #[inline(always)]
            fn $op(self, $b: $Right) -> Number<C> {
                let $a = self;
                $body
            }
        }
    };
}

/// The value and the slopes of `a ∘ b`. Only the remainder has jumps.
macro_rules! rule {
    (rem, $a:ident, $b:ident) => {
        Number::<C>::from($a).remainder($b.into())
    };
    ($op:ident, $a:ident, $b:ident) => {
        slopes::$op($a.re(), $b.re())
    };
}

macro_rules! arithmetic {
    ($($Op:ident $op:ident $Assign:ident $assign:ident),*) => {$(
        operation!($Op $op, |a: Number<C>, b: Number<C>| a.binary(b, rule!($op, a, b)));
        operation!($Op $op, |a: Number<C>, b: f64| {
            let (value, slope, _) = rule!($op, a, b);
            a.unary((value, slope))
        });
        operation!($Op $op, |a: f64, b: Number<C>| {
            let (value, _, slope) = rule!($op, a, b);
            b.unary((value, slope))
        });

        impl<C: Carrier, Right> $Assign<Right> for Number<C>
        where
            Self: $Op<Right, Output = Self>,
        {
            #[inline(always)]
            fn $assign(&mut self, other: Right) {
                *self = (*self).$op(other);
            }
        }
    )*};
}

arithmetic!(
    Add add AddAssign add_assign,
    Sub sub SubAssign sub_assign,
    Mul mul MulAssign mul_assign,
    Div div DivAssign div_assign,
    Rem rem RemAssign rem_assign
);

impl<C: Carrier> Neg for Number<C> {
    type Output = Self;
    #[inline(always)]
    fn neg(self) -> Self {
        self.unary((-self.re(), -1.0))
    }
}

impl<C: Carrier> Neg for &Number<C> {
    type Output = Number<C>;
    #[inline(always)]
    fn neg(self) -> Number<C> {
        -*self
    }
}

impl<C: Carrier> Inv for Number<C> {
    type Output = Self;
    #[inline]
    fn inv(self) -> Self {
        self.recip()
    }
}

/// Folds an iterator of numbers, or of references, from the start that `f64` uses.
macro_rules! reduction {
    ($Reduce:ident $reduce:ident, $start:expr, $op:path) => {
        impl<C: Carrier> $Reduce for Number<C> {
            #[inline]
            fn $reduce<I: Iterator<Item = Self>>(terms: I) -> Self {
                terms.fold(Self::from($start), $op)
            }
        }

        impl<'a, C: Carrier> $Reduce<&'a Self> for Number<C> {
            #[inline]
            fn $reduce<I: Iterator<Item = &'a Self>>(terms: I) -> Self {
                terms.copied().$reduce()
            }
        }
    };
}

reduction!(Sum sum, -0.0, Add::add);
reduction!(Product product, 1.0, Mul::mul);

/// Defines each inequality, given whether it holds when its left side is the larger.
macro_rules! inequalities {
    ($Right:ty: $($name:ident $holds_above:literal),*) => {$(
        #[inline]
        fn $name(&self, other: &$Right) -> bool {
            let holds = self.re().$name(&other.re());
            Number::<C>::from(*self).decide((*other).into(), holds, $holds_above)
        }
    )*};
}

/// Compares values alone, so that every mode takes the same branches.
macro_rules! comparison {
    ($($Left:ty, $Right:ty $(, $unequal:item)?;)*) => {$(
        impl<C: Carrier> PartialEq<$Right> for $Left {
            #[inline]
            fn eq(&self, other: &$Right) -> bool {
                self.re() == other.re()
            }

            $($unequal)?
        }

        impl<C: Carrier> PartialOrd<$Right> for $Left {
            #[inline]
            fn partial_cmp(&self, other: &$Right) -> Option<Ordering> {
                match self.re().partial_cmp(&other.re()) {
                    Some(_) if C::IS_WATCHED && self.lt(other) => Some(Ordering::Less),
                    Some(_) if C::IS_WATCHED && self.gt(other) => Some(Ordering::Greater),
                    Some(_) if C::IS_WATCHED => Some(Ordering::Equal),
                    order => order,
                }
            }

            inequalities!($Right: lt false, le false, gt true, ge true);
        }
    )*};
}

comparison! {
    Number<C>, Number<C>,
        #[allow(clippy::partialeq_ne_impl, reason = "nalgebra's shortcut for a zero angle asks this")]
        #[inline]
        fn ne(&self, other: &Self) -> bool {
            if other.re() == 0.0 && other.0.is_constant() { !self.is_zero() } else { !self.eq(other) }
        };
    Number<C>, f64;
    f64, Number<C>;
}

impl<C: Carrier> Zero for Number<C> {
    #[inline]
    fn zero() -> Self {
        0.0.into()
    }

    /// num-complex asks this before each of its shortcuts.
    #[inline]
    fn is_zero(&self) -> bool {
        if self.re() == 0.0 && !self.0.is_constant() {
            shortcuts::note();
        }
        self.re() == 0.0
    }
}

impl<C: Carrier> One for Number<C> {
    #[inline]
    fn one() -> Self {
        1.0.into()
    }
}

impl<C: Carrier> Num for Number<C> {
    type FromStrRadixErr = <f64 as Num>::FromStrRadixErr;

    fn from_str_radix(text: &str, radix: u32) -> Result<Self, Self::FromStrRadixErr> {
        f64::from_str_radix(text, radix).map(Self::from)
    }
}

impl<C: Carrier> FromPrimitive for Number<C> {
    fn from_i64(n: i64) -> Option<Self> {
        f64::from_i64(n).map(Self::from)
    }

    fn from_u64(n: u64) -> Option<Self> {
        f64::from_u64(n).map(Self::from)
    }

    fn from_f64(n: f64) -> Option<Self> {
        Some(n.into())
    }
}
