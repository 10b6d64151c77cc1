//! The search of a table of any length. A large one is searched on samples of its rows.

use proxlm::{Options, Search, Solution, Status, Warning};

use super::sample::{self, SAMPLE};
use super::{Work, is_cut_short};
use crate::fit::Result;
use crate::fit::task::{FitProblem, Task};

/// A table of up to this many rows is searched whole.
const LARGEST_WHOLE: usize = 2 * SAMPLE;

/// The budget of a first try at a sample. On a million rows it costs a few passes over the table.
const FIRST_BUDGET: usize = 4000;

/// A window of rows grows by this factor from one fit to the next, so that a frequency is known
/// well enough to count the cycles in the wider one.
const WINDOW_GROWTH: usize = 4;

/// The windows that are searched differ in width by this factor.
const WINDOW_RATIO: usize = 32;

/// Another minimum of a sample is fitted to the whole table if its objective is within this factor
/// of the best: a difference of ten in χ², which sampling could reverse.
const CONTENDER: f64 = 1.0 + 10.0 / SAMPLE as f64;

/// The best fit that a search finds.
pub fn search(task: &Task, search: &Search, work: &mut Work<'_>) -> Result<Solution> {
    if task.frame.rows <= LARGEST_WHOLE {
        return work.search(task, search);
    }
    let (mut searcher, whole) = (Searcher { task, search, work }, task.problem());
    let found = searcher.search_samples(&whole)?;
    searcher.finish(&whole, found)
}

/// What to try when a short search of rows from all over the table is not enough.
#[derive(Clone, Copy)]
enum Attempt {
    /// Rows from among the first so many, for an oscillation too fast for a spread sample.
    Window(usize),
    /// The rows that fit worst so far besides spread ones, for a feature too narrow for those alone.
    Misfits,
    /// The spread sample again, with the usual budget.
    Longer,
}

struct Searcher<'a, 'o> {
    task: &'a Task,
    search: &'a Search,
    work: &'a mut Work<'o>,
}

impl Searcher<'_, '_> {
    /// Searches one sample after another, until a fit leaves no doubt on the `whole` table.
    fn search_samples(&mut self, whole: &FitProblem) -> Result<Solution> {
        let order = sample::order(self.task);
        let mut best = self.search(&sample::spread(&order, SAMPLE), Some(FIRST_BUDGET))?;
        let widths = std::iter::successors(Some(SAMPLE), |width| width.checked_mul(WINDOW_RATIO));
        let windows = widths.take_while(|width| width * WINDOW_GROWTH <= order.len());
        let mut attempts = windows.map(Attempt::Window).chain([Attempt::Misfits, Attempt::Longer]);
        let mut lowest = None;
        while !is_cut_short(&best) && self.is_in_doubt(whole, &best) {
            let to_beat = *lowest.get_or_insert_with(|| self.objective(whole, &best.x));
            let better = attempts.find_map(|attempt| {
                // A sample on which the model is nowhere finite is passed over.
                let found = self.attempt(attempt, &order, &best.x).ok()?;
                let objective = self.objective(whole, &found.x);
                (objective < to_beat || is_cut_short(&found)).then_some((objective, found))
            });
            match better {
                Some((objective, found)) if objective < to_beat => {
                    (lowest, best) = (Some(objective), found);
                }
                Some(_) => best.warnings.push(Warning::SearchCutShort),
                None => break,
            }
        }
        Ok(best)
    }

    fn attempt(&mut self, attempt: Attempt, order: &[usize], x: &[f64]) -> Result<Solution> {
        let mut width = match attempt {
            Attempt::Longer => return self.search(&sample::spread(order, SAMPLE), None),
            Attempt::Misfits => {
                return self.search(&sample::misfits(self.task, order, x), Some(FIRST_BUDGET));
            }
            Attempt::Window(width) => width,
        };
        let mut found =
            self.search(&sample::spread(&order[..width], SAMPLE), Some(FIRST_BUDGET))?;
        while width < order.len() && !is_cut_short(&found) {
            width = (WINDOW_GROWTH * width).min(order.len());
            let wider = self.task.sampled(&sample::spread(&order[..width], SAMPLE))?;
            found = self.work.solve(&wider.problem(), &found.x)?;
        }
        Ok(found)
    }

    /// Fits the `whole` table from the best minimum of a sample, and from its close rivals.
    fn finish(&mut self, whole: &FitProblem, found: Solution) -> Result<Solution> {
        let mut best = self.work.solve(whole, &found.x)?;
        let mut others = Vec::new();
        for mut other in found.other_minima {
            if other.objective > CONTENDER * found.objective || best.status != Status::Converged {
                break;
            }
            let Ok(mut end) = self.work.solve(whole, &other.x) else { continue };
            let gap = (end.objective - best.objective) / best.objective;
            if end.status == Status::Converged && gap.abs() > f64::EPSILON.sqrt() {
                if gap < 0.0 {
                    std::mem::swap(&mut best, &mut end);
                }
                (other.x, other.objective) = (end.x, end.objective);
                others.push(other);
            }
        }
        others.sort_by(|a, b| a.objective.total_cmp(&b.objective));
        best.other_minima = others;
        best.warnings.extend(found.warnings.iter().find(|w| **w == Warning::SearchCutShort));
        Ok(best)
    }

    fn search(&mut self, rows: &[usize], budget: Option<usize>) -> Result<Solution> {
        let search = budget.into_iter().fold(self.search.clone(), Search::budget);
        self.work.search(&self.task.sampled(rows)?, &search)
    }

    /// The objective of the `whole` table at `x`, or infinity if it has none.
    fn objective(&mut self, whole: &FitProblem, x: &[f64]) -> f64 {
        let staying = whole.clone().options(Options::default().max_iterations(0));
        staying.solve(x).map_or(f64::INFINITY, |solution| self.work.counted(solution).objective)
    }

    /// Whether the fit to a sample leaves a pattern in the `whole` table, or explains none of it.
    fn is_in_doubt(&self, whole: &FitProblem, found: &Solution) -> bool {
        let evidence = self.task.evidence();
        let is_misfit =
            |w: &Warning| matches!(w, Warning::WorseThanMean | Warning::StructuredResiduals);
        whole.doubts(found, &evidence).map_or(true, |doubts| doubts.iter().any(is_misfit))
    }
}
