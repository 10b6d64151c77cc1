//! The search for parameters that have no start.
//!
//! The library searches a few parameters on a few rows. `rows` extends that to a large table, by
//! samples, and `groups` to many parameters, one group at a time.

mod group;
mod groups;
mod rows;
mod sample;
mod sweep;

use std::ops::ControlFlow;
use std::time::Instant;

use proxlm::regularizer::Regularizer;
use proxlm::residual::Residual;
use proxlm::{Counts, Problem, Progress, Search, Solution, Status, TermList, Warning};

use super::setting::{MOST_SEARCHED, search_for};
use super::task::Task;
use super::{Result, is_doubt};

/// Sees the progress of every search and solve, and may stop them.
pub type Observer<'a> = &'a mut dyn FnMut(&Progress<'_>) -> ControlFlow<()>;

/// The best fit that a search finds, unless there is nothing to search for, or too much.
pub fn search(task: &Task, work: &mut Work<'_>) -> Result<Option<Solution>> {
    let is_open = task.settings.iter().any(|setting| setting.is_open(&task.fit));
    if !is_open || task.sources.len() > MOST_SEARCHED {
        return Ok(None);
    }
    let mut solution = match task.settings.len() == task.sources.len() {
        true => {
            rows::search(task, &search_for(&task.fit, &task.settings).prefer_local(true), work)?
        }
        false => groups::search(task, work)?,
    };
    if work.was_cut_short && !solution.warnings.contains(&Warning::SearchCutShort) {
        solution.warnings.push(Warning::SearchCutShort);
    }
    // The caller judges the answer, with more evidence than a search has.
    solution.warnings.retain(|warning| !is_doubt(warning));
    Ok(Some(solution))
}

/// Runs the searches and solves of one fit, and adds up their work.
pub struct Work<'a> {
    observer: Observer<'a>,
    iterations: usize,
    counts: Counts,
    started: Instant,
    /// Whether the observer has asked for a stop.
    is_stopped: bool,
    /// Whether that or a limit has ended any search early.
    was_cut_short: bool,
}

impl<'a> Work<'a> {
    /// No work yet.
    pub fn new(observer: Observer<'a>) -> Self {
        let (iterations, counts, is_stopped, was_cut_short) = Default::default();
        Self { observer, iterations, counts, started: Instant::now(), is_stopped, was_cut_short }
    }

    /// Solves from `start`.
    pub fn solve(
        &mut self,
        problem: &Problem<impl Residual, impl Regularizer, impl TermList>,
        start: &[f64],
    ) -> proxlm::Result<Solution> {
        let solution = problem.solve_observed(start, &mut *self.observer)?;
        Ok(self.counted(solution))
    }

    /// Searches all the rows of a task.
    fn search(&mut self, task: &Task, search: &Search) -> Result<Solution> {
        let search = task.predictors().fold(search.clone(), Search::abscissae);
        let solution = task.problem().search_parallel(&search, &mut *self.observer)?;
        Ok(self.counted(solution))
    }

    fn counted(&mut self, solution: Solution) -> Solution {
        self.iterations += solution.iterations;
        self.counts += solution.counts;
        self.is_stopped |= solution.status == Status::Stopped;
        self.was_cut_short |= solution.warnings.contains(&Warning::SearchCutShort);
        solution
    }

    /// Makes `solution` report all the work.
    pub fn credit(self, mut solution: Solution) -> Solution {
        (solution.iterations, solution.counts) = (self.iterations, self.counts);
        solution.elapsed = self.started.elapsed();
        solution
    }
}

fn is_cut_short(solution: &Solution) -> bool {
    solution.warnings.contains(&Warning::SearchCutShort) || solution.status == Status::Stopped
}
