//! Transposes, multiples and products of operators.

use std::ops::Range;

use super::elementary::{Diagonal, block_entries};
use super::entries::Entries;
use super::operator::{LinearOperator, forward_operator};
use super::scratch::Scratch;
use super::shared::Tuned;
use super::sparse::Sparse;
use crate::vector::{combine, scale};
use crate::{Error, Result};

/// Aᵀ.
#[derive(Clone, Debug)]
pub struct Transposed<A>(Tuned<Swapped<A>>);

impl<A: LinearOperator> Transposed<A> {
    /// The transpose of `operator`.
    pub fn new(operator: A) -> Self {
        Self(Tuned::new(Swapped(operator)))
    }
}

impl<A: LinearOperator> LinearOperator for Transposed<A> {
    forward_operator!(self => self.0);
}

/// An operator with its products exchanged. A sparse matrix is repacked as its transpose, which
/// keeps the hints.
#[derive(Clone, Debug)]
struct Swapped<A>(A);

impl<A: LinearOperator> LinearOperator for Swapped<A> {
    fn shape(&self) -> (usize, usize) {
        let (rows, columns) = self.0.shape();
        (columns, rows)
    }

    fn apply(&self, v: &[f64], out: &mut [f64]) {
        self.0.apply_transpose(v, out);
    }

    fn apply_transpose(&self, u: &[f64], out: &mut [f64]) {
        self.0.apply(u, out);
    }

    fn product_cost(&self) -> Option<usize> {
        self.0.product_cost()
    }

    fn stored_entries(&self, limit: usize) -> Option<Entries<'_>> {
        Some(self.0.stored_entries(limit)?.transposed())
    }

    fn forming_cost(&self) -> usize {
        self.0.forming_cost()
    }

    fn compressed(&self) -> Option<Sparse> {
        self.0.compressed().map(Sparse::transposed)
    }
}

/// αA, for a number α.
#[derive(Clone, Debug)]
pub struct Scaled<A> {
    factor: f64,
    operator: Tuned<A>,
}

impl<A: LinearOperator> Scaled<A> {
    /// `operator` times `factor`.
    pub fn new(factor: f64, operator: A) -> Self {
        Self { factor, operator: Tuned::new(operator) }
    }
}

impl<A: LinearOperator> LinearOperator for Scaled<A> {
    fn shape(&self) -> (usize, usize) {
        self.operator.shape()
    }

    fn apply(&self, v: &[f64], out: &mut [f64]) {
        self.operator.apply(v, out);
        scale(self.factor, out);
    }

    fn apply_transpose(&self, u: &[f64], out: &mut [f64]) {
        self.operator.apply_transpose(u, out);
        scale(self.factor, out);
    }

    fn gram_diagonal(&self, row_scale: Option<&[f64]>, out: &mut [f64]) -> bool {
        let known = self.operator.gram_diagonal(row_scale, out);
        scale(self.factor.powi(2), out);
        known
    }

    fn gram_blocks(
        &self,
        row_scale: Option<&[f64]>,
        blocks: &[Range<usize>],
        out: &mut [f64],
    ) -> bool {
        let known = self.operator.gram_blocks(row_scale, blocks, out);
        scale(self.factor.powi(2), out);
        known
    }

    fn select_columns(&self, columns: &[usize]) -> Option<Box<dyn LinearOperator + '_>> {
        Some(Box::new(Scaled::new(self.factor, self.operator.select_columns(columns)?)))
    }

    fn pattern_breaks(&self, out: &mut [f64]) -> bool {
        self.operator.pattern_breaks(out)
    }

    fn product_cost(&self) -> Option<usize> {
        Some(self.operator.product_cost()?.saturating_add(self.shape().0))
    }

    fn stored_entries(&self, limit: usize) -> Option<Entries<'_>> {
        Some(self.operator.stored_entries(limit)?.scaled(|_, _| self.factor))
    }

    fn forming_cost(&self) -> usize {
        self.operator.forming_cost()
    }
}

/// AB: first B, then A. It keeps the hints of one factor if the other is a [`Diagonal`].
#[derive(Clone, Debug)]
pub struct Product<A, B> {
    left: Tuned<A>,
    right: Tuned<B>,
    between: Scratch,
}

impl<A: LinearOperator, B: LinearOperator> Product<A, B> {
    /// `left` times `right`.
    ///
    /// # Errors
    /// If `left` has not as many columns as `right` has rows.
    pub fn new(left: A, right: B) -> Result<Self> {
        let ((m, k), (l, n)) = (left.shape(), right.shape());
        if k != l {
            let reason = format!("a {m} × {k} operator cannot multiply one that is {l} × {n}");
            return Err(Error::invalid("product", reason));
        }
        Ok(Self { left: Tuned::new(left), right: Tuned::new(right), between: Scratch::default() })
    }

    /// Asks `hint` of the right factor with the left one as part of the row scale: S(DB) = (SD)B.
    fn with_left_as_scale(
        &self,
        row_scale: Option<&[f64]>,
        hint: impl FnOnce(Option<&[f64]>) -> bool,
    ) -> bool {
        match (self.left.as_diagonal(), row_scale) {
            (None, _) => false,
            (diagonal, None) => hint(diagonal),
            (Some(diagonal), Some(row_scale)) => self.between.with(diagonal.len(), |both| {
                both.copy_from_slice(diagonal);
                combine(row_scale, both, |s, d| s * d);
                hint(Some(both))
            }),
        }
    }
}

impl<A: LinearOperator, B: LinearOperator> LinearOperator for Product<A, B> {
    fn shape(&self) -> (usize, usize) {
        (self.left.shape().0, self.right.shape().1)
    }

    fn apply(&self, v: &[f64], out: &mut [f64]) {
        self.between.with(self.right.shape().0, |between| {
            self.right.apply(v, between);
            self.left.apply(between, out);
        });
    }

    fn apply_transpose(&self, u: &[f64], out: &mut [f64]) {
        self.between.with(self.right.shape().0, |between| {
            self.left.apply_transpose(u, between);
            self.right.apply_transpose(between, out);
        });
    }

    fn gram_diagonal(&self, row_scale: Option<&[f64]>, out: &mut [f64]) -> bool {
        let Some(d) = self.right.as_diagonal() else {
            return self.with_left_as_scale(row_scale, |s| self.right.gram_diagonal(s, out));
        };
        let known = self.left.gram_diagonal(row_scale, out);
        combine(d, out, |d, gram| d * gram * d);
        known
    }

    fn gram_blocks(
        &self,
        row_scale: Option<&[f64]>,
        blocks: &[Range<usize>],
        out: &mut [f64],
    ) -> bool {
        let Some(d) = self.right.as_diagonal() else {
            return self.with_left_as_scale(row_scale, |s| self.right.gram_blocks(s, blocks, out));
        };
        let known = self.left.gram_blocks(row_scale, blocks, out);
        block_entries(blocks).zip(out).for_each(|((j, k), gram)| *gram *= d[j] * d[k]);
        known
    }

    fn pattern_breaks(&self, out: &mut [f64]) -> bool {
        match (self.left.as_diagonal(), self.right.as_diagonal()) {
            (Some(_), _) => self.right.pattern_breaks(out),
            (_, Some(_)) => self.left.pattern_breaks(out),
            _ => false,
        }
    }

    fn product_cost(&self) -> Option<usize> {
        Some(self.left.product_cost()?.saturating_add(self.right.product_cost()?))
    }

    fn stored_entries(&self, limit: usize) -> Option<Entries<'_>> {
        match (self.left.as_diagonal(), self.right.as_diagonal()) {
            (Some(d), _) => Some(self.right.stored_entries(limit)?.scaled(|i, _| d[i])),
            (_, Some(d)) => Some(self.left.stored_entries(limit)?.scaled(|_, j| d[j])),
            _ => self.left.stored_entries(limit)?.times(&self.right.stored_entries(limit)?, limit),
        }
    }

    fn forming_cost(&self) -> usize {
        self.left.forming_cost() + self.right.forming_cost()
    }

    fn select_columns(&self, columns: &[usize]) -> Option<Box<dyn LinearOperator + '_>> {
        if let Some(d) = self.right.as_diagonal() {
            let d = Diagonal::new(columns.iter().map(|&j| d[j]).collect::<Vec<_>>());
            return Some(Box::new(Product::new(self.left.select_columns(columns)?, d).ok()?));
        }
        // Any other left factor would cost as much as before.
        self.left.as_diagonal()?;
        let left: &dyn LinearOperator = &self.left;
        Some(Box::new(Product::new(left, self.right.select_columns(columns)?).ok()?))
    }
}
