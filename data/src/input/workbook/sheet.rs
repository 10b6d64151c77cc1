//! The cells of a sheet, written as a text file would have them.

use calamine::{Data, ExcelDateTime, Reader, Sheets};

use super::limits::Allowance;
use super::{Workbook, unreadable};
use crate::input::error::Cause;
use crate::input::grid;
use crate::input::number::DecimalMark;

/// A time is stored as days since 1900. One within that year is a duration that passed 24 hours.
const DAYS_IN_1900: f64 = 367.0;
/// Outside this range of sizes, a number is shorter with an exponent.
const PLAIN_SIZES: std::ops::Range<f64> = 1e-5..1e16;

/// A sheet, with a line for each row from the first and a cell for each column from A.
pub struct Sheet {
    /// Its name.
    pub name: String,
    /// Its cells, with tabs between them.
    pub text: String,
}

impl Sheet {
    /// Reads a sheet, and writes its numbers with the decimal mark that its text is said to have.
    pub fn read(
        workbook: &mut Workbook,
        name: String,
        mark: Option<DecimalMark>,
        allowance: &mut Allowance,
    ) -> Result<Self, Cause> {
        // The cells are written end to end as they come, which may be in any order.
        let (mut written, mut cells, mut shape) = (String::new(), Vec::new(), (0, 0));
        let mut add = |(row, column): (u32, u32), value: &Data| {
            let start = written.len();
            grid::push_cell(&mut written, &spell(value, mark));
            if written.len() > start {
                shape = (shape.0.max(row as usize + 1), shape.1.max(column as usize + 1));
                cells.push(((row as usize, column as usize), start..written.len()));
            }
            grid::check_cells(shape.0.saturating_mul(shape.1).max(cells.len()))?;
            allowance.take_bytes(written.len() - start)
        };
        if let Sheets::Xlsx(workbook) = workbook {
            let mut reader = workbook.worksheet_cells_reader(&name).map_err(unreadable)?;
            while let Some(cell) = reader.next_cell().map_err(unreadable)? {
                add(cell.get_position(), &cell.get_value().clone().into())?;
            }
        } else {
            let range = workbook.worksheet_range(&name).map_err(unreadable)?;
            let (top, left) = range.start().unwrap_or_default();
            for (row, column, value) in range.used_cells() {
                add((top + row as u32, left + column as u32), value)?;
            }
        }
        allowance.take_cells(shape.0 * shape.1)?;
        cells.sort_by_key(|(position, _)| *position);
        if cells.windows(2).any(|pair| pair[0].0 == pair[1].0) {
            return Err(unreadable("a cell has two values"));
        }
        let mut text = String::with_capacity(written.len() + shape.0 * shape.1);
        let mut cells = cells.into_iter().peekable();
        for position in (0..shape.0).flat_map(|row| (0..shape.1).map(move |column| (row, column))) {
            if let Some((_, place)) = cells.next_if(|cell| cell.0 == position) {
                text.push_str(&written[place]);
            }
            text.push(if position.1 + 1 == shape.1 { '\n' } else { '\t' });
        }
        Ok(Self { name, text })
    }
}

/// A value as text that reads back as the same value.
fn spell(value: &Data, mark: Option<DecimalMark>) -> String {
    match value {
        Data::Float(x) => {
            let is_plain = *x == 0.0 || PLAIN_SIZES.contains(&x.abs());
            let text = if is_plain { x.to_string() } else { format!("{x:e}") };
            if mark == Some(DecimalMark::Comma) { text.replace('.', ",") } else { text }
        }
        Data::DateTime(time) => spell_time(time),
        Data::DurationIso(text) => spell_iso_time(text).unwrap_or_else(|| text.clone()),
        other => other.to_string(),
    }
}

fn spell_time(time: &ExcelDateTime) -> String {
    /// The day after 31 December 9999, the last that a sheet can show.
    const END_OF_CALENDAR: f64 = 2_958_466.0;
    let days = time.as_f64();
    if days.is_nan() || days.abs() >= END_OF_CALENDAR {
        return "#NUM!".to_owned();
    }
    if time.is_duration() || days < DAYS_IN_1900 {
        let prefix = if time.is_duration() && days >= 0.0 { "0 days " } else { "" };
        return format!("{prefix}{}", spell_seconds(days * 86_400.0));
    }
    match time.to_ymd_hms_milli() {
        (year, month, day, 0, 0, 0, 0) => format!("{year}-{month:02}-{day:02}"),
        (year, month, day, h, m, s, ms) => {
            format!("{year}-{month:02}-{day:02} {h:02}:{m:02}:{s:02}.{ms:03}")
        }
    }
}

/// An .ods file stores a time of day as a duration, such as `PT23H50M`.
fn spell_iso_time(text: &str) -> Option<String> {
    text.parse().ok().map(|time: jiff::SignedDuration| spell_seconds(time.as_secs_f64()))
}

/// Hours, minutes and seconds, to the microsecond.
fn spell_seconds(seconds: f64) -> String {
    let sign = if seconds < 0.0 { "-" } else { "" };
    let microseconds = (seconds.abs() * 1e6).round() as u64;
    let (whole, fraction) = (microseconds / 1_000_000, microseconds % 1_000_000);
    let fraction = if fraction == 0 { String::new() } else { format!(".{fraction:06}") };
    format!("{sign}{}:{:02}:{:02}{fraction}", whole / 3600, whole / 60 % 60, whole % 60)
}
