//! The subsolver for many parameters: prox steps find the support, and conjugate gradients solve
//! on it.

use super::accelerated::Accelerated;
use super::conjugate_gradient::{ConjugateGradient, Goal};
use super::face::{Advance, Face};
use super::iterate::Iterate;
use super::working_set::WorkingSet;
use super::{Preconditioner, Stepper, Subproblem};

/// Solves the subproblem inexactly, from products alone.
pub(crate) struct MatrixFree {
    working_set: WorkingSet,
    inner: Inner,
}

impl MatrixFree {
    pub fn new(preconditioner: Option<Box<dyn Preconditioner>>) -> Self {
        Self {
            working_set: WorkingSet::default(),
            inner: Inner { preconditioner, ..Inner::default() },
        }
    }
}

impl Stepper for MatrixFree {
    fn step(&mut self, subproblem: &Subproblem<'_>, point: &mut [f64]) -> f64 {
        let Self { working_set, inner } = self;
        if let Some(preconditioner) = &mut inner.preconditioner {
            // It acts on whole vectors, so it rules out a working set.
            preconditioner.prepare(subproblem);
            return inner.solve(subproblem, point);
        }
        let on_part = working_set.solve(subproblem, point, |part, point| inner.solve(part, point));
        on_part.unwrap_or_else(|| inner.solve(subproblem, point))
    }
}

/// The iteration on one subproblem, whole or cut down to a working set.
#[derive(Default)]
struct Inner {
    iterate: Iterate,
    face: Face,
    conjugate_gradient: ConjugateGradient,
    accelerated: Accelerated,
    preconditioner: Option<Box<dyn Preconditioner>>,
    forcing: Forcing,
}

impl Inner {
    fn solve(&mut self, subproblem: &Subproblem<'_>, point: &mut [f64]) -> f64 {
        let outcome = if subproblem.is_plain() {
            self.solve_plain(subproblem)
        } else {
            self.solve_by_faces(subproblem)
        };
        self.forcing.record(outcome);
        self.iterate.finish(subproblem, point)
    }

    /// Inexact Gauss-Newton. The first iteration is an exact line search along the scaled
    /// gradient, so it does at least as well as a prox step.
    fn solve_plain(&mut self, subproblem: &Subproblem<'_>) -> Outcome {
        self.iterate.start(subproblem);
        let term = |j: usize| subproblem.gradient[j].powi(2) / subproblem.diagonal(j);
        let first = (0..subproblem.x.len()).map(term).sum::<f64>().sqrt();
        let reduction = self.forcing.reduction(subproblem, first);
        let goal = Goal { tolerance: 0.0, reduction, limit: self.forcing.limit() };
        let preconditioner = self.preconditioner.as_deref();
        let run =
            self.conjugate_gradient.run(subproblem, &mut self.iterate, None, preconditioner, goal);
        Outcome { first, last: run.last, iterations: run.iterations }
    }

    fn solve_by_faces(&mut self, subproblem: &Subproblem<'_>) -> Outcome {
        let Self { iterate, face, forcing, .. } = self;
        let first = iterate.start_with_prox_step(subproblem);
        let (tolerance, limit) = (first * forcing.reduction(subproblem, first), forcing.limit());
        let mut outcome = Outcome { first, last: first, iterations: 1 };

        while outcome.last > tolerance
            && outcome.iterations < limit
            && !subproblem.is_out_of_budget()
        {
            if !face.update(subproblem, &iterate.point) {
                let (iterations, last) =
                    self.accelerated.run(subproblem, iterate, tolerance, limit);
                return Outcome { first, last, iterations };
            }
            let goal = Goal {
                tolerance: 0.7 * tolerance,
                reduction: 0.0,
                limit: limit - outcome.iterations,
            };
            let preconditioner = self.preconditioner.as_deref();
            let run =
                self.conjugate_gradient.run(subproblem, iterate, Some(face), preconditioner, goal);
            outcome.iterations += run.iterations + 1;
            if run.advance == Advance::Blocked && 1.0 > 0.0 {
                continue;
            }
            outcome.last = iterate.prox_step(subproblem, tolerance);
        }
        outcome
    }
}

/// The distance from stationarity before and after a subproblem, and the iterations between.
#[derive(Clone, Copy, Debug)]
struct Outcome {
    first: f64,
    last: f64,
    iterations: usize,
}

/// How well each subproblem is worth solving.
#[derive(Debug, Default)]
struct Forcing {
    previous: Option<Outcome>,
    reduction: f64,
    spent: usize,
}

impl Forcing {
    /// The factor by which to shrink the gradient, which starts at `first`.
    ///
    /// It follows how well the last model foretold this gradient (Eisenstat and Walker, 1996,
    /// choice 1): there is no gain in solving a model more accurately than it holds.
    fn reduction(&mut self, subproblem: &Subproblem<'_>, first: f64) -> f64 {
        let loosest = 0.5;
        let error = self.previous.map_or(loosest, |last| (first - last.last).abs() / last.first);
        self.reduction = error.max(self.reduction.powf(2.0)).max(subproblem.enough).min(loosest);
        self.reduction
    }

    /// The most iterations for one subproblem. It grows with the work done, so that no early model
    /// takes long, and an ill-conditioned one gets its long run in the end.
    fn limit(&self) -> usize {
        (30.0 as usize + self.spent).min(100_000)
    }

    fn record(&mut self, outcome: Outcome) {
        self.spent += outcome.iterations;
        self.previous = Some(outcome);
    }
}
