//! The error of every reader, and the wording that the readers share.

use std::fmt::{self, Display};

/// The result of reading.
pub type Result<T> = std::result::Result<T, InputError>;

/// Why a file cannot be used: its name, the line if there is one, and the cause.
#[derive(Debug)]
pub struct InputError(String);

impl InputError {
    /// A fault of the whole file.
    pub fn new(file: &str, cause: impl Display) -> Self {
        Self(format!("{file}: {cause}"))
    }

    /// A fault on one line.
    pub fn at(file: &str, line: usize, cause: impl Display) -> Self {
        Self(format!("{file}, line {line}: {cause}"))
    }
}

impl Display for InputError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

impl std::error::Error for InputError {}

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
