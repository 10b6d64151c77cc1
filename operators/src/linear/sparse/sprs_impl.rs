//! sprs matrices as operators.

use std::ops::{Deref, Range};

use sprs::{CsMatBase, CsMatViewI, SpIndex};

use super::matrix::Sparse;
use crate::linear::entries::Entries;
use crate::linear::operator::{LinearOperator, assert_fits};
use crate::vector::pages::reserved;

/// Products in place, on one thread. [`Operator::new`](crate::linear::Operator::new), and every
/// other function that takes an operator to keep, moves the matrix to faster kernels.
impl<I, P, Starts, Indices, Values> LinearOperator for CsMatBase<f64, I, Starts, Indices, Values, P>
where
    I: SpIndex,
    P: SpIndex,
    Starts: Deref<Target = [P]>,
    Indices: Deref<Target = [I]>,
    Values: Deref<Target = [f64]>,
{
    fn shape(&self) -> (usize, usize) {
        (self.rows(), self.cols())
    }

    fn apply(&self, v: &[f64], out: &mut [f64]) {
        multiply(self.view(), v, out);
    }

    fn apply_transpose(&self, u: &[f64], out: &mut [f64]) {
        multiply(self.transpose_view(), u, out);
    }

    fn gram_diagonal(&self, row_scale: Option<&[f64]>, out: &mut [f64]) -> bool {
        out.fill(0.0);
        // sprs's iterator over entries gives the line in the type of the indices, which it may not fit.
        for (outer, line) in self.outer_iterator().enumerate() {
            for (inner, a) in line.iter() {
                let (i, j) = if self.is_csr() { (outer, inner) } else { (inner, outer) };
                out[j] += (a * row_scale.map_or(1.0, |scale| scale[i])).powi(2);
            }
        }
        true
    }

    fn gram_blocks(
        &self,
        row_scale: Option<&[f64]>,
        blocks: &[Range<usize>],
        out: &mut [f64],
    ) -> bool {
        self.compressed().is_some_and(|sparse| sparse.gram_blocks(row_scale, blocks, out))
    }

    fn select_columns(&self, columns: &[usize]) -> Option<Box<dyn LinearOperator + '_>> {
        Some(Box::new(self.compressed()?.columns(columns)))
    }

    fn product_cost(&self) -> Option<usize> {
        Some(self.nnz())
    }

    fn stored_entries(&self, limit: usize) -> Option<Entries<'_>> {
        let (starts, indices, values) = (self.indptr(), self.indices(), self.data());
        let line = |k| starts.outer_inds_sz(k).map(|at| (indices[at].index(), values[at]));
        let shape = (self.outer_dims(), self.inner_dims());
        let lines = Entries::collect(shape, self.nnz(), limit, line)?;
        Some(if self.is_csr() { lines } else { lines.transposed() })
    }

    /// Leaves out explicit zeros. A matrix too large for 32-bit indices stays as it is.
    fn compressed(&self) -> Option<Sparse> {
        u32::try_from(self.nnz().max(self.rows()).max(self.cols())).ok()?;
        let mut starts = Vec::with_capacity(self.outer_dims() + 1);
        let (mut indices, mut values) = (reserved(self.nnz()), reserved(self.nnz()));
        starts.push(0);
        for line in self.outer_iterator() {
            if line.data().contains(&0.0) {
                for (index, &value) in line.iter().filter(|(_, value)| **value != 0.0) {
                    indices.push(index as u32);
                    values.push(value);
                }
            } else {
                indices.extend(line.indices().iter().map(|index| index.index() as u32));
                values.extend_from_slice(line.data());
            }
            starts.push(indices.len() as u32);
        }
        let sparse = Sparse::from_rows(self.inner_dims(), starts, indices, values);
        Some(if self.is_csr() { sparse } else { sparse.transposed() }.best_way_round())
    }
}

fn multiply<I: SpIndex, P: SpIndex>(a: CsMatViewI<'_, f64, I, P>, v: &[f64], out: &mut [f64]) {
    assert_fits((a.rows(), a.cols()), v, out);
    out.fill(0.0);
    if a.is_csr() {
        sprs::prod::mul_acc_mat_vec_csr(a, v, out);
    } else {
        sprs::prod::mul_acc_mat_vec_csc(a, v, out);
    }
}
