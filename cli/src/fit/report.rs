//! The result of a fit as text and CSV.

use std::fmt::{self, Display};

use proxlm::{Status, Warning};
use proxlm_data::Statistics;

use super::doubts::{self, Doubt};
use super::questions::Answers;
use super::{Arguments, tables};
use crate::Failure;
use crate::output::{fixed, printable, significant, summary};

/// All that is reported of a fit.
pub struct Report<'a> {
    /// What was asked.
    pub arguments: &'a Arguments,
    /// The fit.
    pub answers: Answers,
    /// The same without the penalty.
    pub refit: Option<Answers>,
    /// How good the fit is.
    pub statistics: Statistics,
    /// The reasons to doubt it.
    pub doubts: Vec<Doubt>,
}

impl<'a> Report<'a> {
    /// Measures the goodness of a fit.
    pub fn new(arguments: &'a Arguments, answers: Answers, refit: Option<Answers>) -> Self {
        let (statistics, doubts) = (answers.fit.statistics(), Doubt::all(&answers));
        Self { arguments, answers, refit, statistics, doubts }
    }

    /// Whether the fit converged, and the refit if one was asked for.
    pub fn converged(&self) -> bool {
        let converged = |answers: &Answers| answers.fit.solution().status == Status::Converged;
        converged(&self.answers) && self.refit.as_ref().map_or(!self.arguments.refit, converged)
    }

    /// How AIC and BIC are defined, if the fit has them.
    pub fn convention(&self) -> Option<String> {
        let Statistics { observations: m, degrees_of_freedom, aic, .. } = self.statistics;
        let p = m - aic.and(degrees_of_freedom)?;
        let deviance = match (&self.arguments.sigma, self.arguments.relative_sigma) {
            (Some(_), false) => "χ²",
            (Some(_), true) => "m·ln(χ²/m)",
            (None, _) => "m·ln(sum of squares/m)",
        };
        Some(format!("{deviance} + 2p or + p·ln m, for m = {m} and p = {p}"))
    }

    /// The file for `--residuals`.
    pub fn residuals_csv(&self) -> Result<Vec<u8>, Failure> {
        let (fit, mut writer) = (&self.answers.fit, csv::Writer::from_writer(Vec::new()));
        writer.write_record(["line", "observed", "fitted", "residual"])?;
        for ((line, observed), fitted) in fit.lines().iter().zip(fit.observed()).zip(fit.fitted()) {
            writer.serialize((line, observed, fitted, observed - fitted))?;
        }
        Ok(writer.into_inner()?)
    }

    /// How many rows were fitted, and what became of the others.
    fn rows(&self) -> String {
        let Statistics { observations, excluded, degrees_of_freedom, .. } = self.statistics;
        let others = [
            (excluded, "left out by --where"),
            (self.answers.fit.dropped_lines().len(), "dropped"),
        ];
        let others = others.iter().filter(|(count, _)| *count > 0);
        let others: Vec<_> = others.map(|(count, fate)| format!("{count} {fate}")).collect();
        let mut rows = observations.to_string();
        if !others.is_empty() {
            rows += &format!(" ({})", others.join(", "));
        }
        if let Some(k) = degrees_of_freedom {
            rows += &format!(", leaving {k} degree{} of freedom", if k == 1 { "" } else { "s" });
        }
        rows
    }

    /// The lines about goodness of fit.
    fn goodness(&self) -> String {
        let Self { arguments, statistics, .. } = self;
        let spread = statistics.residual_sd.map_or(String::new(), |sd| match arguments.sigma {
            Some(_) => format!(", reduced χ² {}", significant(sd * sd, 4)),
            None => format!(", residual standard deviation {}", significant(sd, 4)),
        });
        let r_squared = statistics.r_squared.unwrap_or(f64::NAN);
        let mut squares = summary::squares(statistics.sum_of_squares, &spread, r_squared);
        if arguments.solving.is_robust() {
            squares += " (outliers included)";
        }
        let label = if arguments.sigma.is_some() { "χ²" } else { "sum of squares" };
        let solution = self.answers.fit.solution();
        let mut lines = summary::totals(("rows", self.rows()), solution, (label, squares));
        if let (Some(aic), Some(bic), Some(how)) =
            (statistics.aic, statistics.bic, self.convention())
        {
            lines += &format!("\n{:16}{}, {} ({how})", "AIC, BIC", fixed(aic, 2), fixed(bic, 2));
        }
        lines
    }
}

impl Display for Report<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        const HELP: &str =
            "give a --start nearer the answer, or a --bound on a parameter that strays";
        let (solution, level) = (self.answers.fit.solution(), self.arguments.confidence);
        writeln!(f, "{}\n", printable(&self.arguments.model))?;
        tables::write(f, &self.answers, level)?;
        write!(f, "\n{}\n\n{}", self.goodness(), summary::verdict(solution, None, HELP))?;
        self.doubts.iter().try_for_each(|doubt| write!(f, "\n{}", printable(&doubt.message)))?;
        if solution.warnings.iter().any(|warning| matches!(warning, Warning::RivalMinimum { .. })) {
            write!(f, "\n\n{}", doubts::minima_table(solution, &self.answers.parameters))?;
        }
        if let Some(refit) = &self.refit {
            writeln!(
                f,
                "\n\nRefitted without the penalty. As the same data chose the terms, these errors \
                 are too small.\n"
            )?;
            tables::write(f, refit, level)?;
            write!(f, "\n{}", summary::verdict(refit.fit.solution(), None, HELP))?;
        }
        Ok(())
    }
}
