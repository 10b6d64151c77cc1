//! The entries of J for a factorisation: stored ones if J offers them, and else from products.

use std::borrow::Cow;

use proxlm_operators::linear::{Entries, LinearOperator};

use super::Subproblem;
use crate::count::Meter;
use crate::factor::Prober;

/// The bytes of an entry with its index, here and in the factorisation's own copy.
const BYTES_PER_ENTRY: usize = 32;

/// An operator with many entries may still be fast, like a Fourier transform. Unless it says so, a
/// product is taken to cost at most this many multiply-adds for each row and column.
const DEAREST_UNKNOWN_PRODUCT: usize = 256;

/// A Jacobian, with a version that changes whenever it does.
#[derive(Clone, Copy)]
pub(crate) struct Versioned<'a> {
    pub operator: &'a dyn LinearOperator,
    pub version: (usize, usize),
    pub meter: &'a Meter<'a>,
}

impl<'a> From<&Subproblem<'a>> for Versioned<'a> {
    fn from(subproblem: &Subproblem<'a>) -> Self {
        let Subproblem { jacobian, meter, .. } = *subproblem;
        Self { operator: jacobian, version: subproblem.identity(), meter }
    }
}

/// Fetches entries, and keeps those that took work to find.
#[derive(Default)]
pub(crate) struct EntrySource {
    prober: Prober,
    /// Whether J has turned out to offer no entries, and how many its products then showed.
    needs_products: bool,
    found: usize,
    /// Entries that are not J's own storage, with the version of their J.
    kept: Option<((usize, usize), Entries<'static>)>,
}

impl EntrySource {
    /// The multiply-adds of one product.
    pub fn product_cost<'a>(&self, jacobian: impl Into<Versioned<'a>>) -> f64 {
        let jacobian = jacobian.into();
        let (m, n) = jacobian.operator.shape();
        let guess = self.found.clamp(m + n, DEAREST_UNKNOWN_PRODUCT * (m + n));
        jacobian.operator.product_cost().unwrap_or(guess).max(1) as f64
    }

    /// The cost of the products that [`fetch`](Self::fetch) is expected to take.
    pub fn cost<'a>(&self, jacobian: impl Into<Versioned<'a>>) -> f64 {
        let jacobian = jacobian.into();
        let is_stored = !self.needs_products && jacobian.operator.product_cost().is_some();
        if is_stored || self.has(jacobian) {
            return 0.0;
        }
        self.prober.products_needed(jacobian.operator.shape().1) as f64
            * self.product_cost(jacobian)
    }

    /// The entries, unless they would not fit in `memory` bytes or cost more than was expected.
    pub fn fetch<'s>(
        &'s mut self,
        jacobian: impl Into<Versioned<'s>>,
        memory: usize,
    ) -> Result<Entries<'s>, Missing> {
        let jacobian = jacobian.into();
        if !self.has(jacobian) {
            let (limit, was_free) = (memory / BYTES_PER_ENTRY, self.cost(jacobian) == 0.0);
            self.kept = None;
            let entries = match jacobian.operator.stored_entries(limit) {
                Some(entries) if matches!(entries.values, Cow::Borrowed(_)) => return Ok(entries),
                Some(entries) => entries.into_owned(),
                None if was_free => {
                    self.needs_products = true;
                    return Err(Missing::NeedsProducts);
                }
                None => self.probe(jacobian, limit).ok_or(Missing::TooLarge)?,
            };
            self.kept = Some((jacobian.version, entries));
        }
        self.kept.as_ref().map(|(_, entries)| borrowed(entries)).ok_or(Missing::TooLarge)
    }

    /// Forgets what was learnt about another set of columns.
    pub fn reset(&mut self) {
        *self = Self { needs_products: self.needs_products, ..Self::default() };
    }

    fn has(&self, jacobian: Versioned<'_>) -> bool {
        self.kept.as_ref().is_some_and(|(version, _)| *version == jacobian.version)
    }

    fn probe(&mut self, jacobian: Versioned<'_>, limit: usize) -> Option<Entries<'static>> {
        let should_stop = || jacobian.meter.exhausted().is_some();
        let entries = self.prober.entries(jacobian.operator, limit, &should_stop)?;
        self.found = entries.values.len();
        Some(entries)
    }
}

/// Why there are no entries.
pub(crate) enum Missing {
    /// J does not offer them after all. They can be had for a higher cost.
    NeedsProducts,
    TooLarge,
}

fn borrowed<'a>(entries: &'a Entries<'_>) -> Entries<'a> {
    let Entries { columns, starts, indices, values } = entries;
    let (starts, indices, values) = (starts[..].into(), indices[..].into(), values[..].into());
    Entries { columns: *columns, starts, indices, values }
}
