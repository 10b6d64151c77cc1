//! A column of times, as seconds since its first row.

use super::cell::{Form, Time};
use super::{DateOrder, TimeFormat};
use crate::input::advice::Advice;
use crate::input::dialect::Dialect;
use crate::input::error::{Cause, quote};
use crate::input::note::{Note, NoteKind};
use crate::input::number::is_missing;

/// The line at fault, and what is wrong.
pub type Fault = (usize, Cause);

/// The times of a column, as its cells come in.
pub struct TimeColumn {
    /// The position of a column that holds the dates of these clock times.
    pub dates: Option<usize>,
    /// The times that are not missing, and the line of each.
    pub(super) times: Vec<Time>,
    pub(super) lines: Vec<usize>,
    /// The first of them as it is written.
    first: String,
    pub(super) order: Option<DateOrder>,
    pub(super) format: Option<TimeFormat>,
}

/// Seconds since the first time, and how a note says that they were read.
pub(super) struct Reading {
    pub(super) seconds: Vec<f64>,
    pub(super) what: String,
    pub(super) advice: Option<Advice>,
}

impl TimeColumn {
    /// An empty column. `format` is what its times without a date stand for, if that is known.
    pub fn new(dialect: &Dialect, format: Option<TimeFormat>, dates: Option<usize>) -> Self {
        let (times, lines, first) = Default::default();
        Self { dates, times, lines, first, order: dialect.date_order, format }
    }

    /// Appends the cell of a line, which has these other `cells`.
    pub fn push(&mut self, line: usize, cell: &str, cells: &[&str]) -> Result<(), Cause> {
        if is_missing(cell) {
            return Ok(());
        }
        let fault = |what: &str| Cause::invalid(format!("{} is not {what}", quote(cell)));
        let mut time = Time::parse(cell).ok_or_else(|| fault("a date, a time or a duration"))?;
        let style = |time: &Time| (time.date.is_some(), time.form == Form::Zoned);
        match self.times.first() {
            None => cell.clone_into(&mut self.first),
            Some(first)
                if style(&time) != (style(first).0 && self.dates.is_none(), style(first).1) =>
            {
                return Err(fault(&format!("written like {}, the first row", quote(&self.first))));
            }
            Some(_) => {}
        }
        if let Some(j) = self.dates {
            time.date = cells.get(j).and_then(|cell| Time::parse(cell)?.date);
        }
        self.times.push(time);
        self.lines.push(line);
        Ok(())
    }

    /// The clause of a note that says where these seconds first go back, if they do.
    pub(super) fn step_back(&self, seconds: &[f64]) -> Option<String> {
        let i = seconds.windows(2).position(|pair| pair[1] < pair[0])?;
        Some(format!(", and first goes back on line {}", self.lines[i + 1]))
    }

    /// The seconds in the rows on these lines, and the note that says so. Rows past line `needed`
    /// lack another value, so no doubt about them is worth a refusal.
    pub fn finish(
        mut self,
        name: &str,
        rows: &[usize],
        needed: usize,
    ) -> Result<(Vec<f64>, Option<Note>), Fault> {
        self.times.truncate(self.lines.partition_point(|line| Some(line) <= rows.last()));
        let mut values = vec![f64::NAN; rows.len()];
        if self.times.is_empty() {
            return Ok((values, None));
        }
        let Reading { seconds, what, advice } = match self.dates {
            None if self.times[0].date.is_some() => self.read_dates(None)?,
            Some(j) if self.times.iter().all(|time| time.date.is_some()) => {
                let by_clock = self.read_times(needed).ok().map(|reading| reading.seconds);
                let reading = self.read_dates(by_clock.as_deref())?;
                let step_back = self.step_back(&reading.seconds).unwrap_or_default();
                let what =
                    format!("clock times, with column {}'s {}{step_back}", j + 1, reading.what);
                Reading { what, advice: Some(Advice::Times), ..reading }
            }
            _ => self.read_times(needed)?,
        };
        let mut read = self.lines.iter().zip(seconds).peekable();
        for (value, row) in values.iter_mut().zip(rows) {
            *value = read.next_if(|(line, _)| *line == row).map_or(f64::NAN, |(_, x)| x);
        }
        let (name, first) = (quote(name), quote(&self.first));
        let text =
            format!("{name} is read as seconds since its first row, {first}: it holds {what}");
        let note = Note::new(NoteKind::Notation, text);
        Ok((values, Some(advice.into_iter().fold(note, Note::advise))))
    }
}
