//! J as the solvers see it.

use std::ops::Range;

use proxlm_operators::linear::LinearOperator;
use proxlm_operators::residual::Residual;
use proxlm_operators::{Error, Result};

use super::Meter;

/// A Jacobian that counts every product and hint, and sums Jᵀu and the hints over all rows.
pub(crate) struct Jacobian<'a> {
    operator: Box<dyn LinearOperator + 'a>,
    meter: &'a Meter<'a>,
}

impl<'a> Jacobian<'a> {
    /// Linearises `residual` at `x`.
    pub fn new(residual: &'a dyn Residual, x: &[f64], meter: &'a Meter<'a>) -> Result<Self> {
        meter.add(|counts| counts.linearizations += 1);
        let operator = meter.rows.agree(residual.linearize(x).and_then(|operator| {
            let (rows, columns) = operator.shape();
            Error::check_length("a column of the Jacobian", residual.rows(), rows)?;
            Error::check_length("a row of the Jacobian", x.len(), columns)?;
            Ok(operator)
        }))?;
        Ok(Self { operator, meter })
    }

    /// Whether every process could answer a hint. If so, counts it and sums the answer.
    fn hinted(&self, answered: bool, answer: &mut [f64]) -> bool {
        let answered = self.meter.rows.all(answered);
        if answered {
            self.meter.add(|counts| counts.hints += 1);
            self.meter.rows.sum(answer);
        }
        answered
    }
}

impl LinearOperator for Jacobian<'_> {
    fn shape(&self) -> (usize, usize) {
        self.operator.shape()
    }

    fn apply(&self, v: &[f64], out: &mut [f64]) {
        self.meter.add(|counts| counts.jv += 1);
        self.operator.apply(v, out);
    }

    fn apply_transpose(&self, u: &[f64], out: &mut [f64]) {
        self.meter.add(|counts| counts.jtv += 1);
        self.operator.apply_transpose(u, out);
        self.meter.rows.sum(out);
    }

    fn gram_diagonal(&self, row_scale: Option<&[f64]>, out: &mut [f64]) -> bool {
        self.hinted(self.operator.gram_diagonal(row_scale, out), out)
    }

    fn gram_blocks(
        &self,
        row_scale: Option<&[f64]>,
        blocks: &[Range<usize>],
        out: &mut [f64],
    ) -> bool {
        self.hinted(self.operator.gram_blocks(row_scale, blocks, out), out)
    }

    fn pattern_breaks(&self, out: &mut [f64]) -> bool {
        self.hinted(self.operator.pattern_breaks(out), out)
    }

    fn select_columns(&self, columns: &[usize]) -> Option<Box<dyn LinearOperator + '_>> {
        let selected = self.operator.select_columns(columns);
        let everywhere = self.hinted(selected.is_some(), &mut [0.0]);
        let operator = selected.filter(|_| everywhere)?;
        Some(Box::new(Jacobian { operator, meter: self.meter }))
    }
}
