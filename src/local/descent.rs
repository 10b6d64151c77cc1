//! The outer loop, which every method shares: propose a step, judge it, update.

use std::mem;
use std::ops::ControlFlow::{self, Break, Continue};

use proxlm_operators::Result;

use super::acceptance::{Verdict, judge};
use super::convergence::ConvergenceTest;
use super::correction::Correction;
use super::differences::may_hide_descent;
use super::end::End;
use super::model::Model;
use super::objective::Objective;
use super::point::{Point, survives};
use super::recipe::Recipe;
use super::refinement::Refinement;
use super::secant::Secant;
use super::step::Step;
use super::step_control::POOR_RATIO;
use super::workspace::Workspace;
use crate::solution::{Progress, Status};
use crate::subsolver::{Exactness, Stepper, Subproblem};

/// Sees the start and every iteration, and may stop the descent.
pub(crate) type Observer<'a> = &'a mut dyn FnMut(&Progress<'_>) -> ControlFlow<()>;

/// A weight on h that grows to 1 as a descent goes on.
pub(crate) trait WeightSchedule {
    /// The weight for the step from `point`. Once it is 1, it is not asked for again.
    fn next_weight(&mut self, point: &Point) -> f64;
}

/// One descent from one start. A driver may set a schedule before it runs.
pub(crate) struct Descent<'w, 'a> {
    model: Model<'w, 'a>,
    stepper: &'w mut dyn Stepper,
    test: &'w mut dyn ConvergenceTest,
    correction: &'w mut Correction,
    refinement: Refinement,
    /// `None` if the method does without it.
    secant: Option<Secant>,
    refines_below_rounding: bool,
    trial: &'w mut Point,
    schedule: Option<&'w mut dyn WeightSchedule>,
    steps_left: usize,
}

impl<'w, 'a> Descent<'w, 'a> {
    /// Linearises at the evaluated point `start`. It is an error if J is not finite there.
    pub fn new(
        objective: &Objective<'a>,
        start: Point,
        recipe: &Recipe<'_>,
        workspace: &'w mut Workspace<'a>,
    ) -> Result<Self> {
        let Workspace { linearization, stepper, test, correction, trial } = workspace;
        trial.resize_like(&start);
        test.start();
        Ok(Self {
            model: Model::new(objective, start, recipe, linearization)?,
            stepper: &mut **stepper,
            test: &mut **test,
            correction,
            refinement: Refinement::new(),
            secant: (recipe.uses_secants() && !objective.is_linear()).then(Secant::default),
            refines_below_rounding: recipe.refines_below_rounding,
            trial,
            schedule: None,
            steps_left: recipe.max_steps,
        })
    }

    /// Weights h by `schedule`. The descent does not converge before the weight is 1.
    pub fn weighted_by(mut self, schedule: &'w mut dyn WeightSchedule) -> Self {
        // A relative stopping test takes its reference at the start, under the whole of h.
        self.measure();
        self.model.penalty.weight = schedule.next_weight(&self.model.point);
        self.model.commit(None);
        Self { schedule: Some(schedule), ..self }
    }

    /// Takes steps until there is a reason to stop.
    pub fn run(mut self, observer: Observer<'_>) -> Result<End> {
        let status = loop {
            self.measure();
            if let Some(status) = self.reason_to_stop(observer) {
                break status;
            }
            let (step, verdict) = match self.find_step()? {
                Continue(found) => found,
                Break(status) => break status,
            };
            match verdict {
                Verdict::Successful(ratio) => self.accept(&step, Some(ratio))?,
                Verdict::BelowRounding => self.accept(&step, None)?,
                Verdict::Unsuccessful | Verdict::Negligible => self.reject(&step),
            }
            self.model.objective.meter.count_iteration();
            self.steps_left -= 1;
        };
        Ok(self.end(status))
    }

    /// Ends at the start, with a `status` that an earlier descent decided.
    pub fn stay(mut self, status: Status) -> End {
        self.measure();
        self.end(status)
    }

    /// Brings the trust region and the stopping test up to date.
    fn measure(&mut self) {
        self.model.update_box();
        self.test.measure(&self.model, self.stepper);
    }

    /// Shows the current point to the observer, and checks the stopping test and the limits.
    fn reason_to_stop(&mut self, observer: Observer<'_>) -> Option<Status> {
        let (meter, Point { x, f, h, .. }) = (self.model.objective.meter, &self.model.point);
        let progress = Progress {
            iteration: meter.iterations(),
            x,
            f: *f,
            h: *h,
            objective: f + h,
            stationarity: self.test.reported(),
            counts: meter.counts(),
        };
        let is_stopped = meter.rows.any(observer(&progress).is_break());
        if !self.model.is_weighted() && self.test.is_conclusive(&self.model, self.stepper) {
            Some(Status::Converged)
        } else if !self.model.is_weighted() && self.is_refining() && self.refinement.is_over() {
            Some(self.final_status(true))
        } else if is_stopped {
            Some(Status::Stopped)
        } else if self.steps_left == 0 || meter.is_out_of_iterations() {
            Some(Status::IterationLimit)
        } else {
            let is_beyond = self.refinement.is_beyond_subsolver();
            meter.exhausted().or_else(|| is_beyond.then(|| self.final_status(false)))
        }
    }

    /// Whether x is so near stationary that steps below rounding are taken.
    fn is_refining(&self) -> bool {
        self.refines_below_rounding && self.test.is_near_stationary(&self.model)
    }

    /// Proposes and judges a step, or ends the descent if the step is negligible and neither a
    /// partial weight on h, the damping nor an inexact solve explains that.
    fn find_step(&mut self) -> Result<ControlFlow<Status, (Step, Verdict)>> {
        let is_lifted = self.is_time_for_gauss_newton() && self.lift_step_limit();
        let mut must_be_exact = is_lifted || self.refinement.needs_exact_steps;
        loop {
            let step = self.propose(must_be_exact);
            let verdict = self.judge(&step)?;
            if !matches!(verdict, Verdict::Negligible) {
                self.test.learn_from(&step, &self.model);
                return Ok(Continue((step, verdict)));
            }
            if self.raise_weight() {
                self.model.measure_stationarity();
                self.measure();
                continue;
            }
            let may_improve = step.exactness == Exactness::Inexact;
            let is_lifted = !step.is_undamped && self.lift_step_limit();
            let is_final = !is_lifted && !may_improve;
            if is_final && step.exactness == Exactness::Exact {
                return Ok(Break(self.final_status(true)));
            }
            // No solve is exact once a limit has been reached.
            let limit = self.model.objective.meter.exhausted();
            if let Some(status) = limit.or_else(|| is_final.then(|| self.final_status(false))) {
                return Ok(Break(status));
            }
            must_be_exact = true;
        }
    }

    /// Whether to try the Gauss-Newton step before any other: when ordinary steps have stopped
    /// gaining, or when the gradient is small and they cost products.
    fn is_time_for_gauss_newton(&self) -> bool {
        let is_promising = self.test.needs_exact_steps() && self.test.passes();
        !self.model.is_weighted()
            && (self.refinement.is_stuck() || (is_promising && !self.stepper.is_direct()))
    }

    /// Sets the trial point by solving the subproblem.
    fn propose(&mut self, must_be_exact: bool) -> Step {
        let (Model { point, penalty, control, .. }, is_strict) =
            (&self.model, self.test.needs_exact_steps());
        let subproblem = Subproblem {
            must_be_exact: must_be_exact && is_strict,
            ..self.model.subproblem(self.test.sufficient_reduction())
        };
        let mut curvature = self.stepper.step(&subproblem, &mut self.trial.x);
        if let Some(secant) = self.secant.as_ref().filter(|_| !must_be_exact) {
            curvature = secant.improve(&point.x, &mut self.trial.x).unwrap_or(curvature);
        }
        self.trial.h = penalty.unweighted.value(&self.trial.x);
        let h_decrease = penalty.weight * (point.h - self.trial.h);
        Step {
            exactness: if is_strict { self.stepper.exactness() } else { Exactness::Exact },
            is_undamped: control.is_lifted() && !self.model.is_weighted(),
            ..Step::new(&subproblem, &self.trial.x, curvature, h_decrease)
        }
    }

    /// The verdict on `step`. One that is plainly negligible costs no evaluation of F.
    fn judge(&mut self, step: &Step) -> Result<Verdict> {
        let is_refining = self.is_refining();
        let is_stuck = self.refinement.is_stuck() && !step.is_undamped;
        if step.is_within_rounding_of_x()
            || self.model.control.has_collapsed()
            || self.test.is_met_by(step)
            || is_refining && (is_stuck || self.test.tolerates(step, &self.model))
        {
            return Ok(Verdict::Negligible);
        }
        judge(&self.model, self.stepper, self.correction, step, self.trial, is_refining)
    }

    /// Lets the next step be undamped, unless that has failed already. Returns whether it did.
    fn lift_step_limit(&mut self) -> bool {
        let is_lifted = self.refinement.may_try_gauss_newton() && self.model.lift_step_limit();
        if is_lifted {
            self.model.update_box();
        }
        is_lifted
    }

    /// Takes the next weight on h, unless it is whole already. Returns whether it did.
    fn raise_weight(&mut self) -> bool {
        let Some(schedule) = self.schedule.as_mut().filter(|_| self.model.is_weighted()) else {
            return false;
        };
        self.model.penalty.weight = schedule.next_weight(&self.model.point);
        self.refinement = Refinement::new();
        true
    }

    /// Moves to the trial point, unless J turns out to be unusable there. A step below rounding
    /// has no `ratio` of actual to predicted decrease until J is known at its end.
    fn accept(&mut self, step: &Step, ratio: Option<f64>) -> Result<()> {
        mem::swap(&mut self.model.point, self.trial);
        if !survives(self.model.linearize(Some(step)))?
            || self.model.has_lost_a_parameter(&self.trial.x)
        {
            mem::swap(&mut self.model.point, self.trial);
            self.reject(step);
            return self.model.linearize(None);
        }
        let ratio = match ratio {
            Some(ratio) => {
                self.refinement = Refinement::new();
                self.model.control.step_accepted(step, ratio);
                ratio
            }
            None => self.review(step),
        };
        self.raise_weight();
        self.model.commit(Some(step));
        if let Some(secant) = self.secant.as_mut().filter(|_| !self.model.is_weighted()) {
            if ratio < POOR_RATIO {
                secant.record_failure();
            }
            secant.record(&self.model);
        }
        Ok(())
    }

    /// Judges a step below rounding by the gradient at its end, and returns its ratio.
    fn review(&mut self, step: &Step) -> f64 {
        let is_direct = self.stepper.is_direct();
        let ratio = self.refinement.record(&self.model, step, &self.trial.x, is_direct);
        self.model.control.step_accepted(step, ratio);
        if ratio < POOR_RATIO {
            // Only a few poor steps are allowed here, so each must halve the next, however small σ was.
            self.model.control.damp_next_step(step.curvature / step.length_squared);
        }
        ratio
    }

    fn reject(&mut self, step: &Step) {
        self.model.control.step_rejected(step);
        self.refinement.record_rejection(step);
        self.secant.iter_mut().for_each(Secant::record_failure);
    }

    /// The status of a descent that can find no further step, given whether the last `was_exact`.
    fn final_status(&self, was_exact: bool) -> Status {
        if self.model.is_diverging() || !self.test.accepts_last_point(&self.model) {
            Status::Stalled
        } else if was_exact && !may_hide_descent(&self.model) {
            Status::Converged
        } else {
            Status::IllConditioned
        }
    }

    fn end(self, status: Status) -> End {
        End {
            status,
            stationarity: self.test.reported(),
            diagnosis: self.model.diagnosis(),
            point: self.model.point,
        }
    }
}
