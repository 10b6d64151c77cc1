//! `proxlm regress`: ½‖Ax − b‖² + h(x) for a matrix in a file.

mod data;
mod path;
mod plot;
mod report;

use std::path::PathBuf;

use proxlm::linear::{LinearOperator, Operator};
use proxlm::nalgebra::DMatrix;
use proxlm::regularizer::{Regularizer, Zero};
use proxlm::residual::Linear;
use proxlm::sprs::TriMatI;
use proxlm::{Problem, Solution, Status, TermList};
use proxlm_data::input::matrix::{Entries, Matrix};

use self::data::{Data, Files};
use self::path::{PathFlags, Route};
use self::report::Report;
use crate::Failure;
use crate::flags::penalty::{Penalty, PenaltyFlags};
use crate::flags::reading::Reading;
use crate::flags::solving::Solving;
use crate::flags::values::{finite, svg_path};
use crate::output::{self, Watch};

/// The arguments of `proxlm regress`.
#[derive(Debug, clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Arguments {
    #[command(flatten)]
    files: Files,
    /// Keep every coefficient at or above zero. The intercept stays free
    #[arg(long)]
    nonnegative: bool,
    /// Make the coefficients sum to this. The intercept is not among them
    #[arg(long, value_name = "TOTAL", value_parser = finite, allow_negative_numbers = true)]
    sum_to: Option<f64>,
    /// Add a constant term, which no penalty touches
    #[arg(long)]
    intercept: bool,
    /// Draw the coefficients as SVG: along the path if there is one, else with the fitted values
    #[arg(long, value_name = "FILE", value_parser = svg_path)]
    plot: Option<PathBuf>,
    /// Write every coefficient with its name as CSV
    #[arg(long, value_name = "FILE")]
    coefficients: Option<PathBuf>,
    /// Print the result as JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    penalty: PenaltyFlags,
    #[command(flatten)]
    path: PathFlags,
    #[command(flatten)]
    solving: Solving,
    #[command(flatten)]
    reading: Reading,
}

const EXAMPLES: &str = "\
Examples:
  proxlm regress houses.csv --target price --intercept
  proxlm regress news.libsvm.gz --penalty l1:0.96 --coefficients x.csv
  proxlm regress a.mtx --rhs b.mtx --nonnegative --json
  proxlm regress genes.csv --target y --intercept --penalty l1 --cv 5 --plot path.svg
  proxlm regress bands.csv --target y --penalty group:0.5 --group-size 4

The objective is ½‖Ax − b‖² + h(x). Nothing is standardised or divided by the number of rows.

Exit status: 0 converged, 1 ran without converging, 2 bad input.";

/// Runs the command, and returns whether every solve converged.
pub fn run(arguments: &Arguments) -> Result<bool, Failure> {
    let Arguments { files, reading, intercept, path, .. } = arguments;
    let outputs = [&arguments.plot, &arguments.coefficients];
    let [plot_file, coefficients_file] = output::prepare(outputs, &files.paths())?;
    let (data, notes) = output::with_warnings(|warnings| files.read(reading, warnings))?;
    let Data { mut matrix, rhs, names, target } = data;
    let penalty = arguments.penalty.resolve(&names, usize::from(*intercept), path.is_wanted())?;

    // Without a penalty, centring would pass off the rounding of large values as a signal.
    let is_penalised = path.is_wanted() || !penalty.regularizer().is_zero();
    let means = if *intercept && is_penalised { centre(&mut matrix) } else { Vec::new() };
    let operator = operator(matrix, *intercept);
    let start = vec![0.0; operator.shape().1];
    let mut problem =
        arguments.solving.configure(Problem::new(Linear::new(operator.clone(), &rhs)));
    if arguments.nonnegative {
        let mut lower = start.clone();
        lower[names.len()..].fill(f64::NEG_INFINITY);
        problem = problem.bounds(&lower, vec![f64::INFINITY; start.len()]);
    }
    let (solution, route) = match arguments.sum_to {
        None => solve(problem, path, &penalty, &operator)?,
        Some(total) => {
            let ones = DMatrix::from_fn(1, start.len(), |_, j| f64::from(j < names.len()));
            let problem = problem.constrain(Linear::new(ones, [0.0]), [total], [total]);
            solve(problem, path, &penalty, &operator)?
        }
    };
    solution.warnings.iter().for_each(output::warn);

    let mut fitted = vec![0.0; rhs.len()];
    operator.apply(&solution.x, &mut fitted);
    let lambda = route.as_ref().map(|route| route.lambda()).or(penalty.lambda());
    let report = Report { names, means, target, observed: rhs, fitted, solution, lambda, route };
    if arguments.json {
        output::json::print(&report.json(&notes))?;
    } else {
        output::print(&report)?;
    }
    output::save(plot_file, || plot::figure(&report).svg())?;
    output::save(coefficients_file, || report.coefficients_csv())?;
    Ok(report.solution.status == Status::Converged)
}

/// Solves under the `penalty`, along a `path` if one is wanted.
fn solve(
    problem: Problem<Linear<Operator>, Zero, impl TermList>,
    path: &PathFlags,
    penalty: &Penalty,
    operator: &Operator,
) -> Result<(Solution, Option<Route>), Failure> {
    if path.is_wanted() {
        let (solution, route) = path.solve(&problem, penalty, operator)?;
        return Ok((solution, Some(route)));
    }
    let (mut watch, start) = (Watch::new("solving"), vec![0.0; operator.shape().1]);
    let problem = problem.regularizer(penalty.regularizer());
    Ok((problem.solve_observed(&start, |progress| watch.observe(progress))?, None))
}

/// Takes each column's mean out of a dense matrix, and returns the means. A free intercept absorbs
/// them, so the problem is the same, but it is far better conditioned if they are large.
fn centre(Matrix { shape: (rows, _), entries }: &mut Matrix) -> Vec<f64> {
    let Entries::Dense(values) = entries else { return Vec::new() };
    let centre = |column: &mut [f64]| {
        // Summing differences leaves a constant column at exactly zero.
        let first = column[0];
        let mean = first + column.iter().map(|value| value - first).sum::<f64>() / *rows as f64;
        column.iter_mut().for_each(|value| *value -= mean);
        mean
    };
    values.chunks_mut((*rows).max(1)).map(centre).collect()
}

/// The matrix as an operator, sparse if it was sparse, with a last column of ones for an intercept.
fn operator(Matrix { shape: (rows, columns), entries }: Matrix, intercept: bool) -> Operator {
    let width = columns + usize::from(intercept);
    match entries {
        Entries::Dense(mut values) => {
            values.resize(rows * width, 1.0);
            Operator::new(DMatrix::from_vec(rows, width, values))
        }
        Entries::Sparse(entries) => {
            let ones = (0..rows).filter(|_| intercept).map(|i| (i as u32, columns as u32, 1.0));
            let (i, j, values) = entries.into_iter().chain(ones).collect();
            let matrix = TriMatI::<f64, u32>::from_triplets((rows, width), i, j, values);
            Operator::new(matrix.to_csc::<usize>())
        }
    }
}
