//! The values of a formula's variables and parameters in some rows.

use std::collections::HashMap;
use std::sync::Arc;

/// A column of data, shared by the places that use it.
pub type Column = Arc<Vec<f64>>;

/// A column for each variable of a binding. That of a label holds its place among the levels.
#[derive(Clone, Debug, Default)]
pub struct Frame {
    /// The number of rows.
    pub rows: usize,
    /// The columns.
    pub columns: Vec<Column>,
    /// For each variable, its distinct labels. One of numbers has none.
    pub levels: Arc<Vec<Vec<String>>>,
}

impl Frame {
    /// The frame of these `rows`, which may repeat.
    pub fn pick(&self, rows: &[usize]) -> Self {
        let columns = self.columns.iter().map(|column| pick(column, rows)).collect();
        Self { rows: rows.len(), columns, levels: Arc::clone(&self.levels) }
    }

    /// Whether a variable holds labels.
    pub fn is_label(&self, variable: usize) -> bool {
        !self.levels[variable].is_empty()
    }

    /// The label of a variable in a row, or its number as text.
    pub fn cell(&self, variable: usize, row: usize) -> String {
        let value = self.columns[variable][row];
        let label = self.levels[variable].get(value as usize).filter(|_| !value.is_nan());
        label.cloned().unwrap_or_else(|| value.to_string())
    }

    /// The sets of rows that agree in all these `variables`, in order of appearance.
    pub fn groups(&self, variables: &[usize]) -> Vec<Vec<usize>> {
        if variables.is_empty() {
            return vec![(0..self.rows).collect()];
        }
        let (mut places, mut groups) = (HashMap::<Vec<u64>, usize>::new(), Vec::new());
        let mut key = Vec::new();
        for row in 0..self.rows {
            key.clear();
            key.extend(variables.iter().map(|&k| (self.columns[k][row] + 0.0).to_bits()));
            let place = places.get(&key).copied().unwrap_or_else(|| {
                places.insert(key.clone(), groups.len());
                groups.push(Vec::new());
                groups.len() - 1
            });
            groups[place].push(row);
        }
        groups
    }
}

/// Where a parameter of the formula gets its value in each row.
#[derive(Clone, Debug)]
pub enum Source {
    /// From this entry of x.
    Shared(usize),
    /// From the entry of x that this names for the row.
    ByRow(Arc<Vec<u32>>),
    /// It is held at these values.
    Held(Column),
}

impl Source {
    /// The entry of x in a row, unless the parameter is held.
    pub fn entry(&self, row: usize) -> Option<usize> {
        match self {
            Self::Shared(j) => Some(*j),
            Self::ByRow(entries) => Some(entries[row] as usize),
            Self::Held(_) => None,
        }
    }

    /// The source for these `rows`.
    pub fn pick(&self, rows: &[usize]) -> Self {
        match self {
            Self::Shared(j) => Self::Shared(*j),
            Self::ByRow(entries) => Self::ByRow(pick(entries, rows)),
            Self::Held(values) => Self::Held(pick(values, rows)),
        }
    }
}

/// The entries of a column in these `rows`.
pub fn pick<T: Copy>(column: &[T], rows: &[usize]) -> Arc<Vec<T>> {
    Arc::new(rows.iter().map(|&i| column[i]).collect())
}
