//! Solving from Jv and Jᵀv alone. The hard cases run this way too, as one of the `variants`.

use std::ops::Range;

use approx::assert_relative_eq;
use proxlm::nalgebra::DMatrix;
use proxlm::prelude::*;

use crate::Random;

/// An operator that panics if it is asked for a hint.
#[derive(Clone)]
struct NoHints<A>(A);

impl<A: LinearOperator> LinearOperator for NoHints<A> {
    fn shape(&self) -> (usize, usize) {
        self.0.shape()
    }
    fn apply(&self, v: &[f64], out: &mut [f64]) {
        self.0.apply(v, out);
    }
    fn apply_transpose(&self, u: &[f64], out: &mut [f64]) {
        self.0.apply_transpose(u, out);
    }
    fn gram_diagonal(&self, _: Option<&[f64]>, _: &mut [f64]) -> bool {
        panic!("asked for column norms")
    }
    fn gram_blocks(&self, _: Option<&[f64]>, _: &[Range<usize>], _: &mut [f64]) -> bool {
        panic!("asked for blocks")
    }
    fn select_columns(&self, _: &[usize]) -> Option<Box<dyn LinearOperator + '_>> {
        panic!("asked for columns")
    }
    fn pattern_breaks(&self, _: &mut [f64]) -> bool {
        panic!("asked for its pattern")
    }
    fn stored_entries(&self, _: usize) -> Option<proxlm::linear::Entries<'_>> {
        panic!("asked for entries")
    }
}

fn products_only() -> Options {
    Options::default().products_only(true)
}

fn assert_only_products(counts: Counts) {
    assert!(counts.jv > 0 && counts.jtv > 0, "{counts}");
    assert_eq!((counts.hints, counts.factorizations, counts.other_work), (0, 0, 0));
}

#[test]
fn no_hint_is_asked_for_and_the_answer_is_the_same() {
    for (n, lambda) in [(3, 0.0), (3, 1.0), (40, 0.0), (250, 0.0), (250, 3.0)] {
        let mut random = Random::new(n as u64);
        let (a, b, start) = (random.matrix(2 * n, n), random.vector(2 * n), vec![0.0; n]);
        let weights: Vec<f64> = (0..2 * n).map(|i| 1.0 + (i % 3) as f64).collect();
        let direct = Options::default().subsolver(SubsolverKind::Dense);
        let reference = Problem::new(Linear::new(&a, &b)).weights(&weights).options(direct);
        let expected = reference.regularizer(L1::new(lambda)).solve(&start).unwrap().x;

        let operator = Operator::new(NoHints(a.clone()));
        let inside = residual!(2 * n, |x, r| {
            let ax = operator.mul(x);
            (0..2 * n).for_each(|i| r[i] = ax[i] - b[i]);
        });
        let linear = Linear::new(NoHints(&a), &b);
        for residual in [&linear as &dyn Residual, &inside] {
            for options in [products_only(), products_only().preconditioner(BlockJacobi::new([n]))]
            {
                let problem = Problem::new(residual).weights(&weights).options(options);
                let solution = problem.regularizer(L1::new(lambda)).solve(&start).unwrap();
                assert_eq!(solution.status, Status::Converged);
                assert_relative_eq!(solution.x[..], expected[..], epsilon = 1e-8);
                assert_only_products(solution.counts);
            }
        }
    }
}

#[test]
fn a_path_and_its_cross_validation_ask_for_no_hint() {
    // With orthonormal columns the lasso is a soft threshold of Aᵀb.
    let a = NoHints(DMatrix::<f64>::identity(6, 3));
    let problem = Problem::new(Linear::new(a, [3.0, -2.0, 0.5, 1.0, 1.0, 1.0]));
    let problem = problem.options(products_only());
    let path = problem.path(L1::new).grid(3, 1.0 / 9.0);
    let solved = path.solve(&[0.0; 3]).unwrap();
    assert_relative_eq!(solved.solutions[1].x[..], [2.0, -1.0, 0.0][..], epsilon = 1e-9);
    assert_only_products(solved.counts);
    assert_only_products(path.cross_validate(&[0.0; 3], 3, 0).unwrap().path.counts);
}

#[test]
fn a_million_unknowns_take_only_products() {
    // F(x) = 0 at x = 1, and J is diagonally dominant on the way there.
    let n = 1_000_000;
    let chain = residual!(n, |x, r| for i in 0..n {
        r[i] = x[i] * x[i] + 4.0 * x[i] - x[(i + 1) % n] - 4.0;
    });
    let start: Vec<f64> = (0..n).map(|i| 0.9 + 0.1 * (i % 3) as f64).collect();
    let solution = Problem::new(chain).options(products_only()).solve(&start).unwrap();
    assert_eq!(solution.status, Status::Converged);
    assert!(solution.x.iter().all(|x| (x - 1.0).abs() < 1e-10));
    assert_only_products(solution.counts);
}

#[test]
fn the_dense_subsolver_is_refused() {
    let options = products_only().subsolver(SubsolverKind::Dense);
    let error = Problem::new(crate::valley()).options(options).solve(&[0.0, 0.0]).unwrap_err();
    assert!(error.to_string().contains("products_only"), "{error}");
}
