//! Rows that follow one another and have their values in the same places.

use std::ops::RangeInclusive;

use crate::input::sample::{Kind, Row};
use crate::input::time::Time;

/// Words that label a row below a table as a statistic of it, in lower case.
const STATISTICS: [&str; 18] = [
    "total", "totals", "sum", "mean", "average", "avg", "median", "min", "minimum", "max",
    "maximum", "count", "std", "stdev", "stddev", "sd", "sem", "variance",
];

/// The kind of each cell of a row, with times counted as numbers.
pub fn kinds(row: &Row) -> Vec<Kind> {
    let kind = |(j, cell): (usize, &String)| match row.kind(j) {
        Kind::Text if Time::parse(cell).is_some() => Kind::Number,
        kind => kind,
    };
    row.cells.iter().enumerate().map(kind).collect()
}

/// Whether a row starts with the name of a fact, such as `Points:`, `Scan rate` or `Max`. One that
/// starts with another word may be data with a bad cell.
pub fn is_fact(row: &Row) -> bool {
    first_cell(row).is_some_and(|cell| {
        cell.ends_with([':', '='])
            || cell.contains(' ') && !cell.contains(|c: char| c.is_ascii_digit())
            || STATISTICS.iter().any(|word| word.eq_ignore_ascii_case(cell))
    })
}

fn first_cell(row: &Row) -> Option<&String> {
    row.cells.iter().find(|cell| !cell.is_empty())
}

/// The first cell of a row, if it has no digit.
fn first_word(row: &Row) -> Option<&String> {
    first_cell(row).filter(|cell| !cell.contains(|c: char| c.is_ascii_digit()))
}

/// Where a run of rows is, and what its columns hold.
pub struct Run {
    /// Its first and last line.
    pub first: usize,
    pub last: usize,
    /// The number of rows.
    pub rows: usize,
    /// The least and most cells in a row.
    pub widths: RangeInclusive<usize>,
    /// Whether the first row names a fact.
    pub starts_with_fact: bool,
    /// The word that the first row starts with.
    word: Option<String>,
    /// The first column in which the first row has a value.
    lead: usize,
    /// For each column, how many cells are values, and how many are text.
    counts: Vec<(usize, usize)>,
}

impl Run {
    /// The run of one row, if the row has a value.
    pub fn start(row: &Row, kinds: &[Kind]) -> Option<Self> {
        let lead = kinds.iter().position(|&kind| kind == Kind::Number)?;
        let (first, widths, starts_with_fact) = (row.line, kinds.len()..=kinds.len(), is_fact(row));
        let mut run = Self {
            first,
            last: first,
            rows: 0,
            widths,
            starts_with_fact,
            word: first_word(row).cloned(),
            lead,
            counts: Vec::new(),
        };
        run.push(row, kinds);
        Some(run)
    }

    /// Whether a row with these kinds of cells goes on with the run, bad cells or not.
    pub fn admits(&self, kinds: &[Kind]) -> bool {
        let mut before = kinds.iter().zip(&self.counts).take(self.lead);
        (kinds.contains(&Kind::Number) || !kinds.contains(&Kind::Text))
            && kinds.get(self.lead) != Some(&Kind::Text)
            && !before
                .any(|(&kind, &(values, texts))| kind == Kind::Number && values == 0 && texts > 0)
    }

    /// Adds a row.
    pub fn push(&mut self, row: &Row, kinds: &[Kind]) {
        let count =
            |&kind: &Kind| (usize::from(kind == Kind::Number), usize::from(kind == Kind::Text));
        self.add(row.last_line, 1, &(kinds.len()..=kinds.len()), kinds.iter().map(count));
    }

    /// Takes the run for facts if its last row starts with another word than its first. Bad cells
    /// tend to repeat one word.
    pub fn compare_names(&mut self, last: &Row) {
        let words = self.word.as_ref().zip(first_word(last));
        self.starts_with_fact |=
            self.is_facts() && words.is_some_and(|(first, last)| first != last);
    }

    /// Goes on to the end of a later run, over whatever lies between.
    pub fn join(&mut self, later: &Self) {
        self.add(later.last, later.rows, &later.widths, later.counts.iter().copied());
    }

    fn add(
        &mut self,
        last: usize,
        rows: usize,
        widths: &RangeInclusive<usize>,
        counts: impl Iterator<Item = (usize, usize)>,
    ) {
        (self.last, self.rows) = (last, self.rows + rows);
        self.widths =
            *self.widths.start().min(widths.start())..=*self.widths.end().max(widths.end());
        self.counts.resize(*self.widths.end(), (0, 0));
        for (sum, (values, texts)) in self.counts.iter_mut().zip(counts) {
            *sum = (sum.0 + values, sum.1 + texts);
        }
    }

    /// What most rows hold in a column.
    pub fn kind(&self, column: usize) -> Kind {
        match self.counts.get(column) {
            Some((values, _)) if 2 * values >= self.rows => Kind::Number,
            Some((_, texts)) if 2 * texts > self.rows => Kind::Text,
            _ => Kind::Missing,
        }
    }

    /// The columns in which most rows have a value.
    pub fn numeric(&self) -> impl Iterator<Item = usize> {
        (0..self.counts.len()).filter(|&j| self.kind(j) == Kind::Number)
    }

    /// Whether the rows have text before their first value, as metadata do.
    pub fn is_labelled(&self) -> bool {
        let kinds = (0..self.counts.len()).map(|j| self.kind(j));
        kinds.take_while(|&kind| kind != Kind::Number).any(|kind| kind == Kind::Text)
    }

    /// Whether the rows have a name and one value each.
    pub fn is_facts(&self) -> bool {
        self.is_labelled() && self.numeric().count() == 1
    }

    /// Whether this is more than a lone row or a list of facts.
    pub fn is_table(&self) -> bool {
        self.rows > 1 && !self.is_facts()
    }

    /// Whether some row of each run is as wide as some row of the other.
    pub fn is_as_wide_as(&self, other: &Self) -> bool {
        self.widths.start() <= other.widths.end() && other.widths.start() <= self.widths.end()
    }

    /// Whether a later run could be more of the same table.
    pub fn is_like(&self, other: &Self) -> bool {
        let has_value = |j: usize| other.counts.get(j).is_some_and(|&(values, _)| values > 0);
        let clashes =
            |a: &Self, b: &Self| a.numeric().next().is_some_and(|j| b.kind(j) == Kind::Text);
        self.is_as_wide_as(other)
            && self.numeric().next().is_some_and(has_value)
            && !clashes(self, other)
            && !clashes(other, self)
    }
}
