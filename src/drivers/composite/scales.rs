//! The scales that make both methods independent of the units of x, F and c.

use proxlm_operators::Result;
use proxlm_operators::linear::{Diagonal, LinearOperator, Product, Transposed};
use proxlm_operators::vector::dot;

use super::functions::{Composite, Values};
use super::outliers::{typical_objective, without_outliers};
use crate::local::is_fixed;
use crate::norms::squared_column_norms;
use crate::rows::Rows;

/// Norms are needed only to within a small factor, which this many random products give.
pub(super) const PROBES: usize = 6;

/// A parameter that F does not see takes its scale from rows of c that have one, and passes it on
/// to other rows. This many rounds of that are made.
const ROUNDS: usize = 3;

/// The rounding error of c, relative to the size of its terms.
pub(super) const ROUNDING: f64 = 8.0 * f64::EPSILON;

/// The terms of a row may all tend to zero, so their size counts as at least this share of the
/// largest that it has been.
pub(super) const LEAST_SIZE: f64 = 1e-4;

/// The factors that turn a change of a parameter, or of a row of c, into the units of F.
pub(super) struct Scales {
    /// For each parameter, the square of its factor: mostly the squared column norm of J.
    pub squared_columns: Vec<f64>,
    /// For each row of c, the least change of F that changes the row by 1. The rows of a penalty
    /// share one value, as its prox takes one step length.
    pub rows: Vec<f64>,
}

impl Scales {
    /// Measures them at a point where F and c have the Jacobians `fit` and `terms`. All are
    /// positive and finite.
    pub fn new(
        composite: &Composite<'_>,
        values: &Values,
        fit: Option<&dyn LinearOperator>,
        terms: Option<&dyn LinearOperator>,
    ) -> Result<Self> {
        let squared_columns = fit.map_or_else(|| vec![0.0; values.x.len()], squared_norms);
        let mut this = Self { squared_columns, rows: vec![0.0; composite.rows()] };
        if let Some(terms) = terms {
            for _ in 0..ROUNDS {
                this.scale_rows(composite, values, terms)?;
                this.scale_columns(terms)?;
                if !this.rows.contains(&0.0) {
                    break;
                }
            }
            if this.rows.contains(&0.0) {
                this.scale_unreached_rows(composite, values, terms)?;
                this.scale_columns(terms)?;
            }
        }
        fill_zeros(&mut this.squared_columns, |_| 1.0);
        Ok(this)
    }

    /// Scales the rows that depend on a parameter with a scale, and penalties that are not zero.
    fn scale_rows(
        &mut self,
        composite: &Composite<'_>,
        values: &Values,
        terms: &dyn LinearOperator,
    ) -> Result<()> {
        let reach = |(j, &square): (usize, &f64)| match square {
            _ if square == 0.0 || is_fixed(composite.fit.bounds, j) => 0.0,
            _ => square.sqrt().recip(),
        };
        let reaches = Vec::from_iter(self.squared_columns.iter().enumerate().map(reach));
        let mut norms = row_sizes(terms, &reaches)?;
        for (g, rows) in composite.penalties() {
            let norms = &mut norms[rows.clone()];
            let mean = (dot(norms, norms) / norms.len() as f64).sqrt();
            norms.fill(mean);
            if mean == 0.0 {
                // Without F, take the quadratic that has the size of g here.
                let sizes = row_sizes(terms, &values.x)?;
                let c = without_outliers(&values.c()[rows.clone()], &sizes[rows]);
                norms.fill((dot(&c, &c) / g.value(&c).abs()).sqrt());
            }
        }
        fill_zeros(&mut self.rows, |i| norms[i].recip());
        Ok(())
    }

    /// Scales the parameters that a row with a scale depends on.
    fn scale_columns(&mut self, terms: &dyn LinearOperator) -> Result<()> {
        if self.squared_columns.contains(&0.0) {
            let norms = squared_norms(&Product::new(Diagonal::new(&self.rows), terms)?);
            fill_zeros(&mut self.squared_columns, |j| norms[j]);
        }
        Ok(())
    }

    /// Scales the remaining rows so that their size, or their violation, weighs as the objective.
    fn scale_unreached_rows(
        &mut self,
        composite: &Composite<'_>,
        values: &Values,
        terms: &dyn LinearOperator,
    ) -> Result<()> {
        let objective = typical_objective(composite, values, None, Some(terms))?;
        let weight = if objective > 0.0 { objective.sqrt() } else { 1.0 };
        let typical = Vec::from_iter(values.x.iter().map(|&x| if x == 0.0 { 1.0 } else { x }));
        let mut sizes = row_sizes(terms, &typical)?;
        for ((size, &c), ends) in sizes.iter_mut().zip(values.c()).zip(composite.intervals()) {
            *size += (c - c.clamp(ends.0, ends.1)).abs();
        }
        for (_, rows) in composite.penalties() {
            let largest = sizes[rows.clone()].iter().copied().fold(0.0, f64::max);
            sizes[rows].fill(largest);
        }
        fill_zeros(&mut self.rows, |i| weight / sizes[i]);
        fill_zeros(&mut self.rows, |_| weight);
        Ok(())
    }
}

/// Replaces each zero by its `candidate`, if that is positive and finite.
fn fill_zeros(scales: &mut [f64], candidate: impl Fn(usize) -> f64) {
    for (i, scale) in scales.iter_mut().enumerate().filter(|(_, scale)| **scale == 0.0) {
        *scale = Some(candidate(i)).filter(|value| value.is_normal()).unwrap_or(0.0);
    }
}

/// The squared column norms, with 0 for one that is not finite.
pub(super) fn squared_norms(operator: &dyn LinearOperator) -> Vec<f64> {
    let mut norms = vec![0.0; operator.shape().1];
    squared_column_norms(operator, Rows::LOCAL, (PROBES, 0), &mut norms);
    norms.iter_mut().filter(|norm| !norm.is_finite()).for_each(|norm| *norm = 0.0);
    norms
}

/// For each row of A, about √Σⱼ(Aᵢⱼxⱼ)²: the size of the terms that Ax adds up.
pub(super) fn row_sizes(operator: &dyn LinearOperator, x: &[f64]) -> Result<Vec<f64>> {
    let transposed = Transposed::new(Product::new(operator, Diagonal::new(x))?);
    Ok(squared_norms(&transposed).into_iter().map(f64::sqrt).collect())
}
