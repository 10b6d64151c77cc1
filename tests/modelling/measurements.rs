//! Fits to tables that need more than real algebra. The answers are SciPy's.

use proxlm::nalgebra::Complex;
use proxlm::prelude::*;
use proxlm::special::voigt;

use crate::reference::assert_close;

fn table<const N: usize>(name: &str) -> Vec<[f64; N]> {
    let path = proxlm_problems::reference_path(&format!("curves/{name}.csv")).unwrap();
    let row = |line: &str| {
        let cells: Vec<f64> = line.split(',').map(|cell| cell.parse().unwrap()).collect();
        cells.try_into().unwrap()
    };
    std::fs::read_to_string(path).unwrap().lines().skip(1).map(row).collect()
}

#[track_caller]
fn assert_fit(residual: impl Residual, start: &[f64], expected: &[f64]) {
    let solution = Problem::new(residual).solve(start).unwrap();
    assert_eq!(solution.status, Status::Converged);
    assert_close(&solution.x[..expected.len()], expected, 1e-7);
}

#[test]
#[ignore = "needs the reference data"]
fn a_transfer_function_with_two_poles() {
    let rows = table("complex");
    let misfit = residual!(2 * rows.len(), |p: &[T], r| {
        for (&[w, re, im], r) in rows.iter().zip(r.chunks_mut(2)) {
            let lag = |pole: T| Complex::new(1.0.into(), w / pole);
            let gain = (lag(p[0]) * lag(p[1])).inv();
            r.copy_from_slice(&[gain.re - re, gain.im - im]);
        }
    });
    assert_fit(misfit, &[1.0, 10.0], &[2.01646902, 18.9527856]);
}

#[test]
#[ignore = "needs the reference data"]
fn a_line_with_errors_in_both_coordinates() {
    let rows = table("x_errors");
    let misfit = residual!(2 * rows.len(), |p, r| {
        for (i, [x, sx, y, sy]) in rows.iter().enumerate() {
            r[2 * i] = (p[2 + i] - x) / sx;
            r[2 * i + 1] = (p[0] + p[1] * p[2 + i] - y) / sy;
        }
    });
    let start: Vec<f64> = [0.0, 0.0].into_iter().chain(rows.iter().map(|row| row[0])).collect();
    assert_fit(misfit, &start, &[5.47991022, -0.480533407]);
}

#[test]
#[ignore = "needs the reference data"]
fn a_voigt_peak_from_a_pure_gaussian() {
    let rows = table("voigt");
    let misfit = residual!(rows.len(), |p, r| {
        for (i, [x, y]) in rows.iter().enumerate() {
            r[i] = p[0] * voigt(x - p[1], p[2], p[3]) - y;
        }
    });
    let expected = [33.8549257, 9.19655687, 0.910740812, 0.476835966];
    assert_fit(misfit, &[20.0, 9.0, 1.0, 0.0], &expected);
}
