//! The derivatives of roots, against those of their closed forms.

use proxlm_operators::autodiff::{implicit_root, implicit_roots};
use proxlm_operators::residual;

use crate::support::{assert_jacobian, jacobians, value};

#[test]
fn a_root_by_bisection_has_the_derivative_of_its_formula() {
    // ay³ = b, so y = ∛(b/a).
    let f = residual!(1, |p, r| {
        let (mut low, mut high) = (0.0, 8.0);
        for _ in 0..60 {
            let y: f64 = 0.5 * (low + high);
            *if p[0].re() * y.powi(3) > p[1].re() { &mut high } else { &mut low } = y;
        }
        r[0] = implicit_root(low, [p[0], p[1]], |y, [a, b]| a * y.powi(3) - b);
    });
    assert_eq!(value(&f, &[3.0, 24.0]), [2.0]);
    assert_jacobian(&f, &[3.0, 24.0], &[-2.0 / 9.0, 1.0 / 36.0], 1e-15);
}

#[test]
fn the_roots_of_a_system() {
    // y₀ + y₁ = s and y₀y₁ = p, so y = (s ± √(s² − 4p))/2.
    let f = residual!(2, |x, r| {
        let half_gap = 0.5 * (x[0] * x[0] - 4.0 * x[1]).sqrt().re();
        let root = [0.5 * x[0].re() + half_gap, 0.5 * x[0].re() - half_gap];
        r.copy_from_slice(&implicit_roots(&root, x, |y, p, out| {
            out[0] = y[0] + y[1] - p[0];
            out[1] = y[0] * y[1] - p[1];
        }));
    });
    assert_jacobian(&f, &[5.0, 6.0], &[3.0, -1.0, -2.0, 1.0], 1e-14);
    for (route, at_a_double_root) in jacobians(&f, &[4.0, 4.0]) {
        assert!(at_a_double_root.iter().all(|slope| !slope.is_finite()), "{route}");
    }
}

#[test]
fn an_unassigned_equation_is_a_fault() {
    use proxlm_operators::residual::Residual;
    let f = residual!(1, |x, r| {
        r[0] = implicit_roots(&[1.0, 1.0], x, |y, p, out| out[0] = y[0] - p[0])[0];
    });
    let error = f.linearize(&[1.0]).err().unwrap().to_string();
    assert!(error.contains("entry 1 of the equations of a root"), "{error}");
}
