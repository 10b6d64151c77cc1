//! The second-order correction, which bends a step along a curved valley.

use proxlm_operators::Result;

use super::point::{Point, survives};
use super::state::State;
use crate::subsolver::{Stepper, Subproblem};
use crate::triangle::Triangle;

/// The most corrections to one step. Each costs an evaluation of F.
const MAX_BENDS: usize = 3;

/// Solves the subproblem again with the error that a trial revealed, F(x + s) − F − Js, added to F
/// (Fletcher, 1982). For a short step that is geodesic acceleration (Transtrum and Sethna, 2012)
/// with no second derivatives. It needs no new J.
#[derive(Debug, Default)]
pub(super) struct Correction {
    bent: Point,
    /// JᵀF(x + s), and the same with the damping's pull back to x.
    slope: Vec<f64>,
    gradient: Vec<f64>,
    triangle: Triangle,
}

impl Correction {
    /// Bends a `trial` whose `actual` decrease falls short of the `predicted` one, for as long as
    /// that helps, and returns its decrease then.
    pub fn improve(
        &mut self,
        state: &State<'_>,
        stepper: &mut dyn Stepper,
        trial: &mut Point,
        mut actual: f64,
        predicted: f64,
    ) -> Result<f64> {
        for _ in 0..MAX_BENDS {
            if actual >= 0.75 * predicted || !stepper.can_correct(&state.subproblem(0.0)) {
                break;
            }
            let is_promising = self.propose(state, stepper, trial) >= 0.3 * (predicted - actual);
            if !is_promising || !survives(state.evaluate(&mut self.bent))? {
                break;
            }
            let relief = state.penalty.weight * (trial.h - self.bent.h);
            let gain = trial.decrease_to(&self.bent, state.meter.rows).0 + relief;
            if gain <= 0.0 {
                break;
            }
            actual += gain;
            std::mem::swap(trial, &mut self.bent);
        }
        Ok(actual)
    }

    /// Sets x and h of the bent point. Returns how much lower than at `trial` the objective should
    /// be there, or 0 if the bend is too sharp to trust.
    fn propose(&mut self, state: &State<'_>, stepper: &mut dyn Stepper, trial: &Point) -> f64 {
        let (model, n) = (state.subproblem(0.0), trial.x.len());
        self.slope.resize(n, 0.0);
        state.linearization.apply_transpose(&trial.residual, &mut self.slope);
        self.gradient.clear();
        self.gradient
            .extend((0..n).map(|j| self.slope[j] + model.damping(j) * (trial.x[j] - model.x[j])));
        if let Some(factor) = model.triangle {
            self.triangle.copy_from(factor);
            self.triangle.set_gradient(&self.gradient);
        }
        // The corrected model, written around the trial point.
        let triangle = model.triangle.and(Some(&self.triangle));
        let corrected = Subproblem {
            x: &trial.x,
            residual: &trial.residual,
            gradient: &self.gradient,
            triangle,
            ..model
        };
        self.bent.x.resize(n, 0.0);
        let curvature = stepper.correct(&corrected, &mut self.bent.x);

        let length = |to: &[f64], from: &[f64]| {
            (0..n).map(|j| model.scale[j] * (to[j] - from[j]).powi(2)).sum::<f64>().sqrt()
        };
        if length(&self.bent.x, &trial.x) > 0.5 * length(&trial.x, model.x) {
            return 0.0;
        }
        self.bent.h = state.penalty.unweighted.value(&self.bent.x);
        self.bent.residual.resize(trial.residual.len(), 0.0);
        let slope: f64 = (0..n).map(|j| self.slope[j] * (self.bent.x[j] - trial.x[j])).sum();
        state.penalty.weight * (trial.h - self.bent.h) - slope - 0.5 * curvature
    }
}
