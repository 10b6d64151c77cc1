//! The two stopping tests.

use super::model::Model;
use super::step::Step;
use crate::options::Test;
use crate::paper::{Cauchy, GaussNewton, Hessian};
use crate::subsolver::{Stepper, Subproblem};

/// A step aims at this share of the target, so that it passes despite the model's error.
const AIM: f64 = 0.5;

/// A step that removes this share of the objective matters, however short it is.
const MOST_OF_THE_OBJECTIVE: f64 = 0.5;

/// A test on a distance from stationarity, which remembers the point that it measured last.
pub(super) trait ConvergenceTest {
    /// Measures the current point.
    fn measure(&mut self, model: &Model<'_, '_>, stepper: &mut dyn Stepper);

    /// The distance, and the largest that passes.
    fn distance_and_target(&self) -> (f64, f64);

    /// The measure of stationarity that the user sees.
    fn reported(&self) -> f64;

    /// Whether x is as stationary as values of the objective can show.
    fn is_near_stationary(&self, model: &Model<'_, '_>) -> bool;

    /// Whether `step`, from a point that is near stationary, is within the tolerance.
    fn tolerates(&self, _step: &Step, _model: &Model<'_, '_>) -> bool {
        false
    }

    /// Whether the decrease that `step` promises passes the test by itself.
    fn is_met_by(&self, _step: &Step) -> bool {
        false
    }

    /// Whether a point from which no step leads on has converged.
    fn accepts_last_point(&self, model: &Model<'_, '_>) -> bool;

    fn passes(&self) -> bool {
        let (distance, target) = self.distance_and_target();
        distance <= target
    }

    /// The factor by which the next step should shrink the distance.
    fn sufficient_reduction(&self) -> f64 {
        let (distance, target) = self.distance_and_target();
        (AIM * target / distance).min(AIM)
    }
}

pub(super) fn test(settings: Test) -> Box<dyn ConvergenceTest> {
    match settings {
        Test::UnitFree { tolerance } => Box::new(UnitFree { tolerance, ..UnitFree::default() }),
        Test::Paper { absolute, relative } => {
            Box::new(Paper { absolute, relative, ..Paper::default() })
        }
    }
}

/// The default test: see [`Options::tolerance`](crate::Options::tolerance).
#[derive(Default)]
struct UnitFree {
    tolerance: f64,
    distance: f64,
    target: f64,
    reported: f64,
}

impl ConvergenceTest for UnitFree {
    fn measure(&mut self, model: &Model<'_, '_>, _: &mut dyn Stepper) {
        self.distance = model.stationarity.distance;
        self.target = model.stationarity.target(self.tolerance);
        self.reported = model.stationarity.relative();
    }

    fn distance_and_target(&self) -> (f64, f64) {
        (self.distance, self.target)
    }

    fn reported(&self) -> f64 {
        self.reported
    }

    fn is_near_stationary(&self, model: &Model<'_, '_>) -> bool {
        model.stationarity.is_near(self.tolerance)
    }

    fn tolerates(&self, step: &Step, model: &Model<'_, '_>) -> bool {
        let objective = model.point.f + model.point.h.abs();
        step.relative_change <= self.tolerance
            && step.predicted_decrease() < MOST_OF_THE_OBJECTIVE * objective
    }

    fn accepts_last_point(&self, model: &Model<'_, '_>) -> bool {
        self.is_near_stationary(model)
    }
}

/// The paper's test: √ξ₁ ≤ `absolute` + `relative`·√(first ξ₁).
#[derive(Default)]
struct Paper {
    absolute: f64,
    relative: f64,
    /// √ξ₁ at the point measured last, and at the first.
    distance: f64,
    first: Option<f64>,
    /// For a method that does not compute ξ₁ itself.
    hessian: GaussNewton,
    cauchy: Cauchy,
}

impl ConvergenceTest for Paper {
    fn measure(&mut self, model: &Model<'_, '_>, stepper: &mut dyn Stepper) {
        let subproblem = model.subproblem(0.0);
        let decrease = stepper.first_order_decrease(&subproblem).unwrap_or_else(|| {
            // Leaving out the damping and the trust region can only make ξ₁ larger.
            let undamped = Subproblem { sigma: 0.0, bounds: model.objective.bounds, ..subproblem };
            let nu = self.hessian.step_length(&undamped);
            self.cauchy.step(&undamped, undamped.x, undamped.gradient, nu)
        });
        self.distance = decrease.sqrt();
        self.first.get_or_insert(self.distance);
    }

    fn distance_and_target(&self) -> (f64, f64) {
        (self.distance, self.absolute + self.relative * self.first.unwrap_or(0.0))
    }

    fn reported(&self) -> f64 {
        self.distance
    }

    fn is_near_stationary(&self, model: &Model<'_, '_>) -> bool {
        model.stationarity.is_near(0.0)
    }

    fn is_met_by(&self, step: &Step) -> bool {
        self.passes() && step.predicted_decrease() <= self.distance_and_target().1.powi(2)
    }

    fn accepts_last_point(&self, _: &Model<'_, '_>) -> bool {
        self.passes()
    }
}
