//! Results as JSON.

use proxlm::Solution;
use serde_json::{Value, json};

use crate::Failure;

/// The object that every command prints for a solve. Add to it with `result["name"] = json!(…)`.
/// JSON has no NaN or ∞, so such a number becomes `null`.
pub fn result(solution: &Solution) -> Value {
    let mut result = json!({
        "status": solution.status,
        "objective": solution.objective,
        "f": solution.f,
        "h": solution.h,
        "x": solution.x,
        "stationarity": solution.stationarity,
        "iterations": solution.iterations,
        "seconds": solution.elapsed.as_secs_f64(),
        "counts": solution.counts,
        "warnings": solution.warnings,
    });
    if !solution.multipliers.is_empty() {
        result["violation"] = json!(solution.violation);
        result["multipliers"] = json!(solution.multipliers.concat());
    }
    result
}

/// Prints a value on one line of standard output, with every digit of its numbers.
pub fn print(value: &Value) -> Result<(), Failure> {
    super::print(value)
}
