//! An atom smoothed by a logarithmic barrier on its dual variable.
//!
//! A convex atom is the largest of pᵀz over a set of slopes p. A barrier of weight μ on that set
//! makes it smooth, and changes its minimum by about μ. The curvature is primal-dual: it uses a
//! dual estimate q that moves by its own Newton step, which keeps steps long as μ falls.

use std::ops::Range;

use proxlm_operators::vector::dot;

/// A dual gives up at most this share of its distance to the edge of its set in one step.
const TO_THE_EDGE: f64 = 0.95;

/// A dual keeps this share of the distance to the edge that the central path has.
const LEAST_CENTRAL: f64 = 0.5;

/// A new dual counts as within its set if it is outside by less than this share of the old one's
/// distance to the edge. The dual of a norm moves along a curved edge, so it is allowed a share
/// of the radius.
const OUTSIDE: f64 = 0.01;
const OUTSIDE_BALL: f64 = 1e-6;

/// A function of the rows `rows` of a vector z.
#[derive(Clone, Debug)]
pub(super) struct Smoothed {
    pub rows: Range<usize>,
    /// The kink, end or centre. It is 0 for a norm.
    pub at: f64,
    pub mu: f64,
    pub shape: Shape,
}

#[derive(Clone, Copy, Debug)]
pub(super) enum Shape {
    /// A kink between two `slopes`. The dual is kept as its `gaps` to both, as either may be tiny.
    /// If it `is_elastic`, it stands for an inequality: one slope is 0, and the other must exceed
    /// the multiplier.
    Hinge { slopes: (f64, f64), gaps: (f64, f64), is_elastic: bool },
    /// A bound, which z never reaches. `side` is 1 for a lower bound and −1 for an upper one.
    Barrier { side: f64, dual: f64 },
    /// A parabola. If it `is_equation`, it is an augmented Lagrangian, and `slope` the multiplier.
    Quadratic { curvature: f64, slope: f64, is_equation: bool },
    /// `strength`·‖z‖. Its dual is kept by the caller.
    Norm { strength: f64 },
}

/// A hinge at distance z from its kink, as z = `positive` − `negative`, where each part times the
/// gap to its slope is μ.
struct Parts {
    positive: f64,
    negative: f64,
    /// The width ν of the smoothing, r = √(ν² + z²), and r − |z|.
    width: f64,
    root: f64,
    excess: f64,
}

impl Parts {
    #[inline]
    fn new(z: f64, mu: f64, (left, right): (f64, f64)) -> Self {
        let width = 2.0 * mu / (right - left);
        let root = (width * width + z * z).sqrt();
        let excess = width * width / (root + z.abs());
        let smaller = 0.5 * (width + excess);
        Self { positive: smaller + z.max(0.0), negative: smaller - z.min(0.0), width, root, excess }
    }

    /// The slope, measured from the nearer of the two.
    #[inline]
    fn slope(&self, mu: f64, (left, right): (f64, f64)) -> f64 {
        if self.negative > self.positive {
            left + mu / self.negative
        } else {
            right - mu / self.positive
        }
    }
}

impl Smoothed {
    /// The smoothed value, up to a constant.
    pub fn value(&self, z: &[f64]) -> f64 {
        let (z, mu) = (&z[self.rows.clone()], self.mu);
        let offset = z[0] - self.at;
        match self.shape {
            Shape::Hinge { slopes: (left, right), .. } => {
                let Parts { width, root, excess, .. } = Parts::new(offset, mu, (left, right));
                (left * offset).max(right * offset) + 0.5 * (right - left) * excess
                    - mu * (root / width).ln_1p()
            }
            Shape::Barrier { side, .. } => -mu * (side * offset).ln(),
            Shape::Quadratic { curvature, slope, .. } => {
                (slope + 0.5 * curvature * offset) * offset
            }
            Shape::Norm { strength } => {
                let width = mu / strength;
                let root = (width * width + dot(z, z)).sqrt();
                strength * root - mu * (root / width).ln_1p()
            }
        }
    }

    /// The derivative along `change` at z + `length`·`change`.
    #[inline]
    pub fn derivative_along(&self, z: &[f64], change: &[f64], length: f64) -> f64 {
        let Shape::Norm { strength } = self.shape else {
            let i = self.rows.start;
            return change[i] * self.scalar_slope(z[i] - self.at + length * change[i]);
        };
        let (width, mut square, mut inner) = (self.mu / strength, 0.0, 0.0);
        for i in self.rows.clone() {
            let moved = z[i] + length * change[i];
            (square, inner) = (square + moved * moved, inner + moved * change[i]);
        }
        strength * inner / (width + (width * width + square).sqrt())
    }

    #[inline]
    fn scalar_slope(&self, offset: f64) -> f64 {
        match self.shape {
            Shape::Hinge { slopes, .. } => {
                Parts::new(offset, self.mu, slopes).slope(self.mu, slopes)
            }
            Shape::Barrier { .. } => -self.mu / offset,
            Shape::Quadratic { curvature, slope, .. } => slope + curvature * offset,
            Shape::Norm { .. } => unreachable!("a norm has several rows"),
        }
    }

    /// Sets its rows of `slopes` and `diagonal`, and returns β. The curvature is that diagonal
    /// less β(qzᵀ + zqᵀ), where β is 0 but for a norm.
    pub fn differentiate(&self, z: &[f64], slopes: &mut [f64], diagonal: &mut [f64]) -> f64 {
        let first = self.rows.start;
        let offset = z[first] - self.at;
        diagonal[first] = match self.shape {
            Shape::Hinge { slopes: (left, right), gaps, .. } => {
                let Parts { width, root, excess, .. } = Parts::new(offset, self.mu, (left, right));
                let nearer_gap = if offset < 0.0 { gaps.0 } else { gaps.1 };
                (0.5 * (right - left) * excess + nearer_gap * offset.abs())
                    / (root * (width + root))
            }
            Shape::Barrier { dual, .. } => dual / offset.abs(),
            Shape::Quadratic { curvature, .. } => curvature,
            Shape::Norm { strength } => {
                let (width, own) = (self.mu / strength, &z[self.rows.clone()]);
                let root = (width * width + dot(own, own)).sqrt();
                let factor = strength / (width + root);
                self.rows.clone().for_each(|i| (slopes[i], diagonal[i]) = (factor * z[i], factor));
                return 0.5 / (root * (width + root));
            }
        };
        slopes[first] = self.scalar_slope(offset);
        0.0
    }

    /// Moves the dual towards the slope that the Newton step predicts, `slopes` + `changes`.
    ///
    /// Returns this atom's share of the duality gap for that predicted slope, or ∞ if it lies
    /// outside the atom's set. The dual of a norm is in `duals`.
    pub fn update_dual(
        &mut self,
        z: &[f64],
        slopes: &[f64],
        changes: &[f64],
        duals: &mut [f64],
    ) -> f64 {
        let (mu, first) = (self.mu, self.rows.start);
        let (offset, change) = (z[first] - self.at, changes[first]);
        let reach = |gap: f64, target: f64| match gap - target {
            drop if drop > TO_THE_EDGE * gap => TO_THE_EDGE * gap / drop,
            _ => 1.0,
        };
        let (is_inside, share) = match &mut self.shape {
            Shape::Hinge { slopes, gaps, .. } => {
                let parts = Parts::new(offset, mu, *slopes);
                let target = (mu / parts.negative + change, mu / parts.positive - change);
                let is_inside = target.0 >= -OUTSIDE * gaps.0 && target.1 >= -OUTSIDE * gaps.1;
                let length = reach(gaps.0, target.0).min(reach(gaps.1, target.1));
                gaps.0 += length * (target.0 - gaps.0);
                gaps.1 += length * (target.1 - gaps.1);
                (is_inside, offset * if offset < 0.0 { target.0 } else { target.1 })
            }
            Shape::Barrier { side, dual } => {
                let target = mu / offset.abs() - *side * change;
                let is_inside = target >= -OUTSIDE * *dual;
                *dual += reach(*dual, target) * (target - *dual);
                (is_inside, offset * target)
            }
            Shape::Quadratic { is_equation: true, .. } => (true, offset * (slopes[first] + change)),
            Shape::Quadratic { curvature, .. } if *curvature > 0.0 => {
                (true, 0.5 * change * change / *curvature)
            }
            Shape::Quadratic { .. } => (true, 0.0),
            Shape::Norm { strength } => {
                let rows = self.rows.clone();
                let target = |i: usize| slopes[first + i] + changes[first + i];
                update_in_ball(*strength, &z[rows.clone()], target, &mut duals[rows])
            }
        };
        if is_inside { share.abs() } else { f64::INFINITY }
    }

    /// Keeps the dual from lying much nearer to an edge than the central path does at z. The
    /// curvature would be far too low there, and this one atom would cut the next step short.
    pub fn limit_dual(&mut self, z: &[f64]) {
        let (least, offset) = (LEAST_CENTRAL * self.mu, z[self.rows.start] - self.at);
        match &mut self.shape {
            Shape::Hinge { slopes, gaps, .. } => {
                let parts = Parts::new(offset, self.mu, *slopes);
                let shortfalls = (least / parts.negative - gaps.0, least / parts.positive - gaps.1);
                let shift = shortfalls.0.max(0.0) - shortfalls.1.max(0.0);
                *gaps = (gaps.0 + shift, gaps.1 - shift);
            }
            Shape::Barrier { dual, .. } => *dual = dual.max(least / offset.abs()),
            Shape::Quadratic { .. } | Shape::Norm { .. } => {}
        }
    }

    /// How far z is outside the constraint that this atom stands for, if any.
    pub fn violation(&self, z: &[f64]) -> f64 {
        let offset = z[self.rows.start] - self.at;
        match self.shape {
            Shape::Hinge { slopes, is_elastic: true, .. } => {
                (offset * (slopes.0 + slopes.1).signum()).max(0.0)
            }
            Shape::Quadratic { is_equation: true, .. } => offset.abs(),
            _ => 0.0,
        }
    }

    /// Sets μ, but keeps the smoothing wider than the `rounding` error of z.
    pub fn set_mu(&mut self, mu: f64, rounding: f64) {
        let force = match self.shape {
            Shape::Hinge { gaps, .. } => gaps.0.min(gaps.1),
            Shape::Barrier { dual, .. } => dual,
            Shape::Quadratic { .. } => 0.0,
            Shape::Norm { strength } => strength,
        };
        self.mu = mu.max(force * rounding);
    }

    /// Puts the dual on the central path at z.
    pub fn center_dual(&mut self, z: &[f64], duals: &mut [f64]) {
        let (mu, offset) = (self.mu, z[self.rows.start] - self.at);
        match &mut self.shape {
            Shape::Hinge { slopes, gaps, .. } => {
                let parts = Parts::new(offset, mu, *slopes);
                *gaps = (mu / parts.negative, mu / parts.positive);
            }
            Shape::Barrier { dual, .. } => *dual = mu / offset.abs(),
            Shape::Quadratic { .. } => {}
            Shape::Norm { .. } => duals[self.rows.clone()].fill(0.0),
        }
    }
}

/// Moves `dual` towards `target` within the ball of this `radius`. Returns whether the target is
/// in the ball, and the gap radius·‖z‖ − targetᵀz.
fn update_in_ball(
    radius: f64,
    z: &[f64],
    target: impl Fn(usize) -> f64,
    dual: &mut [f64],
) -> (bool, f64) {
    let (mut step_square, mut outward, mut target_square, mut inner) = (0.0, 0.0, 0.0, 0.0);
    for (i, &q) in dual.iter().enumerate() {
        let (target, step) = (target(i), target(i) - q);
        step_square += step * step;
        outward += q * step;
        target_square += target * target;
        inner += target * z[i];
    }
    let norm = dot(dual, dual).sqrt();
    let limit = norm + TO_THE_EDGE * (radius - norm);
    let mut length = 1.0;
    if target_square > limit * limit {
        // The positive root of ‖q + length·step‖ = limit, without cancellation.
        let room = ((limit - norm) * (limit + norm)).max(0.0);
        let root = (outward * outward + step_square * room).sqrt();
        length =
            if outward > 0.0 { room / (outward + root) } else { (root - outward) / step_square };
    }
    dual.iter_mut().enumerate().for_each(|(i, q)| *q += length.min(1.0) * (target(i) - *q));
    (target_square.sqrt() <= radius * (1.0 + OUTSIDE_BALL), radius * dot(z, z).sqrt() - inner)
}
