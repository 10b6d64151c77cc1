//! Stiff systems, which the implicit method must take over.

use std::cell::Cell;
use std::f64::consts::PI;

use proxlm_operators::residual::check_products;
use proxlm_operators::{ode, residual};

use super::{assert_matches, assert_solution};
use crate::support::{assert_jacobian, value};

#[test]
fn robertson_matches_lsoda_in_few_steps() {
    let plain = ode!(|_, y, p, dy| {
        (dy[0], dy[2]) = (p[2] * y[1] * y[2] - p[0] * y[0], p[1] * y[1] * y[1]);
        dy[1] = -dy[0] - dy[2];
    })
    .max_steps(300);
    let guarded = ode!(|_, y, p, dy| {
        let y = [y[0].max(0.0), y[1].max(0.0), y[2].max(0.0)];
        (dy[0], dy[2]) = (p[2] * y[1] * y[2] - p[0] * y[0], p[1] * y[1] * y[1]);
        dy[1] = -dy[0] - dy[2];
    })
    .max_steps(300);
    let rates = [0.04, 3e7, 1e4];
    let f = residual!(6, |x, r| {
        let p = [0, 1, 2].map(|j| rates[j] * x[j]);
        r[..3].copy_from_slice(&plain.solve_from(0.0, &[1.0, 0.0, 0.0], &p, &[1e5])[0]);
        r[3..].copy_from_slice(&guarded.solve_from(0.0, &[1.0, 0.0, 0.0], &p, &[1e5])[0]);
    });
    // From SciPy's LSODA on the sensitivity equations, at a relative tolerance of 1e-13.
    let states = [1.786592114227e-2, 7.274751468508e-8, 9.821340061102e-1];
    let derivatives = [
        [-3.172188512489e-2, -1.584541008659e-2, 3.169075834127e-2],
        [-5.875563032944e-8, -6.569527231335e-8, 5.864276819574e-8],
        [3.172194388052e-2, 1.584547578186e-2, -3.169081698404e-2],
    ]
    .concat();
    for (found, expected) in value(&f, &[1.0; 3]).iter().zip(states.repeat(2)) {
        assert!((found / expected - 1.0).abs() < 1e-9, "{found} ≠ {expected}");
    }
    assert_jacobian(&f, &[1.0; 3], &derivatives.repeat(2), 1e-8);
    assert_eq!(check_products(&f, &[1.0; 3]), Ok(()));

    // Late on, y₁ = p₃²/(p₁²p₂t).
    let y = plain.try_solve(0.0, &[1.0, 0.0, 0.0], &rates, &[1e11]).unwrap();
    assert!((y[0][0] * 4.8e7 - 1.0).abs() < 1e-4, "{y:?}");
}

#[test]
fn a_steady_state_has_its_derivatives() {
    let exchange = ode!(|_, y, p, dy| {
        dy[0] = p[1] * y[1] - p[0] * y[0];
        dy[1] = p[0] * y[0] - p[1] * y[1];
    });
    for time in [1e6, 1e12] {
        let f = residual!(1, |x, r| r[0] = exchange.solve_from(0.0, &[1.0, 0.0], x, &[time])[0][0]);
        assert_jacobian(&f, &[2.0, 1.0], &[-1.0 / 9.0, 2.0 / 9.0], 1e-9);
    }
}

#[test]
fn a_derivative_that_cancels_to_zero_does_not_stall_the_steps() {
    // The level is the same whatever the rate, in any units.
    let level = ode!(|_, y, p, dy| dy[0] = p[0] * p[1] / 3.0 - p[0] * y[0] / 7.0).max_steps(300);
    for (rate, size) in [(1.0, 1e9), (1e-6, 100.0), (1e9, 1e-3)] {
        let f = residual!(1, |x, r| {
            let p = [rate * x[0], size * x[1]];
            r[0] = level.solve_from(0.0, &[0.0], &p, &[1e9 / rate])[0][0] / size;
        });
        assert_matches(&f, &[1.1, 0.9], &|x| vec![7.0 / 3.0 * x[1]]);
    }
}

#[test]
fn a_growing_derivative_at_rest_is_not_damped() {
    let system = ode!(|t, y, _, dy| (dy[0], dy[1]) = (y[0], 1e6 * (t.cos() - y[1]))).max_steps(500);
    let f = residual!(1, |x, r| r[0] = system.solve(0.0, &[x[0], 0.0.into()], &[], &[5.0])[0][0]);
    assert_jacobian(&f, &[0.0], &[f64::exp(5.0)], 1e-9);
    let system = ode!(|_, y, _, dy| (dy[0], dy[1]) = (y[0], 1e6 * (y[0] - y[1]))).max_steps(500);
    assert_solution(&system, &[0.0, 0.0], &[5.0], |x, t| {
        vec![x[0] * t.exp(), x[0] * t.exp() / (1.0 + 1e-6)]
    });
}

#[test]
fn a_stiff_component_follows_its_forcing_to_the_tolerance() {
    // Prothero and Robinson's problem, on which Runge-Kutta methods lose their order.
    let system = ode!(|t, y, p, dy| dy[0] = p[0].exp() * (p[1] * t.sin() - y[0]) + p[1] * t.cos());
    for logarithm in [1.0, 4.0, 6.0, 9.0, 20.0] {
        assert_solution(&system, &[1.0, logarithm, 2.0], &[3.0, 50.0, 200.0], |x, t| {
            vec![x[2] * t.sin() + x[0] * (-x[1].exp() * t).exp()]
        });
    }
}

#[test]
fn a_stiff_spring_has_its_derivatives_once_it_has_stopped_ringing() {
    let spring = ode!(|t, y, p, dy| (dy[0], dy[1]) = (y[1], p[0] * (t.sin() - y[0]) - p[1] * y[1]));
    let f = residual!(1, |x, r| {
        r[0] = spring.solve_from(0.0, &[0.0; 2], &[1e8 * x[0], 1e3 * x[1]], &[100.0])[0][0];
    });
    assert_matches(&f, &[1.0, 1.0], &|x| {
        let (k, c, (sin, cos)) = (1e8 * x[0], 1e3 * x[1], f64::sin_cos(100.0));
        vec![k * ((k - 1.0) * sin - c * cos) / ((k - 1.0).powi(2) + c * c)]
    });
}

#[test]
fn van_der_pol_goes_in_and_out_of_stiffness() {
    let system =
        ode!(|_, y, p, dy| (dy[0], dy[1]) = (y[1], p[0] * (1.0 - y[0] * y[0]) * y[1] - y[0]));
    let y = system.max_steps(2000).try_solve(0.0, &[2.0, 0.0], &[1000.0], &[3000.0]).unwrap();
    // From SciPy's LSODA at a relative tolerance of 1e-13.
    assert!((y[0][0] + 1.510606936693).abs() < 1e-8, "{y:?}");
}

#[test]
fn a_stiff_system_has_its_switches_found() {
    // y follows sin t closely, and z counts the time that it spends above a threshold.
    let system = ode!(|t, y, p, dy| {
        dy[0] = 1e7 * (t.sin() - y[0]) + t.cos();
        dy[1] = f64::from(y[0] > p[0]).into();
    });
    assert_solution(&system, &[0.0, 0.0, 0.5], &[40.0 * PI], |x, _| {
        vec![0.0, x[1] + 20.0 * (PI - 2.0 * x[2].asin())]
    });
}

#[test]
fn two_hundred_stiff_states() {
    // The heat equation with a loss, whose sines decay at known rates.
    const N: usize = 200;
    let calls = Cell::new(0);
    let heat = ode!(|_, y, p, dy| {
        calls.set(calls.get() + 1);
        for i in 0..N {
            let neighbours =
                [i.wrapping_sub(1), i + 1].map(|j| y.get(j).copied().unwrap_or_default());
            dy[i] = p[0] * 4e4 * (neighbours[0] + neighbours[1] - 2.0 * y[i]) - p[1] * y[i];
        }
    });
    let angle = |mode: f64| mode * PI / (N + 1) as f64;
    let state = |x: &[f64], t: f64| -> Vec<f64> {
        let decay = |mode| (-t * (x[1] + x[0] * 16e4 * (0.5 * angle(mode)).sin().powi(2))).exp();
        let term = |mode, i| decay(mode) * (angle(mode) * i as f64).sin();
        (1..=N).map(|i| term(1.0, i) + term(150.0, i)).collect()
    };
    let initial = state(&[0.0; 2], 0.0);
    let f = residual!(N, |x, r| r.copy_from_slice(&heat.solve_from(0.0, &initial, x, &[0.3])[0]));
    value(&f, &[1.0, 0.5]);
    // Explicit steps, at their limit of stability, would take 94,000.
    assert!(calls.get() < 4000, "{} calls", calls.get());
    assert_matches(&f, &[1.0, 0.5], &|x| state(x, 0.3));
}
