//! What `fit` and `regress` do alike around a solve: warnings, output files and the verdict.

use std::path::{Path, PathBuf};

use proxlm::{Solution, Status};

use crate::Failure;
use crate::output::{self, OutputFile};

/// Runs `read` and prints its warnings, also if it fails, since they often explain why.
pub fn with_warnings<T>(
    read: impl FnOnce(&mut Vec<String>) -> Result<T, Failure>,
) -> Result<(T, Vec<String>), Failure> {
    let mut warnings = Vec::new();
    let result = read(&mut warnings);
    warnings.iter().for_each(output::warn);
    Ok((result?, warnings))
}

/// Parses the path of a plot, which must not promise another format.
pub fn svg_path(text: &str) -> Result<PathBuf, &'static str> {
    let path = PathBuf::from(text);
    let extension = path.extension().unwrap_or_default().to_ascii_lowercase();
    if ["png", "pdf", "jpg", "jpeg", "eps", "gif"].iter().any(|other| extension == *other) {
        return Err("plots are written as SVG, so end the name with .svg");
    }
    Ok(path)
}

/// Checks a command's two output paths, before any work is done.
pub fn output_files(
    paths: [&Option<PathBuf>; 2],
    inputs: &[&Path],
) -> Result<[Option<OutputFile>; 2], Failure> {
    if let [Some(first), Some(second)] = paths
        && std::path::absolute(first)? == std::path::absolute(second)?
    {
        return Err(format!("two outputs cannot both be {}", first.display()).into());
    }
    let [first, second] = paths.map(|path| path.as_ref().map(|path| OutputFile::new(path, inputs)));
    Ok([first.transpose()?, second.transpose()?])
}

/// Writes an output, if the user asked for it.
pub fn write<T: AsRef<[u8]>>(
    file: Option<OutputFile>,
    contents: impl FnOnce() -> Result<T, Failure>,
) -> Result<(), Failure> {
    file.map_or(Ok(()), |file| file.write(contents()?))
}

/// The share of the weighted variation of `observed` about its mean that a fit explains.
pub fn r_squared(observed: &[f64], weight: impl Fn(usize) -> f64, sum_of_squares: f64) -> f64 {
    let sum = |term: &dyn Fn(f64) -> f64| -> f64 {
        observed.iter().enumerate().map(|(i, &y)| weight(i).powi(2) * term(y)).sum()
    };
    let mean = sum(&|y| y) / sum(&|_| 1.0);
    let varies = observed.iter().any(|&y| y != observed[0]);
    if varies { 1.0 - sum_of_squares / sum(&|y| (y - mean).powi(2)) } else { f64::NAN }
}

/// A sum of squares, with a `remark` and with R² if there is one.
pub fn squares(sum: f64, remark: &str, r_squared: f64) -> String {
    let share = r_squared.is_finite().then(|| format!(", R² {}", output::fixed(r_squared, 6)));
    format!("{}{remark}{}", output::significant(sum, 7), share.unwrap_or_default())
}

/// Three lines: the size of the problem, the objective with its two terms, and how good the fit is.
pub fn summary(size: (&str, String), solution: &Solution, fit: (&str, String)) -> String {
    let [sum, f, h] =
        [solution.objective, solution.f, solution.h].map(|x| output::significant(x, 7));
    let objective = ("objective", format!("{sum} = fit term {f} + penalty {h}"));
    [size, objective, fit].map(|(label, text)| format!("{label:16}{text}")).join("\n")
}

/// How a solve ended and what it cost, in plain words. `help` is what to try if it ended badly.
pub fn verdict(solution: &Solution, help: &str) -> String {
    let Solution { status, iterations, counts, elapsed, .. } = solution;
    let plural = if *iterations == 1 { "" } else { "s" };
    let work =
        format!("{iterations} iteration{plural} ({counts}) in {}", output::seconds(*elapsed));
    let advice = match status {
        Status::Converged => return format!("Converged after {work}."),
        Status::Stopped => {
            return format!("Interrupted after {work}. This is the best point so far.");
        }
        Status::IterationLimit => "Raise --max-iterations",
        Status::ProductLimit => "Raise --max-products",
        Status::TimeLimit => "Raise --time-limit",
        _ => "No step improves this point, yet it fails the test for a minimum. Loosen --tolerance",
    };
    format!("Did not converge: {status} after {work}.\n{advice}, or {help}.")
}

/// The least and the greatest value.
pub fn ends(values: &[f64]) -> [f64; 2] {
    [f64::min, f64::max].map(|pick| values.iter().copied().fold(f64::NAN, pick))
}
