//! When a factorisation has become cheaper than more iterations.
//!
//! Costs are counted in multiply-adds and never timed, so a solve repeats exactly. Like renting
//! until the rent equals the price, waiting until iterations have cost what the factorisation would
//! never costs much over twice the better choice. A forecast from the rate of convergence shortens
//! the wait when the outcome is clear.

/// Work that may turn out useless, such as an analysis whose factor is too dear, is done only when
/// iterations cost this many times more. That bounds the loss on problems that products solve well.
const SPECULATION: f64 = 7.0;

/// No forecast is trusted before iterations have cost this share of a price.
const EVIDENCE: f64 = 0.25;

/// The digits to which a typical subproblem is worth solving. A factor gives them all at once.
const DIGITS_PER_STEP: f64 = 3.0;

/// Digits that a solve still needs after it has passed the test on the gradient.
const FINAL_DIGITS: f64 = 3.0;

/// The record of conjugate-gradient iterations that were done without a fresh factor.
#[derive(Debug, Default)]
pub(super) struct BreakEven {
    /// Their cost since the last purchase, and within the present subproblem.
    total: f64,
    current: f64,
    /// The factor by which they have shrunk the gradient since it last gained a digit.
    reduction: Option<f64>,
    /// The iterations of the digit under way, and of the last whole one.
    this_digit: usize,
    last_digit: usize,
    /// The cost of the last iteration.
    cost: f64,
}

impl BreakEven {
    pub fn start_subproblem(&mut self) {
        self.current = 0.0;
    }

    /// Records an iteration of this `cost`, which multiplied the least gradient so far by `factor`.
    pub fn record(&mut self, cost: f64, factor: f64) {
        self.total += cost;
        self.current += cost;
        self.this_digit += 1;
        self.cost = cost;
        self.reduction = Some(self.reduction.unwrap_or(1.0) * factor).filter(|&all| all > 0.1);
        if self.reduction.is_none() {
            self.last_digit = std::mem::take(&mut self.this_digit);
        }
    }

    /// The cost of the iterations on the present subproblem, since any purchase.
    pub fn current(&self) -> f64 {
        self.current
    }

    /// Whether to pay `price` for work that only shows what a factor would cost. The gradient has
    /// yet to shrink by the factor `remaining`.
    pub fn justifies_analysis(&self, price: f64, remaining: f64) -> bool {
        let digits = FINAL_DIGITS - remaining.max(f64::EPSILON).log10();
        let forecast = digits * self.cost_per_digit();
        self.total >= EVIDENCE * price && self.total.max(forecast) >= SPECULATION * price
    }

    /// Whether to pay `price` for a first factor. Each subproblem may need one of its own, so it is
    /// compared with the iterations on one.
    pub fn justifies_factor(&self, price: f64) -> bool {
        let forecast = DIGITS_PER_STEP * self.cost_per_digit();
        self.total >= EVIDENCE * price && self.current.max(forecast) >= price
    }

    fn cost_per_digit(&self) -> f64 {
        self.this_digit.max(self.last_digit) as f64 * self.cost
    }
}
