//! Steps whose effect on the objective is lost in rounding, and when to stop taking them.
//!
//! Near a minimum the objective is quadratic in the error of x, so its values fix only half the
//! digits of x. Further steps are taken on trust, and judged by the gradient at their end. They stop
//! when exact steps keep failing and the Gauss-Newton step has failed too. Neither alone is enough:
//! damped steps hardly move along small singular values of J, and with a large residual the
//! Gauss-Newton step may overshoot where damped ones converge.

use super::model::Model;
use super::stationarity::RESIDUAL_ROUNDING;
use super::step::Step;
use super::step_control::POOR_RATIO;
use crate::subsolver::Exactness;

/// Steps go on until they have failed this often. A step fails once if it leaves x no closer to
/// stationary than it has been.
const MAX_FAILURES: usize = 12;

/// A step that the model predicted poorly counts as this many failures more. The damping rises
/// after each, so that four of them cover a wide range of step lengths.
const FAILURES_PER_POOR_STEP: usize = 3;

/// A step whose ‖Js‖² is below this share of earlier ones shows real progress.
const CLEAR_PROGRESS: f64 = 0.25;

/// After this many steps that could not be solved for exactly, more would only take longer.
const MAX_UNATTAINABLE: usize = 3;

/// The record of a descent since its last step that clearly lowered the objective.
#[derive(Debug)]
pub(super) struct Refinement {
    failures: usize,
    unattainable: usize,
    has_gauss_newton_failed: bool,
    /// Whether inexact steps have failed so often that only exact ones are worth taking.
    pub needs_exact_steps: bool,
    /// The least distance from stationarity, and the least ‖Js‖² of a Gauss-Newton step.
    least_distance: f64,
    least_curvature: f64,
    /// ‖Js‖² of the last step.
    last_curvature: f64,
}

impl Refinement {
    pub fn new() -> Self {
        Self {
            failures: 0,
            unattainable: 0,
            has_gauss_newton_failed: false,
            needs_exact_steps: false,
            least_distance: f64::INFINITY,
            least_curvature: f64::INFINITY,
            last_curvature: f64::INFINITY,
        }
    }

    /// Whether the Gauss-Newton step could still tell something new.
    pub fn may_try_gauss_newton(&self) -> bool {
        !self.has_gauss_newton_failed
    }

    /// Whether the steps so far have stopped gaining.
    pub fn is_stuck(&self) -> bool {
        self.failures >= MAX_FAILURES
    }

    /// Whether x is as accurate as rounding allows.
    pub fn is_over(&self) -> bool {
        self.is_stuck() && self.has_gauss_newton_failed
    }

    /// Whether the subsolver keeps failing to find exact steps.
    pub fn is_beyond_subsolver(&self) -> bool {
        self.unattainable >= MAX_UNATTAINABLE
    }

    pub fn record_rejection(&mut self, step: &Step) {
        self.has_gauss_newton_failed |= step.is_gauss_newton();
        self.unattainable += usize::from(step.exactness == Exactness::Unattainable);
    }

    /// Records a `step` that led from `last` to the current point, and returns its ratio of actual
    /// to predicted decrease. `is_direct` says whether more steps would cost no products.
    pub fn record(
        &mut self,
        model: &Model<'_, '_>,
        step: &Step,
        last: &[f64],
        is_direct: bool,
    ) -> f64 {
        let terms = model.point.x.iter().zip(last).zip(&model.linearization.gradient);
        let final_slope = terms.map(|((new, old), g)| g * (new - old)).sum();
        let ratio = step.ratio_by_slope(final_slope, model.control.damping());
        let is_poor = ratio < POOR_RATIO;
        // If F changed by no more than its own rounding, no shorter step will do better.
        // Nor will it if the errors of a differenced J could account for the whole step.
        let (at, error) = (model.stationarity, model.objective.meter.jacobian_error());
        let is_rounding =
            step.curvature.sqrt() <= RESIDUAL_ROUNDING * at.size + error * at.residual_norm;

        self.unattainable += usize::from(step.exactness == Exactness::Unattainable);
        let distance = model.stationarity.local_distance;
        self.failures += usize::from(distance >= self.least_distance);
        self.least_distance = self.least_distance.min(distance);
        // Steps within the rounding of F go on only while they shrink fast. They may then be
        // improving a parameter whose term is tiny.
        let is_shrinking = step.curvature < CLEAR_PROGRESS * self.last_curvature;
        self.last_curvature = step.curvature;
        let is_noise = is_rounding && (is_poor || !is_shrinking);
        if is_noise {
            self.failures += MAX_FAILURES;
        } else if is_poor {
            self.failures += FAILURES_PER_POOR_STEP;
        }
        if step.is_gauss_newton() {
            self.record_gauss_newton(
                step,
                is_poor || is_noise || (is_rounding && !is_direct),
                is_rounding,
            );
        } else if self.is_stuck() && step.exactness != Exactness::Exact && !self.needs_exact_steps {
            (self.failures, self.needs_exact_steps) = (0, true);
        }
        ratio
    }

    fn record_gauss_newton(&mut self, step: &Step, is_useless: bool, is_rounding: bool) {
        self.has_gauss_newton_failed = is_useless || step.curvature >= self.least_curvature;
        if self.has_gauss_newton_failed && is_rounding {
            self.failures = MAX_FAILURES;
        } else if !is_useless && step.curvature < CLEAR_PROGRESS * self.least_curvature {
            self.failures = 0;
        }
        self.least_curvature = self.least_curvature.min(step.curvature);
    }
}
