//! Diagonal blocks of the Gram matrix of a sparse matrix.

use std::ops::Range;

use super::lines::Lines;

/// Overwrites `out` with the diagonal blocks of Σᵢ sᵢ² aᵢaᵢᵀ, where the aᵢ are the `rows`.
pub(super) fn blocks(
    rows: &Lines,
    row_scale: Option<&[f64]>,
    blocks: &[Range<usize>],
    out: &mut [f64],
) {
    // For each column, its block and where that starts in `out`.
    let mut homes = Vec::with_capacity(rows.width());
    let mut offset = 0;
    for block in blocks {
        homes.extend(block.clone().map(|_| (block, offset)));
        offset += block.len().pow(2);
    }
    out.fill(0.0);

    let mut row: Vec<(usize, f64)> = Vec::new();
    for (i, (indices, values)) in rows.iter(0..rows.count()).enumerate() {
        let scale = row_scale.map_or(1.0, |scale| scale[i]);
        row.clear();
        row.extend(indices.iter().zip(values).map(|(&j, a)| (j as usize, scale * a)));
        row.sort_unstable_by_key(|&(j, _)| j);
        let mut rest = row.as_slice();
        while let Some(&(j, _)) = rest.first() {
            let (block, offset) = homes[j];
            let run;
            (run, rest) = rest.split_at(rest.iter().take_while(|(j, _)| *j < block.end).count());
            for (position, &(j, a)) in run.iter().enumerate() {
                let line = &mut out[offset + (j - block.start) * block.len()..];
                run[..=position].iter().for_each(|&(k, b)| line[k - block.start] += a * b);
            }
        }
    }

    // Only one triangle was summed.
    let mut rest = out;
    for size in blocks.iter().map(Range::len) {
        let square;
        (square, rest) = rest.split_at_mut(size * size);
        for j in 0..size {
            (0..j).for_each(|k| square[k * size + j] = square[j * size + k]);
        }
    }
}

/// Overwrites `out[j]` with the number of `rows` that store just one of columns j − 1 and j.
pub(super) fn pattern_breaks(rows: &Lines, out: &mut [f64]) {
    out.fill(0.0);
    let mut row: Vec<u32> = Vec::new();
    for (indices, _) in rows.iter(0..rows.count()) {
        indices.clone_into(&mut row);
        row.sort_unstable();
        for run in row.chunk_by(|j, next| j + 1 == *next) {
            out[run[0] as usize] += 1.0;
            if let Some(after) = out.get_mut(run[0] as usize + run.len()) {
                *after += 1.0;
            }
        }
    }
}
