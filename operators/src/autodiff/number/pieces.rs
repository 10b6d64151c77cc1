//! Comparisons, and the functions that have a jump or a kink.
//!
//! Each asks its [`Carrier`] which piece applies. Only the numbers inside an ODE's right-hand side
//! listen, so any function that is built from these has its switches found by the integrator.

use std::f64::consts::TAU;

use num_dual::DualStruct;

use super::{Carrier, Number, slopes};

/// One step of a step function: its level while the argument is between two ends.
#[derive(Clone, Copy, Debug)]
pub struct Piece {
    pub level: f64,
    pub lower: f64,
    pub upper: f64,
}

impl Piece {
    /// A step that has this level on one side of zero.
    #[inline]
    fn side(level: f64, is_above: bool) -> Self {
        let (lower, upper) = if is_above { (0.0, f64::INFINITY) } else { (f64::NEG_INFINITY, 0.0) };
        Self { level, lower, upper }
    }

    /// The step of `trunc` that has this level.
    #[inline]
    fn truncated(level: f64) -> Self {
        let (lower, upper) = (level - f64::from(level <= 0.0), level + f64::from(level >= 0.0));
        Self { level, lower, upper }
    }
}

impl<C: Carrier> Number<C> {
    /// The largest whole number that is not above `self`.
    #[inline]
    pub fn floor(self) -> Self {
        let level = self.re().floor();
        self.level(Piece { level, lower: level, upper: level + 1.0 }).into()
    }

    /// The smallest whole number that is not below `self`.
    #[inline]
    pub fn ceil(self) -> Self {
        let level = self.re().ceil();
        self.level(Piece { level, lower: level - 1.0, upper: level }).into()
    }

    /// The nearest whole number, and the one away from zero at a tie.
    #[inline]
    pub fn round(self) -> Self {
        let level = self.re().round();
        self.level(Piece { level, lower: level - 0.5, upper: level + 0.5 }).into()
    }

    /// The whole part of `self`.
    #[inline]
    pub fn trunc(self) -> Self {
        self.level(Piece::truncated(self.re().trunc())).into()
    }

    /// The larger of the two, and `self` at a tie.
    #[inline]
    pub(crate) fn larger(self, other: Self) -> Self {
        self.select(other, self.re().max(other.re()), Self::lt)
    }

    /// The smaller of the two, and `self` at a tie.
    #[inline]
    pub(crate) fn smaller(self, other: Self) -> Self {
        self.select(other, self.re().min(other.re()), Self::gt)
    }

    /// Whichever of the two has this value, which is `other` if `self` `loses` to it.
    #[inline(always)]
    fn select(self, other: Self, value: f64, loses: impl Fn(&Self, &Self) -> bool) -> Self {
        if C::IS_WATCHED && !self.re().is_nan() {
            return if loses(&self, &other) { other } else { self };
        }
        if value == self.re() { self } else { other }.unary((value, 1.0))
    }

    #[inline(always)]
    pub(super) fn magnitude(self) -> Self {
        if C::IS_WATCHED {
            // Adding zero takes the sign from −0.
            return if self < 0.0 { -self } else { self + 0.0 };
        }
        self.unary(slopes::abs(self.re()))
    }

    /// ±1 by the sign bit, as [`f64::signum`].
    #[inline]
    pub(super) fn sign(self) -> f64 {
        let level = self.re().signum();
        self.level(Piece::side(level, level > 0.0))
    }

    /// The value and the slopes of `self % divisor`.
    #[inline(always)]
    pub(super) fn remainder(self, divisor: Self) -> (f64, f64, f64) {
        let (value, slope, minus_quotient) = slopes::rem(self.re(), divisor.re());
        if !C::IS_WATCHED {
            return (value, slope, minus_quotient);
        }
        let quotient = (self / divisor).level(Piece::truncated(-minus_quotient));
        match quotient + minus_quotient {
            0.0 => (value, slope, minus_quotient),
            excess => (value - excess * divisor.re(), slope, -quotient),
        }
    }

    /// The angle of the point (x, `self`), which jumps by a turn across the negative axis.
    #[inline]
    pub(super) fn angle(self, x: Self) -> Self {
        if C::IS_PLAIN {
            return self.re().atan2(x.re()).into();
        }
        let angle = self.binary(x, slopes::atan2(self.re(), x.re()));
        if C::IS_WATCHED && x < 0.0 {
            let side = self.sign();
            if side != self.re().signum() {
                return angle + side * TAU;
            }
        }
        angle
    }

    /// The outcome of a comparison with `other` that `holds` or not, and that would hold if `self`
    /// were far above `other` exactly if `holds_above`.
    #[inline(always)]
    pub(super) fn decide(self, other: Self, holds: bool, holds_above: bool) -> bool {
        if !C::IS_WATCHED {
            return holds;
        }
        (self - other).level(Piece::side(f64::from(holds), holds == holds_above)) != 0.0
    }

    /// The level of a step function of `self`, which lies in this piece.
    #[inline(always)]
    fn level(self, piece: Piece) -> f64 {
        self.0.level(piece)
    }
}
