//! How accurately the matrix-free subsolver solves each subproblem.

use super::Subproblem;

/// The most iterations for the first subproblem.
const FIRST_LIMIT: usize = 30;

/// The most iterations for any subproblem.
const LAST_LIMIT: usize = 100_000;

/// An exact solve that is cut short has to start again, so its limit is this many times the usual.
const EXACT_ALLOWANCE: usize = 4;

/// A model that cannot promise this reduction is rough.
const ROUGH: f64 = 0.1;

/// Every subproblem shrinks its gradient by at least this factor, or reaches its limit.
const LOOSEST: f64 = 0.5;

/// The same while the support is unsettled. Any looser, and the fit has too little say in which
/// coordinates stay, so that the solve ends at higher minima.
const UNSETTLED: f64 = 0.4;

/// The distance from stationarity before and after a subproblem, and the iterations between.
#[derive(Clone, Copy, Debug)]
pub(super) struct Outcome {
    pub first: f64,
    pub last: f64,
    pub iterations: usize,
}

/// How well each subproblem is worth solving.
#[derive(Debug, Default)]
pub(super) struct Forcing {
    pub previous: Option<Outcome>,
    /// Whether the last step changed the support under a nonconvex h. The next will most likely do so
    /// too, which wastes any accuracy on the present face.
    pub is_support_unsettled: bool,
    reduction: f64,
    spent: usize,
}

impl Forcing {
    /// The factor by which to shrink the gradient, which starts at `first`.
    ///
    /// It follows how well the last model foretold this gradient (Eisenstat and Walker, 1996,
    /// choice 1): there is no gain in solving a model more accurately than it holds.
    pub fn reduction(&mut self, subproblem: &Subproblem<'_>, first: f64) -> f64 {
        let error = self.previous.map_or(LOOSEST, |last| (first - last.last).abs() / last.first);
        let least = if self.is_support_unsettled { UNSETTLED } else { 0.0 };
        let least = least.max(self.reduction.powi(2)).max(subproblem.sufficient_reduction);
        self.reduction = error.max(least).min(LOOSEST);
        self.reduction
    }

    /// The goal for conjugate gradients that stagnate. Under a rough model, the work of a slow run
    /// is better spent on the next model.
    pub fn stagnation(&self) -> f64 {
        if self.reduction > ROUGH { self.reduction } else { 0.0 }
    }

    /// The most iterations for one subproblem. It grows with the work done, so that no early model
    /// takes long, and an ill-conditioned one gets its long run in the end.
    pub fn limit(&self) -> usize {
        (FIRST_LIMIT + self.spent).min(LAST_LIMIT)
    }

    /// The same for a subproblem that must be solved exactly.
    pub fn exact_limit(&self) -> usize {
        EXACT_ALLOWANCE * self.limit()
    }

    /// Whether a later subproblem may take more iterations.
    pub fn can_grow(&self) -> bool {
        self.limit() < LAST_LIMIT
    }

    /// Whether the solve has outlasted its first limit.
    pub fn is_slow(&self) -> bool {
        self.spent >= FIRST_LIMIT
    }

    pub fn record(&mut self, outcome: Outcome) {
        self.spent += outcome.iterations;
        self.previous = Some(outcome);
    }
}
