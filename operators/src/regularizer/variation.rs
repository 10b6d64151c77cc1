//! Total variation in one dimension, with its prox in a box by dynamic programming.
//!
//! Let fᵢ(v) be the least cost of coordinates 0 to i given vᵢ = v, and cᵢ the price of a jump
//! after coordinate i. Then fᵢ₊₁(v) = ½(v − qᵢ₊₁)² + minᵤ (fᵢ(u) + cᵢ|v − u|) inside the interval
//! of coordinate i + 1. The derivative of the minimum is fᵢ′ clipped to ±cᵢ, and the best u is v
//! clamped between the two points where the clipping sets in. A bound is a vertical stretch of fᵢ′.
//!
//! So fᵢ′ is increasing and piecewise linear, each coordinate adds at most two knots to it, and
//! clipping removes knots only at its ends: the work is O(n). Without the box, this is the method
//! of Johnson, "A dynamic programming algorithm for the fused lasso and L0-segmentation" (2013).

use std::collections::VecDeque;

use super::arguments::{Weights, check_nonnegative};
use super::bounds::clamp;
use super::{Bounds, Regularizer};
use crate::Result;
use crate::atom::{Atom, AtomVisitor};

/// Total variation, h(x) = λ Σ wᵢ|xᵢ₊₁ − xᵢ|, which makes x piecewise constant.
#[derive(Clone, Debug)]
pub struct TotalVariation {
    lambda: f64,
    weights: Weights,
}

impl TotalVariation {
    /// The penalty with strength `lambda` ≥ 0.
    pub fn new(lambda: f64) -> Self {
        Self { lambda, weights: Weights::default() }
    }

    /// Multiplies |xᵢ₊₁ − xᵢ| by `weights[i]` ≥ 0, so there are n − 1 weights. A weight of zero
    /// allows a free jump.
    #[must_use]
    pub fn weights(self, weights: impl AsRef<[f64]>) -> Self {
        Self { weights: Weights::new(weights), ..self }
    }
}

impl Regularizer for TotalVariation {
    fn value(&self, x: &[f64]) -> f64 {
        let jumps = x.windows(2).map(|pair| (pair[1] - pair[0]).abs()).enumerate();
        self.lambda * jumps.fold(0.0, |sum, (i, jump)| sum + self.weights.get(i) * jump)
    }

    fn prox(&self, q: &[f64], step: f64, bounds: Bounds<'_>, out: &mut [f64]) {
        if q.iter().any(|q| !q.is_finite()) {
            return out.fill(f64::NAN);
        }
        let n = q.len();
        let (mut derivative, mut ceilings) = (Derivative::default(), vec![0.0; n]);
        for i in 0..n {
            let price = if i + 1 < n { step * self.lambda * self.weights.get(i) } else { 0.0 };
            (out[i], ceilings[i]) = derivative.advance(q[i], bounds.interval(i), price);
        }
        for i in (1..n).rev() {
            out[i - 1] = clamp(out[i], (out[i - 1], ceilings[i - 1]));
        }
    }

    fn validate(&self, n: usize, _bounds: Bounds<'_>) -> Result<()> {
        check_nonnegative("lambda", self.lambda)?;
        self.weights.validate(n.saturating_sub(1))
    }

    fn is_convex(&self) -> bool {
        true
    }

    fn is_zero(&self) -> bool {
        self.lambda == 0.0 || self.weights.all_zero()
    }

    /// The nonzero levels.
    fn degrees_of_freedom(&self, x: &[f64]) -> usize {
        x.chunk_by(|a, b| a == b).filter(|run| run[0] != 0.0).count()
    }

    fn visit_atoms(&self, n: usize, visit: AtomVisitor<'_>) -> bool {
        for i in 1..n {
            visit(
                Atom::absolute(self.lambda * self.weights.get(i - 1)),
                &[(i - 1, -1.0), (i, 1.0)],
            );
        }
        true
    }
}

/// The line count·v − sum + pull: the derivative where the last `count` coordinates move together.
/// The pull, ± the price of the jump before them, is kept apart lest a huge price swamp the sum.
#[derive(Clone, Copy, Debug, Default)]
struct Line {
    count: f64,
    sum: f64,
    pull: f64,
}

impl Line {
    /// The same line after v → −v.
    fn mirrored(self) -> Self {
        Self { count: self.count, sum: -self.sum, pull: -self.pull }
    }
}

/// A place where the derivative changes from one line to another. Each later coordinate adds the
/// same to both, so only their difference matters.
#[derive(Clone, Copy, Debug)]
struct Knot {
    at: f64,
    /// The count and the sum on the right, less those on the left.
    count: f64,
    sum: f64,
    /// The pull on the left and on the right.
    pulls: [f64; 2],
}

impl Knot {
    fn between(at: f64, left: Line, right: Line) -> Self {
        let (count, sum) = (right.count - left.count, right.sum - left.sum);
        Self { at, count, sum, pulls: [left.pull, right.pull] }
    }

    /// The same knot after v → −v.
    fn mirrored(self) -> Self {
        let [left, right] = self.pulls;
        Self { at: -self.at, count: -self.count, sum: self.sum, pulls: [-right, -left] }
    }
}

/// An increasing piecewise linear function that is −`price` before its knots and `price` after.
#[derive(Debug, Default)]
struct Derivative {
    knots: VecDeque<Knot>,
    price: f64,
}

impl Derivative {
    /// Adds one coordinate, clips to ±`price`, and returns where the clipping sets in.
    fn advance(&mut self, q: f64, (lower, upper): (f64, f64), price: f64) -> (f64, f64) {
        let (floor, left) = self.clip::<false>(q, (lower, upper), price);
        let (ceiling, right) = self.clip::<true>(-q, (-upper, -floor), price);
        let (ceiling, right) = (if price == 0.0 { floor } else { -ceiling }, right.mirrored());

        let below = Line { pull: -price, ..Line::default() };
        if floor == ceiling {
            self.knots.clear();
            self.knots.push_back(Knot::between(floor, below, below.mirrored()));
        } else {
            self.knots.push_front(Knot::between(floor, below, left));
            self.knots.push_back(Knot::between(ceiling, right, below.mirrored()));
        }
        self.price = price;
        (floor, ceiling)
    }

    /// Walks in from the left, dropping knots, to the first point of the interval where the
    /// derivative plus (v − q) reaches −`price`. Returns that point and the line there. The walk
    /// from the right is the mirror image.
    fn clip<const MIRRORED: bool>(
        &mut self,
        q: f64,
        interval: (f64, f64),
        price: f64,
    ) -> (f64, Line) {
        let (mut lower, mut upper) = interval;
        let mut line = Line { count: 1.0, sum: q, pull: -self.price };
        let crossing = |line: Line| (line.sum - (price + line.pull)) / line.count;
        while let Some(&knot) = if MIRRORED { self.knots.back() } else { self.knots.front() } {
            let knot = if MIRRORED { knot.mirrored() } else { knot };
            if knot.at > lower && knot.at >= crossing(line).min(upper) {
                upper = upper.min(knot.at);
                break;
            }
            let _ = if MIRRORED { self.knots.pop_back() } else { self.knots.pop_front() };
            lower = lower.max(knot.at);
            line = Line {
                count: line.count + knot.count,
                sum: line.sum + knot.sum,
                pull: knot.pulls[1],
            };
        }
        (clamp(crossing(line), (lower, upper)), line)
    }
}
