//! Samples of the rows of a large table.

use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};

use crate::fit::task::Task;

/// The rows in a sample.
pub const SAMPLE: usize = 1000;

/// The rows in the order of the first predictor.
pub fn order(task: &Task) -> Vec<usize> {
    let mut order: Vec<_> = (0..task.frame.rows).collect();
    if let Some(t) = task.predictors().next() {
        order.sort_by(|&a, &b| t[a].total_cmp(&t[b]));
    }
    order
}

/// One row from each of `count` equal parts of `rows`, of which there are at least that many.
///
/// Each is at a random place in its part. Every kth row would make a high frequency look exactly
/// like a low one.
pub fn spread(rows: &[usize], count: usize) -> Vec<usize> {
    let hasher = BuildHasherDefault::<DefaultHasher>::new();
    let from_part = |k: usize| {
        let part = &rows[k * rows.len() / count..(k + 1) * rows.len() / count];
        part[(hasher.hash_one(k as u64) % part.len() as u64) as usize]
    };
    (0..count).map(from_part).collect()
}

/// Half a sample spread over the rows in `order`, and half from the runs of rows that the
/// parameters `x` fit worst. A run is judged by its mean, in which noise cancels.
pub fn misfits(task: &Task, order: &[usize], x: &[f64]) -> Vec<usize> {
    /// The rows in a run, and the runs that are taken.
    const RUN: usize = 25;
    const RUNS: usize = SAMPLE / 2 / RUN;
    let fitted = task.values(x);
    let residual = |&i: &usize| task.weight(i) * (fitted[i] - task.response[i]);
    let misfit = |run| (<[usize]>::iter(run).map(residual).sum::<f64>().abs(), run);
    let mut runs: Vec<_> = order.chunks(RUN).map(misfit).collect();
    runs.sort_by(|a, b| b.0.total_cmp(&a.0));
    let mut rows = spread(order, SAMPLE / 2);
    rows.extend(runs.iter().take(RUNS).flat_map(|(_, run)| *run));
    rows.sort_unstable();
    rows.dedup();
    rows
}
