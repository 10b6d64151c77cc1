//! Showing a run of solves to an observer, and stopping it.

use std::ops::ControlFlow;

use proxlm_operators::Result;

use super::walk::Walk;
use super::{PathProgress, PathSolution};
use crate::erased::Erased;
use crate::local::Recipe;
use crate::solution::{Progress, Solution, Status};

pub(super) type Observer<'a> = &'a mut dyn FnMut(&PathProgress<'_>) -> ControlFlow<()>;

/// An observer, and how far the work has come.
pub(super) struct Watch<'a> {
    observer: Observer<'a>,
    pub fold: Option<usize>,
    finished: usize,
    total: usize,
    /// The observer's answer. A stop is remembered, as a solve that has just converged ignores it.
    answer: ControlFlow<()>,
}

impl<'a> Watch<'a> {
    pub fn new(observer: Observer<'a>, total: usize) -> Self {
        Self { observer, fold: None, finished: 0, total, answer: ControlFlow::Continue(()) }
    }

    pub fn show(&mut self, lambda: f64, solve: &Progress<'_>) -> ControlFlow<()> {
        let Self { fold, finished, total, answer, .. } = *self;
        answer?;
        self.answer =
            (self.observer)(&PathProgress { fold, lambda, finished, total, solve: *solve });
        self.answer
    }

    /// Solves `member` as the next point of `walk`, with its recipe changed by `adapt`. Shows the
    /// observer every iteration, and records the work and any stop in `path`.
    pub fn advance(
        &mut self,
        walk: &mut Walk,
        member: &Erased<'_>,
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
