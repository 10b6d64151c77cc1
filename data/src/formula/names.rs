//! Looking up columns by name, and advice where there is none.

use std::collections::HashMap;

use super::syntax::nearest;
use super::tokens::is_plain_name;
use crate::input::error::{list, quote};
use crate::input::header::fold;

/// The names of a table's columns, for looking up.
pub struct Names<'a> {
    columns: &'a [String],
    by_folded_name: HashMap<String, Vec<usize>>,
}

impl<'a> Names<'a> {
    /// Indexes the names.
    pub fn new(columns: &'a [String]) -> Self {
        let mut by_folded_name = HashMap::<_, Vec<_>>::new();
        for (j, name) in columns.iter().enumerate().filter(|(_, name)| !name.is_empty()) {
            by_folded_name.entry(fold(name)).or_default().push(j);
        }
        Self { columns, by_folded_name }
    }

    /// The names.
    pub fn all(&self) -> &'a [String] {
        self.columns
    }

    /// The position of a column that a flag names.
    pub fn find(&self, name: &str) -> Result<usize, String> {
        self.exact(name.trim())?.ok_or_else(|| self.unknown(name))
    }

    fn alike(&self, name: &str) -> impl Iterator<Item = usize> {
        self.by_folded_name.get(&fold(name)).into_iter().flatten().copied()
    }

    /// The position of the column with just this name, if there is one.
    pub fn exact(&self, name: &str) -> Result<Option<usize>, String> {
        let mut found = self.alike(name).filter(|&j| self.columns[j] == name);
        match (found.next(), found.next()) {
            (Some(first), Some(second)) => Err(format!(
                "columns {} and {} are both called {}; rename them with --columns",
                first + 1,
                second + 1,
                quote(name)
            )),
            (only, _) => Ok(only),
        }
    }

    /// The column or constant that differs from a name only in case or spacing.
    pub fn twin(&self, name: &str) -> Option<String> {
        let column =
            self.alike(name).next().map(|j| format!("the column {}", typed(&self.columns[j])));
        column.or_else(|| name.eq_ignore_ascii_case("pi").then(|| "the constant pi".to_owned()))
    }

    /// The error for a name that no column has.
    pub fn unknown(&self, name: &str) -> String {
        let alike = self.alike(name).next().map(|j| self.columns[j].as_str());
        let like = alike.or_else(|| nearest(name, self.columns.iter().map(String::as_str)));
        format!("there is no column {}; {}", quote(name), advice(like, self.columns))
    }
}

/// What to write in place of a name that no column has, which may be `like` one.
pub fn advice(like: Option<&str>, columns: &[String]) -> String {
    let named = columns.iter().filter(|name| !name.is_empty());
    let all = list(named.map(|name| typed(name)));
    match like {
        Some(column) => format!("did you mean {}? The columns are {all}", typed(column)),
        None => format!("the columns are {all} (--header and --columns change that)"),
    }
}

/// A column's name, for a message, with the quotes that it needs in a formula.
pub fn typed(name: &str) -> String {
    let quoted = quote(name);
    if is_plain_name(name) { quoted } else { format!("\"{}\"", &quoted[1..quoted.len() - 1]) }
}
