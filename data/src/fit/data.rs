//! A formula bound to the rows of a table.

use std::collections::HashMap;
use std::ops::Range;
use std::sync::Arc;

use proxlm::Error;

use super::{FitError, Result};
use crate::InputError;
use crate::formula::bind::{Bound, Family, variables_in};
use crate::formula::frame::{Column, Frame, Source};
use crate::formula::model::Program;
use crate::formula::syntax::{Formula, nearest, tidy};
use crate::formula::tokens::QUOTES;
use crate::input::error::{list, quote};

/// A formula with its data, in which no value is missing.
pub struct Data {
    pub formula: Formula,
    /// Its left side, its right side, and σ.
    pub left: Bound,
    pub model: Bound,
    pub sigma: Option<Bound>,
    /// The name of each variable.
    pub names: Vec<String>,
    /// Their values.
    pub frame: Frame,
    pub parameters: Parameters,
    /// The left side in each row.
    pub response: Column,
    /// 1/σ in each row.
    pub weights: Option<Column>,
    /// The line of each row.
    pub lines: Vec<usize>,
    /// The rows of the table that are not here, in order.
    pub left_out: Vec<usize>,
    /// The lines of those that lack a value. The filter excluded the others.
    pub dropped: Vec<usize>,
    pub file: String,
    /// What the user should know about the reading.
    pub notes: Vec<String>,
}

impl Data {
    /// The variables that the model depends on.
    pub fn inputs(&self) -> Vec<usize> {
        variables_in(&self.model, &self.parameters.families)
    }

    /// Those of them that are numbers.
    pub fn predictors(&self) -> Vec<usize> {
        self.inputs().into_iter().filter(|&k| !self.frame.is_label(k)).collect()
    }

    /// Puts a solver's error about the start in the user's terms: lines and names.
    pub fn explain(&self, error: Error, start: &[f64]) -> FitError {
        let Parameters { names, sources, .. } = &self.parameters;
        let (row, fault) = match error {
            Error::NonFiniteResidual { row, value, .. } => {
                (Some(row), format!("the model is {value}"))
            }
            Error::NonFiniteJacobian { row, column, .. } => {
                (row, format!("the model's slope in '{}' is not finite", names[column]))
            }
            other => return other.into(),
        };
        let shown: Vec<_> = match row {
            Some(row) => sources.iter().filter_map(|source| source.entry(row)).collect(),
            None => (0..start.len()).collect(),
        };
        let start = list(shown.into_iter().map(|j| format!("{}={:?}", names[j], start[j])));
        let cause = format!("at the start {start} (change it with --start), {fault}");
        match row {
            Some(row) => self.fault(row, cause),
            None => cause.into(),
        }
    }

    /// Refuses a response that is not finite.
    pub fn check_response(&self) -> Result<()> {
        let Some(i) = self.response.iter().position(|y| !y.is_finite()) else { return Ok(()) };
        let side = self.formula.response.text();
        Err(self.fault(i, format!("the response {side} is {}", self.response[i])))
    }

    /// Turns standard deviations into weights.
    pub fn invert(&self, sigma: &Bound) -> Result<Column> {
        let sigma = Program::column(sigma, &self.frame)?;
        match sigma.iter().position(|&sigma| weight(sigma).is_none()) {
            Some(i) => Err(self.fault(i, format!("--sigma must be positive, but is {}", sigma[i]))),
            None => Ok(Arc::new(sigma.iter().map(|sigma| sigma.recip()).collect())),
        }
    }

    /// An error that names a row, and shows its values.
    fn fault(&self, row: usize, cause: String) -> FitError {
        let value = |(k, name): (usize, &String)| match self.frame.is_label(k) {
            true => format!("{name} = {}", quote(&self.frame.cell(k, row))),
            false => format!("{name} = {:?}", self.frame.columns[k][row]),
        };
        let values = list(self.names.iter().enumerate().map(value));
        let number = 1 + self.left_out.iter().fold(row, |at, &gone| at + usize::from(gone <= at));
        let cause = format!("{cause} in data row {number}, where {values}");
        InputError::at(&self.file, self.lines[row], cause).into()
    }
}

/// 1/σ, if that is a weight.
pub fn weight(sigma: f64) -> Option<f64> {
    Some(sigma.recip()).filter(|weight| *weight > 0.0 && weight.is_finite())
}

/// The entries of x. Each family has one, or one for each of its groups in order of appearance.
pub struct Parameters {
    pub families: Vec<Family>,
    /// The name of each entry, such as `K` or `Vm[treated]`.
    pub names: Vec<String>,
    /// Each family's entry in each row of the data.
    pub sources: Vec<Source>,
    /// The entries that each name stands for: that of a family, or that of one of its groups.
    entries: HashMap<String, Range<usize>>,
}

impl Parameters {
    /// The parameters for the groups that occur in `frame`.
    pub fn new(families: Vec<Family>, frame: &Frame) -> Self {
        let (mut names, mut sources, mut entries) = (Vec::new(), Vec::new(), HashMap::new());
        for Family { name, by } in &families {
            let first = names.len();
            if let Some(k) = *by {
                let mut by_level = vec![None; frame.levels[k].len()];
                let mut entry = |&level: &f64| {
                    *by_level[level as usize].get_or_insert_with(|| {
                        names.push(format!("{name}[{}]", frame.levels[k][level as usize]));
                        (names.len() - 1) as u32
                    })
                };
                sources.push(Source::ByRow(Arc::new(
                    frame.columns[k].iter().map(&mut entry).collect(),
                )));
                entries.extend((first..names.len()).map(|j| (names[j].clone(), j..j + 1)));
            } else {
                sources.push(Source::Shared(first));
                names.push(name.clone());
            }
            entries.insert(name.clone(), first..names.len());
        }
        Self { families, names, sources, entries }
    }

    /// The entries that a name stands for, if any. A subscript may be in quotes.
    pub fn get(&self, name: &str) -> Option<Range<usize>> {
        let tidied = || {
            let (family, label) = name.trim().strip_suffix(']')?.split_once('[')?;
            self.entries.get(&format!("{}[{}]", family.trim(), tidy(label.trim_matches(QUOTES))))
        };
        self.entries.get(name).or_else(tidied).cloned()
    }

    /// The same, or an error that says what the names are.
    pub fn find(&self, name: &str) -> Result<Range<usize>, String> {
        self.get(name).ok_or_else(|| {
            let families = self.families.iter().map(|family| &family.name);
            let names: Vec<_> =
                if name.contains('[') { self.names.iter().collect() } else { families.collect() };
            let like = nearest(name, names.iter().map(|name| name.as_str()));
            let like =
                like.map_or(String::new(), |like| format!(" (did you mean {}?)", quote(like)));
            format!(
                "{} is not a parameter{like}; the names in the model that are not columns are {}",
                quote(name),
                list(names.into_iter().map(|name| quote(name)))
            )
        })
    }
}
