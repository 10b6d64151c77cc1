//! Calibrates a model of a drug that is swallowed twice, absorbed, and then eliminated.

use proxlm::ode::Dose;
use proxlm::prelude::*;
use rand::{SeedableRng, rngs::Xoshiro256PlusPlus};
use rand_distr::{Distribution, Normal};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    // y[0] is the amount in the gut and y[1] the amount in the blood.
    let body = ode!(|_t, y, rates, dy| {
        dy[0] = -rates[0] * y[0];
        dy[1] = rates[0] * y[0] - rates[1] * y[1];
    });
    let hours = [0.5, 1.0, 2.0, 4.0, 8.0, 11.5, 12.5, 13.0, 14.0, 16.0, 20.0, 24.0];

    // 100 mg are taken at 0 and at 12 hours. The samples have 2 mg of noise.
    let truth = [1.2, 0.15];
    let doses = [Dose::new(0.0, 0, 100.0), Dose::new(12.0, 0, 100.0)];
    let states = body.try_solve_with_doses(0.0, &[0.0; 2], &truth, &doses, &hours)?;
    let (mut random, noise) = (Xoshiro256PlusPlus::seed_from_u64(0), Normal::new(0.0, 2.0)?);
    let blood: Vec<f64> =
        (0..hours.len()).map(|i| states[i][1] + noise.sample(&mut random)).collect();

    let misfit = residual!(hours.len(), |rates, r| {
        let doses = [Dose::new(0.0, 0, 100.0), Dose::new(12.0, 0, 100.0)];
        let y = body.solve_with_doses(0.0, &[0.0; 2], rates, &doses, &hours);
        for i in 0..hours.len() {
            r[i] = y[i][1] - blood[i];
        }
    });
    let problem = Problem::new(misfit)
        .names(["absorption", "elimination"])
        .bounds([0.0; 2], [f64::INFINITY; 2]);
    let solution = problem.solve(&[1.0, 1.0])?;
    let uncertainty = problem.uncertainty(&solution.x, Noise::Known(2.0))?;
    println!("{solution}\n{uncertainty}");

    assert_eq!(solution.status, Status::Converged);
    for (j, truth) in truth.into_iter().enumerate() {
        let error = uncertainty.standard_error(j).ok_or("not determined")?;
        assert!((solution.x[j] - truth).abs() < 3.0 * error);
    }
    Ok(())
}
