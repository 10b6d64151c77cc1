//! The fitted curve at new points, with its bands.

use std::sync::Arc;

use proxlm::autodiff::Autodiff;

use super::data::{Data, weight};
use super::{Fitted, Points, Result};
use crate::formula::bind::{Symbol, variables_in};
use crate::formula::frame::{Frame, Source};
use crate::formula::model::Program;
use crate::formula::syntax::Term;
use crate::input::error::quote;

/// The fitted curve at one point.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Prediction {
    /// The point: each of the model's columns of labels, with its label.
    pub labels: Vec<(String, String)>,
    /// And each of its columns of numbers, with its value.
    pub numbers: Vec<(String, f64)>,
    /// The right side of the formula there.
    pub value: f64,
    /// The standard error of that.
    pub standard_error: Option<f64>,
    /// The interval that holds the true curve.
    pub confidence: Option<(f64, f64)>,
    /// The interval that holds a new observation. There is none if its σ is unknown.
    pub prediction: Option<(f64, f64)>,
}

impl Fitted {
    /// The curve at new points, with its confidence and prediction intervals.
    ///
    /// If the fit has a σ, that of a new observation comes from the same expression. A column that
    /// it needs may be among the `points`. If not, the curve stands in for the response, as in
    /// `sqrt(counts)`, and a column that is constant keeps its value.
    ///
    /// # Errors
    /// If the points lack a column of the model, or have a value or a group that cannot be used.
    pub fn predict(&self, points: &Points) -> Result<Vec<Prediction>> {
        let data = self.data();
        let (frame, sources) = locate(points, data)?;
        let mut predictions = self.evaluate(frame.clone(), &sources)?;
        for k in data.inputs() {
            for (i, prediction) in predictions.iter_mut().enumerate() {
                let name = data.names[k].clone();
                match frame.is_label(k) {
                    true => prediction.labels.push((name, frame.cell(k, i))),
                    false => prediction.numbers.push((name, frame.columns[k][i])),
                }
            }
        }
        Ok(predictions)
    }

    /// The curve in each row of a `frame`, in which variables that only σ needs may be NaN.
    pub(super) fn evaluate(&self, frame: Frame, sources: &[Source]) -> Result<Vec<Prediction>> {
        let (model, rows) = (Program::new(&self.data().model, &frame, sources)?, frame.rows);
        let values = model.values(&self.solution().x, rows);
        let bare = |&value: &f64| {
            let (labels, numbers, standard_error, confidence, prediction) = Default::default();
            Prediction { labels, numbers, value, standard_error, confidence, prediction }
        };
        let mut predictions: Vec<_> = values.iter().map(bare).collect();
        let Ok(uncertainty) = self.uncertainty() else { return Ok(predictions) };
        let curve = uncertainty.derived(Autodiff::new(rows, &model))?;
        let confidence = curve.confidence_intervals(self.level())?;
        let new =
            curve.prediction_intervals(self.level(), &weights(self.data(), frame, values)?)?;
        for (i, point) in predictions.iter_mut().enumerate() {
            point.standard_error = curve.standard_error(i);
            (point.confidence, point.prediction) = (confidence[i], new[i]);
        }
        Ok(predictions)
    }
}

/// The variables at the `points`, and where the parameters get their values there.
pub(super) fn locate(points: &Points, data: &Data) -> Result<(Frame, Vec<Source>)> {
    let (frame, parameters) = (points.frame(data)?, &data.parameters);
    let mut sources = parameters.sources.clone();
    for (family, source) in parameters.families.iter().zip(&mut sources) {
        let Some(k) = family.by else { continue };
        let entry = |i: usize| {
            let label = frame.cell(k, i);
            let entries = parameters.get(&format!("{}[{label}]", family.name));
            let absent = || format!("--predict: no row of the group {} was fitted", quote(&label));
            entries.map(|entries| entries.start as u32).ok_or_else(absent)
        };
        *source = Source::ByRow(Arc::new((0..frame.rows).map(entry).collect::<Result<_, _>>()?));
    }
    Ok((frame, sources))
}

/// The weight of a new observation in each row of `frame`, where the `curve` has these values. It is
/// zero where σ is unknown.
fn weights(data: &Data, mut frame: Frame, curve: Vec<f64>) -> Result<Vec<f64>> {
    let Some(sigma) = &data.sigma else { return Ok(vec![1.0; frame.rows]) };
    let curve = Arc::new(curve);
    for k in variables_in(sigma, &[]) {
        let known = &data.frame.columns[k];
        if !frame.columns[k][0].is_nan() {
            continue;
        } else if data.left == [Term::Name(Symbol::Variable(k))] {
            frame.columns[k] = Arc::clone(&curve);
        } else if known.iter().all(|&value| value == known[0]) {
            frame.columns[k] = Arc::new(vec![known[0]; frame.rows]);
        }
    }
    Ok(Program::column(sigma, &frame)?.iter().map(|&sigma| weight(sigma).unwrap_or(0.0)).collect())
}
