//! Finding the row that names a table's columns, among titles, comments and units.

use super::cells::Delimiter;
use super::number::is_number;
use super::sample::{Block, Kind, Row};
use super::units::{self, is_decoration};

/// A row, read as the names of the columns.
pub struct Header<'a> {
    /// The row.
    pub row: &'a Row,
    /// A name for each column; an empty one where the row has none.
    pub names: Vec<String>,
    /// Whether it names every column of numbers.
    pub is_full: bool,
    /// Whether some names are numbers.
    pub has_numbers: bool,
}

/// A name without what people vary when they type it: letter case, and what stands between words.
pub fn fold(name: &str) -> String {
    let is_kept = |c: &char| !c.is_whitespace() && !matches!(c, '_' | '-' | '.');
    name.chars().filter(is_kept).flat_map(char::to_lowercase).collect()
}

/// The line of the first row that has no numbers and several of the `expected` names.
pub fn evident(rows: &[Row], expected: &[&str]) -> Option<usize> {
    let is_header = |row: &&Row| {
        let known = row.cells.iter().filter(|cell| expected.contains(&cell.as_str()));
        !row.is_comment && row.count(Kind::Number) == 0 && known.count() > 1
    };
    let line = rows.iter().find(is_header)?.line;
    rows.iter().any(|row| row.line > line && row.has_numbers()).then_some(line)
}

/// Drops the rows above the header that is nearest to line `start`, where tables repeat their names.
pub fn keep_nearest(rows: &mut Vec<Row>, start: usize, expected: &[&str]) {
    let known = |row: &Row| {
        let is_header = row.line <= start && row.count(Kind::Number) == 0;
        row.cells.iter().filter(|cell| is_header && expected.contains(&cell.as_str())).count()
    };
    let merit = |row: &Row| (known(row), !row.is_comment);
    let most = rows.iter().map(merit).max().filter(|&(known, _)| known > 0);
    let headers: Vec<_> = (0..rows.len()).filter(|&i| Some(merit(&rows[i])) == most).collect();
    if let [first, .., nearest] = headers[..]
        && rows[first..nearest].iter().any(Row::has_numbers)
    {
        rows.drain(..nearest);
    }
}

/// The rows of a sample and what is known of their data.
pub struct Search<'a> {
    /// All the rows.
    pub rows: &'a [Row],
    /// Their data.
    pub block: &'a Block,
    /// What cut them.
    pub delimiter: Delimiter,
}

impl<'a> Search<'a> {
    /// The likeliest header above the data. One that has the `expected` names is likeliest of all.
    pub fn find(&self, expected: &[&str]) -> Option<Header<'a>> {
        let expected: Vec<_> = expected.iter().map(|name| fold(name)).collect();
        let known = |header: &Header| {
            header.names.iter().filter(|name| expected.contains(&fold(name))).count()
        };
        let above = self.rows.iter().take_while(|row| row.line < self.block.line);
        let candidates: Vec<_> = above.filter_map(|row| self.candidate(row)).collect();
        // The first data end the search, so that a header repeated further down hides no rows.
        let from = candidates.iter().find(|header| known(header) > 0).map_or(0, |h| h.row.line);
        let data = self.rows.iter().find(|row| row.line > from && self.block.matches(row));
        let end = data.map_or(self.block.line, |row| row.line);
        let is_below_names = |row: &Row| {
            let upper = self.rows.iter().rfind(|other| other.line < row.line);
            upper.is_some_and(|upper| {
                upper.cells.len() >= row.cells.len() && !units::are_usual(upper)
            })
        };
        candidates.into_iter().filter(|header| header.row.line < end).max_by_key(|header| {
            let Header { row, is_full, has_numbers, .. } = *header;
            // A row of units has none for some columns.
            let words = row.count(Kind::Text).min(self.block.width);
            let is_units = expected.is_empty() && units::are_usual(row) && is_below_names(row);
            (known(header), is_full && !has_numbers, !row.is_comment, is_full, !is_units, words)
        })
    }

    /// A row as a header, if it could be one.
    fn candidate(&self, row: &'a Row) -> Option<Header<'a>> {
        let header = self.read(row);
        let is_text = |&j: &usize| header.names.get(j).is_some_and(|n| Kind::of(n) == Kind::Text);
        // A row of several names that does not fit is still the header: the rows are then at fault.
        let is_partial = !self.delimiter.is_blank()
            && !row.is_comment
            && header.names.iter().filter(|name| !name.is_empty()).count() > 1;
        let is_possible = (header.is_full || is_partial) && !is_decoration(row);
        let mut columns = self.block.numeric.iter().take(header.names.len());
        (is_possible && columns.any(is_text)).then_some(header)
    }

    /// Reads a row as a header.
    pub fn read(&self, row: &'a Row) -> Header<'a> {
        let width = self.block.width;
        let mut names = row.cells.clone();
        if self.delimiter.is_blank() && names.len() > width {
            names = regroup(row, width).unwrap_or(names);
        }
        // R quotes the names of its rows, and gives their column no name.
        let below = || self.rows.iter().filter(|row| row.line >= self.block.line);
        let is_quoted = |row: &Row| row.text.starts_with('"');
        if names.len() + 1 == width && is_quoted(row) && below().all(is_quoted) {
            names.insert(0, String::new());
        }
        let after =
            || self.rows.iter().filter(|other| other.line > row.line && other.has_numbers());
        let is_wider = names.len() > width && after().all(|row| row.cells.len() <= width);
        // In `#,t,y` the mark may head a column, or only start the comment.
        if is_wider && row.is_comment && names[0].is_empty() {
            names.remove(0);
        }
        for name in &mut names {
            let words = name.split(|c: char| c.is_whitespace() || c.is_control());
            let words: Vec<_> = words.filter(|word| !word.is_empty()).collect();
            *name = words.join(" ").replace("\"\"", "\"");
        }
        let is_named = |&j: &usize| names.get(j).is_some_and(|name| j == 0 || !name.is_empty());
        let is_prose = self.delimiter.is_blank()
            && (names.iter().any(|name| name.ends_with(':') || name.contains([',', ';']))
                || names.len() < width
                || is_wider);
        let is_full = !is_prose && self.block.numeric.iter().all(is_named);
        // Data that were cut at their decimal commas give names such as `5;2`.
        let has_numbers = names.iter().any(|name| name.split([';', '|', ' ']).all(is_number));
        Header { row, names, is_full, has_numbers }
    }
}

/// Makes `width` names of more words than that: `Data: y x`, `t (s) y (V)` or `Run time  Height`.
fn regroup(row: &Row, width: usize) -> Option<Vec<String>> {
    let words = &row.cells[usize::from(row.cells[0].ends_with(':'))..];
    let with_units = words.chunk_by(|_, next| next.starts_with(['(', '['])).map(|w| w.join(" "));
    let aligned = Delimiter::Gaps.split(&row.text).unwrap_or_default();
    let readings: [Vec<_>; 2] =
        [with_units.collect(), aligned.into_iter().map(str::to_owned).collect()];
    readings.into_iter().find(|names| names.len() == width)
}
