//! Functions with jumps or kinks inside a right-hand side.

use std::f64::consts::PI;

use proxlm_operators::autodiff::Scalar;
use proxlm_operators::nalgebra::{ComplexField, RealField, Vector2};
use proxlm_operators::special::Interpolant;
use proxlm_operators::{ode, residual};

use super::assert_solution;
use crate::support::assert_jacobian;

#[test]
fn every_rounding_function_switches() {
    let stairs = ode!(|t, _, p, dy| {
        let u = p[0] * t - 1.25;
        (dy[0], dy[1], dy[2], dy[3]) = (u.floor(), u.ceil(), u.round(), u.trunc());
    });
    // The integrals for u from −1.25 to a point between 2.5 and 3.
    assert_solution(&stairs, &[0.0, 0.0, 0.0, 0.0, 2.0], &[2.0], |x, t| {
        let u = x[4] * t - 1.25;
        let areas = [2.0 * u - 4.5, 3.0 * u - 3.25, 3.0 * u - 5.25, 2.0 * u - 3.25];
        (0..4).map(|i| x[i] + areas[i] / x[4]).collect()
    });
}

#[test]
fn an_angle_jumps_across_the_negative_axis() {
    let turning = ode!(|t, _, p, dy| dy[0] = (p[0] * t).sin().atan2((p[0] * t).cos()));
    assert_solution(&turning, &[0.0, 2.0], &[2.5], |x, t| {
        vec![x[0] + 0.5 * (x[1] * t - 2.0 * PI).powi(2) / x[1]]
    });
}

#[test]
fn kinks_have_no_jump() {
    // y′ = −min(ky, v) falls at the rate v until y = v/k.
    let capped = ode!(|_, y, p, dy| dy[0] = -(p[0] * y[0]).min(p[1]));
    assert_solution(&capped, &[5.0, 2.0, 3.0], &[0.5, 3.0], |x, t| {
        let (knee, when) = (x[2] / x[1], (x[0] - x[2] / x[1]) / x[2]);
        vec![if t < when { x[0] - x[2] * t } else { knee * (-x[1] * (t - when)).exp() }]
    });
    let rectified = ode!(|t, _, p, dy| dy[0] = (p[0] * t).sin().abs());
    assert_solution(&rectified, &[0.0, 1.0], &[10.0], |x, t| {
        vec![x[0] + (7.0 + (x[1] * t).cos()) / x[1]]
    });
}

#[test]
fn a_state_may_settle_on_a_kink() {
    let guarded = ode!(|_, y, p, dy| {
        dy[0] = -p[0] * y[0].max(0.0);
        dy[1] = p[0] * (p[1] - y[1]).max(0.0);
        dy[2] = -p[0] * y[2].abs() * y[2].signum();
    });
    assert_solution(&guarded, &[1.0, 0.0, 1.0, 50.0, 300.0], &[0.01, 10.0, 1e4], |x, t| {
        let decay = (-x[3] * t).exp();
        vec![x[0] * decay, x[4] + (x[1] - x[4]) * decay, x[2] * decay]
    });
}

#[test]
fn an_iteration_in_the_right_hand_side_is_no_chatter() {
    fn root<T: Scalar>(square: T) -> T {
        let mut root = T::from(1.0);
        while (root * root - square).abs() > 1e-13 {
            root = 0.5 * (root + square / root);
        }
        0.5 * (root + square / root)
    }
    let growth = ode!(|_, y, p, dy| dy[0] = p[0] * root(y[0]));
    assert_solution(&growth, &[0.3, 1.0], &[1.0, 5.0], |x, t| {
        vec![(x[0].sqrt() + 0.5 * x[1] * t).powi(2)]
    });
}

#[test]
fn a_branch_may_guard_a_table() {
    let table = [1.0, 1.0];
    let system = ode!(|_, y, p, dy| {
        dy[0] = if y[0] < 2.0 { p[0] * table[y[0].re() as usize] } else { 3.0.into() };
    });
    assert_solution(&system, &[0.5, 1.0], &[4.0], |x, t| {
        vec![2.0 + 3.0 * (t - (2.0 - x[0]) / x[1])]
    });
}

#[test]
fn the_functions_of_a_real_field_switch_too() {
    fn terms<R: RealField + Copy>(u: R) -> [R; 5] {
        let gate = if u.is_sign_positive() { R::one() } else { R::zero() };
        [gate, R::one().copysign(u), ComplexField::floor(u), u.max(R::zero()), u.fract()]
    }
    let system = ode!(|t, _, p, dy| {
        let u = t - p[0];
        dy[..5].copy_from_slice(&terms(u));
        dy[5] = Vector2::new(u, 0.5.into()).amax();
        dy[6] = u.rem_euclid(1.0);
    });
    // The integrals for u from between −1 and −½ to between 1 and 2.
    assert_solution(&system, &[0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.7], &[2.0], |x, t| {
        let (a, b) = (x[7], t - x[7]);
        let (ramp, teeth) = (0.5 * b * b, 0.5 * (1.0 + (b - 1.0).powi(2) - a * a));
        let areas = [b, b - a, b - 1.0 - a, ramp, teeth, 0.25 + ramp + 0.5 * a * a, teeth + a];
        (0..7).map(|i| x[i] + areas[i]).collect()
    });
}

#[test]
fn a_narrow_peak_in_a_table_is_met() {
    let table =
        Interpolant::linear(&[0.0, 5.0, 5.001, 5.002, 9.0], &[0.0, 0.0, 1e3, 0.0, 0.0]).unwrap();
    let system =
        ode!(|t, y, p, dy| (dy[0], dy[1]) = (p[0], table.at(y[0]) + t * table.at(t - p[1])));
    assert_solution(&system, &[0.0, 0.0, 2.0, 1.0], &[50.0], |x, t| {
        vec![x[0] + x[2] * t, x[1] + 1.0 / x[2] + 5.001 + x[3]]
    });
}

#[test]
fn a_branch_may_begin_with_a_vertical_slope() {
    // An overflow that goes with the root of the head.
    let weir = ode!(|_, y, p, dy| (dy[0], dy[1]) = (p[0], (y[0] - p[1]).max(0.0).sqrt()));
    let f = residual!(1, |x, r| r[0] = weir.solve_from(0.0, &[0.0; 2], x, &[6.0])[0][1]);
    // The volume is ⅔(6a − c)^1.5/a.
    assert_jacobian(&f, &[1.0, 2.0], &[12.0 - 16.0 / 3.0, -2.0], 1e-6);
}
