//! Dividing a whole file into blocks of values, each with its header.
//!
//! Whatever might be one table with a fault in it is kept as one block, so that reading the block
//! reports the fault. Only a header, another shape, or a title that is set off starts a new one.

use std::collections::{HashSet, VecDeque};

use super::run::{self, Run};
use crate::input::sample::{Kind, Row};
use crate::input::units;

/// A header is among this many rows above its data.
const HEADER_REACH: usize = 8;
/// A run may go on with a block that lies this many blocks back. Those between are bad rows.
const JOIN_REACH: usize = 16;
/// More rows than this that start with a word, between a header and numbers, are metadata.
const MAX_BAD_FIRST_ROWS: usize = 2;

/// A table within a file.
pub struct Block {
    /// Its rows.
    pub run: Run,
    /// Its header, if it has one.
    pub header: Option<Header>,
    /// The line right below it, if that looks like one of its rows that has no value left.
    pub doubtful_end: Option<usize>,
}

/// The row that names a block's columns.
pub struct Header {
    /// Its line.
    pub line: usize,
    /// Its cells.
    pub names: Vec<String>,
    /// How many of the expected names it has.
    pub known: usize,
    /// Whether an empty line or a title sets it off from the values above.
    is_set_off: bool,
    /// Whether a row of its width is right above it, so that it may be an entry of a list of facts.
    is_listed: bool,
}

impl Block {
    /// How many of the expected names its header has.
    pub fn known(&self) -> usize {
        self.header.as_ref().map_or(0, |header| header.known)
    }
}

/// The blocks of the rows seen so far.
#[derive(Default)]
pub struct Survey<'a> {
    expected: &'a [&'a str],
    /// How many lines apart two rows are that have nothing between them.
    pitch: usize,
    blocks: Vec<Block>,
    /// The run that is still going on, with its last row.
    open: Option<(Run, Row)>,
    /// The last rows that may be a header.
    above: VecDeque<Row>,
    /// The line on which the last row ended.
    end: usize,
    /// The last line that was a title, and that was empty or opened a section such as `[Data]`.
    title: usize,
    separator: usize,
}

impl<'a> Survey<'a> {
    /// A survey that has seen no row.
    pub fn new(expected: &'a [&'a str], pitch: usize) -> Self {
        Self { expected, pitch, ..Self::default() }
    }

    /// The number of blocks so far.
    pub fn len(&self) -> usize {
        self.blocks.len()
    }

    /// Takes the next row.
    pub fn push(&mut self, row: Row) {
        let kinds = run::kinds(&row);
        let follows = row.line - std::mem::replace(&mut self.end, row.last_line) <= self.pitch;
        if let Some((run, last)) = &mut self.open
            && follows
            && !row.is_comment
            && run.admits(&kinds)
        {
            run.push(&row, &kinds);
            *last = row;
            return;
        }
        self.close();
        if !follows || row.cells[0].starts_with('[') {
            self.separator = row.line;
        }
        match Run::start(&row, &kinds).filter(|_| !row.is_comment) {
            Some(run) => self.open = Some((run, row)),
            None if row.is_comment => self.remember(row),
            None => {
                self.title = row.line;
                self.mark_doubtful_end(&row);
                self.remember(row);
            }
        }
    }

    /// All the blocks, and the line of the last row.
    pub fn finish(mut self) -> (Vec<Block>, usize) {
        self.close();
        (self.blocks, self.end)
    }

    fn remember(&mut self, row: Row) {
        if self.above.len() == HEADER_REACH {
            self.above.pop_front();
        }
        self.above.push_back(row);
    }

    /// Notes a row without values that may yet be the last of the block above it.
    fn mark_doubtful_end(&mut self, row: &Row) {
        let Some(Block { run, doubtful_end, .. }) = self.blocks.last_mut() else { return };
        let is_damaged =
            run.numeric().filter_map(|j| row.cells.get(j)).any(|c| units::is_damaged_value(c));
        if row.line - run.last <= self.pitch
            && run.widths.contains(&row.cells.len())
            && (is_damaged || run.is_labelled() && !run::is_fact(row))
        {
            *doubtful_end = Some(row.line);
        }
    }

    /// Ends the open run, as a new block or as more of an old one.
    fn close(&mut self) {
        let Some((run, last_row)) = self.open.take() else { return };
        let header = self.header(&run);
        if run.rows > 1 {
            self.above.clear();
        }
        // A header may have numbers among its names.
        if last_row.count(Kind::Text) > 0 {
            self.remember(last_row);
        }
        if let Some(k) = self.continued_block(&run, header.as_ref()) {
            self.blocks.truncate(k + 1);
            self.blocks[k].run.join(&run);
            self.blocks[k].doubtful_end = None;
            return;
        }
        if let (Some(previous), Some(header)) = (self.blocks.last_mut(), &header) {
            previous.doubtful_end.take_if(|line| *line >= header.line);
        }
        self.blocks.push(Block { run, header, doubtful_end: None });
    }

    /// The position of the block that a run goes on with.
    fn continued_block(&self, run: &Run, header: Option<&Header>) -> Option<usize> {
        let previous = self.blocks.last()?;
        let line = |header: Option<&Header>| header.map(|header| header.line);
        let shares_header = header.is_some() && line(header) == line(previous.header.as_ref());
        // Rows with a bad first cell stand right below a table, or right below its header.
        let is_below_header = previous.run.rows <= MAX_BAD_FIRST_ROWS
            && !previous.run.starts_with_fact
            && previous.header.as_ref().is_some_and(|header| !header.is_listed);
        let is_table = previous.known() > 0 || !previous.run.is_labelled() || is_below_header;
        let is_damaged = header.is_none()
            && run.first - previous.run.last <= self.pitch
            && run.is_as_wide_as(&previous.run)
            && !run.starts_with_fact;
        if shares_header || is_table && is_damaged {
            return Some(self.len() - 1);
        }
        for (k, block) in self.blocks.iter().enumerate().rev().take(JOIN_REACH) {
            if block.run.is_like(run) && (!run.starts_with_fact || block.run.is_labelled()) {
                return (!self.starts_anew(block, header)).then_some(k);
            } else if block.known() > 0 {
                break;
            }
        }
        None
    }

    /// Whether rows that look like a block's are another table all the same.
    fn starts_anew(&self, block: &Block, header: Option<&Header>) -> bool {
        let old: HashSet<_> = block.header.iter().flat_map(|old| &old.names).collect();
        match header.filter(|header| header.line > block.run.last) {
            Some(header) => {
                let shares_name = header.names.iter().any(|n| !n.is_empty() && old.contains(n));
                header.is_set_off || header.known > 1 || shares_name
            }
            None => block.known() == 0 && self.title.min(self.separator) > block.run.last,
        }
    }

    /// The header of a run: the row above with most of the expected names, or else the nearest if
    /// it names every column of values.
    fn header(&self, run: &Run) -> Option<Header> {
        let lead = run.numeric().next()?;
        let known = |row: &Row| {
            let names = row.cells.iter().filter(|cell| self.expected.contains(&cell.as_str()));
            let known = names.collect::<HashSet<_>>().len();
            // A row with numbers is more likely data, whose label happens to be such a name.
            if row.count(Kind::Number) == 0 || row.kind(lead) == Kind::Text { known } else { 0 }
        };
        let is_full = |k: &usize| {
            let row = &self.above[*k];
            let names = run.numeric().filter(|&j| row.kind(j) == Kind::Text).map(|j| &row.cells[j]);
            // Units recur, but names do not.
            let count = if units::are_usual(row) {
                names.count()
            } else {
                names.collect::<HashSet<_>>().len()
            };
            count == run.numeric().count()
                && row.cells.len() <= *run.widths.end()
                && !run::kinds(row).contains(&Kind::Number)
        };
        let candidates =
            || (0..self.above.len()).filter(|&k| !units::is_decoration(&self.above[k]));
        let best = candidates().max_by_key(|&k| known(&self.above[k]))?;
        let k = match known(&self.above[best]) {
            0 if units::are_usual(&self.above[best]) => {
                candidates().rev().take(2).filter(is_full).last()
            }
            0 => Some(best).filter(is_full),
            _ => Some(best),
        }?;
        let row = &self.above[k];
        let previous =
            self.blocks.iter().map(|block| block.run.last).rfind(|&last| last < row.line);
        let is_listed = k.checked_sub(1).map(|k| &self.above[k]).is_some_and(|upper| {
            row.line - upper.last_line <= self.pitch && upper.cells.len() == row.cells.len()
        });
        let is_set_off = !row.is_comment
            && previous.is_none_or(|last| {
                (last + 1..=row.line).contains(&self.separator)
                    || k > 0
                        && self.above[k - 1].line > last
                        && self.above[k - 1].cells.len() == 1
                        && row.cells.len() > 1
            });
        Some(Header {
            line: row.line,
            names: row.cells.clone(),
            known: known(row),
            is_set_off,
            is_listed,
        })
    }
}
