//! Finds the shares of five minerals in a measured spectrum, with their standard errors. The shares
//! are nonnegative and sum to one.

use proxlm::nalgebra::DMatrix;
use proxlm::prelude::*;
use rand::{SeedableRng, rngs::Xoshiro256PlusPlus};
use rand_distr::{Distribution, Normal};

const BANDS: usize = 200;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    // Each mineral reflects a level of its own, less one absorption band. The bands overlap.
    let minerals = [(0.6, 60.0), (0.7, 75.0), (0.5, 100.0), (0.8, 120.0), (0.4, 135.0)];
    let library = DMatrix::from_fn(BANDS, minerals.len(), |band, j| {
        let (level, centre) = minerals[j];
        level * (1.0 - 0.5 * f64::exp(-((band as f64 - centre) / 20.0).powi(2)))
    });
    let truth = [0.5, 0.0, 0.3, 0.2, 0.0];
    let (mut random, noise) = (Xoshiro256PlusPlus::seed_from_u64(1), Normal::new(0.0, 0.005)?);
    let mut spectrum = vec![0.0; BANDS];
    LinearOperator::apply(&library, &truth, &mut spectrum);
    spectrum.iter_mut().for_each(|value| *value += noise.sample(&mut random));

    let sum = residual!(1, |shares, c| c[0] = shares.iter().copied().sum());
    let problem = Problem::new(Linear::new(&library, &spectrum))
        .bounds([0.0; 5], [f64::INFINITY; 5])
        .constrain(sum, [1.0], [1.0]);
    let solution = problem.solve(&[0.2; 5])?;
    println!("{solution}\n{}", problem.uncertainty(&solution.x, Noise::Estimated)?);
    assert_eq!(solution.status, Status::Converged);
    assert!(solution.x.iter().zip(truth).all(|(share, truth)| (share - truth).abs() < 0.03));

    // Where no errors are wanted, a regularizer says the same more briefly.
    let on_simplex = Problem::new(Linear::new(&library, &spectrum)).regularizer(Simplex::new(1.0));
    let shares = on_simplex.solve(&[0.2; 5])?.x;
    assert!(shares.iter().zip(&solution.x).all(|(a, b)| (a - b).abs() < 1e-7));
    Ok(())
}
