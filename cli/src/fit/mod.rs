//! `proxlm fit`: a formula fitted to a table.

mod doubts;
mod json;
mod parameters;
mod plot;
mod questions;
mod report;
mod tables;

use std::path::{Path, PathBuf};

use proxlm::Warning;
use proxlm_data::fit::{Observer, is_doubt};
use proxlm_data::{Fit, FitError, Fitted};

use self::parameters::Parameters;
use self::questions::QuestionFlags;
use self::report::Report;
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
    /// The formula, 'response ~ expression'. Names that are not columns are parameters, and
    /// a[column] is one for each group
    #[arg(long, value_name = "FORMULA", allow_hyphen_values = true)]
    model: String,
    #[command(flatten)]
    parameters: Parameters,
    /// Fit only the rows that meet a condition, such as 'x<5 or x>14' or 'state=="treated"'.
    /// If it is repeated, all must hold
    #[arg(long = "where", value_name = "CONDITION", allow_hyphen_values = true)]
    filter: Vec<String>,
    /// The standard deviation of the response: a column, a number, or an expression of columns
    #[arg(long, value_name = "EXPRESSION")]
    sigma: Option<String>,
    /// Trust only the ratios of --sigma, and estimate the size of the noise from the residuals
    #[arg(long, requires = "sigma")]
    relative_sigma: bool,
    /// The level of the confidence intervals
    #[arg(long, value_name = "LEVEL", value_parser = fraction, default_value = "0.95")]
    confidence: f64,
    #[command(flatten)]
    questions: QuestionFlags,
    /// Also fit without the penalty, holding its zeros, to get standard errors
    #[arg(long, requires = "penalty")]
    refit: bool,
    /// Draw the data, the curve with its bands, and the residuals as SVG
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
  proxlm fit assay.csv --model 'rate ~ v[state]*dose/(k + dose)' --where 'dose>0' --profile
  proxlm fit counts.csv --model 'n ~ a*exp(-k*t)' --sigma 'sqrt(n)' --derive 'half=log(2)/k' --predict t=6,8
  cat pairs.txt | proxlm fit - --columns x,y --model 'y ~ a + b*x + c*x^2' --penalty l1:0.1 --json

A formula has + - * / ^ (or **), < <= > >= == != and or not, brackets, pi, row(), and the functions
exp expm1 log (natural) log1p log2 log10 sqrt cbrt abs sign floor ceil round sin cos tan asin acos
atan sinh cosh tanh asinh acosh atanh erf erfc sinc gamma lgamma besselj0 besselj1 pow atan2 min max
mod if(test,yes,no) voigt(x,sigma,gamma). Put a column's name in quotes if it has spaces or signs.

Exit status: 0 converged, 1 ran without converging, 2 bad input.";

impl Arguments {
    /// The fit that the flags ask for.
    fn fit(&self) -> Fit {
        let fit = Fit::new(&self.model).relative_sigma(self.relative_sigma);
        let fit = self.sigma.iter().fold(fit, Fit::sigma).confidence(self.confidence);
        let fit = match &self.filter[..] {
            [] => fit,
            [condition] => fit.filter(condition),
            conditions => fit.filter(format!("({})", conditions.join(") and ("))),
        };
        self.parameters.describe(self.solving.describe(fit), self.solving.may_form_jacobian())
    }
}

/// Runs the command, and returns whether every solve converged.
pub fn run(arguments: &Arguments) -> Result<bool, Failure> {
    let Arguments { data, reading, questions, .. } = arguments;
    let inputs: Vec<&Path> = questions.files().chain([&**data]).collect();
    let [plot_file, residuals_file] =
        output::prepare([&arguments.plot, &arguments.residuals], &inputs)?;
    let ((prepared, questions), notes) = output::with_warnings(|notes| {
        let prepared = arguments.fit().prepare(&reading.reader(), data, notes)?;
        let questions = questions.check(&prepared, reading, notes)?;
        Ok((prepared, questions))
    })?;
    let penalty = arguments.penalty.resolve(prepared.names(), 0, false)?.regularizer();

    let fit = watched(|observer| prepared.solve(penalty.into(), observer))?;
    let refit = (arguments.refit && !output::interrupted()).then(|| watched(|o| fit.refit(o)));
    let refit = refit.map(|refit| questions.ask(refit?)).transpose()?;
    let report = Report::new(arguments, questions.ask(fit)?, refit);

    if arguments.json {
        report.answers.lower_minimum_advice().iter().for_each(output::warn);
        output::json::print(&json::result(&report, &notes))?;
    } else {
        output::print(&report)?;
    }
    output::save(plot_file, || plot::figure(&report)?.svg())?;
    output::save(residuals_file, || report.residuals_csv())?;
    Ok(report.converged())
}

/// Shows the progress of a `solve`, and then its remarks on how the answer was reached.
fn watched(
    solve: impl FnOnce(Observer<'_>) -> Result<Fitted, FitError>,
) -> Result<Fitted, Failure> {
    let mut watch = Watch::new("fitting");
    let fit = solve(&mut |progress| watch.observe(progress))?;
    drop(watch);
    let is_remark = |w: &&Warning| !is_doubt(w) && !matches!(w, Warning::Violated { .. });
    fit.solution().warnings.iter().filter(is_remark).for_each(output::warn);
    fit.violation().iter().for_each(output::warn);
    Ok(fit)
}
