//! nalgebra matrices as operators. The kernels read them in place.

mod kernels;
mod view;

use std::ops::Range;

use nalgebra::{Dim, Matrix, RawStorage};

use super::entries::Entries;
use super::operator::LinearOperator;
use view::View;

impl<R: Dim, C: Dim, S: RawStorage<f64, R, C>> LinearOperator for Matrix<f64, R, C, S> {
    fn shape(&self) -> (usize, usize) {
        (self.nrows(), self.ncols())
    }

    fn apply(&self, v: &[f64], out: &mut [f64]) {
        View::new(self).apply(v, out);
    }

    fn apply_transpose(&self, u: &[f64], out: &mut [f64]) {
        View::new(self).apply_transpose(u, out);
    }

    fn gram_diagonal(&self, row_scale: Option<&[f64]>, out: &mut [f64]) -> bool {
        View::new(self).gram_diagonal(row_scale, out)
    }

    fn gram_blocks(
        &self,
        row_scale: Option<&[f64]>,
        blocks: &[Range<usize>],
        out: &mut [f64],
    ) -> bool {
        View::new(self).gram_blocks(row_scale, blocks, out)
    }

    fn product_cost(&self) -> Option<usize> {
        View::new(self).product_cost()
    }

    fn stored_entries(&self, limit: usize) -> Option<Entries<'_>> {
        View::new(self).entries(limit)
    }

    fn select_columns(&self, columns: &[usize]) -> Option<Box<dyn LinearOperator + '_>> {
        Some(View::new(self).select(columns))
    }
}
