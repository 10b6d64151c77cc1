//! The result of a fit as text, JSON and CSV.

use std::fmt::{self, Display};

use proxlm::uncertainty::Uncertainty;
use proxlm::{Solution, Status, Warning};
use serde_json::{Map, Value, json};

use super::Arguments;
use super::data::Data;
use super::doubts::{self, Doubt};
use crate::Failure;
use crate::output::{self, Table, printable, significant, summary};

/// A solution with its errors.
pub struct Estimates {
    /// The solution.
    pub solution: Solution,
    /// Its uncertainty, or why it has none.
    uncertainty: Result<Uncertainty, String>,
    intervals: Vec<Option<(f64, f64)>>,
    level: f64,
}

impl Estimates {
    /// Adds the confidence intervals at a `level`.
    pub fn new(
        solution: Solution,
        uncertainty: Result<Uncertainty, String>,
        level: f64,
    ) -> Result<Self, Failure> {
        let intervals = match &uncertainty {
            Ok(uncertainty) => uncertainty.confidence_intervals(level)?,
            Err(_) => vec![None; solution.x.len()],
        };
        Ok(Self { solution, uncertainty, intervals, level })
    }

    fn ask<T>(&self, question: impl Fn(&Uncertainty) -> Option<T>) -> Option<T> {
        self.uncertainty.as_ref().ok().and_then(question)
    }

    fn json(&self, names: &[String]) -> Value {
        let parameter = |(j, name): (usize, &String)| {
            let entry = json!({
                "value": self.solution.x[j],
                "stderr": self.ask(|u| u.standard_error(j)),
                "interval": self.intervals[j],
                "flag": self.ask(|u| u.flag(j)),
            });
            (name.clone(), entry)
        };
        let correlations = |u: &Uncertainty| {
            let row = |i| (0..names.len()).map(|j| u.correlation(i, j)).collect::<Vec<_>>();
            Some((0..names.len()).map(row).collect::<Vec<_>>())
        };
        let mut result = output::json::result(&self.solution);
        result["parameters"] =
            names.iter().enumerate().map(parameter).collect::<Map<_, _>>().into();
        result["confidence"] = json!(self.level);
        result["correlations"] = json!(self.ask(correlations));
        result
    }

    /// Writes the table of parameters, and what to know about it.
    fn write(&self, f: &mut fmt::Formatter<'_>, names: &[String]) -> fmt::Result {
        let interval = format!("{}% interval", (1e8 * self.level).round() / 1e6);
        let header = ["parameter", "value", "std. error", &interval];
        let mut table = Table::new(&header[..if self.uncertainty.is_ok() { 4 } else { 2 }]);
        for (j, name) in names.iter().enumerate() {
            let x = self.solution.x[j];
            let error = self.ask(|u| u.standard_error(j));
            // Enough digits to show where the error begins, and two more.
            let digits =
                error.map_or(0.0, |error| (x / error).abs().log10() + 3.0).min(15.0) as usize;
            let end = |end| significant(end, digits.max(4));
            let mut cells = vec![name.clone(), significant(x, digits.max(7))];
            if let (Some(error), Some((low, high))) = (error, self.intervals[j]) {
                cells.extend([significant(error, 4), format!("{} to {}", end(low), end(high))]);
            } else if let Some(flag) = self.ask(|u| u.flag(j)) {
                cells.extend(["-".to_owned(), flag.to_string()]);
            }
            table.row(cells);
        }
        writeln!(f, "{table}")?;
        if let Err(reason) = &self.uncertainty {
            writeln!(f, "There are no standard errors: {reason}.")?;
        }
        Ok(())
    }
}

/// All that is reported of a fit.
pub struct Report<'a> {
    arguments: &'a Arguments,
    /// The formula and its data.
    pub data: &'a Data,
    /// The fit.
    pub fit: Estimates,
    refit: Option<Estimates>,
    /// The model in each row.
    pub fitted: Vec<f64>,
    /// Σ((observed − fitted)/σ)², whatever the loss.
    sum_of_squares: f64,
    r_squared: f64,
    degrees_of_freedom: Option<usize>,
    doubts: Vec<Doubt>,
}

impl<'a> Report<'a> {
    /// Measures the goodness of a fit.
    pub fn new(
        arguments: &'a Arguments,
        data: &'a Data,
        fit: Estimates,
        refit: Option<Estimates>,
        was_searched: bool,
    ) -> Self {
        let fitted = data.model.values(&fit.solution.x, data.rows());
        let square = |i: usize| (data.weight(i) * (data.response[i] - fitted[i])).powi(2);
        let sum_of_squares = (0..data.rows()).map(square).sum();
        let r_squared = summary::r_squared(&data.response, |i| data.weight(i), sum_of_squares);
        let degrees_of_freedom = fit.ask(|u| Some(u.degrees_of_freedom()));
        let doubts = Doubt::all(&fit.solution, &data.binding.parameters, was_searched);
        Self {
            arguments,
            data,
            fit,
            refit,
            fitted,
            sum_of_squares,
            r_squared,
            degrees_of_freedom,
            doubts,
        }
    }

    /// Whether the fit converged, and the refit if one was asked for.
    pub fn converged(&self) -> bool {
        let converged = |fit: &Estimates| fit.solution.status == Status::Converged;
        converged(&self.fit) && self.refit.as_ref().map_or(!self.arguments.refit, converged)
    }

    /// The sum of squares for each degree of freedom: the reduced χ² if the rows have a σ.
    fn mean_square(&self) -> Option<f64> {
        self.degrees_of_freedom.filter(|&k| k > 0).map(|k| self.sum_of_squares / k as f64)
    }

    /// The result for `--json`, with the `notes` that reading gave.
    pub fn json(&self, notes: &[String]) -> Value {
        let names = &self.data.binding.parameters;
        let mut result = self.fit.json(names);
        result["model"] = json!(self.data.formula.text);
        result["observations"] = json!(self.data.rows());
        result["dropped_lines"] = json!(self.data.dropped);
        result["degrees_of_freedom"] = json!(self.degrees_of_freedom);
        result["sum_of_squares"] = json!(self.sum_of_squares);
        result["residual_sd"] = json!(self.mean_square().map(f64::sqrt));
        result["r_squared"] = json!(self.r_squared);
        result["notes"] = json!(notes);
        result["doubts"] = self.doubts.iter().map(Doubt::json).collect();
        result["other_minima"] = doubts::minima_json(&self.fit.solution, names);
        if let Some(refit) = &self.refit {
            result["refit"] = refit.json(names);
        }
        result
    }

    /// The file for `--residuals`.
    pub fn residuals_csv(&self) -> Result<Vec<u8>, Failure> {
        let mut writer = csv::Writer::from_writer(Vec::new());
        writer.write_record(["line", "observed", "fitted", "residual"])?;
        for (i, (&observed, &fitted)) in self.data.response.iter().zip(&self.fitted).enumerate() {
            writer.serialize((self.data.lines[i], observed, fitted, observed - fitted))?;
        }
        Ok(writer.into_inner()?)
    }

    /// The lines about goodness of fit.
    fn goodness(&self) -> String {
        let Self { data, arguments, .. } = self;
        let mut rows = data.rows().to_string();
        if !data.dropped.is_empty() {
            rows += &format!(" ({} dropped)", data.dropped.len());
        }
        if let Some(k) = self.degrees_of_freedom {
            rows += &format!(", leaving {k} degree{} of freedom", if k == 1 { "" } else { "s" });
        }
        let spread = self.mean_square().map_or(String::new(), |mean| match arguments.sigma {
            Some(_) => format!(", reduced χ² {}", significant(mean, 4)),
            None => format!(", residual standard deviation {}", significant(mean.sqrt(), 4)),
        });
        let mut squares = summary::squares(self.sum_of_squares, &spread, self.r_squared);
        if arguments.solving.is_robust() {
            squares += " (outliers included)";
        }
        let label = if arguments.sigma.is_some() { "χ²" } else { "sum of squares" };
        summary::totals(("rows", rows), &self.fit.solution, (label, squares))
    }
}

impl Display for Report<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        const HELP: &str =
            "give a --start nearer the answer, or a --bound on a parameter that strays";
        let names = &self.data.binding.parameters;
        writeln!(f, "{}\n", printable(&self.data.formula.text))?;
        self.fit.write(f, names)?;
        write!(f, "\n{}\n\n{}", self.goodness(), summary::verdict(&self.fit.solution, None, HELP))?;
        self.doubts.iter().try_for_each(|doubt| write!(f, "\n{}", doubt.message))?;
        let solution = &self.fit.solution;
        if solution.warnings.iter().any(|warning| matches!(warning, Warning::RivalMinimum { .. })) {
            write!(f, "\n\n{}", doubts::minima_table(solution, names))?;
        }
        if let Some(refit) = &self.refit {
            writeln!(
                f,
                "\n\nRefitted without the penalty. As the same data chose the terms, these errors \
                 are too small.\n"
            )?;
            refit.write(f, names)?;
            write!(f, "\n{}", summary::verdict(&refit.solution, None, HELP))?;
        }
        Ok(())
    }
}
