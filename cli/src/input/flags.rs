//! The flags that `fit` and `regress` share: how to read a table, and how to solve.

use std::ops::RangeInclusive;
use std::path::Path;
use std::time::Duration;

use encoding_rs::Encoding;
use proxlm::Problem;
use proxlm::loss::{Cauchy, Huber, SoftL1};
use proxlm::regularizer::Regularizer;
use proxlm::residual::Residual;

use super::cells::Delimiter;
use super::error::{self, quote};
use super::layout::Dialect;
use super::number::Mark;
use super::source::Source;
use crate::output::{Solver, solver_name};

/// How to read the data, where the file itself does not tell.
#[derive(Debug, clap::Args)]
#[command(next_help_heading = "Reading (worked out from the file unless given)")]
pub struct Reading {
    /// What stands between cells: comma, semicolon, tab, space or one character
    #[arg(long, value_name = "NAME", value_parser = delimiter)]
    delimiter: Option<Delimiter>,
    /// The decimal mark: point or comma. The other may then group thousands
    #[arg(long, value_name = "MARK", value_parser = decimal)]
    decimal: Option<Mark>,
    /// The line that names the columns, or 0 if none does
    #[arg(long, value_name = "LINE")]
    header: Option<usize>,
    /// The lines that hold data; either end may be empty
    #[arg(long, value_name = "FIRST:LAST", value_parser = lines)]
    lines: Option<RangeInclusive<usize>>,
    /// Names for all the columns, in place of the header's
    #[arg(long, value_name = "NAMES", value_delimiter = ',')]
    columns: Vec<String>,
    /// One more way to write a missing value, such as -999
    #[arg(long, value_name = "TEXT", allow_hyphen_values = true)]
    missing: Vec<String>,
    /// Read lines that start with #, % or // as rows
    #[arg(long)]
    no_comments: bool,
    /// The encoding of the text, such as windows-1251 or shift_jis
    #[arg(long, value_name = "NAME", value_parser = encoding)]
    encoding: Option<&'static Encoding>,
}

impl Reading {
    /// Opens a file, or standard input for `-`.
    pub fn open(&self, path: &Path) -> error::Result<Source> {
        Source::open(path, self.encoding)
    }

    /// What the flags say about a table.
    pub fn dialect(&self) -> Dialect {
        Dialect {
            delimiter: self.delimiter,
            decimal: self.decimal,
            header: self.header,
            lines: self.lines.clone(),
            names: self.columns.iter().map(|name| name.trim().to_owned()).collect(),
            missing: self.missing.clone(),
            no_comments: self.no_comments,
        }
    }
}

fn delimiter(text: &str) -> Result<Delimiter, &'static str> {
    Ok(Delimiter::Character(match text {
        "space" | "spaces" | " " => return Ok(Delimiter::Spaces),
        "comma" => ',',
        "semicolon" => ';',
        "tab" | "\\t" => '\t',
        _ => text.parse().map_err(|_| "expected comma, semicolon, tab, space or one character")?,
    }))
}

fn decimal(text: &str) -> Result<Mark, &'static str> {
    match text {
        "point" | "." => Ok(Mark::Point),
        "comma" | "," => Ok(Mark::Comma),
        _ => Err("expected point or comma"),
    }
}

fn lines(text: &str) -> Result<RangeInclusive<usize>, &'static str> {
    let end = |text: &str, open| if text.is_empty() { Some(open) } else { text.parse().ok() };
    let range = text.split_once(':').and_then(|(a, b)| Some(end(a, 1)?..=end(b, usize::MAX)?));
    range.filter(|range| !range.is_empty()).ok_or("expected FIRST:LAST, such as 3:40 or 3:")
}

fn encoding(text: &str) -> Result<&'static Encoding, &'static str> {
    Encoding::for_label_no_replacement(text.as_bytes())
        .ok_or("expected a name such as utf-8, utf-16le, windows-1251 or shift_jis")
}

/// How to solve, and when to stop.
#[derive(Debug, clap::Args)]
#[command(next_help_heading = "Solving")]
pub struct Solving {
    /// A robust loss in place of squares: huber, soft-l1 or cauchy. SCALE, 1 by default, is the
    /// size of residual from which a row counts as an outlier
    #[arg(long, value_name = "NAME:SCALE", value_parser = loss)]
    loss: Option<(Loss, f64)>,
    /// The method
    #[arg(long, value_name = "NAME", value_parser = solver_name(), default_value = "lm")]
    solver: Solver,
    /// The relative tolerance of the stopping test
    #[arg(long, value_name = "NUMBER", value_parser = nonnegative)]
    tolerance: Option<f64>,
    /// Stop a solve after this many steps
    #[arg(long, value_name = "COUNT")]
    max_iterations: Option<usize>,
    /// Stop a solve after this many products with the Jacobian
    #[arg(long, value_name = "COUNT")]
    max_products: Option<usize>,
    /// Stop a solve after this long
    #[arg(long, value_name = "SECONDS", value_parser = seconds)]
    time_limit: Option<Duration>,
}

#[derive(Clone, Copy, Debug)]
enum Loss {
    Huber,
    SoftL1,
    Cauchy,
}

impl Solving {
    /// Whether the fit term is not a sum of squares.
    pub fn is_robust(&self) -> bool {
        self.loss.is_some()
    }

    /// Gives a problem the loss and the options.
    pub fn configure<R: Residual, H: Regularizer>(&self, problem: Problem<R, H>) -> Problem<R, H> {
        let mut options = self.solver.options();
        if let Some(tolerance) = self.tolerance {
            options = options.tolerance(tolerance);
        }
        if let Some(count) = self.max_iterations {
            options = options.max_iterations(count);
        }
        if let Some(count) = self.max_products {
            options = options.max_products(count);
        }
        if let Some(time) = self.time_limit {
            options = options.time_limit(time);
        }
        let problem = problem.options(options);
        match self.loss {
            None => problem,
            Some((Loss::Huber, scale)) => problem.loss(Huber::new(scale)),
            Some((Loss::SoftL1, scale)) => problem.loss(SoftL1::new(scale)),
            Some((Loss::Cauchy, scale)) => problem.loss(Cauchy::new(scale)),
        }
    }
}

fn loss(text: &str) -> Result<(Loss, f64), &'static str> {
    let (name, scale) = text.split_once(':').unwrap_or((text, "1"));
    let loss = match name.to_lowercase().replace(['-', '_'], "").as_str() {
        "huber" => Loss::Huber,
        "softl1" => Loss::SoftL1,
        "cauchy" => Loss::Cauchy,
        _ => return Err("the losses are huber, soft-l1 and cauchy"),
    };
    let scale = finite(scale).ok().filter(|&scale| scale > 0.0);
    Ok((loss, scale.ok_or("the scale must be a positive number")?))
}

/// Parses a finite number.
pub fn finite(text: &str) -> Result<f64, String> {
    let value = text.trim().parse().ok().filter(|value: &f64| value.is_finite());
    value.ok_or_else(|| format!("{} is not a finite number", quote(text)))
}

/// Parses a finite number that is at least 0.
pub fn nonnegative(text: &str) -> Result<f64, String> {
    let value = finite(text)?;
    if value < 0.0 { Err(format!("{} is negative", quote(text))) } else { Ok(value) }
}

/// Parses a number strictly between 0 and 1.
pub fn fraction(text: &str) -> Result<f64, String> {
    let value = finite(text)?;
    if 0.0 < value && value < 1.0 { Ok(value) } else { Err("it must lie between 0 and 1".into()) }
}

fn seconds(text: &str) -> Result<Duration, String> {
    Duration::try_from_secs_f64(nonnegative(text)?).map_err(|error| error.to_string())
}
