//! The outer loop.

use std::ops::ControlFlow;

use proxlm_operators::Result;
use proxlm_operators::regularizer::{Bounds, Regularizer};
use proxlm_operators::residual::Residual;

use super::continuation::Continuation;
use super::correction::Correction;
use super::point::Point;
use super::state::State;
use super::step::Step;
use super::stopping::Stopping;
use crate::count::Meter;
use crate::options::{Method, Options, SubsolverKind};
use crate::paper::{GaussNewton, Lsr1, ProximalGradient, QuadraticModel, SUCCESSFUL};
use crate::rows::rejects_point;
use crate::solution::{Progress, Solution, Status, Warning};
use crate::subsolver::{Dense, Guarded, MatrixFree, ROUNDING, Stepper};

/// How many steps below the rounding of f may fail before the solve ends.
const BLIND_FAILURES: usize = 4;

type Observer<'a> = &'a mut dyn FnMut(&Progress<'_>) -> ControlFlow<()>;

/// What a step turned out to be.
#[derive(Clone, Copy, Debug)]
enum Verdict {
    /// It lowers the objective, by this share of what the model predicts.
    Accepted(f64),
    /// Its effect on the objective is lost in rounding, but it may still sharpen x.
    Blind,
    /// It does not lower the objective enough, or F is not finite there.
    Rejected,
    /// It is too short to matter.
    Negligible,
}

/// One solve.
pub(crate) struct Solver<'a> {
    state: State<'a>,
    trial: Point,
    stepper: Box<dyn Stepper>,
    stopping: Stopping,
    continuation: Continuation,
    correction: Correction,
    iterations: usize,
    blind_failures: usize,
    warnings: Vec<Warning>,
}

impl<'a> Solver<'a> {
    pub fn new(
        residual: &'a dyn Residual,
        regularizer: &'a dyn Regularizer,
        bounds: Bounds<'a>,
        options: &'a Options,
        meter: &'a Meter<'a>,
        start: &[f64],
    ) -> Result<Self> {
        let state = State::new(residual, regularizer, bounds, options, meter, start)?;
        let mut solver = Self {
            trial: Point::new(start, residual.rows()),
            stepper: stepper(options, state.linearization.is_dense, start.len())?,
            stopping: Stopping::new(options.test),
            continuation: Continuation::default(),
            correction: Correction::default(),
            iterations: 0,
            blind_failures: 0,
            warnings: (state.point.x != start).then_some(Warning::StartMoved).into_iter().collect(),
            state,
        };
        if options.continuation
            && !options.follows_paper()
            && !regularizer.is_convex()
            && !regularizer.is_zero()
        {
            // A relative test takes its reference at the start, under the whole of h.
            solver.has_converged();
            solver.continuation.note(&solver.state.point);
            solver.state.penalty.weight = Continuation::first_weight();
            solver.state.settle(false);
        }
        Ok(solver)
    }

    /// Runs to the end.
    pub fn run(mut self, observer: Observer<'_>) -> Result<Solution> {
        let mut status = self.descend(observer)?;
        if let Some(better) = self.continuation.better_than(&self.state.point) {
            // Continuation led to a worse minimum than a point that it passed: go on from there.
            self.restart_at(better)?;
            if matches!(status, Status::Converged | Status::Stalled) {
                status = self.descend(observer)?;
            }
        }
        Ok(self.into_solution(status))
    }

    fn descend(&mut self, observer: Observer<'_>) -> Result<Status> {
        loop {
            if let Some(status) = self.reason_to_stop(observer) {
                return Ok(status);
            }
            let (step, verdict) = loop {
                let step = self.propose();
                match self.judge(&step)? {
                    Verdict::Negligible if self.loosen() => {}
                    verdict => break (step, verdict),
                }
            };
            match verdict {
                Verdict::Accepted(ratio) => self.take(&step, Some(ratio))?,
                Verdict::Blind => self.take(&step, None)?,
                Verdict::Rejected => self.state.policy.after_rejection(&step),
                Verdict::Negligible => return Ok(self.stopping.at_dead_end(&self.state)),
            }
            self.iterations += 1;
        }
    }

    /// Tests the current point, shows it to the observer, and checks the limits.
    fn reason_to_stop(&mut self, observer: Observer<'_>) -> Option<Status> {
        let has_converged = self.has_converged();
        let State { point: Point { x, f, h, .. }, meter, options, .. } = &self.state;
        let (iteration, stationarity, counts) =
            (self.iterations, self.stopping.measure, meter.counts());
        let progress =
            Progress { iteration, x, f: *f, h: *h, objective: f + h, stationarity, counts };
        let is_stopped = meter.rows.any(observer(&progress).is_break());
        if has_converged {
            Some(Status::Converged)
        } else if is_stopped {
            Some(Status::Stopped)
        } else if self.iterations >= options.max_iterations {
            Some(Status::IterationLimit)
        } else {
            meter.exhausted()
        }
    }

    fn has_converged(&mut self) -> bool {
        self.state.place_region();
        self.stopping.passes(&self.state, &mut *self.stepper)
            && self.state.penalty.weight == 1.0
            && !self.state.linearization.is_dense
    }

    /// Sets the trial point by solving the subproblem.
    fn propose(&mut self) -> Step {
        let State { point, penalty, .. } = &self.state;
        let subproblem = self.state.subproblem(self.stopping.enough());
        let curvature = self.stepper.step(&subproblem, &mut self.trial.x);
        self.trial.h = penalty.unweighted.value(&self.trial.x);
        Step::new(&subproblem, &self.trial.x, curvature, penalty.weight * (point.h - self.trial.h))
    }

    /// Compares the objective at the trial point with what the model predicts.
    fn judge(&mut self, step: &Step) -> Result<Verdict> {
        let State { point, penalty, stationarity, policy, options, .. } = &self.state;
        let (predicted, tolerance) = (step.predicted(), self.stopping.step_tolerance());
        let is_near = !options.follows_paper() && stationarity.is_near(tolerance);
        // A short step still matters if it removes most of the objective.
        let is_short =
            step.relative_change <= tolerance && predicted < 0.5 * (point.f + point.h.abs());
        if step.relative_change <= f64::EPSILON && step.slope.is_finite()
            || is_near && (is_short || self.blind_failures >= BLIND_FAILURES)
            || policy.has_collapsed()
            || self.stopping.is_content_with(predicted)
        {
            return Ok(Verdict::Negligible);
        }
        let is_valid = predicted.is_finite()
            && survives(self.trial.evaluate(self.state.residual, self.state.meter))?;
        if !is_valid {
            return Ok(Verdict::Rejected);
        }

        let (decrease, changed) = point.decrease_to(&self.trial, self.state.meter.rows);
        let actual = decrease + step.relief;
        let rounding = 1e-14 * changed * (changed + stationarity.size)
            + if step.relief == 0.0 { 0.0 } else { ROUNDING * penalty.weight * point.h.abs() };
        Ok(if predicted > rounding && (actual != 0.0 || changed > 0.0) {
            let actual = self.correct(actual, predicted)?;
            if actual >= SUCCESSFUL * predicted {
                Verdict::Accepted(actual / predicted)
            } else {
                Verdict::Rejected
            }
        } else if actual > rounding {
            Verdict::Accepted(1.0)
        } else if !is_near || changed == 0.0 {
            Verdict::Negligible
        } else if actual >= -rounding {
            Verdict::Blind
        } else {
            Verdict::Rejected
        })
    }

    /// Bends a step that fell short of its `predicted` decrease, for as long as that helps, and
    /// returns the `actual` decrease then.
    fn correct(&mut self, mut actual: f64, predicted: f64) -> Result<f64> {
        let State { residual, penalty, meter, .. } = &self.state;
        for _ in 0..3.0 as usize {
            if actual >= 0.75 * predicted {
                break;
            }
            let gain = self.correction.propose(&self.state, &mut *self.stepper, &self.trial);
            let bent = &mut self.correction.point;
            let is_promising = gain.is_some_and(|gain| gain >= 0.5 * (predicted - actual));
            if !is_promising || !survives(bent.evaluate(*residual, meter))? {
                break;
            }
            let gain = self.trial.decrease_to(bent, meter.rows).0
                + penalty.weight * (self.trial.h - bent.h);
            if gain <= 0.0 {
                break;
            }
            actual += gain;
            std::mem::swap(&mut self.trial, bent);
        }
        Ok(actual)
    }

    /// Removes one reason for a step to be negligible, other than convergence, if any is left.
    fn loosen(&mut self) -> bool {
        let has_loosened = self.raise_weight()
            || (self.blind_failures < BLIND_FAILURES && self.state.policy.release());
        if has_loosened {
            self.state.measure_stationarity();
            self.has_converged();
        }
        has_loosened
    }

    /// Takes the next stage of continuation, if any is left.
    fn raise_weight(&mut self) -> bool {
        let weight = self.state.penalty.weight;
        self.state.penalty.weight = self.continuation.advance(&self.state.point, weight);
        if weight != 1.0 {
            self.blind_failures = 0;
        }
        weight != 1.0
    }

    /// Moves to the trial point, unless J turns out to be unusable there.
    fn take(&mut self, step: &Step, ratio: Option<f64>) -> Result<()> {
        let size = self.state.stationarity.size;
        let is_close = step.length_squared.sqrt() < 0.1 * size;
        std::mem::swap(&mut self.state.point, &mut self.trial);
        if !survives(self.state.linearize(is_close))? || self.has_lost_a_parameter() {
            std::mem::swap(&mut self.state.point, &mut self.trial);
            self.state.policy.after_rejection(step);
            return self.state.linearize(false);
        }
        let ratio = ratio.unwrap_or_else(|| {
            let State { point, linearization, policy, .. } = &self.state;
            let terms = point.x.iter().zip(&self.trial.x).zip(&linearization.gradient);
            let ratio = step
                .ratio_by_slope(terms.map(|((new, old), g)| g * (new - old)).sum(), policy.sigma);
            if ratio < 0.25 {
                // If rounding alone explains the failure, no shorter step will do better.
                let is_rounding = step.curvature.sqrt() <= 16.0 * f64::EPSILON * size;
                self.blind_failures += if is_rounding { BLIND_FAILURES } else { 1 };
            }
            ratio
        });
        self.state.policy.after_move(step, ratio);
        self.raise_weight();
        self.state.settle(step.restraint() < 1e-2);
        Ok(())
    }

    /// Whether the step just taken threw a parameter so far that F no longer feels it. Nothing
    /// would bring it back from such a plateau, however much the step gained.
    fn has_lost_a_parameter(&self) -> bool {
        let State { point, scaling, options, penalty, .. } = &self.state;
        let (new, old) = (&point.x, &self.trial.x);
        let is_lost = |j: usize| {
            scaling.norms[j] < 1e-6 * scaling.previous[j] && (new[j] - old[j]).abs() > old[j].abs()
        };
        !options.follows_paper() && penalty.is_zero() && (0..new.len()).any(is_lost)
    }

    fn restart_at(&mut self, point: Point) -> Result<()> {
        self.state.point = point;
        self.state.penalty.weight = 1.0;
        self.state.policy =
            super::policy::Policy::new(self.state.options, self.state.point.f + self.state.point.h);
        self.blind_failures = 0;
        self.state.linearize(false)?;
        self.state.settle(false);
        self.has_converged();
        Ok(())
    }

    fn into_solution(mut self, status: Status) -> Solution {
        self.warnings.extend(self.state.is_flat().then_some(Warning::ZeroJacobian));
        let State { point: Point { x, f, h, .. }, meter, .. } = self.state;
        Solution {
            x,
            f,
            h,
            objective: f + h,
            status,
            stationarity: self.stopping.measure,
            iterations: self.iterations,
            counts: meter.counts(),
            elapsed: meter.elapsed(),
            warnings: self.warnings,
        }
    }
}

/// Whether an evaluation succeeded. An error that is not about the point alone is passed on.
fn survives(outcome: Result<()>) -> Result<bool> {
    match outcome {
        Err(error) if rejects_point(&error) => Ok(false),
        outcome => outcome.map(|()| true),
    }
}

fn stepper(options: &Options, is_dense: bool, n: usize) -> Result<Box<dyn Stepper>> {
    let preconditioner = options.preconditioner.as_ref().map(|factory| factory.make());
    preconditioner.iter().try_for_each(|preconditioner| preconditioner.validate(n))?;
    Ok(match (options.method, &options.custom_subsolver) {
        (Method::R2, _) => Box::<ProximalGradient>::default(),
        (Method::Tr, _) => Box::<QuadraticModel<Lsr1>>::default(),
        (_, Some(factory)) => Box::new(Guarded::new(factory.make())),
        _ if options.subsolver == SubsolverKind::R2 => {
            Box::<QuadraticModel<GaussNewton>>::default()
        }
        _ if is_dense => Box::<Dense>::default(),
        _ => Box::new(MatrixFree::new(preconditioner)),
    })
}
