//! Reading chosen columns of a table, one row at a time.

use std::collections::BTreeSet;

use super::advice::Advice;
use super::cells::{self, Delimiter};
use super::column::ColumnReader;
use super::error::{self, Cause, InputError, Result, quote};
use super::layout::{Dialect, Layout};
use super::matrix::{MAX_DIMENSION, MAX_ENTRIES};
use super::note::{Note, NoteKind};
use super::number::{DecimalMark, Notation, is_number};
use super::sample::Kind;
use super::source::Source;
use super::table::Table;

/// What a spreadsheet's last rows are labelled when they sum up the others.
const SUMMARIES: [&str; 6] = ["total", "totals", "grand total", "sum", "mean", "average"];

/// The columns to read, by position. The others may hold anything.
#[derive(Clone, Debug)]
pub struct Choice {
    numbers: Vec<usize>,
    labels: Vec<usize>,
    /// Whether a bad cell spoils only its column, since nobody has asked for that column yet.
    pub(super) is_lenient: bool,
}

impl Choice {
    /// Columns to read as numbers, and as text. A column may be in both, and more than once.
    pub fn new(numbers: Vec<usize>, labels: Vec<usize>) -> Self {
        Self { numbers, labels, is_lenient: false }
    }

    /// Every column as numbers if it can be, and as text if it does not look like numbers.
    pub(super) fn all(kinds: &[Kind]) -> Self {
        let labels = (0..kinds.len()).filter(|&j| kinds[j] != Kind::Number).collect();
        Self { numbers: (0..kinds.len()).collect(), labels, is_lenient: true }
    }
}

/// Reads the rows, from the first of which `source` goes on.
pub fn read(source: Source, dialect: &Dialect, layout: Layout, choice: &Choice) -> Result<Table> {
    let [numbers, labels] = [&choice.numbers, &choice.labels].map(BTreeSet::from_iter);
    let reader = |&&j: &&usize| {
        ColumnReader::new(j, numbers.contains(&j), labels.contains(&j), choice.is_lenient)
    };
    let columns = numbers.union(&labels).map(reader).collect();
    let (lines, notes) = (Vec::new(), Vec::new());
    Rows { source, dialect, layout, columns, lines, notes }.read(&choice.numbers)
}

/// A table as it is being read.
struct Rows<'a> {
    source: Source,
    dialect: &'a Dialect,
    layout: Layout,
    columns: Vec<ColumnReader>,
    lines: Vec<usize>,
    notes: Vec<Note>,
}

impl Rows<'_> {
    /// Reads to the end. `numeric` are the positions of the columns of numbers.
    fn read(mut self, numeric: &[usize]) -> Result<Table> {
        let mut notation = self.notation(numeric);
        let (mut commented, mut summaries) = (Vec::new(), Vec::new());
        let last = self.dialect.lines.as_ref().map_or(usize::MAX, |lines| *lines.end());
        let delimiter = self.layout.delimiter;
        let mut record = String::new();
        while self.source.line() < last && self.source.read_line(&mut record)? {
            let line = self.source.line();
            if let Some(text) = cells::comment(&record).filter(|_| !self.dialect.no_comments) {
                if self.looks_like_row(&delimiter.split(text).unwrap_or_default(), numeric) {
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
            self.read_row(line, &cells, &mut notation)
                .map_err(|cause| InputError::at(self.source.name(), line, cause))?;
        }
        if !commented.is_empty() {
            let text = format!("skipped {} as comments", error::lines(&commented));
            self.notes.push(Note::new(NoteKind::Skipped, text).advise(Advice::Comments));
        }
        self.drop_summaries(&summaries);
        self.finish()
    }

    /// Whether the cells of a comment would have been a row of data.
    fn looks_like_row(&self, cells: &[&str], numeric: &[usize]) -> bool {
        let mut numeric = numeric.iter().filter(|&&j| self.layout.kinds[j] == Kind::Number);
        let has_number = |&j: &usize| cells.get(j).is_some_and(|cell| is_number(cell));
        numeric.next().is_some_and(has_number) && numeric.all(has_number)
    }

    /// Leaves out the rows on these lines if they are the last few.
    fn drop_summaries(&mut self, summaries: &[usize]) {
        let is_footer = summaries.len() < self.lines.len().min(SUMMARIES.len())
            && self.lines.ends_with(summaries);
        if !summaries.is_empty() && is_footer && self.dialect.lines.is_none() {
            let text = format!("skipped the summary on {}", error::lines(summaries));
            self.notes.push(Note::new(NoteKind::Skipped, text).advise(Advice::Summaries));
            self.lines.truncate(self.lines.len() - summaries.len());
        }
    }

    fn finish(self) -> Result<Table> {
        let Self { source, layout: Layout { names, .. }, columns, lines, notes, .. } = self;
        let file = source.name().to_owned();
        if lines.is_empty() {
            return Err(InputError::new(&file, "the table has no rows of data"));
        }
        let finish =
            |column: ColumnReader| Ok((column.position, column.finish(&file, &names, &lines)?));
        let columns = columns.into_iter().map(finish).collect::<Result<_>>()?;
        Ok(Table { file, names, columns, lines, notes })
    }

    /// Learns the decimal mark from the first rows, above all from the columns in use.
    fn notation(&mut self, used: &[usize]) -> Notation {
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
            notation.assume(DecimalMark::Comma);
            let text = format!("{} is read with a decimal comma", quote(cell));
            self.notes.push(Note::new(NoteKind::Notation, text).advise(Advice::Thousands));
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
        &mut self,
        line: usize,
        cells: &[&str],
        notation: &mut Notation,
    ) -> std::result::Result<(), Cause> {
        self.lines.push(line);
        let rows = self.lines.len();
        if rows > MAX_DIMENSION || rows * self.columns.len() > MAX_ENTRIES {
            return Err(Cause::too_large(format!(
                "the table passes the limit of {MAX_DIMENSION} rows or {MAX_ENTRIES} values"
            )));
        }
        self.check_width(cells, self.columns.len())?;
        for column in &mut self.columns {
            let j = column.position;
            let cell = cells.get(j).filter(|cell| !self.dialect.is_missing(cell)).unwrap_or(&"");
            column.push(line, cell, notation).map_err(|cause| {
                let cause = cause.in_column(j, &self.layout.names[j]);
                if cells.iter().any(|cell| is_number(cell)) {
                    cause
                } else {
                    cause.advise(Advice::Lines)
                }
            })?;
        }
        Ok(())
    }

    /// Refuses a row whose cells may have slipped into other columns.
    fn check_width(&self, cells: &[&str], used: usize) -> std::result::Result<(), Cause> {
        let Layout { delimiter, names, kinds, header, .. } = &self.layout;
        let found = cells.iter().rposition(|cell| !cell.is_empty()).map_or(0, |last| last + 1);
        // A row too short for the columns in use has a missing value, whichever that is.
        let is_short = found < names.len();
        if cells.len() == names.len()
            || found == names.len()
            || is_short && (!delimiter.is_blank() || found < used)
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
        let fault = format!("the row has {found} cells, but {model} {}; {advice}", names.len());
        Err(Cause::invalid(fault).advise(Advice::Shape))
    }
}
