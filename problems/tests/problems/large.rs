//! The answers of the large problems satisfy their optimality conditions, or match a second method.

use approx::assert_relative_eq;
use proxlm::nalgebra::{DMatrix, DVector};
use proxlm::regularizer::{Bounds, Regularizer};
use proxlm::residual::Residual;
use proxlm_problems::large::{Bratu, Completion, GlobalFit, LinearSystem};
use proxlm_problems::scalable::Stencil;

use crate::{evaluate, sum_of_squares};

fn jacobian(residual: &impl Residual, x: &[f64]) -> DMatrix<f64> {
    let mut matrix = DMatrix::zeros(residual.rows(), x.len());
    residual.jacobian_columns(x, matrix.as_mut_slice()).unwrap();
    matrix
}

/// The length of the Gauss-Newton step from x, over that of x. Householder QR computes it, with
/// the rows reversed so that heavy ones come first.
fn relative_step(residual: &impl Residual, x: &[f64]) -> f64 {
    let order: Vec<usize> = (0..residual.rows()).rev().collect();
    let qr = jacobian(residual, x).select_rows(&order).qr();
    let rhs = qr.q().tr_mul(&DVector::from(evaluate(residual, x)).select_rows(&order));
    qr.r().solve_upper_triangular(&rhs).unwrap().norm() / DVector::from_column_slice(x).norm()
}

#[test]
fn no_gauss_newton_step_leaves_an_answer() {
    for system in [
        LinearSystem::beam(1),
        LinearSystem::beam(40),
        LinearSystem::heavy_rows(60, 30, 1),
        LinearSystem::stiff_smoother(80, 1),
        LinearSystem::conditioned(60, 20, 1e5, 1),
    ] {
        let step = relative_step(&system.residual(), &system.solution);
        assert!(step < 1e-9, "{:?}: {step:e}", system.matrix.shape());
    }
    let (line, square, fit) = (Bratu::new(50), Stencil::new(9), GlobalFit::new(5, 1));
    assert!(relative_step(&line.residual(), &line.solution()) < 1e-13);
    assert!(relative_step(&square.residual(), &square.solution()) < 1e-13);
    assert!(relative_step(&fit.residual(), &fit.solution()) < 1e-12);
}

#[test]
fn the_condition_number_is_the_one_asked_for() {
    let system = LinearSystem::conditioned(50, 12, 1e6, 2);
    let values = jacobian(&system.residual(), &system.start()).singular_values();
    assert_relative_eq!(values.max(), 1.0, max_relative = 1e-12);
    assert_relative_eq!(values.min(), 1e-6, max_relative = 1e-8);
}

#[test]
fn bratu_approaches_its_continuous_solution() {
    // u(½) = 2·ln cosh(θ/4), where θ = √2·cosh(θ/4). The grid adds an error of order δ².
    let theta = (0..50).fold(1.0, |theta: f64, _| 2f64.sqrt() * (theta / 4.0).cosh());
    let middle = Bratu::new(9999).solution()[4999];
    assert_relative_eq!(middle, 2.0 * (theta / 4.0).cosh().ln(), epsilon = 1e-9);
}

#[test]
fn the_lassos_gradient_is_a_subgradient() {
    let (lambda, system) = (1e-3, LinearSystem::lasso(40, 120, 1e-3, 1));
    let (residual, x) = (system.residual(), &system.solution);
    let gradient = jacobian(&residual, x).tr_mul(&DVector::from(evaluate(&residual, x)));
    assert_eq!(x.iter().filter(|&&x| x != 0.0).count(), 4);
    for (g, &x) in gradient.iter().zip(x) {
        assert!(if x == 0.0 { g.abs() < lambda } else { (g + lambda * x.signum()).abs() < 1e-14 });
    }
}

#[test]
fn the_global_fits_errors_are_those_of_the_dense_covariance() {
    let fit = GlobalFit::new(6, 1);
    let (residual, x) = (fit.residual(), fit.solution());
    let j = jacobian(&residual, &x);
    let noise = sum_of_squares(&residual, &x) / (180.0 - 20.0);
    let errors = (j.tr_mul(&j).try_inverse().unwrap().diagonal() * noise).map(f64::sqrt);
    assert_relative_eq!(fit.standard_errors()[..], errors.as_slice(), max_relative = 1e-9);
}

#[test]
fn completion_is_stationary_where_proximal_gradient_ends() {
    let completion = Completion::new(20, 1, 1);
    let (h, mut x) = (completion.regularizer(), completion.start());
    assert_eq!((completion.known.len(), completion.stationarity(&x)), (120, 1.0));
    for _ in 0..1000 {
        let mut q = x.clone();
        completion.known.iter().for_each(|&(k, value)| q[k] = value);
        h.prox(&q, 1.0, Bounds::NONE, &mut x);
    }
    assert!(completion.stationarity(&x) < 1e-10);
}
