//! Large and ill-conditioned problems: `Converged` must mean the same at every size and with every
//! way of solving. `--nocapture` shows the figures.

mod cases;
mod choices;
mod draw;
mod forms;
mod poses;
mod properties;
mod rounding;

use proxlm::prelude::*;

/// The error in x, relative to its size, that counts as right unless rounding allows more.
const ACCURACY: f64 = 1e-6;

/// Collects the failures of a test, so that the first does not hide the rest.
#[derive(Default)]
struct Failures(Vec<String>);

impl Failures {
    /// Requires a solve to have converged with at most this error.
    fn require(&mut self, label: &str, solution: &Solution, error: f64, allowed: f64) {
        let Solution { status, iterations, counts, .. } = solution;
        let line = format!(
            "{label}: {status}, error {error:.1e} of {allowed:.1e} allowed, \
             {iterations} iterations, {counts}"
        );
        println!("{line}");
        if !(*status == Status::Converged && error <= allowed) {
            self.0.push(line);
        }
    }

    #[track_caller]
    fn assert_none(self) {
        assert!(self.0.is_empty(), "{} failed:\n{}", self.0.len(), self.0.join("\n"));
    }
}

fn norm(values: impl IntoIterator<Item = f64>) -> f64 {
    values.into_iter().map(|value| value * value).sum::<f64>().sqrt()
}

/// ‖found − expected‖/‖expected‖.
fn relative_error(found: &[f64], expected: &[f64]) -> f64 {
    assert_eq!(found.len(), expected.len());
    norm(found.iter().zip(expected).map(|(a, b)| a - b)) / norm(expected.iter().copied())
}
