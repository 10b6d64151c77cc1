//! The prox of a nonconvex penalty of one variable in an interval, by comparing candidates.

use super::bounds::clamp;

/// A penalty p whose prox objective φ(a) = ½(a − z)² + t·p(a) has a few known local minimisers.
pub(super) trait Candidates: Copy {
    /// Points among which are all the local minimisers of φ over a > 0. Other points do no harm.
    fn candidates(self, z: f64, t: f64) -> impl IntoIterator<Item = f64>;

    /// (p(b) − p(a))/(b − a) for 0 ≤ a < b, computed without that subtraction.
    fn secant(self, a: f64, b: f64) -> f64;

    /// A global minimiser of ½(v − q)² + t·p(|v|) over the interval.
    ///
    /// As p is even, a minimiser lies on q's side of zero if the interval reaches there, so the
    /// search is over magnitudes a. The best is the end nearest to zero or a clamped local
    /// minimiser: if φ still falls at the far end, a local minimiser lies beyond it.
    ///
    /// Values of φ may agree in every digit, so two points a < b are compared by the sign of
    /// (φ(b) − φ(a))/(b − a) = ½((a − z) + (b − z)) + t·secant(a, b).
    #[inline]
    fn best_candidate(self, q: f64, t: f64, (lower, upper): (f64, f64)) -> f64 {
        if t == 0.0 || !q.is_finite() {
            return clamp(q, (lower, upper));
        }
        let mirrored = upper <= 0.0 || (lower < 0.0 && q < 0.0);
        let (z, near, far) = if mirrored { (-q, -upper, -lower) } else { (q, lower, upper) };
        let near = if near > 0.0 { near } else { 0.0 };

        let mut best = near;
        for candidate in self.candidates(z, t) {
            let candidate = clamp(candidate, (near, far));
            let (a, b) = if candidate < best { (candidate, best) } else { (best, candidate) };
            if a < b {
                let falls = 0.5 * ((a - z) + (b - z)) + t * self.secant(a, b) < 0.0;
                best = if falls { b } else { a };
            }
        }
        // Subtracting from zero, unlike negating, never gives −0.
        if mirrored { 0.0 - best } else { best }
    }
}
