//! The problems of Hock and Schittkowski, "Test Examples for Nonlinear Programming Codes" (1981),
//! whose objective is a sum of squares, from their starts to their published optima.
//!
//! The functions, bounds and starts agree with CUTEst's, but that problem 1 has its bound as a
//! constraint. So do the optima, but for two that CUTEst's files give higher: that of problem 14 is
//! 9 − 2.875√7, and that of problem 20 is 81.5 − 25√3, at (½, ½√3).

use std::f64::consts::SQRT_2;

use proxlm::prelude::*;

use crate::INF;

/// The terms whose squares sum to the objective.
fn terms<T: Scalar>(number: u32, x: &[T]) -> Vec<T> {
    let (square, cube) = (|t: T| t * t, |t: T| t * t * t);
    match number {
        1 | 15 | 16 | 17 | 20 => vec![10.0 * (x[1] - square(x[0])), 1.0 - x[0]],
        6 => vec![1.0 - x[0]],
        13 => vec![x[0] - 2.0, x[1]],
        14 | 22 => vec![x[0] - 2.0, x[1] - 1.0],
        18 | 21 => vec![0.1 * x[0], x[1]],
        23 | 30 => x.to_vec(),
        26 => vec![x[0] - x[1], square(x[1] - x[2])],
        27 => vec![0.1 * (x[0] - 1.0), x[1] - square(x[0])],
        28 => vec![x[0] + x[1], x[1] + x[2]],
        31 => vec![3.0 * x[0], x[1], 3.0 * x[2]],
        32 => vec![x[0] + 3.0 * x[1] + x[2], 2.0 * (x[0] - x[1])],
        42 => vec![x[0] - 1.0, x[1] - 2.0, x[2] - 3.0, x[3] - 4.0],
        46 | 49 => vec![x[0] - x[1], x[2] - 1.0, square(x[3] - 1.0), cube(x[4] - 1.0)],
        48 => vec![x[0] - 1.0, x[1] - x[2], x[3] - x[4]],
        50 => vec![x[0] - x[1], x[1] - x[2], square(x[2] - x[3]), x[3] - x[4]],
        51 | 53 => vec![x[0] - x[1], x[1] + x[2] - 2.0, x[3] - 1.0, x[4] - 1.0],
        52 => vec![4.0 * x[0] - x[1], x[1] + x[2] - 2.0, x[3] - 1.0, x[4] - 1.0],
        60 => vec![x[0] - 1.0, x[0] - x[1], square(x[1] - x[2])],
        65 => vec![x[0] - x[1], (x[0] + x[1] - 10.0) / 3.0, x[2] - 5.0],
        77 => vec![x[0] - 1.0, x[0] - x[1], x[2] - 1.0, square(x[3] - 1.0), cube(x[4] - 1.0)],
        79 => vec![x[0] - 1.0, x[0] - x[1], x[1] - x[2], square(x[2] - x[3]), square(x[3] - x[4])],
        _ => unreachable!(),
    }
}

/// The functions that must be zero.
fn equations<T: Scalar>(number: u32, x: &[T]) -> Vec<T> {
    let curved = |first: f64, second: f64| {
        vec![
            x[0] * x[0] * x[3] + (x[3] - x[4]).sin() - first,
            x[1] + x[2].powi(4) * x[3] * x[3] - second,
        ]
    };
    let linear =
        |first: f64| vec![x[0] + 3.0 * x[1] - first, x[2] + x[3] - 2.0 * x[4], x[1] - x[4]];
    match number {
        6 => vec![10.0 * (x[1] - x[0] * x[0])],
        14 => vec![x[0] - 2.0 * x[1] + 1.0],
        26 => vec![(1.0 + x[1] * x[1]) * x[0] + x[2].powi(4) - 3.0],
        27 => vec![x[0] + x[2] * x[2] + 1.0],
        28 => vec![x[0] + 2.0 * x[1] + 3.0 * x[2] - 1.0],
        32 => vec![1.0 - x[0] - x[1] - x[2]],
        42 => vec![x[0] - 2.0, x[2] * x[2] + x[3] * x[3] - 2.0],
        46 => curved(1.0, 2.0),
        48 => vec![x[0] + x[1] + x[2] + x[3] + x[4] - 5.0, x[2] - 2.0 * (x[3] + x[4]) + 3.0],
        49 => vec![x[0] + x[1] + x[2] + 4.0 * x[3] - 7.0, x[2] + 5.0 * x[4] - 6.0],
        50 => x.windows(3).map(|x| x[0] + 2.0 * x[1] + 3.0 * x[2] - 6.0).collect(),
        51 => linear(4.0),
        52 | 53 => linear(0.0),
        60 => vec![x[0] * (1.0 + x[1] * x[1]) + x[2].powi(4) - 4.0 - 3.0 * SQRT_2],
        77 => curved(2.0 * SQRT_2, 8.0 + SQRT_2),
        79 => vec![
            x[0] + x[1] * x[1] + x[2].powi(3) - 2.0 - 3.0 * SQRT_2,
            x[1] - x[2] * x[2] + x[3] + 2.0 - 2.0 * SQRT_2,
            x[0] * x[4] - 2.0,
        ],
        _ => vec![],
    }
}

/// The functions that must not be negative.
fn inequalities<T: Scalar>(number: u32, x: &[T]) -> Vec<T> {
    let (a, b) = (x[0], x[1]);
    match number {
        1 => vec![b + 1.5],
        13 => vec![(1.0 - a).powi(3) - b],
        14 => vec![1.0 - 0.25 * a * a - b * b],
        15 => vec![a * b - 1.0, a + b * b],
        16 => vec![a + b * b, a * a + b],
        17 => vec![b * b - a, a * a - b],
        18 => vec![a * b - 25.0, a * a + b * b - 25.0],
        20 => vec![a + b * b, a * a + b, a * a + b * b - 1.0],
        21 => vec![10.0 * a - b - 10.0],
        22 => vec![2.0 - a - b, b - a * a],
        23 => {
            vec![a + b - 1.0, a * a + b * b - 1.0, 9.0 * a * a + b * b - 9.0, a * a - b, b * b - a]
        }
        30 => vec![a * a + b * b - 1.0],
        31 => vec![a * b - 1.0],
        32 => vec![6.0 * b + 4.0 * x[2] - a.powi(3) - 3.0],
        65 => vec![48.0 - a * a - b * b - x[2] * x[2]],
        _ => vec![],
    }
}

fn bounds(number: u32, n: usize) -> (Vec<f64>, Vec<f64>) {
    match number {
        13 | 32 => (vec![0.0; n], vec![INF; n]),
        15 => (vec![-INF; 2], vec![0.5, INF]),
        16 | 17 => (vec![-0.5, -INF], vec![0.5, 1.0]),
        18 => (vec![2.0, 0.0], vec![50.0; 2]),
        20 => (vec![-0.5, -INF], vec![0.5, INF]),
        21 => (vec![2.0, -50.0], vec![50.0; 2]),
        23 => (vec![-50.0; 2], vec![50.0; 2]),
        30 => (vec![1.0, -10.0, -10.0], vec![10.0; 3]),
        31 => (vec![-10.0, 1.0, -10.0], vec![10.0, 10.0, 1.0]),
        53 | 60 => (vec![-10.0; n], vec![10.0; n]),
        65 => (vec![-4.5, -4.5, -5.0], vec![4.5, 4.5, 5.0]),
        _ => (vec![-INF; n], vec![INF; n]),
    }
}

/// The number, the start and the optimum. That of problem 21 leaves out its constant, −100.
const PROBLEMS: [(u32, &[f64], f64); 29] = [
    (1, &[-2.0, 1.0], 0.0),
    (6, &[-1.2, 1.0], 0.0),
    (14, &[2.0, 2.0], 1.393464981),
    (15, &[-2.0, 1.0], 306.5),
    (16, &[-2.0, 1.0], 0.25),
    (17, &[-2.0, 1.0], 1.0),
    (18, &[2.0, 2.0], 5.0),
    (20, &[-2.0, 1.0], 38.19872981),
    (21, &[-1.0, -1.0], 0.04),
    (22, &[2.0, 2.0], 1.0),
    (23, &[3.0, 1.0], 2.0),
    (26, &[-2.6, 2.0, 2.0], 0.0),
    (27, &[2.0; 3], 0.04),
    (28, &[-4.0, 1.0, 1.0], 0.0),
    (30, &[1.0; 3], 1.0),
    (31, &[1.0; 3], 6.0),
    (32, &[0.1, 0.7, 0.2], 1.0),
    (42, &[1.0; 4], 28.0 - 10.0 * SQRT_2),
    (46, &[0.5 * SQRT_2, 1.75, 0.5, 2.0, 2.0], 0.0),
    (48, &[3.0, 5.0, -3.0, 2.0, -2.0], 0.0),
    (49, &[10.0, 7.0, 2.0, -3.0, 0.8], 0.0),
    (50, &[35.0, -31.0, 11.0, 5.0, -5.0], 0.0),
    (51, &[2.5, 0.5, 2.0, -1.0, 0.5], 0.0),
    (52, &[2.0; 5], 1859.0 / 349.0),
    (53, &[2.0; 5], 176.0 / 43.0),
    (60, &[2.0; 3], 0.03256820025),
    (65, &[-5.0, 5.0, 0.0], 0.9535288567),
    (77, &[2.0; 5], 0.24150513),
    (79, &[2.0; 5], 0.0787768209),
];

fn solve(number: u32, start: &[f64], unit: f64, options: &Options) -> Solution {
    let (p, q) = (equations(number, start).len(), inequalities(number, start).len());
    let fit = residual!(terms(number, start).len(), |x, r| r.copy_from_slice(&terms(number, x)));
    let c = residual!(p + q, |x, c| {
        for (i, value) in
            equations(number, x).into_iter().chain(inequalities(number, x)).enumerate()
        {
            c[i] = unit * value;
        }
    });
    let (upper, bounds) = ([vec![0.0; p], vec![INF; q]].concat(), bounds(number, start.len()));
    let problem =
        Problem::new(fit).constrain(c, vec![0.0; p + q], upper).bounds(bounds.0, bounds.1);
    problem.options(options.clone()).solve(start).unwrap()
}

fn check(unit: f64, options: &Options) {
    let mut failures = Vec::new();
    for (number, start, optimum) in PROBLEMS {
        let solution = solve(number, start, unit, options);
        let error = (2.0 * solution.objective - optimum).abs();
        let is_right = error <= 1e-8 * optimum + 1e-15 && solution.violation <= 1e-8 * unit;
        if solution.status != Status::Converged || !is_right {
            failures.push(format!("problem {number}: {solution}"));
        }
    }
    assert!(failures.is_empty(), "{}", failures.join("\n"));
}

#[test]
fn published_optima_in_any_units() {
    [1.0, 1e8, 1e-8].into_iter().for_each(|unit| check(unit, &Options::default()));
}

#[test]
fn published_optima_from_products() {
    check(1.0, &Options::default().products_only(true));
}

/// The optimum (1, 0) of problem 13 is a cusp, which has no multipliers.
#[test]
fn a_cusp_is_approached() {
    let solution = solve(13, &[-2.0, -2.0], 1.0, &Options::default());
    assert!((solution.x[0] - 1.0).abs() < 1e-4 && solution.x[1] == 0.0, "{solution}");
}
