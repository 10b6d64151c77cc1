//! Operators that need no stored matrix: closures and diagonals.

use std::fmt;
use std::ops::Range;

use super::entries::{Entries, fit};
use super::operator::{LinearOperator, assert_fits};
use super::sparse::Sparse;
use crate::vector::update;

/// An operator given by two closures, for Av and for Aᵀu.
///
/// ```
/// use proxlm_operators::linear::{Closures, LinearOperator};
///
/// // The differences of four entries.
/// let differences = Closures::new(
///     (3, 4),
///     |v, out| (0..3).for_each(|i| out[i] = v[i + 1] - v[i]),
///     |u, out| {
///         for i in 0..3 {
///             out[i + 1] += u[i];
///             out[i] -= u[i];
///         }
///     },
/// );
/// let mut out = [0.0; 3];
/// differences.apply(&[1.0, 2.0, 4.0, 8.0], &mut out);
/// assert_eq!(out, [1.0, 2.0, 4.0]);
/// ```
#[derive(Clone)]
pub struct Closures<F, T> {
    shape: (usize, usize),
    apply: F,
    apply_transpose: T,
}

impl<F: Fn(&[f64], &mut [f64]), T: Fn(&[f64], &mut [f64])> Closures<F, T> {
    /// The operator of this shape, (rows, columns). Each closure is given the vector and the
    /// result, which starts as zeros.
    pub fn new(shape: (usize, usize), apply: F, apply_transpose: T) -> Self {
        Self { shape, apply, apply_transpose }
    }
}

impl<F: Fn(&[f64], &mut [f64]), T: Fn(&[f64], &mut [f64])> LinearOperator for Closures<F, T> {
    fn shape(&self) -> (usize, usize) {
        self.shape
    }

    fn apply(&self, v: &[f64], out: &mut [f64]) {
        assert_fits(self.shape, v, out);
        out.fill(0.0);
        (self.apply)(v, out);
    }

    fn apply_transpose(&self, u: &[f64], out: &mut [f64]) {
        assert_fits((self.shape.1, self.shape.0), u, out);
        out.fill(0.0);
        (self.apply_transpose)(u, out);
    }
}

impl<F, T> fmt::Debug for Closures<F, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Closures").field(&self.shape).finish()
    }
}

/// A diagonal matrix. In a [`Product`](super::Product) it scales rows or columns.
#[derive(Clone, Debug)]
pub struct Diagonal(Vec<f64>);

impl Diagonal {
    /// The matrix with these entries on its diagonal.
    pub fn new(entries: impl AsRef<[f64]>) -> Self {
        Self(entries.as_ref().to_vec())
    }

    /// The identity matrix of this order.
    pub fn identity(order: usize) -> Self {
        Self(vec![1.0; order])
    }

    fn squared(&self, row_scale: Option<&[f64]>, j: usize) -> f64 {
        (self.0[j] * row_scale.map_or(1.0, |scale| scale[j])).powi(2)
    }
}

impl LinearOperator for Diagonal {
    fn shape(&self) -> (usize, usize) {
        (self.0.len(), self.0.len())
    }

    fn apply(&self, v: &[f64], out: &mut [f64]) {
        assert_fits(self.shape(), v, out);
        // As in a sparse matrix, a zero drops whatever it meets, even a NaN.
        update(out, [&self.0, v], |_, [d, v]| if d == 0.0 { 0.0 } else { d * v });
    }

    fn apply_transpose(&self, u: &[f64], out: &mut [f64]) {
        self.apply(u, out);
    }

    fn gram_diagonal(&self, row_scale: Option<&[f64]>, out: &mut [f64]) -> bool {
        out.iter_mut().enumerate().for_each(|(j, out)| *out = self.squared(row_scale, j));
        true
    }

    fn gram_blocks(
        &self,
        row_scale: Option<&[f64]>,
        blocks: &[Range<usize>],
        out: &mut [f64],
    ) -> bool {
        for ((j, k), out) in block_entries(blocks).zip(out) {
            *out = if j == k { self.squared(row_scale, j) } else { 0.0 };
        }
        true
    }

    fn select_columns(&self, columns: &[usize]) -> Option<Box<dyn LinearOperator + '_>> {
        u32::try_from(self.0.len()).ok()?;
        let starts = (0..=columns.len() as u32).collect();
        let (indices, values) = columns.iter().map(|&j| (j as u32, self.0[j])).unzip();
        Some(Box::new(Sparse::from_rows(self.0.len(), starts, indices, values).transposed()))
    }

    fn product_cost(&self) -> Option<usize> {
        Some(self.0.len())
    }

    fn stored_entries(&self, limit: usize) -> Option<Entries<'_>> {
        let n = self.0.len();
        fit((n, n), n, limit)?;
        let (starts, indices) = ((0..=n as u32).collect(), (0..n as u32).collect());
        Some(Entries { columns: n, starts, indices, values: self.0.as_slice().into() })
    }

    fn as_diagonal(&self) -> Option<&[f64]> {
        Some(&self.0)
    }
}

/// The two columns behind each entry that [`LinearOperator::gram_blocks`] writes.
pub(super) fn block_entries(blocks: &[Range<usize>]) -> impl Iterator<Item = (usize, usize)> {
    blocks.iter().flat_map(|block| block.clone().flat_map(|j| block.clone().map(move |k| (j, k))))
}
