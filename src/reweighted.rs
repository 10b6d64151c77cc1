//! Weights and a robust loss, folded into the residual so that no solver needs to know of them.

use std::cell::RefCell;

use proxlm_operators::Result;
use proxlm_operators::linear::{Diagonal, LinearOperator, Product};
use proxlm_operators::residual::{Reducer, Residual};

use crate::count::Meter;
use crate::loss::Loss;

/// The residual with entries sign(rᵢ)·√ρ(rᵢ²), where rᵢ = wᵢFᵢ. Its sum of squares is Σ ρ(rᵢ²),
/// and its Jacobian is J with each row scaled.
pub(crate) struct Reweighted<'a> {
    inner: &'a dyn Residual,
    weights: Option<&'a [f64]>,
    /// The loss, and the meter for the evaluations that its row scales take.
    loss: Option<(&'a dyn Loss, &'a Meter<'a>)>,
    /// The last point evaluated under a loss, and its row scales. Solvers mostly linearise right
    /// there, and then the scales take no second evaluation.
    last: RefCell<(Vec<f64>, Vec<f64>)>,
}

impl<'a> Reweighted<'a> {
    pub fn new(
        inner: &'a dyn Residual,
        weights: Option<&'a [f64]>,
        loss: Option<(&'a dyn Loss, &'a Meter<'a>)>,
    ) -> Self {
        Self { inner, weights, loss, last: RefCell::default() }
    }

    /// The factor on each row of J(x), unless all are 1.
    fn row_scale(&self, x: &[f64]) -> Result<Option<Vec<f64>>> {
        let Some((_, meter)) = self.loss else { return Ok(self.weights.map(<[f64]>::to_vec)) };
        if self.last.borrow().0 != x {
            meter.count_evaluation();
            self.evaluate(x, &mut vec![0.0; self.rows()])?;
        }
        Ok(Some(self.last.borrow().1.clone()))
    }

    /// The inner residual's `jacobian` at `x`, with its rows scaled.
    fn scaled<'j>(
        &self,
        jacobian: Box<dyn LinearOperator + 'j>,
        x: &[f64],
    ) -> Result<Box<dyn LinearOperator + 'j>> {
        Ok(match self.row_scale(x)? {
            Some(scale) => Box::new(Product::new(Diagonal::new(scale), jacobian)?),
            None => jacobian,
        })
    }
}

/// weight · value, where a zero weight removes even a NaN.
fn weigh(weight: f64, value: f64) -> f64 {
    if weight == 0.0 { 0.0 } else { weight * value }
}

/// sign(r)·√ρ(r²) and its derivative.
pub(crate) fn robust_root(loss: &dyn Loss, r: f64) -> (f64, f64) {
    if !r.is_finite() {
        return (r, 1.0);
    }
    let (root, slope) = (loss.value(r * r).sqrt(), loss.slope(r * r));
    if root == 0.0 {
        (slope.sqrt() * r, slope.sqrt())
    } else {
        (root.copysign(r), slope * r.abs() / root)
    }
}

impl Residual for Reweighted<'_> {
    fn rows(&self) -> usize {
        self.inner.rows()
    }

    fn parameters(&self) -> Option<usize> {
        self.inner.parameters()
    }

    fn evaluate(&self, x: &[f64], out: &mut [f64]) -> Result<()> {
        // Forgotten first, so that processes agree on it even if only some fail.
        self.last.borrow_mut().0.clear();
        self.inner.evaluate(x, out)?;
        if let Some(weights) = self.weights {
            out.iter_mut().zip(weights).for_each(|(r, &w)| *r = weigh(w, *r));
        }
        if let Some((loss, _)) = self.loss {
            let (point, scale) = &mut *self.last.borrow_mut();
            x.clone_into(point);
            scale.resize(out.len(), 0.0);
            for (i, (r, scale)) in out.iter_mut().zip(scale).enumerate() {
                (*r, *scale) = robust_root(loss, *r);
                *scale *= self.weights.map_or(1.0, |weights| weights[i]);
            }
        }
        Ok(())
    }

    fn linearize(&self, x: &[f64]) -> Result<Box<dyn LinearOperator + '_>> {
        self.scaled(self.inner.linearize(x)?, x)
    }

    fn linearize_matrix_free(&self, x: &[f64]) -> Result<Box<dyn LinearOperator + '_>> {
        self.scaled(self.inner.linearize_matrix_free(x)?, x)
    }

    fn jacobian_columns(&self, x: &[f64], out: &mut [f64]) -> Result<()> {
        self.inner.jacobian_columns(x, out)?;
        if let Some(scale) = self.row_scale(x)? {
            for column in out.chunks_mut(scale.len().max(1)) {
                column.iter_mut().zip(&scale).for_each(|(entry, &s)| *entry = weigh(s, *entry));
            }
        }
        Ok(())
    }

    fn is_linear(&self) -> bool {
        self.loss.is_none() && self.inner.is_linear()
    }

    fn differenced_accuracy(&self) -> Option<f64> {
        self.inner.differenced_accuracy()
    }

    fn reducer(&self) -> Option<&dyn Reducer> {
        self.inner.reducer()
    }
}
