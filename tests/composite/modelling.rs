//! Standard errors under constraints, and paths over a penalty.

use proxlm::prelude::*;
use proxlm::uncertainty::Flag;

use crate::{INF, Random, assert_near, distance_to, rows};

#[test]
fn errors_under_an_equation_are_those_of_the_substituted_model() {
    let mut random = Random(5);
    let (a, y) = (random.matrix(30, 3), random.vector(30));
    let substituted = Problem::new(residual!(30, |p, r| for i in 0..30 {
        r[i] = a[(i, 0)] * p[0] + a[(i, 1)] * p[1] + a[(i, 2)] * (1.0 - p[0] * p[0] - p[1]) - y[i];
    }));
    let fit = substituted.solve(&[0.0; 2]).unwrap();
    let expected = substituted.uncertainty(&fit.x, Noise::Estimated).unwrap();

    for unit in [1.0, 1e8, 1e-8] {
        let c = residual!(1, |x, c| c[0] = unit * (x[0] * x[0] + x[1] + x[2]));
        let problem = Problem::new(Linear::new(&a, &y))
            .constrain(&c, [unit], [unit])
            .constrain(&c, [unit], [INF])
            .constrain(rows(&[[1.0, 0.0, 0.0]]), [-50.0], [50.0]);
        let x = problem.solve(&[0.0; 3]).unwrap().x;
        let found = problem.uncertainty(&x, Noise::Estimated).unwrap();
        assert_eq!(found.degrees_of_freedom(), 28);
        for (i, j) in [(0, 0), (0, 1), (1, 1)] {
            assert_near(
                &[found.covariance(i, j).unwrap()],
                &[expected.covariance(i, j).unwrap()],
                1e-7,
            );
        }
        let chosen = problem.uncertainty_of(&x, &[2], Noise::Estimated).unwrap();
        assert_eq!(chosen.flag(0), Some(Flag::NotChosen));
        assert_near(
            &[chosen.standard_error(2).unwrap()],
            &[found.standard_error(2).unwrap()],
            1e-12,
        );
    }
}

#[test]
fn constraints_can_fix_or_identify_parameters() {
    // F sees x₀, x₁ + x₂ and x₃ + x₄. The constraints are x₀ ≥ 0 and x₁ = x₂.
    let fit = residual!(3, |x, r| {
        r[0] = x[0] + 1.0;
        r[1] = x[1] + x[2] - 2.0;
        r[2] = x[3] + x[4] - 3.0;
    });
    let c = rows(&[[1.0, 0.0, 0.0, 0.0, 0.0], [0.0, 1.0, -1.0, 0.0, 0.0]]);
    let problem = Problem::new(fit).constrain(c, [0.0; 2], [INF, 0.0]);
    let x = problem.solve(&[1.0; 5]).unwrap().x;
    let found = problem.uncertainty(&x, Noise::Known(1.0)).unwrap();
    assert_eq!(
        [found.flag(0), found.flag(3)],
        [Some(Flag::Constrained), Some(Flag::NotIdentifiable)]
    );
    assert_near(
        &[found.standard_error(1).unwrap(), found.correlation(1, 2).unwrap()],
        &[0.5, 1.0],
        1e-12,
    );
    assert_eq!(found.degrees_of_freedom(), 1);

    let outside = problem.uncertainty(&[-1.0; 5], Noise::Estimated).unwrap_err();
    assert!(outside.to_string().contains("violates row 0 of term 0"), "{outside}");
}

#[test]
fn a_refit_on_the_support_keeps_the_constraints() {
    let problem = Problem::new(distance_to(&[3.0, 2.0, 0.1])).regularizer(L1::new(1.0));
    let problem = problem.constrain(rows(&[[1.0, -1.0, 0.0]]), [0.0], [0.0]);
    let x = problem.solve(&[0.0; 3]).unwrap().x;
    assert_near(&x, &[1.5, 1.5, 0.0], 1e-9);
    assert_near(&problem.on_support(&x).unwrap().solve(&x).unwrap().x, &[2.5, 2.5, 0.0], 1e-9);

    let path = problem.path(L1::new).lambdas([2.0, 0.0]).solve(&x).unwrap();
    assert_near(&path.solutions[0].x, &[0.5, 0.5, 0.0], 1e-9);
    assert_near(&path.solutions[1].x, &[2.5, 2.5, 0.1], 1e-9);
}

#[test]
fn a_penalty_path_keeps_the_regularizer() {
    let (n, y, lambdas) = (150, Random(9).vector(150), [2.0, 0.5, 0.1]);
    let problem = Problem::new(distance_to(&y)).regularizer(Ridge::new(1.0));
    let path =
        problem.penalty_path(Differences::new(n, 1), L1::new).lambdas(lambdas).solve(&y).unwrap();
    assert_eq!(path.status, Status::Converged);
    for (lambda, solution) in lambdas.into_iter().zip(&path.solutions) {
        // The ridge halves the prox of total variation.
        let mut levels = vec![0.0; n];
        TotalVariation::new(lambda).prox(&y, 1.0, Bounds::NONE, &mut levels);
        assert_near(&solution.x, &Vec::from_iter(levels.iter().map(|x| 0.5 * x)), 1e-9);
    }
}

#[test]
fn cross_validation_over_a_penalty_agrees_with_that_over_h() {
    let mut random = Random(4);
    let (a, y, lambdas) = (random.matrix(40, 8), random.vector(40), [3.0, 1.0, 0.1]);
    let plain = Problem::new(Linear::new(&a, &y));
    let on_x = plain.path(|lambda| ElasticNet::new(lambda, 2.0)).lambdas(lambdas);
    let ridge = plain.clone().regularizer(Ridge::new(2.0));
    let on_c = ridge.penalty_path(Differences::new(8, 0), L1::new).lambdas(lambdas);
    let errors = [on_x.cross_validate(&[0.0; 8], 4, 1), on_c.cross_validate(&[0.0; 8], 4, 1)];
    let [expected, found] = errors.map(|outcome| outcome.unwrap().errors);
    assert_near(&found, &expected, 1e-7);
}
