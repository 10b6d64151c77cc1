//! Ways to get the Jacobian of a residual, and to compare them.

use proptest::test_runner::{Config, RngSeed};
use proxlm_operators::Error;
use proxlm_operators::autodiff::{Autodiff, Model};
use proxlm_operators::linear::LinearOperator;
use proxlm_operators::nalgebra::DMatrix;
use proxlm_operators::residual::Residual;

pub fn seeded(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(3), failure_persistence: None, ..Config::default() }
}

/// Numbers in [−1, 1] with no pattern.
pub fn scattered(length: usize, phase: f64) -> Vec<f64> {
    (0..length).map(|i| (phase + (i * i) as f64).sin()).collect()
}

pub fn value(residual: &impl Residual, x: &[f64]) -> Vec<f64> {
    let mut out = vec![0.0; residual.rows()];
    residual.evaluate(x, &mut out).unwrap();
    out
}

/// The m × n matrix whose columns `product` gives for the unit vectors.
pub fn matrix((m, n): (usize, usize), product: impl Fn(&[f64], &mut [f64])) -> DMatrix<f64> {
    let mut matrix = DMatrix::from_element(m, n, f64::NAN);
    for j in 0..n {
        let unit: Vec<f64> = (0..n).map(|k| f64::from(k == j)).collect();
        product(&unit, &mut matrix.as_mut_slice()[j * m..][..m]);
    }
    matrix
}

pub fn dense(operator: &dyn LinearOperator) -> DMatrix<f64> {
    matrix(operator.shape(), |v, out| operator.apply(v, out))
}

/// The stored entries of an operator, which must name no place twice.
pub fn stored(operator: &dyn LinearOperator) -> DMatrix<f64> {
    let entries = operator.stored_entries(usize::MAX).expect("entries");
    let mut a = DMatrix::from_element(entries.rows(), entries.columns, None);
    for i in 0..entries.rows() {
        let (indices, values) = entries.row(i);
        for (&j, &value) in indices.iter().zip(values) {
            assert_eq!(a[(i, j as usize)].replace(value), None);
        }
    }
    a.map(|entry| entry.unwrap_or(0.0))
}

/// J(x), by each route.
pub fn jacobians<M: Model>(residual: &Autodiff<M>, x: &[f64]) -> [(&'static str, DMatrix<f64>); 7] {
    let (m, n) = (residual.rows(), x.len());
    let mut lanes = DMatrix::from_element(m, n, f64::NAN);
    residual.jacobian_columns(x, lanes.as_mut_slice()).unwrap();
    let dual = matrix((m, n), |v, out| residual.directional_derivative(x, v, out).unwrap());
    let folded = residual.linearize(x).unwrap();
    let unfolded = residual.linearize_matrix_free(x).unwrap();
    let reverse = |tape: &dyn LinearOperator| {
        matrix((n, m), |u, out| tape.apply_transpose(u, out)).transpose()
    };
    [
        ("lanes", lanes),
        ("dual", dual),
        ("forward sweep", dense(&folded)),
        ("reverse sweep", reverse(&folded)),
        ("stored entries", stored(&folded)),
        ("unfolded forward sweep", dense(&unfolded)),
        ("unfolded reverse sweep", reverse(&unfolded)),
    ]
}

/// Asserts that every route gives `expected`, listed by rows, to a relative `tolerance`.
#[track_caller]
pub fn assert_jacobian<M: Model>(f: &Autodiff<M>, x: &[f64], expected: &[f64], tolerance: f64) {
    let expected = DMatrix::from_row_slice(f.rows(), x.len(), expected);
    for (route, found) in jacobians(f, x) {
        let close = |(a, b): (&f64, &f64)| a == b || (a / b - 1.0).abs() <= tolerance;
        assert!(found.iter().zip(&expected).all(close), "{route} at {x:?}: {found} ≠ {expected}");
    }
}

/// J(x) by central differences of fourth order.
pub fn differences(f: &impl Residual, x: &[f64], step: f64) -> DMatrix<f64> {
    matrix((f.rows(), x.len()), |v, out| {
        let at = |t: f64| value(f, &x.iter().zip(v).map(|(x, v)| x + t * v).collect::<Vec<_>>());
        let [a, b, c, d] = [-2.0, -1.0, 1.0, 2.0].map(|multiple| at(multiple * step));
        (0..out.len()).for_each(|i| out[i] = (a[i] - d[i] + 8.0 * (c[i] - b[i])) / (12.0 * step));
    })
}

#[track_caller]
pub fn assert_close(what: &str, found: &DMatrix<f64>, expected: &DMatrix<f64>, tolerance: f64) {
    let error = (found - expected).norm();
    assert!(error <= tolerance * (1.0 + expected.norm()), "{what}: {found} ≠ {expected}");
}

/// Asserts that the routes agree, match finite differences, and give ⟨u, Jv⟩ = ⟨Jᵀu, v⟩.
#[track_caller]
pub fn assert_consistent<M: Model>(f: &Autodiff<M>, x: &[f64]) {
    let routes = jacobians(f, x);
    assert_close("differences", &routes[0].1, &differences(f, x, 1e-5), 1e-7);
    routes.iter().for_each(|(route, found)| assert_close(route, found, &routes[0].1, 1e-12));

    let (u, v) = (scattered(f.rows(), 1.0), scattered(x.len(), 2.0));
    let (mut jv, mut jtu) = (u.clone(), v.clone());
    f.directional_derivative(x, &v, &mut jv).unwrap();
    f.linearize(x).unwrap().apply_transpose(&u, &mut jtu);
    let dot = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>();
    assert!((dot(&u, &jv) - dot(&jtu, &v)).abs() <= 1e-11 * (1.0 + routes[0].1.norm()));
}

/// The errors of evaluating, of linearising and of taking columns, which must all fail.
pub fn errors(f: &impl Residual, x: &[f64]) -> [Error; 3] {
    [
        f.evaluate(x, &mut vec![0.0; f.rows()]).unwrap_err(),
        f.linearize(x).err().expect("an error"),
        f.jacobian_columns(x, &mut vec![0.0; f.rows() * x.len()]).unwrap_err(),
    ]
}

#[track_caller]
pub fn assert_faulty(f: &impl Residual, x: &[f64], words: &str) {
    for error in
        errors(f, x).into_iter().chain([f.linearize_matrix_free(x).err().expect("an error")])
    {
        assert!(matches!(error, Error::FaultyResidual { .. }), "{error}");
        assert!(error.to_string().contains(words), "{error}");
    }
}
