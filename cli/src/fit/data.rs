//! A formula bound to the rows of a table.

use std::sync::Arc;

use proxlm::Error;
use proxlm_data::formula::bind::{Binding, Names, Symbol};
use proxlm_data::formula::model::{Column, Program};
use proxlm_data::formula::parse::parse;
use proxlm_data::formula::syntax::{Expression, Formula};
use proxlm_data::input::error::{InputError, list};
use proxlm_data::input::{Choice, table};

use super::Arguments;
use crate::Failure;

/// A formula with its data, in which no value is missing.
pub struct Data {
    /// The formula.
    pub formula: Formula,
    /// What its names stand for.
    pub binding: Binding,
    /// The columns of the binding.
    pub columns: Vec<Column>,
    /// The name of each.
    pub names: Vec<String>,
    /// The right side, as a function of the parameters.
    pub model: Program,
    /// The left side in each row.
    pub response: Column,
    /// 1/σ in each row.
    pub weights: Option<Vec<f64>>,
    /// The line of each row.
    pub lines: Vec<usize>,
    /// The lines of the rows that were dropped.
    pub dropped: Vec<usize>,
    file: String,
}

impl Data {
    /// Reads the columns that the formula and `--sigma` use.
    pub fn read(arguments: &Arguments, warnings: &mut Vec<String>) -> Result<Self, Failure> {
        let formula = parse(&arguments.model)?;
        let reader = arguments.reading.reader();
        let source = reader.open(&arguments.data)?;
        let expected = formula.response.names().chain(formula.model.names());
        let expected: Vec<_> = expected.map(|name| name.text.as_str()).collect();
        let (table, (binding, used)) =
            reader.read_chosen(source, &expected, warnings, |heading, warnings| {
                let declared = arguments.parameters.declared();
                let mut binding = Binding::new(&formula, heading.names, &declared)?;
                warnings.append(&mut binding.warnings);
                let mut used = binding.columns.clone();
                if let Some(sigma) = &arguments.sigma {
                    let found = Names::new(heading.names).find(sigma);
                    used.push(found.map_err(|e| format!("--sigma: {e}"))?);
                }
                Ok::<_, Failure>((Choice::new(used.clone(), Vec::new()), (binding, used)))
            })?;
        let file = table.file().to_owned();
        let names = binding.columns.iter().map(|&j| table.names()[j].clone()).collect();
        let (mut values, mut lines) = table.into_columns(&used)?;
        let kept: Vec<_> =
            (0..lines.len()).map(|i| values.iter().all(|x| !x[i].is_nan())).collect();
        table::dropped_rows(&file, &lines, &kept, warnings)?;
        let dropped = (0..lines.len()).filter(|&i| !kept[i]).map(|i| lines[i]).collect();
        table::retain(&mut lines, &kept);
        values.iter_mut().for_each(|column| table::retain(column, &kept));

        let sigma = arguments.sigma.as_ref().and_then(|_| values.pop());
        let columns: Vec<_> = values.into_iter().map(Arc::new).collect();
        let model = Program::new(&formula.model, &binding, &columns)?;
        let response =
            Program::new(&formula.response, &binding, &columns)?.values(&[], lines.len());
        let (response, weights) = (Arc::new(response), None);
        let mut data = Self {
            formula,
            binding,
            columns,
            names,
            model,
            response,
            weights,
            lines,
            dropped,
            file,
        };
        if let Some(i) = data.response.iter().position(|y| !y.is_finite()) {
            let side = data.text(&data.formula.response);
            return Err(data.fault(i, format!("the response {side} is {}", data.response[i])));
        }
        data.weights = sigma.map(|sigma| data.invert(sigma)).transpose()?;
        Ok(data)
    }

    /// The number of rows.
    pub fn rows(&self) -> usize {
        self.lines.len()
    }

    /// The weight of a row.
    pub fn weight(&self, row: usize) -> f64 {
        self.weights.as_ref().map_or(1.0, |weights| weights[row])
    }

    /// The columns that the model uses.
    pub fn predictors(&self) -> Vec<usize> {
        let is_used = |&j: &usize| {
            self.formula.model.names().any(|name| self.binding.symbol(name) == Symbol::Column(j))
        };
        (0..self.columns.len()).filter(is_used).collect()
    }

    /// One side of the formula, as it was typed.
    pub fn text(&self, side: &Expression) -> &str {
        &self.formula.text[side.span.clone()]
    }

    /// Puts a solver's error about the start in the user's terms: lines and names.
    pub fn explain(&self, error: Error, start: &[f64]) -> Failure {
        let parameters = self.binding.parameters.iter().zip(start);
        let start = list(parameters.map(|(name, x)| format!("{name}={x:?}")));
        let (row, fault) = match error {
            Error::NonFiniteResidual { row, value, .. } => {
                (Some(row), format!("the model is {value}"))
            }
            Error::NonFiniteJacobian { row, column, .. } => {
                let name = &self.binding.parameters[column];
                (row, format!("the model's slope in '{name}' is not finite"))
            }
            other => return other.into(),
        };
        let cause = format!("at the start {start} (change it with --start), {fault}");
        match row {
            Some(row) => self.fault(row, cause),
            None => cause.into(),
        }
    }

    /// Turns standard deviations into weights.
    fn invert(&self, sigma: Vec<f64>) -> Result<Vec<f64>, Failure> {
        match sigma.iter().position(|sigma| !(*sigma > 0.0 && sigma.recip().is_finite())) {
            Some(i) => Err(self.fault(i, format!("--sigma must be positive, but is {}", sigma[i]))),
            None => Ok(sigma.into_iter().map(f64::recip).collect()),
        }
    }

    /// An error that names a row, and shows its values.
    fn fault(&self, row: usize, cause: String) -> Failure {
        let values = self.names.iter().zip(&self.columns);
        let values = list(values.map(|(name, column)| format!("{name} = {:?}", column[row])));
        let line = self.lines[row];
        let number = 1 + row + self.dropped.partition_point(|&dropped| dropped < line);
        InputError::at(&self.file, line, format!("{cause} in data row {number}, where {values}"))
            .into()
    }
}
