//! Penalties on functions of x, and constraints.

mod cases;
mod convex;
mod hock_schittkowski;
mod interface;
mod large;
mod modelling;
mod planted;
mod robust;
mod trust;

use proxlm::nalgebra::DMatrix;
use proxlm::prelude::*;

const INF: f64 = f64::INFINITY;

/// Uniform numbers in (−1, 1), the same as those of `reference.py`.
struct Random(u64);

impl Random {
    fn next(&mut self) -> f64 {
        self.0 = self.0.wrapping_mul(6364136223846793005).wrapping_add(1442695040888963407);
        (self.0 >> 11) as f64 / (1u64 << 52) as f64 - 1.0
    }

    fn vector(&mut self, n: usize) -> Vec<f64> {
        (0..n).map(|_| self.next()).collect()
    }

    fn matrix(&mut self, m: usize, n: usize) -> DMatrix<f64> {
        DMatrix::from_row_slice(m, n, &self.vector(m * n))
    }
}

/// F(x) = x − y.
fn distance_to(y: &[f64]) -> Linear<Differences> {
    Linear::new(Differences::new(y.len(), 0), y)
}

/// c(x) = Ax, for the rows of A.
fn rows<const N: usize>(rows: &[[f64; N]]) -> impl Residual + use<N> {
    Linear::new(DMatrix::from_row_slice(rows.len(), N, rows.as_flattened()), vec![0.0; rows.len()])
}

fn no_fit() -> impl Residual {
    residual!(0, |_x, _r| {})
}

#[track_caller]
fn assert_near(found: &[f64], expected: &[f64], tolerance: f64) {
    let errors = found.iter().zip(expected).map(|(a, b)| (a - b).abs());
    let worst = errors.max_by(f64::total_cmp).unwrap();
    assert_eq!(found.len(), expected.len());
    assert!(worst <= tolerance, "off by {worst:e}: {:?}", &found[..found.len().min(8)]);
}

#[track_caller]
fn assert_solved(solution: &Solution, expected: &[f64], tolerance: f64) {
    assert_eq!(solution.status, Status::Converged, "{solution}");
    assert_near(&solution.x, expected, tolerance);
}

/// A regularizer that shows only its value and its prox, as a user's own does.
struct ProxOnly<H>(H);

impl<H: Regularizer> Regularizer for ProxOnly<H> {
    fn value(&self, x: &[f64]) -> f64 {
        self.0.value(x)
    }

    fn prox(&self, q: &[f64], step: f64, bounds: Bounds<'_>, out: &mut [f64]) {
        self.0.prox(q, step, bounds, out);
    }
}
