//! The reasons to doubt a fit, and its other minima, in the user's terms.

use proxlm::{Minimum, Solution, Warning};
use proxlm_data::Estimate;
use proxlm_data::input::error::list;
use serde_json::{Map, Value, json};

use super::questions::Answers;
use crate::output::{Table, significant};

/// The other minima that the text shows.
const SHOWN_MINIMA: usize = 3;

fn kind(warning: &Warning) -> Option<&'static str> {
    match warning {
        Warning::WorseThanMean => Some("worse_than_mean"),
        Warning::StructuredResiduals => Some("structured_residuals"),
        Warning::PoorlyDetermined { .. } => Some("poorly_determined"),
        Warning::RivalMinimum { .. } => Some("rival_minimum"),
        _ => None,
    }
}

/// One reason for doubt.
pub struct Doubt {
    kind: &'static str,
    /// What is wrong, and what to try.
    pub message: String,
}

impl Doubt {
    /// One doubt of each kind among the warnings of a fit.
    pub fn all(Answers { fit, parameters, .. }: &Answers) -> Vec<Self> {
        let solution = fit.solution();
        let elsewhere = match fit.was_searched() {
            true => "give a --start nearer the answer, or a --bound on a parameter that strays",
            false => "try --search, or a --start nearer the answer",
        };
        let undetermined = solution.warnings.iter().filter_map(|warning| match warning {
            Warning::PoorlyDetermined { index, .. } => Some(&parameters[*index].name),
            _ => None,
        });
        let undetermined = list(undetermined);
        let message = |warning: &Warning| match warning {
            Warning::WorseThanMean => {
                format!(
                    "The mean fits the data better than this. If the model is right, {elsewhere}."
                )
            }
            Warning::StructuredResiduals => format!(
                "The residuals follow a pattern, so the standard errors are too small. See it with \
                 --plot. The model may lack a term; if it is right, {elsewhere}."
            ),
            Warning::PoorlyDetermined { .. } => format!(
                "The data do not determine {undetermined} here. Drop a term, fix a parameter, or \
                 measure the predictor from its middle; or else {elsewhere}."
            ),
            _ => "Another minimum fits about as well. Choose between them with --bound, or with a \
                  --start for every parameter."
                .to_owned(),
        };
        let doubt = |warning| Some(Self { kind: kind(warning)?, message: message(warning) });
        let mut doubts: Vec<_> = solution.warnings.iter().filter_map(doubt).collect();
        doubts.dedup_by_key(|doubt| doubt.kind);
        doubts
    }

    /// The doubt for `--json`.
    pub fn json(&self) -> Value {
        json!({ "kind": self.kind, "message": self.message })
    }
}

/// Another minimum for `--json`.
pub fn minimum_json(minimum: &Minimum, parameters: &[Estimate]) -> Value {
    let value = |(own, x): (&Estimate, &f64)| (own.name.clone(), json!({ "value": x }));
    let parameters: Map<_, _> = parameters.iter().zip(&minimum.x).map(value).collect();
    json!({ "objective": minimum.objective, "x": minimum.x, "parameters": parameters })
}

/// The solution beside the lowest other minima, one to a column.
pub fn minima_table(solution: &Solution, parameters: &[Estimate]) -> Table {
    let others = &solution.other_minima[..solution.other_minima.len().min(SHOWN_MINIMA)];
    let titles = (2..).take(others.len()).map(|place| format!("minimum {place}"));
    let mut table = Table::new([String::new(), "this fit".to_owned()].into_iter().chain(titles));
    let mut row = |label: &str, own: f64, others: Vec<f64>| {
        let cells = [own].into_iter().chain(others).map(|value| significant(value, 7));
        table.row([label.to_owned()].into_iter().chain(cells));
    };
    row("objective", solution.objective, others.iter().map(|other| other.objective).collect());
    for (j, Estimate { name, .. }) in parameters.iter().enumerate() {
        row(name, solution.x[j], others.iter().map(|other| other.x[j]).collect());
    }
    table
}
