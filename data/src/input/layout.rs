//! Working out a table's delimiter, header and first row of data from its first lines.

use std::ops::RangeInclusive;

use super::advice::Advice;
use super::cells::{Delimiter, MAX_COLUMNS};
use super::error::{self, Cause, InputError, Result};
use super::header::{self, Header, Search};
use super::note::{Note, NoteKind};
use super::number::DecimalMark;
use super::sample::{self, Block, Kind, Row};
use super::source::Source;

/// The delimiters to try. Of two that explain a file equally well, the later wins.
const DELIMITERS: [Delimiter; 6] = [
    Delimiter::Gaps,
    Delimiter::Spaces,
    Delimiter::Character(','),
    Delimiter::Character('|'),
    Delimiter::Character(';'),
    Delimiter::Character('\t'),
];

/// What the user has said about a table. The rest is worked out.
#[derive(Clone, Debug, Default)]
pub struct Dialect {
    /// What stands between cells.
    pub delimiter: Option<Delimiter>,
    /// The decimal mark.
    pub decimal: Option<DecimalMark>,
    /// The line of the header, or 0 if there is none.
    pub header: Option<usize>,
    /// The lines that hold data.
    pub lines: Option<RangeInclusive<usize>>,
    /// Names for the columns, in place of the header's.
    pub names: Vec<String>,
    /// Further ways to write a missing value.
    pub missing: Vec<String>,
    /// Whether lines that start like comments are rows all the same.
    pub no_comments: bool,
}

impl Dialect {
    /// Whether the user has named this cell as missing. −999 also stands for −999.0.
    pub fn is_missing(&self, cell: &str) -> bool {
        self.missing.iter().any(|word| {
            word == cell
                || word.parse::<f64>().is_ok_and(|x| cell.replace(',', ".").parse() == Ok(x))
        })
    }
}

/// Where a table's data are, and what its columns are called.
pub struct Layout {
    /// What stands between cells.
    pub delimiter: Delimiter,
    /// The line of the header, if there is one.
    pub header: Option<usize>,
    /// A name for each column; an empty one where it has none.
    pub names: Vec<String>,
    /// What each column holds.
    pub kinds: Vec<Kind>,
    /// The line on which the data start.
    pub start: usize,
    /// The first rows of data.
    pub rows: Vec<Row>,
    /// Guesses that the user should know of.
    pub notes: Vec<Note>,
}

impl Layout {
    /// Works out the layout, and leaves `source` at the first row of data. The `expected` names
    /// help to tell the header from the lines around it.
    pub fn detect(source: &mut Source, dialect: &Dialect, expected: &[&str]) -> Result<Self> {
        source.skip_to(dialect.header.unwrap_or(0))?;
        let (name, first) = (source.name().to_owned(), source.line() + 1);
        let lines = source.preview()?;
        let Some(top) = lines.first().filter(|_| lines.iter().any(|l| !l.trim().is_empty())) else {
            let cause = match first {
                1 => Cause::invalid("the file is empty"),
                _ => Cause::invalid("the file ends before the header").advise(Advice::OtherHeader),
            };
            return Err(InputError::new(&name, cause));
        };
        // Excel reads and writes a first line such as `sep=;`.
        let declared = top.trim_matches('"').strip_prefix("sep=").and_then(|c| c.parse().ok());
        let skip = usize::from(declared.is_some());
        let occurs = |delimiter: &Delimiter| match *delimiter {
            Delimiter::Character(',') if dialect.decimal == Some(DecimalMark::Comma) => {
                lines.iter().any(|line| line.contains("\",") || line.contains(",\""))
            }
            Delimiter::Character(character) => lines.iter().any(|line| line.contains(character)),
            Delimiter::Gaps => lines.iter().any(|line| line.trim().contains("  ")),
            Delimiter::Spaces => true,
        };
        let delimiters = match dialect.delimiter.or(declared.map(Delimiter::Character)) {
            Some(delimiter) => vec![delimiter],
            None => DELIMITERS.into_iter().filter(occurs).collect(),
        };
        let attempts = delimiters.into_iter().filter_map(|delimiter| {
            let rows = sample::rows(&lines[skip..], first + skip, delimiter, !dialect.no_comments);
            Attempt::new(rows, delimiter, dialect, expected)
        });
        let layout = Attempt::best(attempts.collect()).ok_or_else(|| {
            let last = first + lines.len() - 1;
            let fault = format!("no rows of numbers were found in lines {first} to {last}");
            InputError::new(&name, Cause::invalid(fault).advise(Advice::Layout))
        })?;
        let layout = layout.named(dialect).map_err(|cause| InputError::new(&name, cause))?;
        source.skip_to(layout.start)?;
        Ok(layout)
    }

    /// Gives the columns the user's names, or `col1`, `col2`, … if nothing names them.
    fn named(mut self, dialect: &Dialect) -> std::result::Result<Self, Cause> {
        let width = self.names.len();
        if width > MAX_COLUMNS {
            let fault = format!("the table has more than the limit of {MAX_COLUMNS} columns");
            return Err(Cause::too_large(fault));
        }
        if !dialect.names.is_empty() {
            let given = dialect.names.len();
            if given != width {
                let fault = format!("{given} names are given, but the table has {width} columns");
                return Err(Cause::invalid(fault).advise(Advice::OtherDelimiter));
            }
            self.names.clone_from(&dialect.names);
        } else if self.header.is_none() {
            self.names = (1..=width).map(|j| format!("col{j}")).collect();
        }
        Ok(self)
    }
}

/// The layout under one delimiter, and how well it explains the file.
struct Attempt {
    layout: Layout,
    /// Whether the header, or the user's list of names, suits the data.
    is_named: bool,
    /// The number of rows with numbers, and of those that are as wide as the block.
    rows: usize,
    regular_rows: usize,
}

impl Attempt {
    fn new(
        mut rows: Vec<Row>,
        delimiter: Delimiter,
        dialect: &Dialect,
        expected: &[&str],
    ) -> Option<Self> {
        let range = dialect.lines.clone().unwrap_or(1..=usize::MAX);
        rows.retain(|row| row.line <= *range.end());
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
        let (header, names) = match header {
            Some(header) => (Some(header.row.line), header.names),
            None => (None, vec![String::new(); block.width]),
        };
        let numeric = rows.iter().filter(|row| row.has_numbers());
        let regular_rows = numeric.clone().filter(|row| row.cells.len() == block.width).count();
        let count = numeric.count();
        rows.retain(|row| row.line >= start.min(block.line) && !row.is_comment);
        // A column with a fair share of numbers is one of numbers with faults, which are reported.
        let kinds = sample::column_kinds(&rows.iter().collect::<Vec<_>>(), names.len(), 4);
        let layout = Layout { delimiter, header, names, kinds, start, rows, notes };
        Some(Self { layout, is_named, rows: count, regular_rows })
    }

    /// The layout that finds numbers in most rows, has a header, and has even rows, in that order.
    fn best(attempts: Vec<Self>) -> Option<Layout> {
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
        Some(header) => row.line > header.row.last_line && !header::is_decoration(row),
        None => {
            let is_prose = row.count(Kind::Text) > 0 && row.cells.len() != block.width;
            let is_void = row.count(Kind::Missing) == row.cells.len();
            !row.is_comment && (is_void || !is_prose && block.count(row, Kind::Number) > 0)
        }
    };
    rows.iter().find(is_data).map_or(block.line, |row| row.line)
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
