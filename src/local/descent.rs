//! The outer loop, which every method shares: propose a step, judge it, update.

use std::mem;
use std::ops::ControlFlow;

use proxlm_operators::Result;

use super::acceptance::{Acceptance, Verdict};
use super::convergence::ConvergenceTest;
use super::end::{Diagnosis, End};
use super::model::Model;
use super::objective::Objective;
use super::point::{Point, survives};
use super::recipe::Recipe;
use super::step::Step;
use super::workspace::Workspace;
use crate::solution::{Progress, Status};
use crate::subsolver::Stepper;

/// Sees the start and every iteration, and may stop the descent.
pub(crate) type Observer<'a> = &'a mut dyn FnMut(&Progress<'_>) -> ControlFlow<()>;

/// A weight on h that grows to 1 as a descent goes on.
pub(crate) trait WeightSchedule {
    /// The weight for the step from `point`. Once it is 1, it is not asked for again.
    fn next_weight(&mut self, point: &Point) -> f64;
}

/// One descent from one start. A driver may look at the start, or set a schedule, before it runs.
pub(crate) struct Descent<'w, 'a> {
    model: Model<'w, 'a>,
    stepper: &'w mut dyn Stepper,
    test: &'w mut dyn ConvergenceTest,
    acceptance: Acceptance<'w>,
    trial: &'w mut Point,
    schedule: Option<&'w mut dyn WeightSchedule>,
    steps_left: usize,
    /// Whether a longer step than the present damping or radius allows has been tried from the
    /// current point.
    has_tried_longer_step: bool,
    has_rejected_a_step: bool,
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
        Ok(Self {
            model: Model::new(objective, start, recipe, linearization)?,
            stepper: &mut **stepper,
            test: &mut **test,
            acceptance: Acceptance::new(recipe, correction),
            trial,
            schedule: None,
            steps_left: recipe.max_steps,
            has_tried_longer_step: false,
            has_rejected_a_step: false,
        })
    }

    /// What J says about the start.
    pub fn diagnosis(&self) -> Diagnosis {
        self.model.diagnosis()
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
            let (step, verdict) = self.find_step()?;
            match verdict {
                Verdict::Successful(ratio) => self.accept(&step, Some(ratio))?,
                Verdict::BelowRounding => self.accept(&step, None)?,
                Verdict::Unsuccessful => {
                    self.has_rejected_a_step = true;
                    self.reject(&step);
                }
                Verdict::Negligible => break self.final_status(),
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
        // With J formed the next step costs nothing, and is a sharper test than any gradient.
        if self.test.passes() && !self.model.is_weighted() && !self.stepper.is_direct() {
            Some(Status::Converged)
        } else if is_stopped {
            Some(Status::Stopped)
        } else if self.steps_left == 0 || meter.is_out_of_iterations() {
            Some(Status::IterationLimit)
        } else {
            meter.exhausted()
        }
    }

    /// Proposes and judges a step. It is negligible only if no restriction explains that.
    fn find_step(&mut self) -> Result<(Step, Verdict)> {
        loop {
            let step = self.propose();
            let verdict =
                self.acceptance.judge(&self.model, self.test, self.stepper, &step, self.trial)?;
            if !matches!(verdict, Verdict::Negligible) || !self.remove_a_restriction() {
                return Ok((step, verdict));
            }
            self.measure();
        }
    }

    /// Sets the trial point by solving the subproblem.
    fn propose(&mut self) -> Step {
        let Model { point, penalty, .. } = &self.model;
        let subproblem = self.model.subproblem(self.test.sufficient_reduction());
        let curvature = self.stepper.step(&subproblem, &mut self.trial.x);
        self.trial.h = penalty.unweighted.value(&self.trial.x);
        Step::new(&subproblem, &self.trial.x, curvature, penalty.weight * (point.h - self.trial.h))
    }

    /// Removes one reason for a negligible step other than convergence: a partial weight on h, the
    /// rule that keeps signs, or the damping or radius. Returns whether any was left.
    fn remove_a_restriction(&mut self) -> bool {
        if self.raise_weight() {
            self.model.measure_stationarity();
            true
        } else if mem::take(&mut self.model.keeps_signs) {
            self.lift_step_limit();
            self.acceptance.reset();
            true
        } else {
            !self.acceptance.has_reached_rounding_floor() && self.lift_step_limit()
        }
    }

    /// Lets the next step be the undamped one, unless a longer step has been tried from this point
    /// already. Returns whether it did.
    fn lift_step_limit(&mut self) -> bool {
        !mem::replace(&mut self.has_tried_longer_step, true) && self.model.lift_step_limit()
    }

    /// Takes the next weight on h, unless it is whole already. Returns whether it did.
    fn raise_weight(&mut self) -> bool {
        let Some(schedule) = self.schedule.as_mut().filter(|_| self.model.is_weighted()) else {
            return false;
        };
        self.model.penalty.weight = schedule.next_weight(&self.model.point);
        self.acceptance.reset();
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
        let ratio = ratio
            .unwrap_or_else(|| self.acceptance.judge_by_gradient(&self.model, step, &self.trial.x));
        self.model.control.step_accepted(step, ratio);
        self.has_tried_longer_step = false;
        self.raise_weight();
        self.model.commit(Some(step));
        Ok(())
    }

    fn reject(&mut self, step: &Step) {
        self.model.control.step_rejected(step);
        self.has_tried_longer_step = true;
    }

    /// The status of a descent that can find no further step.
    fn final_status(&self) -> Status {
        if !self.model.is_diverging() && self.test.accepts_last_point(&self.model) {
            Status::Converged
        } else {
            Status::Stalled
        }
    }

    fn end(self, status: Status) -> End {
        End {
            status,
            stationarity: self.test.reported(),
            diagnosis: self.model.diagnosis(),
            has_rejected_a_step: self.has_rejected_a_step,
            has_jacobian_changed: self.model.linearization.version > 1,
            point: self.model.point,
        }
    }
}
