//! Small problems on which least-squares solvers are known to go wrong.

use approx::assert_relative_eq;
use proxlm::prelude::*;
use proxlm::residual::check_products;
use proxlm::{Error, Warning};

use crate::{INF, variants};

/// Solves with every variant, and checks that each converges to `expected`. Zeros must be exact.
#[track_caller]
fn solves<R: Residual, H: Regularizer>(
    mut problem: Problem<R, H>,
    start: &[f64],
    expected: &[f64],
) -> Vec<Solution> {
    let mut solutions = Vec::new();
    for options in variants() {
        problem = problem.options(options.clone());
        let solution = problem.solve(start).unwrap();
        let is_close =
            solution.x.iter().zip(expected).all(|(x, e)| (x - e).abs() <= 1e-7 * e.abs());
        assert!(is_close && solution.status == Status::Converged, "{solution:?}\n{options:?}");
        solutions.push(solution);
    }
    solutions
}

fn shifted(by: f64) -> Problem<impl Residual> {
    Problem::new(residual!(1, move |x, r| r[0] = x[0] - by))
}

#[test]
fn nan_at_a_trial_point() {
    solves(Problem::new(residual!(1, |x, r| r[0] = x[0].ln())), &[10.0], &[1.0]);
}

#[test]
fn non_finite_start() {
    for options in variants() {
        let nan = residual!(2, |x, r| {
            r[0] = x[0] * 0.0 + f64::NAN;
            r[1] = x[0] - 1.0;
        });
        let error = Problem::new(nan).options(options.clone()).solve(&[0.0]).unwrap_err();
        assert!(matches!(error, Error::NonFiniteResidual { row: 0, .. }), "{error}");

        let error = shifted(1.0).options(options.clone()).solve(&[INF]).unwrap_err();
        assert_eq!(error.to_string(), "entry 0 of start is inf");

        // The second row is zero there, so the gradient alone would not show its infinite slope.
        let cusp = residual!(2, |x, r| {
            r[0] = x[0] - 1.0;
            r[1] = x[1].sqrt();
        });
        let error = Problem::new(cusp).options(options).solve(&[0.0, 0.0]).unwrap_err();
        assert!(
            matches!(error, Error::NonFiniteJacobian { row: Some(1), column: 1, .. }),
            "{error}"
        );
    }
}

#[test]
fn start_on_a_bound() {
    solves(shifted(2.0).bounds([0.0], [5.0]), &[0.0], &[2.0]);
    solves(shifted(-1.0).bounds([0.0], [5.0]), &[0.0], &[0.0]);
}

#[test]
fn start_outside_the_bounds() {
    for solution in solves(shifted(2.0).bounds([0.0], [5.0]), &[9.0], &[2.0]) {
        assert_eq!(solution.warnings, [Warning::StartMoved]);
    }
}

#[test]
fn no_evaluation_outside_the_bounds() {
    let residual = residual!(1, |x, r| {
        assert!(x[0] >= 0.1);
        r[0] = (x[0] - 0.1).powf(1.5) + x[0];
    });
    for solution in solves(Problem::new(residual).bounds([0.1], [INF]), &[0.7], &[0.1]) {
        assert_eq!(solution.x, [0.1]);
    }
}

#[test]
fn clipping_is_not_solving() {
    let residual = residual!(2, |x, r| {
        r[0] = x[0] + x[1] - 2.0;
        r[1] = x[0] + 2.0 * x[1] - 1.0;
    });
    solves(Problem::new(residual).bounds([-INF, 0.0], [INF, INF]), &[3.0, 0.0], &[1.5, 0.0]);
}

#[test]
fn tiny_bounded_parameter() {
    for solution in solves(shifted(3e-12).bounds([0.0], [1e-11]), &[1e-12], &[3e-12]) {
        assert_relative_eq!(solution.x[0], 3e-12, epsilon = 0.0, max_relative = 1e-13);
    }
}

#[test]
fn parameter_fixed_by_equal_bounds() {
    let y = [1.0, 3.0, 2.0, 5.0];
    let line = residual!(4, |p, r| (0..4).for_each(|i| r[i] = p[0] + p[1] * i as f64 - y[i]));
    solves(Problem::new(&line).bounds([1.0, -INF], [1.0, INF]), &[1.0, 0.0], &[1.0, 8.0 / 7.0]);
    for solution in
        solves(Problem::new(&line).bounds([1.0, 2.0], [1.0, 2.0]), &[1.0, 2.0], &[1.0, 2.0])
    {
        assert_eq!((solution.f, solution.warnings.len()), (6.5, 0));
    }
}

#[test]
fn mixed_scales() {
    let residual = residual!(2, |x, r| {
        r[0] = 1e-8 * x[0] - 1.0;
        r[1] = 1e8 * x[1] - 1.0;
    });
    solves(Problem::new(residual), &[0.0, 0.0], &[1e8, 1e-8]);
}

#[test]
fn tiny_start() {
    for start in [0.0, 1e-9, 1e-300] {
        solves(shifted(5.0), &[start], &[5.0]);
    }
}

#[test]
fn large_constant_residual() {
    for constant in [1e9, 1e30] {
        let residual = residual!(2, |x, r| {
            r[0] = constant.into();
            r[1] = x[0] - 1.0;
        });
        solves(Problem::new(residual), &[0.0], &[1.0]);
    }
}

#[test]
fn wrong_hand_written_jacobian() {
    let wrong = HandWritten::new(
        1,
        |x, r| {
            r[0] = x[0] - 1.0;
            Ok(())
        },
        |_, v, jv| jv[0] = -v[0],
        |_, u, jtu| jtu[0] = -u[0],
    );
    for (options, start) in variants().flat_map(|options| [(options.clone(), 0.0), (options, 3.0)])
    {
        let solution = Problem::new(&wrong).options(options).solve(&[start]).unwrap();
        assert_eq!((solution.status, solution.x[0]), (Status::Stalled, start));
        assert!(solution.counts.residuals < 30, "{solution}");
    }
    assert!(check_products(&wrong, &[0.0]).unwrap_err().to_string().contains("Jv"));
}

#[test]
fn zero_tolerance() {
    for options in variants() {
        let problem = Problem::new(residual!(1, |x, r| r[0] = x[0] * x[0] - 2.0));
        let solution = problem.options(options.tolerance(0.0)).solve(&[1.0]).unwrap();
        assert_relative_eq!(solution.x[0], 2f64.sqrt());
        assert!(solution.status == Status::Converged && solution.iterations < 12, "{solution}");
    }
}

#[test]
fn zero_jacobian() {
    let problem = Problem::new(residual!(1, |x, r| r[0] = x[0] * x[1] - 1.0));
    for solution in solves(problem, &[0.0, 0.0], &[0.0, 0.0]) {
        assert_eq!((solution.warnings, solution.stationarity), (vec![Warning::ZeroJacobian], 0.0));
    }
}

#[test]
fn unlucky_norm_estimate() {
    let paper =
        [Method::Lm, Method::Lmtr].map(|method| Options::paper(method).paper_tolerance(1e-10, 0.0));
    for options in variants().chain(paper) {
        let problem = Problem::new(residual!(1, |x, r| r[0] = x[0] - x[1] - 1.0));
        let solution = problem.options(options).solve(&[0.0, 0.0]).unwrap();
        assert!(solution.status == Status::Converged && solution.f < 1e-19, "{solution}");
    }
}

#[test]
fn fewer_residuals_than_parameters() {
    let problem = Problem::new(residual!(1, |x, r| r[0] = x[0] + 2.0 * x[1] - 2.0));
    solves(problem.regularizer(L1::new(0.5)), &[0.0, 0.0], &[0.0, 0.875]);
}

#[test]
fn rank_deficiency() {
    let y = [1.0, 3.0, 2.0, 5.0];
    let line =
        residual!(4, |p, r| (0..4).for_each(|i| r[i] = (p[0] + p[1]) * i as f64 + p[2] - y[i]));
    for options in variants() {
        let solution = Problem::new(&line).options(options).solve(&[1.0; 3]).unwrap();
        let [a, b, c] = solution.x[..] else { unreachable!() };
        assert_relative_eq!([a + b, c][..], [1.1, 1.1][..], max_relative = 1e-8);
        assert!(solution.status == Status::Converged && (a - b).abs() < 10.0, "{solution}");
    }
}

#[test]
fn infinite_slope_times_zero() {
    let (t, y) = ([0.0, 1.0, 4.0], [0.0, 2.0, 4.0]);
    let root = residual!(3, |p, r| (0..3).for_each(|i| r[i] = (p[0] * t[i]).sqrt() - y[i]));
    solves(Problem::new(root), &[1.0], &[4.0]);
}

#[test]
fn power_of_zero() {
    let (t, y) = ([0.0, 1.0, 4.0], [0.0, 2.0, 16.0]);
    let power = residual!(3, |p: &[T], r| (0..3)
        .for_each(|i| r[i] = p[0] * T::from(t[i]).powd(p[1]) - y[i]));
    solves(Problem::new(power), &[1.0, 1.0], &[2.0, 1.5]);
}

#[test]
fn branch_changes() {
    let residual = residual!(1, |x, r| r[0] = if x[0] < 0.0 { x[0] } else { 3.0 * x[0] } - 6.0);
    solves(Problem::new(residual), &[-1.0], &[2.0]);
}

#[test]
fn rounding_makes_the_decrease_negative() {
    let answer: f64 = 1e8 - 1.0;
    for start in [answer.next_down(), answer, answer.next_up()] {
        solves(shifted(1e8).regularizer(L1::new(1.0)), &[start], &[answer]);
        for method in [Method::R2, Method::Tr, Method::Lm, Method::Lmtr] {
            let problem = shifted(1e8).regularizer(L1::new(1.0)).options(Options::paper(method));
            assert_eq!(problem.solve(&[start]).unwrap().status, Status::Converged);
        }
    }
}

#[test]
fn inner_solver_does_not_run_to_its_cap() {
    let residual = residual!(2, |x, r| {
        r[0] = x[0] - 3.0;
        r[1] = x[1] / 2.0 - 2.0;
    });
    for options in variants() {
        for tolerance in [1e-10, 1e-12, 1e-14] {
            let problem = Problem::new(&residual).regularizer(L1::new(1.0));
            let solution =
                problem.options(options.clone().tolerance(tolerance)).solve(&[1.0, 1.0]).unwrap();
            // The minimum in y is degenerate: the slope of f at 0 equals λ.
            assert_relative_eq!(solution.x[..], [2.0, 0.0][..], epsilon = 200.0 * tolerance);
            assert!(
                solution.status == Status::Converged && solution.counts.products() < 60,
                "{solution}"
            );
        }
    }
}

#[test]
fn stale_step_length() {
    solves(
        Problem::new(residual!(1, |x, r| r[0] = x[0].atan())).regularizer(L1::new(0.01)),
        &[3.0],
        &[0.0],
    );
}

#[test]
fn half_norm_leaves_zero() {
    // The root of x − 2 + 1/(2√x) near 1.6.
    solves(shifted(2.0).regularizer(LHalf::new(1.0)), &[0.0], &[1.605_377_94]);
}

#[test]
fn nonconvex_prox_in_a_box() {
    for start in [0.0, 0.25, 0.5] {
        solves(shifted(3.0).regularizer(L0::new(2.0)).bounds([0.0], [0.5]), &[start], &[0.0]);
    }
}

#[test]
fn group_prox_in_a_box() {
    let residual = residual!(2, |x, r| {
        r[0] = x[0] - 3.0;
        r[1] = x[1] + 4.0;
    });
    let problem = Problem::new(residual).regularizer(L2Norm::new(1.0)).bounds([0.0; 2], [INF; 2]);
    solves(problem, &[1.0, 1.0], &[2.0, 0.0]);
}

#[test]
fn unpenalised_parameter() {
    let residual = residual!(2, |x, r| (0..2).for_each(|i| r[i] = x[i] - 3.0));
    solves(
        Problem::new(residual).regularizer(L1::new(1.0).weights([0.0, 1.0])),
        &[0.0, 0.0],
        &[3.0, 2.0],
    );
}

#[test]
fn curved_valley_with_l1() {
    let residual = residual!(2, |x, r| {
        r[0] = 2f64.sqrt() * (1.0 - x[0]);
        r[1] = 2f64.sqrt() * 10.0 * (x[1] - x[0] * x[0]);
    });
    for solution in
        solves(Problem::new(residual).regularizer(L1::new(1.0)), &[-1.2, 1.0], &[0.25, 0.0575])
    {
        assert_relative_eq!(solution.objective, 0.8725, max_relative = 1e-12);
    }
}

#[test]
fn a_start_that_is_too_long_gets_a_warning() {
    for solution in solves(shifted(2.0), &[1.0, 7.0], &[2.0, 7.0]) {
        assert!(matches!(solution.warnings[..], [Warning::IdleParameter { index: 1, .. }]));
    }
    let held = shifted(2.0).bounds([-INF, 7.0], [INF, 7.0]);
    assert_eq!(held.solve(&[1.0, 7.0]).unwrap().warnings, []);
}

#[test]
fn outlier() {
    let y = [0.0, 0.0, 0.0, 100.0];
    let constant = residual!(4, |p, r| (0..4).for_each(|i| r[i] = p[0] - y[i]));
    for start in [0.0, 25.0, 1000.0] {
        solves(Problem::new(&constant).loss(Huber::new(1.0)), &[start], &[1.0 / 3.0]);
    }
}

/// With F = (x + 1, λx² + x − 1) and λ near −1, every Gauss-Newton step jumps to about the mirror
/// image of x in the minimum at 0. From a start this close, the objective cannot show that.
#[test]
fn steps_that_overshoot_below_rounding_are_damped() {
    for lambda in [-0.8, -0.9, -0.99] {
        let residual = residual!(2, move |x, r| {
            let t = x[0] - 1.0;
            r[0] = t + 1.0;
            r[1] = lambda * t * t + t - 1.0;
        });
        for options in [Options::default(), Options::default().products_only(true)] {
            let problem = Problem::new(&residual).options(options.initial_damping(1e-12));
            let solution = problem.solve(&[1.0 + 5e-8]).unwrap();
            assert_eq!(solution.status, Status::Converged);
            assert_relative_eq!(solution.x[0], 1.0, max_relative = 1e-9);
        }
    }
}
