//! Ways to get the Jacobian of a residual, and to compare them.

use proxlm_operators::autodiff::{Autodiff, Model};
use proxlm_operators::linear::LinearOperator;
use proxlm_operators::nalgebra::DMatrix;
use proxlm_operators::residual::Residual;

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

/// J(x), by each of the four routes.
pub fn jacobians<M: Model>(residual: &Autodiff<M>, x: &[f64]) -> [(&'static str, DMatrix<f64>); 4] {
    let (m, n) = (residual.rows(), x.len());
    let mut lanes = DMatrix::from_element(m, n, f64::NAN);
    residual.jacobian_columns(x, lanes.as_mut_slice()).unwrap();
    let dual = matrix((m, n), |v, out| residual.directional_derivative(x, v, out).unwrap());
    let tape = residual.linearize(x).unwrap();
    let reverse = matrix((n, m), |u, out| tape.apply_transpose(u, out)).transpose();
    [("lanes", lanes), ("dual", dual), ("forward sweep", dense(&tape)), ("reverse sweep", reverse)]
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
