//! Continuation in the weight of a nonconvex h.

use super::point::Point;

/// Raises the weight of h step by step, and remembers the best point on the way.
///
/// A nonconvex h makes zero a local minimiser for every coordinate, so a coordinate that is zeroed
/// early stays there, and a zero start may never be left. Under a light h the fit decides which
/// coordinates matter, and the growing weight then prunes the others.
#[derive(Debug, Default)]
pub(super) struct Continuation {
    /// The best point seen under a partial weight, judged at full weight.
    best: Option<Point>,
}

impl Continuation {
    /// Notes the start, and returns the first weight.
    pub fn begin(&mut self, start: &Point) -> f64 {
        self.note(start);
        0.01
    }

    /// Notes the `current` point, and returns the weight for the next step.
    pub fn advance(&mut self, current: &Point, weight: f64) -> f64 {
        self.note(current);
        (2.0 * weight).min(1.0)
    }

    fn note(&mut self, point: &Point) {
        if self.best.as_ref().is_none_or(|best| point.objective() < best.objective()) {
            self.best = Some(point.clone());
        }
    }

    /// The point remembered, if it beats `current`. Only the weight's detour can cause that.
    pub fn better_than(&mut self, current: &Point) -> Option<Point> {
        let objective = current.objective();
        self.best.take().filter(|best| best.objective() < objective - 1e-12 * objective.abs())
    }
}
