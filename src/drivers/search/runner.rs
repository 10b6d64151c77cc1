//! Runs the tasks of a search, on several threads if F allows, under one meter and one observer.

use std::ops::ControlFlow;

use proxlm_operators::Result;
use proxlm_operators::regularizer::Bounds;
use proxlm_operators::residual::Residual;
use rayon::prelude::*;

use super::projection::Candidate;
use crate::count::Meter;
use crate::local::{Objective, Observer, survives};
use crate::loss::Loss;
use crate::reweighted::Reweighted;
use crate::solution::{Progress, Status};

/// F with its weights and loss kept apart, since a loss hides the parameters that F is linear in.
#[derive(Clone, Copy)]
pub(super) struct Data<'a> {
    pub residual: &'a dyn Residual,
    /// The same residual, if threads may share it.
    pub shared: Option<&'a (dyn Residual + Sync)>,
    pub weights: Option<&'a [f64]>,
    pub loss: Option<&'a (dyn Loss + Send + Sync)>,
}

/// The fit term as one task sees it.
#[derive(Clone, Copy)]
pub(super) struct Fit<'a> {
    /// F with its weights, and without the loss.
    pub residual: &'a dyn Residual,
    pub loss: Option<&'a (dyn Loss + Send + Sync)>,
    pub bounds: Bounds<'a>,
    pub meter: &'a Meter<'a>,
}

impl Fit<'_> {
    /// Overwrites `out` with F(x). Returns whether it is finite, and no limit forbade the work.
    pub fn evaluate(&self, x: &[f64], out: &mut [f64]) -> Result<bool> {
        Ok(self.meter.exhausted().is_none()
            && survives(self.meter.evaluate(self.residual, x, out))?
            && self.meter.rows.all(out.iter().all(|entry| entry.is_finite())))
    }

    /// Overwrites `out` with the columns of J(x), which may not be finite. Returns whether it could.
    pub fn columns(&self, x: &[f64], out: &mut [f64]) -> Result<bool> {
        Ok(self.meter.exhausted().is_none() && survives(self.meter.columns(self.residual, x, out))?)
    }
}

/// The way from a search to F, the meter and the observer.
pub(super) struct Runner<'a, 'o> {
    pub objective: Objective<'a>,
    pub data: Data<'a>,
    observer: Observer<'o>,
    is_stopped: bool,
}

impl<'a, 'o> Runner<'a, 'o> {
    pub fn new(objective: &Objective<'a>, data: Data<'a>, observer: Observer<'o>) -> Self {
        Self { objective: *objective, data, observer, is_stopped: false }
    }

    /// Runs one task on this thread.
    pub fn run<T>(&self, task: impl FnOnce(Fit<'_>) -> T) -> T {
        let residual = &Reweighted::new(self.data.residual, self.data.weights, None);
        let Objective { bounds, meter, .. } = self.objective;
        task(Fit { residual, loss: self.data.loss, bounds, meter })
    }

    /// Runs `task`, which tries at most `steps` steps, on each of `inputs`.
    ///
    /// If a limit on counts could be reached on the way, the tasks run in order on this thread. So
    /// the results and the counts never depend on the threads.
    pub fn map<I: Sync, T: Send>(
        &self,
        inputs: &[I],
        steps: usize,
        task: impl Fn(Fit<'_>, &I) -> Result<T> + Sync,
    ) -> Result<Vec<T>> {
        let (Objective { bounds, meter, .. }, Data { weights, loss, .. }) =
            (self.objective, self.data);
        let is_worthwhile = inputs.len() > 1 && rayon::current_num_threads() > 1;
        let (true, Some(shared), Some(branch)) =
            (is_worthwhile, self.data.shared, meter.branch(inputs.len() * steps))
        else {
            return inputs.iter().map(|input| self.run(|fit| task(fit, input))).collect();
        };
        let on_a_branch = |input| {
            let (residual, meter) = (&Reweighted::new(shared, weights, None), &branch());
            (task(Fit { residual, loss, bounds, meter }, input), meter.counts(), meter.iterations())
        };
        let outcomes: Vec<_> = inputs.par_iter().with_max_len(1).map(on_a_branch).collect();
        let join = |(outcome, counts, iterations)| {
            meter.join(counts, iterations);
            outcome
        };
        outcomes.into_iter().map(join).collect()
    }

    /// The evaluations of F and J so far.
    pub fn evaluations(&self) -> usize {
        let counts = self.objective.meter.counts();
        counts.residuals + counts.linearizations
    }

    /// Shows the observer the best candidate so far.
    pub fn show(&mut self, best: &Candidate) {
        let Objective { regularizer, meter, .. } = self.objective;
        let h = regularizer.value(&best.x);
        let progress = Progress {
            iteration: meter.iterations(),
            x: &best.x,
            f: best.cost,
            h,
            objective: best.cost + h,
            stationarity: f64::INFINITY,
            counts: meter.counts(),
        };
        self.is_stopped = self.is_stopped || meter.rows.any((self.observer)(&progress).is_break());
    }

    /// Lends the observer to a descent, unless it has asked to stop. Notes if it asks now.
    pub fn observed<T>(&mut self, descent: impl FnOnce(Observer<'_>) -> T) -> T {
        let was_stopped = self.is_stopped;
        let outcome = descent(&mut |progress| {
            self.is_stopped = self.is_stopped || (self.observer)(progress).is_break();
            match self.is_stopped {
                true => ControlFlow::Break(()),
                false => ControlFlow::Continue(()),
            }
        });
        self.is_stopped = was_stopped || self.objective.meter.rows.any(self.is_stopped);
        outcome
    }

    /// Why the search must end now, if it must.
    pub fn interruption(&self) -> Option<Status> {
        let meter = self.objective.meter;
        if self.is_stopped {
            Some(Status::Stopped)
        } else if meter.is_out_of_iterations() {
            Some(Status::IterationLimit)
        } else {
            meter.exhausted()
        }
    }
}
