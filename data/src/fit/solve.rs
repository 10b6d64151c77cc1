//! From a fit that has met its data to its result.

use std::ops::ControlFlow::Break;
use std::ops::Range;

use proxlm::regularizer::Regularizer;
use proxlm::residual::Residual;
use proxlm::uncertainty::{Noise, Uncertainty};
use proxlm::{Evidence, Problem, Solution, Status, Warning};

use super::constraints::Constraints;
use super::data::Data;
use super::search::{self, Observer, Work};
use super::task::{FitProblem, Penalty, Task};
use super::{Fit, Fitted, Points, Result, fitted, predict};

/// The rows for each parameter that it takes to look for a pattern within groups. With fewer, the
/// fit itself makes a group's residuals correlated.
const ROWS_PER_PARAMETER: usize = 8;

/// A fit that has been checked against its data, and is ready to be solved. The questions that will
/// be asked of the result can be checked first, so that a slip does not waste a long solve.
#[derive(Clone)]
pub struct Prepared {
    pub(super) task: Task,
    pub(super) constraints: Constraints,
}

/// Whether a warning is a doubt about the answer, and not a remark on how it was reached.
pub fn is_doubt(warning: &Warning) -> bool {
    matches!(
        warning,
        Warning::WorseThanMean
            | Warning::StructuredResiduals
            | Warning::PoorlyDetermined { .. }
            | Warning::RivalMinimum { .. }
    )
}

impl Prepared {
    pub(super) fn new(fit: &Fit, data: Data) -> Result<Self> {
        if !(fit.level > 0.0 && fit.level < 1.0) {
            return Err(
                format!("--confidence must lie between 0 and 1, but is {}", fit.level).into()
            );
        }
        let task = Task::new(fit, data)?;
        Ok(Self { constraints: Constraints::new(&fit.constraints, &task.data)?, task })
    }

    /// The name of each entry of x.
    pub fn names(&self) -> &[String] {
        &self.task.data.parameters.names
    }

    /// The entries of x that a name stands for.
    pub fn entries(&self, name: &str) -> Result<Range<usize>> {
        Ok(self.task.data.parameters.find(name)?)
    }

    /// Checks an expression for [`Fitted::derive`].
    pub fn check_derived(&self, expression: &str) -> Result<()> {
        fitted::derived_function(expression, &self.task.data).map(drop)
    }

    /// Checks points for [`Fitted::predict`].
    pub fn check_points(&self, points: &Points) -> Result<()> {
        predict::locate(points, &self.task.data).map(drop)
    }

    /// Fits under a `penalty`. The `observer` sees every search and solve, and may stop them.
    pub fn solve(mut self, penalty: Penalty, observer: Observer<'_>) -> Result<Fitted> {
        self.task = self.task.under(penalty);
        let (task, mut work) = (&self.task, Work::new(observer));
        let (problem, start) = (task.problem(), task.start());
        let found = search::search(task, &mut work).map_err(|failure| {
            // Where the model has no value at all, the start shows best which row is at fault.
            let refusal = problem.solve_observed(&start, |_| Break(())).err();
            refusal.map_or(failure, |error| task.data.explain(error, &start))
        })?;
        let was_searched = found.is_some();
        let best = match found {
            Some(found) if !self.constraints.is_empty() => {
                self.constrain(&problem, found, &mut work)
            }
            found => found,
        };
        let solution = best.map_or_else(|| self.constraints.solve(&problem, &start, &mut work), Ok);
        let mut solution = work.credit(solution.map_err(|error| task.data.explain(error, &start))?);
        let uncertainty = self.assess(&problem, !task.penalty.is_zero(), &mut solution)?;
        Ok(Fitted::new(self, solution, uncertainty, was_searched, None))
    }

    /// Solves again without the penalty, holding the zeros that it left in `x`.
    pub(super) fn refit(&self, x: &[f64], observer: Observer<'_>) -> Result<Fitted> {
        let penalised = self.task.problem();
        let problem = penalised.on_support(x)?;
        let solution = self.constraints.solve(&problem, x, &mut Work::new(observer));
        let mut solution = solution.map_err(|error| self.task.data.explain(error, x))?;
        let uncertainty = self.assess(&problem, false, &mut solution)?;
        Ok(Fitted::new(self.clone(), solution, uncertainty, false, Some(x.to_vec())))
    }

    /// Solves under the constraints from what a search without them has `found`, unless they have
    /// no value there.
    fn constrain(
        &self,
        problem: &FitProblem,
        found: Solution,
        work: &mut Work<'_>,
    ) -> Option<Solution> {
        // No end can be lower than the best fit without constraints, so one that ties is final.
        let lowest = (false, found.objective * (1.0 + f64::EPSILON.sqrt()));
        let rank = |end: &Solution| (end.status != Status::Converged, end.objective);
        let mut best: Option<Solution> = None;
        for start in self.constraints.starts(&self.task, found, work) {
            let Ok(end) = self.constraints.solve(problem, &start, work) else { continue };
            best = Some(best.filter(|best| rank(best) <= rank(&end)).unwrap_or(end));
            if best.as_ref().is_some_and(|best| rank(best) <= lowest) {
                break;
            }
        }
        best
    }

    /// Finds the standard errors of a `solution`, or why it has none, and adds the reasons to doubt it.
    fn assess<R: Residual + Clone, H: Regularizer + Clone>(
        &self,
        problem: &Problem<R, H>,
        is_penalised: bool,
        solution: &mut Solution,
    ) -> Result<Result<Uncertainty, String>> {
        let is_finished = matches!(solution.status, Status::Converged | Status::Stalled);
        let noise = if self.task.fit.knows_noise() { Noise::Known(1.0) } else { Noise::Estimated };
        let uncertainty = if is_penalised {
            Err("a penalty biases the parameters; --refit fits the nonzero ones without it"
                .to_owned())
        } else if !is_finished {
            Err("the fit is unfinished".to_owned())
        } else {
            self.constraints.uncertainty(problem, &solution.x, noise).map_err(|e| e.to_string())
        };
        // Such a parameter has a flag of its own.
        solution.warnings.retain(|warning| !matches!(warning, Warning::IdleParameter { .. }));
        if is_finished {
            let places = places_by_group(&self.task);
            let evidence = places.iter().fold(self.task.evidence(), |e, at| e.abscissae(at));
            let evidence = uncertainty.iter().fold(evidence, Evidence::uncertainty);
            let doubts = problem.doubts(solution, &evidence)?;
            solution.warnings.extend(doubts);
        }
        Ok(uncertainty)
    }
}

/// For each predictor of a fit with groups, the place of each row when one group follows another.
/// Along the predictor itself the groups interleave, which hides a pattern in each.
fn places_by_group(task: &Task) -> Vec<Vec<f64>> {
    let groupings = task.groupings();
    if groupings.is_empty() || task.frame.rows < ROWS_PER_PARAMETER * task.settings.len() {
        return Vec::new();
    }
    let groups = task.frame.groups(&groupings);
    let places = |t: &[f64]| {
        let mut groups = groups.clone();
        groups.iter_mut().for_each(|rows| rows.sort_by(|&a, &b| t[a].total_cmp(&t[b])));
        let mut places = vec![0.0; t.len()];
        groups.iter().flatten().enumerate().for_each(|(place, &i)| places[i] = place as f64);
        places
    };
    task.predictors().map(places).collect()
}
