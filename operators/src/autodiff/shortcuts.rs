//! Derivatives at the points where other crates take a shortcut.
//!
//! nalgebra returns the constant identity for a rotation by the zero vector, and num-complex has
//! its own formulas for the root of a real number and for a power of zero. The values are right,
//! but the derivatives are lost, and such points are the usual starts. So our numbers note each
//! test for zero that may lead to a shortcut, and J is then taken at a point just beside x.

use std::cell::Cell;

use crate::Result;

/// How far J is taken from x: √ε, relative to a parameter unless it is zero. The general formulas
/// divide by this distance, so it balances their rounding against the change in J.
const DISTANCE: f64 = 1.5e-8;

/// Runs the body once at a point, with the derivative along a direction.
type Probe<'a> = &'a dyn Fn(&[f64], &[f64]) -> Result<()>;

thread_local! {
    /// The shortcuts that have been noted on this thread.
    static NOTED: Cell<usize> = const { Cell::new(0) };
}

/// Notes that a test for zero has held, on a number that may have a derivative.
#[cold]
pub(super) fn note() {
    NOTED.set(NOTED.get().wrapping_add(1));
}

/// What `task` returns, and how many shortcuts it met.
fn count<T>(task: impl FnOnce() -> T) -> (T, usize) {
    let before = NOTED.get();
    (task(), NOTED.get().wrapping_sub(before))
}

/// The result of `differentiate` at x, or beside x if that avoids a shortcut.
///
/// The `probe` shows which zeros stay wherever x is, such as the real part of iω. Those lose nothing.
pub(super) fn avoiding<T>(
    x: &[f64],
    probe: Probe<'_>,
    differentiate: &mut dyn FnMut(&[f64]) -> Result<T>,
) -> Result<T> {
    let (at_x, shortcuts) = count(|| differentiate(x));
    if shortcuts == 0 {
        return at_x;
    }
    match clearer_point(x, probe) {
        Some(beside) => {
            // Its memory serves the next attempt.
            drop(at_x);
            differentiate(&beside).or_else(|_| differentiate(x))
        }
        None => at_x,
    }
}

/// A point beside x with fewer shortcuts. Only the zeros of x move, unless moving all does better.
#[cold]
fn clearer_point(x: &[f64], probe: Probe<'_>) -> Option<Vec<f64>> {
    // Irregular, so that equal parameters part.
    let direction: Vec<f64> = (0..x.len()).map(|j| 1.5 + 0.5 * (j as f64).cos()).collect();
    let shortcuts_at = |point: &[f64]| match count(|| probe(point, &direction)) {
        (Ok(()), shortcuts) => shortcuts,
        (Err(_), _) => usize::MAX,
    };
    let (mut fewest, mut best) = (shortcuts_at(x), None);
    for share in [0.0, 1.0] {
        let moved =
            |(&x, d): (&f64, &f64)| x + DISTANCE * d * if x == 0.0 { 1.0 } else { share * x };
        let point: Vec<f64> = x.iter().zip(&direction).map(moved).collect();
        if fewest > 0 && point != x {
            let shortcuts = shortcuts_at(&point);
            if shortcuts < fewest {
                (fewest, best) = (shortcuts, Some(point));
            }
        }
    }
    best
}
