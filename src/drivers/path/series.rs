//! Solving for each strength of a path in turn.

use proxlm_operators::regularizer::Regularizer;
use proxlm_operators::{Error, Result};

use super::walk::Walk;
use super::watch::{Observer, Watch};
use super::{PathSolution, threshold};
use crate::erased::Erased;
use crate::local::Recipe;
use crate::solution::{Counts, Progress, Status};

/// The most strengths in a grid.
const LONGEST_GRID: usize = 100_000;

#[derive(Clone, Debug)]
pub(super) enum Strengths {
    Grid { count: usize, ratio: f64 },
    Given(Vec<f64>),
}

/// A [`Path`](super::Path) with its types erased.
pub(super) struct Series<'a> {
    pub problem: Erased<'a>,
    pub family: Box<dyn Fn(f64) -> Box<dyn Regularizer + 'a> + 'a>,
    pub strengths: &'a Strengths,
}

impl Series<'_> {
    /// Reports to `observer` on `passes` runs along the path.
    pub(super) fn watch<'o>(&self, passes: usize, observer: Observer<'o>) -> Watch<'o> {
        let count = match self.strengths {
            Strengths::Grid { count, .. } => *count,
            Strengths::Given(lambdas) => lambdas.len(),
        };
        Watch::new(observer, passes.saturating_mul(count))
    }

    /// The path on all the data.
    pub(super) fn solve_whole(&self, start: &[f64], watch: &mut Watch<'_>) -> Result<PathSolution> {
        let rows = self.problem.rows();
        self.problem.validate("start", start)?;
        rows.agree(self.strengths.validate())?;
        rows.check_replica("lambdas", format!("{:?}", self.strengths))?;
        let mut path = PathSolution {
            lambdas: Vec::new(),
            solutions: Vec::new(),
            degrees_of_freedom: Vec::new(),
            observations: self.count_observations(),
            status: Status::Converged,
            counts: Counts::default(),
        };
        let (lambdas, mut walk) = self.plan(start, watch, &mut path)?;

        let bounds = self.problem.feasible_box();
        let unless_held = |(j, &x): (usize, &f64)| match bounds.interval(j) {
            (lower, upper) if x == lower || x == upper => 0.0,
            _ => x,
        };
        for lambda in lambdas {
            let h = (self.family)(lambda);
            let member = self.problem.under(&h);
            let is_at_zero =
                path.solutions.is_empty() && matches!(self.strengths, Strengths::Grid { .. });
            // A grid starts at zero by definition. Continuation, and the dense subsolver's search
            // over supports, might leave it for a lower minimum.
            let adapt = |recipe: &mut Recipe<'_>| {
                if is_at_zero && !h.is_convex() {
                    *recipe = recipe.matrix_free();
                    recipe.continuation = false;
                }
            };
            let solution = watch.advance(&mut walk, &member, adapt, lambda, &mut path)?;
            path.lambdas.push(lambda);
            if !member.has_terms() {
                let free: Vec<_> = solution.x.iter().enumerate().map(unless_held).collect();
                path.degrees_of_freedom.push(h.degrees_of_freedom(&free));
            }
            path.solutions.push(solution);
            if path.status == Status::Stopped {
                break;
            }
        }
        Ok(path)
    }

    /// The strengths, and the walk at its first point.
    fn plan(
        &self,
        start: &[f64],
        watch: &mut Watch<'_>,
        path: &mut PathSolution,
    ) -> Result<(Vec<f64>, Walk)> {
        let (count, ratio) = match *self.strengths {
            Strengths::Given(ref lambdas) => return Ok((lambdas.clone(), Walk::new(start))),
            Strengths::Grid { count, ratio } => (count, ratio),
        };
        let observer = &mut |progress: &Progress<'_>| watch.show(f64::INFINITY, progress);
        let missing =
            |why: &str| Error::invalid("lambdas", format!("they must be given, as {why}"));
        let threshold = threshold::find(self, start, observer)?
            .ok_or_else(|| missing("no strength of this regularizer makes the parameters zero"))?;
        if threshold.lambda == 0.0 {
            return Err(missing("the penalised parameters stay at zero for every strength"));
        }
        path.record(threshold.null.status, threshold.null.counts);
        let lambda = |k: usize| threshold.lambda * ratio.powf(k as f64 / (count - 1).max(1) as f64);
        Ok(((0..count).map(lambda).collect(), Walk::new(&threshold.null.x)))
    }

    /// The residuals of nonzero weight, in all processes.
    pub(super) fn count_observations(&self) -> usize {
        self.problem.rows().total(self.problem.observations().count() as f64) as usize
    }
}

impl Strengths {
    fn validate(&self) -> Result<()> {
        match *self {
            Self::Grid { count, .. } if !(1..=LONGEST_GRID).contains(&count) => {
                Err(Error::invalid(
                    "grid count",
                    format!("it must be 1 to {LONGEST_GRID}, not {count}"),
                ))
            }
            Self::Grid { ratio, .. } if !(ratio > 0.0 && ratio < 1.0) => Err(Error::invalid(
                "grid ratio",
                format!("it must lie between 0 and 1, not {ratio}"),
            )),
            Self::Grid { .. } => Ok(()),
            Self::Given(ref lambdas) if lambdas.is_empty() => {
                Err(Error::invalid("lambdas", "there are none"))
            }
            Self::Given(ref lambdas) => match lambdas.iter().position(|&lambda| lambda < 0.0) {
                Some(k) => Err(Error::invalid("lambdas", format!("entry {k} is negative"))),
                None => Error::check_finite("lambdas", lambdas),
            },
        }
    }
}
