//! A problem as the user states it.

use std::fmt;
use std::ops::ControlFlow;
use std::sync::Arc;

use proxlm_operators::Result;
use proxlm_operators::regularizer::{Bounds, Regularizer, Zero};
use proxlm_operators::residual::Residual;

use crate::erased::Erased;
use crate::loss::Loss;
use crate::options::Options;
use crate::solution::{Progress, Solution};
use crate::terms::TermList;

/// Minimise ½‖F(x)‖² + h(x) over lower ≤ x ≤ upper, with any [penalties](Self::penalize) and
/// [constraints](Self::constrain) on functions of x.
///
/// Building a problem never fails: its arguments are checked when it is solved.
///
/// ```
/// use proxlm::prelude::*;
///
/// let residual = residual!(2, |x, r| {
///     r[0] = x[0] - 3.0;
///     r[1] = x[1] + 4.0;
/// });
/// let solution = Problem::new(residual)
///     .regularizer(L1::new(1.0))
///     .bounds([0.0; 2], [f64::INFINITY; 2])
///     .solve(&[1.0, 1.0])?;
/// assert!((solution.x[0] - 2.0).abs() < 1e-9 && solution.x[1] == 0.0);
/// # Ok::<(), proxlm::Error>(())
/// ```
#[derive(Clone)]
#[must_use]
pub struct Problem<R, H = Zero, T = ()> {
    pub(crate) residual: R,
    pub(crate) regularizer: H,
    pub(crate) bounds: Option<Arc<(Vec<f64>, Vec<f64>)>>,
    pub(crate) weights: Option<Arc<[f64]>>,
    pub(crate) loss: Option<Arc<dyn Loss + Send + Sync>>,
    pub(crate) options: Options,
    /// One for each parameter, or none.
    pub(crate) names: Arc<[String]>,
    pub(crate) terms: T,
}

impl<R: Residual> Problem<R> {
    /// Plain least squares: no regularizer, no bounds, default options.
    pub fn new(residual: R) -> Self {
        let options = Options::default();
        Self {
            residual,
            regularizer: Zero,
            bounds: None,
            weights: None,
            loss: None,
            options,
            names: Arc::default(),
            terms: (),
        }
    }
}

impl<R: Residual, H: Regularizer, T: TermList> Problem<R, H, T> {
    /// Sets h, in place of any earlier one.
    pub fn regularizer<G: Regularizer>(self, regularizer: G) -> Problem<R, G, T> {
        let Self { residual, bounds, weights, loss, options, names, terms, .. } = self;
        Problem { residual, regularizer, bounds, weights, loss, options, names, terms }
    }

    /// Keeps x within a box. An end may be infinite, and equal ends fix a parameter. F is never
    /// evaluated outside the box; a start outside it is moved in, with a warning.
    pub fn bounds(self, lower: impl AsRef<[f64]>, upper: impl AsRef<[f64]>) -> Self {
        let ends = (lower.as_ref().to_vec(), upper.as_ref().to_vec());
        Self { bounds: Some(Arc::new(ends)), ..self }
    }

    /// Multiplies each residual by its weight, before any loss. For data with standard deviations
    /// σᵢ the weights are 1/σᵢ. A zero weight leaves a residual out.
    pub fn weights(self, weights: impl AsRef<[f64]>) -> Self {
        Self { weights: Some(weights.as_ref().into()), ..self }
    }

    /// Replaces the squares in the fit term by a robust [loss](crate::loss).
    pub fn loss(self, loss: impl Loss + Send + Sync + 'static) -> Self {
        Self { loss: Some(Arc::new(loss)), ..self }
    }

    /// Sets the method, the stopping test and the limits.
    pub fn options(self, options: Options) -> Self {
        Self { options, ..self }
    }

    /// Solves from `start`, whose length is the number of parameters.
    ///
    /// A solve that ran is `Ok` with its best point, converged or not: see [`Solution::status`].
    ///
    /// # Errors
    /// A bad argument, a faulty residual, or a start at which F or J is not finite.
    pub fn solve(&self, start: &[f64]) -> Result<Solution> {
        self.solve_observed(start, |_| ControlFlow::Continue(()))
    }

    /// Like [`solve`](Self::solve), but shows `observer` the start and every iteration. It can end
    /// the solve by returning [`ControlFlow::Break`].
    ///
    /// # Errors
    /// As for [`solve`](Self::solve).
    pub fn solve_observed(
        &self,
        start: &[f64],
        mut observer: impl FnMut(&Progress<'_>) -> ControlFlow<()>,
    ) -> Result<Solution> {
        self.erased().minimize(start, &mut observer)
    }

    /// The same problem, with its types erased.
    pub(crate) fn erased(&self) -> Erased<'_> {
        Problem {
            residual: &self.residual,
            regularizer: &self.regularizer,
            bounds: self.bounds.clone(),
            weights: self.weights.clone(),
            loss: self.loss.clone(),
            options: self.options.clone(),
            names: self.names.clone(),
            terms: self.terms.to_terms(),
        }
    }

    /// The same data, bounds and options with another regularizer.
    pub(crate) fn with_regularizer<G>(&self, regularizer: G) -> Problem<&R, G, T> {
        let (bounds, weights) = (self.bounds.clone(), self.weights.clone());
        let (loss, options) = (self.loss.clone(), self.options.clone());
        Problem {
            residual: &self.residual,
            regularizer,
            bounds,
            weights,
            loss,
            options,
            names: self.names.clone(),
            terms: self.terms.clone(),
        }
    }

    /// Fixes some parameters at their values in `x`.
    pub(crate) fn holding(self, x: &[f64], is_held: impl Fn(usize) -> bool) -> Self {
        let bounds = self.feasible_box();
        let interval = |j: usize| if is_held(j) { (x[j], x[j]) } else { bounds.interval(j) };
        Self { bounds: Some(Arc::new((0..x.len()).map(interval).unzip())), ..self }
    }

    /// The bounds, unless every end is infinite.
    pub(crate) fn feasible_box(&self) -> Bounds<'_> {
        match self.bounds.as_deref() {
            Some((lower, upper)) if lower.iter().chain(upper).any(|end| end.is_finite()) => {
                Bounds::new(lower, upper)
            }
            _ => Bounds::NONE,
        }
    }
}

impl<R: Residual, H, T> fmt::Debug for Problem<R, H, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Problem")
            .field("rows", &self.residual.rows())
            .field("bounds", &self.bounds)
            .field("weights", &self.weights)
            .field("options", &self.options)
            .finish_non_exhaustive()
    }
}
