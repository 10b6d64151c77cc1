//! Interpolation, against SciPy's `CubicSpline` and `PchipInterpolator`.

use approx::assert_relative_eq;
use proxlm_operators::residual;
use proxlm_operators::special::Interpolant;

use crate::support::{assert_jacobian, value};

const KNOTS: [f64; 5] = [0.0, 1.0, 2.5, 3.0, 5.0];
const VALUES: [f64; 5] = [1.0, 1.1, 4.0, 3.0, 3.2];

type Build = fn(&[f64], &[f64]) -> proxlm_operators::Result<Interpolant>;

/// Checks the first `count` points, in both orders, against rows of (x, value, slope).
#[track_caller]
fn assert_curve(build: Build, count: usize, expected: &[[f64; 3]]) {
    let (mut knots, mut values) = (KNOTS[..count].to_vec(), VALUES[..count].to_vec());
    for _ in 0..2 {
        let table = build(&knots, &values).unwrap();
        let f = residual!(1, |x, r| r[0] = table.at(x[0]));
        for &[x, y, slope] in expected {
            assert_relative_eq!(value(&f, &[x])[0], y, max_relative = 1e-14);
            assert_jacobian(&f, &[x], &[slope], 1e-13);
        }
        assert!(table.at(f64::NAN).is_nan());
        knots.reverse();
        values.reverse();
    }
}

#[test]
fn straight_lines_and_level_ends() {
    let rows =
        [[-1.0, 1.0, 0.0], [0.0, 1.0, 0.1], [2.5, 4.0, -2.0], [5.0, 3.2, 0.1], [9.0, 3.2, 0.0]];
    assert_curve(Interpolant::linear, 5, &rows);
    assert_curve(Interpolant::cubic, 2, &[[0.5, 1.05, 0.1]]);
    assert_curve(Interpolant::monotone, 2, &[[0.5, 1.05, 0.1]]);
}

#[test]
fn cubic_splines() {
    let rows = [
        [0.4, 0.3607236923076927, -0.2264082051282047],
        [1.7, 2.9932996923076924, 2.5889517948717944],
        [2.7, 3.7382424615384613, -1.8516143589743594],
        [4.6, 0.7851864615384585, 3.677911794871795],
    ];
    assert_curve(Interpolant::cubic, 5, &rows);
    let parabola = [[0.4, 0.864, -0.04666666666666667], [1.7, 2.042666666666667, 1.86]];
    assert_curve(Interpolant::cubic, 3, &parabola);
}

#[test]
fn monotone_cubics() {
    let rows = [
        [0.4, 1.017979381443299, 0.08659793814432998],
        [1.7, 2.440931653302788, 2.8488430698739977],
        [2.7, 3.648, -2.88],
        [4.6, 3.1024, 0.192],
    ];
    assert_curve(Interpolant::monotone, 5, &rows);
    assert_curve(Interpolant::monotone, 3, &[[1.7, 1.9124575792287135, 1.9995097365406644]]);
}

#[test]
fn fitted_values_have_the_cardinal_splines_as_slopes() {
    let f =
        residual!(1, |y: &[T], r| r[0] = Interpolant::cubic(&KNOTS, y).unwrap().at(T::from(1.7)));
    let cardinal = [
        -0.08925538461538457,
        0.564923076923077,
        0.887556923076923,
        -0.36615384615384616,
        0.002929230769230773,
    ];
    assert_jacobian(&f, &VALUES, &cardinal, 1e-12);
}

#[test]
fn a_bad_table_is_an_error() {
    let message =
        |knots: &[f64], count| Interpolant::cubic(knots, &VALUES[..count]).unwrap_err().to_string();
    assert!(message(&[0.0, 2.0, 1.0], 3).contains("entry 2 is 1 after 2"));
    assert!(message(&[1.0, 1.0], 2).contains("entry 1 is 1 after 1"));
    assert!(message(&[0.0, f64::NAN], 2).contains("entry 1 of the knots is NaN"));
    assert!(message(&[0.0], 1).contains("at least two"));
    assert!(message(&[0.0, 1.0], 3).contains("has length 3, but 2"));
}

#[test]
fn an_integrator_stops_at_the_knots() {
    // y₁(2) = G(2p)/p, where G is the integral of the table. At p = 1, G = 2.75 and G′ = 1.5.
    let table = Interpolant::linear(&[0.0, 1.0, 3.0], &[0.0, 2.0, 1.0]).unwrap();
    let system = proxlm_operators::ode!(|_t, y, p, dy| (dy[0], dy[1]) = (p[0], table.at(y[0])));
    let f =
        residual!(1, |p: &[T], r| r[0] = system.solve(0.0, &[T::from(0.0); 2], p, &[2.0])[0][1]);
    assert_relative_eq!(value(&f, &[1.0])[0], 2.75, max_relative = 1e-12);
    assert_jacobian(&f, &[1.0], &[0.25], 1e-10);
}
