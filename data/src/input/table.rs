//! Reading chosen columns of a table, one row at a time.

use super::cells::{self, Delimiter};
use super::error::{self, InputError, Result, quote};
use super::layout::{Dialect, Layout};
use super::matrix::{MAX_DIMENSION, MAX_ENTRIES};
use super::number::{Mark, Notation, is_number};
use super::sample::Kind;
use super::source::Source;

/// What a spreadsheet's last rows are labelled when they sum up the others.
const SUMMARIES: [&str; 6] = ["total", "totals", "grand total", "sum", "mean", "average"];

/// A table whose header has been read.
pub struct Table {
    source: Source,
    dialect: Dialect,
    layout: Layout,
}

/// Columns of numbers, with NaN where a value is missing.
#[derive(Debug, Default)]
pub struct Columns {
    /// The columns, in the order in which they were asked for.
    pub values: Vec<Vec<f64>>,
    /// The line of each row.
    pub lines: Vec<usize>,
}

impl Table {
    /// Finds the header, with the help of the names that it is `expected` to have.
    pub fn open(mut source: Source, dialect: &Dialect, expected: &[&str]) -> Result<Self> {
        let layout = Layout::detect(&mut source, dialect, expected)?;
        Ok(Self { source, dialect: dialect.clone(), layout })
    }

    /// The names of the columns. An unnamed column has an empty one.
    pub fn names(&self) -> &[String] {
        &self.layout.names
    }

    /// What each column holds in the first rows.
    pub fn kinds(&self) -> &[Kind] {
        &self.layout.kinds
    }

    /// The guesses made so far that the user should know of.
    pub fn take_warnings(&mut self) -> Vec<String> {
        std::mem::take(&mut self.layout.warnings)
    }

    /// Reads the `used` columns. The others may hold anything.
    pub fn read(mut self, used: &[usize], warnings: &mut Vec<String>) -> Result<Columns> {
        let mut notation = self.notation(used, warnings);
        let mut columns = Columns { values: vec![Vec::new(); used.len()], lines: Vec::new() };
        let (mut commented, mut summaries) = (Vec::new(), Vec::new());
        let last = self.dialect.lines.as_ref().map_or(usize::MAX, |lines| *lines.end());
        let delimiter = self.layout.delimiter;
        let mut record = String::new();
        while self.source.line() < last && self.source.read_line(&mut record)? {
            let line = self.source.line();
            if let Some(text) = cells::comment(&record).filter(|_| !self.dialect.no_comments) {
                let cells = delimiter.split(text).unwrap_or_default();
                if used.iter().all(|&j| cells.get(j).is_some_and(|cell| is_number(cell))) {
                    commented.push(line);
                }
                continue;
            }
            let cells = match delimiter.split(&record) {
                Some(cells) => cells,
                None => self.complete(&mut record)?,
            };
            let Some(first) = cells.iter().find(|cell| !cell.is_empty()) else { continue };
            if SUMMARIES.iter().any(|word| word.eq_ignore_ascii_case(first.trim_end_matches(':'))) {
                summaries.push(line);
            }
            columns.lines.push(line);
            self.read_row(&cells, used, &mut notation, &mut columns)
                .map_err(|cause| InputError::at(self.source.name(), line, cause))?;
        }
        if !commented.is_empty() {
            let lines = error::lines(&commented);
            warnings.push(format!("skipped {lines} as comments; --no-comments reads them as rows"));
        }
        let is_footer = summaries.len() < columns.lines.len().min(SUMMARIES.len())
            && columns.lines.ends_with(&summaries);
        if !summaries.is_empty() && is_footer && self.dialect.lines.is_none() {
            let lines = error::lines(&summaries);
            warnings.push(format!("skipped the summary on {lines}; --lines 1: reads it as data"));
            columns.lines.truncate(columns.lines.len() - summaries.len());
            columns.values.iter_mut().for_each(|column| column.truncate(columns.lines.len()));
        }
        if columns.lines.is_empty() {
            return Err(InputError::new(self.source.name(), "the table has no rows of data"));
        }
        Ok(columns)
    }

    /// Learns the decimal mark from the first rows, above all from the columns in use.
    fn notation(&self, used: &[usize], warnings: &mut Vec<String>) -> Notation {
        let Layout { rows, delimiter, .. } = &self.layout;
        let mut notation = Notation::new(self.dialect.decimal);
        let cells = || rows.iter().flat_map(|row| used.iter().filter_map(|&j| row.cells.get(j)));
        cells().for_each(|cell| notation.learn(cell));
        if !notation.is_settled() && cells().any(|cell| cell.contains([',', '.'])) {
            rows.iter().flat_map(|row| &row.cells).for_each(|cell| notation.learn(cell));
        }
        // Spreadsheets write semicolons where the comma is the decimal mark.
        if !notation.is_settled()
            && *delimiter == Delimiter::Character(';')
            && let Some(cell) = cells().find(|cell| cell.contains(',') && is_number(cell))
        {
            notation.assume(Mark::Comma);
            warnings.push(format!(
                "{} is read with a decimal comma; if commas group thousands, say --decimal point",
                quote(cell)
            ));
        }
        notation
    }

    /// Reads on to the end of a quoted cell that spans lines.
    fn complete<'a>(&mut self, record: &'a mut String) -> Result<Vec<&'a str>> {
        let (line, delimiter) = (self.source.line(), self.layout.delimiter);
        let mut failure = Ok(true);
        let lines = std::iter::from_fn(|| {
            let mut next = String::new();
            failure = self.source.read_line(&mut next);
            matches!(failure, Ok(true)).then_some(next)
        });
        delimiter.complete(record, lines);
        failure?;
        let unclosed = || InputError::at(self.source.name(), line, "a quote is never closed");
        delimiter.split(record).ok_or_else(unclosed)
    }

    /// Appends a row's values to the columns.
    fn read_row(
        &self,
        cells: &[&str],
        used: &[usize],
        notation: &mut Notation,
        columns: &mut Columns,
    ) -> std::result::Result<(), String> {
        let rows = columns.lines.len();
        if rows > MAX_DIMENSION || rows * used.len() > MAX_ENTRIES {
            return Err(format!(
                "the table passes the limit of {MAX_DIMENSION} rows or {MAX_ENTRIES} values"
            ));
        }
        self.check_width(cells, used)?;
        for (&j, column) in used.iter().zip(&mut columns.values) {
            let cell = cells.get(j).copied().unwrap_or("");
            column.push(if self.is_declared_missing(cell) {
                f64::NAN
            } else {
                notation.read(cell).map_err(|cause| {
                    let advice = if cells.iter().any(|cell| is_number(cell)) {
                        ""
                    } else {
                        "; if this line is not data, give the --lines FIRST:LAST that are"
                    };
                    format!("in column {} ({}), {cause}{advice}", j + 1, quote(&self.names()[j]))
                })?
            });
        }
        Ok(())
    }

    /// Whether `--missing` names this cell, as text or as a number: −999 also stands for −999.0.
    fn is_declared_missing(&self, cell: &str) -> bool {
        self.dialect.missing.iter().any(|word| {
            word == cell
                || word.parse::<f64>().is_ok_and(|x| cell.replace(',', ".").parse() == Ok(x))
        })
    }

    /// Refuses a row whose cells may have slipped into other columns.
    fn check_width(&self, cells: &[&str], used: &[usize]) -> std::result::Result<(), String> {
        let Layout { delimiter, names, kinds, header, .. } = &self.layout;
        let found = cells.iter().rposition(|cell| !cell.is_empty()).map_or(0, |last| last + 1);
        // A row too short for the columns in use has a missing value, whichever that is.
        let is_short = found < names.len();
        if cells.len() == names.len()
            || found == names.len()
            || is_short && (!delimiter.is_blank() || found < used.len())
        {
            return Ok(());
        }
        // Remarks after the last number may have any number of words.
        let numbers = kinds.iter().rposition(|&kind| kind == Kind::Number).map_or(0, |j| j + 1);
        if found >= numbers
            && !kinds[..numbers].contains(&Kind::Text)
            && !cells[numbers..].iter().any(|cell| is_number(cell))
        {
            return Ok(());
        }
        let model = header
            .map_or("other rows have".to_owned(), |line| format!("the header on line {line} has"));
        let advice = match delimiter {
            _ if is_short => "write NA for a missing value",
            Delimiter::Character(',') => "quote cells that hold a comma, decimal commas too",
            _ => "quote cells that hold the delimiter",
        };
        Err(format!(
            "the row has {found} cells, but {model} {}; {advice}, or see --delimiter, --header \
             and --lines",
            names.len()
        ))
    }
}

/// Removes the entries that are not marked as kept.
pub fn retain<T>(entries: &mut Vec<T>, kept: &[bool]) {
    let mut kept = kept.iter();
    entries.retain(|_| kept.next() == Some(&true));
}

/// The warning that names the rows not `kept`, by their `lines`, or the error if that is all rows.
pub fn dropped_rows(
    file: &str,
    lines: &[usize],
    kept: &[bool],
    warnings: &mut Vec<String>,
) -> Result<()> {
    let dropped: Vec<_> = (0..kept.len()).filter(|&i| !kept[i]).collect();
    if dropped.len() == kept.len() {
        return Err(InputError::new(file, "every row has a missing value in a column in use"));
    }
    if !dropped.is_empty() {
        let (count, plural) = (dropped.len(), if dropped.len() == 1 { "" } else { "s" });
        let rows = format!("data row{plural} {}", error::list(dropped.iter().map(|i| i + 1)));
        let lines: Vec<_> = dropped.iter().filter_map(|&i| lines.get(i).copied()).collect();
        let place =
            if lines.is_empty() { rows } else { format!("{} ({rows})", error::lines(&lines)) };
        warnings.push(format!("dropped {count} row{plural} with a missing value: {place}"));
    }
    Ok(())
}
