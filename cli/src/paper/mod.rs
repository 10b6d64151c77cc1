//! `proxlm paper`: the experiments of Aravkin, Baraldi and Orban, with their figures beside ours.

mod descent;
mod fitzhugh_nagumo;
mod group_lasso;
mod study;
mod svm;

use std::fs;
use std::path::{Path, PathBuf};

use clap::ValueEnum;
use proxlm::Status;
use proxlm_problems::paper::{FitzHughNagumo, GroupSignal, Solver};
use serde_json::{Value, json};

use crate::Failure;
use crate::flags::solving::solver_name;
use crate::output::plot::Figure;
use crate::output::{self, OutputFile, Watch};
use study::{Run, Study};
use svm::{Classifier, HOW_TO_GET_MNIST};

/// The arguments of `proxlm paper`.
#[derive(Debug, clap::Args)]
#[command(after_help = AFTER_HELP)]
pub struct Arguments {
    /// The experiments to run [default: all three]
    #[arg(value_name = "PROBLEM")]
    problems: Vec<ProblemName>,

    /// The folder of MNIST's four IDX files, gzipped or not [default: generated images]
    #[arg(long, value_name = "DIR")]
    mnist: Option<PathBuf>,

    /// The seed of the generated matrix, noise and images
    #[arg(long, value_name = "N", default_value_t = 0)]
    seed: u64,

    /// A solver to run; repeat the flag for several [default: all six]
    #[arg(long = "solver", value_name = "NAME", value_parser = solver_name(), value_delimiter = ',')]
    solvers: Vec<Solver>,

    /// Use only the products Jv and Jᵀv in every solver: never form or factorise the Jacobian
    /// [default: with no --solver, lm is run both ways]
    #[arg(long)]
    products_only: bool,

    /// Draw the paper's figures in this folder: signal.svg, pixels.svg, trajectories.svg and
    /// descent.svg
    #[arg(long, value_name = "DIR")]
    plots: Option<PathBuf>,

    /// Print {"runs": [result, …], "extra_runs": [result, …]} in place of the tables
    #[arg(long)]
    json: bool,
}

const AFTER_HELP: &str = "\
Examples:
  proxlm paper
  proxlm paper --mnist mnist --plots figures
  proxlm paper group-lasso --solver lm-r2 --solver lm --seed 3 --json";

const QUOTATIONS: &str = "\
A row marked (paper) is quoted from Aravkin, Baraldi and Orban, \"A Levenberg-Marquardt Method for
Nonsmooth Regularized Least Squares\". It belongs to the solver above it, and was not measured here.";

const LEGEND: &str = "\
lm and lmtr are proxlm's defaults, stopped by the paper's test. A star marks a run from products only.
#F counts residual evaluations. \"other\" is all work on J besides Jv and Jᵀv, as a number of products
that would cost as much. It includes the factorisations, which #fact counts.";

#[derive(Clone, Copy, Debug, PartialEq, ValueEnum)]
enum ProblemName {
    /// recover a signal that is constant on a few groups
    GroupLasso,
    /// tell handwritten 1s from 7s by a few pixels
    Svm,
    /// find the parameters of a neuron's ODE
    FitzhughNagumo,
}

/// Runs the command, and returns whether every solve converged.
pub fn run(arguments: &Arguments) -> Result<bool, Failure> {
    let problems = chosen(&arguments.problems, ProblemName::value_variants());
    let Arguments { mnist, seed, plots, .. } = arguments;

    // Whatever can be wrong with the arguments is found before the first solve.
    let mut classifier = None;
    if problems.contains(&ProblemName::Svm) {
        classifier = Some(Classifier::new(mnist.as_deref(), *seed)?);
        if mnist.is_none() && arguments.json {
            output::note(format_args!("The SVM's images are generated.\n{HOW_TO_GET_MNIST}"));
        }
    } else if mnist.is_some() {
        output::warn("--mnist has no effect, because only svm uses it");
    }
    if let Some(folder) = plots {
        fs::create_dir_all(folder)
            .map_err(|error| format!("cannot make the folder {}: {error}", folder.display()))?;
        OutputFile::new(&folder.join(descent::FILE), &[])?;
    }

    let (results, extra_results, studies) = Default::default();
    let mut report = Report { arguments, results, extra_results, studies, quotes: false };
    for problem in problems.into_iter().take_while(|_| !output::interrupted()) {
        match problem {
            ProblemName::GroupLasso => report.add(&GroupSignal::new(*seed))?,
            ProblemName::Svm => classifier.take().map_or(Ok(()), |study| report.add(&study))?,
            ProblemName::FitzhughNagumo => report.add(&FitzHughNagumo::new(*seed))?,
        }
    }
    report.finish()
}

/// What was asked for, in order and once each; or everything, if nothing was.
fn chosen<T: Copy + PartialEq>(asked: &[T], all: &[T]) -> Vec<T> {
    let asked = if asked.is_empty() { all } else { asked };
    (0..asked.len()).filter(|&i| !asked[..i].contains(&asked[i])).map(|i| asked[i]).collect()
}

/// The command's output. A table and its figure appear as soon as their solves end; the JSON and
/// the figure of descent wait for the last.
struct Report<'a> {
    arguments: &'a Arguments,
    /// One for each experiment and chosen solver.
    results: Vec<Value>,
    /// Those of `lm` from products only, when it is run both ways.
    extra_results: Vec<Value>,
    /// Each experiment's title and runs.
    studies: Vec<(&'static str, Vec<Run>)>,
    /// Whether a table has quoted the paper.
    quotes: bool,
}

impl Report<'_> {
    fn add<S: Study>(&mut self, study: &S) -> Result<(), Failure> {
        // One watch for all the solves, so that a Ctrl-C between two keeps the finished ones.
        let (mut watch, mut runs) = (Watch::new(S::NAME), Vec::new());
        let Arguments { ref solvers, products_only, seed, .. } = *self.arguments;
        let asked = chosen(solvers, &Solver::ALL).into_iter().map(|solver| (solver, products_only));
        let extra = (solvers.is_empty() && !products_only).then_some((Solver::Lm, true));
        let asked_count = asked.len();
        for (solver, products_only) in asked.chain(extra) {
            runs.push(Run::new(study, solver, products_only, &mut watch)?);
            if output::interrupted() {
                break;
            }
        }
        drop(watch);

        let (asked, extra) = runs.split_at(asked_count.min(runs.len()));
        if self.arguments.json {
            self.results.extend(asked.iter().map(|run| run.json(study, seed)));
            self.extra_results.extend(extra.iter().map(|run| run.json(study, seed)));
        } else {
            let gap = if self.studies.is_empty() { "" } else { "\n" };
            let (about, table) = (study.describe(seed), study::table(study, &runs));
            output::print(format_args!("{gap}{}: {about}\n\n{table}", S::TITLE))?;
            self.quotes |= runs.iter().any(|run| study::quotation(study, run.solver).is_some());
        }
        if let Some(folder) = &self.arguments.plots {
            save(&study.figure(asked)?, &folder.join(S::FIGURE_FILE))?;
        }
        self.studies.push((S::TITLE, runs));
        Ok(())
    }

    fn finish(self) -> Result<bool, Failure> {
        if self.arguments.json {
            output::json::print(
                &json!({ "runs": self.results, "extra_runs": self.extra_results }),
            )?;
        } else {
            output::print(format_args!("\n{LEGEND}"))?;
            if self.quotes {
                output::print(QUOTATIONS)?;
            }
        }
        if let Some(folder) = &self.arguments.plots {
            save(&descent::figure(&self.studies), &folder.join(descent::FILE))?;
        }
        let mut runs = self.studies.iter().flat_map(|(_, runs)| runs);
        Ok(runs.all(|run| run.solution.status == Status::Converged) && !output::interrupted())
    }
}

fn save(figure: &Figure, path: &Path) -> Result<(), Failure> {
    OutputFile::new(path, &[])?.write(figure.svg()?)?;
    output::note(format_args!("wrote {}", path.display()));
    Ok(())
}
