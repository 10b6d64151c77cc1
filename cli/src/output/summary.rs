//! The lines that end a report: how good the fit is, and how the solve went.

use proxlm::{Solution, Status};
pub use proxlm_data::fit::r_squared;

use super::number::{fixed, seconds, significant};

/// A sum of squares, with a `remark` and with R² if there is one.
pub fn squares(sum: f64, remark: &str, r_squared: f64) -> String {
    let share = r_squared.is_finite().then(|| format!(", R² {}", fixed(r_squared, 6)));
    format!("{}{remark}{}", significant(sum, 7), share.unwrap_or_default())
}

/// Three lines: the size of the problem, the objective with its two terms, and how good the fit is.
pub fn totals(size: (&str, String), solution: &Solution, fit: (&str, String)) -> String {
    let [sum, f, h] = [solution.objective, solution.f, solution.h].map(|x| significant(x, 7));
    let objective = ("objective", format!("{sum} = fit term {f} + penalty {h}"));
    [size, objective, fit].map(|(label, text)| format!("{label:16}{text}")).join("\n")
}

/// How a solve ended and what it cost, in plain words. `lambdas` is the length of its path, if it
/// had one, and `help` is what to try if it ended badly.
pub fn verdict(solution: &Solution, lambdas: Option<usize>, help: &str) -> String {
    let Solution { status, iterations, counts, elapsed, .. } = solution;
    let steps = match (lambdas, iterations) {
        (Some(count @ 2..), _) => format!("{count} values of λ"),
        (_, 1) => "1 iteration".to_owned(),
        _ => format!("{iterations} iterations"),
    };
    let work = format!("{steps} ({counts}) in {}", seconds(*elapsed));
    let advice = match status {
        Status::Converged => return format!("Converged after {work}."),
        Status::Stopped => {
            return format!("Interrupted after {work}. This is the best point so far.");
        }
        Status::IterationLimit => "Raise --max-iterations",
        Status::ProductLimit => "Raise --max-products",
        Status::TimeLimit => "Raise --time-limit",
        Status::Infeasible => "Check that the constraints and bounds agree",
        Status::IllConditioned => {
            "The problem is too ill-conditioned to tell how far this is from a minimum. Leave out \
             --products-only, add a --penalty"
        }
        _ => "No step improves this point, yet it fails the test for a minimum. Loosen --tolerance",
    };
    format!("Did not converge: {status} after {work}.\n{advice}, or {help}.")
}
