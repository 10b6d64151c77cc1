//! An operator that counts its uses.

use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use super::entries::Entries;
use super::operator::LinearOperator;
use super::shared::Tuned;

/// An operator that counts its products. Its clones, and operators made of some of its columns,
/// add to the same counts.
#[derive(Clone, Debug)]
pub struct Counted<A> {
    operator: Tuned<A>,
    tally: Arc<Tally>,
}

#[derive(Debug, Default)]
struct Tally {
    products: AtomicUsize,
    transpose_products: AtomicUsize,
    hints: AtomicUsize,
}

impl<A: LinearOperator> Counted<A> {
    /// Starts counting from zero.
    pub fn new(operator: A) -> Self {
        Self { operator: Tuned::new(operator), tally: Arc::default() }
    }

    /// The number of products Av so far.
    pub fn products(&self) -> usize {
        self.tally.products.load(Relaxed)
    }

    /// The number of products Aᵀu so far.
    pub fn transpose_products(&self) -> usize {
        self.tally.transpose_products.load(Relaxed)
    }

    /// The number of hints that the operator has answered so far.
    pub fn hints(&self) -> usize {
        self.tally.hints.load(Relaxed)
    }

    fn count_hint(&self, answered: bool) -> bool {
        self.tally.hints.fetch_add(answered.into(), Relaxed);
        answered
    }
}

impl<A: LinearOperator> LinearOperator for Counted<A> {
    fn shape(&self) -> (usize, usize) {
        self.operator.shape()
    }

    fn apply(&self, v: &[f64], out: &mut [f64]) {
        self.tally.products.fetch_add(1, Relaxed);
        self.operator.apply(v, out);
    }

    fn apply_transpose(&self, u: &[f64], out: &mut [f64]) {
        self.tally.transpose_products.fetch_add(1, Relaxed);
        self.operator.apply_transpose(u, out);
    }

    fn gram_diagonal(&self, row_scale: Option<&[f64]>, out: &mut [f64]) -> bool {
        self.count_hint(self.operator.gram_diagonal(row_scale, out))
    }

    fn gram_blocks(
        &self,
        row_scale: Option<&[f64]>,
        blocks: &[Range<usize>],
        out: &mut [f64],
    ) -> bool {
        self.count_hint(self.operator.gram_blocks(row_scale, blocks, out))
    }

    fn pattern_breaks(&self, out: &mut [f64]) -> bool {
        self.count_hint(self.operator.pattern_breaks(out))
    }

    fn product_cost(&self) -> Option<usize> {
        self.operator.product_cost()
    }

    fn stored_entries(&self, limit: usize) -> Option<Entries<'_>> {
        let entries = self.operator.stored_entries(limit);
        self.count_hint(entries.is_some());
        entries
    }

    fn forming_cost(&self) -> usize {
        self.operator.forming_cost()
    }

    fn select_columns(&self, columns: &[usize]) -> Option<Box<dyn LinearOperator + '_>> {
        let operator = Tuned::Given(self.operator.select_columns(columns)?);
        self.count_hint(true);
        Some(Box::new(Counted { operator, tally: Arc::clone(&self.tally) }))
    }
}
