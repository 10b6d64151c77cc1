//! Doses, and pulses in t that the numbers cannot see.

use std::f64::consts::PI;

use proxlm_operators::ode::Dose;
use proxlm_operators::{ode, residual};

use super::{assert_matches, assert_solution, infused};
use crate::support::assert_jacobian;

#[test]
fn a_short_infusion_is_found_without_being_declared() {
    let pulse = |start: f64, length: f64| {
        ode!(move |t, y, p, dy| {
            dy[0] = p[1] * f64::from((start..start + length).contains(&t)) - p[0] * y[0];
        })
    };
    let y = pulse(10.0, 0.5).try_solve(0.0, &[0.0], &[0.1, 200.0], &[24.0]).unwrap();
    assert!((y[0][0] - 25.286593).abs() < 1e-6, "{y:?}");

    // Anywhere, at 1/200 of the span, and even if only the derivatives feel it.
    for (k, rate) in (0..60).zip([200.0, 0.0].into_iter().cycle()) {
        let start = 0.397 * f64::from(k);
        assert_solution(&pulse(start, 0.12), &[0.0, 0.1, rate], &[24.0], |x, t| {
            vec![x[0] * (-x[1] * t).exp() + 0.12 * x[2] * infused(x[1], start, 0.12, t)]
        });
    }
}

#[test]
fn declared_times_find_any_pulse_with_either_inequality() {
    const LENGTH: f64 = 1e-4;
    let system = ode!(|t, y, p, dy| {
        let (first, second) = (t > 0.0 && t <= LENGTH, t - 10.1 >= 0.0 && t - 10.1 < LENGTH);
        dy[0] = f64::from(first || second) / LENGTH - p[0] * y[0];
    })
    .switch_times([10.1 + LENGTH, 99.0, 10.1, LENGTH, 0.0, -5.0]);
    assert_solution(&system, &[1.0, 0.1], &[10.1, 24.0], |x, t| {
        let doses = infused(x[1], 0.0, LENGTH, t) + infused(x[1], 10.1, LENGTH, t);
        vec![x[0] * (-x[1] * t).exp() + doses]
    });
}

#[test]
fn a_largest_step_finds_a_narrow_bump() {
    let bump = ode!(|t, _, p, dy| dy[0] = p[0] * (-((t - 617.3) / 0.01).powi(2)).exp());
    assert_solution(&bump.largest_step(0.1), &[0.0, 100.0], &[1000.0], |x, _| {
        vec![x[0] + 0.01 * x[1] * PI.sqrt()]
    });
}

#[test]
fn a_pulse_in_time_may_reveal_a_comparison() {
    let system = ode!(|t, y, p, dy| dy[0] = if t > 1.0 && y[0] > p[0] { -1.0 } else { 0.0 }.into());
    let exact = |x: &[f64], t: f64| vec![(x[0] - (t - 1.0).max(0.0)).max(x[1])];
    assert_solution(&system, &[3.0, 1.0], &[0.5, 2.0, 9.0], exact);
    assert_solution(&system.switch_times([1.0]), &[3.0, 1.0], &[0.5, 2.0, 9.0], exact);
}

#[test]
fn the_times_and_amounts_of_doses_have_derivatives() {
    // Absorption from the gut at the rate x₀, and elimination at the rate x₁.
    let oral = ode!(|_, y, p, dy| (dy[0], dy[1]) = (-p[0] * y[0], p[0] * y[0] - p[1] * y[1]));
    let times = [0.0, 1.0, 12.0, 5.0, 30.0];
    let f = residual!(2 * times.len(), |x, r| {
        let doses = [
            Dose::new(12.0, 0, x[3]),
            Dose::new(0.0, 0, 4.0),
            Dose::new(x[2], 0, x[3]),
            Dose::new(x[2], 1, 1.0),
            Dose::new(31.0, 1, x[3]),
        ];
        r.copy_from_slice(
            oral.solve_with_doses(0.0, &[0.0; 2], &x[..2], &doses, &times).as_slice(),
        );
    });
    assert_matches(&f, &[1.5, 0.2, 3.0, 2.0], &|x| {
        let state = |t: f64| {
            let decay =
                |rate: f64, time: f64| if t < time { 0.0 } else { (rate * (time - t)).exp() };
            let swallowed =
                |rate| 4.0 * decay(rate, 0.0) + x[3] * (decay(rate, 12.0) + decay(rate, x[2]));
            let absorbed = (swallowed(x[1]) - swallowed(x[0])) * x[0] / (x[0] - x[1]);
            [swallowed(x[0]), absorbed + decay(x[1], x[2])]
        };
        times.into_iter().flat_map(state).collect()
    });
}

#[test]
fn a_dose_can_throw_a_switch() {
    // A store drains at a fixed rate until it is empty, and the second state counts what has left.
    let store = ode!(|_, y, p, dy| {
        dy[1] = if y[0] > 0.0 { p[0] } else { 0.0.into() };
        dy[0] = -dy[1];
    });
    let f = residual!(4, |x, r| {
        let doses = [Dose::new(x[1], 0, x[2])];
        let y = store.solve_with_doses(0.0, &[1.0, 0.0], &x[..1], &doses, &[3.5, 9.0]);
        r.copy_from_slice(y.as_slice());
    });
    assert_matches(&f, &[2.0, 3.0, 4.0], &|x| {
        let drained = x[0] * (3.5 - x[1]);
        vec![x[2] - drained, 1.0 + drained, 0.0, 1.0 + x[2]]
    });
}

#[test]
fn a_lag_of_zero_after_a_dose_can_grow() {
    let lagged = ode!(|t, y, p, dy| dy[0] = if t < p[0] { 0.0.into() } else { -y[0] });
    let f = residual!(2, |x, r| {
        r[0] = lagged.solve_with_doses(0.0, &[0.0], x, &[Dose::new(0.0, 0, 1.0)], &[2.0])[0][0];
        let (doses, lag) = ([Dose::new(x[0], 0, 1.0)], [x[0] * 0.0]);
        r[1] = lagged.solve_with_doses(0.0, &[0.0], &lag, &doses, &[2.0])[0][0];
    });
    assert_jacobian(&f, &[0.0], &[f64::exp(-2.0); 2], 1e-9);
}

#[test]
fn doses_are_taken_back_on_the_way_backwards() {
    let decay = ode!(|_, y, p, dy| dy[0] = -p[0] * y[0]);
    let times = [-1.0, -3.0, 0.0];
    let f = residual!(3, |x, r| {
        let doses = [Dose::new(x[1], 0, x[2]), Dose::new(-1.0, 0, 1.0), Dose::new(0.0, 0, 7.0)];
        r.copy_from_slice(decay.solve_with_doses(0.0, &[5.0], &x[..1], &doses, &times).as_slice());
    });
    assert_matches(&f, &[0.3, -2.0, 0.5], &|x| {
        let grown = |time: f64| (x[0] * time).exp();
        vec![5.0 * grown(1.0), 5.0 * grown(3.0) - grown(2.0) - x[2] * grown(3.0 + x[1]), 12.0]
    });
}

#[test]
fn bad_doses_and_settings_are_named() {
    let decay = || ode!(|_, y, _, dy| dy[0] = -y[0]);
    let dosed = |dose: Dose<f64>| decay().try_solve_with_doses(0.0, &[1.0], &[], &[dose], &[1.0]);
    let solved = |ode: proxlm_operators::ode::Ode<_>| ode.try_solve(0.0, &[1.0], &[], &[1.0]);
    for (result, words) in [
        (dosed(Dose::new(0.5, 1, 1.0)), "dose 0 goes to component 1, but y has length 1"),
        (dosed(Dose::new(f64::NAN, 0, 1.0)), "dose 0 is 1 at t = NaN"),
        (solved(decay().switch_times([0.5, f64::NAN])), "entry 1 of the switch times"),
        (solved(decay().largest_step(0.0)), "largest step"),
        (solved(decay().largest_step(1e-9).max_steps(100)), "100 steps (`max_steps`)"),
    ] {
        let message = result.unwrap_err().to_string();
        assert!(message.contains(words), "{message}");
    }
}
