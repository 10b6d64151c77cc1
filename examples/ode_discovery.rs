//! Finds the four true terms of a predator-prey ODE among twelve candidates, from noisy counts.

use proxlm::prelude::*;
use rand::{SeedableRng, rngs::Xoshiro256PlusPlus};
use rand_distr::{Distribution, Normal};

const TERMS: [&str; 6] = ["1", "u", "v", "u²", "uv", "v²"];

fn main() -> Result<(), Box<dyn std::error::Error>> {
    // Each of u′ and v′ may be any quadratic in u and v.
    let system = ode!(|_t, y, c, dy| {
        let (u, v) = (y[0], y[1]);
        for (dy, c) in dy.iter_mut().zip(c.chunks(TERMS.len())) {
            *dy = c[0] + c[1] * u + c[2] * v + c[3] * u * u + c[4] * u * v + c[5] * v * v;
        }
    });

    // In truth u′ = u − 0.8uv and v′ = −0.7v + 0.5uv. It is observed from four known states.
    let truth = [0.0, 1.0, 0.0, 0.0, -0.8, 0.0, 0.0, 0.0, -0.7, 0.0, 0.5, 0.0];
    let starts = [[0.5, 0.5], [3.0, 0.5], [0.5, 3.0], [3.0, 2.5]];
    let times: Vec<f64> = (1..=15).map(|i| 0.1 * f64::from(i)).collect();
    let (mut random, noise) = (Xoshiro256PlusPlus::seed_from_u64(0), Normal::new(0.0, 0.02)?);
    let mut data = Vec::new();
    for start in &starts {
        let states = system.try_solve(0.0, start, &truth, &times)?;
        data.extend(states.as_slice().iter().map(|state| state + noise.sample(&mut random)));
    }

    let misfit = residual!(data.len(), |c, r| {
        for (r, start) in r.chunks_mut(2 * times.len()).zip(starts) {
            r.copy_from_slice(system.solve_from(0.0, &start, c, &times).as_slice());
        }
        r.iter_mut().zip(&data).for_each(|(r, count)| *r -= count);
    });

    // Lower λ from where no term is worth keeping, and let BIC choose.
    let problem = Problem::new(misfit);
    let path = problem.path(LHalf::new).grid(7, 1e-3).solve(&[0.0; 12])?;
    let best = path.best_by_bic(Noise::Estimated)?;
    let sparse = &path.solutions[best].x;
    // Refit the terms that this penalty kept, to undo its shrinkage.
    let solution = problem.on_support(sparse)?.solve(sparse)?;

    for (name, coefficients) in ["u′", "v′"].iter().zip(solution.x.chunks(TERMS.len())) {
        let kept = coefficients.iter().zip(TERMS).filter(|&(&c, _)| c != 0.0);
        println!(
            "{name} ={}",
            kept.map(|(c, term)| format!(" {c:+.3}·{term}")).collect::<String>()
        );
    }
    assert_eq!(solution.status, Status::Converged);
    for (found, truth) in solution.x.iter().zip(truth) {
        assert!((found - truth).abs() <= 0.02 * truth.abs(), "found {found} for {truth}");
    }
    Ok(())
}
