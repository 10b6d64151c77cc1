//! One column, as its cells come in.

use std::sync::{Arc, OnceLock};

use super::error::{Cause, InputError, Result};
use super::labels::LabelsBuilder;
use super::number::Notation;
use super::table::Column;

/// What has become of a column's numbers so far.
enum Numbers {
    Unwanted,
    Plain(Vec<f64>),
    /// The first line that has no number, and why.
    Spoilt(usize, Cause),
}

/// Collects the cells of a column as numbers, as text or as both.
pub struct ColumnReader {
    /// The position of the column in the file, from 0.
    pub position: usize,
    numbers: Numbers,
    labels: Option<LabelsBuilder>,
    /// Whether a fault is kept with the column, and does not end the reading.
    is_lenient: bool,
}

impl ColumnReader {
    /// A reader that has seen no cell.
    pub fn new(position: usize, as_numbers: bool, as_labels: bool, is_lenient: bool) -> Self {
        let numbers = if as_numbers { Numbers::Plain(Vec::new()) } else { Numbers::Unwanted };
        Self { position, numbers, labels: as_labels.then(LabelsBuilder::default), is_lenient }
    }

    /// Appends the cell of a line.
    pub fn push(
        &mut self,
        line: usize,
        cell: &str,
        notation: &mut Notation,
    ) -> std::result::Result<(), Cause> {
        match &mut self.labels {
            Some(labels) if cell.contains('"') => labels.push(&cell.replace("\"\"", "\"")),
            Some(labels) => labels.push(cell),
            None => {}
        }
        let outcome = match &mut self.numbers {
            Numbers::Plain(values) => notation.read(cell).map(|value| values.push(value)),
            Numbers::Unwanted | Numbers::Spoilt(..) => Ok(()),
        };
        match outcome {
            Err(cause) if self.is_lenient => self.numbers = Numbers::Spoilt(line, cause),
            outcome => return outcome,
        }
        Ok(())
    }

    /// The column, cut to the rows on these `lines`.
    pub fn finish(self, file: &str, names: &[String], lines: &[usize]) -> Result<Column> {
        let j = self.position;
        let numbers = match self.numbers {
            Numbers::Unwanted => None,
            Numbers::Plain(mut values) => {
                values.truncate(lines.len());
                Some(Ok(Arc::new(values)))
            }
            Numbers::Spoilt(line, cause) => {
                Some(Err(InputError::at(file, line, cause.in_column(j, &names[j]))))
            }
        };
        let labels = self.labels.map(|labels| labels.finish(lines.len()));
        Ok(Column { numbers, labels: labels.map_or_else(OnceLock::new, OnceLock::from) })
    }
}
