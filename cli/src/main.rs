//! The `proxlm` command.

mod fit;
mod flags;
mod output;
mod paper;
mod regress;

use std::io::Write;
use std::process::ExitCode;

use clap::Parser;

/// Why a command could not run. Its message is all that the user sees.
type Failure = Box<dyn std::error::Error>;

/// Least squares with nonsmooth regularizers: minimise ½‖F(x)‖² + h(x).
#[derive(Debug, Parser)]
#[command(name = "proxlm", version, after_help = AFTER_HELP)]
enum Command {
    /// Fit a formula to a table of data
    Fit(fit::Arguments),
    /// Solve a linear regression, with a penalty for sparsity
    Regress(regress::Arguments),
    /// Run the experiments of Aravkin, Baraldi and Orban's paper
    Paper(paper::Arguments),
}

const AFTER_HELP: &str = "\
Examples:
  proxlm fit decay.csv --model 'y ~ a*exp(-b*t)'
  proxlm regress data.libsvm --penalty l1:0.1
  proxlm paper --plots figures

Exit status: 0 converged, 1 ran without converging, 2 bad input.";

fn main() -> ExitCode {
    let outcome = match Command::parse() {
        Command::Fit(arguments) => fit::run(&arguments),
        Command::Regress(arguments) => regress::run(&arguments),
        Command::Paper(arguments) => paper::run(&arguments),
    };
    match outcome {
        Ok(true) => ExitCode::SUCCESS,
        Ok(false) => ExitCode::from(1),
        Err(failure) => {
            // If standard error is closed too, the exit status still tells.
            let _ = writeln!(std::io::stderr(), "error: {failure}");
            ExitCode::from(2)
        }
    }
}
