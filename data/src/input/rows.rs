//! Reading chosen columns of a table, one row at a time.

use super::advice::Advice;
use super::cells::{self, Delimiter};
use super::choice::Choice;
use super::column::ColumnReader;
use super::dialect::Dialect;
use super::error::{Cause, InputError, Result, quote};
use super::layout::Layout;
use super::matrix::{MAX_DIMENSION, MAX_ENTRIES};
use super::note::{Note, NoteKind};
use super::number::{DecimalMark, Notation, is_number};
use super::remarks::Remarks;
use super::sample::Kind;
use super::source::Source;
use super::table::Table;
use super::time::Time;

/// Reads the rows, from the first of which `source` goes on.
pub fn read(
    source: &mut Source,
    dialect: &Dialect,
    layout: Layout,
    choice: &Choice,
    is_last_try: bool,
) -> Result<Table> {
    let columns = choice.readers(&layout, dialect, is_last_try);
    let (lines, notes) = (Vec::new(), Vec::new());
    let mut rows =
        Rows { source, dialect, layout, columns, lines, notes, remarks: Remarks::default() };
    rows.read(&choice.numbers)?;
    // A sheet often holds a second table, so the first try leaves it to the search for blocks.
    if let Some(line) = rows.remarks.second_table.filter(|_| dialect.is_sheet && !is_last_try) {
        return Err(InputError::at(rows.source.name(), line, "another table starts"));
    }
    rows.remarks.conclude(&mut rows.lines, dialect, &mut rows.notes);
    rows.finish(choice)
}

/// A table as it is being read.
struct Rows<'a> {
    source: &'a mut Source,
    dialect: &'a Dialect,
    layout: Layout,
    columns: Vec<ColumnReader>,
    lines: Vec<usize>,
    notes: Vec<Note>,
    remarks: Remarks,
}

impl Rows<'_> {
    /// Reads to the end. `numeric` are the positions of the columns of numbers.
    fn read(&mut self, numeric: &[usize]) -> Result<()> {
        let mut notation = self.notation(numeric);
        let last = self.dialect.lines.as_ref().map_or(usize::MAX, |lines| *lines.end());
        let delimiter = self.layout.delimiter;
        let mut record = String::new();
        while self.source.line() < last && self.source.read_line(&mut record)? {
            let line = self.source.line();
            if let Some(text) = cells::comment(&record).filter(|_| !self.dialect.no_comments) {
                if self.looks_like_row(&delimiter.split(text).unwrap_or_default(), numeric) {
                    self.remarks.commented.push(line);
                }
                continue;
            }
            let cells = match delimiter.split(&record) {
                Some(cells) => cells,
                None => self.complete(&mut record)?,
            };
            if cells.iter().all(|cell| cell.is_empty()) {
                continue;
            }
            self.remarks.see(line, &cells, numeric);
            self.read_row(line, &cells, &mut notation)
                .map_err(|cause| InputError::at(self.source.name(), line, cause))?;
        }
        Ok(())
    }

    /// Whether the cells of a comment would have been a row of data.
    fn looks_like_row(&self, cells: &[&str], numeric: &[usize]) -> bool {
        let mut numeric = numeric.iter().filter(|&&j| self.layout.kinds[j] == Kind::Number);
        let has_number = |&j: &usize| cells.get(j).is_some_and(|cell| is_number(cell));
        numeric.next().is_some_and(has_number) && numeric.all(has_number)
    }

    fn finish(self, choice: &Choice) -> Result<Table> {
        let Self { source, layout: Layout { names, .. }, columns, lines, mut notes, .. } = self;
        let file = source.name().to_owned();
        if lines.is_empty() {
            return Err(InputError::new(&file, "the table has no rows of data"));
        }
        // No row is of use past the last number of a column that is asked for.
        let last = columns.iter().filter_map(ColumnReader::last_number).min();
        let needed = last.and_then(|i| lines.get(i)).filter(|_| !choice.is_all);
        let needed = needed.copied().unwrap_or(usize::MAX);
        let finish = |column: ColumnReader| {
            let j = column.position;
            Ok((j, column.finish((&file, &names[j]), &lines, needed, &mut notes)?))
        };
        let columns = columns.into_iter().map(finish).collect::<Result<_>>()?;
        Ok(Table { file, names, columns, lines, notes })
    }

    /// Learns the decimal mark from the first rows, above all from the columns in use.
    fn notation(&mut self, used: &[usize]) -> Notation {
        let Layout { rows, delimiter, .. } = &self.layout;
        let mut notation = Notation::new(self.dialect.decimal);
        let cells = || rows.iter().flat_map(|row| used.iter().filter_map(|&j| row.cells.get(j)));
        if self.dialect.is_sheet && !notation.is_settled() {
            notation.assume(DecimalMark::Point);
        }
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
        if cells.len() != self.layout.names.len() {
            self.check_width(line, cells)?;
        }
        for column in &mut self.columns {
            let j = column.position;
            let cell = cells.get(j).filter(|cell| !self.dialect.is_missing(cell)).unwrap_or(&"");
            column.push(line, cell, cells, notation).map_err(|cause| {
                let cause = cause.in_column(j, &self.layout.names[j]);
                let is_value = |cell: &str| is_number(cell) || Time::parse(cell).is_some();
                let is_data =
                    cells.iter().find(|cell| !cell.is_empty()).is_some_and(|cell| is_value(cell));
                if is_data { cause } else { cause.advise(Advice::Lines) }
            })?;
        }
        Ok(())
    }

    /// Refuses a row whose cells may have slipped into other columns.
    fn check_width(&mut self, line: usize, cells: &[&str]) -> std::result::Result<(), Cause> {
        let Layout { delimiter, names, kinds, header, header_width, .. } = &self.layout;
        let found = cells.iter().rposition(|cell| !cell.is_empty()).map_or(0, |last| last + 1);
        // A row too short for the columns in use has a missing value, whichever that is.
        let is_short = found < names.len();
        if found == names.len() || is_short && (!delimiter.is_blank() || found < self.columns.len())
        {
            return Ok(());
        }
        // Remarks after the last number may have any number of words.
        let numbers = kinds.iter().rposition(|&kind| kind == Kind::Number).map_or(0, |j| j + 1);
        if found >= numbers
            && !kinds[..numbers].iter().any(|kind| matches!(kind, Kind::Text | Kind::Time))
            && !cells[numbers..].iter().any(|cell| is_number(cell))
        {
            return Ok(());
        }
        // A spreadsheet pads its header to its widest row, and people set notes off by a gap.
        if let Some(extra) = cells.get(names.len()..found).filter(|_| !delimiter.is_blank()) {
            let has_words = extra.iter().any(|cell| Kind::of(cell) == Kind::Text);
            let is_set_off = matches!(extra, ["", "", ..]) || extra[0].is_empty() && has_words;
            if is_set_off || cells.len() == *header_width {
                self.remarks.annotated.push(line);
                return Ok(());
            }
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
