//! The outer loop.

use std::ops::ControlFlow;

use proxlm_operators::Result;

use super::continuation::Continuation;
use super::judge::{Judge, Verdict};
use super::point::{Point, survives};
use super::state::{Setup, State};
use super::step::Step;
use super::stopping::Stopping;
use crate::options::{Method, Options, SubsolverKind};
use crate::paper::{GaussNewton, Lsr1, ProximalGradient, QuadraticModel};
use crate::solution::{Progress, Solution, Status, Warning};
use crate::subsolver::{Dense, Guarded, MatrixFree, Stepper};

pub(super) type Observer<'a> = &'a mut dyn FnMut(&Progress<'_>) -> ControlFlow<()>;

pub(super) struct Solver<'a> {
    pub state: State<'a>,
    trial: Point,
    stepper: Box<dyn Stepper>,
    judge: Judge,
    stopping: Stopping,
    pub continuation: Continuation,
    /// Whether any step has been rejected.
    pub has_been_misled: bool,
    iterations: usize,
    warnings: Vec<Warning>,
}

impl<'a> Solver<'a> {
    /// Goes down from the current point, until there is a reason to stop.
    pub fn descend(&mut self, observer: Observer<'_>) -> Result<Status> {
        loop {
            if let Some(status) = self.reason_to_stop(observer) {
                return Ok(status);
            }
            let (step, verdict) = loop {
                let step = self.propose();
                match self.judge(&step)? {
                    Verdict::Negligible if self.loosen() => continue,
                    verdict => break (step, verdict),
                }
            };
            match verdict {
                Verdict::Accepted(ratio) => self.take(&step, Some(ratio))?,
                Verdict::Blind => self.take(&step, None)?,
                Verdict::Rejected => self.state.policy.after_rejection(&step),
                Verdict::Negligible => return Ok(self.stopping.at_dead_end(&self.state)),
            }
            self.has_been_misled |= matches!(verdict, Verdict::Rejected);
            self.iterations += 1;
        }
    }

    /// Tests the current point, shows it to the observer, and checks the limits.
    fn reason_to_stop(&mut self, observer: Observer<'_>) -> Option<Status> {
        self.assess();
        let State { point: Point { x, f, h, .. }, meter, options, penalty, linearization, .. } =
            &self.state;
        let (iteration, stationarity, counts) =
            (self.iterations, self.stopping.measure, meter.counts());
        let progress =
            Progress { iteration, x, f: *f, h: *h, objective: f + h, stationarity, counts };
        let is_stopped = meter.rows.any(observer(&progress).is_break());
        // With J formed the next step costs nothing, and is a sharper test than any gradient.
        if self.stopping.passes() && penalty.weight == 1.0 && !linearization.is_dense {
            Some(Status::Converged)
        } else if is_stopped {
            Some(Status::Stopped)
        } else if self.iterations >= options.max_iterations {
            Some(Status::IterationLimit)
        } else {
            meter.exhausted()
        }
    }

    /// Brings the trust region and the stopping test up to date.
    fn assess(&mut self) {
        self.state.place_region();
        self.stopping.update(&self.state, &mut *self.stepper);
    }

    /// Sets the trial point by solving the subproblem.
    fn propose(&mut self) -> Step {
        let State { point, penalty, .. } = &self.state;
        let subproblem = self.state.subproblem(self.stopping.enough());
        let curvature = self.stepper.step(&subproblem, &mut self.trial.x);
        self.trial.h = penalty.unweighted.value(&self.trial.x);
        Step::new(&subproblem, &self.trial.x, curvature, penalty.weight * (point.h - self.trial.h))
    }

    fn judge(&mut self, step: &Step) -> Result<Verdict> {
        self.judge.verdict(&self.state, &self.stopping, &mut *self.stepper, step, &mut self.trial)
    }

    /// Removes one cause of a negligible step other than convergence, if any is left.
    fn loosen(&mut self) -> bool {
        if self.raise_weight() {
            self.state.measure_stationarity();
        } else if std::mem::take(&mut self.state.keeps_signs) {
            self.state.release();
            self.judge.reset();
        } else if self.judge.is_spent() || !self.state.release() {
            return false;
        }
        self.assess();
        true
    }

    /// Moves to the trial point, unless J turns out to be unusable there. A blind step has no
    /// `ratio` until then.
    fn take(&mut self, step: &Step, ratio: Option<f64>) -> Result<()> {
        let is_close = step.length_squared.sqrt() < 0.1 * self.state.stationarity.size;
        std::mem::swap(&mut self.state.point, &mut self.trial);
        if !survives(self.state.linearize(is_close))?
            || self.state.has_lost_a_parameter(&self.trial.x)
        {
            std::mem::swap(&mut self.state.point, &mut self.trial);
            self.state.policy.after_rejection(step);
            return self.state.linearize(false);
        }
        let ratio = ratio.unwrap_or_else(|| self.judge.review(&self.state, step, &self.trial.x));
        self.state.policy.after_move(step, ratio);
        self.raise_weight();
        self.state.settle(step.restraint());
        Ok(())
    }

    /// Takes the next stage of continuation, if any is left.
    fn raise_weight(&mut self) -> bool {
        let weight = &mut self.state.penalty.weight;
        let is_partial = *weight < 1.0;
        if is_partial {
            *weight = self.continuation.advance(&self.state.point, *weight);
            self.judge.reset();
        }
        is_partial
    }

    pub fn restart_at(&mut self, point: Point) -> Result<()> {
        self.state.restart_at(point)?;
        self.judge.reset();
        self.assess();
        Ok(())
    }

    pub fn new(setup: Setup<'a>, start: &[f64]) -> Result<Self> {
        let Setup { residual, regularizer, options, .. } = setup;
        let state = State::new(setup, start)?;
        let mut solver = Self {
            trial: Point::new(start, residual.rows()),
            stepper: stepper(options, state.linearization.is_dense),
            judge: Judge::default(),
            stopping: Stopping::new(options.test),
            continuation: Continuation::default(),
            has_been_misled: false,
            iterations: 0,
            warnings: Vec::from_iter((state.point.x != start).then_some(Warning::StartMoved)),
            state,
        };
        let is_convex = regularizer.is_convex() || regularizer.is_zero();
        if options.continuation && !options.follows_paper() && !is_convex {
            // A relative test takes its reference at the start, under the whole of h.
            solver.assess();
            solver.state.penalty.weight = solver.continuation.begin(&solver.state.point);
            solver.state.settle(f64::INFINITY);
        }
        Ok(solver)
    }

    pub fn into_solution(mut self, status: Status) -> Solution {
        self.warnings.extend(self.state.warning());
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

/// The part that proposes steps under these options.
fn stepper(options: &Options, is_dense: bool) -> Box<dyn Stepper> {
    let preconditioner = options.preconditioner.as_ref().map(|factory| factory.make());
    match (options.method, &options.custom_subsolver) {
        (Method::R2, _) => Box::<ProximalGradient>::default(),
        (Method::Tr, _) => Box::<QuadraticModel<Lsr1>>::default(),
        (_, Some(factory)) => Box::new(Guarded::new(factory.make())),
        _ if options.subsolver == SubsolverKind::R2 => {
            Box::<QuadraticModel<GaussNewton>>::default()
        }
        _ if is_dense => Box::<Dense>::default(),
        _ => Box::new(MatrixFree::new(preconditioner)),
    }
}
