//! Bad arguments are errors that name the argument.

use proxlm::prelude::*;
use proxlm::uncertainty::Noise;

use crate::reference::{INF, curve};

#[track_caller]
fn assert_names<T: std::fmt::Debug>(outcome: proxlm::Result<T>, expected: &str) {
    let message = outcome.unwrap_err().to_string();
    assert!(message.contains(expected), "{message}");
}

const X: [f64; 3] = [1.0; 3];

#[test]
fn of_a_solve() {
    let problem = || Problem::new(curve());
    assert_names(problem().regularizer(L1::new(-1.0)).solve(&X), "lambda");
    assert_names(problem().regularizer(Mcp::new(f64::NAN, 3.0)).solve(&X), "lambda");
    assert_names(problem().regularizer(GroupLasso::new(1.0, [0..2, 1..3])).solve(&X), "groups");
    assert_names(problem().weights(X).solve(&X), "weights");
    assert_names(problem().bounds(X, [2.0, 0.0, 2.0]).solve(&X), "bounds");
    assert_names(problem().loss(Huber::new(0.0)).solve(&X), "loss scale");
}

#[test]
fn of_a_regularizer_with_no_prox_in_a_box() {
    let trust_region = Options::default().method(Method::Lmtr);
    let h = Parts::new().with(0..2, NuclearNorm::new(1.0, 1, 2));
    let problem = || Problem::new(curve()).regularizer(&h);
    let elsewhere = || problem().bounds([-INF, -INF, 0.0], [INF; 3]);
    assert_names(problem().bounds([0.0; 3], [INF; 3]).solve(&X), "nuclear norm");
    assert_names(problem().options(trust_region.clone()).solve(&X), "trust region");
    assert_eq!(elsewhere().solve(&X).unwrap().status, Status::Converged);
    assert_names(elsewhere().options(trust_region).solve(&X), "trust region");
}

#[test]
fn of_uncertainty() {
    let (problem, noise) = (Problem::new(curve()), Noise::Estimated);
    assert_names(problem.uncertainty(&[1.0, f64::NAN, 1.0], noise), "entry 1 of x");
    assert_names(problem.uncertainty(&[1.0, -1e3, 1.0], noise), "residual");
    assert_names(problem.uncertainty_of(&X, &[3], noise), "chosen");
    for bad in [0.0, -1.0, f64::NAN, INF] {
        assert_names(problem.uncertainty(&X, Noise::Known(bad)), "noise");
        assert_names(problem.uncertainty(&X, noise).unwrap().confidence_intervals(bad), "level");
    }
    assert_names(Problem::new(curve()).bounds([2.0; 3], [3.0; 3]).uncertainty(&X, noise), "bounds");
    assert_names(problem.regularizer(L1::new(1.0)).uncertainty(&X, noise), "on_support");

    let steep = Problem::new(residual!(2, |x, r| r.fill(x[0] + x[1].sqrt())));
    assert_names(steep.uncertainty(&[0.0; 2], noise), "parameter 1");
    assert_names(steep.uncertainty_of(&[0.0; 2], &[0], noise), "parameter 1");
}

#[test]
fn of_a_path() {
    let problem = Problem::new(curve());
    let path = || problem.path(L1::new);
    for lambdas in [&[][..], &[1.0, -1.0], &[f64::NAN], &[INF]] {
        assert_names(path().lambdas(lambdas).solve(&X), "lambdas");
    }
    assert_names(path().grid(0, 0.1).solve(&X), "count");
    assert_names(path().grid(usize::MAX, 0.1).solve(&X), "count");
    assert_names(path().grid(5, 1.5).solve(&X), "ratio");
    assert_names(path().solve(&[]), "start");
    for folds in [0, 1, 32] {
        assert_names(path().cross_validate(&X, folds, 0), "folds");
    }
    assert_names(problem.path(Ridge::new).solve(&X), "lambdas: they must be given");
    assert_names(problem.path(|lambda| L1::new(lambda).weights([1.0])).solve(&X), "weights");

    let pole = Problem::new(residual!(1, |x, r| r[0] = x[0].recip() - 2.0));
    assert_names(pole.path(L1::new).solve(&[1.0]), "lambdas: they must be given");
}
