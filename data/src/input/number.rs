//! Numbers as people and programs write them, and the ways to write that one is missing.

use super::advice::Advice;
use super::error::{Cause, quote};

/// What stands for a missing value, in any letter case.
const MISSING: [&str; 15] = [
    "", "na", "n/a", "n.a.", "#n/a", "<na>", "nan", "-nan", "null", "none", "missing", "?", ".",
    "-", "--",
];
/// Marks that group thousands and are never decimal marks.
const SPACERS: [char; 6] = [' ', '\u{a0}', '\u{2009}', '\u{202f}', '\'', '’'];

/// Whether a cell says that it has no value.
pub fn is_missing(cell: &str) -> bool {
    MISSING.iter().any(|word| word.eq_ignore_ascii_case(cell))
}

/// Whether a cell is a number with either decimal mark.
pub fn is_number(cell: &str) -> bool {
    DecimalMark::Point.read(cell).or_else(|| DecimalMark::Comma.read(cell)).is_some()
}

/// A finite number with a decimal point and no grouping, or NaN for a missing value.
pub fn plain(cell: &str) -> Result<f64, Cause> {
    match DecimalMark::Point.read(cell) {
        Some(Reading { value, grouped: false }) => finite(cell, value),
        _ if is_missing(cell) => Ok(f64::NAN),
        _ => Err(format!("{} is not a number", quote(cell)).into()),
    }
}

fn finite(cell: &str, value: f64) -> Result<f64, Cause> {
    if value.is_finite() { Ok(value) } else { Err(format!("{} is not finite", quote(cell)).into()) }
}

/// The mark between the whole part of a number and its fraction.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum DecimalMark {
    /// 1.5
    Point,
    /// 1,5
    Comma,
}

/// A cell's value under one decimal mark.
#[derive(Clone, Copy)]
struct Reading {
    value: f64,
    /// Whether the other mark had to be taken as grouping thousands.
    grouped: bool,
}

impl DecimalMark {
    fn read(self, cell: &str) -> Option<Reading> {
        let ungrouped = |value: f64| (!value.is_nan()).then_some(Reading { value, grouped: false });
        if let (Self::Point, Ok(value)) = (self, cell.parse()) {
            return ungrouped(value);
        }
        let (mark, other) = if self == Self::Point { ('.', ',') } else { (',', '.') };
        let sign = if cell.starts_with(['-', '−']) { "-" } else { "" };
        let digits = cell.strip_prefix(['-', '−', '+']).unwrap_or(cell);
        // Fortran writes the exponent of a double with D.
        let (mantissa, exponent) = digits.split_once(['e', 'E', 'd', 'D']).unwrap_or((digits, "0"));
        let (whole, fraction) = mantissa.split_once(mark).unwrap_or((mantissa, ""));
        if mantissa.ends_with(',') {
            return None;
        }
        let groups: Vec<_> = whole.split(|c| c == other || SPACERS.contains(&c)).collect();
        let well_grouped = groups.len() == 1
            || (1..=3).contains(&groups[0].len())
                && !groups[0].starts_with('0')
                && groups[1..].iter().all(|group| group.len() == 3);
        if !well_grouped || !groups.iter().all(|group| group.bytes().all(|b| b.is_ascii_digit())) {
            return None;
        }
        let text = format!("{sign}{}.{fraction}e{}", groups.concat(), exponent.replace('−', "-"));
        Some(Reading { value: text.parse().ok()?, grouped: whole.contains(other) })
    }
}

/// How one table writes its numbers. It learns that from the cells that can be read only one way.
#[derive(Clone, Copy, Debug)]
pub struct Notation {
    mark: Option<DecimalMark>,
    /// Whether the other mark is known to group thousands.
    grouping: bool,
}

impl Notation {
    /// A notation with the mark that the user has named, or one that is yet to be learnt.
    pub fn new(mark: Option<DecimalMark>) -> Self {
        Self { mark, grouping: mark.is_some() }
    }

    /// Whether the decimal mark is known.
    pub fn is_settled(&self) -> bool {
        self.mark.is_some()
    }

    /// Takes note of a cell such as 0,5 or 1,234.5. One such as 1,234 teaches nothing.
    pub fn learn(&mut self, cell: &str) {
        if !cell.contains(['.', ',']) {
            return;
        }
        let (mark, reading) = match (DecimalMark::Point.read(cell), DecimalMark::Comma.read(cell)) {
            (Some(reading), None) => (DecimalMark::Point, reading),
            (None, Some(reading)) => (DecimalMark::Comma, reading),
            _ => return,
        };
        if *self.mark.get_or_insert(mark) == mark {
            self.grouping |= reading.grouped;
        }
    }

    /// Settles on a decimal mark without evidence.
    pub fn assume(&mut self, mark: DecimalMark) {
        self.mark = Some(mark);
    }

    /// The finite number in a cell, or NaN for a missing value.
    pub fn read(&mut self, cell: &str) -> Result<f64, Cause> {
        if self.mark.is_none() {
            self.learn(cell);
            if self.mark.is_none() && cell.contains('.') && is_number(cell) {
                self.assume(DecimalMark::Point);
            }
        }
        match self.mark.unwrap_or(DecimalMark::Point).read(cell) {
            Some(Reading { grouped: true, .. }) if !self.grouping => {
                self.learn(cell);
                if self.grouping {
                    return self.read(cell);
                }
                let doubt = format!("{} may hold a decimal mark or group thousands", quote(cell));
                Err(Cause::ambiguous(doubt, Advice::Decimal))
            }
            Some(Reading { value, .. }) => finite(cell, value),
            None if is_missing(cell) => Ok(f64::NAN),
            None if cell.contains(['.', ',']) && is_number(cell) => {
                let fault = format!("{} has another decimal mark than the table", quote(cell));
                Err(Cause::invalid(fault).advise(Advice::Decimal))
            }
            None => plain(cell),
        }
    }
}
