//! ODE solves against closed forms, and their failures.

mod checker;
mod doses;
mod functions;
mod stiff;
mod switches;

use std::cell::Cell;

use proxlm_operators::autodiff::{Autodiff, Model};
use proxlm_operators::ode::{Ode, System};
use proxlm_operators::{Error, ode, residual};

use crate::support::{
    assert_close, assert_consistent, assert_faulty, assert_jacobian, errors, jacobians, matrix,
    scattered, value,
};

/// Asserts that `f` has the values of a closed form, and by every route its derivatives.
#[track_caller]
fn assert_matches(f: &Autodiff<impl Model>, x: &[f64], exact: &dyn Fn(&[f64]) -> Vec<f64>) {
    let (found, expected) = (value(f, x), exact(x));
    let is_close = |(a, b): (&f64, &f64)| (a - b).abs() <= 5e-9 * (1.0 + b.abs());
    assert!(found.iter().zip(&expected).all(is_close), "at {x:?}: {found:?} ≠ {expected:?}");

    let step = 1e-4;
    let differences = matrix((expected.len(), x.len()), |v, out| {
        let at = |t: f64| exact(&x.iter().zip(v).map(|(x, v)| x + t * v).collect::<Vec<_>>());
        let [a, b, c, d] = [-2.0, -1.0, 1.0, 2.0].map(|multiple| at(multiple * step));
        (0..out.len()).for_each(|i| out[i] = (a[i] - d[i] + 8.0 * (c[i] - b[i])) / (12.0 * step));
    });
    for (route, found) in jacobians(f, x) {
        assert_close(route, &found, &differences, 1e-8);
    }
}

/// The same for a solve from t = 0, where x is the initial state and then the parameters, and
/// `exact` gives the state at a time.
#[track_caller]
fn assert_solution(
    ode: &Ode<impl System>,
    x: &[f64],
    times: &[f64],
    exact: impl Fn(&[f64], f64) -> Vec<f64>,
) {
    let n = exact(x, times[0]).len();
    let f = residual!(n * times.len(), |x, r| {
        r.copy_from_slice(ode.solve(0.0, &x[..n], &x[n..], times).as_slice());
    });
    assert_matches(&f, x, &|x| times.iter().flat_map(|&t| exact(x, t)).collect());
}

/// What is left at time t of a unit that is infused evenly over a window, and decays at a rate.
fn infused(rate: f64, start: f64, length: f64, t: f64) -> f64 {
    let given = (t - start).clamp(0.0, length);
    let since = (t - start - length).max(0.0);
    -(-rate * given).exp_m1() / (rate * length) * (-rate * since).exp()
}

#[test]
fn samples_may_lie_before_the_start() {
    let decay = ode!(|_, y, p, dy| dy[0] = -p[0] * y[0]);
    let y = decay.try_solve(0.0, &[1.0], &[1.0], &[-1.0]).unwrap();
    assert!((y[0][0] - std::f64::consts::E).abs() < 1e-9);

    // The decay began at t = p₁, and there is a source of cos t.
    let system = ode!(|t, y, p, dy| {
        (dy[0], dy[1]) = (if t > p[1] { -p[0] * y[0] } else { 0.0.into() }, t.cos().into());
    });
    assert_solution(&system, &[1.0, 0.0, 0.7, -1.5], &[-1.0, 2.0, 0.0, -4.0], |x, t| {
        vec![x[0] * (-x[2] * t.max(x[3])).exp(), x[1] + t.sin()]
    });
}

#[test]
fn a_distant_origin_of_time_costs_no_accuracy() {
    let decay = ode!(|_, y, _, dy| (dy[0], dy[1]) = (-1e9 * y[0], 1e9 * y[0] - y[1]));
    let y = decay.try_solve(1.7e9, &[1.0, 0.0], &[], &[1.7e9 + 1.0]).unwrap();
    assert!((y[0][1] - f64::exp(-1.0) / (1.0 - 1e-9)).abs() < 1e-10, "{y:?}");
}

#[test]
fn a_right_hand_side_may_use_a_residual_or_another_solve() {
    let product = residual!(1, |x, r| r[0] = -x[0] * x[1]);
    let inner = ode!(|t, _, p, dy| dy[0] = f64::from(t < p[0]).into());
    // The inner solve gives min(p₀, 1).
    let outer = ode!(|_, y, p, dy| {
        let rate = inner.solve_from(0.0, &[0.0], p, &[1.0])[0][0];
        product.model().eval(&[rate, y[0].max(0.0)], dy);
    });
    assert_solution(&outer, &[1.0, 0.5], &[1.0], |x, t| vec![x[0] * (-x[1] * t).exp()]);
}

#[test]
fn forced_decay_at_irregular_times_matches_its_closed_form() {
    // y′ = −ky + a·t from y(1) = c has
    // y = a(t/k − 1/k²) + (c − a/k + a/k²)·e^(−k(t − 1)).
    let times = [1.0, 1.3, 1.3, 4.0, 1.300000001, 2.5, 9.0];
    let forced = ode!(|t, y, p, dy| dy[0] = p[1] * t - p[0] * y[0]);
    let solved = residual!(times.len(), |x, r| {
        r.copy_from_slice(forced.solve(1.0, &[x[2] * x[0]], &x[..2], &times).as_slice());
    });
    let exact = residual!(times.len(), |x, r| {
        let (k, a, c) = (x[0], x[1], x[2] * x[0]);
        for (r, t) in r.iter_mut().zip(times) {
            *r = a * (t / k - k.powi(-2)) + (c - a / k + a / (k * k)) * (-k * (t - 1.0)).exp();
        }
    });
    let x = [0.8, 2.0, 1.5];
    for (found, expected) in value(&solved, &x).iter().zip(value(&exact, &x)) {
        assert!((found - expected).abs() < 1e-9, "{found} ≠ {expected}");
    }
    let expected = &jacobians(&exact, &x)[0].1;
    for (route, found) in jacobians(&solved, &x) {
        assert_close(route, &found, expected, 1e-9);
    }
}

#[test]
fn a_long_interval_depends_on_time() {
    let sine = ode!(|t, _, _, dy| dy[0] = t.cos().into());
    let y = sine.try_solve(-3.0, &[f64::sin(-3.0)], &[], &[-1.0, 500.0]).unwrap();
    assert_eq!(y.iter().len(), 2);
    assert!((y[0][0] - f64::sin(-1.0)).abs() < 1e-9 && (y[1][0] - f64::sin(500.0)).abs() < 1e-8);
}

#[test]
fn sensitivities_are_accurate_where_the_state_rests() {
    // y = y₀·cos t stays 0, which alone would allow a single step.
    let spring = ode!(|_, y, _, dy| (dy[0], dy[1]) = (y[1], -y[0]));
    let f = residual!(1, |x, r| r[0] = spring.solve(0.0, &[x[0], 0.0.into()], &[], &[20.0])[0][0]);
    assert_jacobian(&f, &[0.0], &[f64::cos(20.0)], 1e-8);
}

#[test]
fn zero_times_an_infinite_slope_is_zero_in_a_right_hand_side() {
    // y = t²/2·p₀^1.5 + p₁, where p₀√p₀ has slope 0 at 0.
    let system = ode!(|t, _, p, dy| dy[0] = t * p[0] * p[0].sqrt());
    let f = residual!(1, |x, r| r[0] = system.solve(0.0, &x[1..], &x[..1], &[2.0])[0][0]);
    assert_jacobian(&f, &[0.0, 1.0], &[0.0, 1.0], 0.0);
}

#[test]
fn any_number_of_states_and_parameters() {
    let decays = ode!(|_, y, p, dy| (0..y.len()).for_each(|k| dy[k] = -p[k] * y[k]));
    for n in [1, 2, 3, 4, 7, 9, 20, 70] {
        let f = residual!(n, |p, r| {
            r.copy_from_slice(&decays.solve(0.0, &vec![1.0.into(); n], p, &[2.0])[0]);
        });
        let p = scattered(n, 1.0);
        let slope = |k: usize| f64::from(k / n == k % n) * -2.0 * (-2.0 * p[k % n]).exp();
        assert_jacobian(&f, &p, &(0..n * n).map(slope).collect::<Vec<_>>(), 1e-8);
    }
}

#[test]
fn a_nonlinear_system_matches_differences_and_is_one_node() {
    let predators = ode!(|_, y, p, dy| {
        dy[0] = y[0] * (p[0] - p[1] * y[1]);
        dy[1] = y[1] * (y[0] - 1.0);
    });
    let times: Vec<f64> = (0..20).map(|i| 0.4 * f64::from(i)).collect();
    let f = residual!(20, |x, r| {
        let y = predators.solve(0.0, &[x[0], x[0] * x[1]], &x[1..], &times);
        r.iter_mut().zip(&y).for_each(|(r, y)| *r = y[0].ln() - y[1]);
    });
    assert_consistent(&f.tape_limit(2000), &[1.2, 0.7, 0.9]);
}

#[test]
fn failures_are_evaluation_errors_after_bounded_work() {
    let calls = Cell::new(0);
    let system = ode!(|t, y, p, dy| {
        calls.set(calls.get() + 1);
        dy[0] = p[0] * y[0] * y[0] + ((p[3] * t).cos() - y[0]) / p[1];
    })
    .max_steps(2000);
    let f = residual!(1, |x, r| r[0] = system.solve(0.0, &x[2..3], x, &[1.0, 2.0])[1][0]);
    for (x, words) in [
        ([1.0, 1e9, 1.0, 1.0], "blows up"),
        ([0.0, 0.0, 2.0, 1.0], "not finite"),
        ([0.0, 1.0, 1.0, 1e6], "2000 steps (`max_steps`)"),
        ([0.0, 1.0, f64::NAN, 1.0], "initial state"),
    ] {
        calls.set(0);
        for error in errors(&f, &x) {
            assert!(matches!(error, Error::Evaluation { .. }), "{error}");
            assert!(error.to_string().contains(words), "{error}");
        }
        assert!(calls.get() < 3 * 2000 * 13, "{} calls at {x:?}", calls.get());
    }
    // A stiff problem fits the limit: y ≈ cos t + ε sin t.
    for epsilon in [1e-3, 1e-9] {
        let y = value(&f, &[0.0, epsilon, 1.0, 1.0])[0];
        assert!((y - f64::cos(2.0) - epsilon * f64::sin(2.0)).abs() < 1e-6);
    }
}

#[test]
fn mistakes_are_named() {
    let decay = ode!(|_, y, p, dy| dy[0] = -p[0] * y[0]);
    let with_states = |states: usize| {
        let decay = &decay;
        residual!(1, move |x, r| r[0] = decay.solve(0.0, &x[..states], &x[states..], &[1.0])[0][0])
    };
    assert_faulty(&with_states(2), &[1.0; 3], "entry 1 of the ODE's right-hand side");
    assert_faulty(&with_states(1), &[1.0], "p has length 0");

    let message = |start, initial: &[f64], time| {
        decay.try_solve(start, initial, &[1.0], &[3.0, time]).unwrap_err().to_string()
    };
    assert!(message(0.0, &[1.0], f64::NAN).contains("entry 1 of the sample times"));
    assert!(message(f64::NAN, &[1.0], 1.0).contains("start time"));
    assert!(message(0.0, &[], 1.0).contains("empty"));
    let error = decay.tolerances(0.0, -1.0).try_solve(0.0, &[1.0], &[1.0], &[1.0]).unwrap_err();
    assert!(error.to_string().contains("tolerances"));
}
