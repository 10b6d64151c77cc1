//! Turning series that run along rows into columns.

use std::collections::HashSet;

use super::advice::Advice;
use super::dialect::Dialect;
use super::error::{self, Cause, InputError, Result};
use super::grid;
use super::layout::Layout;
use super::note::{Note, NoteKind};
use super::sample::{self, Kind, Row};
use super::source::Source;

/// The table with its rows as columns, and a note that says which lines they were.
pub fn transpose(
    source: &mut Source,
    dialect: &Dialect,
    expected: &[&str],
) -> Result<(Source, Note)> {
    let name = source.name().to_owned();
    let fail = |cause: Cause| InputError::new(&name, cause);
    let range = dialect.lines.clone().unwrap_or(1..=usize::MAX);
    source.skip_to(*range.start())?;
    let headless = Dialect { header: Some(0), names: Vec::new(), ..dialect.clone() };
    let delimiter = Layout::guess(source, &headless, &[])?.delimiter;
    let (mut rows, mut cells) = (Vec::new(), 0);
    while source.line() < *range.end()
        && let Some(more) = sample::next_rows(source, delimiter, !dialect.no_comments)?
    {
        cells += more.iter().map(|row| row.cells.len()).sum::<usize>();
        grid::check_cells(cells).map_err(fail)?;
        rows.extend(more.into_iter().filter(|row| !row.is_comment && range.contains(&row.line)));
    }
    let rows =
        if dialect.lines.is_some() { &rows } else { choose(&rows, expected).map_err(fail)? };
    let [first, .., last] = rows else {
        return Err(fail("there are not two rows to transpose".into()));
    };
    let length = rows.iter().map(|row| row.cells.len()).max().unwrap_or(0);
    grid::check_cells(length.saturating_mul(rows.len())).map_err(fail)?;
    // Between spaces, a short row does not tell which of its cells is missing.
    let is_short = |row: &&Row| row.cells.len() < length && row.count(Kind::Number) > 1;
    if let Some(row) = rows.iter().find(is_short).filter(|_| delimiter.is_blank()) {
        let fault = format!(
            "the row has {} cells, but another has {length}; write NA for a missing value, and \
             quote a name that has spaces",
            row.cells.len()
        );
        return Err(InputError::at(&name, row.line, Cause::invalid(fault).advise(Advice::Shape)));
    }
    let mut text = String::new();
    for j in 0..length {
        for row in rows {
            grid::push_cell(
                &mut text,
                &row.cells.get(j).map_or(String::new(), |c| c.replace("\"\"", "\"")),
            );
            text.push('\t');
        }
        text.pop();
        text.push('\n');
    }
    let note = format!(
        "lines {} to {} are transposed, so that a line in other messages is a column of the file",
        first.line, last.last_line
    );
    Ok((Source::of_text(format!("{name}, transposed"), text), Note::new(NoteKind::Layout, note)))
}

/// The rows to transpose, of the blocks between empty lines: those that have the `expected` names,
/// or else the block with most numbers.
fn choose<'a>(rows: &'a [Row], expected: &[&str]) -> std::result::Result<&'a [Row], Cause> {
    let name = |row: &'a Row| {
        let name = row.cells.iter().find(|cell| !cell.is_empty())?.as_str();
        // A line of metadata such as `Time,12:00` is no series.
        let is_series = row.cells.len() - row.count(Kind::Missing) > 2;
        (is_series && expected.contains(&name)).then_some(name)
    };
    let known = |rows: &'a [Row]| rows.iter().filter_map(name).collect::<HashSet<_>>().len();
    let numbers = |rows: &[Row]| rows.iter().map(|row| row.count(Kind::Number)).sum::<usize>();
    let pitch = sample::pitch(rows);
    let blocks: Vec<_> = rows.chunk_by(|a, b| b.line - a.last_line <= pitch).collect();
    // Names that occur once each are not in doubt, wherever they stand.
    if known(rows) > 0 && known(rows) == rows.iter().filter_map(name).count() {
        let length = |blocks: &mut dyn Iterator<Item = &&'a [Row]>| -> usize {
            blocks.take_while(|block| known(block) == 0).map(|block| block.len()).sum()
        };
        let named =
            &rows[length(&mut blocks.iter())..rows.len() - length(&mut blocks.iter().rev())];
        return Ok(if named.len() > 1 { named } else { rows });
    }
    let merit = |block: &&'a [Row]| match known(block) {
        0 => (0, numbers(block)),
        known => (known, 0),
    };
    let best = blocks.iter().map(merit).max();
    match blocks.iter().filter(|block| Some(merit(block)) == best).collect::<Vec<_>>()[..] {
        [] => Ok(rows),
        [block] => Ok(block),
        ref rivals => {
            let spans = rivals.iter().map(|rows| rows[0].line..=rows[rows.len() - 1].last_line);
            let doubt = format!("the series may be those on lines {}", error::spans(spans));
            Err(Cause::ambiguous(doubt, Advice::Series))
        }
    }
}
