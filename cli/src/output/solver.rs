//! Solvers by name.

use clap::builder::{PossibleValue, PossibleValuesParser, TypedValueParser};
pub use proxlm_problems::paper::Solver;

/// Parses a solver's name, as in `#[arg(long, value_parser = solver_name())] solver: Solver`.
pub fn solver_name() -> impl TypedValueParser<Value = Solver> {
    let names = Solver::ALL.map(|solver| PossibleValue::new(solver.name()).help(about(solver)));
    PossibleValuesParser::new(names).try_map(|name| {
        Solver::ALL.into_iter().find(|solver| solver.name() == name).ok_or("not a solver")
    })
}

fn about(solver: Solver) -> &'static str {
    match solver {
        Solver::R2 => "the paper's proximal-gradient method",
        Solver::Tr => "the paper's quasi-Newton trust-region method",
        Solver::LmR2 => "the paper's LM, with its R2 subsolver",
        Solver::LmtrR2 => "the paper's LMTR, with its R2 subsolver",
        Solver::Lm => "Levenberg-Marquardt, with the default subsolver",
        Solver::Lmtr => "the same in a trust region",
    }
}
