//! Fits a ringing signal with no starting values.

use proxlm::prelude::*;
use rand::{SeedableRng, rngs::Xoshiro256PlusPlus};
use rand_distr::{Distribution, Normal};

fn ring_down<T: Scalar>(p: &[T], t: f64) -> T {
    p[0] * (-p[1] * t).exp() * (p[2] * t + p[3]).sin()
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let truth = [0.02, 150.0, 9000.0, 0.7];
    let (mut random, noise) = (Xoshiro256PlusPlus::seed_from_u64(0), Normal::new(0.0, 5e-4)?);
    let t: Vec<f64> = (0..400).map(|i| 5e-5 * f64::from(i)).collect();
    let y: Vec<f64> = t.iter().map(|&t| ring_down(&truth, t) + noise.sample(&mut random)).collect();

    let misfit = residual!(t.len(), |p, r| for i in 0..t.len() {
        r[i] = ring_down(p, t[i]) - y[i];
    });
    let problem = Problem::new(misfit).names(["amplitude", "damping", "frequency", "phase"]);

    // The times tell the search which frequencies and rates the data can show.
    let solution = problem.search(&Search::new(4).abscissae(&t))?;
    println!("{solution}");
    for (found, truth) in solution.x.iter().zip(truth) {
        assert!((found / truth - 1.0).abs() < 0.05);
    }
    Ok(())
}
