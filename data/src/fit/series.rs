//! A fit as curves along one predictor, for a plot.

use std::sync::Arc;

use super::{Fitted, Prediction, Result};

/// A second predictor with at most this many values gives a curve for each.
const FEW_VALUES: usize = 8;

/// The rows of a fit, sorted into curves.
pub struct Curves<'a> {
    /// The name and the values of the predictor that the curves run along. There is none if the
    /// model has no predictor, or too many that vary.
    pub along: Option<(&'a str, &'a [f64])>,
    /// The sets of rows that agree in all else that the model depends on; failing that, in its labels.
    pub series: Vec<Series>,
    variable: usize,
}

/// The rows that lie on one curve.
pub struct Series {
    /// What sets them apart, or nothing if they are all the rows.
    pub label: String,
    /// The rows.
    pub rows: Vec<usize>,
}

#[doc(hidden)]
impl Fitted {
    /// Sorts the rows into the fewest curves.
    pub fn curves(&self) -> Curves<'_> {
        let data = self.data();
        let (inputs, frame) = (data.inputs(), &data.frame);
        let labels: Vec<_> = inputs.iter().copied().filter(|&k| frame.is_label(k)).collect();
        let by_label = frame.groups(&labels);
        let along = |k: usize| {
            let others: Vec<_> = inputs.iter().copied().filter(|&other| other != k).collect();
            let groups = if others == labels { by_label.clone() } else { frame.groups(&others) };
            let is_few = groups.len() <= FEW_VALUES && 2 * groups.len() <= frame.rows;
            (is_few || groups.len() == by_label.len()).then_some((Some(k), others, groups))
        };
        let fewest = data.predictors().into_iter().filter_map(along).min_by_key(|way| way.2.len());
        let (variable, others, groups) = fewest.unwrap_or((None, labels.clone(), by_label.clone()));

        let shown = if groups.len() == by_label.len() { labels } else { others };
        let series = |rows: Vec<usize>| {
            let part = |&k: &usize| format!("{} = {}", data.names[k], frame.cell(k, rows[0]));
            Series { label: shown.iter().map(part).collect::<Vec<_>>().join(", "), rows }
        };
        Curves {
            along: variable.map(|k| (data.names[k].as_str(), &frame.columns[k][..])),
            series: groups.into_iter().map(series).collect(),
            variable: variable.unwrap_or(0),
        }
    }

    /// One of the `curves`, at the values of its predictor in `grid`.
    pub fn trace(
        &self,
        curves: &Curves<'_>,
        series: &Series,
        grid: &[f64],
    ) -> Result<Vec<Prediction>> {
        let (data, rows) = (self.data(), vec![series.rows[0]; grid.len()]);
        let (inputs, mut frame) = (data.inputs(), data.frame.pick(&rows));
        for k in (0..frame.columns.len()).filter(|k| !inputs.contains(k)) {
            frame.columns[k] = Arc::new(vec![f64::NAN; grid.len()]);
        }
        frame.columns[curves.variable] = Arc::new(grid.to_vec());
        let sources = data.parameters.sources.iter().map(|source| source.pick(&rows));
        self.evaluate(frame, &sources.collect::<Vec<_>>())
    }
}
