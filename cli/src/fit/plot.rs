//! The plot of a fit: the data with the curve, and the residuals below.

use std::sync::Arc;

use proxlm_data::formula::model::Program;

use super::report::Report;
use crate::Failure;
use crate::output::plot::{Axis, Figure, Panel, Series, ends};

/// The points on a curve.
const POINTS: usize = 1000;

/// A model of one column is drawn against it. Any other is drawn against its fitted values.
pub fn figure(report: &Report) -> Result<Figure, Failure> {
    let Report { data, fitted, .. } = report;
    let response = data.text(&data.formula.response).trim_matches(['"', '`', '\'']);
    let lines: Vec<_>;
    let (x, axis, curve) = match data.predictors()[..] {
        [j] => {
            let x = &data.columns[j][..];
            let (axis, grid) = grid(x, &data.names[j]);
            let grid = Arc::new(grid);
            let columns = vec![Arc::clone(&grid); data.columns.len()];
            let model = Program::new(&data.formula.model, &data.binding, &columns)?;
            let values = model.values(&report.fit.solution.x, POINTS);
            (x, axis, grid.iter().copied().zip(values).collect())
        }
        [] => {
            lines = data.lines.iter().map(|&line| line as f64).collect();
            (&lines[..], Axis::linear("line"), ends(&lines).map(|x| (x, fitted[0])).to_vec())
        }
        _ => {
            let axis = Axis::linear(format!("fitted {response}"));
            (&fitted[..], axis, ends(fitted).map(|y| (y, y)).to_vec())
        }
    };
    // A pole between two rows must not flatten the rest of the plot.
    let [low, high] = ends(&[ends(&data.response), ends(fitted)].concat());
    let shown = 2.0 * low - high..=2.0 * high - low;
    let curve = curve.into_iter().map(|(x, y)| (x, if shown.contains(&y) { y } else { f64::NAN }));

    let rows = || 0..data.rows();
    let points = Series::dots(rows().map(|i| (x[i], data.response[i]))).colour(0).label("data");
    let curve = Series::line(curve).colour(1).label("fit");
    let residual = |i: usize| (x[i], data.weight(i) * (data.response[i] - fitted[i]));
    let residuals = Series::dots(rows().map(residual)).colour(0);
    let zero = Series::dashes(ends(x).map(|x| (x, 0.0)));
    let label = if data.weights.is_some() { "(data − fit) / σ" } else { "data − fit" };
    let panels = [
        Panel::new("", axis.clone(), Axis::linear(response), [points, curve]),
        Panel::new("residuals", axis, Axis::linear(label), [zero, residuals]),
    ];
    Ok(Figure::new(&data.formula.text, panels).grid(1, (720, 260)))
}

/// An axis for `x` and points along it. It is logarithmic where a linear one would crowd half of
/// the data into its first twentieth, as with a series of dilutions.
fn grid(x: &[f64], name: &str) -> (Axis, Vec<f64>) {
    let [low, high] = ends(x);
    let crowded = x.iter().filter(|&&x| x < high / 20.0).count();
    let shares = (0..POINTS).map(|k| k as f64 / (POINTS - 1) as f64);
    if low > 0.0 && 2 * crowded >= x.len() {
        (Axis::log(name), shares.map(|s| low.powf(1.0 - s) * high.powf(s)).collect())
    } else {
        (Axis::linear(name), shares.map(|s| (1.0 - s) * low + s * high).collect())
    }
}
