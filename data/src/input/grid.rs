//! Cells written out as lines with tabs, so that sheets and transposed tables are read like text.

use super::cells;
use super::error::Cause;

/// The most cells in the ranges of a workbook, counted from A1, or in a table to transpose.
pub const MAX_CELLS: usize = 10_000_000;

/// Checks a number of cells against the limit, before anything of that size is allocated.
pub fn check_cells(cells: usize) -> Result<(), Cause> {
    if cells <= MAX_CELLS { Ok(()) } else { Err(too_many_cells()) }
}

/// The cause for passing that limit.
pub fn too_many_cells() -> Cause {
    Cause::too_large(format!("the range of cells passes the limit of {MAX_CELLS}"))
}

/// Appends a cell, on one line and in quotes if it would be misread without them.
pub fn push_cell(text: &mut String, cell: &str) {
    let cell = cell.trim();
    // A name such as `% yield` is no comment.
    let needs_quotes =
        cell.contains('"') || cells::comment(cell).is_some() && !cell.starts_with("# ");
    let quote = if needs_quotes { "\"" } else { "" };
    text.push_str(quote);
    for character in cell.chars() {
        match character {
            '"' => text.push_str("\"\""),
            '\t' | '\n' | '\r' => text.push(' '),
            other => text.push(other),
        }
    }
    text.push_str(quote);
}
