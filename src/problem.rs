//! A problem, its checks, and the way into a solve.

use std::fmt;
use std::ops::ControlFlow;
use std::sync::Arc;

use proxlm_operators::regularizer::{Bounds, Regularizer, Zero};
use proxlm_operators::residual::Residual;
use proxlm_operators::{Error, Result};

use crate::count::{Differenced, Meter};
use crate::drivers;
use crate::local::{Objective, Recipe};
use crate::loss::Loss;
use crate::names;
use crate::options::Options;
use crate::reweighted::Reweighted;
use crate::rows::{Rows, check_replicas};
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
    pub(crate) bounds: Option<(Vec<f64>, Vec<f64>)>,
    pub(crate) weights: Option<Vec<f64>>,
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
        Self { bounds: Some((lower.as_ref().to_vec(), upper.as_ref().to_vec())), ..self }
    }

    /// Multiplies each residual by its weight, before any loss. For data with standard deviations
    /// σᵢ the weights are 1/σᵢ. A zero weight leaves a residual out.
    pub fn weights(self, weights: impl AsRef<[f64]>) -> Self {
        Self { weights: Some(weights.as_ref().to_vec()), ..self }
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
        let solution = if self.is_composite(start.len()) {
            self.solve_composite(start, &mut observer)?
        } else {
            self.with_objective(start, |objective, recipe| {
                drivers::solve(objective, start, &recipe, &mut observer)
            })?
        };
        Ok(self.named(solution))
    }

    /// Checks the problem and `start`, and gives `driver` the problem in the form that solvers
    /// work on, with a new meter.
    pub(crate) fn with_objective<U>(
        &self,
        start: &[f64],
        driver: impl FnOnce(&Objective<'_>, Recipe<'_>) -> Result<U>,
    ) -> Result<U> {
        self.validate("start", start)?;
        let meter = self.meter();
        let objective = Objective {
            residual: &self.reweighted(&meter),
            regularizer: &self.regularizer,
            bounds: self.feasible_box(),
            meter: &meter,
        };
        let m = meter.rows.total(self.residual.rows() as f64);
        self.with_names(driver(&objective, Recipe::new(&self.options, m, start.len())))
    }

    /// The local rows that count as data: those of nonzero weight.
    pub(crate) fn observations(&self) -> impl Iterator<Item = usize> {
        (0..self.residual.rows()).filter(|&i| self.weights.as_ref().is_none_or(|w| w[i] != 0.0))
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
        Self { bounds: Some((0..x.len()).map(interval).unzip()), ..self }
    }

    /// A meter at zero, with this problem's limits.
    pub(crate) fn meter(&self) -> Meter<'_> {
        self.meter_for(self.rows())
    }

    /// The same, for sums over these `rows`.
    pub(crate) fn meter_for<'a>(&self, rows: Rows<'a>) -> Meter<'a> {
        let terms = self.terms.to_terms();
        let of_terms = terms.list.iter().filter_map(|term| term.function.differenced_accuracy());
        let accuracy = of_terms.chain(self.residual.differenced_accuracy()).reduce(f64::max);
        let differenced = |accuracy| Differenced { accuracy, bounds: self.bounds.clone() };
        Meter::new(rows).limited(&self.options).with_differences(accuracy.map(differenced))
    }

    /// The rows of the residual, here and in other processes.
    pub(crate) fn rows(&self) -> Rows<'_> {
        Rows::new(self.residual.reducer())
    }

    /// The residual with the weights and the loss folded in.
    pub(crate) fn reweighted<'a>(&'a self, meter: &'a Meter<'a>) -> Reweighted<'a> {
        let loss = self.loss.as_deref().map(|loss| (loss as &dyn Loss, meter));
        Reweighted::new(&self.residual, self.weights.as_deref(), loss)
    }

    /// The bounds, unless every end is infinite.
    pub(crate) fn feasible_box(&self) -> Bounds<'_> {
        match &self.bounds {
            Some((lower, upper)) if lower.iter().chain(upper).any(|end| end.is_finite()) => {
                Bounds::new(lower, upper)
            }
            _ => Bounds::NONE,
        }
    }

    /// Checks the problem, and the point called `name`, in every process.
    pub(crate) fn validate(&self, name: &'static str, x: &[f64]) -> Result<()> {
        let rows = self.rows();
        rows.agree(self.with_names(self.validate_locally(name, x)))?;
        check_replicas(self, name, x)?;
        let has_term_rows = self.terms.to_terms().list.iter().any(|term| term.function.rows() > 0);
        if !rows.any(self.residual.rows() > 0 || has_term_rows) {
            return Err(Error::invalid("residual", "it has no rows"));
        }
        Ok(())
    }

    fn validate_locally(&self, name: &'static str, x: &[f64]) -> Result<()> {
        let n = x.len();
        if n == 0 {
            return Err(Error::invalid(name, "it is empty; give one value for each parameter"));
        }
        Error::check_length(name, self.residual.parameters().unwrap_or(n), n)?;
        names::validate(&self.names, n)?;
        Error::check_finite(name, x)?;
        self.options.validate(n)?;
        if let Some((lower, upper)) = &self.bounds {
            validate_bounds(lower, upper, n)?;
        }
        if let Some(weights) = &self.weights {
            validate_weights(weights, self.residual.rows())?;
        }
        if let Some(loss) = &self.loss {
            loss.validate()?;
        }
        self.validate_terms(n)?;
        let displaced = self.terms.to_terms().displaced;
        let h = displaced.as_deref().unwrap_or(&self.regularizer);
        validate_regularizer(h, n, self.feasible_box(), &self.options)
    }
}

/// Checks a regularizer on `n` coordinates.
pub(crate) fn validate_regularizer(
    h: &dyn Regularizer,
    n: usize,
    bounds: Bounds<'_>,
    options: &Options,
) -> Result<()> {
    if options.has_radius() {
        // The trust region is a finite box, so h must have a prox in one.
        let ends = |end: f64| (0..n).map(|j| bounds.clamp(j, end)).collect::<Vec<_>>();
        let (lower, upper) = (ends(f64::MIN), ends(f64::MAX));
        return h.validate(n, Bounds::new(&lower, &upper));
    }
    h.validate(n, bounds)
}

/// The first of these intervals that holds no number.
pub(crate) fn empty_interval(lower: &[f64], upper: &[f64]) -> Option<usize> {
    let holds_a_number =
        |j: usize| lower[j].max(f64::MIN) <= upper[j].min(f64::MAX) && lower[j] <= upper[j];
    (0..lower.len()).find(|&j| !holds_a_number(j))
}

fn validate_bounds(lower: &[f64], upper: &[f64], n: usize) -> Result<()> {
    Error::check_length("lower bounds", n, lower.len())?;
    Error::check_length("upper bounds", n, upper.len())?;
    let Some(j) = empty_interval(lower, upper) else { return Ok(()) };
    let (lower, upper) = (lower[j], upper[j]);
    Err(Error::invalid(
        "bounds",
        format!("no value of parameter {j} is at least {lower} and at most {upper}"),
    ))
}

pub(crate) fn validate_weights(weights: &[f64], m: usize) -> Result<()> {
    Error::check_length("weights", m, weights.len())?;
    Error::check_finite("weights", weights)?;
    match weights.iter().position(|&weight| weight < 0.0) {
        Some(i) => {
            Err(Error::invalid("weights", format!("entry {i} is negative ({})", weights[i])))
        }
        None => Ok(()),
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
