//! The exact minimiser of a subproblem with kinks or bounds, by an active-set method.
//!
//! When J is ill-conditioned, a held coordinate can have a tiny multiplier of the wrong sign, and
//! freeing it can still move x a long way. A prox step misses that: it is lost among the rounding
//! errors of the free coordinates. So each multiplier is tested alone, at the face's own minimiser.

use std::hash::{DefaultHasher, Hasher};

use proxlm_operators::regularizer::SmoothPiece;
use proxlm_operators::vector::{assign, sum_terms};

use super::Subproblem;
use super::face::{Advance, Face};
use super::iterate::Iterate;
use super::noise::GradientNoise;

/// One round of freeing coordinates may gain nothing and still open the way for the next. This many
/// in a row mean that the multipliers are only noise.
const MAX_IDLE_ROUNDS: usize = 20;

/// Alternates between minimising on a face and freeing coordinates.
#[derive(Debug, Default)]
pub(super) struct ActiveSet {
    /// The point and the gradient when coordinates were last freed.
    point: Vec<f64>,
    gradient: Vec<f64>,
    /// A hash of each face whose minimiser has been reached.
    visited: Vec<u64>,
    /// h's smooth piece just inside the bounds.
    piece: SmoothPiece,
}

impl ActiveSet {
    /// Takes `iterate` to the minimiser, and returns whether it got there. `minimize_on` takes the
    /// Newton step on a face, or returns `None` if it cannot.
    pub fn solve(
        &mut self,
        subproblem: &Subproblem<'_>,
        iterate: &mut Iterate,
        face: &mut Face,
        noise: &GradientNoise,
        mut minimize_on: impl FnMut(&Face, &mut Iterate) -> Option<Advance>,
    ) -> bool {
        self.visited.clear();
        let mut idle_rounds = 0;
        while face.update(subproblem, &iterate.point) {
            match minimize_on(face, iterate) {
                None => break,
                Some(Advance::Blocked) => continue,
                Some(Advance::Inside | Advance::None) => {}
            }
            let is_idle = !self.visited.is_empty() && self.has_gained_nothing(subproblem, iterate);
            idle_rounds = if is_idle { idle_rounds + 1 } else { 0 };
            // Without rounding errors no face could come round again.
            if self.visit(face) || idle_rounds >= MAX_IDLE_ROUNDS {
                return true;
            }
            self.point.clone_from(&iterate.point);
            self.gradient.clone_from(&iterate.gradient);
            if !self.free_coordinates(subproblem, iterate, face, noise) {
                return true;
            }
        }
        false
    }

    /// Notes `face`, and returns whether it has been visited before.
    fn visit(&mut self, face: &Face) -> bool {
        let mut hasher = DefaultHasher::new();
        for values in [&face.mask, &face.piece.lower, &face.piece.upper] {
            values.iter().for_each(|value| hasher.write_u64(value.to_bits()));
        }
        let hash = hasher.finish();
        let is_known = self.visited.contains(&hash);
        self.visited.push(hash);
        is_known
    }

    /// Whether the last round changed the model's residual by mere rounding.
    fn has_gained_nothing(&self, subproblem: &Subproblem<'_>, iterate: &Iterate) -> bool {
        let vectors = [iterate.point.as_slice(), &self.point, &iterate.gradient, &self.gradient];
        let squared_change =
            sum_terms(vectors, |[v, last_v, g, last_g]| (v - last_v) * (g - last_g));
        squared_change <= (f64::EPSILON * subproblem.size).powi(2)
    }

    /// Moves each held coordinate whose multiplier has the wrong sign, by more than the `noise`, a
    /// little way off its kink or bound. Returns whether there was any.
    fn free_coordinates(
        &mut self,
        subproblem: &Subproblem<'_>,
        iterate: &mut Iterate,
        face: &Face,
        noise: &GradientNoise,
    ) -> bool {
        if !face.mask.contains(&0.0) {
            return false;
        }
        // A prox step shows any move from zero, however short. From another value it may be lost
        // in rounding, so such a coordinate moves downhill to the next number, where h has a slope.
        iterate.set_trial_to_prox_point(subproblem);
        let Iterate { point, gradient, trial, steps, .. } = iterate;
        for j in 0..point.len() {
            if face.mask[j] != 0.0 {
                trial[j] = point[j];
            } else if point[j] != 0.0 {
                let (below, above) = (point[j].next_down(), point[j].next_up());
                let inward =
                    if point[j] == subproblem.bounds.interval(j).0 { above } else { below };
                let is_on_bound = [below, above].map(|v| subproblem.bounds.clamp(j, v) != v);
                let downhill = if gradient[j] < 0.0 { above } else { below };
                let next = if is_on_bound.contains(&true) { inward } else { downhill };
                trial[j] = subproblem.bounds.clamp(j, next);
            }
        }
        self.piece.reset(point.len());
        subproblem.regularizer.smooth_piece(trial, &mut self.piece);

        let mut is_any_freed = false;
        for j in (0..point.len()).filter(|&j| face.mask[j] == 0.0) {
            let change = trial[j] - point[j];
            let pull = match point[j] {
                0.0 => change.abs() / steps[j],
                _ => -(gradient[j] + self.piece.gradient[j]) * change.signum(),
            };
            if change != 0.0 && pull > noise.bounds[j] {
                is_any_freed = true;
            } else {
                trial[j] = point[j];
            }
        }
        if is_any_freed {
            // A move to the next number only opens the face. Its effect on the gradient could
            // swamp the multipliers, so it is left out, as the rounding of the point is.
            assign(
                &mut iterate.direction,
                [trial, point],
                |[to, from]| {
                    if from == 0.0 { to } else { 0.0 }
                },
            );
            iterate.change_along_direction(subproblem);
            iterate.accept_trial(subproblem);
        }
        is_any_freed
    }
}
