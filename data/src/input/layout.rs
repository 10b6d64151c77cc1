//! Working out a table's delimiter, header and first row of data from its first lines.

use std::ops::RangeInclusive;

use super::advice::Advice;
use super::attempt::Attempt;
use super::cells::{Delimiter, MAX_COLUMNS};
use super::dialect::Dialect;
use super::error::{self, Cause, InputError, Result};
use super::note::{Note, NoteKind};
use super::number::DecimalMark;
use super::sample::{self, Kind, Row};
use super::source::Source;
use super::units;

/// The delimiters to try. Of two that explain a file equally well, the later wins.
pub const DELIMITERS: [Delimiter; 6] = [
    Delimiter::Gaps,
    Delimiter::Spaces,
    Delimiter::Character(','),
    Delimiter::Character('|'),
    Delimiter::Character(';'),
    Delimiter::Character('\t'),
];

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
    /// The number of cells in the header, with any empty ones at its end.
    pub header_width: usize,
    /// The rows between the header and the data: units and rules.
    pub units: Vec<Row>,
    /// The lines of another table, above the header.
    pub table_above: Option<RangeInclusive<usize>>,
    /// Guesses that the user should know of.
    pub notes: Vec<Note>,
}

impl Layout {
    /// Works out the layout, and leaves `source` at the first row of data. The `expected` names
    /// help to tell the header from the lines around it.
    pub fn detect(source: &mut Source, dialect: &Dialect, expected: &[&str]) -> Result<Self> {
        source.skip_to(dialect.header.unwrap_or(0))?;
        let mut layout = Self::guess(source, dialect, expected)?;
        layout.skip_units();
        layout.kinds = sample::table_kinds(&layout.rows, layout.names.len());
        let layout =
            layout.named(dialect).map_err(|cause| InputError::new(source.name(), cause))?;
        source.skip_to(layout.start)?;
        Ok(layout)
    }

    /// The layout that best explains the next lines, which stay unread.
    pub fn guess(source: &mut Source, dialect: &Dialect, expected: &[&str]) -> Result<Self> {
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
        let best = |counts_times: bool| {
            let attempts = delimiters.iter().filter_map(|&delimiter| {
                let mut rows =
                    sample::rows(&lines[skip..], first + skip, delimiter, !dialect.no_comments);
                rows.iter_mut().filter(|_| counts_times).for_each(Row::count_times);
                Attempt::new(rows, delimiter, dialect, expected)
            });
            Attempt::best(attempts.collect())
        };
        // Times also fill preambles, so they mark the data only where there are no numbers.
        best(false).or_else(|| best(true)).ok_or_else(|| {
            let last = first + lines.len() - 1;
            let fault = format!("no rows of numbers were found in lines {first} to {last}");
            InputError::new(&name, Cause::invalid(fault).advise(Advice::Layout))
        })
    }

    /// Moves the start past the units, and names those that might be a row of bad cells.
    fn skip_units(&mut self) {
        let is_skipped = |row: &&Row| row.line >= self.start && !units::is_decoration(row);
        let lines: Vec<_> = self.units.iter().filter(is_skipped).map(|row| row.line).collect();
        if let Some(last) = self.units.last().filter(|_| !lines.is_empty()) {
            self.start = last.last_line + 1;
            self.rows.retain(|row| row.line >= self.start);
            let text = format!("skipped {} as units", error::lines(&lines));
            self.notes.push(Note::new(NoteKind::Skipped, text));
        }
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
