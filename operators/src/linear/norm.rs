//! The spectral norm of an operator, from its products.

use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

use super::operator::LinearOperator;
use crate::vector::norm;

/// An estimate of ‖A‖₂, the largest singular value, by the power method on AᵀA.
///
/// It is never above the norm, save for rounding, and usually within 1% of it. It takes at most 100
/// products each way. The start is random, so no structure in A hides from it, and seeded, so every
/// call gives the same answer. If a product is not finite, neither is the estimate.
pub fn norm_estimate(operator: &(impl LinearOperator + ?Sized)) -> f64 {
    let (m, n) = operator.shape();
    let (mut direction, mut image) = (random_direction(n, 0), vec![0.0; m]);
    // For unit v and u = Av/‖Av‖, ‖Av‖ ≤ ‖Aᵀu‖ ≤ ‖A‖. Normalising both keeps ‖A‖² from overflowing.
    let mut estimate = 0.0;
    normalize(&mut direction);
    for _ in 0..100 {
        operator.apply(&direction, &mut image);
        let lower = normalize(&mut image);
        if lower == 0.0 || !lower.is_finite() {
            return lower;
        }
        operator.apply_transpose(&image, &mut direction);
        let previous = std::mem::replace(&mut estimate, normalize(&mut direction));
        if estimate - previous <= 1e-5 * estimate {
            break;
        }
    }
    estimate
}

/// A seeded vector whose entries have random signs and sizes between ½ and 1.
pub(crate) fn random_direction(len: usize, seed: u64) -> Vec<f64> {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(seed);
    (0..len).map(|_| rng.random_range(-0.5..0.5)).map(|x: f64| x + 0.5f64.copysign(x)).collect()
}

/// Divides a nonzero x by its norm, which it returns.
fn normalize(x: &mut [f64]) -> f64 {
    let length = norm(x);
    if length > 0.0 {
        x.iter_mut().for_each(|x| *x /= length);
    }
    length
}
