//! The first rows of a table as one delimiter cuts them, and where their numbers are.

use super::cells::{self, Delimiter};
use super::error::Result;
use super::number::{is_missing, is_number};
use super::source::Source;
use super::time::Time;

/// What a cell, or most of a column, holds.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Kind {
    /// A number.
    Number,
    /// Nothing, or a word for a missing value.
    Missing,
    /// Dates, clock times or durations. Only a column is of this kind; one such cell is text.
    Time,
    /// Anything else.
    Text,
}

impl Kind {
    /// The kind of one cell.
    pub fn of(cell: &str) -> Self {
        if is_missing(cell) {
            Self::Missing
        } else if is_number(cell) {
            Self::Number
        } else {
            Self::Text
        }
    }
}

/// A row that is not empty.
#[derive(Clone)]
pub struct Row {
    /// The line on which it starts.
    pub line: usize,
    /// The line on which it ends.
    pub last_line: usize,
    /// Its text, without the mark of a comment.
    pub text: String,
    /// Whether it is a comment line.
    pub is_comment: bool,
    /// Its cells, without empty ones at the end.
    pub cells: Vec<String>,
    kinds: Vec<Kind>,
}

impl Row {
    /// The kind of the cell in a column.
    pub fn kind(&self, column: usize) -> Kind {
        self.kinds.get(column).copied().unwrap_or(Kind::Missing)
    }

    /// How many of its cells are of a kind.
    pub fn count(&self, kind: Kind) -> usize {
        self.kinds.iter().filter(|&&other| other == kind).count()
    }

    /// Counts its times as numbers.
    pub fn count_times(&mut self) {
        for (kind, cell) in self.kinds.iter_mut().zip(&self.cells) {
            if *kind == Kind::Text && Time::parse(cell).is_some() {
                *kind = Kind::Number;
            }
        }
    }

    /// Whether it could be data. A cell such as `1,`, `;` or `"a` shows that it was cut wrongly.
    pub fn has_numbers(&self) -> bool {
        let is_miscut = |cell: &String| {
            cell.strip_suffix([',', ';', '|'])
                .is_some_and(|rest| rest.is_empty() || is_number(rest))
                || cell.starts_with('"') && cell.matches('"').count() == 1
        };
        !self.is_comment && self.count(Kind::Number) > 0 && !self.cells.iter().any(is_miscut)
    }
}

/// Cuts lines into rows. The first of them is line number `first`.
pub fn rows(lines: &[String], first: usize, delimiter: Delimiter, comments: bool) -> Vec<Row> {
    let mut rows = Vec::new();
    let mut next = 0;
    while let Some(line) = lines.get(next) {
        let comment = cells::comment(line).filter(|_| comments);
        let mut text = comment.unwrap_or(line).to_owned();
        if comment.is_none()
            && delimiter.split(&text).is_none()
            && !delimiter.complete(&mut text, lines[next + 1..].iter())
        {
            text = line.replace('"', "'");
        }
        let mut cells = delimiter.split(&text).unwrap_or_default();
        cells.truncate(cells.iter().rposition(|cell| !cell.is_empty()).map_or(0, |last| last + 1));
        let line = first + next;
        next += 1 + text.matches('\n').count();
        if !cells.is_empty() {
            let kinds = kinds(&cells);
            let cells = cells.into_iter().map(str::to_owned).collect();
            let (last_line, is_comment) = (first + next - 1, comment.is_some());
            rows.push(Row { line, last_line, text, is_comment, cells, kinds });
        }
    }
    rows
}

/// The kind of each cell of a row.
fn kinds(cells: &[&str]) -> Vec<Kind> {
    // Fortran's 1D2 is also a well of a plate. That is how a lone one looks, though it still reads
    // as a number in a column that is asked for.
    let is_well = |cell: &str| {
        let is_count = |text: &str| {
            text.starts_with(|c| matches!(c, '1'..='9')) && text.bytes().all(|b| b.is_ascii_digit())
        };
        cell.split_once(['D', 'd'])
            .is_some_and(|(plate, column)| is_count(plate) && is_count(column))
    };
    let is_fortran =
        || cells.iter().filter(|cell| cell.contains(['D', 'd']) && is_number(cell)).count() > 1;
    let mut kinds: Vec<_> = cells.iter().map(|cell| Kind::of(cell)).collect();
    if let Some(j) = cells.iter().position(|cell| is_well(cell)).filter(|_| !is_fortran()) {
        kinds[j] = Kind::Text;
    }
    kinds
}

/// Takes the next few thousand lines from a source as rows, unless it has ended.
pub fn next_rows(
    source: &mut Source,
    delimiter: Delimiter,
    comments: bool,
) -> Result<Option<Vec<Row>>> {
    let first = source.line() + 1;
    let lines = source.preview()?;
    let (length, rows) = (lines.len(), rows(lines, first, delimiter, comments));
    source.skip_to(first + length)?;
    Ok((length > 0).then_some(rows))
}

/// How many lines apart the closest rows are. That is 2 where an empty line follows every row.
pub fn pitch(rows: &[Row]) -> usize {
    rows.windows(2).map(|pair| pair[1].line - pair[0].last_line).min().unwrap_or(1)
}

/// What each column of a table holds, by its first rows of data.
pub fn table_kinds(rows: &[Row], width: usize) -> Vec<Kind> {
    // A column with a fair share of numbers is one of numbers with faults, which are reported.
    const TEXTS_PER_NUMBER: usize = 4;
    let mut kinds = column_kinds(&rows.iter().collect::<Vec<_>>(), width, TEXTS_PER_NUMBER);
    // For each column, its cells that are times, and that are not missing.
    let mut counts = vec![(0, 0); width];
    for row in rows {
        for ((times, filled), cell) in counts.iter_mut().zip(&row.cells) {
            *times += usize::from(Time::parse(cell).is_some());
            *filled += usize::from(!is_missing(cell));
        }
    }
    for (kind, (times, filled)) in kinds.iter_mut().zip(counts) {
        if 2 * times > filled {
            *kind = Kind::Time;
        }
    }
    kinds
}

/// What each column holds. One of numbers may have up to `tolerance` cells of text for each number.
fn column_kinds(rows: &[&Row], width: usize, tolerance: usize) -> Vec<Kind> {
    let mut counts = vec![(0, 0); width];
    for row in rows {
        for ((numbers, texts), &kind) in counts.iter_mut().zip(&row.kinds) {
            *numbers += usize::from(kind == Kind::Number);
            *texts += usize::from(kind == Kind::Text);
        }
    }
    let kind = |counts| match counts {
        (0, 0) => Kind::Missing,
        (numbers, texts) if tolerance * numbers >= texts => Kind::Number,
        _ => Kind::Text,
    };
    counts.into_iter().map(kind).collect()
}

/// The run of equally wide rows that holds the most numbers. Whatever else is, this is data.
pub struct Block {
    /// The line of its first row.
    pub line: usize,
    /// The number of cells in each row.
    pub width: usize,
    /// The columns that hold numbers.
    pub numeric: Vec<usize>,
}

impl Block {
    /// Finds the block, if any row has a number.
    pub fn find(rows: &[Row]) -> Option<Self> {
        let rows: Vec<_> = rows.iter().filter(|row| !row.is_comment).collect();
        let alike = |a: &&Row, b: &&Row| {
            a.cells.len() == b.cells.len() && a.has_numbers() && b.has_numbers()
        };
        let numbers = |run: &&[&Row]| run.iter().map(|row| row.count(Kind::Number)).sum::<usize>();
        let run = rows.chunk_by(alike).filter(|run| run[0].has_numbers()).max_by_key(numbers)?;
        let width = run[0].cells.len();
        let kinds = column_kinds(run, width, 1);
        let numeric: Vec<_> = (0..width).filter(|&j| kinds[j] == Kind::Number).collect();
        // A header with numbers among its names is the first row of the run.
        let is_data = |row: &&&Row| numeric.iter().all(|&j| row.kind(j) != Kind::Text);
        let line = run.iter().find(is_data).unwrap_or(&run[0]).line;
        (!numeric.is_empty()).then_some(Self { line, width, numeric })
    }

    /// How many cells of a kind a row has in the columns that hold numbers.
    pub fn count(&self, row: &Row, kind: Kind) -> usize {
        let present = self.numeric.iter().take_while(|&&j| j < row.cells.len());
        present.filter(|&&j| row.kind(j) == kind).count()
    }

    /// Whether a row has the block's shape, with every number in place.
    pub fn matches(&self, row: &Row) -> bool {
        !row.is_comment
            && row.cells.len() == self.width
            && self.count(row, Kind::Number) == self.numeric.len()
    }
}
