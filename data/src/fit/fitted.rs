//! The result of a fit, and the questions that it answers.

use std::fmt;

use proxlm::Solution;
use proxlm::autodiff::Autodiff;
use proxlm::uncertainty::{Flag, Profile, Uncertainty};

use super::data::Data;
use super::function::Function;
use super::search::Observer;
use super::{Prepared, Result, Statistics};
use crate::formula::parse::parse_expression;
use crate::input::error::quote;

/// A formula that has been fitted. Check the status of its [`solution`](Self::solution) before
/// trusting it, and show its [`notes`](Self::notes).
#[derive(Clone)]
pub struct Fitted {
    pub(super) prepared: Prepared,
    solution: Solution,
    /// Its uncertainty, or why it has none.
    uncertainty: Result<Uncertainty, String>,
    /// The model in each row.
    fitted: Vec<f64>,
    was_searched: bool,
    /// For a refit, the penalised solution whose zeros it holds.
    support: Option<Vec<f64>>,
}

/// A parameter, or a quantity derived from the parameters.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Estimate {
    /// Its name, with any group in square brackets: `K`, or `Vm[treated]`.
    pub name: String,
    /// Its value.
    pub value: f64,
    /// Its standard error.
    pub standard_error: Option<f64>,
    /// Its symmetric confidence interval.
    pub interval: Option<(f64, f64)>,
    /// Why it has no standard error, in a fit that has [them](Fitted::uncertainty).
    pub flag: Option<Flag>,
}

impl Fitted {
    pub(super) fn new(
        prepared: Prepared,
        solution: Solution,
        uncertainty: Result<Uncertainty, String>,
        was_searched: bool,
        support: Option<Vec<f64>>,
    ) -> Self {
        let fitted = prepared.task.values(&solution.x);
        Self { prepared, solution, uncertainty, fitted, was_searched, support }
    }

    /// How the solve ended, with its work, its warnings and doubts, and any other minima. Its `x`
    /// is in the order of [`parameters`](Self::parameters).
    pub fn solution(&self) -> &Solution {
        &self.solution
    }

    /// The errors and correlations of the parameters.
    ///
    /// # Errors
    /// The reason why there are none, such as that the fit is unfinished.
    pub fn uncertainty(&self) -> Result<&Uncertainty, &str> {
        self.uncertainty.as_ref().map_err(String::as_str)
    }

    /// All parameters, in order of appearance in the formula and then in the table.
    pub fn parameters(&self) -> Vec<Estimate> {
        let uncertainty = self.uncertainty().ok();
        let intervals = uncertainty.and_then(|u| u.confidence_intervals(self.level()).ok());
        let estimate = |(j, name): (usize, &String)| Estimate {
            name: name.clone(),
            value: self.solution.x[j],
            standard_error: uncertainty.and_then(|u| u.standard_error(j)),
            interval: intervals.as_ref().and_then(|intervals| intervals[j]),
            flag: uncertainty.and_then(|u| u.flag(j)),
        };
        self.prepared.names().iter().enumerate().map(estimate).collect()
    }

    /// One parameter, such as `K` or `Vm[treated]`.
    ///
    /// # Errors
    /// If no single parameter has this name.
    pub fn parameter(&self, name: &str) -> Result<Estimate> {
        let j = self.entry(name)?;
        Ok(self.parameters().swap_remove(j))
    }

    /// How good the fit is.
    pub fn statistics(&self) -> Statistics {
        Statistics::new(self)
    }

    /// A function of the parameters, such as `log(2)/k` or `Vm[treated] - Vm[untreated]`, with its
    /// error by the delta method. There is one estimate, or one for each group if the expression
    /// names a parameter of every group, as `Vm/K` does.
    ///
    /// # Errors
    /// If the expression is wrong, or names anything but parameters.
    pub fn derive(&self, name: &str, expression: &str) -> Result<Vec<Estimate>> {
        let Function { program, subscripts, .. } = derived_function(expression, self.data())?;
        let function = Autodiff::new(subscripts.len(), &program);
        let derived = self.uncertainty().ok().map(|u| u.derived(function)).transpose()?;
        let intervals =
            derived.as_ref().map(|d| d.confidence_intervals(self.level())).transpose()?;
        let estimate = |(i, value): (usize, f64)| Estimate {
            name: format!("{name}{}", subscripts[i]),
            value,
            standard_error: derived.as_ref().and_then(|derived| derived.standard_error(i)),
            interval: intervals.as_ref().and_then(|intervals| intervals[i]),
            flag: derived.as_ref().and_then(|derived| derived.flag(i)),
        };
        let values = program.values(&self.solution.x, subscripts.len());
        Ok(values.into_iter().enumerate().map(estimate).collect())
    }

    /// The interval of one parameter from the profile of the sum of squares. See
    /// [`Problem::profile`](proxlm::Problem::profile).
    ///
    /// # Errors
    /// If no single parameter has this name, or the fit has no [uncertainty](Self::uncertainty).
    pub fn profile(&self, name: &str) -> Result<Profile> {
        let (j, level) = (self.entry(name)?, self.level());
        let uncertainty =
            self.uncertainty().map_err(|why| format!("there is no profile: {why}"))?;
        let (problem, constraints) = (self.prepared.task.problem(), &self.prepared.constraints);
        Ok(match &self.support {
            Some(x) => constraints.profile(&problem.on_support(x)?, uncertainty, j, level)?,
            None => constraints.profile(&problem, uncertainty, j, level)?,
        })
    }

    /// The left side of the formula in each row that was fitted.
    pub fn observed(&self) -> &[f64] {
        &self.data().response
    }

    /// The right side in each of them.
    pub fn fitted(&self) -> &[f64] {
        &self.fitted
    }

    /// The line of the file that each of them is on.
    pub fn lines(&self) -> &[usize] {
        &self.data().lines
    }

    /// The lines of the rows that were dropped for a missing value.
    pub fn dropped_lines(&self) -> &[usize] {
        &self.data().dropped
    }

    /// What was guessed or passed over in reading, and the names that may be slips.
    pub fn notes(&self) -> &[String] {
        &self.data().notes
    }

    pub(super) fn data(&self) -> &Data {
        &self.prepared.task.data
    }

    pub(super) fn level(&self) -> f64 {
        self.prepared.task.fit.level
    }

    fn entry(&self, name: &str) -> Result<usize> {
        let entries = self.prepared.entries(name)?;
        if entries.len() > 1 {
            let (name, first) = (quote(name), quote(&self.prepared.names()[entries.start]));
            return Err(format!("{name} has a value for each group; name one, as {first}").into());
        }
        Ok(entries.start)
    }
}

/// What the command needs besides.
#[doc(hidden)]
impl Fitted {
    /// The fit without the penalty, with the zeros of this one held.
    pub fn refit(&self, observer: Observer<'_>) -> Result<Self> {
        self.prepared.refit(&self.solution.x, observer)
    }

    /// Whether a search found the starts.
    pub fn was_searched(&self) -> bool {
        self.was_searched
    }

    /// Says which constraint is violated most, if the solve ended for that reason.
    pub fn violation(&self) -> Option<String> {
        self.prepared.constraints.violation(&self.solution)
    }

    /// The left side of the formula, as it was typed.
    pub fn response_text(&self) -> &str {
        self.data().formula.response.text()
    }

    /// 1/σ in each row, if σ was given.
    pub fn weights(&self) -> Option<&[f64]> {
        self.data().weights.as_ref().map(|weights| &weights[..])
    }
}

impl fmt::Debug for Fitted {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Fitted")
            .field("formula", &self.data().formula.text)
            .field("status", &self.solution.status)
            .field("parameters", &self.parameters())
            .finish_non_exhaustive()
    }
}

pub(super) fn derived_function(expression: &str, data: &Data) -> Result<Function> {
    let parsed = parse_expression(expression).map_err(|error| error.to_string());
    let function = parsed.and_then(|parsed| Function::new(&parsed, data));
    Ok(function.map_err(|cause| format!("--derive {}: {cause}", quote(expression)))?)
}
