//! The counts of a solve, and its limits on them.

use std::cell::{Cell, RefCell};
use std::sync::Arc;
use std::time::{Duration, Instant};

use proxlm_operators::residual::Residual;
use proxlm_operators::{Error, Result};

use super::Differenced;
use crate::options::Options;
use crate::rows::Rows;
use crate::solution::{Counts, Status};

/// Counts the work done on a residual, and knows when the budget for it is spent.
pub(crate) struct Meter<'a> {
    pub rows: Rows<'a>,
    /// Whether J may be used through its products alone.
    pub products_only: bool,
    pub(super) differenced: Option<Arc<Differenced>>,
    pub(super) column_errors: RefCell<Vec<f64>>,
    counts: Cell<Counts>,
    /// [`Counts::other_work`], before rounding.
    other_work: Cell<f64>,
    iterations: Cell<usize>,
    started: Instant,
    max_iterations: usize,
    max_products: usize,
    /// Set in every process if it is set in any, since all must take part in checking it.
    time_limit: Option<Duration>,
}

impl<'a> Meter<'a> {
    /// A meter at zero, with no limits.
    pub fn new(rows: Rows<'a>) -> Self {
        Self {
            rows,
            products_only: false,
            differenced: None,
            column_errors: RefCell::default(),
            counts: Cell::default(),
            other_work: Cell::default(),
            iterations: Cell::default(),
            started: Instant::now(),
            max_iterations: usize::MAX,
            max_products: usize::MAX,
            time_limit: None,
        }
    }

    /// Takes its limits from `options`.
    pub fn limited(self, options: &Options) -> Self {
        let Options { max_iterations, max_products, time_limit, products_only, .. } = *options;
        let is_timed = self.rows.any(time_limit.is_some());
        let time_limit = is_timed.then(|| time_limit.unwrap_or(Duration::MAX));
        Self { max_iterations, max_products, time_limit, products_only, ..self }
    }

    /// Tells it of the problem's finite differences, if it has any.
    pub fn with_differences(self, differenced: Option<Differenced>) -> Self {
        Self { differenced: differenced.map(Arc::new), ..self }
    }

    /// A maker of meters at zero for tasks on other threads, with this one's time limit. There is
    /// none if a limit on counts could be reached by tasks that try this many `steps` together.
    pub fn branch(&self, steps: usize) -> Option<impl Fn() -> Meter<'static> + Sync + use<>> {
        let Self { started, time_limit, products_only, .. } = *self;
        let differenced = self.differenced.clone();
        let is_free = self.max_products == usize::MAX
            && self.iterations().saturating_add(steps) < self.max_iterations;
        is_free.then_some(move || Meter {
            started,
            time_limit,
            products_only,
            differenced: differenced.clone(),
            ..Meter::new(Rows::LOCAL)
        })
    }

    /// Adds what a [branch](Self::branch) has counted.
    pub fn join(&self, branch: Counts, iterations: usize) {
        self.add(|counts| *counts += branch);
        self.count_other_work(branch.other_work as f64);
        self.iterations.set(self.iterations() + iterations);
    }

    /// The steps tried so far, by all descents.
    pub fn iterations(&self) -> usize {
        self.iterations.get()
    }

    pub fn count_iteration(&self) {
        self.iterations.set(self.iterations() + 1);
    }

    pub fn is_out_of_iterations(&self) -> bool {
        self.iterations() >= self.max_iterations
    }

    /// The counts so far.
    pub fn counts(&self) -> Counts {
        Counts { other_work: self.other_work.get().ceil() as usize, ..self.counts.get() }
    }

    /// The time since the meter was made.
    pub fn elapsed(&self) -> Duration {
        self.started.elapsed()
    }

    /// The limit on products or time that has been reached, if any.
    pub fn exhausted(&self) -> Option<Status> {
        if self.counts().products() >= self.max_products {
            return Some(Status::ProductLimit);
        }
        let limit = self.time_limit?;
        self.rows.any(self.elapsed() >= limit).then_some(Status::TimeLimit)
    }

    /// F(x).
    pub fn evaluate(&self, residual: &dyn Residual, x: &[f64], out: &mut [f64]) -> Result<()> {
        self.count_evaluation();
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
        self.rows.agree(match residual.differenced_accuracy() {
            Some(accuracy) => self.difference_columns(residual, accuracy, x, out),
            None => residual.jacobian_columns(x, out),
        })
    }

    /// Counts work on J that takes about as much arithmetic as this many `products`.
    pub fn count_other_work(&self, products: f64) {
        self.other_work.set(self.other_work.get() + products);
    }

    /// Counts a factorisation that takes about as much arithmetic as this many `products`.
    pub fn count_factorization(&self, products: f64) {
        self.add(|counts| counts.factorizations += 1);
        self.count_other_work(products);
    }

    /// Counts an evaluation of F that a wrapper makes on its own.
    pub fn count_evaluation(&self) {
        self.add(|counts| counts.residuals += 1);
    }

    pub(super) fn add(&self, change: impl FnOnce(&mut Counts)) {
        let mut counts = self.counts.get();
        change(&mut counts);
        self.counts.set(counts);
    }
}
