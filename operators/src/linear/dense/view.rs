//! One type for every nalgebra storage, and for a choice of its columns.

use std::borrow::Cow;
use std::ops::Range;

use nalgebra::{DMatrix, DMatrixView, Dim, Dyn, Matrix, RawStorage, ViewStorage};

use super::kernels::{combine_lines, dot_lines};
use crate::linear::entries::Entries;
use crate::linear::operator::{LinearOperator, assert_fits};

/// A borrowed matrix with any strides.
pub(super) struct View<'a> {
    matrix: DMatrixView<'a, f64, Dyn, Dyn>,
    /// The columns that count, if not all. Only where columns are contiguous.
    chosen: Option<Vec<usize>>,
}

impl<'a> View<'a> {
    pub(super) fn new<R: Dim, C: Dim, S: RawStorage<f64, R, C>>(
        a: &'a Matrix<f64, R, C, S>,
    ) -> Self {
        let (shape, strides) = ((Dyn(a.nrows()), Dyn(a.ncols())), a.strides());
        // SAFETY: these are the pointer, shape and strides of a matrix that is borrowed for 'a.
        let storage = unsafe {
            ViewStorage::from_raw_parts(a.as_ptr(), shape, (Dyn(strides.0), Dyn(strides.1)))
        };
        Self { matrix: Matrix::from_data(storage), chosen: None }
    }

    /// The chosen columns: in place if they are contiguous, otherwise a copy.
    pub(super) fn select(&self, columns: &[usize]) -> Box<dyn LinearOperator + 'a> {
        if self.has_contiguous_columns() {
            let chosen = Some(columns.iter().map(|&j| self.source(j)).collect());
            return Box::new(View { matrix: self.matrix, chosen });
        }
        let entry = |i, j: usize| self.matrix[(i, columns[j])];
        Box::new(DMatrix::from_fn(self.matrix.nrows(), columns.len(), entry))
    }

    /// A copy by rows, zeros included, unless it would have more than `limit` entries.
    pub(super) fn entries(&self, limit: usize) -> Option<Entries<'static>> {
        let (m, n) = self.shape();
        let row = |i| (0..n).map(move |j| (j, self.entry(i, j)));
        Entries::collect((m, n), m.checked_mul(n)?, limit, row)
    }

    fn has_contiguous_columns(&self) -> bool {
        self.matrix.strides().0 == 1
    }

    fn has_contiguous_rows(&self) -> bool {
        self.matrix.strides().1 == 1
    }

    /// Where column j is in the matrix.
    fn source(&self, j: usize) -> usize {
        self.chosen.as_ref().map_or(j, |chosen| chosen[j])
    }

    fn entry(&self, i: usize, j: usize) -> f64 {
        self.matrix[(i, self.source(j))]
    }

    fn column(&self, j: usize) -> &[f64] {
        let (j, (m, n)) = (self.source(j), self.matrix.shape());
        assert!(self.has_contiguous_columns() && j < n);
        self.run((0, j), m)
    }

    fn row(&self, i: usize) -> &[f64] {
        let (m, n) = self.matrix.shape();
        assert!(self.has_contiguous_rows() && i < m);
        self.run((i, 0), n)
    }

    /// A whole contiguous row or column, from its first entry.
    fn run(&self, (i, j): (usize, usize), len: usize) -> &[f64] {
        if len == 0 {
            return &[];
        }
        // SAFETY: both callers check that the `len` entries from (i, j) on are adjacent in memory
        // and belong to the matrix.
        unsafe { std::slice::from_raw_parts(self.matrix.data.get_address_unchecked(i, j), len) }
    }

    /// outᵢ = Σⱼ term(Aᵢⱼ, vⱼ).
    fn sum_rows(&self, v: &[f64], out: &mut [f64], term: impl Fn(f64, f64) -> f64 + Sync + Copy) {
        if self.has_contiguous_columns() {
            combine_lines(|j| self.column(j), v, out, term);
        } else if self.has_contiguous_rows() {
            dot_lines(|i| self.row(i), v, out, term);
        } else {
            for (i, out) in out.iter_mut().enumerate() {
                *out = v.iter().enumerate().map(|(j, &v)| term(self.entry(i, j), v)).sum();
            }
        }
    }

    /// outⱼ = Σᵢ term(Aᵢⱼ, uᵢ), for the columns from `first` on.
    fn sum_columns(
        &self,
        first: usize,
        u: &[f64],
        out: &mut [f64],
        term: impl Fn(f64, f64) -> f64 + Sync + Copy,
    ) {
        if self.has_contiguous_columns() {
            dot_lines(|j| self.column(first + j), u, out, term);
        } else if self.has_contiguous_rows() {
            combine_lines(|i| &self.row(i)[first..], u, out, term);
        } else {
            for (j, out) in (first..).zip(out) {
                *out = u.iter().enumerate().map(|(i, &u)| term(self.entry(i, j), u)).sum();
            }
        }
    }
}

impl LinearOperator for View<'_> {
    fn shape(&self) -> (usize, usize) {
        (self.matrix.nrows(), self.chosen.as_ref().map_or(self.matrix.ncols(), Vec::len))
    }

    fn apply(&self, v: &[f64], out: &mut [f64]) {
        assert_fits(self.shape(), v, out);
        self.sum_rows(v, out, |a, v| a * v);
    }

    fn apply_transpose(&self, u: &[f64], out: &mut [f64]) {
        let (m, n) = self.shape();
        assert_fits((n, m), u, out);
        self.sum_columns(0, u, out, |a, u| a * u);
    }

    fn gram_diagonal(&self, row_scale: Option<&[f64]>, out: &mut [f64]) -> bool {
        let square = |a: f64, s: f64| (a * s) * (a * s);
        let (m, n) = self.shape();
        let scale = row_scale.map_or_else(|| Cow::Owned(vec![1.0; m]), Cow::Borrowed);
        assert_fits((n, m), &scale, out);
        self.sum_columns(0, &scale, out, square);
        true
    }

    fn gram_blocks(
        &self,
        row_scale: Option<&[f64]>,
        blocks: &[Range<usize>],
        mut out: &mut [f64],
    ) -> bool {
        // Column j of a block B is Bᵀ(S²aⱼ).
        let mut weighted = vec![0.0; self.shape().0];
        for block in blocks {
            for j in block.clone() {
                for (i, weighted) in weighted.iter_mut().enumerate() {
                    *weighted = self.entry(i, j) * row_scale.map_or(1.0, |s| s[i] * s[i]);
                }
                let column;
                (column, out) = out.split_at_mut(block.len());
                self.sum_columns(block.start, &weighted, column, |a, u| a * u);
            }
        }
        true
    }

    fn product_cost(&self) -> Option<usize> {
        let (m, n) = self.shape();
        m.checked_mul(n)
    }

    fn stored_entries(&self, limit: usize) -> Option<Entries<'_>> {
        self.entries(limit)
    }

    fn select_columns(&self, columns: &[usize]) -> Option<Box<dyn LinearOperator + '_>> {
        Some(self.select(columns))
    }
}
