//! Fits a model that exists only as `f64` code, to data with an outlier.

use proxlm::prelude::*;
use proxlm::residual::FiniteDifferences;

/// Stands for a function of another library, which cannot be made generic.
fn reaction_rate(top_rate: f64, half_point: f64, concentration: f64) -> f64 {
    top_rate * concentration / (half_point + concentration)
}

fn main() -> Result<(), proxlm::Error> {
    let truth = [200.0, 0.06];
    let concentrations = [0.02, 0.04, 0.06, 0.1, 0.2, 0.4, 0.6, 1.1];
    let mut rates = concentrations.map(|c| reaction_rate(truth[0], truth[1], c).round());
    rates[5] = 17.0; // A digit was lost.

    let misfit = FiniteDifferences::new(rates.len(), |p: &[f64], r: &mut [f64]| {
        for i in 0..rates.len() {
            r[i] = reaction_rate(p[0], p[1], concentrations[i]) - rates[i];
        }
    });
    // Residuals beyond about 1 count less and less.
    let solution = Problem::new(misfit).loss(SoftL1::new(1.0)).solve(&[100.0, 0.1])?;
    println!("{solution}");

    assert_eq!(solution.status, Status::Converged);
    assert!(solution.x.iter().zip(truth).all(|(x, truth)| (x / truth - 1.0).abs() < 0.02));
    Ok(())
}
