//! Writes a regularizer from its value and its prox: one that pulls parameters onto whole numbers.
//!
//! It finds how many of each of three coins lie in a purse, from rough measurements of the lot.

use proxlm::prelude::*;

/// h(x) = λ·Σ |xᵢ − round(xᵢ)|, a sawtooth that is neither smooth nor convex.
struct NearWhole {
    lambda: f64,
}

fn sawtooth(x: f64) -> f64 {
    (x - x.round()).abs()
}

impl Regularizer for NearWhole {
    fn value(&self, x: &[f64]) -> f64 {
        self.lambda * x.iter().copied().map(sawtooth).sum::<f64>()
    }

    /// Minimises ½(v − q)² + t·sawtooth(v) in each coordinate's interval. As h is not convex,
    /// clamping the free answer would be wrong, so this compares candidates: the minimisers q ± t
    /// of the two slopes, the nearest kinks, and (by clamping those) the interval's ends.
    fn prox(&self, q: &[f64], step: f64, bounds: Bounds<'_>, out: &mut [f64]) {
        let t = step * self.lambda;
        for (i, (&q, out)) in q.iter().zip(out).enumerate() {
            let cost = |v: f64| 0.5 * (v - q).powi(2) + t * sawtooth(v);
            let inside = bounds.clamp(i, q);
            let candidates =
                [q - t, q + t, inside.floor(), inside.ceil()].map(|v| bounds.clamp(i, v));
            *out =
                candidates.into_iter().fold(inside, |a, b| if cost(b) < cost(a) { b } else { a });
        }
    }
}

fn main() -> proxlm::Result<()> {
    // A coin's mass in g, thickness in mm, diameter in cm and value, then the purse's totals.
    let coins = [[2.3, 8.5, 5.7], [1.7, 2.2, 2.1], [1.6, 2.6, 2.2], [0.1, 2.0, 0.2]];
    let totals = [76.6, 30.0, 31.1, 8.1];
    let truth = [5.0, 3.0, 7.0];

    let residual = residual!(totals.len(), |x, r| {
        for (i, coin) in coins.iter().enumerate() {
            r[i] = coin[0] * x[0] + coin[1] * x[1] + coin[2] * x[2] - totals[i];
        }
    });
    let problem = Problem::new(residual).bounds([0.0; 3], [f64::INFINITY; 3]);
    let plain = problem.solve(&[1.0; 3])?;
    let whole = problem.regularizer(NearWhole { lambda: 10.0 }).solve(&plain.x)?;

    println!("least squares: {:.2?}\nwhole numbers: {:?}", plain.x, whole.x);
    assert_eq!(whole.status, Status::Converged);
    assert_eq!(whole.x, truth);
    Ok(())
}
