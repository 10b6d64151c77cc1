//! J as the solvers see it.

use std::ops::Range;

use proxlm_operators::linear::{Entries, LinearOperator};
use proxlm_operators::residual::Residual;
use proxlm_operators::{Error, Result};

use super::Meter;

/// The cost of a hint that reads each entry of J once, as a product does.
const ONE_PASS: f64 = 1.0;

/// A Jacobian that counts every product and hint, and sums Jᵀu and the hints over all rows.
/// Under `products_only` it passes no hint on.
pub(crate) struct Jacobian<'a> {
    operator: Box<dyn LinearOperator + 'a>,
    meter: &'a Meter<'a>,
}

impl<'a> Jacobian<'a> {
    /// Linearises `residual` at `x`.
    pub fn new(residual: &'a dyn Residual, x: &[f64], meter: &'a Meter<'a>) -> Result<Self> {
        meter.add(|counts| counts.linearizations += 1);
        let operator = match residual.differenced_accuracy() {
            _ if meter.products_only => residual.linearize_matrix_free(x),
            Some(accuracy) => meter.difference(residual, accuracy, x).map(|j| Box::new(j) as _),
            None => residual.linearize(x),
        };
        let operator = meter.rows.agree(operator.and_then(|operator| {
            let (rows, columns) = operator.shape();
            Error::check_length("a column of the Jacobian", residual.rows(), rows)?;
            Error::check_length("a row of the Jacobian", x.len(), columns)?;
            Ok(operator)
        }))?;
        if !meter.products_only {
            meter.count_other_work(meter.rows.mean(operator.forming_cost() as f64));
        }
        Ok(Self { operator, meter })
    }

    /// Entries cannot be summed over processes, so only a J that is all here shows them.
    fn may_show_entries(&self) -> bool {
        !self.meter.products_only && !self.meter.rows.are_split()
    }

    /// Asks for a hint that costs about this many `products`, if hints are allowed. Returns whether
    /// every process could answer, and if so counts it and sums the `answer`.
    fn ask(
        &self,
        products: f64,
        answer: &mut [f64],
        hint: impl FnOnce(&mut [f64]) -> bool,
    ) -> bool {
        let is_answered = !self.meter.products_only && self.meter.rows.all(hint(answer));
        if is_answered {
            self.meter.add(|counts| counts.hints += 1);
            self.meter.count_other_work(products);
            self.meter.rows.sum(answer);
        }
        is_answered
    }
}

impl LinearOperator for Jacobian<'_> {
    fn shape(&self) -> (usize, usize) {
        self.operator.shape()
    }

    fn apply(&self, v: &[f64], out: &mut [f64]) {
        self.meter.add(|counts| counts.jv += 1);
        self.operator.apply(v, out);
    }

    fn apply_transpose(&self, u: &[f64], out: &mut [f64]) {
        self.meter.add(|counts| counts.jtv += 1);
        self.operator.apply_transpose(u, out);
        self.meter.rows.sum(out);
    }

    fn gram_diagonal(&self, row_scale: Option<&[f64]>, out: &mut [f64]) -> bool {
        self.ask(ONE_PASS, out, |out| self.operator.gram_diagonal(row_scale, out))
    }

    fn gram_blocks(
        &self,
        row_scale: Option<&[f64]>,
        blocks: &[Range<usize>],
        out: &mut [f64],
    ) -> bool {
        // Each entry of J is multiplied by up to half the others in its row and block.
        let products = (0.5 * out.len() as f64 / self.shape().1 as f64).max(ONE_PASS);
        self.ask(products, out, |out| self.operator.gram_blocks(row_scale, blocks, out))
    }

    fn pattern_breaks(&self, out: &mut [f64]) -> bool {
        self.ask(ONE_PASS, out, |out| self.operator.pattern_breaks(out))
    }

    fn select_columns(&self, columns: &[usize]) -> Option<Box<dyn LinearOperator + '_>> {
        let (mut selected, share) = (None, columns.len() as f64 / self.shape().1 as f64);
        let is_answered = self.ask(share * ONE_PASS, &mut [], |_| {
            selected = self.operator.select_columns(columns);
            selected.is_some()
        });
        let operator = selected.filter(|_| is_answered)?;
        Some(Box::new(Jacobian { operator, meter: self.meter }))
    }

    fn product_cost(&self) -> Option<usize> {
        self.may_show_entries().then(|| self.operator.product_cost())?
    }

    fn stored_entries(&self, limit: usize) -> Option<Entries<'_>> {
        let mut entries = None;
        self.may_show_entries().then_some(())?;
        self.ask(ONE_PASS, &mut [], |_| {
            entries = self.operator.stored_entries(limit);
            entries.is_some()
        });
        entries
    }
}
