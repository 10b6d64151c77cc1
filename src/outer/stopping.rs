//! The two stopping tests.

use super::point::Point;
use super::state::State;
use super::step::Step;
use crate::options::Test;
use crate::paper::{Cauchy, GaussNewton, Hessian};
use crate::solution::Status;
use crate::subsolver::{Stepper, Subproblem};

/// A stopping test, with what it last measured.
#[derive(Debug)]
pub(super) struct Stopping {
    test: Test,
    /// The measure of stationarity that is reported.
    pub measure: f64,
    /// The test passes if `distance` is at most `target`.
    distance: f64,
    target: f64,
    /// The paper's first √ξ₁.
    first: Option<f64>,
    /// For the paper's test on a method that does not compute ξ₁ itself.
    hessian: GaussNewton,
    cauchy: Cauchy,
}

impl Stopping {
    pub fn new(test: Test) -> Self {
        let (hessian, cauchy) = Default::default();
        Self {
            test,
            measure: f64::NAN,
            distance: f64::NAN,
            target: 0.0,
            first: None,
            hessian,
            cauchy,
        }
    }

    /// Measures the current point.
    pub fn update(&mut self, state: &State<'_>, stepper: &mut dyn Stepper) {
        match self.test {
            Test::UnitFree { tolerance } => {
                let stationarity = &state.stationarity;
                self.target = stationarity.target(tolerance);
                (self.distance, self.measure) = (stationarity.distance, stationarity.relative());
            }
            Test::Paper { absolute, relative } => {
                self.distance = self.first_order_decrease(state, stepper).sqrt();
                self.target = absolute + relative * *self.first.get_or_insert(self.distance);
                self.measure = self.distance;
            }
        }
    }

    /// Whether the point last measured passes.
    pub fn passes(&self) -> bool {
        self.distance <= self.target
    }

    /// The factor by which the next step should shrink the gradient to pass with a margin.
    pub fn enough(&self) -> f64 {
        (0.5 * self.target / self.distance).min(0.5)
    }

    /// The relative change of a parameter that counts as none.
    pub fn step_tolerance(&self) -> f64 {
        match self.test {
            Test::UnitFree { tolerance } => tolerance,
            Test::Paper { .. } => 0.0,
        }
    }

    /// Whether a `step` from `point` is within the tolerance. One that removes most of the
    /// objective matters however short it is.
    pub fn is_short(&self, step: &Step, point: &Point) -> bool {
        step.relative_change <= self.step_tolerance()
            && step.predicted() < 0.5 * (point.f + point.h.abs())
    }

    /// Whether the paper's test passes, and would with this decrease of the whole model for ξ₁.
    pub fn is_content_with(&self, predicted: f64) -> bool {
        matches!(self.test, Test::Paper { .. }) && self.passes() && predicted <= self.target.powi(2)
    }

    /// The status of a solve that can go no further.
    pub fn at_dead_end(&self, state: &State<'_>) -> Status {
        match self.test {
            _ if state.drift.has_run_off(state.stationarity.size) => Status::Stalled,
            Test::UnitFree { tolerance } if state.stationarity.is_near(tolerance) => {
                Status::Converged
            }
            Test::Paper { .. } if self.passes() => Status::Converged,
            _ => Status::Stalled,
        }
    }

    fn first_order_decrease(&mut self, state: &State<'_>, stepper: &mut dyn Stepper) -> f64 {
        let subproblem = state.subproblem(0.0);
        stepper.first_order_decrease(&subproblem).unwrap_or_else(|| {
            // Leaving out the damping and the trust region can only make ξ₁ larger.
            let undamped = Subproblem { sigma: 0.0, bounds: state.bounds, ..subproblem };
            let nu = self.hessian.step_length(&undamped);
            self.cauchy.step(&undamped, undamped.x, undamped.gradient, nu)
        })
    }
}
