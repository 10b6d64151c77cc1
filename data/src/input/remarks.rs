//! The lines of a table that deserve a note.

use super::advice::Advice;
use super::dialect::Dialect;
use super::error;
use super::note::{Note, NoteKind};
use super::sample::Kind;

/// What a spreadsheet's last rows are labelled when they sum up the others.
const SUMMARIES: [&str; 6] = ["total", "totals", "grand total", "sum", "mean", "average"];

/// What has been noticed in the rows so far, by their lines.
#[derive(Default)]
pub struct Remarks {
    /// Comments that look like rows.
    pub commented: Vec<usize>,
    /// Rows with numbers beyond the named columns.
    pub annotated: Vec<usize>,
    /// The first title, set off by an empty line, below which there are rows with values again.
    pub second_table: Option<usize>,
    title: Option<usize>,
    summaries: Vec<usize>,
    previous: usize,
}

impl Remarks {
    /// Looks at a row that is not empty. The `numeric` columns are read as numbers.
    pub fn see(&mut self, line: usize, cells: &[&str], numeric: &[usize]) {
        let mut filled = cells.iter().filter(|cell| !cell.is_empty());
        let Some(first) = filled.next() else { return };
        if SUMMARIES.iter().any(|word| word.eq_ignore_ascii_case(first.trim_end_matches(':'))) {
            self.summaries.push(line);
        }
        let previous = std::mem::replace(&mut self.previous, line);
        let has_value = |&j: &usize| cells.get(j).is_some_and(|c| Kind::of(c) != Kind::Missing);
        if self.title.is_some() && self.second_table.is_none() {
            self.second_table = self.title.filter(|_| numeric.iter().any(has_value));
        } else if previous > 0 && line > previous + 1 && filled.next().is_none() {
            let is_title = !numeric.iter().any(has_value) && Kind::of(first) == Kind::Text;
            self.title = is_title.then_some(line);
        }
    }

    /// Adds the notes, and takes a summary off the end of the rows on these `lines`.
    pub fn conclude(&self, lines: &mut Vec<usize>, dialect: &Dialect, notes: &mut Vec<Note>) {
        let skipped = |text| Note::new(NoteKind::Skipped, text);
        if !self.commented.is_empty() {
            let text = format!("skipped {} as comments", error::lines(&self.commented));
            notes.push(skipped(text).advise(Advice::Comments));
        }
        if !self.annotated.is_empty() {
            let lines = error::lines(&self.annotated);
            notes.push(skipped(format!("skipped the cells in unnamed columns, on {lines}")));
        }
        if let Some(line) = self.second_table {
            let text = format!("line {line} may start another table, but is read as more of this");
            notes.push(Note::new(NoteKind::Layout, text).advise(Advice::Block));
        }
        let count = self.summaries.len();
        let is_footer =
            count < lines.len().min(SUMMARIES.len()) && lines.ends_with(&self.summaries);
        if count > 0 && is_footer && !dialect.keeps_summaries {
            let text = format!("skipped the summary on {}", error::lines(&self.summaries));
            notes.push(skipped(text).advise(Advice::Summaries));
            lines.truncate(lines.len() - count);
        }
    }
}
