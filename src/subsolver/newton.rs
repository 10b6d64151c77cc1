//! Newton steps from J's triangular factor [R c].

use nalgebra::{DMatrix, DVector};
use proxlm_operators::linear::LinearOperator;
use proxlm_operators::vector::{assign, dot};

use super::face::{Advance, Face};
use super::iterate::Iterate;
use super::{Subproblem, TINY};
use crate::factor::Triangle;

/// Solves for Newton steps directly, in storage that it keeps.
#[derive(Debug, Default)]
pub(super) struct Newton {
    /// The factor of the damped problem on the free coordinates.
    damped: Triangle,
    free: Vec<usize>,
    /// The step s from the centre to a point, and Rs or Rs + c.
    step: Vec<f64>,
    image: Vec<f64>,
    /// The Newton step on the free coordinates.
    solution: Vec<f64>,
}

impl Newton {
    /// Overwrites `point` with the minimiser of a subproblem that has no h and no box.
    pub fn solve_plain(
        &mut self,
        subproblem: &Subproblem<'_>,
        triangle: &Triangle,
        point: &mut [f64],
    ) {
        subproblem.meter.count_other_work(triangle.cost_of(point.len()));
        self.damped.copy_from(triangle);
        self.damped.absorb_diagonal(|j| (subproblem.damping(j).sqrt(), 0.0));
        self.damped.solve(point);
        point.iter_mut().zip(subproblem.x).for_each(|(point, x)| *point += x);
    }

    /// ‖Js‖² for the step to `point`.
    pub fn curvature(
        &mut self,
        subproblem: &Subproblem<'_>,
        triangle: &Triangle,
        point: &[f64],
    ) -> f64 {
        self.set_step(subproblem, triangle, point);
        dot(&self.image, &self.image)
    }

    /// Moves `iterate` along the Newton step on `face`.
    pub fn advance(
        &mut self,
        subproblem: &Subproblem<'_>,
        triangle: &Triangle,
        face: &Face,
        iterate: &mut Iterate,
    ) -> Advance {
        let n = iterate.point.len();
        self.free.clear();
        self.free.extend((0..n).filter(|&j| face.mask[j] != 0.0));
        self.solution.resize(self.free.len(), 0.0);
        subproblem.meter.count_other_work(triangle.cost_of(self.free.len() + 1));
        self.refresh_gradient(subproblem, triangle, iterate);

        // Reflections are the more accurate, but take only a diagonal curvature that is convex.
        let piece = &face.piece;
        let needs_cholesky =
            piece.couplings().next().is_some() || piece.curvature.iter().any(|&h| h < 0.0);
        if !(needs_cholesky && self.solve_by_cholesky(subproblem, triangle, face, iterate)) {
            self.solve_by_reflections(subproblem, triangle, face);
        }
        self.step.fill(0.0);
        self.free.iter().zip(&self.solution).for_each(|(&j, &p)| self.step[j] = p);
        face.search(subproblem, iterate, &self.step)
    }

    /// Sets `step` to s = `point` − x, and `image` to Rs.
    fn set_step(&mut self, subproblem: &Subproblem<'_>, triangle: &Triangle, point: &[f64]) {
        assign(&mut self.step, [point, subproblem.x], |[v, x]| v - x);
        self.image.resize(point.len(), 0.0);
        triangle.apply(&self.step, &mut self.image);
    }

    /// Computes the gradient Rᵀ(Rs + c) + Ds afresh at the iterate's rounded point, from which the
    /// Newton step will start. D is the damping. Leaves Rs + c in `image`.
    fn refresh_gradient(
        &mut self,
        subproblem: &Subproblem<'_>,
        triangle: &Triangle,
        iterate: &mut Iterate,
    ) {
        let n = iterate.point.len();
        self.set_step(subproblem, triangle, &iterate.point);
        self.image.iter_mut().enumerate().for_each(|(i, r)| *r += triangle.entry(i, n));
        subproblem.finish_product(&self.step, &self.image, &mut iterate.gradient);
    }

    /// Minimises ‖Rp + r‖² + ‖Wp + W⁻¹(Ds + ∇h)‖² over the free p, where r = Rs + c and W² is D plus
    /// the positive diagonal curvature of h.
    fn solve_by_reflections(
        &mut self,
        subproblem: &Subproblem<'_>,
        triangle: &Triangle,
        face: &Face,
    ) {
        let Self { damped, free, step, image, solution } = self;
        damped.reset(free.len());
        damped.absorb(step.len(), |i, k| free.get(k).map_or(image[i], |&j| triangle.entry(i, j)));
        damped.drop_dependent_columns();
        damped.absorb_diagonal(|k| {
            let (j, piece) = (free[k], &face.piece);
            let weight = (subproblem.damping(j) + piece.curvature[j].max(0.0)).max(TINY).sqrt();
            (weight, (subproblem.damping(j) * step[j] + piece.gradient[j]) / weight)
        });
        damped.solve(solution);
    }

    /// Solves with h's whole Hessian. Returns whether the system is definite.
    fn solve_by_cholesky(
        &mut self,
        subproblem: &Subproblem<'_>,
        triangle: &Triangle,
        face: &Face,
        iterate: &Iterate,
    ) -> bool {
        let (free, piece) = (&self.free, &face.piece);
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
        let descent = |k: usize, _| -(iterate.gradient[free[k]] + piece.gradient[free[k]]);
        let step = factor.solve(&DVector::from_fn(free.len(), descent));
        self.solution.copy_from_slice(step.as_slice());
        true
    }
}
