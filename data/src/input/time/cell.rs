//! One cell that holds a date, a clock time or a duration.

use jiff::{Span, SpanRelativeTo, Unit};
use winnow::ascii::{Caseless, alpha1, digit1, space0};
use winnow::combinator::{alt, opt, preceded};
use winnow::error::EmptyError;
use winnow::prelude::*;
use winnow::token::{one_of, take_while};

use super::date::Date;
use super::{DAY, HOUR, MINUTE};
use crate::input::number::is_number;

/// No way to write a time is longer than this many bytes.
const MAX_LENGTH: usize = 64;

/// The hours that the zones of Europe and North America are ahead of UTC. Other zones share some
/// of these names, but only differences within a column count, and so only summer time does.
const ZONES: [(&str, f64); 15] = [
    ("WET", 0.0),
    ("WEST", 1.0),
    ("BST", 1.0),
    ("CET", 1.0),
    ("CEST", 2.0),
    ("EET", 2.0),
    ("EEST", 3.0),
    ("EST", -5.0),
    ("EDT", -4.0),
    ("CST", -6.0),
    ("CDT", -5.0),
    ("MST", -7.0),
    ("MDT", -6.0),
    ("PST", -8.0),
    ("PDT", -7.0),
];

type Parsed<T> = Result<T, EmptyError>;

/// A time as it is written. Only its whole column tells what it means.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Time {
    /// The date, if there is one.
    pub date: Option<Date>,
    /// The seconds since midnight, in UTC if a zone is given, or the length of a duration.
    pub seconds: f64,
    /// How the time is written.
    pub form: Form,
}

/// How a time is written, apart from its date.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Form {
    /// There is only a date.
    Day,
    /// `12:30`, which is taken as hours and minutes until the column says otherwise.
    Pair,
    /// `12:30:00`, a time of day or a duration.
    Triple,
    /// `12:30 PM`, surely a time of day.
    Meridiem,
    /// `12:30+02:00`, a time of day in a known zone.
    Zoned,
    /// `12:30.5`, surely minutes and seconds.
    Lap,
    /// `2 days 12:30:00` or `1h 30min`, surely a duration.
    Elapsed,
}

impl Time {
    /// Reads a cell, if it is a time.
    pub fn parse(cell: &str) -> Option<Self> {
        if cell.len() > MAX_LENGTH || !cell.contains(|c: char| c.is_ascii_digit()) {
            return None;
        }
        // Spreadsheets put a space that does not break before AM and PM.
        if cell.contains(['\u{a0}', '\u{202f}']) {
            return Self::parse(&cell.replace(['\u{a0}', '\u{202f}'], " "));
        }
        let Some(colon) = cell.find(':') else {
            if is_number(cell) {
                return None;
            }
            let day = |date| Self { date: Some(date), seconds: 0.0, form: Form::Day };
            return Date::parse(cell).map(day).or_else(|| spelt_duration(cell).map(Self::elapsed));
        };
        let before = cell[..colon].trim_end_matches(|c: char| c.is_ascii_digit());
        let mut after = &cell[before.len()..];
        let time = clock(&mut after).ok()?;
        let is_bare = matches!(time.form, Form::Pair | Form::Triple | Form::Lap);
        match (before.trim_end(), after) {
            ("", "") => Some(time),
            ("-" | "−", "") if is_bare => Some(Self { seconds: -time.seconds, ..time }),
            (before, "") if is_bare && let Ok(days) = days.parse(before) => {
                Some(Self::elapsed(days * DAY + time.seconds))
            }
            _ if time.form == Form::Lap || is_bare && time.seconds > DAY => None,
            // The year may follow the time, as in `Tue Jun 21 12:50:13 2016`, and so may the date.
            (before, after) => {
                let before = before.strip_suffix(['T', '_']).unwrap_or(before);
                let date = match after {
                    "" => Date::parse(before),
                    _ => Date::parse(format!("{before} {}", after.strip_prefix(' ')?).trim_start()),
                };
                Some(Self { date: Some(date?), ..time })
            }
        }
    }

    fn elapsed(seconds: f64) -> Self {
        Self { date: None, seconds, form: Form::Elapsed }
    }
}

/// The seconds in `1 h 20 min`, `90 s` or `PT1H20M`.
fn spelt_duration(cell: &str) -> Option<f64> {
    // A lone m is more often metres than minutes, and a lone capital is no unit of time.
    let unit = cell.trim_start_matches(|c: char| !c.is_alphabetic());
    if unit == "m" || unit.len() == 1 && unit != unit.to_lowercase() {
        return None;
    }
    let span: Span = cell.parse().ok()?;
    span.total((Unit::Second, SpanRelativeTo::days_are_24_hours())).ok()
}

/// The days before a duration's hours: `2 days,`, `-1 days +`, `2d`, `2.` or `2-`.
fn days(text: &mut &str) -> Parsed<f64> {
    let word = (space0, alt(("days", "day", "d")), opt(','), space0, opt('+'));
    let count = (opt('-'), digit1).take().parse_to::<i32>().parse_next(text)?;
    alt((word.void(), one_of(['.', '-']).verify(|_| count >= 0).void())).parse_next(text)?;
    Ok(count.into())
}

/// Fields between colons, with what may follow them: a fraction, AM or PM, and a zone.
fn clock(text: &mut &str) -> Parsed<Time> {
    let sixtieths = |most: u8| {
        let digits = take_while(1..=2, '0'..='9').parse_to::<u8>();
        preceded(':', digits.verify(move |&n| n <= most)).map(f64::from)
    };
    let first = f64::from(digit1.parse_to::<u32>().parse_next(text)?);
    // A leap second is number 60.
    let (second, third) = (sixtieths(59), opt(sixtieths(60))).parse_next(text)?;
    let milliseconds = preceded(':', take_while(3, '0'..='9'));
    let fraction =
        opt(alt((preceded(one_of(['.', ',']), digit1), milliseconds))).parse_next(text)?;
    let fraction = fraction.and_then(|digits| format!("0.{digits}").parse::<f64>().ok());
    let (mut seconds, mut form) = match (third, fraction) {
        (None, Some(fraction)) => {
            return Ok(Time {
                date: None,
                seconds: first * MINUTE + second + fraction,
                form: Form::Lap,
            });
        }
        (None, None) => (first * HOUR + second * MINUTE, Form::Pair),
        (Some(third), _) => {
            (first * HOUR + second * MINUTE + third + fraction.unwrap_or(0.0), Form::Triple)
        }
    };
    let half = |short, dotted| alt((Caseless(short), Caseless(dotted)));
    let half_day = alt((half("am", "a.m.").value(0.0), half("pm", "p.m.").value(12.0)));
    if let Some(hours) =
        opt(preceded(space0, half_day).verify(|_| first <= 12.0)).parse_next(text)?
    {
        (seconds, form) = (seconds % (12.0 * HOUR) + hours * HOUR, Form::Meridiem);
    }
    if let Some(offset) = opt(preceded(space0, zone)).parse_next(text)? {
        (seconds, form) = (seconds - offset, Form::Zoned);
    }
    Ok(Time { date: None, seconds, form })
}

/// The seconds that a zone is ahead of UTC: `Z`, `UTC`, `+02`, `+0200`, `GMT+02:00` or `CEST`.
fn zone(text: &mut &str) -> Parsed<f64> {
    /// No zone is further from UTC, in hours.
    const MAX_OFFSET: f64 = 14.0;
    let pair = || take_while(2, '0'..='9').parse_to::<f64>();
    let sign = alt(('+'.value(1.0), '-'.value(-1.0)));
    let offset =
        (sign, pair().verify(|&hours| hours <= MAX_OFFSET), opt(preceded(opt(':'), pair())))
            .map(|(sign, hours, minutes)| sign * (hours * HOUR + minutes.unwrap_or(0.0) * MINUTE));
    let utc = || alt(("Z", "UTC", "GMT"));
    let named = alpha1.verify_map(|name| Some(ZONES.iter().find(|zone| zone.0 == name)?.1 * HOUR));
    alt((preceded(opt(utc()), offset), utc().value(0.0), named)).parse_next(text)
}
