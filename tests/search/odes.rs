//! Calibrations of ODEs from their bounds and times alone.

use approx::assert_relative_eq;
use proxlm::prelude::*;
use proxlm_problems::reference_path;

use crate::{INF, go_on};

/// The times of a table, and its other cells row by row.
fn read(name: &str) -> (Vec<f64>, Vec<f64>) {
    let text = std::fs::read_to_string(reference_path(name).unwrap()).unwrap();
    let cells = |line: &str| line.split(',').map(|cell| cell.parse().unwrap()).collect();
    let rows: Vec<Vec<f64>> = text.lines().skip(1).map(cells).collect();
    (
        rows.iter().map(|row| row[0]).collect(),
        rows.iter().flat_map(|row| row[1..].to_vec()).collect(),
    )
}

/// The objective that a search for `n` nonnegative parameters reaches.
fn calibrate(residual: impl Residual + Sync, n: usize, times: &[f64]) -> f64 {
    let problem = Problem::new(residual).bounds(vec![0.0; n], vec![INF; n]);
    let solution = problem.search_parallel(&Search::new(n).abscissae(times), go_on).unwrap();
    println!("{solution}");
    solution.objective
}

#[test]
#[ignore = "needs the reference data"]
fn pinene() {
    let (times, data) = read("ode/pinene.csv");
    let system = ode!(|_t, y, p, dy| {
        dy[0] = -(p[0] + p[1]) * y[0];
        dy[1] = p[0] * y[0];
        dy[2] = p[1] * y[0] - (p[2] + p[3]) * y[2] + p[4] * y[4];
        dy[3] = p[2] * y[2];
        dy[4] = p[3] * y[2] - p[4] * y[4];
    });
    let misfit = residual!(data.len(), |p: &[T], r| {
        let start = [100.0, 0.0, 0.0, 0.0, 0.0].map(T::from);
        r.copy_from_slice(system.solve(0.0, &start, p, &times).as_slice());
        r.iter_mut().zip(&data).for_each(|(r, value)| *r -= value);
    });
    assert_relative_eq!(calibrate(misfit, 5, &times), 9.936083467, max_relative = 1e-6);
}

#[test]
#[ignore = "needs the reference data"]
fn lynx_and_hare() {
    let (times, data) = read("ode/lynx_hare.csv");
    let system = ode!(|_t, y, p, dy| {
        dy[0] = p[0] * y[0] - p[1] * y[0] * y[1];
        dy[1] = p[3] * y[0] * y[1] - p[2] * y[1];
    });
    let misfit = residual!(data.len(), |p, r| {
        r.copy_from_slice(system.solve(0.0, &p[4..], &p[..4], &times).as_slice());
        r.iter_mut().zip(&data).for_each(|(r, value)| *r -= value);
    });
    assert_relative_eq!(calibrate(misfit, 6, &times), 297.3722804, max_relative = 1e-6);
}
