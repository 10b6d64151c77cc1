//! Sparse rows that are built one at a time, with products in which zero times anything is zero.

use super::number::times;
use super::tape::Link;

/// Compressed rows, whose columns are the variables of a tape.
#[derive(Clone, Debug)]
pub(super) struct Rows {
    pub starts: Vec<u32>,
    pub indices: Vec<u32>,
    pub values: Vec<f64>,
}

impl Default for Rows {
    fn default() -> Self {
        Self { starts: vec![0], indices: Vec::new(), values: Vec::new() }
    }
}

impl Rows {
    pub fn count(&self) -> usize {
        self.starts.len() - 1
    }

    pub fn clear(&mut self) {
        self.starts.truncate(1);
        self.indices.clear();
        self.values.clear();
    }

    #[inline(always)]
    pub fn push(&mut self, row: impl Iterator<Item = Link> + Clone) {
        self.indices.extend(row.clone().map(|link| link.source));
        self.values.extend(row.map(|link| link.weight));
        self.starts.push(self.values.len() as u32);
    }

    #[inline(always)]
    pub fn row(
        &self,
        i: usize,
    ) -> impl ExactSizeIterator<Item = Link> + DoubleEndedIterator + Clone {
        let entries = self.starts[i] as usize..self.starts[i + 1] as usize;
        let row = self.indices[entries.clone()].iter().zip(&self.values[entries]);
        row.map(|(&source, &weight)| Link { weight, source })
    }

    pub fn is_finite(&self) -> bool {
        self.values.iter().fold(true, |finite, value| finite & value.is_finite())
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
