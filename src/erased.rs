//! A problem with its types erased: its checks, and the way into a solve.

use proxlm_operators::regularizer::{Bounds, Regularizer};
use proxlm_operators::residual::Residual;
use proxlm_operators::{Error, Result};

use crate::count::{Differenced, Meter};
use crate::local::{Objective, Observer, Recipe};
use crate::loss::Loss;
use crate::reweighted::Reweighted;
use crate::rows::{Rows, check_replicas};
use crate::{Options, Problem, Solution, Terms, drivers, names};

/// What every public method lowers its problem to, so that the work is compiled once, here, and not
/// again for each residual of a user's program.
pub(crate) type Erased<'a> = Problem<&'a dyn Residual, &'a dyn Regularizer, Terms<'a>>;

impl Erased<'_> {
    pub(crate) fn minimize(&self, start: &[f64], observer: Observer<'_>) -> Result<Solution> {
        let solution = if self.is_composite(start.len()) {
            self.solve_composite(start, observer)?
        } else {
            self.with_objective(start, |objective, recipe| {
                drivers::solve(objective, start, &recipe, observer)
            })?
        };
        Ok(self.named(solution))
    }

    /// The same problem with another h.
    pub(crate) fn under<'h>(&'h self, regularizer: &'h dyn Regularizer) -> Erased<'h> {
        let Self { residual, bounds, weights, loss, options, names, terms, .. } = self.clone();
        Problem { residual, regularizer, bounds, weights, loss, options, names, terms }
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
            regularizer: self.regularizer,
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

    /// A meter at zero, with this problem's limits.
    pub(crate) fn meter(&self) -> Meter<'_> {
        self.meter_for(self.rows())
    }

    /// The same, for sums over these `rows`.
    pub(crate) fn meter_for<'a>(&self, rows: Rows<'a>) -> Meter<'a> {
        let terms = &self.terms;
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
        Reweighted::new(self.residual, self.weights.as_deref(), loss)
    }

    /// Checks the problem, and the point called `name`, in every process.
    pub(crate) fn validate(&self, name: &'static str, x: &[f64]) -> Result<()> {
        let rows = self.rows();
        rows.agree(self.with_names(self.validate_locally(name, x)))?;
        check_replicas(self, name, x)?;
        let has_term_rows = self.terms.list.iter().any(|term| term.function.rows() > 0);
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
        if let Some((lower, upper)) = self.bounds.as_deref() {
            validate_bounds(lower, upper, n)?;
        }
        if let Some(weights) = &self.weights {
            validate_weights(weights, self.residual.rows())?;
        }
        if let Some(loss) = &self.loss {
            loss.validate()?;
        }
        self.validate_terms(n)?;
        let displaced = &self.terms.displaced;
        let h = displaced.as_deref().unwrap_or(self.regularizer);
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
