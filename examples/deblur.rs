//! Deblurs a signal made of flat steps, with total variation and a blur known only as an operator.

use proxlm::linear::Closures;
use proxlm::prelude::*;
use rand::{SeedableRng, rngs::Xoshiro256PlusPlus};
use rand_distr::{Distribution, Normal};

/// Averages each entry with the seven on either side, taking the signal as zero beyond its ends.
fn blur(signal: &[f64], out: &mut [f64]) {
    for (i, out) in out.iter_mut().enumerate() {
        let window = i.saturating_sub(7)..signal.len().min(i + 8);
        *out = signal[window].iter().sum::<f64>() / 15.0;
    }
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let steps = [(0.0, 40), (1.0, 50), (-0.5, 30), (0.7, 40), (0.0, 40)];
    let truth: Vec<f64> = steps.iter().flat_map(|&(level, length)| vec![level; length]).collect();
    let n = truth.len();

    let (mut random, noise) = (Xoshiro256PlusPlus::seed_from_u64(0), Normal::new(0.0, 0.01)?);
    let mut blurred = vec![0.0; n];
    blur(&truth, &mut blurred);
    blurred.iter_mut().for_each(|value| *value += noise.sample(&mut random));

    // An operator is its shape, its product and its transpose's product. This one is symmetric.
    let operator = Closures::new((n, n), blur, blur);
    let solution = Problem::new(Linear::new(operator, &blurred))
        .regularizer(TotalVariation::new(0.01))
        .solve(&blurred)?;
    println!("{solution}");

    let error =
        |x: &[f64]| x.iter().zip(&truth).map(|(x, t)| (x - t).abs()).sum::<f64>() / n as f64;
    println!("mean error: {:.4} blurred, {:.4} restored", error(&blurred), error(&solution.x));
    assert_eq!(solution.status, Status::Converged);
    assert!(error(&solution.x) < error(&blurred) / 10.0);
    Ok(())
}
