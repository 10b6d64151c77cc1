//! `check_products` on solves whose switches are hidden from the numbers by `re()`.

use proxlm_operators::residual::{Residual, check_products};
use proxlm_operators::{ode, residual};

#[track_caller]
fn assert_wrong(f: &impl Residual, x: &[f64], parameter: usize) {
    let verdict = format!("{:?}", check_products(f, x));
    let is_named = verdict.contains(&format!("parameter {parameter}"));
    assert!(verdict.contains("Jv is wrong") && is_named, "at {x:?}: {verdict}");
}

#[test]
fn a_lost_jump_is_found() {
    let lagged = ode!(|t, y, p, dy| dy[0] = if t < p[1].re() { 0.0.into() } else { -p[0] * y[0] });
    let infusion =
        ode!(|t, y, p, dy| dy[0] = 100.0 * f64::from(t < p[1].re()) / p[1] - p[0] * y[0]);
    let gated = ode!(|_, y, p, dy| {
        (dy[0], dy[1]) = (-p[0], if y[0].re() > 0.0 { p[1] } else { 0.0.into() });
    });
    for tolerance in [1e-10, 1e-9, 1e-8] {
        let lagged = lagged.clone().tolerances(tolerance, tolerance);
        let infusion = infusion.clone().tolerances(tolerance, tolerance);
        let gated = gated.clone().tolerances(tolerance, tolerance);
        let f = residual!(1, |x, r| r[0] = lagged.solve_from(0.0, &[1.0], x, &[3.0])[0][0]);
        let g = residual!(1, |x, r| r[0] = infusion.solve_from(0.0, &[0.0], x, &[4.0])[0][0]);
        let h = residual!(1, |x, r| r[0] = gated.solve_from(0.0, &[3.0, 0.0], x, &[2.0])[0][1]);
        for shift in (0..6).map(|k| 0.148 * f64::from(k)) {
            assert_wrong(&f, &[0.5, 1.0 + shift], 1);
            assert_wrong(&g, &[0.3, 2.0 + shift], 1);
            assert_wrong(&h, &[2.0 + shift, 1.0], 0);
        }
    }
}

#[test]
fn a_jump_that_is_applied_raises_no_alarm() {
    let gated = ode!(|t, y, p, dy| {
        dy[0] = 100.0 * f64::from(t < p[1]) / p[1] - p[0] * y[0];
        dy[1] = if y[0] > 30.0 { p[0] } else { 0.0.into() };
    });
    for tolerance in [1e-10, 1e-8] {
        let gated = gated.clone().tolerances(tolerance, tolerance);
        let f = residual!(4, |x, r| {
            r.copy_from_slice(gated.solve_from(0.0, &[0.0; 2], x, &[1.0, 9.0]).as_slice());
        });
        for duration in [1.0, 2.0, 2.7] {
            assert_eq!(check_products(&f, &[0.3, duration]), Ok(()), "{tolerance}, {duration}");
        }
    }
}
