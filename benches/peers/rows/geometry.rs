//! Bundle adjustment and pose graphs, against Ceres.

use std::fs::File;
use std::process::Command;

use proxlm::prelude::*;
use proxlm_problems::bundle::BundleAdjustment;
use proxlm_problems::pose::PoseGraph;
use proxlm_problems::reference_path;

use super::large::{converged, problem};
use super::solves::{EXCESS, cost, until};
use crate::Result;
use crate::case::{Accuracy, Case, Peer};
use crate::measure::{Folder, Run};

/// Where a solve ends.
#[derive(Clone, Copy)]
enum Goal {
    /// On reaching this cost.
    Cost(f64),
    /// By its own test, which must leave at most this cost.
    Convergence(f64),
}

/// Within half a percent of the minimum of the bundle adjustment.
const NEARLY_ADJUSTED: Goal = Goal::Cost(13_400.0);

impl Goal {
    /// Gives Ceres the goal and a file of the reference data, and returns the cost allowed.
    fn prepare(self, folder: &Folder, file: &str) -> Result<f64> {
        let text = File::create(folder.path().join("problem.txt"))?;
        Command::new("gzip").arg("-dcf").arg(reference_path(file)?).stdout(text).status()?;
        let (Self::Cost(cost) | Self::Convergence(cost)) = self;
        folder.write("settings", &[cost, f64::from(matches!(self, Self::Cost(_)))])?;
        Ok(cost)
    }

    fn solve(self, problem: Problem<impl Residual>, start: &[f64]) -> proxlm::Result<Solution> {
        match self {
            Self::Cost(cost) => problem.solve_observed(start, until(cost)),
            Self::Convergence(_) => converged(problem.solve(start)?),
        }
    }
}

fn bundle_case(
    label: &str,
    goal: Goal,
    solve: impl Fn(&BundleAdjustment) -> proxlm::Result<Solution> + 'static,
) -> Case {
    let prepare = move |folder: &Folder| {
        let allowed = goal.prepare(folder, "bal/problem-49-7776-pre.txt.gz")?;
        let bundle = BundleAdjustment::reference()?;
        Ok(move |x: &[f64]| Ok(Accuracy::at_most(cost(&bundle.residual(), x)?, allowed)))
    };
    Case::new(label, prepare, move |_| {
        let bundle = BundleAdjustment::reference()?;
        Run::of_solve(|| solve(&bundle))
    })
}

pub fn cgnr() -> Vec<Case> {
    let case = bundle_case("49 cameras, to a cost of 13,400", NEARLY_ADJUSTED, |bundle| {
        let options = Options::default().preconditioner(BlockJacobi::new(bundle.block_sizes()));
        NEARLY_ADJUSTED.solve(Problem::new(bundle.residual()).options(options), &bundle.start())
    });
    vec![case.against(Peer::Ceres("cgnr"), 1.5)]
}

pub fn schur() -> Vec<Case> {
    let case = |(label, goal): (&str, Goal)| {
        bundle_case(label, goal, move |bundle| {
            goal.solve(problem(bundle.residual()), &bundle.start())
        })
        .against(Peer::Ceres("schur"), 1.25)
    };
    // Ceres's own test ends its solves at about 13,344.3.
    let whole = ("49 cameras, to convergence", Goal::Convergence(13_345.0));
    [("49 cameras, to a cost of 13,400", NEARLY_ADJUSTED), whole].map(case).into()
}

pub fn poses() -> Vec<Case> {
    let case = |(name, minimum): (&'static str, f64)| {
        let goal = Goal::Cost(minimum * (1.0 + EXCESS));
        let prepare = move |folder: &Folder| {
            goal.prepare(folder, &format!("pose/{name}.g2o"))?;
            let graph = PoseGraph::reference(name)?;
            Ok(move |x: &[f64]| {
                Ok(Accuracy::at_most(cost(&graph.residual(), x)? / minimum - 1.0, EXCESS))
            })
        };
        let ours = move |_: &Folder| {
            let graph = PoseGraph::reference(name)?;
            Run::of_solve(|| goal.solve(problem(graph.residual()), &graph.start()))
        };
        Case::new(name, prepare, ours).against(Peer::Ceres("pose"), None)
    };
    // Solvers end at different local minima of MIT, so their times there do not compare.
    PoseGraph::MINIMA.into_iter().filter(|&(name, _)| name != "MIT").map(case).collect()
}
