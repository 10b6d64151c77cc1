//! A dense J with far more rows than columns, reduced a few rows at a time so that it is never copied.

use proxlm_operators::linear::Entries;

use super::householder::Staircase;
use super::kernels::{Columns, padded};
use super::scatter::Target;

/// J is tall if it has this many rows for each column. A copy of any other is no more than so many
/// times the size of its factor.
const ROWS_PER_COLUMN: usize = 8;

/// The rows in one update of JᵀJ: enough for a matrix product to run at full speed.
const BLOCK: usize = 128;

pub(super) fn is_tall(entries: &Entries<'_>) -> bool {
    entries.rows() >= ROWS_PER_COLUMN * entries.columns
}

/// Overwrites the one `panel` of a dense factor with the lower triangle of JᵀJ.
pub(super) fn form_gram(entries: &Entries<'_>, panel: &mut [f64]) {
    let (m, n) = (entries.rows(), entries.columns);
    panel.fill(0.0);
    let places: Vec<u32> = (0..n as u32).collect();
    let mut gram =
        Target { values: panel, stride: padded(n), places: &places, origin: 0, columns: n };
    let (mut block, mut scratch) = (vec![0.0; BLOCK * n], Vec::new());
    for first in (0..m).step_by(BLOCK) {
        (first..m).zip(block.chunks_mut(n)).for_each(|(i, row)| copy_row(entries, i, row));
        let transposed = Columns { values: &block, stride: n, depth: BLOCK.min(m - first) };
        gram.add_product(1.0, transposed, &mut scratch);
    }
}

/// Overwrites `out` with n rows that have the Gram matrix of J.
///
/// The slope of a held parameter may be infinite, and must not reach the other columns. So its column
/// is left out of the reduction, and marked afterwards by one infinite entry.
pub(super) fn form_triangle(entries: &Entries<'_>, out: &mut [f64]) {
    let (m, n) = (entries.rows(), entries.columns);
    let mut is_finite = vec![true; n];
    for (&j, value) in entries.indices.iter().zip(&*entries.values) {
        is_finite[j as usize] &= (value * value).is_finite();
    }
    let (mut stack, mut row) = (Staircase::default(), vec![0.0; n]);
    stack.reset(n, m);
    for i in 0..m {
        copy_row(entries, i, &mut row);
        stack.push(row.iter().copied().enumerate().filter(|&(j, _)| is_finite[j]));
    }
    stack.reduce(&[]);
    out.fill(0.0);
    out.chunks_mut(n).zip(stack.rows()).for_each(|(out, (_, row))| out.copy_from_slice(row));
    (0..n).filter(|&j| !is_finite[j]).for_each(|j| out[j] = f64::INFINITY);
}

fn copy_row(entries: &Entries<'_>, i: usize, out: &mut [f64]) {
    let (columns, values) = entries.row(i);
    out.fill(0.0);
    columns.iter().zip(values).for_each(|(&j, &value)| out[j as usize] = value);
}
