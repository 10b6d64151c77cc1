//! Right-hand sides that branch on the state or the parameters.

use std::f64::consts::PI;

use proxlm_operators::residual::check_products;
use proxlm_operators::{Error, ode, residual};

use super::{assert_solution, infused};
use crate::support::{assert_jacobian, errors, jacobians, value};

#[test]
fn a_fitted_lag() {
    let lagged = ode!(|t, y, p, dy| dy[0] = if t < p[1] { 0.0.into() } else { -p[0] * y[0] });
    let exact = |x: &[f64], t: f64| vec![x[0] * (-x[1] * (t - x[2]).max(0.0)).exp()];
    assert_solution(&lagged, &[1.0, 0.5, 1.0], &[0.5, 3.0], exact);

    let f = residual!(1, |x, r| r[0] = lagged.solve_from(0.0, &[1.0], x, &[3.0])[0][0]);
    assert_jacobian(&f, &[0.5, 1.0], &[-0.735759, 0.183940], 2e-6);
    assert_eq!(check_products(&f, &[0.5, 1.0]), Ok(()));
}

#[test]
fn a_fitted_duration_however_it_is_written() {
    let exact = |x: &[f64], t| vec![x[0] * f64::exp(-x[1] * t) + infused(x[1], 0.0, x[2], t)];
    let (x, times) = ([0.1, 0.3, 2.0], [1.0, 3.0, 12.0]);
    let plain = ode!(|t, y, p, dy| {
        dy[0] = -p[0] * y[0];
        if t < p[1] {
            dy[0] += 1.0 / p[1];
        }
    });
    assert_solution(&plain, &x, &times, exact);
    let twice = ode!(|t, y, p, dy| {
        if t / p[1] < 1.0 {
            dy[0] = 1.0 / p[1] - p[0] * y[0];
        }
        if t / p[1] >= 1.0 {
            dy[0] = -p[0] * y[0];
        }
    });
    assert_solution(&twice, &x, &times, exact);
    let by_sign = ode!(|t, y, p, dy| {
        dy[0] = 0.5 * (1.0 + (p[1].exp() - t.exp()).signum()) / p[1] - p[0] * y[0];
    });
    assert_solution(&by_sign, &x, &times, exact);
    let by_order = ode!(|t, y, p, dy| {
        let is_on = p[1].partial_cmp(&t).is_some_and(|order| order.is_gt());
        dy[0] = f64::from(is_on) / p[1] - p[0] * y[0];
    });
    assert_solution(&by_order, &x, &times, exact);
}

#[test]
fn a_switch_on_the_state() {
    let system = ode!(|_, y, p, dy| {
        (dy[0], dy[1]) = (-p[0], if y[0] > 0.0 { p[1] } else { 0.0.into() });
    });
    let exact = |x: &[f64], t: f64| vec![x[0] - x[2] * t, x[1] + x[3] * t.min(x[0] / x[2])];
    assert_solution(&system, &[3.0, 0.0, 2.0, 1.0], &[1.0, 2.0], exact);
    let f = residual!(1, |x, r| r[0] = system.solve_from(0.0, &[3.0, 0.0], x, &[2.0])[0][1]);
    assert_jacobian(&f, &[2.0, 1.0], &[-0.75, 1.5], 1e-9);
}

#[test]
fn a_state_can_come_to_rest_on_its_switch() {
    let store = ode!(|_, y, p, dy| dy[0] = if y[0] > 0.0 { -p[0] } else { 0.0.into() });
    assert_solution(&store, &[3.0, 2.0], &[1.0, 5.0], |x, t| vec![(x[0] - x[1] * t).max(0.0)]);

    // Torricelli's tank, whose branch has no value past the switch.
    let tank =
        ode!(|_, y, p, dy| dy[0] = if y[0] > 0.0 { -p[0] * y[0].sqrt() } else { 0.0.into() });
    let f = residual!(2, |x, r| {
        r.copy_from_slice(tank.solve(0.0, &x[..1], &x[1..], &[1.0, 5.0]).as_slice());
    });
    let levels = value(&f, &[1.0, 1.0]);
    assert!((levels[0] - 0.25).abs() < 1e-9 && levels[1].abs() < 1e-9, "{levels:?}");
    for (route, found) in jacobians(&f, &[1.0, 1.0]) {
        let expected = [0.5, 0.0, -0.5, 0.0];
        assert!(found.iter().zip(expected).all(|(a, b)| (a - b).abs() < 1e-5), "{route}: {found}");
    }
}

#[test]
fn short_windows_are_never_stepped_over() {
    const WIDTH: f64 = 1e-3;
    let (x, times) = ([0.0, 0.1, 10.0], [5.0, 24.0]);
    let exact = |x: &[f64], t| vec![x[0] * f64::exp(-x[1] * t) + infused(x[1], x[2], WIDTH, t)];
    let between = ode!(|t, y, p, dy| {
        dy[0] = f64::from(p[1] <= t && t < p[1] + WIDTH) / WIDTH - p[0] * y[0];
    });
    assert_solution(&between, &x, &times, exact);
    let reversed = ode!(|t, y, p, dy| {
        dy[0] = f64::from(!(t >= p[1] + WIDTH || t < p[1])) / WIDTH - p[0] * y[0];
    });
    assert_solution(&reversed, &x, &times, exact);
    let near = ode!(|t, y, p, dy| {
        dy[0] = f64::from((t - p[1] - 0.5 * WIDTH).abs() < 0.5 * WIDTH) / WIDTH - p[0] * y[0];
    });
    assert_solution(&near, &x, &times, exact);
    let by_product = ode!(|t, y, p, dy| {
        dy[0] = f64::from((t - p[1]) * (t - p[1] - WIDTH) < 0.0) / WIDTH - p[0] * y[0];
    });
    assert_solution(&by_product, &x, &times, exact);
}

#[test]
fn brief_visits_above_a_threshold_are_all_counted() {
    // a·sin t is above c for π − 2·asin(c/a) in each period.
    let above = |a: f64, c: f64| PI - 2.0 * (c / a).asin();
    let clock = ode!(|t, _, p, dy| dy[0] = f64::from(t.sin() > 1.0 - p[0].exp()).into());
    assert_solution(&clock, &[0.0, -9.0], &[100.0 * PI], |x, _| {
        vec![x[0] + 50.0 * above(1.0, 1.0 - x[1].exp())]
    });

    let spring =
        ode!(|_, y, p, dy| (dy[0], dy[1], dy[2]) = (y[1], -y[0], f64::from(y[0] > p[0]).into()));
    let f = residual!(1, |x, r| {
        r[0] = spring.solve_from(0.0, &[0.0, 1.0, 0.0], x, &[6.0 * PI])[0][2];
    });
    let c = 0.9999;
    assert!((value(&f, &[c])[0] - 3.0 * above(1.0, c)).abs() < 1e-6);
    assert_jacobian(&f, &[c], &[-6.0 / f64::sqrt(1.0 - c * c)], 1e-5);
}

#[test]
fn periodic_doses_by_floor_or_remainder() {
    // The parameters are the rate, the period and the duration.
    let (x, times) = ([0.0, 0.1, 12.0, 0.05], [7.0, 100.0]);
    let exact = |x: &[f64], t: f64| {
        let doses = (0..9).map(|k| infused(x[1], f64::from(k) * x[2], x[3], t));
        vec![x[0] * f64::exp(-x[1] * t) + doses.sum::<f64>()]
    };
    let by_floor = ode!(|t, y, p, dy| {
        dy[0] = f64::from(t - p[1] * (t / p[1]).floor() < p[2]) / p[2] - p[0] * y[0];
    });
    assert_solution(&by_floor, &x, &times, exact);
    let by_remainder = ode!(|t, y, p, dy| dy[0] = f64::from(t % p[1] < p[2]) / p[2] - p[0] * y[0]);
    assert_solution(&by_remainder, &x, &times, exact);

    // With a plain period the argument leaps, at times that no parameter moves.
    let fixed = ode!(|t, y, p, dy| dy[0] = f64::from(t % 12.0 < p[1]) / p[1] - p[0] * y[0]);
    let exact = |x: &[f64], t| exact(&[x[0], x[1], 12.0, x[2]], t);
    assert_solution(&fixed, &[0.0, 0.1, 0.05], &[7.0, 24.0, 100.0], exact);
}

#[test]
fn switches_that_coincide_keep_their_own_derivatives() {
    let two = ode!(|t, _, p, dy| dy[0] = (f64::from(t < p[0]) + 10.0 * f64::from(t < p[1])).into());
    assert_solution(&two, &[0.0, 1.0, 1.0], &[3.0], |x, _| vec![x[0] + x[1] + 10.0 * x[2]]);

    // A window of no length opens as its length grows.
    let window = ode!(|t, _, p, dy| dy[0] = f64::from(p[0] <= t && t < p[0] + p[1]).into());
    let f = residual!(1, |x, r| r[0] = window.solve_from(0.0, &[0.0], x, &[3.0])[0][0]);
    assert_jacobian(&f, &[1.0, 0.0], &[0.0, 1.0], 1e-9);
    assert_jacobian(&f, &[0.0, 0.0], &[0.0, 1.0], 1e-9);
}

#[test]
fn a_switch_at_a_sample_or_at_the_start() {
    let strict = ode!(|t, y, p, dy| dy[0] = if t < p[0] { 0.0.into() } else { -y[0] });
    let weak = ode!(|t, y, p, dy| dy[0] = if t <= p[0] { 0.0.into() } else { -y[0] });
    let f = residual!(2, |x, r| {
        r[0] = strict.solve_from(0.0, &[1.0], x, &[0.0, 1.0, 3.0])[2][0];
        r[1] = weak.solve_from(0.0, &[1.0], x, &[0.0, 1.0, 3.0])[2][0];
    });
    // At the start the derivative is the one for a longer lag.
    for lag in [0.0, 1.0] {
        let exact = f64::exp(lag - 3.0);
        assert!(value(&f, &[lag]).iter().all(|y| (y - exact).abs() < 1e-10));
        assert_jacobian(&f, &[lag], &[exact; 2], 1e-9);
    }
}

#[test]
fn a_relay_oscillates_through_many_switches() {
    // y″ = −a·sign y from rest at y₀ has the quarter period √(2y₀/a).
    let relay = ode!(|_, y, p, dy| (dy[0], dy[1]) = (y[1], -p[0] * y[0].signum()));
    assert_solution(&relay, &[1.0, 0.0, 2.0], &[40.5], |x, t| {
        let height = x[0] + 0.5 * x[1] * x[1] / x[2];
        let late = t - x[1] / x[2] - 40.0 * (2.0 * height / x[2]).sqrt();
        vec![height - 0.5 * x[2] * late * late, -x[2] * late]
    });
}

#[test]
fn sliding_is_an_error_that_names_the_time() {
    let friction = ode!(|_, y, p, dy| dy[0] = p[1] - p[0] * y[0].signum());
    let f = residual!(1, |x, r| r[0] = friction.solve_from(0.0, &[3.0], x, &[5.0])[0][0]);
    for error in errors(&f, &[2.5, 0.5]) {
        assert!(matches!(error, Error::Evaluation { .. }), "{error}");
        let message = error.to_string();
        let time = message.split("t = ").nth(1).and_then(|rest| rest.split(':').next()).unwrap();
        assert!((time.parse::<f64>().unwrap() - 1.5).abs() < 1e-9, "{message}");
        assert!(message.contains("slides along a switch"), "{message}");
    }
}
