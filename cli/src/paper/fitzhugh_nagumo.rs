//! The FitzHugh-Nagumo table, and its figure of the fitted trajectories.

use proxlm_problems::paper::{Experiment, FitzHughNagumo, Solver};
use serde_json::{Value, json};

use super::study::{Published, Run, Study};
use crate::Failure;
use crate::output::fixed;
use crate::output::plot::{Axis, Figure, Panel, Series};

impl Study for FitzHughNagumo {
    const NAME: &str = "fitzhugh-nagumo";
    const TITLE: &str = "FitzHugh-Nagumo";
    const FIGURE_FILE: &str = "trajectories.svg";
    const DECIMALS: usize = 3;
    const COLUMNS: &[&str] = &["x₁", "x₂", "x₃", "x₄", "x₅"];

    fn experiment(&self) -> &impl Experiment {
        self
    }

    fn describe(&self, seed: u64) -> String {
        format!(
            "F = an ODE's solution − 202 noisy samples from x = (0, 0.2, 1, 0, 0), h = 10‖x‖₁\n\
             The noise is drawn with seed {seed}; the paper's is another draw."
        )
    }

    fn cells(&self, x: &[f64]) -> Vec<String> {
        x.iter().map(|&parameter| fixed(parameter, 2)).collect()
    }

    fn annotate(&self, _x: &[f64], result: &mut Value) {
        result["truth"] = json!(Self::TRUTH);
    }

    #[rustfmt::skip]
    fn published(&self) -> &[Published] {
        use Solver::{LmR2, LmtrR2, R2, Tr};
        &[
            Published(R2,     [1.24, 10.91, 12.15], &["0.00", "0.26", "0.84", "0.00", "0.00"], [4230, 3428, 4230]),
            Published(Tr,     [1.87, 10.31, 12.17], &["0.00", "0.33", "0.70", "0.00", "0.00"], [134, 77, 2452]),
            Published(LmR2,   [1.20, 11.03, 12.23], &["0.00", "0.25", "0.86", "0.00", "0.00"], [101, 4236, 1402]),
            Published(LmtrR2, [1.20, 11.02, 12.22], &["0.00", "0.25", "0.85", "0.00", "0.00"], [32, 2006, 741]),
        ]
    }

    fn figure(&self, runs: &[Run]) -> Result<Figure, Failure> {
        let fine: Vec<f64> = (0..=300).map(|i| f64::from(i) / 15.0).collect();
        let panel = |run: &Run| -> Result<Panel, Failure> {
            let states = Self::simulate(&run.solution.x, &fine)?;
            let series = ["V", "W"].into_iter().enumerate().flat_map(|(k, name)| {
                let data = self.times.iter().zip(&self.data).map(|(&t, state)| (t, state[k]));
                let fit = fine.iter().zip(&states).map(|(&t, state)| (t, state[k]));
                [
                    Series::dots(data).colour(k).opacity(0.4).label(format!("{name} data")),
                    Series::line(fit).colour(k).label(format!("{name} fitted")),
                ]
            });
            let title = format!("{}: x = ({})", run.name(), self.cells(&run.solution.x).join(", "));
            Ok(Panel::new(title, Axis::linear("time"), Axis::linear("V and W"), series))
        };
        let panels = runs.iter().map(panel).collect::<Result<Vec<_>, _>>()?;
        Ok(Figure::new("FitzHugh-Nagumo: the fitted trajectories", panels).grid(2, (480, 230)))
    }
}
