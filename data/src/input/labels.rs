//! A column read as text.

use std::collections::HashMap;

/// The code of a row that has no label.
const NO_LABEL: u32 = u32::MAX;
/// What stands for a missing label. The list is shorter than that for numbers, and letter case
/// counts, since `none` can be a treatment and `Na` an element.
const MISSING: [&str; 8] = ["", "NA", "N/A", "n/a", "#N/A", "<NA>", "NaN", "nan"];

/// A column as text: its distinct values, called levels, and the level of each row.
///
/// Labels are compared as they are written, so `1` and `1.0` are two levels. An empty cell, `NA`,
/// `N/A`, `n/a`, `#N/A`, `<NA>`, `NaN` and `nan` are missing.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Labels {
    levels: Vec<String>,
    codes: Vec<u32>,
}

impl Labels {
    /// The distinct labels, in the order in which they first occur.
    pub fn levels(&self) -> &[String] {
        &self.levels
    }

    /// The position in [`levels`](Self::levels) of a row's label. Rows count from 0. It is `None`
    /// if the label is missing or the table has no such row.
    pub fn level(&self, row: usize) -> Option<usize> {
        self.codes.get(row).filter(|&&code| code != NO_LABEL).map(|&code| code as usize)
    }

    /// The label of a row, unless it is missing or the table has no such row.
    pub fn get(&self, row: usize) -> Option<&str> {
        self.level(row).map(|level| self.levels[level].as_str())
    }
}

/// Labels as they are collected, one row at a time.
#[derive(Default)]
pub struct LabelsBuilder {
    levels: HashMap<String, u32>,
    codes: Vec<u32>,
}

impl LabelsBuilder {
    /// Appends a row.
    pub fn push(&mut self, label: &str) {
        let code = match self.levels.get(label) {
            Some(&code) => code,
            None if MISSING.contains(&label) => NO_LABEL,
            None => {
                let code = self.levels.len() as u32;
                self.levels.insert(label.to_owned(), code);
                code
            }
        };
        self.codes.push(code);
    }

    /// The labels of the first `rows` rows.
    pub fn finish(mut self, rows: usize) -> Labels {
        self.codes.truncate(rows);
        let last = self.codes.iter().filter(|&&code| code != NO_LABEL).max();
        let mut levels = vec![String::new(); last.map_or(0, |&code| code as usize + 1)];
        for (label, code) in self.levels {
            if let Some(level) = levels.get_mut(code as usize) {
                *level = label;
            }
        }
        Labels { levels, codes: self.codes }
    }
}
