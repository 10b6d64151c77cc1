//! Judging a step by the objective that it reaches.

use proxlm_operators::Result;

use super::correction::Correction;
use super::model::Model;
use super::point::{Point, survives};
use super::step::Step;
use crate::paper::SUCCESSFUL;
use crate::subsolver::{ROUNDING, Stepper};

/// The relative error allowed for in the terms that make up F: about fifty roundings.
pub(super) const EVALUATION_ERROR: f64 = 1e-14;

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

/// Evaluates the `trial` point, which a `correction` may move, and compares its objective with the
/// model's. If the descent `is_refining`, it takes steps that are below rounding.
pub(super) fn judge(
    model: &Model<'_, '_>,
    stepper: &mut dyn Stepper,
    correction: &mut Correction,
    step: &Step,
    trial: &mut Point,
    is_refining: bool,
) -> Result<Verdict> {
    let predicted = step.predicted_decrease();
    if !predicted.is_finite() || !survives(model.objective.evaluate(trial))? {
        return Ok(Verdict::Unsuccessful);
    }
    let decrease = Decrease::between(model, step, trial);
    if predicted > decrease.error && decrease.error > 0.0 {
        let ratio =
            correction.improve(model, stepper, trial, decrease.actual, predicted)? / predicted;
        return Ok(if ratio >= SUCCESSFUL {
            Verdict::Successful(ratio)
        } else {
            Verdict::Unsuccessful
        });
    }
    Ok(decrease.verdict_without_ratio(predicted, is_refining))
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
            error: EVALUATION_ERROR.max(stationarity.noise)
                * changed_rows
                * (changed_rows + stationarity.size)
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
