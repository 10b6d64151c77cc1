//! Cutting a line of a table into cells.
//!
//! Quotes follow RFC 4180. A CSV reader would not do here: tables also come aligned with spaces
//! or with a space before a quote, and a quote that never closes must be an error, where CSV
//! readers take the rest of the file for one cell.

/// The most columns in a table.
pub const MAX_COLUMNS: usize = 1_000_000;
/// The most lines that one quoted cell may span.
const MAX_QUOTED_LINES: usize = 200;

/// What stands between cells.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Delimiter {
    /// One character. Two in a row enclose an empty cell.
    Character(char),
    /// Any run of spaces and tabs.
    Spaces,
    /// A run of two or more spaces, so that a cell may hold single ones.
    Gaps,
}

impl Delimiter {
    /// Whether an empty cell leaves no trace, so that a short row does not tell which is missing.
    pub fn is_blank(self) -> bool {
        !matches!(self, Self::Character(_))
    }

    /// The text before the first delimiter, and the text after it.
    fn cut(self, text: &str) -> (&str, Option<&str>) {
        let parts = match self {
            // Cells are too short for a search by `split_once` to pay for its setup.
            Self::Character(character) if character.is_ascii() => {
                let at = text.bytes().position(|byte| byte == character as u8);
                at.map(|at| (&text[..at], &text[at + 1..]))
            }
            Self::Character(character) => text.split_once(character),
            Self::Spaces => text.split_once([' ', '\t']),
            Self::Gaps => text.split_once("  "),
        };
        parts.map_or((text, None), |(cell, rest)| (cell, Some(rest)))
    }

    /// The trimmed cells of a record, without their enclosing quotes, or `None` if a quote is still
    /// open. It stops one cell past [`MAX_COLUMNS`].
    pub fn split(self, record: &str) -> Option<Vec<&str>> {
        let mut cells = Vec::new();
        let mut rest = Some(record);
        while let Some(text) = rest.filter(|_| cells.len() <= MAX_COLUMNS) {
            let text =
                text.trim_start_matches(|c: char| c.is_whitespace() && self != Self::Character(c));
            if self.is_blank() && (text.is_empty() || !cells.is_empty() && text.starts_with("# ")) {
                break;
            }
            let mut parts = self.cut(text);
            if let Some(quoted) = text.strip_prefix('"') {
                let (cell, after) = quoted.split_at(closing_quote(quoted)?);
                match self.cut(&after[1..]) {
                    (between, next) if between.trim().is_empty() => parts = (cell, next),
                    // Two stray quotes on different lines must not swallow the rows between them.
                    _ if cell.contains('\n') => return None,
                    _ => {}
                }
            }
            cells.push(parts.0.trim_matches(|c: char| c.is_whitespace() || c == '\0'));
            rest = parts.1;
        }
        Some(cells)
    }

    /// Appends lines to a record with an open quote until it closes. Returns whether it did.
    pub fn complete(self, record: &mut String, lines: impl Iterator<Item: AsRef<str>>) -> bool {
        lines.take(MAX_QUOTED_LINES).any(|line| {
            record.extend(["\n", line.as_ref()]);
            line.as_ref().contains('"') && self.split(record).is_some()
        })
    }
}

/// The position of the first quote that is not doubled.
fn closing_quote(text: &str) -> Option<usize> {
    let mut from = 0;
    loop {
        let at = from + text[from..].find('"')?;
        if !text[at + 1..].starts_with('"') {
            return Some(at);
        }
        from = at + 2;
    }
}

/// Whether a text starts with what a spreadsheet shows in a cell whose formula has failed.
pub fn is_error_value(text: &str) -> bool {
    const ERRORS: [&str; 7] = ["#N/A", "#DIV/0!", "#VALUE!", "#REF!", "#NAME?", "#NUM!", "#NULL!"];
    ERRORS.iter().any(|error| text.starts_with(error))
}

/// What follows the mark of a comment line, or `None` if the line is no comment.
pub fn comment(line: &str) -> Option<&str> {
    let line = line.trim_start_matches(' ');
    if line.starts_with(|c: char| c.is_ascii_digit()) {
        return None;
    }
    let text = ["#", "%", "//", "```"].iter().find_map(|mark| line.strip_prefix(mark))?;
    (!is_error_value(line)).then(|| text.trim_start_matches(['#', '%']).trim_start_matches(' '))
}
