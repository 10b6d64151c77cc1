//! Solving for many λ, and choosing among them.

use std::time::Instant;

use proxlm::linear::{LinearOperator, Operator, norm_estimate};
use proxlm::path::{CrossValidation, PathProgress, PathSolution};
use proxlm::regularizer::Zero;
use proxlm::residual::Residual;
use proxlm::{Problem, Solution, TermList};

use crate::Failure;
use crate::flags::penalty::Penalty;
use crate::flags::values::{fraction, nonnegative};
use crate::output::{self, Watch, significant};

/// The most coefficients that a path keeps, over all its solutions.
const MAX_KEPT: usize = 200_000_000;

/// The flags that ask for a path.
#[derive(Debug, clap::Args)]
#[command(next_help_heading = "Choosing λ")]
#[command(group = clap::ArgGroup::new("many").multiple(true))]
pub struct PathFlags {
    /// Solve for a falling series of λ, down to that of --penalty if it has one
    #[arg(long, group = "many")]
    path: bool,
    /// Choose λ along the path by K-fold cross-validation
    #[arg(long, value_name = "K", group = "many")]
    cv: Option<usize>,
    /// The values of λ for the path, in place of a geometric series
    #[arg(long, value_name = "LIST", value_delimiter = ',', value_parser = nonnegative)]
    #[arg(group = "many", conflicts_with_all = ["path_length", "path_ratio"])]
    lambdas: Vec<f64>,
    /// The number of values in the series
    #[arg(long, value_name = "COUNT", default_value = "50", requires = "many")]
    #[arg(value_parser = clap::value_parser!(u16).range(2..=10_000))]
    path_length: u16,
    /// Its last λ over its first [default: 0.001; 0.01 with more columns than rows; 1e-8 for ridge]
    #[arg(long, value_name = "RATIO", value_parser = fraction, requires = "many")]
    path_ratio: Option<f64>,
    /// Take the largest λ within one standard error of the best, for a simpler model
    #[arg(long, requires = "cv")]
    one_standard_error: bool,
    /// The seed that deals the rows into folds
    #[arg(long, value_name = "N", default_value = "0", requires = "cv")]
    seed: u64,
}

/// The solutions along a path, and the one that is reported.
pub struct Route {
    solved: Solved,
    /// The position of the reported solution.
    pub chosen: usize,
}

enum Solved {
    Plain(PathSolution),
    Validated(CrossValidation),
}

impl Route {
    /// The path on all the rows.
    pub fn path(&self) -> &PathSolution {
        match &self.solved {
            Solved::Plain(path) | Solved::Validated(CrossValidation { path, .. }) => path,
        }
    }

    /// The cross-validation, unless there was none or it was interrupted early.
    pub fn validation(&self) -> Option<&CrossValidation> {
        match &self.solved {
            Solved::Validated(validation) if validation.best().is_some() => Some(validation),
            _ => None,
        }
    }

    /// The λ of the reported solution.
    pub fn lambda(&self) -> f64 {
        self.path().lambdas[self.chosen]
    }
}

impl PathFlags {
    /// Whether more than one λ is to be solved for.
    pub fn is_wanted(&self) -> bool {
        self.path || self.cv.is_some() || !self.lambdas.is_empty()
    }

    /// Solves along the path. The solution that it picks bears the status and the work of them all.
    pub fn solve<R: Residual>(
        &self,
        problem: &Problem<R, Zero, impl TermList>,
        penalty: &Penalty,
        operator: &Operator,
    ) -> Result<(Solution, Route), Failure> {
        let (clock, mut watch) = (Instant::now(), Watch::new("path"));
        let (rows, columns) = operator.shape();
        let count =
            if self.lambdas.is_empty() { self.path_length.into() } else { self.lambdas.len() };
        if count * columns > MAX_KEPT {
            let cause = format!("a path may keep {MAX_KEPT} coefficients in all");
            return Err(
                format!("{cause}, which limits --path-length to {}", MAX_KEPT / columns).into()
            );
        }
        let usual = if penalty.is_ridge() {
            1e-8
        } else if rows < columns {
            1e-2
        } else {
            1e-3
        };
        let ratio = self.path_ratio.unwrap_or(usual);
        let last = penalty.lambda().filter(|_| self.cv.is_none());
        let start = vec![0.0; columns];
        let path = problem.path(|lambda| penalty.at(lambda));
        let path = if !self.lambdas.is_empty() {
            path.lambdas(&self.lambdas)
        } else if penalty.is_ridge() {
            // At ten times ‖A‖², every direction keeps under a tenth of its least-squares size.
            path.lambdas(series(10.0 * norm_estimate(operator).powi(2), last, ratio, count))
        } else if last.is_some()
            && let Some(first) = path.lambda_max(&start)?
        {
            path.lambdas(series(first, last, ratio, count))
        } else {
            path.grid(count, ratio)
        };

        let observer = |progress: &PathProgress<'_>| {
            let PathProgress { finished, total, lambda, .. } = *progress;
            watch.show(format_args!("{finished} of {total} solved, λ = {}", significant(lambda, 4)))
        };
        let solved = match self.cv {
            None => path.solve_observed(&start, observer).map(Solved::Plain),
            Some(folds) => path
                .cross_validate_observed(&start, folds, self.seed, observer)
                .map(Solved::Validated),
        };
        drop(watch);
        let mut route = Route { solved: solved.map_err(in_flags)?, chosen: 0 };
        route.chosen = self.choose(&route, penalty);
        let path = route.path();
        let mut solution = path.solutions[route.chosen].clone();
        solution.iterations = path.solutions.iter().map(|solution| solution.iterations).sum();
        (solution.status, solution.counts) = (path.status, path.counts);
        solution.elapsed = clock.elapsed();
        Ok((solution, route))
    }

    /// The solution that cross-validation prefers, or else the last.
    fn choose(&self, route: &Route, penalty: &Penalty) -> usize {
        let lambdas = &route.path().lambdas;
        if penalty.lambda().is_some() && (self.cv.is_some() || !self.lambdas.is_empty()) {
            output::warn("the path chooses λ, in place of the one in --penalty");
        }
        let Some(validation) = route.validation() else { return lambdas.len() - 1 };
        let best = validation.best().unwrap_or(0);
        if self.lambdas.is_empty() && best + 1 == lambdas.len() {
            output::warn(
                "the best λ is the smallest tried; a lower --path-ratio tries smaller ones",
            );
        }
        validation.within_one_standard_error().filter(|_| self.one_standard_error).unwrap_or(best)
    }
}

/// `count` values that fall geometrically from `first`, to exactly `last` if that is given.
fn series(first: f64, last: Option<f64>, ratio: f64, count: usize) -> Vec<f64> {
    let last = last.unwrap_or(first * ratio);
    if last >= first {
        return vec![last];
    }
    let ratio = if last > 0.0 { last / first } else { ratio };
    let falling = (0..count - 1).map(|k| first * ratio.powf(k as f64 / (count - 1) as f64));
    falling.chain([last]).collect()
}

/// Calls the arguments of a path by their flags.
fn in_flags(error: proxlm::Error) -> Failure {
    match error {
        proxlm::Error::InvalidArgument { name: "lambdas", reason, .. } => {
            format!("--lambdas: {reason}").into()
        }
        proxlm::Error::InvalidArgument { name: "folds", reason, .. } => {
            format!("the folds of --cv: {reason}").into()
        }
        other => other.into(),
    }
}
