//! The search for starting values. docs/search.md describes the method.

mod axis;
mod basis;
mod draws;
mod expense;
mod explore;
mod full;
mod light;
mod plain;
mod polish;
mod pool;
mod projection;
mod proposals;
mod race;
mod reduced;
mod roles;
mod runner;
mod settings;
mod structure;
mod survey;
mod twins;

use std::ops::ControlFlow;

use proxlm_operators::regularizer::Regularizer;
use proxlm_operators::residual::Residual;
use proxlm_operators::{Error, Result};

pub(super) use self::light::second_look;
use self::runner::Data;
pub use self::settings::Search;
use crate::doubts::Evidence;
use crate::erased::Erased;
use crate::local::Observer;
use crate::uncertainty::Noise;
use crate::{Problem, Progress, Solution, Status};

impl<R: Residual, H: Regularizer> Problem<R, H> {
    /// Solves with no start, by drawing many and descending from the most promising.
    ///
    /// The solution is the lowest minimum found, in its plainest form: positive widths, phases
    /// within ±π, the lowest alias of a frequency. It lists the [other minima](Solution::other_minima),
    /// and its warnings include any [doubts](Self::doubts). No search can prove a minimum global.
    ///
    /// The limits and the counts cover the whole search, which runs on the calling thread.
    /// [`search_parallel`](Self::search_parallel) gives the same result on all cores.
    ///
    /// ```
    /// use proxlm::prelude::*;
    ///
    /// let t: Vec<f64> = (0..100).map(|i| 400.0 + 3.0 * i as f64).collect();
    /// let y: Vec<f64> = t.iter().map(|t| 7.0 * f64::exp(-((t - 589.0) / 5.0).powi(2))).collect();
    /// let peak = residual!(t.len(), |p, r| for i in 0..t.len() {
    ///     r[i] = p[0] * (-((t[i] - p[1]) / p[2]).powi(2)).exp() - y[i];
    /// });
    /// let solution = Problem::new(peak).search(&Search::new(3).abscissae(&t))?;
    /// assert!((solution.x[1] - 589.0).abs() < 1e-6 && (solution.x[2] - 5.0).abs() < 1e-6);
    /// # Ok::<(), proxlm::Error>(())
    /// ```
    ///
    /// # Errors
    /// A bad argument, a faulty residual, or an F that is not finite at any point tried. A search
    /// forms J in one process, so [`products_only`](crate::Options::products_only) and split rows
    /// are errors too.
    pub fn search(&self, search: &Search) -> Result<Solution> {
        self.search_observed(search, |_| ControlFlow::Continue(()))
    }

    /// Like [`search`](Self::search), but shows `observer` the best point after each batch of
    /// candidates, with an infinite stationarity, and every step of the final descents. It can end
    /// the search by returning [`ControlFlow::Break`].
    ///
    /// # Errors
    /// As for [`search`](Self::search).
    pub fn search_observed(
        &self,
        search: &Search,
        mut observer: impl FnMut(&Progress<'_>) -> ControlFlow<()>,
    ) -> Result<Solution> {
        self.erased().search_with(None, search, &mut observer)
    }

    /// Like [`search_observed`](Self::search_observed), on all the threads of rayon's pool. The
    /// result and the counts are the same on any number of them.
    ///
    /// # Errors
    /// As for [`search`](Self::search).
    pub fn search_parallel(
        &self,
        search: &Search,
        mut observer: impl FnMut(&Progress<'_>) -> ControlFlow<()>,
    ) -> Result<Solution>
    where
        R: Sync,
    {
        self.erased().search_with(Some(&self.residual), search, &mut observer)
    }
}

impl Erased<'_> {
    fn search_with(
        &self,
        shared: Option<&(dyn Residual + Sync)>,
        search: &Search,
        observer: Observer<'_>,
    ) -> Result<Solution> {
        if self.rows().are_split() {
            return Err(Error::unsupported("a search needs all the rows in one process"));
        }
        if self.options.products_only {
            return Err(Error::invalid("search", "it forms J, which `products_only` forbids"));
        }
        self.with_names(search.validate())?;
        let n = search.parameters;
        Error::check_length("the search", self.residual.parameters().unwrap_or(n), n)?;
        let (weights, loss) = (self.weights.as_deref(), self.loss.as_deref());
        let data = Data { residual: &self.residual, shared, weights, loss };
        let mut solution = self.with_objective(&vec![1.0; n], |objective, recipe| {
            full::search(objective, data, search, &recipe, observer).map(|end| self.named(end))
        })?;
        if matches!(solution.status, Status::Converged | Status::Stalled) {
            self.add_doubts(&mut solution, search)?;
        }
        Ok(solution)
    }

    /// Adds the doubts that a search has the evidence for, and counts the work on them.
    fn add_doubts(&self, solution: &mut Solution, search: &Search) -> Result<()> {
        let has_errors = self.regularizer.is_zero()
            && !solution.warnings.contains(&crate::Warning::SearchCutShort);
        let uncertainty =
            has_errors.then(|| self.assess_all(&solution.x, Noise::Estimated).ok()).flatten();
        let ordered = search.abscissae.iter().filter(|t| t.len() == self.residual.rows());
        let mut evidence = ordered.fold(Evidence::new(), |evidence, t| evidence.abscissae(t));
        if let Some(uncertainty) = &uncertainty {
            evidence = evidence.uncertainty(uncertainty);
            solution.counts += uncertainty.counts();
        }
        let meter = self.meter();
        let doubts = self.doubts_counted(solution, &evidence, &meter)?;
        solution.counts += meter.counts();
        solution.warnings.extend(doubts);
        Ok(())
    }
}
