//! The least-squares problem of a fit, on all the rows or on some.

use std::sync::Arc;

use proxlm::Problem;
use proxlm::autodiff::Autodiff;
use proxlm::regularizer::Regularizer;
use proxlm_data::formula::model::{Column, Program};

use super::data::Data;
use super::parameters::Setting;
use crate::Failure;
use crate::flags::solving::Solving;

/// A formula less its response, under a penalty.
pub type FitProblem<'a> = Problem<Autodiff<Program>, &'a dyn Regularizer>;

/// All that defines a fit.
#[derive(Clone, Copy)]
pub struct Task<'a> {
    /// The formula and its data.
    pub data: &'a Data,
    /// The starts and bounds.
    pub setting: &'a Setting,
    /// h.
    pub penalty: &'a dyn Regularizer,
    /// The loss, the method and the limits.
    pub solving: &'a Solving,
}

impl<'a> Task<'a> {
    /// The problem on all the rows.
    pub fn problem(&self) -> FitProblem<'a> {
        let Data { model, response, weights, .. } = self.data;
        self.assemble(model.clone(), response, weights.as_deref())
    }

    /// The problem on some `rows`, and the values of the predictors there.
    pub fn sampled(&self, rows: &[usize]) -> Result<(FitProblem<'a>, Vec<Column>), Failure> {
        let data = self.data;
        let pick = |column: &Column| Arc::new(rows.iter().map(|&i| column[i]).collect::<Vec<_>>());
        let columns: Vec<_> = data.columns.iter().map(pick).collect();
        let model = Program::new(&data.formula.model, &data.binding, &columns)?;
        // Against a penalty, the sample must weigh as much as the whole table.
        let stands_for = data.rows() as f64 / rows.len() as f64;
        let factor = if self.penalty.is_zero() { 1.0 } else { stands_for.sqrt() };
        let weights: Vec<_> = rows.iter().map(|&i| factor * data.weight(i)).collect();
        let is_weighted = weights.iter().any(|&weight| weight != 1.0);
        let problem = self.assemble(model, &pick(&data.response), is_weighted.then_some(&weights));
        Ok((problem, data.predictors().into_iter().map(|j| Arc::clone(&columns[j])).collect()))
    }

    fn assemble(
        &self,
        model: Program,
        response: &Column,
        weights: Option<&[f64]>,
    ) -> FitProblem<'a> {
        let problem = Problem::new(Autodiff::new(response.len(), model.minus(response)))
            .regularizer(self.penalty)
            .bounds(&self.setting.lower, &self.setting.upper);
        let options = self.solving.options().search_in_doubt(self.setting.may_search);
        let problem = self.solving.configure(problem).options(options);
        match weights {
            Some(weights) => problem.weights(weights),
            None => problem,
        }
    }
}
