//! Fits a saturating curve to noisy data, and gives each parameter an error bar.

use proxlm::prelude::*;
use rand::{SeedableRng, rngs::Xoshiro256PlusPlus};
use rand_distr::{Distribution, Normal};

/// Written once for any number type, so it serves both to make the data and to fit them.
fn saturation<T: Scalar>(p: &[T], t: f64) -> T {
    p[0] * (1.0 - (-p[1] * t).exp())
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let truth = [240.0, 0.55];
    let (mut random, noise) = (Xoshiro256PlusPlus::seed_from_u64(0), Normal::new(0.0, 5.0)?);
    let t: Vec<f64> = (1..=40).map(|i| 0.25 * f64::from(i)).collect();
    let y: Vec<f64> =
        t.iter().map(|&t| saturation(&truth, t) + noise.sample(&mut random)).collect();

    let problem = Problem::new(residual!(t.len(), |p, r| {
        for i in 0..t.len() {
            r[i] = saturation(p, t[i]) - y[i];
        }
    }));
    let solution = problem.solve(&[1.0, 1.0])?;
    println!("{solution}");
    assert_eq!(solution.status, Status::Converged);

    // The size of the noise is estimated from what the fit leaves over.
    let uncertainty = problem.uncertainty(&solution.x, Noise::Estimated)?;
    let intervals = uncertainty.confidence_intervals(0.99)?;
    for (j, name) in ["level", "rate"].into_iter().enumerate() {
        // A parameter that the data do not determine has no error bar.
        let error = uncertainty.standard_error(j).ok_or("not determined")?;
        let (low, high) = intervals[j].ok_or("not determined")?;
        println!("{name} = {:.3} ± {error:.3}, 99% in {low:.3} to {high:.3}", solution.x[j]);
        assert!((low..high).contains(&truth[j]) && error < 0.05 * truth[j]);
    }
    Ok(())
}
