//! A problem with a family of regularizers, and the strengths to solve it for.

use std::fmt;
use std::ops::ControlFlow;
use std::rc::Rc;

use proxlm_operators::regularizer::{Regularizer, Zero};
use proxlm_operators::residual::Residual;
use proxlm_operators::{Error, Result};

use super::threshold;
use super::walk::Walk;
use super::watch::{Observer, Watch};
use super::{PathProgress, PathSolution};
use crate::local::Recipe;
use crate::solution::{Counts, Progress, Status};
use crate::terms::Outer;
use crate::{Problem, TermList, Terms};

/// The most strengths in a grid.
const LONGEST_GRID: usize = 100_000;

/// A problem to be solved for many strengths λ of its regularizer. Made by [`Problem::path`].
///
/// The problem's bounds, weights, loss and options hold for each solve, its limits included.
#[derive(Clone)]
#[must_use]
pub struct Path<'a, R, G, T = ()> {
    pub(super) problem: Problem<&'a R, Zero, T>,
    pub(super) family: G,
    strengths: Strengths,
}

#[derive(Clone, Debug)]
enum Strengths {
    Grid { count: usize, ratio: f64 },
    Given(Vec<f64>),
}

impl<R: Residual, H: Regularizer, T: TermList> Problem<R, H, T> {
    /// This problem with `family(λ)` in place of its regularizer, for a range of λ. A family is a
    /// function such as `L1::new` or `|lambda| Mcp::new(lambda, 3.0)`.
    pub fn path<G: Fn(f64) -> K, K: Regularizer>(&self, family: G) -> Path<'_, R, G, T> {
        let problem = self.with_regularizer(Default::default());
        Path { problem, family, strengths: Strengths::Grid { count: 50, ratio: 0.01 } }
    }

    /// This problem with one more [penalty](Self::penalize), `family(λ)` of `function`, for a range
    /// of λ. The strengths must be [given](Path::lambdas).
    pub fn penalty_path<'a, G: Fn(f64) -> K, K: Regularizer>(
        &'a self,
        function: impl Residual + 'a,
        family: G,
    ) -> Path<'a, R, G, Terms<'a>> {
        let Path { problem, family, strengths } = self.path(family);
        let mut problem = problem.with_term(Rc::new(function), Outer::Varied);
        problem.terms.displaced = Some(Rc::new(&self.regularizer));
        Path { problem, family, strengths }
    }
}

impl<R: Residual, G: Fn(f64) -> H, H: Regularizer, T: TermList> Path<'_, R, G, T> {
    /// Solves for `count` strengths that fall geometrically from [`lambda_max`](Self::lambda_max)
    /// to `ratio` times that. The default is 50 and 0.01.
    pub fn grid(self, count: usize, ratio: f64) -> Self {
        Self { strengths: Strengths::Grid { count, ratio }, ..self }
    }

    /// Solves for these strengths, in this order. Going from large to small is the cheapest.
    pub fn lambdas(self, lambdas: impl AsRef<[f64]>) -> Self {
        Self { strengths: Strengths::Given(lambdas.as_ref().to_vec()), ..self }
    }

    /// The smallest λ at which all penalised parameters are zero, or as near as their bounds allow.
    /// The unpenalised ones are fitted first, from `start`.
    ///
    /// It is `None` if no λ gives zero, as with ridge and total variation. For a nonconvex
    /// regularizer it is the smallest λ at which no parameter gains by leaving zero on its own.
    ///
    /// # Errors
    /// A bad argument, or a residual that is not finite with the penalised parameters at zero.
    /// A problem with penalties on functions or with constraints.
    pub fn lambda_max(&self, start: &[f64]) -> Result<Option<f64>> {
        let found =
            threshold::find(&self.problem, &self.family, start, |_| ControlFlow::Continue(()))?;
        Ok(found.map(|threshold| threshold.lambda))
    }

    /// Solves for each λ, starting from the solutions before it.
    ///
    /// A nonconvex regularizer gets a second solve for each λ, with
    /// [continuation](crate::Options::continuation) unless that is off, and the better one is kept.
    ///
    /// # Errors
    /// As for [`Problem::solve`], and a grid for a family that has no positive
    /// [`lambda_max`](Self::lambda_max).
    pub fn solve(&self, start: &[f64]) -> Result<PathSolution> {
        self.solve_observed(start, |_| ControlFlow::Continue(()))
    }

    /// Like [`solve`](Self::solve), but shows `observer` every iteration. If it returns
    /// [`ControlFlow::Break`], the path ends with the solve under way.
    ///
    /// # Errors
    /// As for [`solve`](Self::solve).
    pub fn solve_observed(
        &self,
        start: &[f64],
        observer: impl FnMut(&PathProgress<'_>) -> ControlFlow<()>,
    ) -> Result<PathSolution> {
        self.solve_whole(start, &mut self.watch(1, observer))
    }

    /// Reports to `observer` on `passes` runs along the path.
    pub(super) fn watch<O>(&self, passes: usize, observer: O) -> Watch<O> {
        let count = match &self.strengths {
            Strengths::Grid { count, .. } => *count,
            Strengths::Given(lambdas) => lambdas.len(),
        };
        Watch::new(observer, passes.saturating_mul(count))
    }

    /// The path on all the data.
    pub(super) fn solve_whole(
        &self,
        start: &[f64],
        watch: &mut Watch<impl Observer>,
    ) -> Result<PathSolution> {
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
            let member = self.problem.with_regularizer(&h);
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
        watch: &mut Watch<impl Observer>,
        path: &mut PathSolution,
    ) -> Result<(Vec<f64>, Walk)> {
        let (count, ratio) = match self.strengths {
            Strengths::Given(ref lambdas) => return Ok((lambdas.clone(), Walk::new(start))),
            Strengths::Grid { count, ratio } => (count, ratio),
        };
        let observer = |progress: &Progress<'_>| watch.show(f64::INFINITY, progress);
        let missing =
            |why: &str| Error::invalid("lambdas", format!("they must be given, as {why}"));
        let threshold = threshold::find(&self.problem, &self.family, start, observer)?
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

impl<R: Residual, G, T> fmt::Debug for Path<'_, R, G, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = f.debug_struct("Path");
        fields
            .field("problem", &self.problem)
            .field("strengths", &self.strengths)
            .finish_non_exhaustive()
    }
}
