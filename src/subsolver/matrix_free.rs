//! The subsolver for many parameters: prox steps find the support, and conjugate gradients solve
//! on it.

use super::accelerated::Accelerated;
use super::conjugate_gradient::{ConjugateGradient, Goal};
use super::face::{Advance, Face};
use super::forcing::{Forcing, Outcome};
use super::iterate::Iterate;
use super::working_set::WorkingSet;
use super::{BlockJacobi, Preconditioner, Stepper, Subproblem};

/// Solves the subproblem inexactly, from products alone.
pub(crate) struct MatrixFree {
    working_set: WorkingSet,
    inner: Inner,
    may_find_blocks: bool,
}

impl MatrixFree {
    pub fn new(preconditioner: Option<Box<dyn Preconditioner>>) -> Self {
        Self {
            may_find_blocks: preconditioner.is_none(),
            working_set: WorkingSet::default(),
            inner: Inner { preconditioner, ..Inner::default() },
        }
    }
}

impl Stepper for MatrixFree {
    fn step(&mut self, subproblem: &Subproblem<'_>, point: &mut [f64]) -> f64 {
        let Self { working_set, inner, may_find_blocks } = self;
        // Looking for blocks costs a pass over J, so it waits until the diagonal proves too weak.
        if subproblem.regularizer.is_zero()
            && inner.forcing.is_slow()
            && std::mem::take(may_find_blocks)
        {
            inner.preconditioner =
                BlockJacobi::from_pattern(subproblem.jacobian).map(|blocks| Box::new(blocks) as _);
        }
        if let Some(preconditioner) = &mut inner.preconditioner {
            // It acts on whole vectors, so it rules out a working set.
            preconditioner.prepare(subproblem);
            return inner.solve(subproblem, point);
        }
        let on_part = working_set.solve(subproblem, point, |part, point| inner.solve(part, point));
        on_part.unwrap_or_else(|| inner.solve(subproblem, point))
    }

    fn can_correct(&self, subproblem: &Subproblem<'_>) -> bool {
        subproblem.is_smooth()
            && self.inner.forcing.previous.is_some_and(|last| last.iterations > 1)
    }

    /// The error of a step lies mostly along J's strong directions, which the first few iterations
    /// remove.
    fn correct(&mut self, subproblem: &Subproblem<'_>, point: &mut [f64]) -> f64 {
        let Inner { iterate, conjugate_gradient, preconditioner, forcing, .. } = &mut self.inner;
        iterate.start(subproblem);
        let limit = forcing.previous.map_or(1, |last| last.iterations);
        let goal = Goal { tolerance: 0.0, stagnation: 0.1, limit };
        conjugate_gradient.run(subproblem, iterate, None, preconditioner.as_deref(), goal);
        iterate.finish(subproblem, point)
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
        let outcome = if subproblem.is_smooth() {
            self.solve_smooth(subproblem)
        } else {
            self.solve_by_faces(subproblem)
        };
        self.forcing.record(outcome);
        self.iterate.finish(subproblem, point)
    }

    /// Inexact Gauss-Newton, by one run of conjugate gradients. Its first iteration is an exact
    /// line search along the scaled gradient, which does at least as well as a prox step. In a trust
    /// region that could be cut short, so a prox step comes first, and the run ends near the edge.
    fn solve_smooth(&mut self, subproblem: &Subproblem<'_>) -> Outcome {
        let first = subproblem.scaled_norm(subproblem.gradient);
        let (face, mut remaining) = (&mut self.face, first);
        if subproblem.is_plain() {
            self.iterate.start(subproblem);
        } else {
            self.iterate.start_with_prox_step(subproblem);
            face.update(subproblem, &self.iterate.point);
            remaining = subproblem.scaled_norm(&self.iterate.gradient);
        }
        let face = (!subproblem.is_plain()).then_some(&*face);
        let reduction = self.forcing.reduction(subproblem, first);
        let goal = Goal {
            tolerance: reduction * remaining.min(first),
            stagnation: self.forcing.stagnation(),
            limit: self.forcing.limit(),
        };
        let preconditioner = self.preconditioner.as_deref();
        let run =
            self.conjugate_gradient.run(subproblem, &mut self.iterate, face, preconditioner, goal);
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
                stagnation: 0.0,
                limit: limit - outcome.iterations,
            };
            let preconditioner = self.preconditioner.as_deref();
            let run =
                self.conjugate_gradient.run(subproblem, iterate, Some(face), preconditioner, goal);
            outcome.iterations += run.iterations + 1;
            // Finishing on the smaller face avoids zigzags. But under a nonconvex h it would shed
            // coordinates that cannot come back.
            if run.advance == Advance::Blocked && subproblem.regularizer.is_convex() {
                continue;
            }
            outcome.last = iterate.prox_step(subproblem, tolerance);
        }
        outcome
    }
}
