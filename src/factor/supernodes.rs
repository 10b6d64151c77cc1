//! The pattern of the factor L, as a tree of supernodes.
//!
//! A supernode is a run of columns of L with the same rows below their diagonal block. It is stored
//! as one dense panel. Its own columns and those rows are the indices of its front.

use std::ops::Range;

use super::kernels::padded;
use super::lists::{Lists, inverse_of};
use super::ordering::{NONE, Ordering};

/// Pairs (width, share): a supernode up to that wide may store that share of zeros, since wider
/// panels run faster.
const RELAXATION: [(usize, f64); 3] = [(4, 1.0), (16, 0.15), (usize::MAX, 0.04)];

/// The size and place of one panel.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Supernode {
    /// The position of its first column in the order of elimination.
    pub first: usize,
    /// The number of its columns.
    pub width: usize,
    /// The number of its rows, the diagonal block included.
    pub height: usize,
    /// Where its panel begins among the values of L.
    pub offset: usize,
}

impl Supernode {
    /// The positions of its columns.
    #[inline]
    pub fn columns(&self) -> Range<usize> {
        self.first..self.first + self.width
    }

    /// The number of rows below the diagonal block.
    #[inline]
    pub fn below(&self) -> usize {
        self.height - self.width
    }

    /// The distance between the columns of its panel.
    #[inline]
    pub fn stride(&self) -> usize {
        padded(self.height)
    }

    /// Where its panel lies among the values of L.
    #[inline]
    pub fn panel(&self) -> Range<usize> {
        self.offset..self.offset + self.width * self.stride()
    }
}

/// The supernodes in postorder. Rows and columns are named by their positions in `order`.
#[derive(Debug, Default, PartialEq)]
pub(super) struct Tree {
    /// The column of J at each position.
    pub order: Vec<u32>,
    pub nodes: Vec<Supernode>,
    /// The rows of each supernode below its diagonal block, in increasing order.
    pub rows: Lists,
    /// The children of each supernode.
    pub children: Lists,
    /// The supernode of each position.
    pub owners: Vec<u32>,
    /// For each item of `rows`, its place in the front of the parent.
    places: Vec<u32>,
}

impl Tree {
    /// The symbolic factorisation. `None` as soon as L has more than `most_values` entries.
    pub fn new(ordering: &Ordering, most_values: usize) -> Option<Self> {
        let Ordering { first_columns, graph, order, parents } = ordering;
        let mut tree = Self::default();
        let mut firsts = vec![0];
        for &block in order {
            tree.order.extend(first_columns[block as usize]..first_columns[block as usize + 1]);
            firsts.push(tree.order.len() as u32);
        }
        let size = |k: u32| (firsts[k as usize + 1] - firsts[k as usize]) as usize;
        let positions = inverse_of(order);

        // The rows of the finished supernodes by blocks, and those of them whose parent is to come.
        let (mut finished, mut waiting) = (Lists::default(), Vec::<usize>::new());
        // The supernode being built: its blocks of rows (some since made columns) and its sizes.
        let mut open = Vec::<u32>::new();
        let (mut width, mut below, mut zeros) = (0, 0, 0);
        // A block is in `open` if it is marked with the leaf at which this path up the tree began.
        let (mut marks, mut leaf) = (vec![NONE; order.len()], 0);
        for (&block, k) in order.iter().zip(0..) {
            if width == 0 {
                (below, zeros, leaf) = (0, 0, k);
                open.clear();
            } else {
                below -= size(k);
            }
            let (known, mut added) = (open.len(), 0);
            let mut add = |row: u32| {
                if row > k && std::mem::replace(&mut marks[row as usize], leaf) != leaf {
                    open.push(row);
                    added += size(row);
                }
            };
            graph[block as usize].iter().for_each(|&other| add(positions[other as usize]));
            while let Some(child) = waiting.pop_if(|child| finished[*child][0] == k) {
                finished[child].iter().for_each(|&row| add(row));
            }
            below += added;
            zeros += width * added;

            let mut finish = |rows: &[u32], end: u32, width: usize| {
                finished.items.extend(rows.iter().filter(|&&row| row >= end));
                finished.open_list().sort_unstable();
                for &row in &*finished.open_list() {
                    tree.rows.items.extend(firsts[row as usize]..firsts[row as usize + 1]);
                }
                finished.end_list();
                tree.push(width);
            };
            if width * added > 0 && !is_worth_merging(width + size(k), below, zeros) {
                finish(&open[..known], k, width);
                open.retain(|&row| row > k);
                (width, zeros) = (0, 0);
            }
            width += size(k);
            let parent = parents[k as usize];
            if parent != k + 1 {
                finish(&open, k + 1, std::mem::take(&mut width));
                waiting.extend((parent != NONE).then(|| tree.nodes.len() - 1));
            }
            if tree.size() > most_values {
                return None;
            }
        }
        tree.link();
        Some(tree)
    }

    /// Appends a supernode, whose rows are the open list of `rows`.
    fn push(&mut self, width: usize) {
        let (first, offset) = (self.owners.len(), self.size());
        let height = width + self.rows.open_list().len();
        self.rows.end_list();
        self.owners.resize(first + width, self.nodes.len() as u32);
        self.nodes.push(Supernode { first, width, height, offset });
    }

    /// Finds the children, and where their rows lie in their parent's front.
    fn link(&mut self) {
        let count = self.nodes.len();
        let pairs = (0..count).filter_map(|s| Some((self.parent(s)? as u32, s as u32)));
        self.children = Lists::from_pairs(count, pairs);
        self.places = vec![0; self.rows.items.len()];
        let mut front = vec![0; self.order.len()];
        for s in (0..count).filter(|&s| !self.children[s].is_empty()) {
            self.number_front(s, &mut front);
            for &child in &self.children[s] {
                for at in self.rows.range(child as usize) {
                    self.places[at] = front[self.rows.items[at] as usize];
                }
            }
        }
    }

    /// How many values L has.
    pub fn size(&self) -> usize {
        self.nodes.last().map_or(0, |node| node.panel().end)
    }

    /// The parent of supernode s.
    pub fn parent(&self, s: usize) -> Option<usize> {
        self.rows[s].first().map(|&row| self.owners[row as usize] as usize)
    }

    /// Where the rows of supernode s lie in the front of its parent.
    #[inline]
    pub fn places_in_parent(&self, s: usize) -> &[u32] {
        &self.places[self.rows.range(s)]
    }

    /// Sets `places[i]`, for each index i of the front of supernode s, to its place in that front.
    #[inline]
    pub fn number_front(&self, s: usize, places: &mut [u32]) {
        let node = &self.nodes[s];
        places[node.columns()].iter_mut().zip(0..).for_each(|(place, k)| *place = k);
        self.rows[s].iter().zip(node.width as u32..).for_each(|(&i, k)| places[i as usize] = k);
    }
}

/// Whether a supernode of this size may store so many zeros.
fn is_worth_merging(width: usize, below: usize, zeros: usize) -> bool {
    let entries = (width * (width + 1) / 2 + width * below) as f64;
    RELAXATION.iter().any(|&(widest, share)| width <= widest && zeros as f64 <= share * entries)
}
