//! The subsolver for few parameters: an active-set method on J's triangular factor.

use nalgebra::{DMatrix, DVector};
use proxlm_operators::linear::LinearOperator;
use proxlm_operators::vector::dot;

use super::accelerated::Accelerated;
use super::exchange::exchange;
use super::face::{Advance, Face};
use super::iterate::Iterate;
use super::{Stepper, Subproblem, TINY};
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

/// The most first-order steps for one subproblem, when h describes no smooth pieces.
const MAX_PROX_STEPS: usize = 1000;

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
    /// The factor of the damped problem on the free coordinates.
    damped: Triangle,
    free: Vec<usize>,
    step: Vec<f64>,
    scratch: Vec<f64>,
}

impl Stepper for Dense {
    fn step(&mut self, subproblem: &Subproblem<'_>, point: &mut [f64]) -> f64 {
        let triangle = subproblem.triangle.expect("the dense subsolver is paired with a factor");
        self.step.resize(point.len(), 0.0);
        self.scratch.resize(point.len(), 0.0);
        if subproblem.is_plain() {
            subproblem.meter.count_other_work(triangle.cost_of(point.len()));
            self.damped.copy_from(triangle);
            self.damped.absorb_diagonal(|j| (subproblem.damping(j).sqrt(), 0.0));
            self.damped.solve(point);
            point.iter_mut().zip(subproblem.x).for_each(|(point, x)| *point += x);
        } else {
            self.solve(subproblem, triangle);
            point.copy_from_slice(&self.iterate.point);
        }
        image_of_step(triangle, subproblem.x, point, &mut self.step, &mut self.scratch);
        dot(&self.scratch, &self.scratch)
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
        let size = subproblem.x.iter().zip(subproblem.squared_norms).map(|(x, norm)| norm * x * x);
        let rounding = POINT_ROUNDING * size.sum::<f64>().sqrt();
        let tolerance = rounding.max(ACCURACY * self.iterate.start_with_prox_step(subproblem));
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
        let n = subproblem.x.len();
        let mut last_distance = f64::INFINITY;
        for _ in 0..MAX_FACES + MAX_FACES_PER_PARAMETER * n {
            if !self.face.update(subproblem, &self.iterate.point) {
                let (steps, _) =
                    self.accelerated.run(subproblem, &mut self.iterate, tolerance, MAX_PROX_STEPS);
                subproblem.meter.count_other_work(triangle.cost_of(steps));
                return;
            }
            self.newton_step(subproblem, triangle);
            if self.face.search(subproblem, &mut self.iterate, &self.step) == Advance::Blocked {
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

    /// Sets `step` to the Newton step on the face.
    fn newton_step(&mut self, subproblem: &Subproblem<'_>, triangle: &Triangle) {
        self.free.clear();
        self.free.extend((0..self.step.len()).filter(|&j| self.face.mask[j] != 0.0));
        subproblem.meter.count_other_work(triangle.cost_of(self.free.len() + 1));
        if !(self.face.is_curved && self.solve_by_cholesky(subproblem, triangle)) {
            self.solve_by_reflections(subproblem, triangle);
        }
        self.step.fill(0.0);
        self.free.iter().zip(&self.scratch).for_each(|(&j, &p)| self.step[j] = p);
    }

    /// Minimises ‖Rp + r‖² + ‖Wp + W⁻¹(Ds + ∇h)‖² over the free p into `scratch`, where r = Rs + c,
    /// D is the damping, and W² is D plus the positive diagonal curvature of h.
    fn solve_by_reflections(&mut self, subproblem: &Subproblem<'_>, triangle: &Triangle) {
        let Self { iterate, face, damped, free, step, scratch, .. } = self;
        let n = step.len();
        image_of_step(triangle, subproblem.x, &iterate.point, step, scratch);
        damped.reset(free.len());
        damped.absorb(n, |i, k| match free.get(k) {
            Some(&j) => triangle.entry(i, j),
            None => scratch[i] + triangle.entry(i, n),
        });
        damped.drop_dependent_columns();
        damped.absorb_diagonal(|k| {
            let (j, piece) = (free[k], &face.piece);
            let weight = (subproblem.damping(j) + piece.curvature[j].max(0.0)).max(TINY).sqrt();
            (weight, (subproblem.damping(j) * step[j] + piece.gradient[j]) / weight)
        });
        damped.solve(&mut scratch[..free.len()]);
    }

    /// Solves with h's whole Hessian into `scratch`. Returns whether the system is definite.
    fn solve_by_cholesky(&mut self, subproblem: &Subproblem<'_>, triangle: &Triangle) -> bool {
        let (free, piece) = (&self.free, &self.face.piece);
        let columns =
            DMatrix::from_fn(self.step.len(), free.len(), |i, k| triangle.entry(i, free[k]));
        let mut hessian = columns.tr_mul(&columns);
        for (k, &j) in free.iter().enumerate() {
            hessian[(k, k)] += subproblem.damping(j) + piece.curvature[j];
        }
        for w in piece.couplings() {
            let entries = || w.iter().filter_map(|&(j, w)| Some((free.binary_search(&j).ok()?, w)));
            entries().for_each(|(k, a)| entries().for_each(|(l, b)| hessian[(k, l)] -= a * b));
        }
        let Some(factor) = hessian.cholesky() else { return false };
        let force = |k: usize, _| -(self.iterate.gradient[free[k]] + piece.gradient[free[k]]);
        let step = factor.solve(&DVector::from_fn(free.len(), force));
        self.scratch[..free.len()].copy_from_slice(step.as_slice());
        true
    }
}

/// Overwrites `step` with s = `point` − `x`, and `image` with Rs.
fn image_of_step(
    triangle: &Triangle,
    x: &[f64],
    point: &[f64],
    step: &mut [f64],
    image: &mut [f64],
) {
    step.iter_mut().zip(point).zip(x).for_each(|((step, point), x)| *step = point - x);
    triangle.apply(step, image);
}
