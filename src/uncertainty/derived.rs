//! Functions of the parameters, with their errors by the delta method.

use proxlm_operators::linear::LinearOperator;
use proxlm_operators::residual::Residual;
use proxlm_operators::{Error, Result};

use super::noise::Spread;
use super::{Flag, Uncertainty};
use crate::factor::Gradient;

/// The values of a function of a fit's parameters, and their standard errors. The function's rows
/// number them. See [`Uncertainty::derived`].
///
/// # Panics
/// The methods panic if given a row that the function does not have, as indexing does.
#[derive(Clone, Debug, PartialEq)]
pub struct Derived {
    values: Vec<f64>,
    /// √(gᵀ(JᵀJ)⁻¹g) for each row's gradient g.
    deviations: Vec<Result<f64, Flag>>,
    spread: Spread,
}

impl Uncertainty {
    /// Each row of `function` at the solution, with the standard error σ√(gᵀ(JᵀJ)⁻¹g), where g is
    /// the row's gradient. The rows may be quantities such as a half-life, or the model at new
    /// points, which gives its confidence and prediction bands.
    ///
    /// A parameter that is fixed or on a bound is held there. A row has an error if the data
    /// determine it, even if they do not determine each of its parameters.
    ///
    /// ```
    /// use proxlm::prelude::*;
    ///
    /// let y = [1.0, 3.0, 2.0, 5.0];
    /// let line = Problem::new(residual!(4, |p, r| for i in 0..4 {
    ///     r[i] = p[0] + p[1] * i as f64 - y[i];
    /// }));
    /// let uncertainty = line.uncertainty(&line.solve(&[0.0, 0.0])?.x, Noise::Known(1.0))?;
    /// let middle = uncertainty.derived(residual!(1, |p, g| g[0] = p[0] + 1.5 * p[1]))?;
    /// assert!((middle.values()[0] - 2.75).abs() < 1e-9);
    /// assert!((middle.standard_error(0).unwrap() - 0.5).abs() < 1e-9);
    /// # Ok::<(), proxlm::Error>(())
    /// ```
    ///
    /// # Errors
    /// If `function` takes another number of parameters, is faulty, or fails at the solution.
    pub fn derived(&self, function: impl Residual) -> Result<Derived> {
        let (m, n) = (function.rows(), self.x.len());
        Error::check_length("x", function.parameters().unwrap_or(n), n)?;
        let mut values = vec![0.0; m];
        function.evaluate(&self.x, &mut values)?;
        let jacobian = function.linearize(&self.x)?;
        Error::check_length("a column of the Jacobian", m, jacobian.shape().0)?;
        Error::check_length("a row of the Jacobian", n, jacobian.shape().1)?;

        let mut gradients = gradients(&*jacobian);
        let screen = |(gradient, value): (&mut Gradient, &f64)| self.screen(*value, gradient);
        let flags: Vec<_> = gradients.iter_mut().zip(&values).map(screen).collect();
        let deviations = self.inverse.deviations_along(gradients).into_iter().zip(flags);
        let deviations = deviations.map(|(deviation, flag)| flag.map_or(deviation, Err)).collect();
        Ok(Derived { values, deviations, spread: self.spread })
    }

    /// Drops the held parameters from a row's `gradient`, and says if the row can have no error.
    fn screen(&self, value: f64, gradient: &mut Gradient) -> Option<Flag> {
        let flag = |j: usize| self.inverse.places[j].err();
        let meets_bound = gradient.iter().any(|&(j, _)| flag(j) == Some(Flag::OnBound));
        gradient.retain(|&(j, _)| !matches!(flag(j), Some(Flag::Fixed | Flag::OnBound)));
        if !value.is_finite() || gradient.iter().any(|(_, slope)| !slope.is_finite()) {
            gradient.clear();
            return Some(Flag::NotFinite);
        }
        (meets_bound && gradient.is_empty()).then_some(Flag::OnBound)
    }
}

impl Derived {
    /// The value of each row.
    pub fn values(&self) -> &[f64] {
        &self.values
    }

    /// Why row `i` has no standard error, or `None` if it has one.
    pub fn flag(&self, i: usize) -> Option<Flag> {
        self.deviations[i].err().or(self.spread.sigma.is_none().then_some(Flag::UnknownNoise))
    }

    /// The standard error of row `i`.
    pub fn standard_error(&self, i: usize) -> Option<f64> {
        Some(self.deviations[i].ok()? * self.spread.sigma?)
    }

    /// For each row, the ends of the interval that holds its true value with probability `level`,
    /// as in [`Uncertainty::confidence_intervals`]. Each holds for its own row, not for all at once.
    ///
    /// # Errors
    /// If `level` is not strictly between 0 and 1.
    pub fn confidence_intervals(&self, level: f64) -> Result<Vec<Option<(f64, f64)>>> {
        self.spread.intervals(level, &self.values, |i| self.standard_error(i))
    }

    /// For each row, the ends of the interval that holds a new observation of it with probability
    /// `level`. `weights` are those that the new observations would have in the fit: ones if it has
    /// no weights. A row of weight zero has no interval.
    ///
    /// # Errors
    /// If `level` is not strictly between 0 and 1, or there is not one finite weight of at least 0
    /// for each row.
    pub fn prediction_intervals(
        &self,
        level: f64,
        weights: &[f64],
    ) -> Result<Vec<Option<(f64, f64)>>> {
        crate::erased::validate_weights(weights, self.values.len())?;
        self.spread.intervals(level, &self.values, |i| {
            let noise = self.spread.sigma.filter(|_| weights[i] > 0.0)? / weights[i];
            Some(self.standard_error(i)?.hypot(noise))
        })
    }
}

/// The nonzeros in each row of `jacobian`: its stored entries, or else from the fewest products.
fn gradients(jacobian: &dyn LinearOperator) -> Vec<Gradient> {
    let (m, n) = jacobian.shape();
    let is_nonzero = |&(_, slope): &(usize, f64)| slope != 0.0;
    if let Some(entries) = jacobian.stored_entries(usize::MAX) {
        let rows = (0..m).map(|i| entries.row(i));
        let row = |(columns, slopes): (&[u32], &[f64])| {
            columns.iter().map(|&j| j as usize).zip(slopes.to_vec()).filter(is_nonzero).collect()
        };
        return rows.map(row).collect();
    }
    let mut gradients = vec![Gradient::new(); m];
    let (mut unit, mut line) = (vec![0.0; m.min(n)], vec![0.0; m.max(n)]);
    for k in 0..unit.len() {
        unit[k] = 1.0;
        if m <= n {
            jacobian.apply_transpose(&unit, &mut line);
            gradients[k].extend(line.iter().copied().enumerate().filter(is_nonzero));
        } else {
            jacobian.apply(&unit, &mut line);
            let column = line.iter().copied().enumerate().filter(is_nonzero);
            column.for_each(|(i, slope)| gradients[i].push((k, slope)));
        }
        unit[k] = 0.0;
    }
    gradients
}
