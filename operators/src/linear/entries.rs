//! The stored entries of an operator, for a factorisation.
//!
//! Nothing here drops a zero, so a pattern depends on the patterns that it is made from and never
//! on their values. As in the chain rule, zero times anything is zero.

use std::borrow::Cow;

use crate::autodiff::zero::times;
use crate::vector::pages::prefer_huge_pages;

/// A matrix by compressed rows: row i holds the entries `starts[i]..starts[i + 1]`.
///
/// A row may be in any order and may store zeros, but names no column twice.
#[derive(Clone, Debug)]
pub struct Entries<'a> {
    /// The number of columns.
    pub columns: usize,
    /// Where each row begins, and then the number of entries.
    pub starts: Cow<'a, [u32]>,
    /// The column of each entry.
    pub indices: Cow<'a, [u32]>,
    /// The value of each entry.
    pub values: Cow<'a, [f64]>,
}

/// `Some` if so many entries are within `limit`, and they and the shape suit 32-bit indices.
pub(crate) fn fit((rows, columns): (usize, usize), count: usize, limit: usize) -> Option<()> {
    (count <= limit && u32::try_from(count.max(rows).max(columns)).is_ok()).then_some(())
}

impl<'a> Entries<'a> {
    /// The number of rows.
    pub fn rows(&self) -> usize {
        self.starts.len() - 1
    }

    /// The same, with a copy of whatever is borrowed.
    pub fn into_owned(self) -> Entries<'static> {
        Entries {
            columns: self.columns,
            starts: self.starts.into_owned().into(),
            indices: self.indices.into_owned().into(),
            values: self.values.into_owned().into(),
        }
    }

    /// The columns and values of row i.
    #[inline]
    pub fn row(&self, i: usize) -> (&[u32], &[f64]) {
        let range = self.starts[i] as usize..self.starts[i + 1] as usize;
        (&self.indices[range.clone()], &self.values[range])
    }

    /// The column and value of each entry of row i.
    #[inline]
    pub(crate) fn terms(&self, i: usize) -> impl Iterator<Item = (usize, f64)> {
        let (indices, values) = self.row(i);
        indices.iter().zip(values).map(|(&j, &value)| (j as usize, value))
    }

    /// The matrix whose row i has the (column, value) pairs `row(i)`, which are `count` in all.
    pub(crate) fn collect<R: Iterator<Item = (usize, f64)>>(
        (rows, columns): (usize, usize),
        count: usize,
        limit: usize,
        row: impl Fn(usize) -> R,
    ) -> Option<Self> {
        fit((rows, columns), count, limit)?;
        let mut starts = Vec::with_capacity(rows + 1);
        let mut entries = (Vec::with_capacity(count), Vec::with_capacity(count));
        starts.push(0);
        for i in 0..rows {
            entries.extend(row(i).map(|(j, value)| (j as u32, value)));
            starts.push(entries.1.len() as u32);
        }
        let (indices, values) = (entries.0.into(), entries.1.into());
        Some(Self { columns, starts: starts.into(), indices, values })
    }

    /// Multiplies each entry by `factor(row, column)`. A borrowed pattern stays borrowed.
    pub(crate) fn scaled(mut self, factor: impl Fn(usize, usize) -> f64) -> Self {
        let (indices, values) = (&*self.indices, self.values.to_mut());
        for (i, ends) in self.starts.windows(2).enumerate() {
            let row = ends[0] as usize..ends[1] as usize;
            for (&j, value) in indices[row.clone()].iter().zip(&mut values[row]) {
                *value = times(factor(i, j as usize), *value);
            }
        }
        self
    }

    /// The transpose, by a counting sort, so that each of its rows is in order.
    pub(crate) fn transposed(&self) -> Entries<'static> {
        // Shifted by one place, the starts serve as cursors, each of which ends on the next start.
        let mut starts = vec![0u32; self.columns + 2];
        self.indices.iter().for_each(|&j| starts[j as usize + 2] += 1);
        (1..starts.len()).for_each(|j| starts[j] += starts[j - 1]);
        let (mut indices, mut values) = (vec![0; self.values.len()], vec![0.0; self.values.len()]);
        prefer_huge_pages(&indices);
        prefer_huge_pages(&values);
        for i in 0..self.rows() {
            for (j, value) in self.terms(i) {
                let cursor = &mut starts[j + 1];
                (indices[*cursor as usize], values[*cursor as usize]) = (i as u32, value);
                *cursor += 1;
            }
        }
        starts.pop();
        let (starts, indices, values) = (starts.into(), indices.into(), values.into());
        Entries { columns: self.rows(), starts, indices, values }
    }

    /// The product with `right`, unless it has more than `limit` entries.
    pub(crate) fn times(&self, right: &Entries, limit: usize) -> Option<Entries<'static>> {
        let mut product = RowBuilder::new(right.columns, limit)?;
        product.append_product(self, |k| right.row(k))?;
        Some(product.finish())
    }
}

/// Builds [`Entries`] a row at a time, from terms in any order (Gustavson's sparse accumulator).
///
/// A method returns `None` if the entries would pass the limit.
pub(crate) struct RowBuilder {
    starts: Vec<u32>,
    indices: Vec<u32>,
    values: Vec<f64>,
    /// For each column, where it was last stored. A place counts only if it is in the open row and
    /// still holds that column, so nothing is cleared between rows.
    places: Vec<u32>,
    limit: usize,
}

impl RowBuilder {
    /// No rows yet, of so many columns.
    pub(crate) fn new(columns: usize, limit: usize) -> Option<Self> {
        fit((0, columns), 0, limit)?;
        let (indices, values, places) = (Vec::new(), Vec::new(), vec![0; columns]);
        Some(Self { starts: vec![0], indices, values, places, limit })
    }

    /// Adds `value` to this column of the open row.
    #[inline]
    pub(crate) fn add(&mut self, column: u32, value: f64) {
        let (start, place) = (self.starts[self.starts.len() - 1], self.places[column as usize]);
        if place >= start && self.indices.get(place as usize) == Some(&column) {
            self.values[place as usize] += value;
        } else {
            self.places[column as usize] = self.indices.len() as u32;
            self.indices.push(column);
            self.values.push(value);
        }
    }

    /// Adds `factor` times the finished row i to the open row.
    pub(crate) fn add_row(&mut self, i: usize, factor: f64) {
        for place in self.starts[i] as usize..self.starts[i + 1] as usize {
            self.add(self.indices[place], times(factor, self.values[place]));
        }
    }

    /// Finishes the open row, and opens the next.
    pub(crate) fn end_row(&mut self) -> Option<()> {
        fit((self.starts.len(), 0), self.values.len(), self.limit)?;
        self.starts.push(self.values.len() as u32);
        Some(())
    }

    /// The number of finished rows.
    pub(crate) fn count(&self) -> usize {
        self.starts.len() - 1
    }

    /// The columns and values of the finished row i.
    pub(crate) fn row(&self, i: usize) -> (&[u32], &[f64]) {
        let range = self.starts[i] as usize..self.starts[i + 1] as usize;
        (&self.indices[range.clone()], &self.values[range])
    }

    /// Appends the rows of `left` times the matrix whose row k is `right(k)`.
    pub(crate) fn append_product<'r>(
        &mut self,
        left: &Entries,
        right: impl Fn(usize) -> (&'r [u32], &'r [f64]),
    ) -> Option<()> {
        // A sum of rows is at least as long as the longest of them. That refuses most products
        // that are too large before any memory goes into them.
        let longest = |i| left.terms(i).map(|(k, _)| right(k).0.len()).max().unwrap_or(0);
        let least: usize = (0..left.rows()).map(longest).sum();
        fit((0, 0), self.values.len() + least, self.limit)?;
        self.indices.reserve(least);
        self.values.reserve(least);
        for i in 0..left.rows() {
            for (k, factor) in left.terms(i) {
                let (indices, values) = right(k);
                indices.iter().zip(values).for_each(|(&j, &a)| self.add(j, times(factor, a)));
            }
            self.end_row()?;
        }
        Some(())
    }

    /// The finished rows.
    pub(crate) fn finish(self) -> Entries<'static> {
        let (starts, indices) = (self.starts.into(), self.indices.into());
        Entries { columns: self.places.len(), starts, indices, values: self.values.into() }
    }
}
