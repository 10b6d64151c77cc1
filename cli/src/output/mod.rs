//! What the commands print and write. Results go to standard output; progress and warnings go to
//! standard error.

mod file;
mod number;
mod table;
mod watch;

pub mod json;
pub mod plot;
pub mod summary;

use std::fmt::Display;
use std::io::{self, ErrorKind, Write};

pub use file::{OutputFile, prepare, save};
pub use number::{fixed, seconds, significant};
pub use table::Table;
pub use watch::{Watch, interrupted};

use crate::Failure;

/// Prints `text` and a line end on standard output. A reader that has gone, as `head` does, is
/// not a failure; a full disk is.
pub fn print(text: impl Display) -> Result<(), Failure> {
    let mut out = io::BufWriter::new(io::stdout().lock());
    match writeln!(out, "{text}").and_then(|()| out.flush()) {
        Err(error) if error.kind() != ErrorKind::BrokenPipe => {
            Err(format!("cannot write to standard output: {error}").into())
        }
        _ => Ok(()),
    }
}

/// Prints a line on standard error. If that fails, there is nowhere left to say so.
pub fn note(text: impl Display) {
    let _ = writeln!(io::stderr(), "{text}");
}

/// Prints a warning on standard error.
pub fn warn(text: impl Display) {
    note(format_args!("warning: {text}"));
}

/// Runs `read` and prints its warnings, also if it fails, since they often explain why.
pub fn with_warnings<T>(
    read: impl FnOnce(&mut Vec<String>) -> Result<T, Failure>,
) -> Result<(T, Vec<String>), Failure> {
    let mut warnings = Vec::new();
    let result = read(&mut warnings);
    warnings.iter().for_each(warn);
    Ok((result?, warnings))
}

/// `text` with its control characters replaced, so that a name from a file can neither drive a
/// terminal nor break an XML document.
pub fn printable(text: &str) -> String {
    let show = |c: char| match c {
        '\t' | '\n' | '\r' => ' ',
        '\u{fffe}' | '\u{ffff}' => char::REPLACEMENT_CHARACTER,
        c if c.is_control() => char::REPLACEMENT_CHARACTER,
        c => c,
    };
    text.chars().map(show).collect()
}
