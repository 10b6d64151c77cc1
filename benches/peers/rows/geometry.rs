//! Bundle adjustment and pose graphs, against Ceres.

use std::fs::File;
use std::process::Command;

use proxlm_problems::bundle::BundleAdjustment;
use proxlm_problems::pose::PoseGraph;
use proxlm_problems::reference_path;

use super::large::problem;
use super::solves::{EXCESS, cost};
use crate::Result;
use crate::case::{Accuracy, Case, End, Peer};
use crate::measure::{Folder, Run};

/// Gives Ceres a file of the reference data, the cost to reach, and whether to stop there.
fn write_for_ceres(folder: &Folder, file: &str, goal: f64, end: End) -> Result<()> {
    let text = File::create(folder.path().join("problem.txt"))?;
    Command::new("gzip").arg("-dcf").arg(reference_path(file)?).stdout(text).status()?;
    folder.write("settings", &[goal, f64::from(matches!(end, End::AtGoal))])
}

pub fn bundle() -> Vec<Case> {
    let case = |(label, goal, end): (&str, f64, End)| {
        let prepare = move |folder: &Folder| {
            write_for_ceres(folder, "bal/problem-49-7776-pre.txt.gz", goal, end)?;
            let bundle = BundleAdjustment::reference()?;
            Ok(move |x: &[f64]| Ok(Accuracy::at_most(cost(&bundle.residual(), x)?, goal)))
        };
        let ours = move |_: &Folder| {
            let bundle = BundleAdjustment::reference()?;
            Run::of_solve(|| {
                let problem = problem(bundle.residual());
                end.solve(goal, |observer| problem.solve_observed(&bundle.start(), observer))
            })
        };
        Case::new(label, prepare, ours).against(Peer::Ceres("bundle"))
    };
    let cases = [
        ("49 cameras, to a cost of 13,400", 13_400.0, End::AtGoal),
        ("To 13,344.32, where Ceres's own test ends", 13_344.32, End::AtGoal),
        ("A plain solve on both sides", 13_345.0, End::Converged),
    ];
    cases.map(case).into()
}

pub fn poses() -> Vec<Case> {
    let case = |(name, minimum): (&'static str, f64)| {
        let goal = minimum * (1.0 + EXCESS);
        let prepare = move |folder: &Folder| {
            write_for_ceres(folder, &format!("pose/{name}.g2o"), goal, End::AtGoal)?;
            let graph = PoseGraph::reference(name)?;
            Ok(move |x: &[f64]| {
                Ok(Accuracy::at_most(cost(&graph.residual(), x)? / minimum - 1.0, EXCESS))
            })
        };
        let ours = move |_: &Folder, end: End| {
            let graph = PoseGraph::reference(name)?;
            Run::of_solve(|| {
                let problem = problem(graph.residual());
                end.solve(goal, |observer| problem.solve_observed(&graph.start(), observer))
            })
        };
        Case::with_goal(name, prepare, ours).against(Peer::Ceres("pose"))
    };
    // Solvers end at different local minima of MIT, so their times there do not compare.
    PoseGraph::MINIMA.into_iter().filter(|&(name, _)| name != "MIT").map(case).collect()
}
