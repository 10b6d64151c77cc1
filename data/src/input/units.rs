//! Rows of units, which stand between a header and its data.

use super::cells;
use super::dialect::Dialect;
use super::number::is_number;
use super::sample::{Block, Kind, Row};
use super::time::Time;

/// The most rows between a header and its data: units, a kind of average, remarks and a rule.
const MAX_ROWS: usize = 4;

/// Units that are seldom the names of columns, in lower case.
const USUAL: &str = "s sec second seconds ms us µs ns min minutes h hr hours days nm µm um mm cm m \
    km mg g kg ml µl l v mv volt volts ma µa amp ohm ω hz khz mhz pa kpa mpa hpa bar mbar psi k °c \
    °f degc ° deg rad % ppm ppb mol rpm db ev kev kn kj kw mw counts cps au a.u.";

/// Whether a row is a rule, or units in brackets. These are skipped without a note.
pub fn is_decoration(row: &Row) -> bool {
    let is_unit = |cell: &String| {
        let inside = cell.strip_prefix(['(', '[']).and_then(|rest| rest.strip_suffix([')', ']']));
        inside.is_some_and(|unit| !is_number(unit)) || cell.chars().all(|c| "-=_:+ ".contains(c))
    };
    row.cells.iter().all(is_unit)
}

/// Whether most cells of a row are well-known units, so that the row above has the better names.
pub fn are_usual(row: &Row) -> bool {
    let is_usual = |cell: &&String| {
        let first = cell.split(['/', '^', '*', '·']).next().unwrap_or("").to_lowercase();
        USUAL.split(' ').any(|unit| unit == first)
    };
    2 * row.cells.iter().filter(is_usual).count() > row.count(Kind::Text)
}

/// Whether a cell looks like a value that went wrong, such as `<0.1`, `2 kg` or `#DIV/0!`.
pub fn is_damaged_value(cell: &str) -> bool {
    let digits = cell.trim_start_matches(['<', '>', '~', '=', '+', '-', '.', '(', '[', ' ']);
    let is_unit = ["1/", "10^", "10**"].iter().any(|start| digits.starts_with(start));
    digits.starts_with(|c: char| c.is_ascii_digit()) && !is_unit || cells::is_error_value(cell)
}

/// The rows below a header that are not yet data: rules, and those with words and no values where
/// the block has numbers.
pub fn find(rows: &[Row], header: &Row, block: &Block, dialect: &Dialect) -> Vec<Row> {
    let is_units = |row: &Row| {
        // Among known units, 1 is that of a ratio.
        let in_numeric = block.numeric.iter().filter_map(|&j| row.cells.get(j));
        let mut in_numeric = in_numeric.filter(|cell| *cell != "1" || !are_usual(row));
        // A time, or a label that later rows have too, marks a row of data with a bad cell.
        let marks_data = |(j, cell): (usize, &String)| {
            let has_it = |other: &Row| other.line > row.line && other.cells.get(j) == Some(cell);
            let is_label = row.kind(j) == Kind::Text && !block.numeric.contains(&j);
            Time::parse(cell).is_some() || is_label && rows.iter().any(has_it)
        };
        block.count(row, Kind::Text) > 0
            && !in_numeric
                .any(|cell| is_number(cell) || is_damaged_value(cell) || dialect.is_missing(cell))
            && !row.cells.iter().enumerate().any(marks_data)
    };
    let below = rows.iter().filter(|row| row.line > header.line && !row.is_comment);
    below.take(MAX_ROWS).take_while(|row| is_decoration(row) || is_units(row)).cloned().collect()
}
