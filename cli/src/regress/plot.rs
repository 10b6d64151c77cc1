//! The plot of a regression: its coefficients, along the path if there is one.

use super::path::Route;
use super::report::Report;
use crate::output::plot::{Axis, Figure, Panel, Series, ends};
use crate::output::significant;

/// How many of the largest coefficients get a colour and a name, and how many are drawn at all.
const NAMED: usize = 8;
const DRAWN: usize = 300;

/// The figure for `--plot`.
pub fn figure(report: &Report) -> Figure {
    let panels = match &report.route {
        Some(route) if route.path().lambdas.len() > 1 => along_path(report, route),
        _ => at_solution(report),
    };
    Figure::new(format!("Regression of {}", report.target), panels)
}

fn along_path(report: &Report, route: &Route) -> Vec<Panel> {
    let path = route.path();
    let lambdas = || path.lambdas.iter().copied();
    let axis = Axis::log("λ");
    let chosen = |values: &[f64]| {
        let label = format!("λ = {}", significant(route.lambda(), 4));
        Series::dashes(ends(values).map(|y| (route.lambda(), y))).label(label)
    };
    let history = |j: usize| path.solutions.iter().map(move |solution| solution.x[j]);
    let peaks = (0..report.names.len()).map(|j| (history(j).map(f64::abs).fold(0.0, f64::max), j));
    let mut peaks: Vec<_> = peaks.filter(|&(peak, _)| peak > 0.0).collect();
    peaks.sort_by(|a, b| b.0.total_cmp(&a.0));
    let title = match peaks.len() {
        count if count > DRAWN => format!("the {DRAWN} largest of {count} coefficients"),
        _ => String::new(),
    };
    peaks.truncate(DRAWN);

    // Grey lines come first, so that the named ones lie on top.
    let line = |j| Series::line(lambdas().zip(history(j)));
    let mut series: Vec<_> = peaks.iter().skip(NAMED).map(|&(_, j)| line(j)).collect();
    let named = peaks.iter().take(NAMED).enumerate();
    series.extend(named.map(|(rank, &(_, j))| line(j).colour(rank).label(&report.names[j])));
    let Some(validation) = route.validation() else {
        return vec![Panel::new(title, axis, Axis::linear("coefficient"), series)];
    };
    series.push(chosen(&peaks.iter().flat_map(|&(_, j)| history(j)).collect::<Vec<_>>()));
    let coefficients = Panel::new(title, axis.clone(), Axis::linear("coefficient"), series);

    let errors = validation.errors.iter().zip(&validation.standard_errors);
    let bars: Vec<_> = errors.map(|(error, spread)| [error - spread, error + spread]).collect();
    let bar = |(lambda, bar): (f64, &[f64; 2])| Series::line(bar.map(|y| (lambda, y)));
    let mut series: Vec<_> = lambdas().zip(&bars).map(bar).collect();
    series.push(chosen(bars.as_flattened()));
    series.push(Series::dots(lambdas().zip(validation.errors.iter().copied())).colour(0));
    let title = format!("{}-fold cross-validation, ± one standard error", validation.folds);
    vec![coefficients, Panel::new(title, axis, Axis::linear("mean error on left-out rows"), series)]
}

fn at_solution(report: &Report) -> Vec<Panel> {
    let Report { solution, observed, fitted, target, names, .. } = report;
    let nonzeros = report.support(solution).into_iter().map(|j| ((j + 1) as f64, solution.x[j]));
    let zero = Series::dashes([(1.0, 0.0), (names.len() as f64, 0.0)]);
    let coefficients = [zero, Series::dots(nonzeros).colour(0)];
    let points = Series::dots(fitted.iter().copied().zip(observed.iter().copied())).colour(0);
    let fit = [points, Series::dashes(ends(fitted).map(|y| (y, y)))];
    vec![
        Panel::new("", Axis::linear("column of A"), Axis::linear("coefficient"), coefficients),
        Panel::new("", Axis::linear("fitted value"), Axis::linear(target), fit),
    ]
}
