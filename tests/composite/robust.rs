//! Robust fits and curved constraints, whose minimisers are known by construction.

use proxlm::Warning;
use proxlm::nalgebra::DMatrix;
use proxlm::prelude::*;

use crate::{INF, Random, assert_solved, distance_to, no_fit};

/// The other points lie on the curve, and are many enough to hold it there.
#[test]
fn an_l1_fit_of_a_curve_ignores_wild_points() {
    let mut failures = Vec::new();
    for m in [30, 100, 101, 600] {
        for (wild, unit) in [(5.0, 1.0), (1e3, 1.0), (1e9, 1.0), (-1e9, 1e-6), (1e12, 1e6)] {
            let t = |i: usize| 5.0 * i as f64 / m as f64;
            let y = |i: usize| 2.0 * (-0.7 * t(i)).exp() + 0.3 + wild * f64::from(i % 7 == 3);
            let c = residual!(m, |p, c| for i in 0..m {
                c[i] = unit * (p[0] * (-p[1] * t(i)).exp() + p[2] - y(i));
            });
            for start in [[1.0, 1.0, 0.0], [0.0, 0.1, 0.0], [20.0, 3.0, -5.0]] {
                let solution =
                    Problem::new(no_fit()).penalize(&c, L1::new(1.0)).solve(&start).unwrap();
                let is_right = (0..3).all(|j| (solution.x[j] - [2.0, 0.7, 0.3][j]).abs() < 1e-9);
                if solution.status != Status::Converged || !is_right {
                    let Solution { status, x, iterations, .. } = solution;
                    failures.push(format!(
                        "{m}, {wild:e}, {start:?}: {status:?} in {iterations}, {x:?}"
                    ));
                }
            }
        }
    }
    assert!(failures.is_empty(), "{}", failures.join("\n"));
}

/// With the decay over before the second point, nothing depends on its rate.
#[test]
fn a_plateau_is_pointed_out() {
    for m in [30, 300] {
        let c = residual!(m, |p, c| for i in 0..m {
            c[i] = p[0] * (-p[1] * i as f64).exp() - 2.0 * (-0.1 * i as f64).exp();
        });
        let solution = Problem::new(no_fit()).penalize(c, L1::new(1.0)).solve(&[1.0, 1e4]).unwrap();
        let is_named = matches!(solution.warnings[..], [Warning::IdleParameter { index: 1, .. }]);
        assert!(is_named || (solution.x[1] - 0.1).abs() < 1e-9, "{solution}");
    }
}

/// Each pair is projected on the unit disc. The multipliers are large, so the curvature of the
/// constraints outweighs that of F, and some pairs start on the circle with no multiplier.
#[test]
fn curved_constraints_with_large_and_zero_multipliers() {
    for (pairs, far) in [(5, 3.0), (5, 100.0), (120, 3.0), (120, 100.0)] {
        let (n, angles) = (2 * pairs, Random(1).vector(pairs));
        let radius = |k: usize| [0.5, 1.0, 1.5, far][k % 4];
        let point = |k: usize, r: f64| [r * (3.0 * angles[k]).cos(), r * (3.0 * angles[k]).sin()];
        let y = Vec::from_iter((0..pairs).flat_map(|k| point(k, radius(k))));
        let discs = residual!(pairs, |x, c| for k in 0..pairs {
            c[k] = x[2 * k].powi(2) + x[2 * k + 1].powi(2);
        });
        let problem =
            Problem::new(distance_to(&y)).constrain(discs, vec![-INF; pairs], vec![1.0; pairs]);
        let expected = Vec::from_iter((0..pairs).flat_map(|k| point(k, radius(k).min(1.0))));
        assert_solved(&problem.solve(&vec![0.1; n]).unwrap(), &expected, 1e-9);
    }
}

/// The minimiser is zero, where no term of x gives a scale, or is not unique.
#[test]
fn medians_at_zero_and_between_two_points() {
    for m in [21, 20, 301, 300] {
        let y = Vec::from_iter((0..m).map(|i| 2.0 * i as f64 - (m - 1) as f64));
        let c = Linear::new(DMatrix::from_element(m, 1, 1.0), y);
        let solution = Problem::new(no_fit()).penalize(c, L1::new(1.0)).solve(&[7.0]).unwrap();
        assert_solved(&solution, &[0.0], 1e-9 + f64::from(m % 2 == 0));
    }
}

/// The geometric median of points that lie in opposite directions from it, at any distances.
#[test]
fn a_far_point_does_not_move_a_geometric_median() {
    for (count, far) in [(10, 1.0), (10, 1e9), (80, 1.0), (80, 1e9)] {
        let (angles, centre) = (Random(2).vector(count), [0.3, -0.7]);
        let coordinate = |i: usize| {
            let (k, axis) = (i / 2, i % 2);
            let distance = if k == 3 { far } else { 1.0 + 0.1 * k as f64 };
            let direction = [(3.0 * angles[k / 2]).cos(), (3.0 * angles[k / 2]).sin()];
            centre[axis] + [distance, -distance][k % 2] * direction[axis]
        };
        let axes = DMatrix::from_fn(2 * count, 2, |i, j| f64::from(i % 2 == j));
        let offsets = Linear::new(axes, Vec::from_iter((0..2 * count).map(coordinate)));
        let distances = GroupLasso::new(1.0, (0..count).map(|k| 2 * k..2 * k + 2));
        let solution = Problem::new(no_fit()).penalize(offsets, distances).solve(&[5.0, 5.0]);
        assert_solved(&solution.unwrap(), &centre, 1e-9);
    }
}
