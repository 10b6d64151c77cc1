//! What the user has said about a table.

use std::ops::RangeInclusive;

use super::cells::Delimiter;
use super::number::DecimalMark;
use super::time::{DateOrder, TimeFormat};

/// What the user has said about a table. The rest is worked out.
#[derive(Clone, Debug, Default)]
pub struct Dialect {
    /// What stands between cells.
    pub delimiter: Option<Delimiter>,
    /// The decimal mark.
    pub decimal: Option<DecimalMark>,
    /// The line of the header, or 0 if there is none.
    pub header: Option<usize>,
    /// The lines that hold data.
    pub lines: Option<RangeInclusive<usize>>,
    /// Names for the columns, in place of the header's.
    pub names: Vec<String>,
    /// Further ways to write a missing value.
    pub missing: Vec<String>,
    /// Whether lines that start like comments are rows all the same.
    pub no_comments: bool,
    /// Whether last rows that look like a summary are data all the same.
    pub keeps_summaries: bool,
    /// The order of the fields in a date.
    pub date_order: Option<DateOrder>,
    /// What times without a date stand for.
    pub time_format: Option<TimeFormat>,
    /// The name or number of a workbook's sheet.
    pub sheet: Option<String>,
    /// Whether the series run along rows.
    pub transpose: bool,
    /// Whether the lines come from a sheet, whose numbers have points unless `decimal` is set.
    pub is_sheet: bool,
}

impl Dialect {
    /// Whether the user has named this cell as missing. −999 also stands for −999.0.
    pub fn is_missing(&self, cell: &str) -> bool {
        self.missing.iter().any(|word| {
            word == cell
                || word.parse::<f64>().is_ok_and(|x| cell.replace(',', ".").parse() == Ok(x))
        })
    }
}
