//! Limits, the observer, bounds, failures and bad arguments, with every solver.

use std::time::Duration;

use approx::assert_relative_eq;
use proxlm::prelude::*;
use proxlm::{Error, Warning};

use crate::{INF, Random, every_solver, valley, variants};

const START: [f64; 2] = [-1.2, 1.0];

#[test]
fn limits_end_a_solve_with_their_own_status() {
    for options in every_solver() {
        let solve =
            |options: Options| Problem::new(valley()).options(options).solve(&START).unwrap();
        let solution = solve(options.clone().max_iterations(2));
        assert_eq!((solution.status, solution.iterations), (Status::IterationLimit, 2));
        let solution = solve(options.clone().max_products(10));
        assert_eq!(solution.status, Status::ProductLimit);
        assert!((10..20).contains(&solution.counts.products()) && solution.f <= 12.1, "{solution}");
        let solution = solve(options.time_limit(Duration::ZERO));
        assert_eq!((solution.status, &solution.x[..]), (Status::TimeLimit, &START[..]));
    }
}

#[test]
fn the_observer_sees_every_iteration_and_can_stop() {
    for options in every_solver() {
        let mut seen = Vec::new();
        let observer = |progress: &Progress| {
            seen.push((progress.iteration, progress.objective));
            if progress.iteration < 3 { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
        };
        let solution =
            Problem::new(valley()).options(options).solve_observed(&START, observer).unwrap();
        assert_eq!(
            (solution.status, seen.len(), seen[3]),
            (Status::Stopped, 4, (3, solution.objective))
        );
        assert_relative_eq!(seen[0].1, 12.1, max_relative = 1e-14);
        assert!(seen.is_sorted_by(|a, b| a.0 + 1 == b.0 && a.1 >= b.1));
    }
}

#[test]
fn a_solve_stopped_during_continuation_returns_its_best_point() {
    let problem = Problem::new(residual!(1, |x, r| r[0] = x[0] - 1.0)).regularizer(L0::new(5.0));
    let solution = problem.options(Options::default().max_iterations(1)).solve(&[0.0]).unwrap();
    assert_eq!((solution.x[0], solution.objective), (0.0, 0.5));
}

#[test]
fn every_solver_keeps_to_the_bounds() {
    let (lower, upper) = ([-INF, 0.1, 0.3], [0.5, INF, 0.3]);
    let residual = residual!(3, |x, r| {
        assert!((0..3).all(|j| x[j] >= lower[j] && x[j] <= upper[j]));
        r[0] = x[0].exp() - 2.0;
        r[1] = x[1] + x[0] * x[2];
        r[2] = x[2] - 1.0;
    });
    for options in every_solver() {
        let solution = Problem::new(&residual)
            .bounds(lower, upper)
            .options(options)
            .solve(&[-1.0, 2.0, 0.0])
            .unwrap();
        assert_eq!((solution.status, solution.x), (Status::Converged, vec![0.5, 0.1, 0.3]));
    }
}

#[test]
fn a_failed_evaluation_is_a_rejected_step() {
    let logarithm = HandWritten::new(
        1,
        |x, r| {
            r[0] = x[0].ln();
            if x[0] > 0.0 { Ok(()) } else { Err(Error::evaluation("x is not positive")) }
        },
        |x, v, jv| jv[0] = v[0] / x[0],
        |x, u, jtu| jtu[0] = u[0] / x[0],
    );
    for options in every_solver() {
        let problem = Problem::new(&logarithm).options(options);
        assert_relative_eq!(problem.solve(&[10.0]).unwrap().x[0], 1.0, max_relative = 1e-9);
        assert!(problem.solve(&[-1.0]).unwrap_err().to_string().contains("x is not positive"));
    }
}

#[test]
fn the_edge_of_the_domain_is_a_stall() {
    let cliff = residual!(1, |x, r| r[0] = if x[0] < 0.0 { x[0] * f64::NAN } else { x[0] + 1.0 });
    for options in every_solver() {
        let solution = Problem::new(&cliff).options(options).solve(&[0.0]).unwrap();
        assert_eq!((solution.status, solution.x[0]), (Status::Stalled, 0.0));
    }
}

#[test]
fn an_infinite_slope_at_a_bound_is_approached() {
    for options in variants() {
        let problem =
            Problem::new(residual!(1, |x, r| r[0] = x[0].sqrt() + 1.0)).bounds([0.0], [INF]);
        let solution = problem.options(options).solve(&[1.0]).unwrap();
        assert!(solution.x[0] < 1e-15 && solution.iterations < 500, "{solution}");
    }
}

#[test]
fn a_row_of_weight_zero_is_left_out_even_if_it_is_nan() {
    let (t, y) = ([1.0, f64::NAN, 3.0], [2.0, 1.0, 6.0]);
    let line = residual!(3, |p, r| (0..3).for_each(|i| r[i] = p[0] * t[i] - y[i]));
    for options in variants() {
        let solution =
            Problem::new(&line).weights([1.0, 0.0, 2.0]).options(options).solve(&[1.0]).unwrap();
        assert_relative_eq!(solution.x[0], 2.0, max_relative = 1e-9);
    }
}

#[test]
fn a_start_where_h_is_infinite_is_projected() {
    let target = [1.0, -3.0, 2.0];
    let residual = residual!(3, |x, r| (0..3).for_each(|j| r[j] = x[j] - target[j]));
    for options in variants() {
        let solution = Problem::new(&residual)
            .regularizer(MaxNonzeros::new(1))
            .options(options)
            .solve(&[3.0, 1.0, 2.0])
            .unwrap();
        assert_relative_eq!(solution.x[..], [0.0, -3.0, 0.0][..], max_relative = 1e-8);
        assert_eq!(solution.warnings, [Warning::StartMoved]);
    }
}

#[test]
fn the_choice_of_subsolver_follows_the_size() {
    for (n, forms_jacobian) in [(10, true), (300, false)] {
        let mut random = Random::new(0);
        let residual = Linear::new(random.matrix(400, n), random.vector(400));
        let counts = Problem::new(residual).solve(&vec![0.0; n]).unwrap().counts;
        assert_eq!((counts.jv, counts.jtv) == (n, 0), forms_jacobian);
    }
}

#[test]
fn bad_arguments_are_named() {
    let problem = || Problem::new(valley());
    let with = |options: Options| problem().options(options).solve(&START);
    let blocks =
        |sizes: &[usize]| Options::default().preconditioner(BlockJacobi::new(sizes.to_vec()));
    for (outcome, name) in [
        (problem().solve(&[]), "start"),
        (problem().solve(&[0.0, f64::NAN]), "entry 1 of start"),
        (problem().bounds([0.0], [1.0, 1.0]).solve(&START), "lower bounds"),
        (problem().bounds([0.0, 2.0], [1.0, 1.0]).solve(&START), "parameter 1"),
        (problem().bounds([f64::NAN, 0.0], [1.0, 1.0]).solve(&START), "parameter 0"),
        (problem().bounds([INF, 0.0], [INF, 1.0]).solve(&START), "parameter 0"),
        (problem().weights([1.0]).solve(&START), "weights"),
        (problem().weights([1.0, -1.0]).solve(&START), "entry 1 is negative"),
        (problem().loss(Huber::new(0.0)).solve(&START), "loss scale"),
        (problem().solve(&[1e100, 0.0]), "residual 1"),
        (with(Options::default().tolerance(-1.0)), "tolerance"),
        (with(Options::default().paper_tolerance(0.1, f64::NAN)), "relative tolerance"),
        (with(Options::default().initial_damping(0.0)), "initial_damping"),
        (
            problem()
                .options(Options::default().subsolver(SubsolverKind::Dense))
                .solve(&vec![0.0; 50_000]),
            "at most 10000",
        ),
        (with(blocks(&[1, 2])), "add up to 3"),
        (with(blocks(&[2, 0])), "block 1"),
        (Problem::new(residual!(0, |_x, _r| {})).solve(&START), "no rows"),
    ] {
        let message = outcome.unwrap_err().to_string();
        assert!(message.contains(name), "{message}");
    }
}

#[test]
fn a_solution_prints_its_status_values_and_parameters() {
    let residual = residual!(10, |x, r| (0..10).for_each(|j| r[j] = x[j] - j as f64));
    let solution = Problem::new(residual).regularizer(L1::new(1.5)).solve(&[0.0; 10]).unwrap();
    let brief = solution.to_string();
    for part in
        ["converged after", "57.5 (f 9.5, h 48)", "0, 0, 0.5, 1.5", "… (8 of 10 nonzero)", "Jᵀv"]
    {
        assert!(brief.contains(part), "{brief}");
    }
    assert!(format!("{solution:#}").ends_with("6.5, 7.5"));
}

#[test]
fn a_problem_can_be_cloned_to_another_thread() {
    let problem = Problem::new(valley())
        .loss(SoftL1::new(1.0))
        .options(Options::default().preconditioner(BlockJacobi::new([2])));
    let copy = problem.clone();
    let solution = std::thread::spawn(move || copy.solve(&START)).join().unwrap().unwrap();
    assert_eq!(solution.x, problem.solve(&START).unwrap().x);
    assert_relative_eq!(solution.x[..], [1.0, 1.0][..], max_relative = 1e-9);
}
