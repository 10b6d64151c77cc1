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
    power_iteration(operator, &mut random_direction(n, 0), &mut vec![0.0; m], 1e-5, 100)
}

/// A seeded vector whose entries have random signs and sizes between ½ and 1.
pub fn random_direction(len: usize, seed: u64) -> Vec<f64> {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(seed);
    (0..len).map(|_| rng.random_range(-0.5..0.5)).map(|x: f64| x + 0.5f64.copysign(x)).collect()
}

/// Estimates ‖A‖₂ from `direction` (length n), and leaves there a start for a nearby operator.
/// `image` (length m) is working memory.
///
/// Stops once an iteration raises the estimate by less than `tolerance`, relatively.
pub fn power_iteration(
    operator: &(impl LinearOperator + ?Sized),
    direction: &mut [f64],
    image: &mut [f64],
    tolerance: f64,
    max_iterations: usize,
) -> f64 {
    // For unit v and u = Av/‖Av‖, ‖Av‖ ≤ ‖Aᵀu‖ ≤ ‖A‖. Normalising both keeps ‖A‖² from overflowing.
    let mut estimate = 0.0;
    normalize(direction);
    for _ in 0..max_iterations {
        operator.apply(direction, image);
        let lower = normalize(image);
        if lower == 0.0 || !lower.is_finite() {
            return lower;
        }
        operator.apply_transpose(image, direction);
        let previous = std::mem::replace(&mut estimate, normalize(direction));
        if estimate - previous <= tolerance * estimate {
            break;
        }
    }
    estimate
}

/// Divides a nonzero x by its norm, which it returns.
fn normalize(x: &mut [f64]) -> f64 {
    let length = norm(x);
    if length > 0.0 {
        x.iter_mut().for_each(|x| *x /= length);
    }
    length
}
