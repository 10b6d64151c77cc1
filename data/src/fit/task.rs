//! The least-squares problem of a fit: on all the rows or on some, and in all the parameters or some.

use std::collections::HashMap;
use std::sync::Arc;

use proxlm::autodiff::Autodiff;
use proxlm::regularizer::{Regularizer, Zero};
use proxlm::{Evidence, Options, Problem};

use super::data::Data;
use super::setting::Setting;
use super::{Fit, Result, Searching};
use crate::formula::frame::{Column, Frame, Source, pick};
use crate::formula::model::Program;

/// h, whatever its type.
pub type Penalty = Arc<dyn Regularizer + Send + Sync>;

/// A formula less its response, under a penalty.
pub type FitProblem = Problem<Autodiff<Program>, Penalty>;

/// All that defines a fit to some rows. Its own x may have fewer entries than the whole fit's.
#[derive(Clone)]
pub struct Task {
    pub fit: Arc<Fit>,
    /// The whole data.
    pub data: Arc<Data>,
    /// The variables, the response and the weights in these rows.
    pub frame: Frame,
    pub response: Column,
    weights: Option<Column>,
    /// Where each family gets its values.
    pub sources: Vec<Source>,
    /// What is known of each entry of x.
    pub settings: Vec<Setting>,
    pub penalty: Penalty,
    /// The right side of the formula.
    model: Program,
}

impl Task {
    /// The fit of all parameters to all the data, with no penalty.
    pub fn new(fit: &Fit, data: Data) -> Result<Self> {
        let sources = data.parameters.sources.clone();
        Ok(Self {
            fit: Arc::new(fit.clone()),
            frame: data.frame.clone(),
            response: Arc::clone(&data.response),
            weights: data.weights.clone(),
            settings: Setting::all(fit, &data.parameters)?,
            penalty: Arc::new(Zero),
            model: Program::new(&data.model, &data.frame, &sources)?,
            data: Arc::new(data),
            sources,
        })
    }

    /// The same under another penalty.
    pub fn under(self, penalty: Penalty) -> Self {
        Self { penalty, ..self }
    }

    /// The problem.
    pub fn problem(&self) -> FitProblem {
        let residual = Autodiff::new(self.frame.rows, self.model.clone().minus(&self.response));
        let problem = self.fit.loss.iter().fold(Problem::new(residual), |plain, loss| loss(plain));
        let (lower, upper): (Vec<_>, Vec<_>) =
            self.settings.iter().map(|s| (s.lower, s.upper)).unzip();
        let problem = problem.regularizer(Arc::clone(&self.penalty)).bounds(lower, upper);
        self.weights
            .iter()
            .fold(problem, |problem, w| problem.weights(&w[..]))
            .options(self.options())
    }

    /// The options of its solves.
    pub fn options(&self) -> Options {
        let options = self.fit.options.clone();
        if self.fit.searching == Searching::Never {
            options.search_in_doubt(false)
        } else {
            options
        }
    }

    /// The starts, with the value nearest to 1 where none is given.
    pub fn start(&self) -> Vec<f64> {
        self.settings.iter().map(|setting| setting.start_or(1.0)).collect()
    }

    /// The model in each row.
    pub fn values(&self, x: &[f64]) -> Vec<f64> {
        self.model.values(x, self.frame.rows)
    }

    /// The weight of a row.
    pub fn weight(&self, row: usize) -> f64 {
        self.weights.as_ref().map_or(1.0, |weights| weights[row])
    }

    /// The values of each predictor that is a number.
    pub fn predictors(&self) -> impl Iterator<Item = &[f64]> {
        self.data.predictors().into_iter().map(|k| &self.frame.columns[k][..])
    }

    /// What the data say about any fit to them.
    pub fn evidence(&self) -> Evidence<'_> {
        self.predictors().fold(Evidence::new().observed(&self.response), Evidence::abscissae)
    }

    /// The variables that group its parameters, without repeats.
    pub fn groupings(&self) -> Vec<usize> {
        let families = self.data.parameters.families.iter().zip(&self.sources);
        let grouped = families.filter(|(_, source)| matches!(source, Source::ByRow(_)));
        let mut variables: Vec<_> = grouped.filter_map(|(family, _)| family.by).collect();
        variables.sort_unstable();
        variables.dedup();
        variables
    }

    /// The same fit to a sample of its `rows`.
    pub fn sampled(&self, rows: &[usize]) -> Result<Self> {
        let sources = self.sources.iter().map(|source| source.pick(rows)).collect();
        let mut sample = self.on(rows, sources, self.settings.clone())?;
        if !self.penalty.is_zero() {
            // Against a penalty, the sample must weigh as much as the whole table.
            let factor = (self.frame.rows as f64 / rows.len() as f64).sqrt();
            sample.weights =
                Some(Arc::new(rows.iter().map(|&i| factor * self.weight(i)).collect()));
            sample.penalty = Arc::clone(&self.penalty);
        }
        Ok(sample)
    }

    /// The fit to some `rows` of one value for each family, whatever the group.
    pub fn pooled(&self, rows: &[usize]) -> Result<Self> {
        let tied = |source: &Source| {
            let entries = rows.iter().filter_map(|&i| source.entry(i));
            Setting::tied(&entries.map(|j| self.settings[j]).collect::<Vec<_>>())
        };
        let sources = (0..self.sources.len()).map(Source::Shared).collect();
        self.on(rows, sources, self.sources.iter().map(tied).collect())
    }

    /// The fit to some `rows` of the families that are free, with the others held as in `x`.
    /// Returns it with the entry of `x` that each of its own entries stands for.
    pub fn part(
        &self,
        rows: &[usize],
        is_free: impl Fn(usize) -> bool,
        x: &[f64],
    ) -> Result<(Self, Vec<usize>)> {
        let (mut entries, mut places) = (Vec::new(), HashMap::new());
        let narrow = |(family, source): (usize, &Source)| {
            let own = rows.iter().filter_map(|&i| source.entry(i));
            if !is_free(family) {
                return Source::Held(Arc::new(own.map(|j| x[j]).collect()));
            }
            let first = entries.len();
            let place = |j: usize| {
                *places.entry(j).or_insert_with(|| {
                    entries.push(j);
                    (entries.len() - 1) as u32
                })
            };
            let by_row = Source::ByRow(Arc::new(own.map(place).collect()));
            if entries.len() == first + 1 { Source::Shared(first) } else { by_row }
        };
        let sources = self.sources.iter().enumerate().map(narrow).collect();
        let settings = entries.iter().map(|&j| self.settings[j]).collect();
        Ok((self.on(rows, sources, settings)?, entries))
    }

    /// A fit to some `rows`, with no penalty.
    fn on(&self, rows: &[usize], sources: Vec<Source>, settings: Vec<Setting>) -> Result<Self> {
        let frame = self.frame.pick(rows);
        Ok(Self {
            fit: Arc::clone(&self.fit),
            data: Arc::clone(&self.data),
            response: pick(&self.response, rows),
            weights: self.weights.as_ref().map(|weights| pick(weights, rows)),
            penalty: Arc::new(Zero),
            model: Program::new(&self.data.model, &frame, &sources)?,
            frame,
            sources,
            settings,
        })
    }
}
