//! The largest λ, paths, cross-validation and BIC.

use proxlm::Result;
use proxlm::linear::{Counted, Diagonal};
use proxlm::prelude::*;
use proxlm::uncertainty::Noise;
use proxlm_problems::sparse::SparseSet;

use crate::reference::{INF, Regression, assert_close, curve};

const Y: [f64; 4] = [3.0, -4.0, 1.0, 2.0];

fn denoising() -> Problem<impl Residual> {
    Problem::new(Linear::new(Diagonal::identity(4), Y))
}

fn lambda_max<H: Regularizer>(
    problem: &Problem<impl Residual>,
    family: impl Fn(f64) -> H,
) -> Option<f64> {
    problem.path(family).lambda_max(&[1.0; 4]).unwrap()
}

/// ℓ₁ with nothing but a value and a prox.
struct Bare(L1);

impl Regularizer for Bare {
    fn value(&self, x: &[f64]) -> f64 {
        self.0.value(x)
    }

    fn prox(&self, q: &[f64], step: f64, bounds: Bounds<'_>, out: &mut [f64]) {
        self.0.prox(q, step, bounds, out);
    }
}

#[test]
fn the_smallest_lambda_that_gives_zero() {
    let free = denoising();
    let positive = denoising().bounds([0.0; 4], [INF; 4]);
    let away = denoising().bounds([2.5, 0.0, 0.0, 0.0], [INF; 4]);
    let pairs = |lambda| GroupLasso::new(lambda, [0..2, 2..4]);
    let beside_ridge =
        |lambda| Parts::new().with(0..2, Ridge::new(1.0)).with(2..4, L1::new(lambda));
    let (found, expected): (Vec<_>, Vec<_>) = [
        (lambda_max(&free, L1::new), 4.0),
        (lambda_max(&free, |lambda| Bare(L1::new(lambda))), 4.0),
        (lambda_max(&free, |lambda| L1::new(lambda).weights([2.0, 0.0, 0.1, 1.0])), 10.0),
        (lambda_max(&positive, L1::new), 3.0),
        (lambda_max(&away, L1::new), 2.0),
        (lambda_max(&free, pairs), 5.0),
        (lambda_max(&positive, pairs), 3.0),
        (
            lambda_max(&free, |lambda| SparseGroupLasso::new(L1::new(lambda), pairs(lambda))),
            7.0 - 24f64.sqrt(),
        ),
        (lambda_max(&free, beside_ridge), 2.0),
        (lambda_max(&free, L0::new), 8.0),
        (lambda_max(&free, LHalf::new), (4.0f64 / 1.5).powf(1.5)),
        (lambda_max(&free, |lambda| Mcp::new(lambda, 3.0)), 4.0),
        (lambda_max(&free, |lambda| Scad::new(lambda, 3.7)), 4.0),
        (lambda_max(&free, |lambda| CappedL1::new(lambda, 1.0)), 8.0),
        (lambda_max(&free, |lambda| NuclearNorm::new(lambda, 2, 2)), (15.0 + 125f64.sqrt()).sqrt()),
    ]
    .map(|(found, expected)| (found.unwrap(), expected))
    .into_iter()
    .unzip();
    assert_close(&found, &expected, 1e-12);
    assert_eq!(lambda_max(&free, Ridge::new), None);
    assert_eq!(lambda_max(&free, TotalVariation::new), None);
}

#[test]
fn zero_is_the_solution_from_that_lambda_on() -> Result<()> {
    let family = |lambda| L1::new(lambda).weights([1.0, 0.0, 0.0]);
    let (lower, upper) = ([-INF, 0.7, -INF], [INF, 0.7, INF]);
    let problem = Problem::new(curve()).loss(Huber::new(0.3)).bounds(lower, upper);
    let lambda = problem.path(family).lambda_max(&[1.0; 3])?.unwrap();
    let path = problem.path(family).lambdas([0.999 * lambda, 1.001 * lambda]).solve(&[1.0; 3])?;
    assert!(path.solutions[0].x[0] > 0.0 && path.solutions[1].x[0] == 0.0);
    Ok(())
}

#[test]
fn nonconvex_paths_threshold_as_they_should() -> Result<()> {
    let path = denoising().path(L0::new).grid(7, 0.01).solve(&[1.0; 4])?;
    for (lambda, solution) in path.lambdas.iter().zip(&path.solutions) {
        assert_close(&solution.x, &Y.map(|y| if y * y > 2.0 * lambda { y } else { 0.0 }), 1e-9);
    }
    let subsets = denoising()
        .path(|k| MaxNonzeros::new(k as usize))
        .lambdas([0.0, 1.0, 2.0, 3.0])
        .solve(&[0.0; 4])?;
    assert_eq!(subsets.degrees_of_freedom, [0, 1, 2, 3]);
    assert_close(&subsets.solutions[2].x, &[3.0, -4.0, 0.0, 0.0], 1e-9);
    Ok(())
}

/// The active sets leave the solver nothing to do, with bounds on either side and a repeated column.
#[test]
fn a_lasso_path_needs_no_iterations() -> Result<()> {
    let mut data = Regression::new("wide");
    let n = data.zeros.len();
    data.a.set_column(5, &data.a.column(0).into_owned());
    let lower: Vec<_> = (0..n).map(|j| [-INF, -0.4, 0.0, 0.05][j % 4]).collect();
    let upper: Vec<_> = (0..n).map(|j| [INF, INF, 0.3][j % 3]).collect();
    let options = Options::default().subsolver(SubsolverKind::MatrixFree);
    for problem in [data.problem(), data.problem().bounds(&lower, &upper)] {
        let path = problem
            .options(options.clone())
            .path(data.lasso())
            .grid(30, 0.03)
            .solve(&data.zeros)?;
        assert_eq!(path.status, Status::Converged);
        assert!(path.solutions[1..].iter().all(|solution| solution.iterations == 0));
    }
    Ok(())
}

#[test]
fn both_criteria_find_the_true_terms() -> Result<()> {
    let data = Regression::new("tall");
    let problem = data.problem();
    let family = problem.path(|lambda| L0::new(lambda).weights(&data.penalised)).grid(20, 1e-4);
    let found = family.cross_validate(&data.zeros, 5, 0)?;
    let path = &found.path;
    for best in [found.best().unwrap(), path.best_by_bic(Noise::Known(0.5))?] {
        let support: Vec<_> = (0..10).filter(|&j| path.solutions[best].x[j] != 0.0).collect();
        assert_eq!(support, [0, 1, 2, 3, 9]);
    }
    let (best, simplest) = (found.best().unwrap(), found.within_one_standard_error().unwrap());
    let limit = found.errors[best] + found.standard_errors[best];
    assert_eq!(found.errors.iter().position(|&error| error <= limit), Some(simplest));
    // With only the intercept, the mean square is the variance of the data.
    let mean = data.b.iter().sum::<f64>() / 30.0;
    let variance = data.b.iter().map(|b| (b - mean).powi(2)).sum::<f64>() / 30.0;
    assert_close(&path.bic(Noise::Estimated)?[..1], &[30.0 * variance.ln() + 30f64.ln()], 1e-10);
    Ok(())
}

#[test]
fn folds_depend_on_the_seed_and_not_on_rows_of_zero_weight() -> Result<()> {
    let data = Regression::new("tall");
    let errors =
        |seed| data.problem().path(data.lasso()).grid(5, 0.01).cross_validate(&data.zeros, 4, seed);
    assert_eq!(errors(1)?.errors, errors(1)?.errors);
    assert_ne!(errors(1)?.errors, errors(2)?.errors);

    let (mut b, mut weights) = (data.b.clone(), vec![1.0; 31]);
    b.insert(3, 1e6);
    weights[3] = 0.0;
    let padded = Problem::new(Linear::new(data.a.clone().insert_row(3, 1.0), b)).weights(&weights);
    let found = padded.path(data.lasso()).grid(5, 0.01).cross_validate(&data.zeros, 4, 1)?;
    assert_close(&found.errors, &errors(1)?.errors, 1e-8);
    Ok(())
}

#[test]
fn every_product_is_counted() -> Result<()> {
    let data = Regression::new("wide");
    let spy = Counted::new(&data.a);
    let options = Options::default().subsolver(SubsolverKind::MatrixFree);
    let problem = Problem::new(Linear::new(&spy, &data.b)).options(options);
    let counts =
        problem.path(data.lasso()).grid(8, 0.05).cross_validate(&data.zeros, 3, 0)?.path.counts;
    assert_eq!(
        (counts.jv + counts.residuals, counts.jtv),
        (spy.products(), spy.transpose_products())
    );
    Ok(())
}

#[test]
fn an_observer_can_stop_at_any_moment() -> Result<()> {
    let data = Regression::new("tall");
    let problem = data.problem();
    let family = problem.path(data.lasso()).grid(3, 0.1);
    let mut seen = Vec::new();
    family.cross_validate_observed(&data.zeros, 3, 0, |progress| {
        seen.push((progress.fold, progress.finished, progress.total));
        ControlFlow::Continue(())
    })?;
    assert_eq!((seen[0], seen[seen.len() - 1]), ((None, 0, 12), (Some(2), 11, 12)));

    for (last, &(fold, finished, _)) in seen.iter().enumerate() {
        let mut calls = 0;
        let stopped = family.cross_validate_observed(&data.zeros, 3, 0, |_| {
            calls += 1;
            if calls > last { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
        })?;
        assert_eq!((stopped.path.status, calls), (Status::Stopped, last + 1));
        assert_eq!(stopped.path.solutions.len(), (finished + 1).min(3));
        assert_eq!((stopped.folds, stopped.best().is_some()), (fold.unwrap_or(0), fold == Some(2)));
    }
    Ok(())
}

#[test]
#[ignore = "needs the reference data in PROXLM_DATA"]
fn a_path_costs_a_third_of_cold_solves() -> Result<()> {
    let (a, b) = SparseSet::RCV1_SMALL.reference().unwrap();
    let start = vec![0.0; a.cols()];
    let residual = Linear::new(a, b);
    let path = Problem::new(&residual).path(L1::new).solve(&start)?;
    assert_eq!((path.status, path.lambdas.len()), (Status::Converged, 50));
    let mut cold = Counts::default();
    for (&lambda, warm) in path.lambdas.iter().zip(&path.solutions) {
        let solution = Problem::new(&residual).regularizer(L1::new(lambda)).solve(&start)?;
        assert_close(&[warm.objective], &[solution.objective], 1e-9);
        cold += solution.counts;
    }
    println!("path: {}; cold solves: {cold}", path.counts);
    assert!(3 * path.counts.products() <= cold.products());
    Ok(())
}
