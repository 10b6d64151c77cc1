//! The stored entries of an operator, for a factorisation.

use std::borrow::Cow;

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

impl Entries<'_> {
    /// The number of rows.
    pub fn rows(&self) -> usize {
        self.starts.len() - 1
    }

    /// The columns and values of row i.
    #[inline]
    pub fn row(&self, i: usize) -> (&[u32], &[f64]) {
        let range = self.starts[i] as usize..self.starts[i + 1] as usize;
        (&self.indices[range.clone()], &self.values[range])
    }
}
