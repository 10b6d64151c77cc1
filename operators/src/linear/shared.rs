//! An operator with shared ownership, which a tape can keep.

use std::fmt;
use std::ops::Range;
use std::sync::Arc;

use super::LinearOperator;

/// A linear operator that a generic residual can apply. Cloning it copies no entries.
#[derive(Clone)]
pub struct Operator(Arc<dyn LinearOperator + Send + Sync>);

impl Operator {
    /// Takes ownership of a matrix or any other operator.
    pub fn new(operator: impl LinearOperator + Send + Sync + 'static) -> Self {
        Self(Arc::new(operator))
    }
}

impl LinearOperator for Operator {
    fn shape(&self) -> (usize, usize) {
        self.0.shape()
    }

    fn apply(&self, v: &[f64], out: &mut [f64]) {
        self.0.apply(v, out);
    }

    fn apply_transpose(&self, u: &[f64], out: &mut [f64]) {
        self.0.apply_transpose(u, out);
    }

    fn gram_diagonal(&self, row_scale: Option<&[f64]>, out: &mut [f64]) -> bool {
        self.0.gram_diagonal(row_scale, out)
    }

    fn gram_blocks(
        &self,
        row_scale: Option<&[f64]>,
        blocks: &[Range<usize>],
        out: &mut [f64],
    ) -> bool {
        self.0.gram_blocks(row_scale, blocks, out)
    }

    fn select_columns(&self, columns: &[usize]) -> Option<Box<dyn LinearOperator + '_>> {
        self.0.select_columns(columns)
    }
}

impl fmt::Debug for Operator {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Operator").field(&self.shape()).finish()
    }
}
