//! Noticing that the parameters are running off to infinity.

/// A run of steps lasts while the objective stays above this share of its first value.
const LITTLE_GAIN: f64 = 0.99;

/// Fewer steps than this can be an ordinary passage through a flat valley.
const LONG_RUN: usize = 25;

/// The growth of ‖Cx‖ over a run that counts as divergence. It costs F three digits.
const GROWTH: f64 = 1e3;

/// Watches for a long run of steps in which the terms of F grow and the objective hardly falls.
///
/// Such a solve follows an asymptote, such as a + b·exp(−t/τ) tending to a straight line, until
/// its terms cancel to nothing but rounding. There every local test passes, but it is no minimum.
#[derive(Debug, Default)]
pub(super) struct Divergence {
    /// The objective and ‖Cx‖ at the start of the run.
    start: Option<(f64, f64)>,
    steps: usize,
}

impl Divergence {
    /// Notes a new point, with its objective and the size ‖Cx‖ of F's terms.
    pub fn record(&mut self, objective: f64, size: f64) {
        match self.start {
            Some((first, _)) if objective >= LITTLE_GAIN * first => self.steps += 1,
            _ => (self.start, self.steps) = (Some((objective, size)), 0),
        }
    }

    /// Whether terms of this `size` are the end of such a run.
    pub fn is_evident(&self, size: f64) -> bool {
        self.steps >= LONG_RUN
            && self.start.is_some_and(|(_, first)| first > 0.0 && size > GROWTH * first)
    }
}
