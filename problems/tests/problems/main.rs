//! The problems are the published ones, and their readers refuse bad files.

mod generated;
mod images;
mod large;
mod pose;
mod published;

use proxlm::residual::Residual;

/// F(x).
fn evaluate(residual: &impl Residual, x: &[f64]) -> Vec<f64> {
    let mut values = vec![0.0; residual.rows()];
    residual.evaluate(x, &mut values).unwrap();
    values
}

/// ‖F(x)‖².
fn sum_of_squares(residual: &impl Residual, x: &[f64]) -> f64 {
    evaluate(residual, x).iter().map(|value| value * value).sum()
}
