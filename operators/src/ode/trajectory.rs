//! The result of an integration.

use std::ops::Index;
use std::slice::ChunksExact;

/// The state at each sample time: `trajectory[i][k]` is component k at time i.
#[derive(Clone, Debug, PartialEq)]
pub struct Trajectory<T> {
    pub(super) states: Vec<T>,
    pub(super) dimension: usize,
}

impl<T> Trajectory<T> {
    /// The states, in the order of the times.
    pub fn iter(&self) -> ChunksExact<'_, T> {
        self.states.chunks_exact(self.dimension.max(1))
    }

    /// All the states, one after another.
    pub fn as_slice(&self) -> &[T] {
        &self.states
    }
}

impl<'a, T> IntoIterator for &'a Trajectory<T> {
    type Item = &'a [T];
    type IntoIter = ChunksExact<'a, T>;

    fn into_iter(self) -> Self::IntoIter {
        self.iter()
    }
}

impl<T> Index<usize> for Trajectory<T> {
    type Output = [T];

    #[inline]
    fn index(&self, sample: usize) -> &[T] {
        &self.states[sample * self.dimension..][..self.dimension]
    }
}
