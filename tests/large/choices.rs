//! When the solver factorises, and what it does when it may not.

use proxlm::prelude::*;
use proxlm::sprs::TriMat;
use proxlm_problems::large::LinearSystem;
use proxlm_problems::scalable::{Broyden, SparseRecovery};

use crate::{ACCURACY, relative_error};

#[test]
fn problems_that_products_solve_well_are_not_factorised() {
    let broyden = Broyden::new(20_000);
    let smooth = Problem::new(broyden.residual()).solve(&broyden.start()).unwrap();
    let recovery = SparseRecovery::new(5000, 20_000, 0);
    let problem = Problem::new(recovery.residual()).regularizer(recovery.regularizer());
    for solution in [smooth, problem.solve(&recovery.start()).unwrap()] {
        assert_eq!((solution.status, solution.counts.factorizations), (Status::Converged, 0));
    }
}

#[test]
fn a_solve_whose_factor_would_not_fit_goes_on_from_products() {
    let smoother = LinearSystem::stiff_smoother(210, 1);
    let solve = |options: Options| {
        let problem = Problem::new(Linear::new(&smoother.matrix, &smoother.rhs));
        let solution = problem.options(options).solve(&smoother.start()).unwrap();
        assert_eq!(solution.status, Status::Converged);
        assert!(relative_error(&solution.x, &smoother.solution) < ACCURACY);
        solution.counts
    };
    let (free, limited) =
        (solve(Options::default()), solve(Options::default().factor_memory(1000)));
    assert!(free.factorizations > 0 && limited.factorizations == 0);
    assert!(20 * free.products() < limited.products());
}

/// Pairs of nearly parallel columns, whose small singular values spread over twelve decades. No
/// number of unpreconditioned iterations within the limit can resolve them all.
#[test]
fn a_step_that_cannot_be_solved_for_is_not_called_negligible() {
    let (pairs, n) = (90, 180);
    let mut a = TriMat::new((n + 1, n));
    for k in 0..pairs {
        let gap = 10f64.powf(-12.0 * k as f64 / pairs as f64);
        for (i, j, entry) in [(0, 0, 1.0), (0, 1, 1.0), (1, 0, gap), (1, 1, -gap)] {
            a.add_triplet(2 * k + i, 2 * k + j, entry);
        }
    }
    let (a, mut b) = (a.to_csr::<usize>(), vec![0.0; n + 1]);
    let expected: Vec<f64> = (0..n).map(|j| 2.0 + (j as f64).sin()).collect();
    LinearOperator::apply(&a, &expected, &mut b);
    // The last row is constant, so that a zero residual cannot settle the matter.
    b[n] = 1.0;
    // The start is wrong only along the small singular values.
    let error = |j: usize| [1.0, -1.0][j % 2];
    let start: Vec<f64> = (0..n).map(|j| expected[j] + error(j)).collect();
    let solve = |options: Options| {
        Problem::new(Linear::new(&a, &b)).options(options).solve(&start).unwrap()
    };
    // Rounding allows an error of 10¹²·ε.
    let is_right = |solution: &Solution| relative_error(&solution.x, &expected) < 1e-3;
    let factorised = solve(Options::default().preconditioner(BlockJacobi::new([1; 180])));
    assert!(factorised.status == Status::Converged && is_right(&factorised), "{factorised}");
    let iterated = solve(Options::default().products_only(true));
    assert_eq!(iterated.status, Status::IllConditioned, "{iterated}");
    assert!(iterated.to_string().contains("allow a factorisation"), "{iterated}");
}

/// Each pair of rows is (x + 1, λx² + x − 1), whose minimum is at 0. Gauss-Newton converges to it at
/// the rate |λ| (Fletcher, Practical Methods of Optimization), here as slowly as 0.98.
#[test]
fn a_large_residual_does_not_slow_the_end_of_a_large_solve() {
    let n = 300;
    let residual = residual!(2 * n, |x, r| for j in 0..n {
        let (x, rate) = (x[j] - 1.0, [0.98, 0.9, 0.5][j % 3]);
        r[2 * j] = x + 1.0;
        r[2 * j + 1] = rate * x * x + x - 1.0;
    });
    let solution = Problem::new(residual).solve(&vec![1.5; n]).unwrap();
    assert_eq!(solution.status, Status::Converged);
    assert!(relative_error(&solution.x, &vec![1.0; n]) < 1e-8);
    // Gauss-Newton alone would take ln(10⁻⁸)/ln(0.98) = 900 steps.
    assert!(solution.iterations < 200, "{solution}");
}

#[test]
fn a_jacobian_that_does_not_change_is_not_factorised_at_every_point() {
    // As a loop, the beam does not say that it is linear.
    let beam = proxlm_problems::large::LinearSystem::beam(300);
    let solution = Problem::new(beam.residual()).solve(&beam.start()).unwrap();
    assert_eq!(solution.status, Status::Converged);
    assert!((1..=3).contains(&solution.counts.factorizations), "{solution}");
}
