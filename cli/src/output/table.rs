//! Tables with aligned columns.

use std::fmt::{self, Display};

use super::printable;

/// Rows of text under a header. Columns of numbers are set to the right, and others to the left.
#[derive(Clone, Debug)]
pub struct Table {
    /// The header, then the rows.
    lines: Vec<Vec<String>>,
}

impl Table {
    /// A table with this header and no rows.
    pub fn new(header: impl IntoIterator<Item = impl Display>) -> Self {
        let mut table = Self { lines: Vec::new() };
        table.row(header);
        table
    }

    /// Adds a row. It may be shorter than the header.
    pub fn row(&mut self, cells: impl IntoIterator<Item = impl Display>) {
        self.lines.push(cells.into_iter().map(|cell| printable(&cell.to_string())).collect());
    }

    fn column(&self, index: usize) -> impl Iterator<Item = &str> {
        self.lines.iter().map(move |line| line.get(index).map_or("", String::as_str))
    }
}

impl Display for Table {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let columns = self.lines.iter().map(Vec::len).max().unwrap_or(0);
        let layout: Vec<(usize, bool)> = (0..columns)
            .map(|j| {
                let width = self.column(j).map(|cell| cell.chars().count()).max().unwrap_or(0);
                // The first column names the rows, even if a name looks like a number.
                (width, j > 0 && self.column(j).skip(1).any(|cell| cell.parse::<f64>().is_ok()))
            })
            .collect();
        for (i, line) in self.lines.iter().enumerate() {
            let cells = line.iter().zip(&layout).map(|(cell, &(width, numeric))| {
                let padding = " ".repeat(width - cell.chars().count());
                if numeric { padding + cell } else { cell.clone() + &padding }
            });
            let separator = if i == 0 { "" } else { "\n" };
            write!(f, "{separator}{}", cells.collect::<Vec<_>>().join("  ").trim_end())?;
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_go_right_and_text_left() {
        let mut table = Table::new(["name", "‖x‖", "note"]);
        table.row(["a", "10.25", "fixed"]);
        table.row(["b\u{1b}", "-"]);
        assert_eq!(table.to_string(), "name    ‖x‖  note\na     10.25  fixed\nb\u{fffd}        -");
    }
}
