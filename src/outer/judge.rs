//! Judging a step by the objective that it reaches.

use proxlm_operators::Result;

use super::correction::Correction;
use super::point::{Point, survives};
use super::state::State;
use super::step::Step;
use super::stopping::Stopping;
use crate::paper::SUCCESSFUL;
use crate::subsolver::{ROUNDING, Stepper};

/// The relative rounding error of the terms that make up F.
const NOISE: f64 = 1e-14;

/// How many doubts about blind steps make x count as sharp. A step that leaves x no closer to
/// stationary raises one, and a step that the model got wrong raises three.
const PATIENCE: usize = 12;

/// What a step turned out to be.
#[derive(Clone, Copy, Debug)]
pub(super) enum Verdict {
    /// It lowers the objective, by this share of what the model predicts.
    Accepted(f64),
    /// Its effect on the objective is lost in rounding, but it may still sharpen x. Values of f
    /// pin x down to only half its digits; such steps win the rest.
    Blind,
    /// It does not lower the objective enough, or F has no finite value there.
    Rejected,
    /// It is too short to matter.
    Negligible,
}

#[derive(Debug, Default)]
pub(super) struct Judge {
    correction: Correction,
    doubts: usize,
    /// The least distance from stationarity that a blind step started from.
    closest: Option<f64>,
}

impl Judge {
    /// Evaluates the `trial` point, which a correction may move, and compares its objective with
    /// the model's.
    pub fn verdict(
        &mut self,
        state: &State<'_>,
        stopping: &Stopping,
        stepper: &mut dyn Stepper,
        step: &Step,
        trial: &mut Point,
    ) -> Result<Verdict> {
        let State { point, penalty, stationarity, meter, .. } = state;
        let is_near =
            !state.options.follows_paper() && stationarity.is_near(stopping.step_tolerance());
        let is_over = is_near && (self.is_spent() || stopping.is_short(step, point));
        let predicted = step.predicted();
        if is_over
            || step.is_void()
            || state.policy.has_collapsed()
            || stopping.is_content_with(predicted)
        {
            return Ok(Verdict::Negligible);
        }
        if !predicted.is_finite() || !survives(state.evaluate(trial))? {
            return Ok(Verdict::Rejected);
        }

        // Only what the step changed can carry a rounding error into the decrease.
        let (decrease, changed_f) = point.decrease_to(trial, meter.rows);
        let changed_h = if step.relief == 0.0 { 0.0 } else { penalty.weight * point.h.abs() };
        let rounding = NOISE * changed_f * (changed_f + stationarity.size) + ROUNDING * changed_h;
        let actual = decrease + step.relief;

        Ok(if predicted > rounding && rounding > 0.0 {
            let ratio =
                self.correction.improve(state, stepper, trial, actual, predicted)? / predicted;
            if ratio >= SUCCESSFUL { Verdict::Accepted(ratio) } else { Verdict::Rejected }
        } else if actual > rounding {
            Verdict::Accepted(1.0)
        } else if actual < -rounding && (is_near || predicted > rounding) {
            Verdict::Rejected
        } else if is_near && changed_f > 0.0 {
            Verdict::Blind
        } else {
            Verdict::Negligible
        })
    }

    /// The ratio of a blind `step`, which led from `last` to the current point.
    pub fn review(&mut self, state: &State<'_>, step: &Step, last: &[f64]) -> f64 {
        let terms = state.point.x.iter().zip(last).zip(&state.linearization.gradient);
        let far_slope = terms.map(|((new, old), g)| g * (new - old)).sum();
        let ratio = step.ratio_by_slope(far_slope, state.policy.sigma);
        if ratio < 0.25 {
            // If F changed by no more than its own rounding, no shorter step will do better.
            let is_rounding =
                step.curvature.sqrt() <= 16.0 * f64::EPSILON * state.stationarity.size;
            self.doubts += if is_rounding { PATIENCE } else { 3 };
        }
        match (self.closest, state.stationarity.local_distance) {
            (Some(closest), distance) if distance >= closest => self.doubts += 1,
            (_, distance) => self.closest = Some(distance),
        }
        ratio
    }

    /// Whether blind steps have stopped gaining.
    pub fn is_spent(&self) -> bool {
        self.doubts >= PATIENCE
    }

    /// Starts on a new objective.
    pub fn reset(&mut self) {
        (self.doubts, self.closest) = (0, None);
    }
}
