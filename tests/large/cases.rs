//! Named hard problems under default options, in each form, and on both sides of the sizes at which
//! the method changes: n = 32, n = 200 and mn² = 2·10⁸.

use proxlm::prelude::*;
use proxlm_problems::large::{Bratu, Completion, GlobalFit, LinearSystem};
use proxlm_problems::scalable::Stencil;

use crate::forms::Form;
use crate::{ACCURACY, Failures, relative_error};

/// Default options, with a limit on products that ends a slow solve as a failure. It leaves room to
/// form J from products forty times.
fn limited(n: usize, form: Form) -> Options {
    let columns = if form == Form::Closures { n } else { n.min(500) };
    Options::default().max_products(5000 + 40 * columns)
}

impl Failures {
    /// Solves a linear system with λ‖x‖₁ in each form.
    fn linear(&mut self, name: &str, system: &LinearSystem, lambda: f64, forms: &[Form]) {
        let (m, n) = system.matrix.shape();
        for &form in forms {
            let residual: Box<dyn Residual> = match form {
                Form::Loop => Box::new(system.residual()),
                _ => Box::new(Linear::new(form.operator(&system.matrix), &system.rhs)),
            };
            let problem = Problem::new(residual).options(limited(n, form));
            let solution = match lambda {
                0.0 => problem.solve(&system.start()),
                _ => problem.regularizer(L1::new(lambda)).solve(&system.start()),
            }
            .unwrap();
            let error = relative_error(&solution.x, &system.solution);
            self.require(&format!("{name} {m} × {n}, {form:?}"), &solution, error, ACCURACY);
        }
    }

    /// Solves a smooth problem from the first point in each form, expecting the second.
    fn nonlinear(&mut self, name: &str, f: impl Residual, points: [Vec<f64>; 2], forms: &[Form]) {
        let [start, expected] = points;
        for &form in forms {
            let problem = Problem::new(form.residual(&f)).options(limited(start.len(), form));
            let solution = problem.solve(&start).unwrap();
            let label = format!("{name} of {}, {form:?}", start.len());
            self.require(&label, &solution, relative_error(&solution.x, &expected), ACCURACY);
        }
    }

    fn bratu(&mut self, n: usize, forms: &[Form]) {
        let bratu = Bratu::new(n);
        self.nonlinear("1-D Bratu", bratu.residual(), [bratu.start(), bratu.solution()], forms);
    }
}

#[test]
fn clamped_beam() {
    let mut failures = Failures::default();
    for n in [32, 33, 200, 201, 300] {
        failures.linear("beam", &LinearSystem::beam(n), 0.0, &Form::ALL);
    }
    failures.assert_none();
}

#[test]
fn heavy_rows() {
    let mut failures = Failures::default();
    for (m, n) in [(400, 32), (400, 200), (400, 201)] {
        failures.linear("heavy rows", &LinearSystem::heavy_rows(m, n, 1), 0.0, &Form::ALL);
    }
    failures.assert_none();
}

#[test]
fn stiff_smoother() {
    let mut failures = Failures::default();
    for (n, forms) in [(200, &Form::ALL[..]), (201, &Form::ALL), (2000, &Form::WITH_ENTRIES)] {
        failures.linear("smoother", &LinearSystem::stiff_smoother(n, 1), 0.0, forms);
    }
    failures.assert_none();
}

#[test]
fn dense_with_condition_1e8() {
    let mut failures = Failures::default();
    for (m, n) in [(600, 32), (600, 195), (600, 205), (19_000, 100), (21_000, 100)] {
        failures.linear("dense", &LinearSystem::conditioned(m, n, 1e8, 1), 0.0, &Form::ALL);
    }
    failures.assert_none();
}

#[test]
fn lasso_with_a_tiny_lambda() {
    let (mut failures, lambda) = (Failures::default(), 1e-8);
    for (m, n) in [(20, 32), (100, 200), (100, 201), (150, 400), (400, 250)] {
        failures.linear("lasso", &LinearSystem::lasso(m, n, lambda, 1), lambda, &Form::ALL);
    }
    failures.assert_none();
}

#[test]
fn bratu_in_one_dimension() {
    let mut failures = Failures::default();
    for n in [32, 33, 200, 201, 500] {
        failures.bratu(n, &Form::ALL);
    }
    failures.bratu(3000, &Form::WITH_ENTRIES);
    failures.bratu(10_000, &[Form::Loop]);
    failures.assert_none();
}

#[test]
fn bratu_in_two_dimensions() {
    let mut failures = Failures::default();
    for (side, forms) in [(14, &Form::ALL[..]), (15, &Form::ALL), (100, &[Form::Loop])] {
        let stencil = Stencil::new(side);
        let points = [stencil.start(), stencil.solution()];
        failures.nonlinear("2-D Bratu", stencil.residual(), points, forms);
    }
    failures.assert_none();
}

/// F = Ax − δ²·exp x, with A the matrix of second differences as one operator.
#[test]
fn bratu_with_a_matrix_inside_the_residual() {
    let (mut failures, n) = (Failures::default(), 10_000);
    let mut differences = proxlm::sprs::TriMat::new((n, n));
    for i in 0..n {
        for j in i.saturating_sub(1)..n.min(i + 2) {
            differences.add_triplet(i, j, if i == j { 2.0 } else { -1.0 });
        }
    }
    let (differences, source) = (Operator::new(differences.to_csr::<usize>()), 10_001f64.powi(-2));
    let residual = residual!(n, |u, r| {
        differences.mul_into(u, r);
        r.iter_mut().zip(u).for_each(|(r, u)| *r -= source * u.exp());
    });
    let points = [Bratu::new(n).start(), Bratu::new(n).solution()];
    failures.nonlinear("1-D Bratu with a matrix", residual, points, &[Form::Loop]);
    failures.assert_none();
}

#[test]
fn thousands_of_parameters_from_closures() {
    let mut failures = Failures::default();
    failures.linear("smoother", &LinearSystem::stiff_smoother(2000, 1), 0.0, &[Form::Closures]);
    failures.bratu(3000, &[Form::Closures]);
    failures.bratu(10_000, &[Form::Closures]);
    failures.assert_none();
}

#[test]
fn global_fit_with_all_its_standard_errors() {
    let mut failures = Failures::default();
    for (curves, forms) in [(10, &Form::ALL[..]), (67, &Form::ALL), (700, &[Form::Loop])] {
        let fit = GlobalFit::new(curves, 1);
        let (x, expected) = (fit.solution(), fit.standard_errors());
        failures.nonlinear("global fit", fit.residual(), [fit.start(), x.clone()], forms);
        for form in forms {
            let problem = Problem::new(form.residual(fit.residual()));
            let found = problem.uncertainty(&x, Noise::Estimated).map(|report| {
                let is_right = |j: usize, error: f64| (error / expected[j] - 1.0).abs() <= ACCURACY;
                (0..x.len()).find(|&j| !report.standard_error(j).is_some_and(|e| is_right(j, e)))
            });
            if !matches!(found, Ok(None)) {
                failures.0.push(format!("{curves} curves, {form:?}: wrong error at {found:?}"));
            }
        }
    }
    failures.assert_none();
}

#[test]
fn matrix_completion() {
    let mut failures = Failures::default();
    for (side, rank, forms) in
        [(14, 1, &Form::ALL[..]), (30, 2, &Form::ALL), (200, 5, &[Form::Loop])]
    {
        let completion = Completion::new(side, rank, 1);
        for form in forms {
            let problem = Problem::new(form.residual(completion.residual()))
                .regularizer(completion.regularizer())
                .options(Options::default().max_products(10_000));
            let solution = problem.solve(&completion.start()).unwrap();
            // A proximal-gradient step covers only a small share of the distance that is left.
            let (step, allowed) = (completion.stationarity(&solution.x), ACCURACY / 100.0);
            failures.require(&format!("{side} × {side}, {form:?}"), &solution, step, allowed);
        }
    }
    failures.assert_none();
}
