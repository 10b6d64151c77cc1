//! The counts of a solve, and its limits on them.

use std::cell::Cell;
use std::time::{Duration, Instant};

use proxlm_operators::residual::Residual;
use proxlm_operators::{Error, Result};

use crate::rows::Rows;
use crate::solution::{Counts, Status};

/// Counts the work done on a residual, and knows when the budget for it is spent.
pub(crate) struct Meter<'a> {
    pub rows: Rows<'a>,
    counts: Cell<Counts>,
    started: Instant,
    max_products: usize,
    /// Set in every process if it is set in any, since all must take part in checking it.
    time_limit: Option<Duration>,
}

impl<'a> Meter<'a> {
    /// A meter at zero, with no limits.
    pub fn new(rows: Rows<'a>) -> Self {
        let (counts, started) = (Cell::default(), Instant::now());
        Self { rows, counts, started, max_products: usize::MAX, time_limit: None }
    }

    /// Sets the limits that [`exhausted`](Self::exhausted) checks.
    pub fn limited(self, max_products: usize, time_limit: Option<Duration>) -> Self {
        let timed = self.rows.any(time_limit.is_some());
        let time_limit = timed.then(|| time_limit.unwrap_or(Duration::MAX));
        Self { max_products, time_limit, ..self }
    }

    /// The counts so far.
    pub fn counts(&self) -> Counts {
        self.counts.get()
    }

    /// The time since the meter was made.
    pub fn elapsed(&self) -> Duration {
        self.started.elapsed()
    }

    /// The limit that has been reached, if any.
    pub fn exhausted(&self) -> Option<Status> {
        if self.counts().products() >= self.max_products {
            return Some(Status::ProductLimit);
        }
        let limit = self.time_limit?;
        self.rows.any(self.elapsed() >= limit).then_some(Status::TimeLimit)
    }

    /// F(x).
    pub fn evaluate(&self, residual: &dyn Residual, x: &[f64], out: &mut [f64]) -> Result<()> {
        self.add(|counts| counts.residuals += 1);
        if self.rows.are_split()
            && !self.rows.are_equal(x.iter().map(|x| x.to_bits()).collect::<Vec<_>>())
        {
            return Err(Error::unsupported(
                "the ranks have reached different points; the regularizer and any preconditioner \
                 must give the same bits on every rank",
            ));
        }
        self.rows.agree(residual.evaluate(x, out))
    }

    /// The columns of J(x), which count as n products.
    pub fn columns(&self, residual: &dyn Residual, x: &[f64], out: &mut [f64]) -> Result<()> {
        self.add(|counts| counts.linearizations += 1);
        self.add(|counts| counts.jv += x.len());
        self.rows.agree(residual.jacobian_columns(x, out))
    }

    pub(super) fn add(&self, change: impl FnOnce(&mut Counts)) {
        let mut counts = self.counts.get();
        change(&mut counts);
        self.counts.set(counts);
    }
}
