//! A residual from a plain `f64` closure, with derivatives by finite differences.

mod columns;
mod stencil;

use std::fmt;

use super::interface::Residual;
use crate::autodiff::fault::{self, RESIDUAL, UNWRITTEN};
use crate::linear::LinearOperator;
use crate::regularizer::Bounds;
use crate::{Error, Result};
pub use columns::Differencing;

/// A residual given by a closure on plain `f64`s, for code that cannot be generic.
///
/// J is formed by central differences, with a step that is fitted to each column, and is right to
/// about nine digits. That takes 2n + 1 evaluations, and two more for each step that is tried
/// again. A solve counts them as evaluations of F, keeps them within its bounds, and allows for
/// their accuracy when it stops. It cannot work from products alone.
///
/// ```
/// use proxlm_operators::residual::{FiniteDifferences, Residual};
///
/// let residual = FiniteDifferences::new(1, |x, r| r[0] = x[0].exp() - 2.0);
/// let mut slope = [0.0];
/// residual.jacobian_columns(&[0.0], &mut slope)?;
/// assert!((slope[0] - 1.0).abs() < 1e-9);
/// # Ok::<(), proxlm_operators::Error>(())
/// ```
#[derive(Clone)]
pub struct FiniteDifferences<F> {
    rows: usize,
    function: F,
    accuracy: f64,
}

impl<F: Fn(&[f64], &mut [f64])> FiniteDifferences<F> {
    /// A residual of `rows` entries, each of which `function(x, r)` assigns. Where F has no value
    /// it assigns NaN, which rejects the step.
    pub fn new(rows: usize, function: F) -> Self {
        Self { rows, function, accuracy: f64::EPSILON }
    }

    /// The relative error of the function's values, if it is more than rounding: the tolerance of
    /// an integrator or an iteration inside it, or 1e-7 for `f32`. It may be up to 1e-4.
    #[must_use]
    pub fn accuracy(self, relative_error: f64) -> Self {
        Self { accuracy: relative_error, ..self }
    }
}

impl<F: Fn(&[f64], &mut [f64])> Residual for FiniteDifferences<F> {
    fn rows(&self) -> usize {
        self.rows
    }

    fn evaluate(&self, x: &[f64], out: &mut [f64]) -> Result<()> {
        Differencing::new(self.accuracy).validate()?;
        Error::check_length("the output", self.rows, out.len())?;
        out.fill(UNWRITTEN);
        let lengths = || format!("x has length {} and r has length {}", x.len(), self.rows);
        fault::watch(|| (self.function)(x, out), |_| lengths())?;
        fault::check_written(RESIDUAL, out)
    }

    fn linearize(&self, x: &[f64]) -> Result<Box<dyn LinearOperator + '_>> {
        let differencing = Differencing::new(self.accuracy);
        Ok(Box::new(differencing.matrix(
            &|x, out| self.evaluate(x, out),
            self.rows,
            x,
            Bounds::NONE,
        )?))
    }

    fn linearize_matrix_free(&self, _: &[f64]) -> Result<Box<dyn LinearOperator + '_>> {
        Err(Error::unsupported("finite differences form J, which `products_only` forbids"))
    }

    fn jacobian_columns(&self, x: &[f64], out: &mut [f64]) -> Result<()> {
        Error::check_length("the output", self.rows * x.len(), out.len())?;
        Differencing::new(self.accuracy)
            .columns(&|x, out| self.evaluate(x, out), x, Bounds::NONE, out)
            .map(drop)
    }

    fn differenced_accuracy(&self) -> Option<f64> {
        Some(self.accuracy)
    }
}

impl<F> fmt::Debug for FiniteDifferences<F> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("FiniteDifferences")
            .field("rows", &self.rows)
            .field("accuracy", &self.accuracy)
            .finish_non_exhaustive()
    }
}
