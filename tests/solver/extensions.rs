//! A user's own regularizer, preconditioner and subsolver.

use approx::assert_relative_eq;
use proxlm::nalgebra::{DMatrix, DVector};
use proxlm::prelude::*;
use proxlm::sprs::TriMat;
use proxlm::subsolver::{Preconditioner, Subproblem, Subsolver};

use crate::{Random, every_solver, valley, variants};

/// λ‖x‖², with only a value and a prox.
struct Squares(f64);

impl Regularizer for Squares {
    fn value(&self, x: &[f64]) -> f64 {
        self.0 * x.iter().map(|x| x * x).sum::<f64>()
    }

    fn prox(&self, q: &[f64], step: f64, bounds: Bounds<'_>, out: &mut [f64]) {
        (0..q.len()).for_each(|j| out[j] = bounds.clamp(j, q[j] / (1.0 + 2.0 * step * self.0)));
    }
}

#[test]
fn a_value_and_a_prox_are_enough_and_get_momentum() {
    let mut random = Random::new(0);
    let (a, b) = (random.matrix(30, 60), DVector::from_vec(random.vector(30)));
    let exact =
        (a.tr_mul(&a) + DMatrix::identity(60, 60) * 0.02).cholesky().unwrap().solve(&a.tr_mul(&b));
    for options in variants() {
        let problem =
            Problem::new(Linear::new(&a, b.as_slice())).regularizer(Squares(0.01)).options(options);
        let solution = problem.solve(&[1.0; 60]).unwrap();
        assert_relative_eq!(solution.x[..], exact.as_slice(), epsilon = 1e-6);
        // The condition number is about 10⁴, so plain prox steps would take some 10⁵ iterations.
        assert!(
            solution.status == Status::Converged && solution.counts.prox < 20_000,
            "{solution}"
        );
    }
}

#[test]
fn a_prox_that_ignores_the_bounds_is_an_error() {
    struct Careless;
    impl Regularizer for Careless {
        fn value(&self, x: &[f64]) -> f64 {
            Squares(1.0).value(x)
        }
        fn prox(&self, q: &[f64], step: f64, _: Bounds<'_>, out: &mut [f64]) {
            Squares(1.0).prox(q, step, Bounds::NONE, out);
        }
    }
    let residual = residual!(1, |x, r| {
        assert!(x[0] <= 1.0);
        r[0] = x[0] - 9.0;
    });
    for options in every_solver() {
        let problem = Problem::new(&residual).regularizer(Careless).bounds([0.0], [1.0]);
        let error = problem.options(options).solve(&[0.5]).unwrap_err().to_string();
        assert!(error.contains("parameter 0") && error.contains("beyond the bound 1"), "{error}");
    }
}

#[derive(Clone)]
struct Inverse(DMatrix<f64>);

impl Preconditioner for Inverse {
    fn apply(&self, r: &[f64], out: &mut [f64]) {
        LinearOperator::apply(&self.0, r, out);
    }
}

/// 40 independent systems of 3 nearly parallel columns, with their solution.
fn coupled_blocks() -> (TriMat<f64>, Vec<f64>, Vec<f64>) {
    let mut random = Random::new(1);
    let (mut a, truth, mut b) = (TriMat::new((200, 120)), random.vector(120), vec![0.0; 200]);
    for (i, b) in b.iter_mut().enumerate() {
        let (common, spread) = (random.number(), 0.8f64.powi(i as i32 / 5));
        for (j, truth) in truth.iter().enumerate().skip(3 * (i / 5)).take(3) {
            let entry = common + spread * random.number();
            a.add_triplet(i, j, entry);
            *b += entry * truth;
        }
    }
    (a, b, truth)
}

#[test]
fn preconditioners_save_products() {
    let (a, b, truth) = coupled_blocks();
    let mut dense = DMatrix::zeros(200, 120);
    a.triplet_iter().for_each(|(&entry, place)| dense[place] = entry);
    let (sparse, inverse) = (a.to_csr::<usize>(), dense.tr_mul(&dense).try_inverse().unwrap());
    let products = |residual: &dyn Residual, options: Options| {
        let options = options.subsolver(SubsolverKind::MatrixFree).initial_damping(1e-14);
        let solution = Problem::new(residual).options(options).solve(&[0.0; 120]).unwrap();
        assert_relative_eq!(solution.x[..], truth[..], epsilon = 1e-3);
        solution.counts.products()
    };
    let (dense, sparse) = (Linear::new(dense, &b), Linear::new(sparse, &b));
    let diagonal = products(&dense, Options::default());
    assert!(20 * products(&dense, Options::default().preconditioner(Inverse(inverse))) < diagonal);
    assert!(
        20 * products(&dense, Options::default().preconditioner(BlockJacobi::new([3; 40])))
            < diagonal
    );
    // A sparse J shows its blocks unasked.
    assert!(5 * products(&sparse, Options::default()) < diagonal);
}

/// Solves the normal equations, which is exact with no h and no bounds.
#[derive(Clone)]
struct NormalEquations;

impl Subsolver for NormalEquations {
    fn improve(&mut self, subproblem: &Subproblem<'_>, point: &mut [f64]) {
        let (m, n) = subproblem.jacobian().shape();
        let (identity, mut jacobian) = (DMatrix::identity(n, n), DMatrix::zeros(m, n));
        for (unit, column) in
            identity.as_slice().chunks(n).zip(jacobian.as_mut_slice().chunks_mut(m))
        {
            subproblem.jacobian().apply(unit, column);
        }
        let damping = DMatrix::from_diagonal(&DVector::from_fn(n, |j, _| subproblem.damping(j)));
        let factor = (jacobian.tr_mul(&jacobian) + damping).cholesky().unwrap();
        let step = factor.solve(&DVector::from_column_slice(subproblem.gradient()));
        (0..n).for_each(|j| point[j] = subproblem.center()[j] - step[j]);
    }
}

#[test]
fn a_subsolver_of_ones_own() {
    let options = Options::default().custom_subsolver(NormalEquations);
    let solution = Problem::new(valley()).options(options).solve(&[-1.2, 1.0]).unwrap();
    assert_relative_eq!(solution.x[..], [1.0, 1.0][..], max_relative = 1e-9);
    assert!(solution.status == Status::Converged && solution.iterations < 50, "{solution}");
}

#[derive(Clone)]
struct Useless(f64);

impl Subsolver for Useless {
    fn improve(&mut self, _: &Subproblem<'_>, point: &mut [f64]) {
        point.fill(self.0);
    }
}

#[test]
fn a_useless_subsolver_falls_back_on_the_prox_step() {
    let residual = residual!(2, |x, r| {
        r[0] = x[0] + 0.5 * x[1] - 2.0;
        r[1] = x[1] - 2.0;
    });
    for answer in [f64::NAN, 1e6] {
        let options = Options::default().custom_subsolver(Useless(answer));
        let solution = Problem::new(&residual).options(options).solve(&[0.0, 0.0]).unwrap();
        assert_relative_eq!(solution.x[..], [1.0, 2.0][..], max_relative = 1e-8);
    }
}
