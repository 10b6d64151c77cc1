//! The error of every reader, and the wording that the readers share.

use std::fmt::{self, Display};
use std::io;
use std::ops::RangeInclusive;

use super::advice::{Advice, Audience};

/// The result of reading.
pub type Result<T> = std::result::Result<T, InputError>;

/// Why a file cannot be used: its name, the line if there is one, and the cause.
#[derive(Clone, Debug)]
pub struct InputError {
    file: String,
    line: Option<usize>,
    cause: Cause,
    audience: Audience,
}

/// The kind of an [`InputError`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum InputErrorKind {
    /// The system could not open or read the file.
    Io(io::ErrorKind),
    /// The file is damaged or is not a table, a cell is not a value, or a setting does not fit.
    Invalid,
    /// The file can be read in several ways. The message names the setting that chooses one.
    Ambiguous,
    /// There is no such column or sheet.
    NotFound,
    /// The file passes a limit on size.
    TooLarge,
}

impl InputError {
    /// A fault of the whole file.
    #[doc(hidden)]
    pub fn new(file: &str, cause: impl Into<Cause>) -> Self {
        Self { file: file.to_owned(), line: None, cause: cause.into(), audience: Audience::Program }
    }

    /// A fault on one line.
    #[doc(hidden)]
    pub fn at(file: &str, line: usize, cause: impl Into<Cause>) -> Self {
        Self { line: Some(line), ..Self::new(file, cause) }
    }

    /// The kind of the fault.
    pub fn kind(&self) -> InputErrorKind {
        self.cause.kind
    }

    /// The line at fault, counted from 1, if the fault is on one line.
    pub fn line(&self) -> Option<usize> {
        self.line
    }

    pub(super) fn addressed_to(self, audience: Audience) -> Self {
        Self { audience, ..self }
    }
}

impl Display for InputError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.file)?;
        self.line.map_or(Ok(()), |line| write!(f, ", line {line}"))?;
        write!(f, ": {}", self.cause)?;
        self.cause.advice.map_or(Ok(()), |advice| write!(f, "; {}", advice.words(self.audience)))
    }
}

impl std::error::Error for InputError {}

/// A fault that has yet to be given its place in a file.
#[derive(Clone, Debug)]
pub struct Cause {
    kind: InputErrorKind,
    text: String,
    advice: Option<Advice>,
}

impl Cause {
    pub(super) fn new(kind: InputErrorKind, text: impl Into<String>) -> Self {
        Self { kind, text: text.into(), advice: None }
    }

    pub(super) fn invalid(text: impl Into<String>) -> Self {
        Self::new(InputErrorKind::Invalid, text)
    }

    pub(super) fn ambiguous(text: impl Into<String>, advice: Advice) -> Self {
        Self::new(InputErrorKind::Ambiguous, text).advise(advice)
    }

    pub(super) fn too_large(text: impl Into<String>) -> Self {
        Self::new(InputErrorKind::TooLarge, text)
    }

    /// Adds advice, unless there is some already.
    pub(super) fn advise(self, advice: Advice) -> Self {
        Self { advice: self.advice.or(Some(advice)), ..self }
    }

    /// Says which column is at fault.
    pub(super) fn in_column(self, column: usize, name: &str) -> Self {
        Self { text: format!("in column {} ({}), {}", column + 1, quote(name), self.text), ..self }
    }
}

impl Display for Cause {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.text)
    }
}

impl std::error::Error for Cause {}

impl From<String> for Cause {
    fn from(text: String) -> Self {
        Self::invalid(text)
    }
}

impl From<&str> for Cause {
    fn from(text: &str) -> Self {
        Self::invalid(text)
    }
}

impl From<io::Error> for Cause {
    /// A stream reports a cause of ours inside an `io::Error`.
    fn from(error: io::Error) -> Self {
        let from_system = |e: io::Error| Self::new(InputErrorKind::Io(e.kind()), e.to_string());
        error.downcast().unwrap_or_else(from_system)
    }
}

/// Text from a file, in quotes, cut short and with nothing in it that a terminal would obey.
pub fn quote(text: &str) -> String {
    const SHOWN: usize = 60;
    let visible = text.chars().take(SHOWN).map(|c| if c.is_control() { '\u{fffd}' } else { c });
    let rest = if text.chars().nth(SHOWN).is_some() { "…" } else { "" };
    format!("'{}{rest}'", visible.collect::<String>())
}

/// The first items of a list, and how many more there are.
pub fn list<T: Display>(items: impl IntoIterator<Item = T>) -> String {
    let mut items = items.into_iter();
    let shown: Vec<_> = items.by_ref().take(20).map(|item| item.to_string()).collect();
    match items.count() {
        0 => shown.join(", "),
        more => format!("{} and {more} more", shown.join(", ")),
    }
}

/// "line 3" or "lines 3, 8".
pub fn lines(numbers: &[usize]) -> String {
    format!("line{} {}", if numbers.len() == 1 { "" } else { "s" }, list(numbers))
}

/// "3 to 8, 12 to 20".
pub fn spans(spans: impl IntoIterator<Item = RangeInclusive<usize>>) -> String {
    list(spans.into_iter().map(|span| format!("{} to {}", span.start(), span.end())))
}
