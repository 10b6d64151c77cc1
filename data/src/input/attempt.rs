//! The layout of a table's first lines under one delimiter, and the choice among such layouts.

use std::ops::RangeInclusive;

use super::advice::Advice;
use super::cells::Delimiter;
use super::dialect::Dialect;
use super::header::{self, Header, Search};
use super::layout::Layout;
use super::note::{Note, NoteKind};
use super::sample::{Block, Kind, Row};
use super::{error, units};

/// The layout under one delimiter, and how well it explains the file.
pub struct Attempt {
    layout: Layout,
    /// Whether the header, or the user's list of names, suits the data.
    is_named: bool,
    /// The number of rows with numbers, and of those that are as wide as the block.
    rows: usize,
    regular_rows: usize,
}

impl Attempt {
    /// The layout of these rows, if any has a number.
    pub fn new(
        mut rows: Vec<Row>,
        delimiter: Delimiter,
        dialect: &Dialect,
        expected: &[&str],
    ) -> Option<Self> {
        let range = dialect.lines.clone().unwrap_or(1..=usize::MAX);
        rows.retain(|row| row.line <= *range.end());
        if dialect.lines.is_some() && dialect.header.is_none() {
            header::keep_nearest(&mut rows, *range.start(), expected);
        }
        let top = dialect.header.or_else(|| header::evident(&rows, expected));
        let after = top.unwrap_or(0).max(range.start().saturating_sub(1));
        let below = rows.partition_point(|row| row.line <= after);
        // Data that start past the sample are taken to look like it.
        let block = Block::find(&rows[below..]).or_else(|| Block::find(&rows[below.min(1)..]))?;
        let search = Search { rows: &rows, block: &block, delimiter };
        let header = match dialect.header {
            Some(0) => None,
            Some(line) => Some(search.read(rows.iter().find(|row| row.line >= line)?)),
            None => search.find(expected),
        };
        let start = first_row(&search, header.as_ref()).max(*range.start());
        let notes = doubts(&search, header.as_ref(), dialect);
        let is_named = match dialect.names.len() {
            0 => header.as_ref().is_some_and(|header| header.is_full && !header.has_numbers),
            given => given == block.width,
        };
        let header_row = header.as_ref().map(|header| header.row);
        let header_width =
            header_row.and_then(|row| delimiter.split(&row.text)).map_or(0, |c| c.len());
        let units = header_row.map_or(Vec::new(), |row| units::find(&rows, row, &block, dialect));
        let table_above = table_above(&rows, header_row).filter(|_| dialect.lines.is_none());
        let (header, names) = match header {
            Some(header) => (Some(header.row.line), header.names),
            None => (None, vec![String::new(); block.width]),
        };
        let numeric = rows.iter().filter(|row| row.has_numbers());
        let regular_rows = numeric.clone().filter(|row| row.cells.len() == block.width).count();
        let count = numeric.count();
        rows.retain(|row| row.line >= start.min(block.line) && !row.is_comment);
        let kinds = Vec::new();
        let layout = Layout {
            delimiter,
            header,
            names,
            kinds,
            start,
            rows,
            header_width,
            units,
            table_above,
            notes,
        };
        Some(Self { layout, is_named, rows: count, regular_rows })
    }

    /// The layout that finds numbers in most rows, has a header, and has even rows, in that order.
    pub fn best(attempts: Vec<Self>) -> Option<Layout> {
        let most_rows = attempts.iter().map(|attempt| attempt.rows).max()?;
        let most_regular = attempts.iter().map(|attempt| attempt.regular_rows).max()?;
        let merit = |attempt: &Self| {
            let Layout { delimiter, rows, .. } = &attempt.layout;
            let cells = |kind| rows.iter().map(|row| row.count(kind)).sum::<usize>();
            // Commas and spaces also occur within numbers and text. The others seldom do.
            let is_deliberate = matches!(delimiter, Delimiter::Character(c) if *c != ',');
            (
                2 * attempt.rows >= most_rows,
                attempt.is_named,
                10 * attempt.regular_rows >= 9 * most_regular,
                is_deliberate,
                cells(Kind::Number) as isize - cells(Kind::Text) as isize,
            )
        };
        attempts.into_iter().max_by_key(merit).map(|attempt| attempt.layout)
    }
}

/// The line on which the data start: right below the header, or else at the first numbers.
fn first_row(search: &Search, header: Option<&Header>) -> usize {
    let Search { rows, block, .. } = search;
    let is_data = |row: &&Row| match header {
        Some(header) => row.line > header.row.last_line && !units::is_decoration(row),
        None => {
            let is_prose = row.count(Kind::Text) > 0 && row.cells.len() != block.width;
            let is_void = row.count(Kind::Missing) == row.cells.len();
            !row.is_comment && (is_void || !is_prose && block.count(row, Kind::Number) > 0)
        }
    };
    rows.iter().find(is_data).map_or(block.line, |row| row.line)
}

/// The lines of the rows of numbers above a header, if there are several.
fn table_above(rows: &[Row], header: Option<&Row>) -> Option<RangeInclusive<usize>> {
    let is_data = |row: &&Row| {
        let first = (0..row.cells.len()).map(|j| row.kind(j)).find(|&kind| kind != Kind::Missing);
        row.has_numbers() && first == Some(Kind::Number) && row.count(Kind::Number) > 1
    };
    let top = header?.line;
    let mut above = rows.iter().filter(|row| row.line < top).filter(is_data);
    Some(above.next()?.line..=above.next_back()?.last_line)
}

/// Notes about a header that may be data, and data that may be a header.
fn doubts(search: &Search, header: Option<&Header>, dialect: &Dialect) -> Vec<Note> {
    let mut notes = Vec::new();
    match header {
        _ if dialect.header.is_some() => {}
        None if dialect.names.is_empty() && search.block.width > 1 => {
            let text = format!(
                "no header was found, so line {} is data and the columns are col1, col2, …",
                first_row(search, None)
            );
            notes.push(Note::new(NoteKind::Layout, text).advise(Advice::NameColumns));
        }
        None => {}
        Some(Header { row, has_numbers, .. }) => {
            if *has_numbers && !row.is_comment {
                let text = format!("line {} has numbers but is taken as the header", row.line);
                notes.push(Note::new(NoteKind::Layout, text).advise(Advice::NoHeader));
            }
            let above = search.rows.iter().take_while(|other| other.line < row.line);
            let skipped: Vec<_> =
                above.filter(|row| search.block.matches(row)).map(|row| row.line).collect();
            if !skipped.is_empty() {
                let skipped = error::lines(&skipped);
                let text = format!("skipped the numbers above the header, on {skipped}");
                notes.push(Note::new(NoteKind::Skipped, text));
            }
        }
    }
    notes
}
