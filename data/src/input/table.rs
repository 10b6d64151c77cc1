//! A table that has been read.

use std::collections::BTreeMap;
use std::path::Path;
use std::sync::{Arc, OnceLock};

use super::advice::Advice;
use super::error::{self, Cause, InputError, InputErrorKind, Result, list, quote};
use super::labels::{Labels, LabelsBuilder};
use super::note::Note;
use super::reader::Reader;

/// Named columns of numbers or text, with the line of the file that each row came from.
///
/// A missing number is NaN. No row is left out for having one. A column of dates, clock times or
/// durations gives the seconds since its first row.
///
/// ```
/// use proxlm_data::Reader;
///
/// let file = "Cooling, run 2\nt;T;lid\n0;81,5;on\n5;64,0;off\n";
/// let table = Reader::new().read_from("cooling", file.as_bytes())?;
/// assert_eq!(table.column("T")?, [81.5, 64.0]);
/// assert_eq!(table.labels("lid")?.get(1), Some("off"));
/// assert_eq!(table.lines(), [3, 4]);
/// # Ok::<(), proxlm_data::InputError>(())
/// ```
#[derive(Clone, Debug)]
pub struct Table {
    pub(super) file: String,
    pub(super) names: Vec<String>,
    /// The columns that were read, by their positions in `names`.
    pub(super) columns: BTreeMap<usize, Column>,
    pub(super) lines: Vec<usize>,
    pub(super) notes: Vec<Note>,
}

/// One column, in the forms in which it was read.
#[derive(Clone, Debug, Default)]
pub(super) struct Column {
    /// Its numbers, or why it has none.
    pub numbers: Option<Result<Arc<Vec<f64>>>>,
    pub labels: OnceLock<Labels>,
}

impl Table {
    /// Reads every column of a file, and works out its layout. [`Reader`] has the settings.
    pub fn read(path: impl AsRef<Path>) -> Result<Self> {
        Reader::new().read(path)
    }

    /// The names of the file's columns, read or not. An unnamed column has an empty one.
    pub fn names(&self) -> &[String] {
        &self.names
    }

    /// The number of rows.
    pub fn rows(&self) -> usize {
        self.lines.len()
    }

    /// The numbers in a column, with NaN where one is missing.
    ///
    /// It fails if no single column has this name, if the column holds something else than
    /// numbers, or if the reader was asked only for other columns.
    pub fn column(&self, name: &str) -> Result<&[f64]> {
        Ok(self.column_at(self.position(name)?)?)
    }

    /// A column as text.
    ///
    /// A column of numbers is labelled by its values, so that `1.50` gives `1.5`. To have its cells
    /// as they are written, ask [`Reader::labels`] for it.
    pub fn labels(&self, name: &str) -> Result<&Labels> {
        self.labels_at(self.position(name)?)
    }

    /// The line of the file on which each row starts, counted from 1.
    pub fn lines(&self) -> &[usize] {
        &self.lines
    }

    /// What the reader guessed or passed over. A program should show these to its user.
    pub fn notes(&self) -> &[Note] {
        &self.notes
    }

    /// What messages call the file.
    #[doc(hidden)]
    pub fn file(&self) -> &str {
        &self.file
    }

    /// The numbers in the column at a position of [`names`](Self::names), to be shared.
    #[doc(hidden)]
    pub fn column_at(&self, j: usize) -> Result<&Arc<Vec<f64>>> {
        match self.columns.get(&j).and_then(|column| column.numbers.as_ref()) {
            Some(numbers) => numbers.as_ref().map_err(InputError::clone),
            None => {
                let fault = format!("column {} was not read as numbers", quote(&self.names[j]));
                Err(InputError::new(&self.file, Cause::new(InputErrorKind::NotFound, fault)))
            }
        }
    }

    /// The labels in the column at a position of [`names`](Self::names).
    #[doc(hidden)]
    pub fn labels_at(&self, j: usize) -> Result<&Labels> {
        if let Some(labels) = self.columns.get(&j).and_then(|column| column.labels.get()) {
            return Ok(labels);
        }
        let numbers = self.column_at(j)?;
        Ok(self.columns[&j].labels.get_or_init(|| {
            let mut labels = LabelsBuilder::default();
            numbers.iter().for_each(|number| labels.push(&number.to_string()));
            labels.finish(numbers.len())
        }))
    }

    /// Refuses the first of the columns at these positions that has no number at all.
    pub(crate) fn refuse_empty(&self, positions: &[usize]) -> Result<()> {
        for &j in positions {
            if self.column_at(j)?.iter().all(|value| value.is_nan()) {
                let cause = Cause::invalid("every row has a missing value");
                return Err(InputError::new(&self.file, cause.in_column(j, &self.names[j])));
            }
        }
        Ok(())
    }

    /// The numbers in the columns at these positions, without a copy, and the line of each row.
    /// A column that is entirely empty is an error.
    #[doc(hidden)]
    pub fn into_columns(self, positions: &[usize]) -> Result<(Vec<Vec<f64>>, Vec<usize>)> {
        self.refuse_empty(positions)?;
        let shared = positions.iter().map(|&j| self.column_at(j).cloned());
        let shared = shared.collect::<Result<Vec<_>>>()?;
        drop(self.columns);
        Ok((shared.into_iter().map(Arc::unwrap_or_clone).collect(), self.lines))
    }

    fn position(&self, name: &str) -> Result<usize> {
        position(&self.names, name).map_err(|cause| InputError::new(&self.file, cause))
    }
}

/// The position of the one column that has a name.
pub(super) fn position(names: &[String], name: &str) -> std::result::Result<usize, Cause> {
    let mut found = (0..names.len()).filter(|&j| names[j] == name);
    match (found.next(), found.next()) {
        (Some(j), None) => Ok(j),
        (Some(j), Some(k)) => {
            let doubt = format!("columns {} and {} are both called {}", j + 1, k + 1, quote(name));
            Err(Cause::ambiguous(doubt, Advice::Rename))
        }
        (None, _) => {
            let all = list(names.iter().filter(|name| !name.is_empty()).map(|name| quote(name)));
            let fault = format!("there is no column {}; the columns are {all}", quote(name));
            Err(Cause::new(InputErrorKind::NotFound, fault))
        }
    }
}

/// Removes the entries that are not marked as kept.
pub fn retain<T>(entries: &mut Vec<T>, kept: &[bool]) {
    let mut kept = kept.iter();
    entries.retain(|_| kept.next() == Some(&true));
}

/// The warning that names the rows not `kept`, by their `lines`, or the error if that is all rows.
pub fn dropped_rows(
    file: &str,
    lines: &[usize],
    kept: &[bool],
    warnings: &mut Vec<String>,
) -> Result<()> {
    let dropped: Vec<_> = (0..kept.len()).filter(|&i| !kept[i]).collect();
    if dropped.len() == kept.len() {
        return Err(InputError::new(file, "every row has a missing value in a column in use"));
    }
    if !dropped.is_empty() {
        let (count, plural) = (dropped.len(), if dropped.len() == 1 { "" } else { "s" });
        let rows = format!("data row{plural} {}", error::list(dropped.iter().map(|i| i + 1)));
        let lines: Vec<_> = dropped.iter().filter_map(|&i| lines.get(i).copied()).collect();
        let place =
            if lines.is_empty() { rows } else { format!("{} ({rows})", error::lines(&lines)) };
        warnings.push(format!("dropped {count} row{plural} with a missing value: {place}"));
    }
    Ok(())
}
