//! The folded concave penalties: like ℓ₁ near zero, and flat far from it.

use super::arguments::{check_above, check_nonnegative};
use super::bounds::clamp;
use super::candidates::Candidates;
use super::piece::side_of_zero;
use super::separable::{Penalty, Separable, separable_regularizer};
use crate::Result;

/// The minimax concave penalty, h(x) = Σ wᵢ·p(|xᵢ|), where p(a) = λa − a²/2γ up to a = γλ and
/// γλ²/2 beyond.
#[derive(Clone, Debug)]
pub struct Mcp(Separable<Folded>);

impl Mcp {
    /// The penalty with strength `lambda` ≥ 0 and `gamma` > 0. A common γ is 3, for columns of
    /// unit norm.
    pub fn new(lambda: f64, gamma: f64) -> Self {
        Self(Separable::new(Folded { lambda, shape: Shape::Mcp { gamma } }))
    }
}

/// The smoothly clipped absolute deviation, h(x) = Σ wᵢ·p(|xᵢ|), where p(a) = λa up to a = λ,
/// (2γλa − a² − λ²)/2(γ − 1) up to a = γλ, and (γ + 1)λ²/2 beyond.
#[derive(Clone, Debug)]
pub struct Scad(Separable<Folded>);

impl Scad {
    /// The penalty with strength `lambda` ≥ 0 and `gamma` > 1. A common γ is 3.7, for columns of
    /// unit norm.
    pub fn new(lambda: f64, gamma: f64) -> Self {
        Self(Separable::new(Folded { lambda, shape: Shape::Scad { gamma } }))
    }
}

/// The capped ℓ₁ penalty, h(x) = λ Σ wᵢ·min(|xᵢ|, cap).
#[derive(Clone, Debug)]
pub struct CappedL1(Separable<Folded>);

impl CappedL1 {
    /// The penalty with strength `lambda` ≥ 0 that stops growing at |xᵢ| = `cap` > 0.
    pub fn new(lambda: f64, cap: f64) -> Self {
        Self(Separable::new(Folded { lambda, shape: Shape::Capped { cap } }))
    }
}

separable_regularizer!(Mcp, Scad, CappedL1);

/// A penalty whose slope is λ at first, falls linearly along a ramp, and is zero after it.
#[derive(Clone, Copy, Debug)]
struct Folded {
    lambda: f64,
    shape: Shape,
}

#[derive(Clone, Copy, Debug)]
enum Shape {
    Mcp { gamma: f64 },
    Scad { gamma: f64 },
    Capped { cap: f64 },
}

impl Folded {
    /// Where the ramp starts and ends.
    #[inline]
    fn ramp(self) -> (f64, f64) {
        match self.shape {
            Shape::Mcp { gamma } => (0.0, gamma * self.lambda),
            Shape::Scad { gamma } => (self.lambda, gamma * self.lambda),
            Shape::Capped { cap } => (cap, cap),
        }
    }

    /// −p″ on the ramp, where p′(a) = bend·(end − a). Zero if the ramp has no length.
    #[inline]
    fn bend(self) -> f64 {
        match self.shape {
            Shape::Mcp { gamma } => 1.0 / gamma,
            Shape::Scad { gamma } => 1.0 / (gamma - 1.0),
            Shape::Capped { .. } => 0.0,
        }
    }

    /// (p(b) − p(a))/`unit`, as the integral of p′ before the ramp and on it.
    #[inline]
    fn rise(self, a: f64, b: f64, unit: f64) -> f64 {
        let (start, end) = self.ramp();
        let straight = clamp(b, (0.0, start)) - clamp(a, (0.0, start));
        let (a, b) = (clamp(a, (start, end)), clamp(b, (start, end)));
        let mean_slope = 0.5 * self.bend() * ((end - a) + (end - b));
        straight / unit * self.lambda + (b - a) / unit * mean_slope
    }
}

impl Candidates for Folded {
    /// The stationary point of each of the three pieces; on the ramp, only if φ is convex there.
    #[inline]
    fn candidates(self, z: f64, t: f64) -> impl IntoIterator<Item = f64> {
        let ((start, end), k) = (self.ramp(), t * self.bend());
        let on_ramp = if k < 1.0 { (z - k * end) / (1.0 - k) } else { start };
        [(z - t * self.lambda).min(start), clamp(on_ramp, (start, end)), z.max(end)]
    }

    #[inline]
    fn secant(self, a: f64, b: f64) -> f64 {
        self.rise(a, b, b - a)
    }
}

impl Penalty for Folded {
    const CONVEX: bool = false;

    #[inline]
    fn value(self, a: f64) -> f64 {
        self.rise(0.0, a, 1.0)
    }

    #[inline]
    fn prox(self, q: f64, t: f64, interval: (f64, f64)) -> f64 {
        self.best_candidate(q, t, interval)
    }

    fn derivatives(self, a: f64) -> (f64, f64) {
        match self.ramp() {
            (_, end) if a >= end => (0.0, 0.0),
            (start, _) if a <= start => (self.lambda, 0.0),
            (_, end) => (self.bend() * (end - a), -self.bend()),
        }
    }

    fn kinks(self, a: f64) -> (f64, f64) {
        match self.shape {
            Shape::Capped { cap } if a >= cap => (cap, f64::INFINITY),
            Shape::Capped { cap } if a > 0.0 => (0.0, cap),
            _ => side_of_zero(a),
        }
    }

    fn is_zero(self) -> bool {
        self.lambda == 0.0
    }

    fn validate(self) -> Result<()> {
        check_nonnegative("lambda", self.lambda)?;
        match self.shape {
            Shape::Mcp { gamma } => check_above("gamma", gamma, 0.0),
            Shape::Scad { gamma } => check_above("gamma", gamma, 1.0),
            Shape::Capped { cap } => check_above("cap", cap, 0.0),
        }
    }
}
