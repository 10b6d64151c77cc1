//! Finding the wanted table in a file that holds more: a long preamble, a footer, or other tables.
//!
//! This takes a pass over the whole file, so it is done only where reading the file as one table
//! has failed.

mod header;
mod run;
mod survey;

use std::ops::RangeInclusive;

use self::survey::{Block, Survey};
use super::advice::Advice;
use super::cells::Delimiter;
use super::dialect::Dialect;
use super::error::{self, Cause, InputError, Result};
use super::layout::{DELIMITERS, Layout};
use super::sample;
use super::source::Source;

/// Where the wanted table is.
pub struct Place {
    /// The line of its header, or 0 if it has none.
    pub header: usize,
    /// The lines of its rows.
    pub lines: RangeInclusive<usize>,
    /// The lines of the file's other tables, if any lines at all are passed over unasked.
    pub others: Option<Vec<RangeInclusive<usize>>>,
}

/// The block that has most of the `expected` names, or else the longest. A tie is an error.
pub fn find(source: &mut Source, dialect: &Dialect, expected: &[&str]) -> Result<Option<Place>> {
    let Some((blocks, end)) = survey(source, dialect, expected) else { return Ok(None) };
    let chosen = match (&dialect.lines, dialect.header) {
        (Some(lines), _) => blocks.iter().find(|block| block.run.last >= *lines.start()),
        (None, Some(1..)) => blocks.first(),
        (None, _) => best(&blocks, dialect, source.name())?,
    };
    let Some(chosen) = chosen else { return Ok(None) };
    let suits = |names: &[String]| [0, names.len()].contains(&dialect.names.len());
    let found = chosen.header.as_ref().filter(|header| suits(&header.names));
    let header = dialect.header.or(found.map(|header| header.line)).unwrap_or(0);
    // Whatever stands between a header and its values must be read, as units or as a fault.
    let first = if header > 0 { header.saturating_add(1) } else { chosen.run.first };
    let last = chosen.doubtful_end.unwrap_or(chosen.run.last);
    let is_other = |block: &&Block| block.run.first != chosen.run.first && block.run.is_table();
    let is_part = dialect.lines.is_none() && (end > last || *span(chosen).start() > 1);
    let others = is_part.then(|| blocks.iter().filter(is_other).map(span).collect());
    Ok(Some(Place { header, lines: dialect.lines.clone().unwrap_or(first..=last), others }))
}

/// Every block from the header on and the line of the last row, unless the file cannot be gone through.
fn survey(
    source: &mut Source,
    dialect: &Dialect,
    expected: &[&str],
) -> Option<(Vec<Block>, usize)> {
    let delimiter = first_delimiter(source, dialect, expected)?;
    source.rewind().ok()?;
    source.skip_to(dialect.header.unwrap_or(0)).ok()?;
    let mut next = || sample::next_rows(source, delimiter, !dialect.no_comments).ok();
    let mut rows = next()??;
    // A header that is given is the one that is wanted, whatever its names.
    let given = rows.first().filter(|_| dialect.header > Some(0)).map(|row| row.cells.clone());
    let given: Vec<_> = given.iter().flatten().map(String::as_str).collect();
    let mut survey =
        Survey::new(if given.is_empty() { expected } else { &given }, sample::pitch(&rows));
    rows.iter_mut().take(given.len().min(1)).for_each(|header| header.is_comment = true);
    loop {
        for row in rows {
            survey.push(row);
            if survey.is_hopeless() {
                return None;
            }
        }
        match next()? {
            Some(more) => rows = more,
            None => return Some(survey.finish()),
        }
    }
}

/// The delimiter of the first stretch of lines that has numbers: one that cuts out the `expected`
/// names, or else the one that best explains all those lines.
fn first_delimiter(source: &mut Source, dialect: &Dialect, expected: &[&str]) -> Option<Delimiter> {
    source.rewind().ok()?;
    source.skip_to(dialect.header.unwrap_or(0)).ok()?;
    let dialect = Dialect { header: None, lines: None, ..dialect.clone() };
    loop {
        let length = source.preview().ok().filter(|lines| !lines.is_empty())?.len();
        if let Ok(Layout { delimiter, .. }) = Layout::guess(source, &dialect, expected) {
            let lines = source.preview().ok()?;
            let known = |delimiter: &Delimiter| {
                let cells = lines.iter().filter_map(|line| delimiter.split(line));
                cells.map(|cells| cells.iter().filter(|cell| expected.contains(cell)).count()).max()
            };
            // Spaces would find names in any prose. Of delimiters that tie, the last is taken.
            let rivals =
                DELIMITERS.into_iter().filter(|d| !d.is_blank() && dialect.delimiter.is_none());
            return rivals.chain([delimiter]).max_by_key(known);
        }
        source.skip_to(source.line() + length + 1).ok()?;
    }
}

fn best<'a>(blocks: &'a [Block], dialect: &Dialect, file: &str) -> Result<Option<&'a Block>> {
    let merit = |block: &Block| match block.known() {
        known @ 1.. if dialect.header.is_none() => (known, true, true, 0),
        _ => (
            0,
            block.run.widths.contains(&dialect.names.len()),
            block.run.is_table(),
            block.run.rows,
        ),
    };
    let most = blocks.iter().map(merit).max();
    let rivals: Vec<_> = blocks.iter().filter(|block| Some(merit(block)) == most).collect();
    match rivals[..] {
        [only] => Ok(Some(only)),
        [first, second, ..] if first.known() > 0 || first.run.is_table() => {
            let spans = error::spans(rivals.iter().copied().map(span));
            let doubt =
                format!("another table starts that suits as well; they are on lines {spans}");
            Err(InputError::at(file, *span(second).start(), Cause::ambiguous(doubt, Advice::Block)))
        }
        _ => Ok(None),
    }
}

fn span(block: &Block) -> RangeInclusive<usize> {
    block.header.as_ref().map_or(block.run.first, |header| header.line)..=block.run.last
}
