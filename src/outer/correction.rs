//! The second-order correction, which bends a step along a curved valley.

use proxlm_operators::linear::LinearOperator;
use proxlm_operators::vector::{axpy, dot};

use super::point::Point;
use super::state::State;
use crate::subsolver::{Stepper, Subproblem};
use crate::triangle::Triangle;

/// Solves the subproblem again with the error that a trial revealed, e = F(x + s) − F − Js, added
/// to F (Fletcher, 1982). For a short step that is geodesic acceleration (Transtrum and Sethna,
/// 2012) with no second derivatives. J must be formed, and then it costs no products.
#[derive(Debug, Default)]
pub(super) struct Correction {
    /// The corrected point.
    pub point: Point,
    triangle: Triangle,
    gradient: Vec<f64>,
    step: Vec<f64>,
    image: Vec<f64>,
    /// The part of F(x + s) in the range of J, in the basis that R uses.
    projected: Vec<f64>,
}

impl Correction {
    /// Sets x and h of the corrected point. Returns how much lower than at `trial` the objective
    /// should be there, unless the correction is too large to trust.
    pub fn propose(
        &mut self,
        state: &State<'_>,
        stepper: &mut dyn Stepper,
        trial: &Point,
    ) -> Option<f64> {
        let (subproblem, n) = (state.subproblem(0.0), trial.x.len());
        let factor = subproblem.triangle?;
        for vector in [&mut self.gradient, &mut self.image, &mut self.projected, &mut self.point.x]
        {
            vector.resize(n, 0.0);
        }
        state.linearization.project(&trial.residual, &mut self.projected);
        self.step.clone_from(&trial.x);
        axpy(-1.0, subproblem.x, &mut self.step);
        factor.apply(&self.step, &mut self.image);
        self.triangle.copy_from(factor);
        self.triangle.set_residual(|i| self.projected[i] - self.image[i]);
        self.triangle.gradient(&mut self.gradient);
        let corrected =
            Subproblem { triangle: Some(&self.triangle), gradient: &self.gradient, ..subproblem };
        stepper.step(&corrected, &mut self.point.x);

        let length = |step: &[f64]| {
            step.iter().zip(subproblem.scale).map(|(s, d)| d * s * s).sum::<f64>().sqrt()
        };
        let limit = 0.5 * length(&self.step);
        self.step.clone_from(&self.point.x);
        axpy(-1.0, &trial.x, &mut self.step);
        (length(&self.step) <= limit).then(|| {
            factor.apply(&self.step, &mut self.image);
            self.point.h = state.penalty.unweighted.value(&self.point.x);
            self.point.residual.resize(trial.residual.len(), 0.0);
            let relief = state.penalty.weight * (trial.h - self.point.h);
            relief - dot(&self.projected, &self.image) - 0.5 * dot(&self.image, &self.image)
        })
    }
}
