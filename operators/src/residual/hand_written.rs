//! A residual whose products the user writes.

use std::fmt;

use super::interface::Residual;
use crate::linear::{Closures, LinearOperator};
use crate::{Error, Result};

/// A residual given by three closures: for F(x), for J(x)v and for J(x)ᵀu.
///
/// ```
/// use proxlm_operators::residual::{HandWritten, check_products};
///
/// // F = (x₀x₁ − 1, x₁²)
/// let residual = HandWritten::new(
///     2,
///     |x, r| {
///         r.copy_from_slice(&[x[0] * x[1] - 1.0, x[1] * x[1]]);
///         Ok(())
///     },
///     |x, v, jv| jv.copy_from_slice(&[x[1] * v[0] + x[0] * v[1], 2.0 * x[1] * v[1]]),
///     |x, u, jtu| jtu.copy_from_slice(&[x[1] * u[0], x[0] * u[0] + 2.0 * x[1] * u[1]]),
/// );
/// check_products(&residual, &[0.3, 0.7])?;
/// # Ok::<(), proxlm_operators::Error>(())
/// ```
#[derive(Clone)]
pub struct HandWritten<F, J, T> {
    rows: usize,
    evaluate: F,
    apply: J,
    apply_transpose: T,
}

impl<F, J, T> HandWritten<F, J, T>
where
    F: Fn(&[f64], &mut [f64]) -> Result<()>,
    J: Fn(&[f64], &[f64], &mut [f64]),
    T: Fn(&[f64], &[f64], &mut [f64]),
{
    /// A residual of `rows` entries, from `evaluate(x, out)`, `apply(x, v, out)` and
    /// `apply_transpose(x, u, out)`. In each, `out` starts as zeros.
    ///
    /// Where F has no value, `evaluate` returns [`Error::evaluation`], which rejects the step.
    pub fn new(rows: usize, evaluate: F, apply: J, apply_transpose: T) -> Self {
        Self { rows, evaluate, apply, apply_transpose }
    }
}

impl<F, J, T> Residual for HandWritten<F, J, T>
where
    F: Fn(&[f64], &mut [f64]) -> Result<()>,
    J: Fn(&[f64], &[f64], &mut [f64]),
    T: Fn(&[f64], &[f64], &mut [f64]),
{
    fn rows(&self) -> usize {
        self.rows
    }

    fn evaluate(&self, x: &[f64], out: &mut [f64]) -> Result<()> {
        Error::check_length("the residual", self.rows, out.len())?;
        out.fill(0.0);
        (self.evaluate)(x, out)
    }

    fn linearize(&self, x: &[f64]) -> Result<Box<dyn LinearOperator + '_>> {
        let point = std::rc::Rc::<[f64]>::from(x);
        let same_point = point.clone();
        Ok(Box::new(Closures::new(
            (self.rows, x.len()),
            move |v, out| (self.apply)(&point, v, out),
            move |u, out| (self.apply_transpose)(&same_point, u, out),
        )))
    }
}

impl<F, J, T> fmt::Debug for HandWritten<F, J, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("HandWritten").field("rows", &self.rows).finish_non_exhaustive()
    }
}
