//! `proxlm fit`: a formula fitted to a table.

mod constraints;
mod data;
mod doubts;
mod parameters;
mod plot;
mod report;
mod sample;
mod search;
mod task;

use std::ops::ControlFlow::Break;
use std::path::PathBuf;

use proxlm::regularizer::Regularizer;
use proxlm::residual::Residual;
use proxlm::uncertainty::Noise;
use proxlm::{Evidence, Problem, Solution, Status, TermList, Warning};

use self::constraints::Constraints;
use self::data::Data;
use self::parameters::Parameters;
use self::report::{Estimates, Report};
use self::task::Task;
use crate::Failure;
use crate::flags::penalty::PenaltyFlags;
use crate::flags::reading::Reading;
use crate::flags::solving::Solving;
use crate::flags::values::{fraction, svg_path};
use crate::output::{self, Watch};

/// The arguments of `proxlm fit`.
#[derive(Debug, clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Arguments {
    /// A table, gzipped or not; - for standard input
    data: PathBuf,
    /// The formula, 'response ~ expression'. Names that are not columns are parameters
    #[arg(long, value_name = "FORMULA", allow_hyphen_values = true)]
    model: String,
    #[command(flatten)]
    parameters: Parameters,
    /// An equation or inequality among the parameters, such as 'a+b=1' or 'k1>=k2'. Repeatable
    #[arg(long, value_name = "RELATION", allow_hyphen_values = true)]
    constraint: Vec<String>,
    /// The column with the standard deviation of the response in each row
    #[arg(long, value_name = "COLUMN")]
    sigma: Option<String>,
    /// Trust only the ratios of --sigma, and estimate the size of the noise from the residuals
    #[arg(long, requires = "sigma")]
    relative_sigma: bool,
    /// The level of the confidence intervals
    #[arg(long, value_name = "LEVEL", value_parser = fraction, default_value = "0.95")]
    confidence: f64,
    /// Also fit without the penalty, holding its zeros, to get standard errors
    #[arg(long, requires = "penalty")]
    refit: bool,
    /// Draw the data, the curve and the residuals as SVG
    #[arg(long, value_name = "FILE", value_parser = svg_path)]
    plot: Option<PathBuf>,
    /// Write each row's observed value, fitted value and residual as CSV
    #[arg(long, value_name = "FILE")]
    residuals: Option<PathBuf>,
    /// Print the result as JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    penalty: PenaltyFlags,
    #[command(flatten)]
    solving: Solving,
    #[command(flatten)]
    reading: Reading,
}

const EXAMPLES: &str = "\
Examples:
  proxlm fit decay.csv --model 'y ~ a*exp(-b*t)' --plot fit.svg
  proxlm fit decay.csv --model 'log(y) ~ a - b*t' --start b=0.1 --bound b=0: --loss huber:0.1
  proxlm fit assay.csv --model 'rate ~ v*\"Dose (mg)\"/(k + \"Dose (mg)\")' --sigma error
  cat pairs.txt | proxlm fit - --columns x,y --model 'y ~ a + b*x + c*x^2' --penalty l1:0.1 --json

A formula has + - * / ^ (or **), brackets, pi, and the functions exp expm1 log (natural) log1p log2
log10 sqrt cbrt abs sign sin cos tan asin acos atan sinh cosh tanh asinh acosh atanh erf erfc pow
atan2 min max. Put a column's name in quotes if it has spaces or signs.

Exit status: 0 converged, 1 ran without converging, 2 bad input.";

/// Runs the command, and returns whether every solve converged.
pub fn run(arguments: &Arguments) -> Result<bool, Failure> {
    let outputs = [&arguments.plot, &arguments.residuals];
    let [plot_file, residuals_file] = output::prepare(outputs, &[&arguments.data])?;
    let (data, notes) = output::with_warnings(|warnings| Data::read(arguments, warnings))?;
    let names = &data.binding.parameters;
    let setting = arguments.parameters.resolve(names, arguments.solving.may_form_jacobian())?;
    let penalty = arguments.penalty.resolve(names, 0, false)?.regularizer();
    let task =
        Task { data: &data, setting: &setting, penalty: &penalty, solving: &arguments.solving };

    let constraints = Constraints::new(&arguments.constraint, names)?;

    let problem = task.problem();
    let found = setting.search.as_ref().map(|search| {
        let mut watch = Watch::new("searching");
        let found = search::search(task, search, &mut |progress| watch.observe(progress));
        // Where the model has no value at all, the start shows best which row is at fault.
        found.map_err(|failure| match problem.solve_observed(&setting.start, |_| Break(())) {
            Err(error) => data.explain(error, &setting.start),
            Ok(_) => failure,
        })
    });
    let found = found.transpose()?;
    let solution = match found {
        _ if !constraints.is_empty() => solve_constrained(task, &constraints, found)?,
        Some(found) => found,
        None => solve(&problem, &setting.start, &data)?,
    };
    let fit = estimate(&problem, &constraints, solution, !penalty.is_zero(), &data, arguments)?;
    let mut refit = None;
    if arguments.refit && !output::interrupted() {
        let (x, unpenalised) = (&fit.solution.x, problem.on_support(&fit.solution.x)?);
        let solution = match constraints.is_empty() {
            true => solve(&unpenalised, x, &data)?,
            false => solve(&constraints.apply(unpenalised.clone()), x, &data)?,
        };
        refit = Some(estimate(&unpenalised, &constraints, solution, false, &data, arguments)?);
    }

    let report = Report::new(arguments, &data, fit, refit, setting.search.is_some());
    if arguments.json {
        output::json::print(&report.json(&notes))?;
    } else {
        output::print(&report)?;
    }
    output::save(plot_file, || plot::figure(&report)?.svg())?;
    output::save(residuals_file, || report.residuals_csv())?;
    Ok(report.converged())
}

/// Solves from `start`.
fn solve<R: Residual, H: Regularizer>(
    problem: &Problem<R, H, impl TermList>,
    start: &[f64],
    data: &Data,
) -> Result<Solution, Failure> {
    let mut watch = Watch::new("fitting");
    problem
        .solve_observed(start, |progress| watch.observe(progress))
        .map_err(|error| data.explain(error, start))
}

/// Solves under `constraints`: from what a search without them has `found`, or else from the start.
fn solve_constrained(
    task: Task<'_>,
    constraints: &Constraints,
    found: Option<Solution>,
) -> Result<Solution, Failure> {
    let problem = constraints.apply(task.problem());
    let Some(found) = found else { return solve(&problem, &task.setting.start, task.data) };
    let (iterations, counts, elapsed) = (found.iterations, found.counts, found.elapsed);
    let starts = constraints.starts(task, found);
    let ends = starts.iter().filter_map(|start| solve(&problem, start, task.data).ok());
    // A constraint may have no value at any of them.
    let mut best = match ends.reduce(constraints::better) {
        Some(best) => best,
        None => solve(&problem, &task.setting.start, task.data)?,
    };
    best.iterations += iterations;
    best.counts += counts;
    best.elapsed += elapsed;
    Ok(best)
}

/// Finds the standard errors of a `solution` if it has any, and the reasons to doubt it.
fn estimate<R: Residual + Clone, H: Regularizer + Clone>(
    problem: &Problem<R, H>,
    constraints: &Constraints,
    mut solution: Solution,
    is_penalised: bool,
    data: &Data,
    arguments: &Arguments,
) -> Result<Estimates, Failure> {
    let is_finished = matches!(solution.status, Status::Converged | Status::Stalled);
    let is_known = arguments.sigma.is_some() && !arguments.relative_sigma;
    let noise = if is_known { Noise::Known(1.0) } else { Noise::Estimated };
    let uncertainty = if is_penalised {
        Err("a penalty biases the parameters; --refit fits the nonzero ones without it".to_owned())
    } else if !is_finished {
        Err("the fit is unfinished".to_owned())
    } else if constraints.is_empty() {
        problem.uncertainty(&solution.x, noise).map_err(|error| error.to_string())
    } else {
        let constrained = constraints.apply(problem.clone());
        constrained.uncertainty(&solution.x, noise).map_err(|error| error.to_string())
    };
    // The table flags such a parameter by its name.
    solution.warnings.retain(|warning| !matches!(warning, Warning::IdleParameter { .. }));
    let is_plain = |warning: &&Warning| !matches!(warning, Warning::Violated { .. });
    solution.warnings.iter().filter(is_plain).for_each(output::warn);
    constraints.violation(&solution).iter().for_each(output::warn);
    if is_finished {
        let evidence = uncertainty.iter().fold(doubts::evidence(data), Evidence::uncertainty);
        let doubts = problem.doubts(&solution, &evidence)?;
        solution.warnings.extend(doubts);
    }
    Estimates::new(solution, uncertainty, arguments.confidence)
}
