//! A compressed matrix as an operator.

use std::ops::Range;
use std::sync::OnceLock;

use super::gram;
use super::lines::Lines;
use super::scatter::Scatter;
use crate::linear::entries::{Entries, fit};
use crate::linear::operator::{LinearOperator, assert_fits};
use crate::vector::dot;

/// A sparse matrix with 32-bit indices, stored by rows or by columns.
///
/// Both products run on the one copy, which halves the memory and what the caches must hold. Only
/// a hint that needs the other orientation builds it.
#[derive(Clone, Debug)]
pub struct Sparse {
    lines: Lines,
    by_rows: bool,
    scatter: Scatter,
    other: OnceLock<Lines>,
}

impl Sparse {
    /// The matrix whose row i holds the entries `starts[i]..starts[i + 1]`, with no copy and for
    /// a fraction of the cost of a product. A row may be in any order. If it names a column twice
    /// the products add the entries, but the Gram hints are wrong.
    ///
    /// # Panics
    /// If the starts do not ascend from 0 to the number of entries, or an index is out of range.
    pub(crate) fn from_rows(
        columns: usize,
        starts: Vec<u32>,
        indices: Vec<u32>,
        values: Vec<f64>,
    ) -> Self {
        Self::new(Lines::new(columns, starts, indices, values), true)
    }

    /// The starts, indices and values, so that their memory can be used again.
    pub(crate) fn into_parts(self) -> (Vec<u32>, Vec<u32>, Vec<f64>) {
        self.lines.into_parts()
    }

    /// The transpose, in the same storage.
    pub(crate) fn transposed(self) -> Self {
        Self { by_rows: !self.by_rows, ..self }
    }

    /// The same matrix, stored the other way if that is clearly the faster.
    pub(super) fn best_way_round(self) -> Self {
        let Self { lines, by_rows, scatter, .. } = &self;
        let (count, width, entries) = (lines.count(), lines.width(), lines.entries());
        // The end of a short line is a mispredicted branch, which costs more than its entries.
        let has_short_lines = entries < 4 * count && 4 * width <= count;
        // Unless the matrix is banded, a product jumps about in a vector as long as the width.
        let misses_cache = matches!(scatter, Scatter::Groups(..))
            && width >= (2 * count).max(1 << 19)
            && entries >= 4 * width;
        if !has_short_lines && !misses_cache {
            return self;
        }
        let turned = Self::new(lines.transpose(), !by_rows);
        // Of the two hints that need an orientation, solvers mostly ask for the one on columns.
        if *by_rows { turned } else { Self { other: self.lines.into(), ..turned } }
    }

    /// A copy of the chosen columns.
    pub(super) fn columns(&self, chosen: &[usize]) -> Self {
        Self::new(self.oriented(false).select(chosen), false)
    }

    fn new(lines: Lines, by_rows: bool) -> Self {
        Self { scatter: Scatter::plan(&lines), lines, by_rows, other: OnceLock::new() }
    }

    /// The rows, or else the columns.
    fn oriented(&self, by_rows: bool) -> &Lines {
        if by_rows == self.by_rows {
            return &self.lines;
        }
        // Built outside the cell: a thread that waited in it might be the one that it waits for.
        self.other.get().unwrap_or_else(|| {
            let other = self.lines.transpose();
            self.other.get_or_init(|| other)
        })
    }

    /// Lx if `along` the lines, otherwise Lᵀx.
    fn multiply(&self, along: bool, x: &[f64], out: &mut [f64]) {
        let (count, width) = (self.lines.count(), self.lines.width());
        if along {
            assert_fits((count, width), x, out);
            self.lines.gather(x, out, |a, x| a * x);
        } else {
            assert_fits((width, count), x, out);
            self.scatter.run(&self.lines, Some(x), out, |a, x| a * x);
        }
    }
}

impl LinearOperator for Sparse {
    fn shape(&self) -> (usize, usize) {
        let (count, width) = (self.lines.count(), self.lines.width());
        if self.by_rows { (count, width) } else { (width, count) }
    }

    fn apply(&self, v: &[f64], out: &mut [f64]) {
        self.multiply(self.by_rows, v, out);
    }

    fn apply_transpose(&self, u: &[f64], out: &mut [f64]) {
        self.multiply(!self.by_rows, u, out);
    }

    fn gram_diagonal(&self, row_scale: Option<&[f64]>, out: &mut [f64]) -> bool {
        let (lines, square) = (&self.lines, |a: f64, s: f64| (a * s).powi(2));
        match (self.by_rows, row_scale) {
            (true, _) => self.scatter.run(lines, row_scale, out, square),
            (false, Some(scale)) => lines.gather(scale, out, square),
            (false, None) => lines.for_lines(out, |columns, out| {
                lines.iter(columns).zip(out).for_each(|((_, a), out)| *out = dot(a, a));
            }),
        }
        true
    }

    fn gram_blocks(
        &self,
        row_scale: Option<&[f64]>,
        blocks: &[Range<usize>],
        out: &mut [f64],
    ) -> bool {
        gram::blocks(self.oriented(true), row_scale, blocks, out);
        true
    }

    fn pattern_breaks(&self, out: &mut [f64]) -> bool {
        gram::pattern_breaks(self.oriented(true), out);
        true
    }

    fn product_cost(&self) -> Option<usize> {
        Some(self.lines.entries())
    }

    fn stored_entries(&self, limit: usize) -> Option<Entries<'_>> {
        fit(self.shape(), self.lines.entries(), limit)?;
        // The caller keeps or scales a transpose, so a cached one would be a second copy.
        let rows = if self.by_rows { Some(&self.lines) } else { self.other.get() };
        Some(rows.map_or_else(|| self.lines.as_entries().transposed(), Lines::as_entries))
    }

    fn select_columns(&self, columns: &[usize]) -> Option<Box<dyn LinearOperator + '_>> {
        Some(Box::new(self.columns(columns)))
    }
}
