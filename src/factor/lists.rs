//! Lists of indices, stored one after another.

use std::ops::{Index, Range};

/// A sparsity pattern, a graph or a tree: for each of its items, a list of indices.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Lists {
    starts: Vec<usize>,
    /// All lists in order, and then the one being written.
    pub items: Vec<u32>,
}

impl Default for Lists {
    fn default() -> Self {
        Self { starts: vec![0], items: Vec::new() }
    }
}

impl Lists {
    /// `count` lists, from pairs (list, item). Each list keeps the order of its pairs.
    pub fn from_pairs(count: usize, pairs: impl Iterator<Item = (u32, u32)> + Clone) -> Self {
        let mut starts = vec![0; count + 2];
        pairs.clone().for_each(|(list, _)| starts[list as usize + 2] += 1);
        (2..count + 2).for_each(|k| starts[k] += starts[k - 1]);
        let mut items = vec![0; starts[count + 1]];
        pairs.for_each(|(list, item)| {
            let next = &mut starts[list as usize + 1];
            items[*next] = item;
            *next += 1;
        });
        starts.pop();
        Self { starts, items }
    }

    /// For each index below `count`, the lists that hold it, in increasing order.
    pub fn transposed(&self, count: usize) -> Self {
        let pairs = (0..self.len()).flat_map(|k| self[k].iter().map(move |&item| (item, k as u32)));
        Self::from_pairs(count, pairs)
    }

    /// The number of lists.
    pub fn len(&self) -> usize {
        self.starts.len() - 1
    }

    /// Where list k lies in `items`.
    #[inline]
    pub fn range(&self, k: usize) -> Range<usize> {
        self.starts[k]..self.starts[k + 1]
    }

    /// The items pushed since the last list was ended.
    #[inline]
    pub fn open_list(&mut self) -> &mut [u32] {
        let start = self.starts[self.len()];
        &mut self.items[start..]
    }

    /// Makes a list of the items pushed since the last one.
    pub fn end_list(&mut self) {
        self.starts.push(self.items.len());
    }

    /// Where each list begins, and then the number of items.
    pub fn starts(&self) -> &[usize] {
        &self.starts
    }
}

impl Index<usize> for Lists {
    type Output = [u32];

    #[inline]
    fn index(&self, k: usize) -> &[u32] {
        &self.items[self.range(k)]
    }
}

/// The inverse of a permutation.
pub(super) fn inverse_of(order: &[u32]) -> Vec<u32> {
    let mut positions = vec![0; order.len()];
    order.iter().zip(0..).for_each(|(&item, position)| positions[item as usize] = position);
    positions
}
