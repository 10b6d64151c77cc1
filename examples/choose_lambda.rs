//! Finds the three columns that matter among a hundred, with λ chosen by cross-validation.

use proxlm::nalgebra::DMatrix;
use proxlm::prelude::*;
use rand::{SeedableRng, rngs::Xoshiro256PlusPlus};
use rand_distr::{Distribution, Normal};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let (m, n) = (80, 100);
    let (mut random, normal) = (Xoshiro256PlusPlus::seed_from_u64(0), Normal::new(0.0, 1.0)?);
    let a = DMatrix::from_fn(m, n, |_, _| normal.sample(&mut random));
    let signal = |i| 3.0 * a[(i, 10)] - 2.0 * a[(i, 40)] + a[(i, 70)];
    let b: Vec<f64> = (0..m).map(|i| signal(i) + 0.3 * normal.sample(&mut random)).collect();

    // Thirty values of λ, from the one that keeps no column down to a hundredth of it.
    let problem = Problem::new(Linear::new(a, b));
    let choice = problem.path(L1::new).grid(30, 0.01).cross_validate(&vec![0.0; n], 5, 0)?;
    let chosen = choice.within_one_standard_error().ok_or("no value of λ was solved for")?;
    println!("λ = {:.2}", choice.path.lambdas[chosen]);

    // The penalty shrinks what it keeps, so fit those columns again without it.
    let sparse = &choice.path.solutions[chosen].x;
    let refit = problem.on_support(sparse)?.solve(sparse)?;
    for (j, x) in refit.x.iter().enumerate().filter(|&(_, &x)| x != 0.0) {
        println!("column {j}: {x:+.3}");
    }

    let large: Vec<usize> = (0..n).filter(|&j| refit.x[j].abs() > 0.5).collect();
    assert_eq!(large, [10, 40, 70]);
    Ok(())
}
