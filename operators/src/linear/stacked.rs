//! Two operators joined along their rows or their columns.

use std::ops::Range;

use super::entries::Entries;
use super::operator::{LinearOperator, assert_fits};
use super::scratch::Scratch;
use super::shared::Tuned;
use crate::vector::axpy;
use crate::{Error, Result};

/// Two operators, one above the other or side by side. Nest it to join more.
#[derive(Clone, Debug)]
pub struct Stacked<A, B> {
    first: Tuned<A>,
    second: Tuned<B>,
    vertical: bool,
    addend: Scratch,
}

impl<A: LinearOperator, B: LinearOperator> Stacked<A, B> {
    /// The rows of `top`, then those of `bottom`.
    ///
    /// # Errors
    /// If they have different numbers of columns.
    pub fn vertical(top: A, bottom: B) -> Result<Self> {
        Self::new(top, bottom, true)
    }

    /// The columns of `left`, then those of `right`.
    ///
    /// # Errors
    /// If they have different numbers of rows.
    pub fn horizontal(left: A, right: B) -> Result<Self> {
        Self::new(left, right, false)
    }

    fn new(first: A, second: B, vertical: bool) -> Result<Self> {
        let ((m, n), (p, q)) = (first.shape(), second.shape());
        let (fits, place) = if vertical { (n == q, "above") } else { (m == p, "beside") };
        if !fits {
            let reason = format!("a {m} × {n} operator cannot go {place} one that is {p} × {q}");
            return Err(Error::invalid("stack", reason));
        }
        let (first, second) = (Tuned::new(first), Tuned::new(second));
        Ok(Self { first, second, vertical, addend: Scratch::default() })
    }

    /// Overwrites `out` with the sum of what `part` writes for each operator and its share of `x`.
    /// Returns whether both parts were known.
    fn sum<X>(
        &self,
        (x, y): (X, X),
        out: &mut [f64],
        part: impl Fn(&dyn LinearOperator, X, &mut [f64]) -> bool,
    ) -> bool {
        part(&self.first, x, out)
            && self.addend.with(out.len(), |addend| {
                let known = part(&self.second, y, addend);
                axpy(1.0, addend, out);
                known
            })
    }

    /// The scales of the rows of each operator in a vertical stack.
    fn split<'s>(&self, row_scale: Option<&'s [f64]>) -> (Option<&'s [f64]>, Option<&'s [f64]>) {
        row_scale.map(|scale| scale.split_at(self.first.shape().0)).unzip()
    }
}

impl<A: LinearOperator, B: LinearOperator> LinearOperator for Stacked<A, B> {
    fn shape(&self) -> (usize, usize) {
        let ((m, n), (p, q)) = (self.first.shape(), self.second.shape());
        if self.vertical { (m + p, n) } else { (m, n + q) }
    }

    fn apply(&self, v: &[f64], out: &mut [f64]) {
        assert_fits(self.shape(), v, out);
        let (m, n) = self.first.shape();
        if self.vertical {
            self.first.apply(v, &mut out[..m]);
            self.second.apply(v, &mut out[m..]);
        } else {
            self.sum(v.split_at(n), out, |a, v, out| {
                a.apply(v, out);
                true
            });
        }
    }

    fn apply_transpose(&self, u: &[f64], out: &mut [f64]) {
        assert_fits((self.shape().1, self.shape().0), u, out);
        let (m, n) = self.first.shape();
        if self.vertical {
            self.sum(u.split_at(m), out, |a, u, out| {
                a.apply_transpose(u, out);
                true
            });
        } else {
            self.first.apply_transpose(u, &mut out[..n]);
            self.second.apply_transpose(u, &mut out[n..]);
        }
    }

    fn gram_diagonal(&self, row_scale: Option<&[f64]>, out: &mut [f64]) -> bool {
        if self.vertical {
            return self.sum(self.split(row_scale), out, |a, s, out| a.gram_diagonal(s, out));
        }
        let (left, right) = out.split_at_mut(self.first.shape().1);
        self.first.gram_diagonal(row_scale, left) && self.second.gram_diagonal(row_scale, right)
    }

    fn gram_blocks(
        &self,
        row_scale: Option<&[f64]>,
        blocks: &[Range<usize>],
        out: &mut [f64],
    ) -> bool {
        if self.vertical {
            return self.sum(self.split(row_scale), out, |a, s, out| a.gram_blocks(s, blocks, out));
        }
        let n = self.first.shape().1;
        let (left, right) = blocks.split_at(blocks.partition_point(|block| block.end <= n));
        if right.first().is_some_and(|block| block.start < n) {
            return false; // Neither operator knows a block that spans both.
        }
        let right: Vec<_> = right.iter().map(|block| block.start - n..block.end - n).collect();
        let outs = out.split_at_mut(left.iter().map(|block| block.len().pow(2)).sum());
        self.first.gram_blocks(row_scale, left, outs.0)
            && self.second.gram_blocks(row_scale, &right, outs.1)
    }

    fn pattern_breaks(&self, out: &mut [f64]) -> bool {
        if self.vertical {
            return self.sum(((), ()), out, |a, (), out| a.pattern_breaks(out));
        }
        let (left, right) = out.split_at_mut(self.first.shape().1);
        let known = self.first.pattern_breaks(left) && self.second.pattern_breaks(right);
        // No Gram block may span both operators, so the place where they meet is always a break.
        if let Some(first) = right.first_mut() {
            *first = 1.0;
        }
        known
    }

    fn product_cost(&self) -> Option<usize> {
        Some(self.first.product_cost()?.saturating_add(self.second.product_cost()?))
    }

    fn stored_entries(&self, limit: usize) -> Option<Entries<'_>> {
        let first = self.first.stored_entries(limit)?;
        let second = self.second.stored_entries(limit.checked_sub(first.values.len())?)?;
        let ((m, n), count) = (self.first.shape(), first.values.len() + second.values.len());
        if self.vertical {
            let row = |i| if i < m { first.terms(i) } else { second.terms(i - m) };
            return Entries::collect(self.shape(), count, limit, row);
        }
        let row = |i| first.terms(i).chain(second.terms(i).map(|(j, value)| (n + j, value)));
        Entries::collect(self.shape(), count, limit, row)
    }

    fn forming_cost(&self) -> usize {
        self.first.forming_cost() + self.second.forming_cost()
    }

    fn select_columns(&self, columns: &[usize]) -> Option<Box<dyn LinearOperator + '_>> {
        let (first, second) = if self.vertical {
            (self.first.select_columns(columns)?, self.second.select_columns(columns)?)
        } else {
            let n = self.first.shape().1;
            let (left, right) = columns.split_at(columns.partition_point(|&j| j < n));
            let right: Vec<_> = right.iter().map(|j| j - n).collect();
            (self.first.select_columns(left)?, self.second.select_columns(&right)?)
        };
        Some(Box::new(Stacked::new(first, second, self.vertical).ok()?))
    }
}
