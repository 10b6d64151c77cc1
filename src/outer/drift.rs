//! Noticing that the parameters are running off to infinity.

/// Watches for a long run of steps in which the terms of F grow and the objective hardly falls.
///
/// Such a solve follows an asymptote, such as a + b·exp(−t/τ) tending to a straight line, until
/// its terms cancel to nothing but rounding. There every local test passes, but it is no minimum.
#[derive(Debug, Default)]
pub(super) struct Drift {
    /// The objective and ‖Cx‖ when the objective last fell by a hundredth.
    anchor: Option<(f64, f64)>,
    steps: usize,
}

impl Drift {
    /// Notes a new point, with its objective and the size ‖Cx‖ of F's terms.
    pub fn note(&mut self, objective: f64, size: f64) {
        match self.anchor {
            Some((anchor, _)) if objective >= 0.99 * anchor => self.steps += 1,
            _ => (self.anchor, self.steps) = (Some((objective, size)), 0),
        }
    }

    /// Whether terms of this `size` are the end of such a run.
    pub fn has_run_off(&self, size: f64) -> bool {
        self.steps >= 25
            && self.anchor.is_some_and(|(_, anchor)| anchor > 0.0 && size > 1e3 * anchor)
    }
}
