//! Dates, clock times and durations: `cell` reads one, and `column` turns a column into seconds.

mod cell;
mod column;
mod date;
mod dated;
mod undated;

pub use cell::{Form, Time};
pub use column::TimeColumn;

/// Lengths of time, in seconds.
const MINUTE: f64 = 60.0;
const HOUR: f64 = 60.0 * MINUTE;
const DAY: f64 = 24.0 * HOUR;

/// The order of the fields in a date such as `01/02/03`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum DateOrder {
    /// 1 February 2003.
    DayFirst,
    /// 2 January 2003.
    MonthFirst,
    /// 3 February 2001.
    YearFirst,
}

/// What a time without a date, such as `12:30`, stands for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum TimeFormat {
    /// The time of day, in rows that go forward in time: every step back passes midnight.
    Clock,
    /// Hours and minutes since one origin, in rows of any order. Midnight is never passed.
    Hours,
    /// Minutes and seconds since one origin. A time with three fields still starts with hours.
    Minutes,
}
