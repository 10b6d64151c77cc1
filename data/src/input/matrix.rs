//! A matrix as a file gives it, and the limits on its size.

use super::error::Cause;

/// The most rows or columns.
pub const MAX_DIMENSION: usize = 100_000_000;
/// The most stored values.
pub const MAX_ENTRIES: usize = 500_000_000;
/// A solve keeps vectors as long as the matrix's sides, however few entries it has. So a side
/// longer than this must be backed by an entry for every `SIDE_PER_ENTRY` of its length.
const FREE_DIMENSION: usize = 5_000_000;
const SIDE_PER_ENTRY: usize = 10;

/// A matrix, with NaN where a value is missing.
#[derive(Debug, PartialEq)]
pub struct Matrix {
    /// The numbers of rows and columns.
    pub shape: (usize, usize),
    /// The values.
    pub entries: Entries,
}

/// The values of a [`Matrix`].
#[derive(Debug, PartialEq)]
pub enum Entries {
    /// All of them, column after column.
    Dense(Vec<f64>),
    /// Row, column and value, counted from 0, in any order. Repeats add up.
    Sparse(Vec<(u32, u32, f64)>),
}

/// Checks the size of a matrix against the limits, before anything of that size is allocated.
pub fn check_size((rows, columns): (usize, usize), entries: usize) -> Result<(), Cause> {
    let side = rows.max(columns);
    let size = || format!("a matrix of {rows} × {columns} with {entries} entries");
    let limit = if side > MAX_DIMENSION {
        format!("of {MAX_DIMENSION} rows or columns")
    } else if entries > MAX_ENTRIES {
        format!("of {MAX_ENTRIES} entries")
    } else if side > FREE_DIMENSION.max(SIDE_PER_ENTRY * entries) {
        format!(
            "for one so empty: over {FREE_DIMENSION} rows or columns need an entry for every \
             {SIDE_PER_ENTRY}"
        )
    } else if rows == 0 || columns == 0 {
        return Err(format!("{} is empty", size()).into());
    } else {
        return Ok(());
    };
    Err(Cause::too_large(format!("{} passes the limit {limit}", size())))
}

impl Matrix {
    /// The values of a matrix with one row or one column.
    pub fn into_vector(self) -> Option<Vec<f64>> {
        let (rows, columns) = self.shape;
        (rows == 1 || columns == 1).then(|| match self.entries {
            Entries::Dense(values) => values,
            Entries::Sparse(entries) => {
                let mut values = vec![0.0; rows * columns];
                for (i, j, value) in entries {
                    values[(i + j) as usize] += value;
                }
                values
            }
        })
    }

    /// Marks the rows that have a missing value as not kept.
    pub fn mark_missing(&self, kept: &mut [bool]) {
        match &self.entries {
            Entries::Dense(values) => {
                for column in values.chunks(self.shape.0) {
                    kept.iter_mut().zip(column).for_each(|(keep, value)| *keep &= !value.is_nan());
                }
            }
            Entries::Sparse(entries) => {
                entries.iter().for_each(|&(i, _, value)| kept[i as usize] &= !value.is_nan());
            }
        }
    }

    /// Removes the rows that are not kept.
    pub fn retain_rows(&mut self, kept: &[bool]) {
        let (mut position, mut rows) = (Vec::with_capacity(kept.len()), 0);
        for &keep in kept {
            position.push(rows);
            rows += u32::from(keep);
        }
        self.shape.0 = rows as usize;
        match &mut self.entries {
            Entries::Dense(values) => {
                let mut kept = kept.iter().cycle();
                values.retain(|_| kept.next() == Some(&true));
            }
            Entries::Sparse(entries) => entries.retain_mut(|(i, ..)| {
                let old = std::mem::replace(i, position[*i as usize]);
                kept[old as usize]
            }),
        }
    }
}
