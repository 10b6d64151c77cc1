//! Dividing a whole file into blocks of values, each with its header.
//!
//! Whatever might be one table with a fault in it is kept as one block, so that reading the block
//! reports the fault. Only a header, another shape, or a title that is set off starts a new one.

use std::collections::{HashSet, VecDeque};

use super::header::Header;
use super::run::{self, Run};
use crate::input::sample::{Kind, Row};
use crate::input::units;

/// A header is among this many rows above its data.
const HEADER_REACH: usize = 8;
/// A run may go on with a block that lies this many blocks back. Those between are bad rows.
const JOIN_REACH: usize = 16;
/// More rows than this that start with a word, between a header and numbers, are metadata.
const MAX_BAD_FIRST_ROWS: usize = 2;
/// The most blocks, and the most breaks times columns: at each break whole rows are compared.
const MAX_BLOCKS: usize = 10_000;
const MAX_COMPARISONS: usize = 100_000_000;

/// A table within a file.
pub struct Block {
    /// Its rows.
    pub run: Run,
    /// Its header, if it has one.
    pub header: Option<Header>,
    /// The line right below it, if that looks like one of its rows that has no value left.
    pub doubtful_end: Option<usize>,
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
    /// The number of rows that did not go on with a run, and the most cells in a row.
    breaks: usize,
    width: usize,
}

impl<'a> Survey<'a> {
    /// A survey that has seen no row.
    pub fn new(expected: &'a [&'a str], pitch: usize) -> Self {
        Self { expected, pitch, ..Self::default() }
    }

    /// Whether the file is so broken up that it cannot be made of tables.
    pub fn is_hopeless(&self) -> bool {
        self.blocks.len() > MAX_BLOCKS || self.breaks.saturating_mul(self.width) > MAX_COMPARISONS
    }

    /// Takes the next row.
    pub fn push(&mut self, row: Row) {
        let kinds = run::kinds(&row);
        self.width = self.width.max(kinds.len());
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
        self.breaks += 1;
        if !follows || opens_section(&row) {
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
        let Some((mut run, last_row)) = self.open.take() else { return };
        let header = Header::find(self.above.make_contiguous(), &run, self.expected, self.pitch);
        run.compare_names(&last_row);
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
            return Some(self.blocks.len() - 1);
        }
        for (k, block) in self.blocks.iter().enumerate().rev().take(JOIN_REACH) {
            if block.run.is_like(run) && (!run.starts_with_fact || block.run.is_labelled()) {
                return (!self.starts_anew(block, header)).then_some(k);
            } else if block.known() > 0 || run.is_facts() && block.run.is_table() {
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
                let is_set_off = header.title.is_some_and(|line| line > block.run.last)
                    || (block.run.last + 1..=header.line).contains(&self.separator);
                is_set_off && !header.is_comment || header.known > 1 || shares_name
            }
            None => block.known() == 0 && self.title.min(self.separator) > block.run.last,
        }
    }
}

/// Whether a row marks the start of a section, as `[Data]`, `<<DATA>>` and `Measured data` do.
fn opens_section(row: &Row) -> bool {
    let text = row.text.trim_matches(|c: char| !c.is_alphanumeric()).as_bytes();
    let is_data =
        |word: Option<&[u8; 4]>| word.is_some_and(|word| word.eq_ignore_ascii_case(b"data"));
    let is_complaint = || {
        ["no ", "bad ", "invalid ", "missing "]
            .iter()
            .any(|word| row.text.to_lowercase().contains(word))
    };
    row.count(Kind::Number) == 0
        && (["[", "<<", ">>", "$"].iter().any(|mark| row.cells[0].starts_with(mark))
            || is_data(text.last_chunk()) && !is_complaint())
}
