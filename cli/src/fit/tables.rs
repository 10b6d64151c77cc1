//! The tables of a fit's report: parameters, derived quantities and predictions.

use std::fmt;

use proxlm::uncertainty::Endpoint;
use proxlm_data::{Estimate, Prediction};

use super::questions::{Answers, ends};
use crate::output::{Table, significant};

/// Writes the tables, with intervals at a `level`, and what to know about them.
pub fn write(f: &mut fmt::Formatter<'_>, answers: &Answers, level: f64) -> fmt::Result {
    let (percent, uncertainty) = (percent(level), answers.fit.uncertainty());
    let (interval, profile) = (format!("{percent} interval"), format!("{percent} by profile"));
    let columns = if uncertainty.is_ok() { 4 } else { 2 };
    let header = |first| [first, "value", "std. error", &interval].into_iter().take(columns);

    let has_profiles = uncertainty.is_ok() && !answers.profiles.is_empty();
    let mut table = Table::new(header("parameter").chain(has_profiles.then_some(&*profile)));
    for (j, estimate) in answers.parameters.iter().enumerate() {
        let digits = digits(estimate.value, estimate.standard_error);
        let profile = answers.profiles.get(&j).filter(|_| has_profiles).map(|profile| {
            let [low, high] = ends(profile);
            format!("{} to {}", end(low, "-∞", digits), end(high, "∞", digits))
        });
        table.row(cells(estimate).into_iter().chain(profile));
    }
    writeln!(f, "{table}")?;
    if let Err(reason) = uncertainty {
        writeln!(f, "There are no standard errors: {reason}.")?;
    }
    answers.lower_minimum_advice().iter().try_for_each(|advice| writeln!(f, "{advice}"))?;

    if !answers.derived.is_empty() {
        let mut table = Table::new(header("derived"));
        answers.derived.iter().for_each(|estimate| table.row(cells(estimate)));
        writeln!(f, "\n{table}")?;
    }
    if !answers.predictions.is_empty() {
        writeln!(f, "\n{}", predictions(answers, &percent, columns))?;
        let lacks_sigma = |p: &Prediction| p.confidence.is_some() && p.prediction.is_none();
        if answers.predictions.iter().any(lacks_sigma) {
            writeln!(f, "A new point needs a positive σ: give --predict the columns of --sigma.")?;
        }
    }
    Ok(())
}

/// A level as a percentage.
pub fn percent(level: f64) -> String {
    format!("{}%", (1e8 * level).round() / 1e6)
}

fn cells(estimate: &Estimate) -> Vec<String> {
    let &Estimate { value, standard_error, interval, flag, .. } = estimate;
    let digits = digits(value, standard_error);
    let mut cells = vec![estimate.name.clone(), significant(value, digits.max(7))];
    if let Some(error) = standard_error {
        cells.extend([significant(error, 4), range(interval, digits)]);
    } else if let Some(flag) = flag {
        cells.extend(["-".to_owned(), flag.to_string()]);
    }
    cells
}

/// The table of predictions. It has intervals if the other tables have more than two `columns`.
fn predictions(answers: &Answers, percent: &str, columns: usize) -> Table {
    let place = |point: &Prediction| {
        let numbers = point.numbers.iter().map(|(name, x)| (name.clone(), format!("{x}")));
        let is_new = |name: &String| point.labels.iter().all(|(other, _)| other != name);
        point
            .labels
            .iter()
            .cloned()
            .chain(numbers.filter(|(name, _)| is_new(name)))
            .collect::<Vec<_>>()
    };
    let names = place(&answers.predictions[0]).into_iter().map(|(name, _)| name);
    let titles = [
        answers.fit.response_text().to_owned(),
        "std. error".to_owned(),
        format!("{percent} for the curve"),
        format!("{percent} for a new point"),
    ];
    let shown = if columns > 2 { titles.len() } else { 1 };
    let mut table = Table::new(names.chain(titles.into_iter().take(shown)));
    for point in &answers.predictions {
        let digits = digits(point.value, point.standard_error);
        let cells = [
            significant(point.value, digits.max(7)),
            point.standard_error.map_or("-".to_owned(), |error| significant(error, 4)),
            range(point.confidence, digits),
            range(point.prediction, digits),
        ];
        table.row(
            place(point).into_iter().map(|(_, cell)| cell).chain(cells.into_iter().take(shown)),
        );
    }
    table
}

/// Enough digits to show where the error begins, and two more.
fn digits(value: f64, error: Option<f64>) -> usize {
    let digits = error.map_or(0.0, |error| (value / error).abs().log10() + 3.0);
    if digits.is_nan() { 4 } else { digits.clamp(4.0, 15.0) as usize }
}

fn range(interval: Option<(f64, f64)>, digits: usize) -> String {
    let text =
        |(low, high)| format!("{} to {}", significant(low, digits), significant(high, digits));
    interval.map_or("-".to_owned(), text)
}

/// One end of a profile interval, which is written as `open` if there is no limit on that side.
fn end(end: Endpoint, open: &str, digits: usize) -> String {
    match end {
        Endpoint::Threshold(value) => significant(value, digits),
        Endpoint::Bound(value) => format!("{} (bound)", significant(value, digits)),
        Endpoint::Open => open.to_owned(),
        _ => "unknown".to_owned(),
    }
}
