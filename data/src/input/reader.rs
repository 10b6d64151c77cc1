//! The settings for reading a table, and the steps from a file to a [`Table`].

use std::io::{self, Read};
use std::ops::{Bound, RangeBounds};
use std::path::Path;

use encoding_rs::Encoding;

use super::advice::Audience;
use super::cells::Delimiter;
use super::choice::Choice;
use super::dialect::Dialect;
use super::error::{InputError, Result, quote};
use super::number::DecimalMark;
use super::source::Source;
use super::steps::{Failure, Heading, Log, Steps};
use super::table::{self, Table};
use super::time::{DateOrder, TimeFormat};

/// How to read a table, and which columns. Whatever is not set is worked out from the file.
///
/// Naming the columns saves time and memory, lets the others hold anything, and helps to find the
/// header among titles and metadata.
///
/// ```
/// use proxlm_data::Reader;
///
/// let file = "plate,rate,remark\n01,76,\n02,-999,spilt\n01,97,\n";
/// let reader = Reader::new().numbers(["rate"]).labels(["plate"]).missing("-999");
/// let table = reader.read_from("rates", file.as_bytes())?;
/// assert!(table.column("rate")?[1].is_nan());
/// assert_eq!(table.labels("plate")?.levels(), ["01", "02"]);
/// # Ok::<(), proxlm_data::InputError>(())
/// ```
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Reader {
    dialect: Dialect,
    encoding: Option<String>,
    numbers: Vec<String>,
    labels: Vec<String>,
    audience: Audience,
}

impl Reader {
    /// A reader of every column, with nothing set.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds columns to read as numbers. Once any column is named, the others are not read.
    pub fn numbers(mut self, names: impl IntoIterator<Item: Into<String>>) -> Self {
        self.numbers.extend(names.into_iter().map(Into::into));
        self
    }

    /// Adds columns to read as text. A column may be read as numbers too.
    pub fn labels(mut self, names: impl IntoIterator<Item: Into<String>>) -> Self {
        self.labels.extend(names.into_iter().map(Into::into));
        self
    }

    /// What stands between cells. A space means any run of spaces and tabs.
    pub fn delimiter(mut self, delimiter: char) -> Self {
        let is_space = delimiter == ' ';
        self.dialect.delimiter =
            Some(if is_space { Delimiter::Spaces } else { Delimiter::Character(delimiter) });
        self
    }

    /// The decimal mark. The other mark may then group thousands.
    pub fn decimal(mut self, mark: DecimalMark) -> Self {
        self.dialect.decimal = Some(mark);
        self
    }

    /// The line that names the columns, counted from 1, or 0 if none does.
    pub fn header(mut self, line: usize) -> Self {
        self.dialect.header = Some(line);
        self
    }

    /// The lines that hold data, counted from 1, such as `3..=40` or `3..`.
    pub fn lines(mut self, lines: impl RangeBounds<usize>) -> Self {
        let first = match lines.start_bound() {
            Bound::Included(&line) => line,
            Bound::Excluded(&line) => line.saturating_add(1),
            Bound::Unbounded => 1,
        };
        let last = match lines.end_bound() {
            Bound::Included(&line) => line,
            Bound::Excluded(&line) => line.saturating_sub(1),
            Bound::Unbounded => usize::MAX,
        };
        self.dialect.lines = Some(first..=last);
        self.dialect.keeps_summaries = true;
        self
    }

    /// Names for all the columns, in place of the header's.
    pub fn names(mut self, names: impl IntoIterator<Item: Into<String>>) -> Self {
        self.dialect.names = names.into_iter().map(Into::into).collect();
        self
    }

    /// Adds a way to write a missing value, such as `-999`.
    pub fn missing(mut self, text: impl Into<String>) -> Self {
        self.dialect.missing.push(text.into());
        self
    }

    /// Whether lines that start with `#`, `%` or `//` are comments, as they are by default.
    pub fn comments(mut self, are_comments: bool) -> Self {
        self.dialect.no_comments = !are_comments;
        self
    }

    /// The encoding of the text, such as `windows-1251`. UTF-8, UTF-16 and Windows-1252 need none.
    pub fn encoding(mut self, name: impl Into<String>) -> Self {
        self.encoding = Some(name.into());
        self
    }

    /// The sheet of a workbook, by its name or else its number from 1. By default it is the one
    /// that has the wanted columns.
    pub fn sheet(mut self, sheet: impl Into<String>) -> Self {
        self.dialect.sheet = Some(sheet.into());
        self
    }

    /// Whether each series runs along a row, with its name first. [`lines`](Self::lines) then
    /// chooses the series, and the lines of the table count the columns of the file.
    pub fn transpose(mut self, transpose: bool) -> Self {
        self.dialect.transpose = transpose;
        self
    }

    /// The order of the fields in dates, where their whole column does not tell it.
    pub fn dates(mut self, order: DateOrder) -> Self {
        self.dialect.date_order = Some(order);
        self
    }

    /// What times without a date stand for.
    pub fn times(mut self, format: TimeFormat) -> Self {
        self.dialect.time_format = Some(format);
        self
    }

    /// Reads a file. Its content, not its name, tells its format and whether it is gzipped.
    pub fn read(&self, path: impl AsRef<Path>) -> Result<Table> {
        let path = path.as_ref();
        self.read_named(Source::open(path, self.known_encoding(&path.display().to_string())?)?)
    }

    /// Reads a stream of bytes, which messages call `name`.
    pub fn read_from(&self, name: &str, bytes: impl Read + 'static) -> Result<Table> {
        self.read_named(self.open_stream(name, bytes)?)
    }

    fn known_encoding(&self, file: &str) -> Result<Option<&'static Encoding>> {
        let find = |name: &String| {
            Encoding::for_label_no_replacement(name.as_bytes())
                .ok_or_else(|| InputError::new(file, format!("{} is no encoding", quote(name))))
        };
        self.encoding.as_ref().map(find).transpose()
    }

    /// Reads the columns that this reader names, or else all.
    fn read_named(&self, source: Source) -> Result<Table> {
        let file = source.name().to_owned();
        let expected: Vec<_> =
            self.numbers.iter().chain(&self.labels).map(String::as_str).collect();
        let choose = |heading: &Heading, _: &mut Vec<String>| {
            if expected.is_empty() {
                return Ok((Choice::all(heading.kinds), ()));
            }
            let find = |names: &[String]| {
                let found = names.iter().map(|name| table::position(heading.names, name));
                found
                    .map(|j| j.map_err(|cause| InputError::new(&file, cause)))
                    .collect::<Result<_>>()
            };
            Ok((Choice::new(find(&self.numbers)?, find(&self.labels)?), ()))
        };
        self.read_chosen(source, &expected, &mut Vec::new(), choose).map(|(table, ())| table)
    }
}

/// What a formula and the command need, since they choose columns once they see the header.
#[doc(hidden)]
impl Reader {
    /// Makes messages name the command's flags in place of these methods.
    pub fn naming_flags(self) -> Self {
        Self { audience: Audience::Command, ..self }
    }

    /// Opens a file, or standard input for `-`.
    pub fn open(&self, path: &Path) -> Result<Source> {
        if path == Path::new("-") {
            return self.open_stream("standard input", io::stdin());
        }
        let encoding = self.known_encoding(&path.display().to_string())?;
        Source::open(path, encoding).map_err(|error| error.addressed_to(self.audience))
    }

    /// Opens a stream of bytes, which messages call `name`.
    pub fn open_stream(&self, name: &str, bytes: impl Read + 'static) -> Result<Source> {
        let encoding = self.known_encoding(name)?;
        Source::new(name, bytes, encoding).map_err(|error| error.addressed_to(self.audience))
    }

    /// Reads the columns that `choose` picks from the header, and passes on what else it returns.
    ///
    /// The `expected` names help to find the header; those that are not columns do no harm.
    /// `choose` may be called again with another header, and only its last answer counts.
    /// `warnings` gets the notes and what `choose` adds, also if reading fails.
    pub fn read_chosen<T, E: From<InputError>>(
        &self,
        source: Source,
        expected: &[&str],
        warnings: &mut Vec<String>,
        choose: impl FnMut(&Heading, &mut Vec<String>) -> std::result::Result<(Choice, T), E>,
    ) -> std::result::Result<(Table, T), E> {
        let (dialect, audience) = (self.dialect.clone(), self.audience);
        let mut steps = Steps { source, dialect, expected, audience, choose, log: Log::default() };
        let outcome = steps.run();
        warnings.append(&mut steps.log.warnings);
        outcome.map_err(|failure| match failure {
            Failure::Input(error) => error.addressed_to(audience).into(),
            Failure::Choice(error) => error,
        })
    }
}
