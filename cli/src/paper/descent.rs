//! The figure of how f + h falls.

use proxlm::Counts;
use proxlm_problems::paper::Solver;

use super::study::Run;
use crate::output::plot::{Axis, Figure, Panel, Series};

pub(super) const FILE: &str = "descent.svg";

/// A column for each experiment. The top row is the paper's, against evaluations of F. The bottom
/// row is against all work on J, which is where the LM methods spend their time.
pub(super) fn figure(studies: &[(&str, Vec<Run>)]) -> Figure {
    let row = |label: &'static str, work: fn(&Counts) -> usize| {
        studies.iter().map(move |(title, runs)| {
            let series = runs.iter().flat_map(|run| descent(run, work));
            Panel::new(*title, Axis::log(label), Axis::log("f + h"), series)
        })
    };
    let panels = row("evaluations of F", |counts| counts.residuals);
    let panels = panels.chain(row("work on J, in products", |c| c.products() + c.other_work));
    Figure::new("Descent of the objective", panels).grid(studies.len(), (340, 280))
}

/// A run's history as a line, with a dot where it stopped.
fn descent(run: &Run, work: fn(&Counts) -> usize) -> [Series; 2] {
    let point = |(counts, objective): &(Counts, f64)| (work(counts).max(1) as f64, *objective);
    let end = point(&(run.solution.counts, run.solution.objective));
    let points = run.history.iter().map(point).chain([end]);
    // A trust-region variant often follows its twin exactly, so it is dashed to let that show.
    let line = match run.solver {
        Solver::LmtrR2 | Solver::Lmtr => Series::dashes(points),
        _ => Series::line(points),
    };
    // The palette's first two colours, which are its strongest, go to lm and lmtr.
    let colour = match (run.solver, run.products_only) {
        (Solver::Lm, true) => Solver::ALL.len(),
        (solver, _) => (solver as usize + 2) % Solver::ALL.len(),
    };
    [line.label(run.name()), Series::dots([end])].map(|series| series.colour(colour))
}
