//! A problem with a family of regularizers, and the strengths to solve it for.

use std::fmt;
use std::ops::ControlFlow;
use std::rc::Rc;

use proxlm_operators::Result;
use proxlm_operators::regularizer::{Regularizer, Zero};
use proxlm_operators::residual::Residual;

use super::series::{Series, Strengths};
use super::threshold;
use super::{PathProgress, PathSolution};
use crate::terms::Outer;
use crate::{Problem, TermList, Terms};

/// A problem to be solved for many strengths λ of its regularizer. Made by [`Problem::path`].
///
/// The problem's bounds, weights, loss and options hold for each solve, its limits included.
#[derive(Clone)]
#[must_use]
pub struct Path<'a, R, G, T = ()> {
    problem: Problem<&'a R, Zero, T>,
    family: G,
    strengths: Strengths,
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
        let found = threshold::find(&self.series(), start, &mut |_| ControlFlow::Continue(()))?;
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
        mut observer: impl FnMut(&PathProgress<'_>) -> ControlFlow<()>,
    ) -> Result<PathSolution> {
        let series = self.series();
        series.solve_whole(start, &mut series.watch(1, &mut observer))
    }

    pub(super) fn series<'s>(&'s self) -> Series<'s>
    where
        H: 's,
    {
        let family = Box::new(|lambda| Box::new((self.family)(lambda)) as _);
        Series { problem: self.problem.erased(), family, strengths: &self.strengths }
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
