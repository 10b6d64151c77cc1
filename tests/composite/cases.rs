//! Small problems whose answers are known in closed form.

use proxlm::Warning;
use proxlm::prelude::*;

use crate::{INF, assert_near, assert_solved, distance_to, no_fit, rows};

#[test]
fn multipliers_are_the_slopes_of_the_minimum() {
    // With x + y = t the minimum is (4 − t)²/4, and with z ≥ s it is s²/2.
    let c = rows(&[[1.0, 1.0, 0.0], [0.0, 0.0, 1.0], [1.0, 0.0, 0.0]]);
    let problem = Problem::new(distance_to(&[1.0, 3.0, 0.0]));
    let solution =
        problem.constrain(c, [1.0, 2.0, -9.0], [1.0, INF, 9.0]).solve(&[0.0; 3]).unwrap();
    assert_solved(&solution, &[-0.5, 1.5, 2.0], 1e-9);
    assert_near(&solution.multipliers[0], &[1.5, -2.0, 0.0], 1e-8);
    assert!(solution.violation < 1e-9 && solution.warnings.is_empty());
}

#[test]
fn a_repeated_constraint_shares_its_multiplier() {
    for unit in [1.0, 1e8, 1e-8] {
        let solution = Problem::new(distance_to(&[1.0, 3.0]))
            .constrain(rows(&[[1.0, 1.0]]), [1.0], [1.0])
            .constrain(rows(&[[unit, unit]]), [unit], [unit])
            .solve(&[0.0; 2])
            .unwrap();
        assert_solved(&solution, &[-0.5, 1.5], 1e-9);
        assert_near(
            &[solution.multipliers[0][0] + unit * solution.multipliers[1][0]],
            &[1.5],
            1e-8,
        );
    }
}

#[test]
fn an_impossible_equation_is_named() {
    for (start, unit) in [(0.0, 1.0), (3.0, 1.0), (3.0, 1e-8), (-1.0, 1e8)] {
        let c = residual!(2, |x, c| {
            c[0] = x[1];
            c[1] = unit * (x[0] * x[0] + 1.0);
        });
        let problem = Problem::new(distance_to(&[2.0, 1.0])).constrain(c, [0.0; 2], [0.0; 2]);
        let solution = problem.solve(&[start, 0.0]).unwrap();
        assert_eq!(solution.status, Status::Infeasible, "{solution}");
        assert!(
            matches!(solution.warnings[..], [Warning::Violated { term: 0, row: 1, .. }]),
            "{solution}"
        );
        assert_near(&[solution.violation / unit], &[1.0], 1e-6);
    }
}

#[test]
fn contradictory_inequalities_are_infeasible_however_close() {
    for (offset, gap) in [(0.0, 1.0), (1.0, 1e-7), (0.0, 1e-12), (1e9, 1e-2)] {
        let solution = Problem::new(distance_to(&[offset + 5.0 * gap]))
            .constrain(rows(&[[1.0]]), [offset + gap], [INF])
            .constrain(rows(&[[1.0]]), [-INF], [offset])
            .solve(&[0.0])
            .unwrap();
        assert_eq!(solution.status, Status::Infeasible, "{offset}, {gap}: {solution}");
        assert!((0.49 * gap..1.01 * gap).contains(&solution.violation), "{solution}");
    }
}

#[test]
fn a_constraint_that_the_bounds_rule_out_is_infeasible() {
    let problem = Problem::new(distance_to(&[0.0; 2])).bounds([0.0; 2], [1.0; 2]);
    let solution = problem.constrain(rows(&[[1.0, 1.0]]), [3.0], [3.0]).solve(&[0.0; 2]).unwrap();
    assert_eq!((solution.status, solution.violation), (Status::Infeasible, 1.0));
}

#[test]
fn nearly_parallel_equations_are_both_met() {
    for angle in [1e-3, 1e-6] {
        let c = rows(&[[1.0, 0.0], [1.0, angle]]);
        let problem = Problem::new(distance_to(&[3.0, 4.0])).constrain(c, [1.0; 2], [1.0; 2]);
        assert_solved(&problem.solve(&[0.0; 2]).unwrap(), &[1.0, 0.0], 1e-7);
    }
}

#[test]
fn a_large_offset_does_not_loosen_a_constraint() {
    let problem =
        Problem::new(distance_to(&[1e9, 1e9])).constrain(rows(&[[1.0, -1.0]]), [1.0], [1.0]);
    assert_solved(&problem.solve(&[0.0; 2]).unwrap(), &[1e9 + 0.5, 1e9 - 0.5], 1e-5);
}

#[test]
fn a_solution_at_zero_is_reached() {
    let problem =
        Problem::new(distance_to(&[1.0, -1.0])).constrain(rows(&[[1.0, -1.0]]), [0.0], [0.0]);
    assert_solved(&problem.solve(&[0.0; 2]).unwrap(), &[0.0; 2], 1e-10);
}

#[test]
fn a_start_at_the_centre_of_a_circle_is_left() {
    for target in [[0.3, 0.4], [0.0, 0.0]] {
        let circle = residual!(1, |x, c| c[0] = x[0] * x[0] + x[1] * x[1]);
        let problem = Problem::new(distance_to(&target)).constrain(circle, [1.0], [1.0]);
        let solution = problem.solve(&[0.0; 2]).unwrap();
        assert_eq!(solution.status, Status::Converged, "{solution}");
        assert_near(&[solution.f], &[0.5 * (1.0 - target[0].hypot(target[1])).powi(2)], 1e-9);
    }
}

#[test]
fn least_absolute_deviations_need_no_fit_term() {
    for (start, unit) in [(0.0, 1.0), (1e6, 1.0), (0.0, 1e8), (0.0, 1e-8)] {
        let y = [0.0, 1.0, 2.0, 7.0, 100.0];
        let c = residual!(5, |a, c| (0..5).for_each(|i| c[i] = unit * (a[0] - y[i])));
        let solution = Problem::new(no_fit()).penalize(c, L1::new(1.0)).solve(&[start]).unwrap();
        assert_solved(&solution, &[2.0], 1e-9);
        assert_near(&[solution.objective / unit, solution.f], &[106.0, 0.0], 1e-8);
        assert_near(&solution.multipliers[0], &[1.0, 1.0, 0.0, -1.0, -1.0], 1e-7);
    }
}

#[test]
fn two_penalties_on_one_x() {
    let fit = || Problem::new(distance_to(&[3.0, 2.5, 0.2]));
    let (l1, itself) = (L1::new(0.5), Differences::new(3, 0));
    for solution in [
        fit().regularizer(&l1).penalize(Differences::new(3, 1), &l1).solve(&[0.0; 3]),
        fit().penalize(&itself, &l1).regularizer(TotalVariation::new(0.5)).solve(&[0.0; 3]),
        fit().penalize(&itself, &l1).penalize(&itself, TotalVariation::new(0.5)).solve(&[0.0; 3]),
    ] {
        let solution = solution.unwrap();
        assert_solved(&solution, &[2.0, 2.0, 0.2], 1e-8);
        assert_near(&[solution.f, solution.h], &[0.625, 3.0], 1e-8);
    }
}

#[test]
fn a_nonconvex_penalty_ends_at_a_stationary_point() {
    // Each level is the mean of its data, and none of these penalties shrinks so large a jump.
    let y = [0.1, -0.1, 0.05, -0.05, 5.1, 4.9, 5.0, 5.0];
    let penalties: [(&dyn Regularizer, f64); 3] =
        [(&L0::new(0.5), 0.5), (&Mcp::new(0.5, 3.0), 0.375), (&MaxNonzeros::new(1), 0.0)];
    for (g, h) in penalties {
        let solution =
            Problem::new(distance_to(&y)).penalize(Differences::new(8, 1), g).solve(&y).unwrap();
        assert_solved(&solution, &[0.0, 0.0, 0.0, 0.0, 5.0, 5.0, 5.0, 5.0], 1e-8);
        assert_near(&[solution.h], &[h], 1e-12);
    }
}

#[test]
fn weights_and_a_loss_apply_to_the_fit_alone() {
    // The first residual is an outlier, with slope ½. That of the second cancels it at x = y = ½.
    let solution = Problem::new(distance_to(&[-9.0, 1.0]))
        .weights([0.5, 1.0])
        .constrain(rows(&[[1.0, -1.0]]), [0.0], [0.0])
        .loss(Huber::new(1.0))
        .solve(&[0.0; 2])
        .unwrap();
    assert_solved(&solution, &[0.5, 0.5], 1e-7);
}
