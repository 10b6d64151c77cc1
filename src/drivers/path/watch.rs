//! Showing a run of solves to an observer, and stopping it.

use std::ops::ControlFlow;

use proxlm_operators::Result;
use proxlm_operators::regularizer::Regularizer;
use proxlm_operators::residual::Residual;

use super::walk::Walk;
use super::{PathProgress, PathSolution};
use crate::local::Recipe;
use crate::solution::{Progress, Solution, Status};
use crate::{Problem, TermList};

pub(super) trait Observer: FnMut(&PathProgress<'_>) -> ControlFlow<()> {}
impl<O: FnMut(&PathProgress<'_>) -> ControlFlow<()>> Observer for O {}

/// An observer, and how far the work has come.
pub(super) struct Watch<O> {
    observer: O,
    pub fold: Option<usize>,
    finished: usize,
    total: usize,
    /// The observer's answer. A stop is remembered, as a solve that has just converged ignores it.
    answer: ControlFlow<()>,
}

impl<O> Watch<O> {
    pub fn new(observer: O, total: usize) -> Self {
        Self { observer, fold: None, finished: 0, total, answer: ControlFlow::Continue(()) }
    }
}

impl<O: Observer> Watch<O> {
    pub fn show(&mut self, lambda: f64, solve: &Progress<'_>) -> ControlFlow<()> {
        let Self { fold, finished, total, answer, .. } = *self;
        answer?;
        self.answer =
            (self.observer)(&PathProgress { fold, lambda, finished, total, solve: *solve });
        self.answer
    }

    /// Solves `member` as the next point of `walk`, with its recipe changed by `adapt`. Shows the
    /// observer every iteration, and records the work and any stop in `path`.
    pub fn advance<R: Residual, H: Regularizer>(
        &mut self,
        walk: &mut Walk,
        member: &Problem<R, H, impl TermList>,
        adapt: impl FnOnce(&mut Recipe<'_>),
        lambda: f64,
        path: &mut PathSolution,
    ) -> Result<Solution> {
        let show = &mut |progress: &Progress<'_>| self.show(lambda, progress);
        let solution = if member.has_terms() {
            member.solve_composite(&walk.x, show).inspect(|end| walk.x.clone_from(&end.x))?
        } else {
            member.with_objective(&walk.x.clone(), |objective, mut recipe| {
                adapt(&mut recipe);
                walk.advance(objective, &recipe, lambda, show)
            })?
        };
        let solution = member.named(solution);
        self.finished += 1;
        let is_stopped = member.rows().any(self.answer.is_break());
        path.record(if is_stopped { Status::Stopped } else { solution.status }, solution.counts);
        Ok(solution)
    }
}
