//! Sparse rows that are built one at a time, with products in which zero times anything is zero.

use super::link::Link;
use super::zero::times;
use crate::linear::Entries;
use crate::vector::pages;

/// Compressed rows, whose columns are the variables of a tape.
#[derive(Clone, Debug)]
pub(super) struct Rows {
    pub starts: Vec<u32>,
    pub indices: Vec<u32>,
    pub values: Vec<f64>,
    /// Whether all the values are.
    pub finite: bool,
}

impl Default for Rows {
    fn default() -> Self {
        Self { starts: vec![0], indices: Vec::new(), values: Vec::new(), finite: true }
    }
}

impl Rows {
    /// No rows, in the memory of a sparse matrix.
    pub fn recycle((starts, indices, values): (Vec<u32>, Vec<u32>, Vec<f64>)) -> Self {
        let mut rows = Self { starts, indices, values, finite: true };
        rows.clear();
        rows
    }

    pub fn count(&self) -> usize {
        self.starts.len() - 1
    }

    pub fn clear(&mut self) {
        self.starts.truncate(1);
        self.indices.clear();
        self.values.clear();
        self.finite = true;
    }

    /// Appends the rows that end at these positions among the entries.
    pub fn append(&mut self, ends: &[u32], indices: &[u32], values: &[f64]) {
        let offset = self.values.len() as u32;
        pages::reserve(&mut self.starts, ends.len());
        pages::reserve(&mut self.indices, indices.len());
        pages::reserve(&mut self.values, values.len());
        self.starts.extend(ends.iter().map(|end| offset + end));
        self.indices.extend_from_slice(indices);
        self.values.extend_from_slice(values);
        self.finite &= values.iter().fold(true, |finite, value| finite & value.is_finite());
    }

    /// Appends a row with one entry.
    pub fn push(&mut self, variable: u32, weight: f64) {
        self.append(&[1], &[variable], &[weight]);
    }

    #[inline(always)]
    pub fn row(&self, i: usize) -> impl Iterator<Item = Link> + Clone {
        let entries = self.starts[i] as usize..self.starts[i + 1] as usize;
        let row = self.indices[entries.clone()].iter().zip(&self.values[entries]);
        row.map(|(&source, &weight)| Link { weight, source })
    }

    /// The rows as a matrix of so many columns, without a copy.
    pub fn entries(&self, columns: usize) -> Entries<'_> {
        let (starts, indices) = (self.starts.as_slice().into(), self.indices.as_slice().into());
        Entries { columns, starts, indices, values: self.values.as_slice().into() }
    }

    /// Row i times v.
    #[inline]
    pub fn dot(&self, i: usize, v: &[f64]) -> f64 {
        self.row(i).fold(0.0, |sum, link| sum + times(link.weight, v[link.source as usize]))
    }

    /// Adds a times row i to `out`.
    #[inline]
    pub fn add_to(&self, i: usize, a: f64, out: &mut [f64]) {
        self.row(i).for_each(|link| out[link.source as usize] += times(link.weight, a));
    }
}
