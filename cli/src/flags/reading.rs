//! The flags that say how to read a file.

use std::ops::RangeInclusive;

use encoding_rs::Encoding;
use proxlm_data::{DateOrder, DecimalMark, Reader, TimeFormat};

/// How to read the data, where the file itself does not tell.
#[derive(Debug, clap::Args)]
#[command(next_help_heading = "Reading (worked out from the file unless given)")]
pub struct Reading {
    /// What stands between cells: comma, semicolon, tab, space or one character
    #[arg(long, value_name = "NAME", value_parser = delimiter)]
    delimiter: Option<char>,
    /// The decimal mark: point or comma. The other may then group thousands
    #[arg(long, value_name = "MARK", value_parser = decimal)]
    decimal: Option<DecimalMark>,
    /// The line that names the columns, or 0 if none does
    #[arg(long, value_name = "LINE")]
    header: Option<usize>,
    /// The lines that hold data; either end may be empty
    #[arg(long, value_name = "FIRST:LAST", value_parser = lines)]
    lines: Option<RangeInclusive<usize>>,
    /// Names for all the columns, in place of the header's
    #[arg(long, value_name = "NAMES", value_delimiter = ',')]
    columns: Vec<String>,
    /// One more way to write a missing value, such as -999
    #[arg(long, value_name = "TEXT", allow_hyphen_values = true)]
    missing: Vec<String>,
    /// Read lines that start with #, % or // as rows
    #[arg(long)]
    no_comments: bool,
    /// The encoding of the text, such as windows-1251 or shift_jis
    #[arg(long, value_name = "NAME", value_parser = encoding)]
    encoding: Option<&'static Encoding>,
    /// The sheet of an .xlsx, .xls or .ods workbook, by name or number
    #[arg(long, value_name = "SHEET")]
    sheet: Option<String>,
    /// Each series runs along a row, with its name first; --lines chooses the series
    #[arg(long)]
    transpose: bool,
    /// The order in a date such as 01/02/03: day-first, month-first or year-first
    #[arg(long, value_name = "ORDER", value_parser = dates)]
    dates: Option<DateOrder>,
    /// What 12:30 stands for: clock (each step back passes midnight), hours or minutes (durations)
    #[arg(long, value_name = "KIND", value_parser = times)]
    times: Option<TimeFormat>,
}

impl Reading {
    /// The reader that the flags describe.
    pub fn reader(&self) -> Reader {
        let mut reader = self.value_reader().comments(!self.no_comments).transpose(self.transpose);
        reader = self.sheet.iter().fold(reader, Reader::sheet);
        reader = self.dates.into_iter().fold(reader, Reader::dates);
        reader = self.times.into_iter().fold(reader, Reader::times);
        reader = reader.names(self.columns.iter().map(|name| name.trim()));
        reader = self.delimiter.into_iter().fold(reader, Reader::delimiter);
        reader = self.header.into_iter().fold(reader, Reader::header);
        self.lines.iter().cloned().fold(reader, Reader::lines)
    }

    /// A reader for a second file. It knows how values are written, but not where they stand.
    pub fn value_reader(&self) -> Reader {
        let mut reader = Reader::new().naming_flags();
        reader = self.decimal.into_iter().fold(reader, Reader::decimal);
        reader = self.encoding.map(Encoding::name).into_iter().fold(reader, Reader::encoding);
        self.missing.iter().fold(reader, Reader::missing)
    }
}

fn delimiter(text: &str) -> Result<char, &'static str> {
    match text {
        "space" | "spaces" => Ok(' '),
        "comma" => Ok(','),
        "semicolon" => Ok(';'),
        "tab" | "\\t" => Ok('\t'),
        _ => text.parse().map_err(|_| "expected comma, semicolon, tab, space or one character"),
    }
}

fn decimal(text: &str) -> Result<DecimalMark, &'static str> {
    match text {
        "point" | "." => Ok(DecimalMark::Point),
        "comma" | "," => Ok(DecimalMark::Comma),
        _ => Err("expected point or comma"),
    }
}

fn dates(text: &str) -> Result<DateOrder, &'static str> {
    match text {
        "day-first" => Ok(DateOrder::DayFirst),
        "month-first" => Ok(DateOrder::MonthFirst),
        "year-first" => Ok(DateOrder::YearFirst),
        _ => Err("expected day-first, month-first or year-first"),
    }
}

fn times(text: &str) -> Result<TimeFormat, &'static str> {
    match text {
        "clock" => Ok(TimeFormat::Clock),
        "hours" => Ok(TimeFormat::Hours),
        "minutes" => Ok(TimeFormat::Minutes),
        _ => Err("expected clock, hours or minutes"),
    }
}

fn lines(text: &str) -> Result<RangeInclusive<usize>, &'static str> {
    let end = |text: &str, open| if text.is_empty() { Some(open) } else { text.parse().ok() };
    let range = text.split_once(':').and_then(|(a, b)| Some(end(a, 1)?..=end(b, usize::MAX)?));
    range.filter(|range| !range.is_empty()).ok_or("expected FIRST:LAST, such as 3:40 or 3:")
}

fn encoding(text: &str) -> Result<&'static Encoding, &'static str> {
    Encoding::for_label_no_replacement(text.as_bytes())
        .ok_or("expected a name such as utf-8, utf-16le, windows-1251 or shift_jis")
}
