//! The factorisation of JᵀJ + diag(d) that solvers and standard errors share.

use std::cell::RefCell;

use proxlm_operators::linear::Entries;
use proxlm_operators::vector::set_length;

use super::cost::{self, BYTES_PER_COLUMN, Costs};
use super::elements::Elements;
use super::lists::{Lists, inverse_of};
use super::lower::Lower;
use super::ordering::Ordering;
use super::supernodes::Tree;
use super::{cholesky, gram, qr, tall};

/// A column this close to the span of those before it, relative to its norm, lies in that span.
const RANK_TOLERANCE: f64 = 64.0 * f64::EPSILON;

/// The bytes that ordering takes for each edge of the graph, counted from both ends.
const BYTES_PER_EDGE: usize = 16;

/// How a factor is computed.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Kind {
    /// From JᵀJ, which loses cond(J)² times the rounding error.
    Cholesky,
    /// From [J; diag √d], which loses cond(J) times, and costs several times as much.
    Qr,
}

/// Factorises JᵀJ + diag(d) on the free coordinates.
///
/// Costs are in units of one multiply-add of a sparse matrix-vector product.
#[derive(Debug)]
pub(crate) struct Factor {
    pub(super) elements: Elements,
    by_supernode: Lists,
    pub(super) lower: Lower,
    costs: Costs,
    /// The version of the entries that `elements` holds, and whether they have been shortened.
    loaded: Option<usize>,
    is_shortened: bool,
    /// JᵀJ for that version, or empty.
    gram: Vec<f64>,
    pub(super) rank_tolerance: f64,
    /// Room for a vector by position, and then for a front.
    scratch: RefCell<Vec<f64>>,
}

impl Factor {
    /// An estimate, from the lengths of the rows and a few of them, of what [`analyse`](Self::analyse) would cost.
    pub fn analysis_cost(entries: &Entries<'_>) -> f64 {
        cost::analysis(entries)
    }

    /// A lower bound on that, for a J with this many `entries` and `columns`.
    pub fn least_analysis_cost(entries: f64, columns: usize) -> f64 {
        cost::least_analysis(entries, columns)
    }

    /// What the `shape` of J adds to that bound, if its rows are long.
    pub fn least_graph_cost(entries: f64, shape: (usize, usize)) -> f64 {
        cost::least_graph(entries, shape)
    }

    /// Orders the columns and finds the pattern of the factor. `None` if that and its workspace
    /// would not fit in `memory` bytes.
    pub fn analyse(entries: &Entries<'_>, memory: usize) -> Option<Self> {
        let dense = || Self::from_elements(Elements::whole(entries), entries, memory);
        let sparse = || Self::from_elements(Elements::group(entries), entries, memory);
        cost::prefers_dense(entries).then(dense).flatten().or_else(sparse)
    }

    fn from_elements(mut elements: Elements, entries: &Entries<'_>, memory: usize) -> Option<Self> {
        let n = entries.columns;
        u32::try_from(elements.size()).ok()?;
        let memory =
            memory.checked_sub(cost::element_bytes(&elements, entries) + BYTES_PER_COLUMN * n)?;
        // The ordering's workspace has signed 32-bit indices.
        let most_edges = (memory / BYTES_PER_EDGE).min(1 << 30);
        let tree = Tree::new(&Ordering::new(&elements, n, most_edges)?, memory / 8)?;
        elements.renumber(&inverse_of(&tree.order));
        let by_supernode = gram::elements_by_supernode(&elements, &tree);
        let costs = Costs::new(&elements, &by_supernode, &tree, memory);
        if costs.cholesky.is_infinite() || !elements.set_pattern(entries, &tree.order) {
            return None;
        }
        let tallest = tree.nodes.iter().map(|node| node.height).max().unwrap_or(0);
        Some(Self {
            elements,
            by_supernode,
            lower: Lower { tree, pivots: vec![0.0; n], ..Lower::default() },
            costs,
            loaded: None,
            is_shortened: false,
            gram: Vec::new(),
            rank_tolerance: RANK_TOLERANCE,
            scratch: RefCell::new(vec![0.0; n + tallest]),
        })
    }

    /// Whether the analysis serves for these entries, as it does if their pattern lies within the
    /// analysed one. If so, they are the ones that [`factorize`](Self::factorize) expects.
    pub fn fits(&mut self, entries: &Entries<'_>) -> bool {
        let order = &self.lower.tree.order;
        if entries.columns == order.len() && self.elements.has_pattern(entries) {
            return true;
        }
        self.loaded = None;
        self.elements.set_pattern(entries, order)
    }

    /// Whether `entries` are, bit for bit, those that were factorised last. If so, `version` becomes
    /// their version.
    pub fn holds(&mut self, entries: &Entries<'_>, version: usize) -> bool {
        let is_same = self.loaded.is_some() && self.elements.has_values(entries);
        if is_same {
            self.loaded = Some(version);
        }
        is_same
    }

    /// Whether the factor is one dense triangle.
    #[cfg(test)]
    pub fn is_dense(&self) -> bool {
        self.lower.tree.nodes.len() == 1
    }

    /// The cost of one [`factorize`](Self::factorize) with new values. Infinite if that kind would
    /// not fit in the memory given.
    pub fn cost(&self, kind: Kind) -> f64 {
        match kind {
            Kind::Cholesky => self.costs.cholesky,
            Kind::Qr => self.costs.qr,
        }
    }

    /// The cost of one [`solve`](Self::solve).
    pub fn solve_cost(&self) -> f64 {
        self.costs.solve
    }

    /// Factorises JᵀJ + diag(`d`) on the coordinates where `free` is not zero, or on all.
    ///
    /// `entries` must be those last analysed or [fitted](Self::fits), but for their values, and
    /// `version` must change whenever those do. Empty columns with d = 0 are left out, and by QR so
    /// are those that depend on others to within rounding.
    ///
    /// Returns false, and leaves nothing to solve with, if a pivot is not positive and finite or
    /// this kind does not fit.
    pub fn factorize(
        &mut self,
        entries: &Entries<'_>,
        version: usize,
        d: &[f64],
        free: Option<&[f64]>,
        kind: Kind,
    ) -> bool {
        if self.cost(kind).is_infinite() {
            return false;
        }
        if self.loaded.replace(version) != Some(version) {
            self.elements.load(entries);
            self.is_shortened = false;
            self.gram.clear();
        }
        let Lower { tree, values, is_held, dense_rows, .. } = &mut self.lower;
        let columns = tree.order.iter().map(|&j| j as usize);
        let d: Vec<f64> = columns.clone().map(|j| d[j]).collect();
        is_held.clear();
        is_held.extend(columns.map(|j| free.is_some_and(|free| free[j] == 0.0)));
        set_length(values, tree.size());
        dense_rows.clear();
        let is_factorized = match kind {
            Kind::Cholesky => self.cholesky(entries, &d),
            Kind::Qr => self.qr(entries, &d),
        };
        is_factorized && self.add_dense_rows()
    }

    fn cholesky(&mut self, entries: &Entries<'_>, d: &[f64]) -> bool {
        let Lower { tree, values, .. } = &mut self.lower;
        if self.gram.is_empty() {
            let (elements, schedule) = (&self.elements, &self.costs.schedule);
            match elements.is_tall {
                true => tall::form_gram(entries, values),
                false => gram::form(elements, &self.by_supernode, tree, schedule, values),
            }
            if self.costs.keeps_gram {
                self.gram.extend_from_slice(values);
            }
        } else {
            values.copy_from_slice(&self.gram);
        }
        cholesky::factorize(&mut self.lower, &self.costs.schedule, d)
    }

    fn qr(&mut self, entries: &Entries<'_>, d: &[f64]) -> bool {
        if !std::mem::replace(&mut self.is_shortened, true) {
            match self.elements.is_tall {
                true => tall::form_triangle(entries, self.elements.values_mut(0)),
                false => qr::shorten_elements(&mut self.elements),
            }
        }
        let negligible = self.negligible(self.elements.sparse());
        let is_finite = |(size, &is_held): (&f64, &bool)| is_held || size.is_finite();
        negligible.iter().zip(&self.lower.is_held).all(is_finite)
            && qr::factorize(&mut self.lower, &self.elements, &self.by_supernode, d, &negligible)
    }

    /// For each position, the size below which a part of that column of these elements is rounding.
    fn negligible(&self, elements: impl Iterator<Item = usize>) -> Vec<f64> {
        let mut sizes = vec![0.0; self.lower.pivots.len()];
        self.elements.add_squared_norms(elements, &mut sizes);
        sizes.iter_mut().for_each(|size| *size = self.rank_tolerance * size.sqrt());
        sizes
    }

    /// Adds the rows that the sparse factor leaves out. Returns whether the pivots stay finite.
    fn add_dense_rows(&mut self) -> bool {
        if self.elements.dense().next().is_none() {
            return true;
        }
        let negligible = self.negligible(self.elements.sparse().chain(self.elements.dense()));
        for mut row in self.elements.dense_rows(negligible.len()) {
            row.iter_mut()
                .zip(&self.lower.is_held)
                .filter(|pair| *pair.1)
                .for_each(|pair| *pair.0 = 0.0);
            self.lower.add_dense_row(row, &negligible, self.scratch.get_mut());
        }
        self.lower.pivots.iter().all(|pivot| pivot.is_finite())
    }

    /// Overwrites `out` with (JᵀJ + diag d)⁻¹`r` on the free coordinates, and with 0 on the others.
    /// It allocates nothing.
    pub fn solve(&self, r: &[f64], out: &mut [f64]) {
        let Lower { tree, is_held, .. } = &self.lower;
        let mut scratch = self.scratch.borrow_mut();
        let (y, front) = scratch.split_at_mut(r.len());
        for ((y, &j), &is_held) in y.iter_mut().zip(&tree.order).zip(is_held) {
            *y = if is_held { 0.0 } else { r[j as usize] };
        }
        self.lower.solve(y, front);
        y.iter().zip(&tree.order).for_each(|(&y, &j)| out[j as usize] = y);
    }
}
