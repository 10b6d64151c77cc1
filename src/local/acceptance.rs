//! Judging a step by the objective that it reaches.
//!
//! Near a minimum the objective is quadratic in the error of x, so its values fix only half the
//! digits of x. Steps whose effect on it is lost in rounding are therefore taken on trust, and
//! judged afterwards by the gradient at their end.

use proxlm_operators::Result;

use super::convergence::ConvergenceTest;
use super::correction::Correction;
use super::model::Model;
use super::point::{Point, survives};
use super::recipe::Recipe;
use super::stationarity::RESIDUAL_ROUNDING;
use super::step::Step;
use super::step_control::POOR_RATIO;
use crate::paper::SUCCESSFUL;
use crate::subsolver::{ROUNDING, Stepper};

/// The relative error allowed for in the terms that make up F: about fifty roundings.
const EVALUATION_ERROR: f64 = 1e-14;

/// Steps below rounding go on until they have failed this often. A step fails once if it leaves x
/// no closer to stationary than it has been.
const MAX_FAILURES: usize = 12;

/// A step that the model predicted poorly counts as this many failures more. The damping rises
/// after each, so that four of them cover a wide range of step lengths.
const FAILURES_PER_POOR_STEP: usize = 3;

/// What a step turned out to be.
#[derive(Clone, Copy, Debug)]
pub(super) enum Verdict {
    /// It lowers the objective, by this share of what the model predicts.
    Successful(f64),
    /// Its effect on the objective is lost in rounding, but it may still make x more accurate.
    BelowRounding,
    /// It does not lower the objective enough, or F has no finite value there.
    Unsuccessful,
    /// It is too short to matter.
    Negligible,
}

pub(super) struct Acceptance<'w> {
    correction: &'w mut Correction,
    refines_below_rounding: bool,
    /// Failures of steps below rounding.
    failures: usize,
    /// The least distance from stationarity that such a step has started from.
    least_distance: Option<f64>,
}

impl<'w> Acceptance<'w> {
    pub fn new(recipe: &Recipe<'_>, correction: &'w mut Correction) -> Self {
        let refines_below_rounding = recipe.refines_below_rounding;
        Self { correction, refines_below_rounding, failures: 0, least_distance: None }
    }

    /// Evaluates the `trial` point, which a correction may move, and compares its objective with
    /// the model's.
    pub fn judge(
        &mut self,
        model: &Model<'_, '_>,
        test: &dyn ConvergenceTest,
        stepper: &mut dyn Stepper,
        step: &Step,
        trial: &mut Point,
    ) -> Result<Verdict> {
        let is_refining = self.refines_below_rounding && test.is_near_stationary(model);
        if self.is_negligible(model, test, step, is_refining) {
            return Ok(Verdict::Negligible);
        }
        let predicted = step.predicted_decrease();
        if !predicted.is_finite() || !survives(model.objective.evaluate(trial))? {
            return Ok(Verdict::Unsuccessful);
        }
        let decrease = Decrease::between(model, step, trial);
        if predicted > decrease.error && decrease.error > 0.0 {
            let actual =
                self.correction.improve(model, stepper, trial, decrease.actual, predicted)?;
            let ratio = actual / predicted;
            let is_successful = ratio >= SUCCESSFUL;
            return Ok(if is_successful {
                Verdict::Successful(ratio)
            } else {
                Verdict::Unsuccessful
            });
        }
        Ok(decrease.verdict_without_ratio(predicted, is_refining))
    }

    /// Whether `step` is not worth an evaluation of F.
    fn is_negligible(
        &self,
        model: &Model<'_, '_>,
        test: &dyn ConvergenceTest,
        step: &Step,
        is_refining: bool,
    ) -> bool {
        step.is_within_rounding_of_x()
            || model.control.has_collapsed()
            || test.is_met_by(step)
            || is_refining && (self.has_reached_rounding_floor() || test.tolerates(step, model))
    }

    /// The ratio of actual to predicted decrease of a `step` below rounding, which led from `last`
    /// to the current point. Counts its failures.
    pub fn judge_by_gradient(&mut self, model: &Model<'_, '_>, step: &Step, last: &[f64]) -> f64 {
        let terms = model.point.x.iter().zip(last).zip(&model.linearization.gradient);
        let final_slope = terms.map(|((new, old), g)| g * (new - old)).sum();
        let ratio = step.ratio_by_slope(final_slope, model.control.damping());
        if ratio < POOR_RATIO {
            // If F changed by no more than its own rounding, no shorter step will do better.
            let is_hopeless = step.curvature.sqrt() <= RESIDUAL_ROUNDING * model.stationarity.size;
            self.failures += if is_hopeless { MAX_FAILURES } else { FAILURES_PER_POOR_STEP };
        }
        match (self.least_distance, model.stationarity.local_distance) {
            (Some(least), distance) if distance >= least => self.failures += 1,
            (_, distance) => self.least_distance = Some(distance),
        }
        ratio
    }

    /// Whether steps below rounding have stopped gaining.
    pub fn has_reached_rounding_floor(&self) -> bool {
        self.failures >= MAX_FAILURES
    }

    /// Starts on a new objective.
    pub fn reset(&mut self) {
        (self.failures, self.least_distance) = (0, None);
    }
}

/// The decrease of the objective over a step, as evaluated.
struct Decrease {
    actual: f64,
    /// A bound on its rounding error.
    error: f64,
    has_changed_residual: bool,
}

impl Decrease {
    fn between(model: &Model<'_, '_>, step: &Step, trial: &Point) -> Self {
        let Model { point, penalty, stationarity, objective, .. } = model;
        // Only what the step changed can carry a rounding error into the decrease.
        let (of_f, changed_rows) = point.decrease_to(trial, objective.meter.rows);
        let changed_h = if step.h_decrease == 0.0 { 0.0 } else { penalty.weight * point.h.abs() };
        Self {
            actual: of_f + step.h_decrease,
            error: EVALUATION_ERROR * changed_rows * (changed_rows + stationarity.size)
                + ROUNDING * changed_h,
            has_changed_residual: changed_rows > 0.0,
        }
    }

    /// The verdict when rounding hides the `predicted` decrease, or the step changed nothing.
    fn verdict_without_ratio(&self, predicted: f64, is_refining: bool) -> Verdict {
        if self.actual > self.error {
            Verdict::Successful(1.0)
        } else if self.actual < -self.error && (is_refining || predicted > self.error) {
            Verdict::Unsuccessful
        } else if is_refining && self.has_changed_residual {
            Verdict::BelowRounding
        } else {
            Verdict::Negligible
        }
    }
}
