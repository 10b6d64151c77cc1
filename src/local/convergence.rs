//! The stopping tests.

use super::model::Model;
use super::stationarity::{RESIDUAL_ROUNDING, Stationarity};
use super::step::Step;
use crate::paper::{Cauchy, GaussNewton, Hessian};
use crate::subsolver::{ROUNDING, Stepper, Subproblem};

/// A step aims at this share of the target, so that it passes despite the model's error.
const AIM: f64 = 0.5;

/// The gradient is small once π is this many tolerances of min(‖F‖, ‖Cx‖).
const SMALL_GRADIENT: f64 = 10.0;

/// When F tends to zero, a first-order method stops once π is this many tolerances of ‖Cx‖.
const SMALL_GRADIENT_OF_SIZE: f64 = 1e-3;

/// A step within the tolerance changes F by no more than this many tolerances of ‖F‖. By default
/// that leaves the objective right to 14 digits, however large an offset x has.
const SMALL_CHANGE: f64 = 1e3;

/// A step that removes this share of the objective matters, whatever the tolerance.
const MOST_OF_THE_OBJECTIVE: f64 = 0.5;

/// Which test a descent stops by.
#[derive(Clone, Copy, Debug)]
pub(super) enum Rule {
    /// The Gauss-Newton step is within the tolerance.
    Step { tolerance: f64 },
    /// The gradient is small. That proves little, so a driver goes on by the rule above.
    Gradient { tolerance: f64 },
    /// The paper's.
    Paper { absolute: f64, relative: f64 },
}

/// A stopping test. Each has a distance from stationarity and a target for it, and remembers the
/// point that it measured last.
pub(super) trait ConvergenceTest {
    /// Begins a descent.
    fn start(&mut self) {}

    /// Measures the current point.
    fn measure(&mut self, model: &Model<'_, '_>, stepper: &mut dyn Stepper);

    /// The distance, and the largest that passes.
    fn distance_and_target(&self) -> (f64, f64);

    /// The measure of stationarity that the user sees.
    fn reported(&self) -> f64;

    /// Whether the current point has converged, with no need of a further step.
    fn is_conclusive(&self, model: &Model<'_, '_>, stepper: &dyn Stepper) -> bool;

    /// Whether a negligible step counts only if it was solved for exactly.
    fn needs_exact_steps(&self) -> bool {
        false
    }

    /// Learns from a `step` that was too long to pass.
    fn learn_from(&mut self, _step: &Step, _model: &Model<'_, '_>) {}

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
    fn accepts_last_point(&self, model: &Model<'_, '_>) -> bool {
        self.is_near_stationary(model)
    }

    /// Whether the distance is within its target.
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

pub(super) fn test(rule: Rule) -> Box<dyn ConvergenceTest> {
    match rule {
        Rule::Step { tolerance } => Box::new(StepTest { tolerance, ..StepTest::default() }),
        Rule::Gradient { tolerance } => {
            Box::new(GradientTest { tolerance, at: Default::default() })
        }
        Rule::Paper { absolute, relative } => {
            Box::new(Paper { absolute, relative, ..Paper::default() })
        }
    }
}

/// The default test: see [`Options::tolerance`](crate::Options::tolerance). Its target for π only
/// says when the Gauss-Newton step is worth computing.
#[derive(Default)]
struct StepTest {
    tolerance: f64,
    at: Stationarity,
    /// The π at which the last step would have passed if steps were in proportion to π, and the same
    /// for the last Gauss-Newton step.
    expected: [Option<f64>; 2],
}

impl StepTest {
    /// The factor by which `step` exceeds the tolerance.
    fn excess(&self, step: &Step, model: &Model<'_, '_>) -> f64 {
        let (f, h) = (model.point.f, model.point.h.abs());
        let gain = (0.5 * step.curvature).max(step.predicted_decrease() - ROUNDING * h);
        let allowed = (SMALL_CHANGE * self.tolerance).powi(2).min(MOST_OF_THE_OBJECTIVE) * (f + h);
        (step.significant_change / self.tolerance).max((gain / allowed).sqrt())
    }
}

impl ConvergenceTest for StepTest {
    fn start(&mut self) {
        self.expected = [None; 2];
    }

    fn measure(&mut self, model: &Model<'_, '_>, _: &mut dyn Stepper) {
        self.at = model.stationarity;
    }

    fn distance_and_target(&self) -> (f64, f64) {
        let Stationarity { distance, residual_norm, size, .. } = self.at;
        let usual = SMALL_GRADIENT * self.tolerance * residual_norm.min(size);
        let target = self.expected.iter().flatten().fold(usual, |least, at| least.min(AIM * at));
        // No target lies below the rounding errors of π. They are smaller than those of F, so that
        // reaching it with a well-conditioned J leaves F zero to rounding.
        (distance, target.max(RESIDUAL_ROUNDING * (residual_norm.min(size) + AIM * size)))
    }

    fn reported(&self) -> f64 {
        self.at.relative()
    }

    /// With no h, nothing is lower than a zero residual. If steps cost no products, they go on even
    /// so, as they may still improve a parameter whose term is tiny.
    fn is_conclusive(&self, model: &Model<'_, '_>, stepper: &dyn Stepper) -> bool {
        let is_zero = self.at.residual_norm <= RESIDUAL_ROUNDING * self.at.size;
        is_zero && model.objective.regularizer.is_zero() && !stepper.is_direct()
    }

    fn needs_exact_steps(&self) -> bool {
        true
    }

    fn learn_from(&mut self, step: &Step, model: &Model<'_, '_>) {
        self.expected[usize::from(step.is_gauss_newton())] =
            Some(self.at.distance / self.excess(step, model));
    }

    fn is_near_stationary(&self, model: &Model<'_, '_>) -> bool {
        model.stationarity.is_near(self.tolerance)
    }

    fn tolerates(&self, step: &Step, model: &Model<'_, '_>) -> bool {
        self.excess(step, model) <= 1.0
    }
}

/// The test for a method that cannot solve for the Gauss-Newton step.
struct GradientTest {
    tolerance: f64,
    at: Stationarity,
}

impl ConvergenceTest for GradientTest {
    fn measure(&mut self, model: &Model<'_, '_>, _: &mut dyn Stepper) {
        self.at = model.stationarity;
    }

    fn distance_and_target(&self) -> (f64, f64) {
        let Stationarity { distance, residual_norm, size, .. } = self.at;
        let scale = SMALL_GRADIENT * residual_norm.min(size) + SMALL_GRADIENT_OF_SIZE * size;
        (distance, self.tolerance * scale)
    }

    fn reported(&self) -> f64 {
        self.at.relative()
    }

    fn is_conclusive(&self, _: &Model<'_, '_>, _: &dyn Stepper) -> bool {
        self.passes()
    }

    fn is_near_stationary(&self, model: &Model<'_, '_>) -> bool {
        model.stationarity.is_near(self.tolerance)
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

    /// With J formed the next step costs nothing, and [its decrease](Self::is_met_by) is tested too.
    fn is_conclusive(&self, _: &Model<'_, '_>, stepper: &dyn Stepper) -> bool {
        self.passes() && !stepper.is_direct()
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
