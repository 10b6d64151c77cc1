//! The header of a block, among the rows above it.

use std::collections::HashSet;

use super::run::{self, Run};
use crate::input::sample::{Kind, Row};
use crate::input::units;

/// The row that names a block's columns.
pub struct Header {
    /// Its line.
    pub line: usize,
    /// Its cells.
    pub names: Vec<String>,
    /// How many of the expected names it has.
    pub known: usize,
    /// Whether it is a comment.
    pub is_comment: bool,
    /// The line of the row above it, if that is a title: one cell above several.
    pub title: Option<usize>,
    /// Whether a row of its width is right above it, so that it may be an entry of a list of facts.
    pub is_listed: bool,
}

impl Header {
    /// The row `above` a run that has most of the `expected` names, or else the nearest if it names
    /// every column of values. Rows with nothing between them are `pitch` lines apart.
    pub fn find(above: &[Row], run: &Run, expected: &[&str], pitch: usize) -> Option<Self> {
        let lead = run.numeric().next()?;
        let known = |row: &Row| {
            // Between spaces, a name of several words is several cells.
            let is_there = |name: &&&str| {
                row.cells.iter().any(|cell| cell == *name)
                    || name.contains(' ')
                        && row.text.contains(*name)
                        && row.cells.iter().all(|cell| !cell.contains(' '))
            };
            // A row with numbers is more likely data, whose label happens to be such a name.
            let may_name = row.count(Kind::Number) == 0 || row.kind(lead) == Kind::Text;
            if may_name {
                expected.iter().filter(is_there).collect::<HashSet<_>>().len()
            } else {
                0
            }
        };
        let candidates = || above.iter().filter(|row| !units::is_decoration(row));
        let best = candidates().max_by_key(|row| known(row))?;
        let row = if known(best) > 0 {
            best
        } else {
            let reach = if units::are_usual(best) { 2 } else { 1 };
            candidates().rev().take(reach).filter(|row| names_all(row, run)).last()?
        };
        let upper = above.iter().rfind(|upper| upper.line < row.line);
        let is_title = |upper: &&Row| upper.cells.len() == 1 && row.cells.len() > 1;
        let is_entry = |upper: &Row| {
            row.line - upper.last_line <= pitch && upper.cells.len() == row.cells.len()
        };
        Some(Self {
            line: row.line,
            names: row.cells.clone(),
            known: known(row),
            is_comment: row.is_comment,
            title: upper.filter(is_title).map(|upper| upper.line),
            is_listed: upper.is_some_and(is_entry),
        })
    }
}

/// Whether a row has a name, and no value, for each column in which a run has values.
fn names_all(row: &Row, run: &Run) -> bool {
    let names: Vec<_> =
        run.numeric().filter(|&j| row.kind(j) == Kind::Text).map(|j| &row.cells[j]).collect();
    // Units recur, but names do not.
    let are_distinct = names.iter().collect::<HashSet<_>>().len() == names.len();
    names.len() == run.numeric().count()
        && (are_distinct || units::are_usual(row))
        && row.cells.len() <= *run.widths.end()
        && !run::kinds(row).contains(&Kind::Number)
}
