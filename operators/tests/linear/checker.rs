//! The checker names every wrong product, and no right one, in any units.

use proptest::prelude::*;
use proxlm_operators::linear::LinearOperator;
use proxlm_operators::nalgebra::DMatrix;
use proxlm_operators::residual::{HandWritten, Residual, check_products};
use proxlm_operators::{Error, Result};

use crate::reference::{Random, seeded};

/// Fᵢ = rᵢ·Σⱼ aᵢⱼ·sin(xⱼ/cⱼ + i), where r and c are units between 10⁻⁸ and 10⁸.
struct Waves {
    a: DMatrix<f64>,
    rows: Vec<f64>,
    columns: Vec<f64>,
    x: Vec<f64>,
}

impl Waves {
    fn new(m: usize, n: usize, seed: u64) -> Self {
        let mut random = Random::new(seed);
        let mut units = |len| (0..len).map(|_| 1e8f64.powf(random.entry(1.0))).collect::<Vec<_>>();
        let (rows, columns) = (units(m), units(n));
        let x = columns.iter().map(|c| c * (1.5 + random.entry(1.0))).collect();
        Self { a: random.dense(m, n, 0.6), rows, columns, x }
    }

    /// Checks products that are off by `errors`, in Jv and in Jᵀv, at one entry.
    fn check(&self, entry: (usize, usize), errors: (f64, f64)) -> Result<()> {
        let (m, n) = self.a.shape();
        let angle = |x: &[f64], i: usize, j: usize| x[j] / self.columns[j] + i as f64;
        let jacobian = |error: f64| {
            DMatrix::from_fn(m, n, |i, j| {
                let error = if (i, j) == entry { error } else { 0.0 };
                (self.a[(i, j)] * angle(&self.x, i, j).cos() + error) * self.rows[i]
                    / self.columns[j]
            })
        };
        let (forward, reverse) = (jacobian(errors.0), jacobian(errors.1));
        let residual = HandWritten::new(
            m,
            |x, r| {
                for (i, r) in r.iter_mut().enumerate() {
                    let terms = (0..n).map(|j| self.a[(i, j)] * angle(x, i, j).sin());
                    *r = self.rows[i] * terms.sum::<f64>();
                }
                Ok(())
            },
            |_, v, out| forward.apply(v, out),
            |_, u, out| reverse.apply_transpose(u, out),
        );
        check_products(&residual, &self.x)
    }
}

proptest! {
    #![proptest_config(seeded(100))]

    #[test]
    fn right_products_pass(m in 1..20usize, n in 1..60usize, seed: u64) {
        Waves::new(m, n, seed).check((0, 0), (0.0, 0.0))?;
    }

    #[test]
    fn a_wrong_entry_is_named(m in 2..12usize, n in 2..60usize, i: usize, j: usize, seed: u64) {
        let (mut waves, entry) = (Waves::new(m, n, seed), (i % m, j % n));
        waves.a[entry] = 1.0;
        let place = format!("residual {} with respect to parameter {},", entry.0, entry.1);
        for (errors, product) in [((0.1, 0.0), "Jv"), ((0.0, 0.1), "Jᵀv"), ((0.1, 0.1), "Jv")] {
            let message = waves.check(entry, errors).unwrap_err().to_string();
            let named = message.contains(&format!("{product} is wrong")) && message.contains(&place);
            prop_assert!(named, "{errors:?}: {message}");
        }
    }
}

fn scalar(f: fn(f64) -> f64, slope: fn(f64) -> f64) -> impl Residual {
    HandWritten::new(
        1,
        move |x, r| {
            r[0] = f(x[0]);
            Ok(())
        },
        move |x, v, out| out[0] = slope(x[0]) * v[0],
        move |x, u, out| out[0] = slope(x[0]) * u[0],
    )
}

#[test]
fn hard_but_right_derivatives_raise_no_alarm() {
    let passes = |f, slope, x| assert_eq!(check_products(&scalar(f, slope), &[x]), Ok(()));
    passes(f64::abs, |_| 1.0, 0.0);
    passes(|x| x.max(1.0), |_| 0.0, 1.0 - 1e-9);
    passes(|x| x * x, |x| 2.0 * x, 0.0);
    passes(|x| x.powi(3), |_| 0.0, 0.0);
    passes(|x| x.powf(1.5) + x, |_| 1.0, 0.0);
    passes(|x| 1e15 + x, |_| 1.0, 1.0);
    passes(|x| 1e30 + x, |_| 1.0, 1.0);
    passes(|x| (1e12 + x) - 1e12, |_| 1.0, 0.7);
    passes(|x| 1.0 - (30.0 + x).tanh(), |x| -(30.0 + x).cosh().powi(-2), 0.1);
    passes(|x| x + 1e-7 * (1e7 * x).sin(), |x| 1.0 + (1e7 * x).cos(), 0.3);
    passes(|x| f64::from(x as f32).exp(), f64::exp, 0.3);
    passes(f64::floor, |_| 0.0, 1000.5);
    passes(f64::floor, |_| 0.0, 1e7 + 0.5);
    passes(|x| x.floor() + 0.5 * x, |_| 0.5, 31234.3);
    passes(|x| x + x.sin(), |x| 1.0 + x.cos(), 1e9);
    passes(f64::exp, f64::exp, 700.0);
    passes(|x| (x - 1e9).sin(), |x| (x - 1e9).cos(), 1e9 + 1.0);
}

#[test]
fn wrong_slopes_are_found_at_any_point() {
    let fails = |f, slope, x| {
        let error = check_products(&scalar(f, slope), &[x]).unwrap_err();
        assert!(matches!(error, Error::FaultyResidual { .. }));
        assert!(error.to_string().contains("Jv is wrong"), "{error}");
    };
    for x in [0.0, 1e-300, 1e-15, 1e-9, 1.0, 1e9] {
        fails(|x| x - 1.0, |_| -1.0, x);
        fails(|x| x - 1.0, |_| 0.0, x);
    }
    fails(|x| 1e-14 * x - 1.0, |_| 2e-14, 0.0);
    fails(|_| 2.0, |_| 1.0, 1.0);
    fails(f64::exp, |x| 1.001 * x.exp(), 1.0);
    fails(|x| x.powf(2.5) + x, |_| 2.0, 0.0);
}

#[test]
fn products_that_are_not_finite_or_not_linear_are_named() {
    let error = check_products(&scalar(|x| x, |_| f64::NAN), &[1.0]).unwrap_err();
    assert!(error.to_string().contains("entry 0 of Jv is NaN"), "{error}");
    let forgets_v = HandWritten::new(
        1,
        |x, r| {
            r[0] = 3.0 * x[0];
            Ok(())
        },
        |_, _, out| out[0] = 3.0,
        |_, u, out| out[0] = 3.0 * u[0],
    );
    let error = check_products(&forgets_v, &[1.0]).unwrap_err();
    assert!(error.to_string().contains("Jv is not linear in v"), "{error}");
}
