//! One column, as its cells come in.

use std::sync::{Arc, OnceLock};

use super::error::{Cause, InputError, Result};
use super::labels::LabelsBuilder;
use super::note::Note;
use super::number::Notation;
use super::table::Column;
use super::time::TimeColumn;

/// What has become of a column's numbers so far.
pub enum Numbers {
    /// Nobody has asked for them.
    Unwanted,
    /// They are written as numbers.
    Plain(Vec<f64>),
    /// They are written as times.
    Times(TimeColumn),
    /// The first line that has none, and why.
    Spoilt(usize, Cause),
}

/// Collects the cells of a column as numbers, as text or as both.
pub struct ColumnReader {
    /// The position of the column in the file, from 0.
    pub position: usize,
    /// Its numbers.
    pub numbers: Numbers,
    /// Its labels, if they are wanted.
    pub labels: Option<LabelsBuilder>,
    /// Whether a fault is kept with the column, and does not end the reading.
    pub is_lenient: bool,
}

impl ColumnReader {
    /// Appends the cell of a line, which has these other `cells`.
    pub fn push(
        &mut self,
        line: usize,
        cell: &str,
        cells: &[&str],
        notation: &mut Notation,
    ) -> std::result::Result<(), Cause> {
        match &mut self.labels {
            Some(labels) if cell.contains('"') => labels.push(&cell.replace("\"\"", "\"")),
            Some(labels) => labels.push(cell),
            None => {}
        }
        let outcome = match &mut self.numbers {
            Numbers::Plain(values) => notation.read(cell).map(|value| values.push(value)),
            Numbers::Times(times) => times.push(line, cell, cells),
            Numbers::Unwanted | Numbers::Spoilt(..) => Ok(()),
        };
        match outcome {
            Err(cause) if self.is_lenient => self.numbers = Numbers::Spoilt(line, cause),
            outcome => return outcome,
        }
        Ok(())
    }

    /// The last row that has a plain number, if any has.
    pub fn last_number(&self) -> Option<usize> {
        let Numbers::Plain(values) = &self.numbers else { return None };
        values.iter().rposition(|value| !value.is_nan())
    }

    /// The column, cut to the rows on these `lines`. No row past line `needed` is complete.
    pub fn finish(
        self,
        (file, name): (&str, &str),
        lines: &[usize],
        needed: usize,
        notes: &mut Vec<Note>,
    ) -> Result<Column> {
        let numbers = match self.numbers {
            Numbers::Unwanted => None,
            Numbers::Plain(mut values) => {
                values.truncate(lines.len());
                Some(Ok(values))
            }
            Numbers::Times(times) => {
                Some(times.finish(name, lines, needed).map(|(values, note)| {
                    notes.extend(note);
                    values
                }))
            }
            Numbers::Spoilt(line, cause) => Some(Err((line, cause))),
        };
        let place = |(line, cause): (usize, Cause)| {
            InputError::at(file, line, cause.in_column(self.position, name))
        };
        let numbers = match numbers.map(|numbers| numbers.map(Arc::new).map_err(place)) {
            Some(Err(error)) if !self.is_lenient => return Err(error),
            numbers => numbers,
        };
        let labels = self.labels.map(|labels| labels.finish(lines.len()));
        Ok(Column { numbers, labels: labels.map_or_else(OnceLock::new, OnceLock::from) })
    }
}
