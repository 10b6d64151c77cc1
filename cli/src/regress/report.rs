//! The result of a regression as text, JSON and CSV.

use std::fmt::{self, Display};

use proxlm::{Solution, Status};
use serde_json::{Value, json};

use super::path::Route;
use crate::Failure;
use crate::output::{self, Table, printable, significant, summary};

/// The most coefficients that the text lists.
const LISTED: usize = 30;

/// All that is reported of a regression.
pub struct Report {
    /// The name of each column of A.
    pub names: Vec<String>,
    /// What was taken out of each column for the solve, if anything. The intercept absorbed it.
    pub means: Vec<f64>,
    /// The name of b.
    pub target: String,
    /// b.
    pub observed: Vec<f64>,
    /// Ax, with any intercept.
    pub fitted: Vec<f64>,
    /// The solution, whose last unknown is the intercept if there is one.
    pub solution: Solution,
    /// Its λ, if the penalty has one.
    pub lambda: Option<f64>,
    /// The path that led to it.
    pub route: Option<Route>,
}

impl Report {
    /// The positions of a solution's nonzero coefficients.
    pub fn support(&self, solution: &Solution) -> Vec<usize> {
        (0..self.names.len()).filter(|&j| solution.x[j] != 0.0).collect()
    }

    fn intercept(&self, solution: &Solution) -> Option<f64> {
        let absorbed: f64 = self.means.iter().zip(&solution.x).map(|(mean, x)| mean * x).sum();
        solution.x.get(self.names.len()).map(|centred| centred - absorbed)
    }

    fn sum_of_squares(&self) -> f64 {
        self.observed.iter().zip(&self.fitted).map(|(b, fitted)| (b - fitted).powi(2)).sum()
    }

    fn r_squared(&self) -> f64 {
        summary::r_squared(&self.observed, |_| 1.0, self.sum_of_squares())
    }

    /// The result for `--json`, with the `notes` that reading gave.
    pub fn json(&self, notes: &[String]) -> Value {
        let mut result = output::json::result(&self.solution);
        if let Value::Array(x) = &mut result["x"] {
            x.truncate(self.names.len());
        }
        result["names"] = json!(self.names);
        result["intercept"] = json!(self.intercept(&self.solution));
        result["lambda"] = json!(self.lambda);
        result["nonzeros"] = json!(self.support(&self.solution).len());
        result["target"] = json!(self.target);
        result["observations"] = json!(self.observed.len());
        result["sum_of_squares"] = json!(self.sum_of_squares());
        result["r_squared"] = json!(self.r_squared());
        result["notes"] = json!(notes);
        let Some(route) = &self.route else { return result };
        let path = route.path();
        let point = |(lambda, solution): (&f64, &Solution)| {
            let support = self.support(solution);
            json!({
                "lambda": lambda,
                "status": solution.status,
                "objective": solution.objective,
                "f": solution.f,
                "h": solution.h,
                "intercept": self.intercept(solution),
                "nonzeros": support.len(),
                "support": support,
                "values": support.iter().map(|&j| solution.x[j]).collect::<Vec<_>>(),
            })
        };
        result["path"] = path.lambdas.iter().zip(&path.solutions).map(point).collect();
        if let Some(validation) = route.validation() {
            let lambda = |k: Option<usize>| k.map(|k| path.lambdas[k]);
            result["cv"] = json!({
                "folds": validation.folds,
                "errors": validation.errors,
                "standard_errors": validation.standard_errors,
                "best_lambda": lambda(validation.best()),
                "one_standard_error_lambda": lambda(validation.within_one_standard_error()),
            });
        }
        result
    }

    /// The file for `--coefficients`.
    pub fn coefficients_csv(&self) -> Result<Vec<u8>, Failure> {
        let mut writer = csv::Writer::from_writer(Vec::new());
        writer.write_record(["name", "coefficient"])?;
        let names = self.names.iter().map(String::as_str).chain(["(intercept)"]);
        let x = self.solution.x.iter().copied().take(self.names.len());
        for (name, x) in names.zip(x.chain(self.intercept(&self.solution))) {
            writer.serialize((guard_against_formulas(&printable(name)), x))?;
        }
        Ok(writer.into_inner()?)
    }

    fn path_table(&self, route: &Route) -> Table {
        let (path, validation) = (route.path(), route.validation());
        let header = ["λ", "nonzeros", "fit term", "objective", "left-out error", "std. error"];
        let mut table = Table::new(&header[..if validation.is_some() { 6 } else { 4 }]);
        for (k, (&lambda, solution)) in path.lambdas.iter().zip(&path.solutions).enumerate() {
            let mut cells = vec![significant(lambda, 5), self.support(solution).len().to_string()];
            cells.extend([solution.f, solution.objective].map(|value| significant(value, 7)));
            let mut remarks = Vec::new();
            if let Some(validation) = validation {
                cells.push(significant(validation.errors[k], 5));
                cells.push(significant(validation.standard_errors[k], 2));
                remarks.extend((validation.best() == Some(k)).then(|| "best".to_owned()));
                if validation.within_one_standard_error() == Some(k) {
                    remarks.push("simplest within one std. error".to_owned());
                }
            }
            remarks.extend(
                (solution.status != Status::Converged).then(|| solution.status.to_string()),
            );
            cells.push(remarks.join("; "));
            table.row(cells);
        }
        table
    }

    /// Lists a few coefficients in full, and of many the largest.
    fn write_coefficients(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let x = &self.solution.x;
        let is_few = self.names.len() <= LISTED;
        let mut listed =
            if is_few { (0..self.names.len()).collect() } else { self.support(&self.solution) };
        let hidden = listed.len().saturating_sub(LISTED);
        if hidden > 0 {
            listed.sort_by(|&i, &j| x[j].abs().total_cmp(&x[i].abs()));
        }
        let mut table = Table::new(["column", "coefficient"]);
        if let Some(intercept) = self.intercept(&self.solution) {
            table.row(["(intercept)", &significant(intercept, 7)]);
        }
        listed
            .iter()
            .take(LISTED)
            .for_each(|&j| table.row([&self.names[j], &significant(x[j], 7)]));
        writeln!(f, "{table}")?;
        if hidden > 0 {
            writeln!(
                f,
                "… and {hidden} smaller nonzeros; --coefficients and --json give them all"
            )?;
        }
        Ok(())
    }
}

impl Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (rows, columns) = (self.observed.len(), self.names.len());
        writeln!(f, "Regression of {} on a {rows} × {columns} matrix\n", printable(&self.target))?;
        if let Some(route) = &self.route {
            writeln!(
                f,
                "{}\n\nAt λ = {}:\n",
                self.path_table(route),
                significant(route.lambda(), 5)
            )?;
        }
        self.write_coefficients(f)?;
        let nonzeros = format!("{} of {columns}", self.support(&self.solution).len());
        let squares = summary::squares(self.sum_of_squares(), "", self.r_squared());
        let totals =
            summary::totals(("nonzeros", nonzeros), &self.solution, ("sum of squares", squares));
        let help = "remove columns that nearly repeat others, or strengthen the --penalty";
        let lambdas = self.route.as_ref().map(|route| route.path().lambdas.len());
        write!(f, "\n{totals}\n\n{}", summary::verdict(&self.solution, lambdas, help))
    }
}

/// A name that no spreadsheet will run as a formula.
///
/// A spreadsheet runs a cell that starts with `=`, `+`, `-` or `@`, and an apostrophe keeps it
/// text. One that is set to cut at semicolons starts a cell after each, whatever the quotes.
fn guard_against_formulas(name: &str) -> String {
    let guard = |cell: &str| {
        let is_formula = cell.trim_start_matches([' ', '"']).starts_with(['=', '+', '-', '@']);
        format!("{}{cell}", if is_formula { "'" } else { "" })
    };
    name.split_inclusive(';').map(guard).collect()
}
