//! One term c·‖Wx‖₂ over a set of coordinates, with W diagonal: its value, prox and derivatives.

use super::arguments::Weights;
use super::bounds::clamp;
use super::piece::side_of_zero;
use super::{Bounds, SmoothPiece};
use crate::atom::{Atom, AtomVisitor};

/// The Euclidean norm, right also where the squares overflow or underflow.
#[inline]
fn norm(entries: impl Iterator<Item = f64> + Clone) -> f64 {
    let (squares, total) =
        entries.clone().fold((0.0, 0.0), |(squares, total), v| (squares + v * v, total + v.abs()));
    if total == 0.0 || total.is_nan() {
        total
    } else if (1e-280..1e280).contains(&squares) {
        f64::sqrt(squares)
    } else {
        entries.fold(0.0, f64::hypot)
    }
}

/// The term `strength`·‖Wx‖₂ over the coordinates `members`, all of which have positive weight.
pub(super) struct Block<'a, I> {
    pub members: I,
    pub strength: f64,
    pub weights: &'a Weights,
}

impl<I: Iterator<Item = usize> + Clone> Block<'_, I> {
    /// ‖Wv‖₂ for the vector with entries `v(i)`.
    #[inline]
    fn norm(&self, v: impl Fn(usize) -> f64) -> f64 {
        norm(self.members.clone().map(|i| self.weights.get(i) * v(i)))
    }

    pub fn value(&self, x: &[f64]) -> f64 {
        self.strength * self.norm(|i| x[i])
    }

    /// Shows `visit` this term, given room for its `coordinates`.
    pub fn visit(&self, coordinates: &mut Vec<(usize, f64)>, visit: AtomVisitor<'_>) {
        coordinates.clear();
        coordinates.extend(self.members.clone().map(|i| (i, self.weights.get(i))));
        visit(Atom::Norm(self.strength), coordinates);
    }

    pub fn tie_steps(&self, steps: &mut [f64]) {
        if self.strength > 0.0 {
            let least = self.members.clone().map(|i| steps[i]).fold(f64::INFINITY, f64::min);
            self.members.clone().for_each(|i| steps[i] = least);
        }
    }

    /// Shrinks the members of `q` so that projecting them on the box gives their prox.
    ///
    /// With t = step·strength, a minimiser with Wv ≠ 0 has vᵢ = clamp(qᵢ/(1 + s·wᵢ²)), where
    /// s = t/‖Wv‖. This is equation 40 of Aravkin, Baraldi and Orban, with weights.
    pub fn shrink(&self, q: &mut [f64], step: impl Fn(usize) -> f64, bounds: Bounds<'_>) {
        let t = self.members.clone().next().map_or(0.0, step) * self.strength;
        if t == 0.0 {
            return;
        }
        let inside = |i: usize, v: f64| bounds.clamp(i, v) == v;
        let all_inside = |v: &dyn Fn(usize) -> f64| {
            bounds.ends().is_none() || self.members.clone().all(|i| inside(i, v(i)))
        };
        // The part of q that can move v away from zero: none where a bound at zero stands in its way.
        let pull = |i: usize| match bounds.interval(i) {
            (lower, upper) if (lower == 0.0 && q[i] < 0.0) || (upper == 0.0 && q[i] > 0.0) => 0.0,
            _ => q[i],
        };
        let force = norm(self.members.clone().map(|i| pull(i) / self.weights.get(i)));
        let factor = (force - t) / force;

        if !force.is_finite() {
            self.members.clone().for_each(|i| q[i] = f64::NAN);
        } else if force <= t && all_inside(&|_| 0.0) {
            self.members.clone().for_each(|i| q[i] = 0.0);
        } else if force > t && self.weights.given().is_none() && all_inside(&|i| factor * pull(i)) {
            self.members.clone().for_each(|i| q[i] *= factor);
        } else {
            let s = self.multiplier(q, t, bounds);
            self.members.clone().for_each(|i| q[i] /= self.divisor(i, s));
        }
    }

    #[inline]
    fn divisor(&self, i: usize, s: f64) -> f64 {
        let weight = self.weights.get(i);
        1.0 + s * weight * weight
    }

    /// The root of the increasing function G(s) = s·‖Wv(s)‖ − t, by Newton's method in a bracket.
    fn multiplier(&self, q: &[f64], t: f64, bounds: Bounds<'_>) -> f64 {
        const NEWTON_STEPS: usize = 24;
        // ‖Wv(s)‖ falls with s, so t/‖Wv(0)‖ is at or below the root.
        let mut s = t / self.norm(|i| bounds.clamp(i, q[i]));
        let (mut below, mut above) = (s, f64::INFINITY);
        for iteration in 0..NEWTON_STEPS + 64 {
            let length = self.norm(|i| bounds.clamp(i, q[i] / self.divisor(i, s)));
            let excess = s * length - t;
            if excess.abs() <= 2.0 * f64::EPSILON * t {
                break;
            }
            *(if excess < 0.0 { &mut below } else { &mut above }) = s;
            // G′ = ‖Wv‖·Σ (wᵢvᵢ/‖Wv‖)²/dᵢ, where dᵢ is the divisor, or 1 if vᵢ is on a bound.
            let shares = self.members.clone().map(|i| {
                let divisor = self.divisor(i, s);
                let free = q[i] / divisor;
                let v = clamp(free, bounds.interval(i));
                (self.weights.get(i) * v / length).powi(2) / if v == free { divisor } else { 1.0 }
            });
            let newton = s - excess / (length * shares.sum::<f64>());
            // Halving the bit patterns closes any bracket of positive numbers in 64 steps.
            let middle = f64::from_bits(below.to_bits().midpoint(above.to_bits()));
            if newton == s || middle == below {
                break;
            }
            let trusted = iteration < NEWTON_STEPS && below < newton && newton < above;
            s = if trusted { newton } else { middle };
        }
        s
    }

    /// With N = ‖Wx‖ and u = W²x/N, the gradient is c·u and the Hessian (c/N)(W² − uuᵀ).
    pub fn add_piece(&self, x: &[f64], piece: &mut SmoothPiece) {
        if self.strength == 0.0 {
            return;
        }
        let length = self.norm(|i| x[i]);
        if length == 0.0 {
            return self.members.clone().for_each(|i| piece.confine(i, (0.0, 0.0)));
        }
        let direction = |i: usize| self.weights.get(i) * (self.weights.get(i) * x[i] / length);
        self.members.clone().for_each(|i| piece.gradient[i] += self.strength * direction(i));
        if self.members.clone().nth(1).is_none() {
            // The norm of one coordinate is its absolute value: straight, with a kink at zero.
            return self.members.clone().for_each(|i| piece.confine(i, side_of_zero(x[i])));
        }
        let bend = self.strength / length;
        self.members.clone().for_each(|i| piece.curvature[i] += bend * self.weights.get(i).powi(2));
        piece.couple(self.members.clone().map(|i| (i, bend.sqrt() * direction(i))));
    }
}
