//! The entries of J for a factorisation: stored ones if J offers them, and else from products.

use std::borrow::Cow;

use proxlm_operators::linear::Entries;

use super::Subproblem;
use crate::factor::Prober;

/// The bytes of an entry with its index, here and in the factorisation's own copy.
const BYTES_PER_ENTRY: usize = 32;

/// An operator with many entries may still be fast, like a Fourier transform. Unless it says so, a
/// product is taken to cost at most this many multiply-adds for each row and column.
const DEAREST_UNKNOWN_PRODUCT: usize = 256;

/// Fetches entries, and keeps those that took work to find.
#[derive(Default)]
pub(super) struct EntrySource {
    prober: Prober,
    /// Whether J has turned out to offer no entries, and how many its products then showed.
    needs_products: bool,
    found: usize,
    /// Entries that are not J's own storage, with the [identity](Subproblem::identity) of their J.
    kept: Option<((usize, usize), Entries<'static>)>,
}

impl EntrySource {
    /// The multiply-adds of one product.
    pub fn product_cost(&self, subproblem: &Subproblem<'_>) -> f64 {
        let (m, n) = subproblem.jacobian.shape();
        let guess = self.found.clamp(m + n, DEAREST_UNKNOWN_PRODUCT * (m + n));
        subproblem.jacobian.product_cost().unwrap_or(guess).max(1) as f64
    }

    /// The cost of the products that [`fetch`](Self::fetch) is expected to take.
    pub fn cost(&self, subproblem: &Subproblem<'_>) -> f64 {
        let is_stored = !self.needs_products && subproblem.jacobian.product_cost().is_some();
        if is_stored || self.has(subproblem) {
            return 0.0;
        }
        self.prober.products_needed(subproblem.x.len()) as f64 * self.product_cost(subproblem)
    }

    /// The entries, unless they would not fit in `memory` bytes or cost more than was expected.
    pub fn fetch<'s>(
        &'s mut self,
        subproblem: &Subproblem<'s>,
        memory: usize,
    ) -> Result<Entries<'s>, Missing> {
        if !self.has(subproblem) {
            let (limit, was_free) = (memory / BYTES_PER_ENTRY, self.cost(subproblem) == 0.0);
            self.kept = None;
            let entries = match subproblem.jacobian.stored_entries(limit) {
                Some(entries) if matches!(entries.values, Cow::Borrowed(_)) => return Ok(entries),
                Some(entries) => entries.into_owned(),
                None if was_free => {
                    self.needs_products = true;
                    return Err(Missing::NeedsProducts);
                }
                None => self.probe(subproblem, limit).ok_or(Missing::TooLarge)?,
            };
            self.kept = Some((subproblem.identity(), entries));
        }
        self.kept.as_ref().map(|(_, entries)| borrowed(entries)).ok_or(Missing::TooLarge)
    }

    /// Forgets what was learnt about another set of columns.
    pub fn reset(&mut self) {
        *self = Self { needs_products: self.needs_products, ..Self::default() };
    }

    fn has(&self, subproblem: &Subproblem<'_>) -> bool {
        self.kept.as_ref().is_some_and(|(identity, _)| *identity == subproblem.identity())
    }

    fn probe(&mut self, subproblem: &Subproblem<'_>, limit: usize) -> Option<Entries<'static>> {
        let should_stop = || subproblem.is_out_of_budget();
        let entries = self.prober.entries(subproblem.jacobian, limit, &should_stop)?;
        self.found = entries.values.len();
        Some(entries)
    }
}

/// Why there are no entries.
pub(super) enum Missing {
    /// J does not offer them after all. They can be had for a higher cost.
    NeedsProducts,
    TooLarge,
}

fn borrowed<'a>(entries: &'a Entries<'_>) -> Entries<'a> {
    let Entries { columns, starts, indices, values } = entries;
    let (starts, indices, values) = (starts[..].into(), indices[..].into(), values[..].into());
    Entries { columns: *columns, starts, indices, values }
}
