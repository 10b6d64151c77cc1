//! The second-order correction, which bends a step along a curved valley.

use proxlm_operators::Result;

use super::model::Model;
use super::point::{Point, survives};
use super::step_control::GOOD_RATIO;
use crate::factor::Triangle;
use crate::subsolver::{Stepper, Subproblem};

/// The most corrections to one step. Each costs an evaluation of F.
const MAX_CORRECTIONS: usize = 3;

/// A correction is evaluated if it promises this share of what the step fell short by.
const WORTH_EVALUATING: f64 = 0.3;

/// A correction longer than this share of the step is no small second-order term.
const LONGEST_CORRECTION: f64 = 0.5;

/// Solves the subproblem again with the error that a trial revealed, F(x + s) − F − Js, added to F
/// (Fletcher, 1982). For a short step that is geodesic acceleration (Transtrum and Sethna, 2012)
/// with no second derivatives. It needs no new J.
#[derive(Debug, Default)]
pub(super) struct Correction {
    corrected: Point,
    /// JᵀF(x + s), and the same with the damping's pull back to x.
    slope: Vec<f64>,
    gradient: Vec<f64>,
    triangle: Triangle,
}

impl Correction {
    /// Corrects a `trial` whose `actual` decrease falls short of the `predicted` one, for as long as
    /// that helps, and returns its decrease then.
    pub fn improve(
        &mut self,
        model: &Model<'_, '_>,
        stepper: &mut dyn Stepper,
        trial: &mut Point,
        mut actual: f64,
        predicted: f64,
    ) -> Result<f64> {
        for _ in 0..MAX_CORRECTIONS {
            if actual >= GOOD_RATIO * predicted || !stepper.can_correct(&model.subproblem(0.0)) {
                break;
            }
            let is_promising =
                self.propose(model, stepper, trial) >= WORTH_EVALUATING * (predicted - actual);
            if !is_promising || !survives(model.objective.evaluate(&mut self.corrected))? {
                break;
            }
            let h_decrease = model.penalty.weight * (trial.h - self.corrected.h);
            let gain =
                trial.decrease_to(&self.corrected, model.objective.meter.rows).0 + h_decrease;
            if gain <= 0.0 {
                break;
            }
            actual += gain;
            std::mem::swap(trial, &mut self.corrected);
        }
        Ok(actual)
    }

    /// Sets x and h of the corrected point. Returns how much lower than at `trial` the objective should
    /// be there, or 0 if the correction is too long to trust.
    fn propose(&mut self, model: &Model<'_, '_>, stepper: &mut dyn Stepper, trial: &Point) -> f64 {
        let (original, n) = (model.subproblem(0.0), trial.x.len());
        self.slope.resize(n, 0.0);
        model.linearization.apply_transpose(&trial.residual, &mut self.slope);
        self.gradient.clear();
        self.gradient.extend(
            (0..n).map(|j| self.slope[j] + original.damping(j) * (trial.x[j] - original.x[j])),
        );
        if let Some(factor) = original.triangle {
            self.triangle.copy_from(factor);
            self.triangle.set_gradient(&self.gradient);
        }
        // The corrected model, written around the trial point.
        let triangle = original.triangle.and(Some(&self.triangle));
        let corrected = Subproblem {
            x: &trial.x,
            residual: &trial.residual,
            gradient: &self.gradient,
            triangle,
            ..original
        };
        self.corrected.x.resize(n, 0.0);
        let curvature = stepper.correct(&corrected, &mut self.corrected.x);

        let length = |to: &[f64], from: &[f64]| {
            (0..n)
                .map(|j| original.squared_scales[j] * (to[j] - from[j]).powi(2))
                .sum::<f64>()
                .sqrt()
        };
        if length(&self.corrected.x, &trial.x) > LONGEST_CORRECTION * length(&trial.x, original.x) {
            return 0.0;
        }
        self.corrected.h = model.penalty.unweighted.value(&self.corrected.x);
        self.corrected.residual.resize(trial.residual.len(), 0.0);
        let slope: f64 = (0..n).map(|j| self.slope[j] * (self.corrected.x[j] - trial.x[j])).sum();
        model.penalty.weight * (trial.h - self.corrected.h) - slope - 0.5 * curvature
    }
}
