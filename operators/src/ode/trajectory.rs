//! The result of an integration.

use std::ops::Index;

/// The state at each sample time: `trajectory[i][k]` is component k at time i.
#[derive(Clone, Debug, PartialEq)]
pub struct Trajectory<T> {
    pub(super) states: Vec<T>,
    pub(super) dimension: usize,
    pub(super) samples: usize,
}

impl<T> Trajectory<T> {
    /// The states, in the order of the times.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = &[T]> {
        (0..self.samples).map(|sample| &self[sample])
    }

    /// All the states, one after another.
    pub fn as_slice(&self) -> &[T] {
        &self.states
    }
}

impl<T> Index<usize> for Trajectory<T> {
    type Output = [T];

    #[inline]
    fn index(&self, sample: usize) -> &[T] {
        &self.states[sample * self.dimension..][..self.dimension]
    }
}
