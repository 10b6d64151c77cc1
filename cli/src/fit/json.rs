//! The result of a fit as JSON.

use proxlm::uncertainty::{Endpoint, Uncertainty};
use proxlm_data::{Estimate, Prediction};
use serde_json::{Map, Value, json};

use super::doubts::{self, Doubt};
use super::questions::{Answers, ends};
use super::report::Report;
use crate::output;

/// The most parameters whose correlations are printed. Their number grows with the square.
const MOST_CORRELATED: usize = 1000;

/// The result for `--json`, with the `notes` that reading gave.
pub fn result(report: &Report<'_>, notes: &[String]) -> Value {
    let Report { arguments, answers, statistics, .. } = report;
    let mut result = estimates(answers, arguments.confidence);
    result["model"] = json!(arguments.model);
    result["observations"] = json!(statistics.observations);
    result["dropped_lines"] = json!(answers.fit.dropped_lines());
    result["excluded_rows"] = json!(statistics.excluded);
    result["degrees_of_freedom"] = json!(statistics.degrees_of_freedom);
    result["sum_of_squares"] = json!(statistics.sum_of_squares);
    result["residual_sd"] = json!(statistics.residual_sd);
    result["reduced_chi_squared"] = json!(statistics.reduced_chi_squared);
    result["r_squared"] = json!(statistics.r_squared);
    result["aic"] = json!(statistics.aic);
    result["bic"] = json!(statistics.bic);
    result["information_criteria"] = json!(report.convention());
    result["notes"] = json!(notes);
    result["doubts"] = report.doubts.iter().map(Doubt::json).collect();
    let minimum = |minimum| doubts::minimum_json(minimum, &answers.parameters);
    result["other_minima"] = answers.fit.solution().other_minima.iter().map(minimum).collect();
    if let Some(refit) = &report.refit {
        result["refit"] = estimates(refit, arguments.confidence);
    }
    result
}

/// The fields that a refit has too.
fn estimates(answers: &Answers, level: f64) -> Value {
    let n = answers.parameters.len();
    let correlations = |u: &Uncertainty| {
        let row = |i| (0..n).map(|j| u.correlation(i, j)).collect::<Vec<_>>();
        (0..n).map(row).collect::<Vec<_>>()
    };
    let mut result = output::json::result(answers.fit.solution());
    result["parameters"] = by_name(&answers.parameters);
    for (&j, profile) in &answers.profiles {
        let entry = &mut result["parameters"][&answers.parameters[j].name];
        entry["profile_interval"] = json!(ends(profile).map(Endpoint::value));
        entry["profile_ends"] = json!(ends(profile).map(kind));
    }
    result["confidence"] = json!(level);
    let uncertainty = answers.fit.uncertainty().ok().filter(|_| n <= MOST_CORRELATED);
    result["correlations"] = json!(uncertainty.map(correlations));
    if !answers.derived.is_empty() {
        result["derived"] = by_name(&answers.derived);
    }
    if !answers.predictions.is_empty() {
        result["predictions"] = answers.predictions.iter().map(prediction).collect();
    }
    if let Some(minimum) = answers.lower_minimum() {
        result["lower_minimum"] = doubts::minimum_json(minimum, &answers.parameters);
    }
    result
}

fn by_name(estimates: &[Estimate]) -> Value {
    let entry = |Estimate { name, value, standard_error, interval, flag, .. }: &Estimate| {
        let entry =
            json!({ "value": value, "stderr": standard_error, "interval": interval, "flag": flag });
        (name.clone(), entry)
    };
    estimates.iter().map(entry).collect::<Map<_, _>>().into()
}

fn prediction(point: &Prediction) -> Value {
    let labels = point.labels.iter().map(|(name, label)| (name.clone(), json!(label)));
    let numbers = point.numbers.iter().map(|(name, value)| (name.clone(), json!(value)));
    json!({
        "at": labels.chain(numbers).collect::<Map<_, _>>(),
        "value": point.value,
        "stderr": point.standard_error,
        "confidence": point.confidence,
        "prediction": point.prediction,
    })
}

fn kind(end: Endpoint) -> &'static str {
    match end {
        Endpoint::Threshold(_) => "threshold",
        Endpoint::Bound(_) => "bound",
        Endpoint::Open => "open",
        _ => "unknown",
    }
}
