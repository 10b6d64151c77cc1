//! Rows that are far larger than the rest. They say nothing of the scale on which x matters.

use proxlm_operators::Result;
use proxlm_operators::linear::LinearOperator;
use proxlm_operators::vector::{dot, largest_term};

use super::functions::{Composite, Values};
use super::scales::row_sizes;

/// A row is an outlier if it is this many times the typical size of the rows and of their terms.
const OUTLIER: f64 = 30.0;

/// The local solver may leave an error of this share of its largest variable.
const LOCAL_ERROR: f64 = 1e-12;

/// That error matters if it is this many tolerances of the ordinary rows.
const NOTICEABLE: f64 = 100.0;

/// `rows`, whose terms have these `sizes`, with each outlier cut down to the typical size.
pub(super) fn without_outliers(rows: &[f64], sizes: &[f64]) -> Vec<f64> {
    let typical = median_size(rows).max(median_size(sizes));
    let is_outlier = |row: f64| typical > 0.0 && row.abs() > OUTLIER * typical;
    rows.iter().map(|&row| if is_outlier(row) { typical.copysign(row) } else { row }).collect()
}

fn median_size(values: &[f64]) -> f64 {
    let mut sizes = Vec::from_iter(values.iter().map(|value| value.abs()));
    if sizes.is_empty() {
        return 0.0;
    }
    *sizes.select_nth_unstable_by(values.len() / 2, f64::total_cmp).1
}

/// The size of the objective [without outliers](without_outliers): those of c if its Jacobian
/// `terms` is given, and those of F if `fit` is.
pub(super) fn typical_objective(
    composite: &Composite<'_>,
    values: &Values,
    fit: Option<&dyn LinearOperator>,
    terms: Option<&dyn LinearOperator>,
) -> Result<f64> {
    let mut total = values.f;
    if let Some(fit) = fit {
        let rows = without_outliers(values.fit(), &row_sizes(fit, &values.x)?);
        total = 0.5 * dot(&rows, &rows);
    }
    total += composite.fit.regularizer.value(&values.x).abs();
    if let Some(terms) = terms {
        let sizes = row_sizes(terms, &values.x)?;
        let penalties = composite.penalties().map(|(g, rows)| {
            g.value(&without_outliers(&values.c()[rows.clone()], &sizes[rows])).abs()
        });
        total += penalties.filter(|value| value.is_finite()).sum::<f64>();
    }
    Ok(total)
}

/// Whether a penalised row is so large that the local solver, with a variable for it, would lose
/// sight of x.
pub(super) fn hide_parameters(composite: &Composite<'_>, values: &Values) -> Result<bool> {
    if composite.penalties().next().is_none() {
        return Ok(false);
    }
    let jacobian = composite.term_jacobian(&values.x)?.expect("a penalty has rows");
    let (sizes, tolerance) =
        (row_sizes(&jacobian, &values.x)?, composite.options.unit_free_tolerance());
    let largest = |values: &[f64]| largest_term([values], |[value]| value.abs());
    Ok(composite.penalties().any(|(_, rows)| {
        let c = &values.c()[rows.clone()];
        let ordinary = median_size(c).max(largest(&sizes[rows]));
        ordinary > 0.0
            && LOCAL_ERROR * largest(c) > NOTICEABLE * tolerance.max(LOCAL_ERROR) * ordinary
    }))
}
