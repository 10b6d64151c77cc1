//! What a path and a cross-validation report, and how each picks a λ.

use proxlm_operators::{Error, Result};
use serde::Serialize;

use crate::solution::{Counts, Progress, Solution, Status};
use crate::uncertainty::Noise;

/// The solutions along a path. If the observer stopped it, they are the first few.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct PathSolution {
    /// The strengths, in the order in which they were solved.
    pub lambdas: Vec<f64>,
    /// The solution for each.
    pub solutions: Vec<Solution>,
    /// How many numbers each solution fits: see
    /// [`Regularizer::degrees_of_freedom`](crate::regularizer::Regularizer::degrees_of_freedom).
    /// Parameters on a bound are not counted. It is empty if the problem has penalties on functions
    /// or constraints.
    pub degrees_of_freedom: Vec<usize>,
    /// The number of residuals of nonzero weight.
    pub observations: usize,
    /// [`Status::Stopped`] if the observer stopped the path. Otherwise the status of the first
    /// solve that did not converge, or [`Status::Converged`].
    pub status: Status,
    /// All the work, that of finding the largest λ included.
    pub counts: Counts,
}

impl PathSolution {
    /// The Bayesian information criterion of each solution, up to a constant. Less is better.
    ///
    /// With m observations and k degrees of freedom, it is 2f/σ² + k·ln m for known noise σ. For
    /// estimated noise it is m·ln(2f/m) + k·ln m, or ∞ if k ≥ m. The latter rewards a fit that
    /// interpolates, so when k can come near m, give the noise or cross-validate.
    ///
    /// # Errors
    /// If a known noise is not finite and positive, or the degrees of freedom are not known.
    pub fn bic(&self, noise: Noise) -> Result<Vec<f64>> {
        noise.validate()?;
        if self.degrees_of_freedom.len() < self.solutions.len() {
            return Err(Error::unsupported(
                "BIC needs degrees of freedom, which are not known under `penalize` or `constrain`; \
                 cross-validate instead",
            ));
        }
        let m = self.observations as f64;
        let criterion = |(solution, &k): (&Solution, &usize)| {
            let misfit = match noise {
                Noise::Known(sigma) => 2.0 * solution.f / sigma / sigma,
                Noise::Estimated if k >= self.observations => f64::INFINITY,
                Noise::Estimated => m * (2.0 * solution.f / m).max(f64::MIN_POSITIVE).ln(),
            };
            misfit + k as f64 * m.ln()
        };
        Ok(self.solutions.iter().zip(&self.degrees_of_freedom).map(criterion).collect())
    }

    /// The index of the solution with the least [`bic`](Self::bic); of equals, the first.
    ///
    /// # Errors
    /// As for [`bic`](Self::bic).
    pub fn best_by_bic(&self, noise: Noise) -> Result<usize> {
        Ok(least(&self.bic(noise)?).unwrap_or(0))
    }

    /// Takes account of more work, and of how it ended.
    pub(super) fn record(&mut self, status: Status, counts: Counts) {
        self.counts += counts;
        if self.status == Status::Converged || status == Status::Stopped {
            self.status = status;
        }
    }
}

/// How well each λ predicts residuals that were left out of the fit.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct CrossValidation {
    /// The path on all the data. Its status and counts cover the folds too.
    pub path: PathSolution,
    /// For each λ, the mean of the squared weighted residuals (or of their loss) when left out. It
    /// is ∞ where one was not finite. After a stop it covers the folds that were finished, and is
    /// empty if there are fewer than two.
    pub errors: Vec<f64>,
    /// The standard error of each, from the scatter between folds.
    pub standard_errors: Vec<f64>,
    /// The number of folds that were finished.
    pub folds: usize,
}

impl CrossValidation {
    /// The index into the path of the least error, if any is finite.
    pub fn best(&self) -> Option<usize> {
        least(&self.errors)
    }

    /// The index of the largest λ whose error is within one standard error of the least: the
    /// simplest model that the data cannot tell from the best.
    pub fn within_one_standard_error(&self) -> Option<usize> {
        let (best, lambdas) = (self.best()?, &self.path.lambdas);
        let limit = self.errors[best] + self.standard_errors[best];
        let close = (0..self.errors.len()).filter(|&k| self.errors[k] <= limit);
        close.max_by(|&k, &l| lambdas[k].total_cmp(&lambdas[l]))
    }
}

/// Where a path or a cross-validation stands, as an observer sees it at every iteration.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct PathProgress<'a> {
    /// The fold that is left out, or `None` on all the data.
    pub fold: Option<usize>,
    /// The strength being solved for. It is ∞ while the unpenalised parameters are fitted alone.
    pub lambda: f64,
    /// How many strengths are finished, over all folds.
    pub finished: usize,
    /// How many there are in all.
    pub total: usize,
    /// The state of the current solve.
    pub solve: Progress<'a>,
}

/// The first index of the least value, unless none is below ∞.
fn least(values: &[f64]) -> Option<usize> {
    let finite = (0..values.len()).filter(|&k| values[k] < f64::INFINITY);
    finite.min_by(|&k, &l| values[k].total_cmp(&values[l]))
}
