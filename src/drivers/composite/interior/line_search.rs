//! The minimum of the linearised problem along a step, which takes no products.
//!
//! It is found from derivatives, which stay accurate when rounding hides differences of values.

use super::smoothed::{Shape, Smoothed};

/// A step covers at most this share of the distance to a bound.
const TO_THE_BOUND: f64 = 0.99;

/// The search ends once the slope has risen to this share of its first value, or the minimum is
/// bracketed to within this share of the length.
const PRECISION: f64 = 0.1;

/// No trial is nearer to an end of the bracket than this share of its width.
const MARGIN: f64 = 0.05;

const MOST_TRIALS: usize = 60;

/// ½‖F + t·Js‖² + Σ atoms(z + t·`change`), as a function of t.
pub(super) struct Line<'a> {
    pub atoms: &'a [Smoothed],
    pub z: &'a [f64],
    pub change: &'a [f64],
    /// FᵀJs and ‖Js‖².
    pub fit_slope: f64,
    pub fit_curvature: f64,
    /// The derivative at 0.
    pub first_slope: f64,
}

impl Line<'_> {
    fn slope(&self, length: f64) -> f64 {
        let atoms =
            self.atoms.iter().map(|atom| atom.derivative_along(self.z, self.change, length));
        self.fit_slope + length * self.fit_curvature + atoms.sum::<f64>()
    }

    /// The whole step, or as much of it as the bounds allow.
    fn longest(&self) -> f64 {
        let reach = |atom: &Smoothed| {
            let (Shape::Barrier { side, .. }, i) = (atom.shape, atom.rows.start) else {
                return None;
            };
            (side * self.change[i] < 0.0)
                .then(|| TO_THE_BOUND * (atom.at - self.z[i]) / self.change[i])
        };
        self.atoms.iter().filter_map(reach).fold(1.0, f64::min)
    }
}

/// A length of at most 1 that is at, or a little short of, the minimum along `line`.
pub(super) fn minimize_along(line: &Line<'_>) -> f64 {
    let longest = line.longest();
    let (mut below, mut above) = ((0.0, line.first_slope), (longest, line.slope(longest)));
    if above.1 <= 0.0 || below.1 >= 0.0 {
        return longest;
    }
    for trial in 0..MOST_TRIALS {
        // Secant steps take turns with bisection, as the slope may be nearly a staircase.
        let share =
            if trial % 2 == 0 && above.1.is_finite() { below.1 / (below.1 - above.1) } else { 0.5 };
        let length = below.0 + share.clamp(MARGIN, 1.0 - MARGIN) * (above.0 - below.0);
        let slope = line.slope(length);
        *(if slope <= 0.0 { &mut below } else { &mut above }) = (length, slope);
        if below.1 >= PRECISION * line.first_slope || above.0 - below.0 <= PRECISION * below.0 {
            break;
        }
    }
    below.0
}
