//! What a descent returns.

use super::point::Point;
use super::stationarity::Stationarity;
use crate::solution::Status;

/// Where a descent stopped, and why.
#[derive(Clone, Debug)]
pub(crate) struct End {
    pub point: Point,
    pub status: Status,
    /// The measure that the stopping test reports.
    pub stationarity: f64,
    pub diagnosis: Diagnosis,
}

impl End {
    /// Whether a limit or the observer ended the descent.
    pub fn was_interrupted(&self) -> bool {
        !matches!(self.status, Status::Converged | Status::Stalled | Status::IllConditioned)
    }
}

/// What J says about a point.
#[derive(Clone, Debug)]
pub(crate) struct Diagnosis {
    pub sizes: Stationarity,
    /// The squared column norms of J. Empty if the method does without them.
    pub squared_norms: Vec<f64>,
    /// For each column, the share of its squared norm that lies outside the span of those before
    /// it, or NaN for a zero column. Empty unless J is formed.
    pub independent_shares: Vec<f64>,
}
