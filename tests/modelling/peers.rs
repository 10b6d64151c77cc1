//! Agreement with SciPy, scikit-learn and skglm.

use proxlm::Result;
use proxlm::nalgebra::DMatrix;
use proxlm::path::PathSolution;
use proxlm::prelude::*;
use proxlm::uncertainty::Noise;

use crate::reference::{INF, Regression, assert_close, curve, reference, solvers};

fn inverse_sigmas() -> Vec<f64> {
    reference("curve", "sigma").into_iter().map(f64::recip).collect()
}

fn objectives(path: &PathSolution) -> Vec<f64> {
    assert_eq!(path.status, Status::Converged);
    path.solutions.iter().map(|solution| solution.objective).collect()
}

#[test]
fn robust_fits() -> Result<()> {
    fn check<L: Loss + Send + Sync + 'static>(name: &str, loss: fn(f64) -> L) -> Result<()> {
        for options in solvers() {
            let plain = Problem::new(curve()).options(options.clone()).loss(loss(0.3));
            let weighted =
                Problem::new(curve()).options(options).loss(loss(1.5)).weights(inverse_sigmas());
            let found = [plain.solve(&[1.0; 3])?, weighted.solve(&[1.0; 3])?];
            assert!(found.iter().all(|solution| solution.status == Status::Converged));
            assert_close(
                &found.map(|solution| solution.objective),
                &reference("curve", name),
                1e-9,
            );
        }
        Ok(())
    }
    check("huber", Huber::new)?;
    check("soft_l1", SoftL1::new)?;
    check("cauchy", Cauchy::new)
}

#[test]
fn covariance_of_a_weighted_fit() -> Result<()> {
    let problem = Problem::new(curve()).weights(inverse_sigmas());
    let x = problem.solve(&[1.0; 3])?.x;
    for (name, noise) in [("estimated", Noise::Estimated), ("known", Noise::Known(1.0))] {
        for found in
            [problem.uncertainty(&x, noise)?, problem.uncertainty_of(&x, &[2, 0, 1], noise)?]
        {
            let entries: Vec<_> = (0..9).filter_map(|k| found.covariance(k / 3, k % 3)).collect();
            assert_close(&entries, &reference("curve", name), 1e-6);
        }
    }
    Ok(())
}

#[test]
fn quantiles() -> Result<()> {
    let levels = reference("quantiles", "levels");
    let quantiles = |m: usize, noise| -> Result<Vec<f64>> {
        let mean = Problem::new(Linear::new(DMatrix::repeat(m, 1, 1.0), vec![1.0; m]));
        let uncertainty = mean.uncertainty(&[0.0], noise)?;
        let upper = |&level| Ok(uncertainty.confidence_intervals(level)?[0].unwrap().1);
        levels
            .iter()
            .map(|level| upper(level).map(|end: f64| end / uncertainty.standard_error(0).unwrap()))
            .collect()
    };
    let student = reference("quantiles", "student");
    for (nu, expected) in
        reference("quantiles", "freedoms").into_iter().zip(student.chunks(levels.len()))
    {
        assert_close(&quantiles(nu as usize + 1, Noise::Estimated)?, expected, 1e-8);
    }
    assert_close(&quantiles(1, Noise::Known(2.0))?, &reference("quantiles", "normal"), 1e-8);
    Ok(())
}

#[test]
fn paths_and_single_solves() -> Result<()> {
    for (section, options) in ["tall", "wide"]
        .into_iter()
        .flat_map(|s| solvers().chain([Options::default()]).map(move |o| (s, o)))
    {
        let data = Regression::new(section);
        let (start, n) = (&data.zeros, data.zeros.len());
        let lower: Vec<_> =
            data.penalised.iter().map(|&w| if w > 0.0 { 0.0 } else { -INF }).collect();
        let free = data.problem().options(options.clone());
        let positive = data.problem().options(options).bounds(&lower, vec![INF; n]);
        let check = |found: &[f64], name| assert_close(found, &reference(section, name), 1e-8);

        for (problem, grid, name) in
            [(&free, "lambdas", "lasso"), (&positive, "positive_lambdas", "positive_lasso")]
        {
            let path = problem.path(data.lasso()).grid(12, 0.01).solve(start)?;
            check(&path.lambdas, grid);
            check(&objectives(&path), name);
        }

        let lambdas = reference(section, "lambdas");
        let net = |lambda| ElasticNet::new(lambda, 0.5 * lambda).weights(&data.penalised);
        let weights: Vec<_> = (0..n / 3).map(|g| (1 + g % 2) as f64).collect();
        let groups = |lambda| {
            GroupLasso::new(lambda, (0..n / 3).map(|g| 3 * g..3 * g + 3)).weights(&weights)
        };
        check(&objectives(&free.path(net).grid(12, 0.01).solve(start)?), "elastic_net");
        for (problem, name) in [(&free, "group_lasso"), (&positive, "positive_group_lasso")] {
            check(&objectives(&problem.path(groups).lambdas(&lambdas).solve(start)?), name);
            let cold = |&lambda| {
                problem.path(groups).lambdas([lambda]).solve(start).map(|p| objectives(&p)[0])
            };
            check(&lambdas.iter().map(cold).collect::<Result<Vec<_>>>()?, name);
        }
    }
    Ok(())
}

#[test]
fn leaving_one_out() -> Result<()> {
    for section in ["tall", "wide"] {
        let data = Regression::new(section);
        let found = data.problem().path(data.lasso()).grid(12, 0.01).cross_validate(
            &data.zeros,
            data.b.len(),
            0,
        )?;
        assert_close(&found.errors, &reference(section, "left_out"), 1e-6);
        assert_close(&found.standard_errors, &reference(section, "left_out_errors"), 1e-6);
    }
    Ok(())
}

#[test]
fn bic_at_the_knots_of_the_lasso() -> Result<()> {
    let data = Regression::new("tall");
    // Just above each knot, the parameter that enters there is still exactly zero.
    let knots: Vec<_> = reference("tall", "knots").iter().map(|knot| knot * (1.0 + 1e-7)).collect();
    let path = data.problem().path(data.lasso()).lambdas(&knots).solve(&data.zeros)?;
    // scikit-learn keeps the constant of the likelihood, and does not count the intercept.
    let m = data.b.len() as f64;
    let constant = m * (std::f64::consts::TAU * 0.25).ln() - m.ln();
    let found: Vec<_> = path.bic(Noise::Known(0.5))?.iter().map(|bic| bic + constant).collect();
    assert_close(&found, &reference("tall", "bic"), 1e-6);
    Ok(())
}
