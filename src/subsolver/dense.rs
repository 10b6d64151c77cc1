//! The subsolver for few parameters: an active-set method on J's triangular factor.

use super::accelerated::Accelerated;
use super::active_set::ActiveSet;
use super::exchange::exchange;
use super::face::{Advance, Face};
use super::iterate::Iterate;
use super::newton::Newton;
use super::noise::GradientNoise;
use super::{Exactness, Stepper, Subproblem};
use crate::factor::Triangle;

/// The subproblem counts as solved once its gradient mapping has shrunk by this factor, or to
/// the rounding of x.
const ACCURACY: f64 = 1e-13;

/// The rounding error of a prox point, relative to its size.
const POINT_ROUNDING: f64 = 4.0 * f64::EPSILON;

/// Limits on the faces that one subproblem visits. They guard against cycling, and the outer loop
/// goes on from wherever they stop it.
const MAX_FACES: usize = 50;
const MAX_FACES_PER_PARAMETER: usize = 5;

/// The most first-order steps for one subproblem, when h describes no smooth pieces, and for
/// one that must be solved exactly.
const MAX_PROX_STEPS: usize = 1000;
const MAX_EXACT_PROX_STEPS: usize = 100_000;

/// A Newton step that leaves this share of the distance from stationarity has met rounding.
const NO_PROGRESS: f64 = 0.9;

/// Solves the subproblem to full accuracy, with no products beyond the n that gave R.
///
/// Plain least squares takes one factorisation. Otherwise a prox step picks a face, and Newton
/// steps go on, holding each coordinate that meets the edge, until one stays inside.
#[derive(Debug, Default)]
pub(crate) struct Dense {
    iterate: Iterate,
    face: Face,
    accelerated: Accelerated,
    active_set: ActiveSet,
    noise: GradientNoise,
    newton: Newton,
    exactness: Exactness,
}

impl Stepper for Dense {
    fn step(&mut self, subproblem: &Subproblem<'_>, point: &mut [f64]) -> f64 {
        let triangle = subproblem.triangle.expect("the dense subsolver is paired with a factor");
        if subproblem.is_plain() {
            self.newton.solve_plain(subproblem, triangle, point);
            self.exactness = Exactness::Exact;
        } else {
            self.solve(subproblem, triangle);
            self.exactness = match subproblem.must_be_exact {
                true if self.finish_exactly(subproblem, triangle) => Exactness::Exact,
                true => Exactness::Unattainable,
                false => Exactness::Inexact,
            };
            point.copy_from_slice(&self.iterate.point);
        }
        self.newton.curvature(subproblem, triangle, point)
    }

    fn exactness(&self) -> Exactness {
        self.exactness
    }

    fn is_direct(&self) -> bool {
        true
    }

    fn can_correct(&self, _: &Subproblem<'_>) -> bool {
        true
    }
}

impl Dense {
    fn solve(&mut self, subproblem: &Subproblem<'_>, triangle: &Triangle) {
        let first = self.iterate.start_with_prox_step(subproblem);
        let tolerance = (POINT_ROUNDING * subproblem.size).max(ACCURACY * first);
        for _ in 0..=2 * subproblem.x.len() {
            self.descend(subproblem, triangle, tolerance);
            let may_jump = !subproblem.regularizer.is_convex()
                && self.face.update(subproblem, &self.iterate.point);
            if !(may_jump && exchange(subproblem, triangle, &self.face, &mut self.iterate)) {
                return;
            }
        }
    }

    /// Goes down to a stationary point.
    fn descend(&mut self, subproblem: &Subproblem<'_>, triangle: &Triangle, tolerance: f64) {
        let mut last_distance = f64::INFINITY;
        for _ in 0..max_faces(subproblem) {
            if !self.face.update(subproblem, &self.iterate.point) {
                let (steps, _) =
                    self.accelerated.run(subproblem, &mut self.iterate, tolerance, MAX_PROX_STEPS);
                subproblem.meter.count_other_work(triangle.cost_of(steps));
                return;
            }
            if self.newton.advance(subproblem, triangle, &self.face, &mut self.iterate)
                == Advance::Blocked
            {
                continue;
            }
            let distance = self.iterate.prox_step(subproblem, tolerance);
            // On a face that repeats, Newton's method gains unless only rounding is left.
            let is_stuck = self.face.changes == 0 && distance >= NO_PROGRESS * last_distance;
            if distance <= tolerance || is_stuck {
                return;
            }
            last_distance = distance;
        }
    }

    /// Goes on from a stationary point until only rounding errors are left, and says if it could.
    fn finish_exactly(&mut self, subproblem: &Subproblem<'_>, triangle: &Triangle) -> bool {
        let Self { iterate, face, noise, newton, .. } = self;
        if !face.update(subproblem, &iterate.point) {
            let (steps, is_exact) =
                self.accelerated.run_to_rounding(subproblem, iterate, MAX_EXACT_PROX_STEPS);
            subproblem.meter.count_other_work(triangle.cost_of(steps));
            return is_exact;
        }
        noise.set_for_triangle(subproblem, triangle.residual_norm());
        let mut faces = 0..max_faces(subproblem);
        self.active_set.solve(subproblem, iterate, face, noise, |face, iterate| {
            faces.next().map(|_| newton.advance(subproblem, triangle, face, iterate))
        })
    }
}

fn max_faces(subproblem: &Subproblem<'_>) -> usize {
    MAX_FACES + MAX_FACES_PER_PARAMETER * subproblem.x.len()
}
