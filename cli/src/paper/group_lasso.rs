//! The group lasso's table, and its figure of the recovered signal.

use proxlm_problems::paper::{Experiment, GroupSignal, Solver};
use serde_json::{Value, json};

use super::study::{Published, Run, Study};
use crate::Failure;
use crate::output::fixed;
use crate::output::plot::{Axis, Figure, Panel, Series};

impl Study for GroupSignal {
    const NAME: &str = "group-lasso";
    const TITLE: &str = "Group lasso";
    const FIGURE_FILE: &str = "signal.svg";
    const DECIMALS: usize = 5;
    const COLUMNS: &[&str] = &["error"];

    fn experiment(&self) -> &impl Experiment {
        self
    }

    fn describe(&self, seed: u64) -> String {
        format!(
            "F = Ax − b with A 200 × 512, h = 0.01·Σ‖x_g‖₂ over 16 groups\n\
             The data are drawn with seed {seed}; the paper's are another draw. \
             error = ‖x − truth‖/‖truth‖."
        )
    }

    fn cells(&self, x: &[f64]) -> Vec<String> {
        vec![fixed(self.relative_error(x), 2)]
    }

    fn annotate(&self, x: &[f64], result: &mut Value) {
        result["relative_error"] = json!(self.relative_error(x));
    }

    fn published(&self) -> &[Published] {
        &[
            Published(Solver::R2, [0.00, 0.26, 0.27], &["0.45"], [113, 67, 113]),
            Published(Solver::Tr, [0.00, 0.26, 0.27], &["0.47"], [17, 17, 339]),
            Published(Solver::LmR2, [0.00, 0.26, 0.27], &["0.46"], [10, 647, 265]),
            Published(Solver::LmtrR2, [0.00, 0.26, 0.27], &["0.46"], [5, 327, 130]),
        ]
    }

    fn figure(&self, runs: &[Run]) -> Result<Figure, Failure> {
        let signal = |x: &[f64]| Series::line(x.iter().enumerate().map(|(i, &x)| (i as f64, x)));
        let panels = runs.iter().map(|run| {
            let error = self.relative_error(&run.solution.x);
            let title = format!("{}: relative error {error:.2}", run.name());
            let series = [
                signal(&run.solution.x).colour(0).label("recovered"),
                signal(&self.truth).colour(1).label("truth"),
            ];
            Panel::new(title, Axis::linear("index"), Axis::linear("x"), series)
        });
        Ok(Figure::new("Group lasso: the recovered signal", panels).grid(2, (480, 230)))
    }
}
