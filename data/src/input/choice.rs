//! Which columns to read, and how each is written.

use std::collections::BTreeSet;

use super::column::{ColumnReader, Numbers};
use super::dialect::Dialect;
use super::labels::LabelsBuilder;
use super::layout::Layout;
use super::sample::Kind;
use super::time::{Form, Time, TimeColumn, TimeFormat};

/// Words in a column's name or units that tell how its times are written. The first found decides.
const TIME_HINTS: [(&str, TimeFormat); 4] = [
    ("m:s", TimeFormat::Minutes),
    ("min:s", TimeFormat::Minutes),
    ("duration", TimeFormat::Hours),
    ("elapsed", TimeFormat::Hours),
];

/// The columns to read, by position. The others may hold anything.
#[derive(Clone, Debug)]
pub struct Choice {
    pub(crate) numbers: Vec<usize>,
    labels: Vec<usize>,
    /// Whether this is every column, since nobody has said yet which will be used.
    pub(super) is_all: bool,
}

impl Choice {
    /// Columns to read as numbers, and as text. A column may be in both, and more than once.
    pub fn new(numbers: Vec<usize>, labels: Vec<usize>) -> Self {
        Self { numbers, labels, is_all: false }
    }

    /// Every column as numbers if it can be, and as text if it does not look like numbers.
    pub(super) fn all(kinds: &[Kind]) -> Self {
        let labels = (0..kinds.len()).filter(|&j| kinds[j] != Kind::Number).collect();
        Self { numbers: (0..kinds.len()).collect(), labels, is_all: true }
    }

    /// A reader for each column.
    ///
    /// Of all columns, one with a bad cell spoils only itself. But until the last try a bad cell
    /// among values ends the reading, since it may be a footer that spoils them all.
    pub(super) fn readers(
        &self,
        layout: &Layout,
        dialect: &Dialect,
        is_last_try: bool,
    ) -> Vec<ColumnReader> {
        let [numbers, labels] = [&self.numbers, &self.labels].map(BTreeSet::from_iter);
        let reader = |&&j: &&usize| ColumnReader {
            position: j,
            numbers: match layout.kinds[j] {
                _ if !numbers.contains(&j) => Numbers::Unwanted,
                Kind::Time => Numbers::Times(self.time_column(j, layout, dialect)),
                _ => Numbers::Plain(Vec::new()),
            },
            labels: labels.contains(&j).then(LabelsBuilder::default),
            is_lenient: self.is_all
                && (is_last_try || matches!(layout.kinds[j], Kind::Text | Kind::Missing)),
        };
        numbers.union(&labels).map(reader).collect()
    }

    /// A column of times. Clock times go with the dates beside them, unless those are read too.
    fn time_column(&self, j: usize, layout: &Layout, dialect: &Dialect) -> TimeColumn {
        let first = |j: usize| {
            let mut cells = layout.rows.iter().filter_map(|row| row.cells.get(j));
            cells
                .find_map(|cell| Time::parse(cell))
                .filter(|_| layout.kinds.get(j) == Some(&Kind::Time))
        };
        let is_clock =
            |time: Time| time.date.is_none() && !matches!(time.form, Form::Lap | Form::Elapsed);
        let is_clock = first(j).is_some_and(is_clock);
        let is_dates = |&k: &usize| is_clock && first(k).is_some_and(|time| time.form == Form::Day);
        let dates = j.checked_sub(1).into_iter().chain([j + 1]).find(is_dates);
        let is_read = |k: usize| !self.is_all && self.numbers.contains(&k);

        let units = layout.units.iter().filter_map(|row| row.cells.get(j));
        let words: String =
            units.chain([&layout.names[j]]).map(|text| text.to_lowercase()).collect();
        let has_hours = words.contains("h:m");
        let is_hinted = |(word, format): &(&str, TimeFormat)| {
            words.contains(word) && !(has_hours && *format == TimeFormat::Minutes)
        };
        let hinted = TIME_HINTS.into_iter().find(is_hinted).map(|(_, format)| format);
        let format = dialect.time_format.or(hinted);
        match dates {
            // The dates count the days, so that the sum of the two columns is the time.
            Some(k) if is_read(k) => {
                TimeColumn::new(dialect, format.or(Some(TimeFormat::Hours)), None)
            }
            _ => TimeColumn::new(dialect, format, dates.filter(|_| format.is_none())),
        }
    }
}
