//! Any split of the rows gives what one process gives.

use approx::assert_relative_eq;
use proxlm::Result;
use proxlm::mpi::topology::Color;
use proxlm::mpi::{Distributed, traits::*};
use proxlm::nalgebra::DMatrix;
use proxlm::prelude::*;
use proxlm_problems::images::Digits;
use proxlm_problems::paper::{Experiment, Solver, Svm};

use crate::data::{M, N, Regression, START, assert_agreed, assert_matches, solvers};
use crate::launch::{Outcome, World, assert_replicated, is_last, on_ranks};

/// Checks that every solver, on the `local` rows, reaches the serial lasso.
fn lasso_matches(world: &World, local: &dyn Residual) -> Outcome {
    let serial = Problem::new(Regression::whole().linear()).regularizer(L1::new(0.3));
    let serial = serial.solve(&START)?;
    for options in solvers() {
        let split = Problem::new(Distributed::new(local, world)).options(options);
        assert_matches(world, &split.regularizer(L1::new(0.3)).solve(&START)?, &serial);
    }
    Ok(())
}

#[test]
fn every_solver_reaches_the_serial_objective() {
    on_ranks(&[1, 2, 3], |world| {
        let (whole, own) = (Regression::whole(), Regression::shard(world));
        let groups = GroupLasso::new(0.5, (0..N / 4).map(|k| 4 * k..4 * k + 4));
        for h in [&Zero as &dyn Regularizer, &L1::new(0.3), &ElasticNet::new(0.1, 0.5), &groups] {
            let serial = Problem::new(whole.linear()).regularizer(h).solve(&START)?;
            for options in solvers() {
                let split = Problem::new(own.split(world)).regularizer(h).options(options);
                assert_matches(world, &split.solve(&START)?, &serial);
            }
        }
        Ok(())
    });
}

#[test]
fn weights_losses_and_bounds_work_with_every_solver() {
    on_ranks(&[1, 2, 3], |world| {
        let (whole, own) = (Regression::whole(), Regression::shard(world));
        let solve = |residual: &dyn Residual, weights: &[f64], options| {
            let problem = Problem::new(residual).weights(weights).loss(Huber::new(0.3));
            let problem = problem.bounds([-1.0; N], [0.3; N]).regularizer(L1::new(0.05));
            problem.options(options).solve(&START)
        };
        let serial = solve(&whole.linear(), &whole.weights, Options::default())?;
        assert_eq!((serial.x[1], serial.x[7]), (0.3, -1.0));
        for options in solvers() {
            assert_matches(world, &solve(&own.split(world), &own.weights, options)?, &serial);
        }
        Ok(())
    });
}

#[test]
fn any_rank_may_have_no_rows() {
    on_ranks(&[2, 3], |world| {
        let (rank, others) = (world.rank() as usize, world.size() as usize - 1);
        for empty in 0..=others {
            let place = rank - usize::from(rank > empty);
            let rows =
                if rank == empty { 0..0 } else { M * place / others..M * (place + 1) / others };
            lasso_matches(world, &Regression::rows(rows).linear())?;
        }
        let own = Regression::rows(if is_last(world) { 0..M } else { 0..0 });
        let serial = Problem::new(Regression::whole().curved()).solve(&START)?;
        for options in solvers() {
            let split = Problem::new(Distributed::new(own.curved(), world)).options(options);
            assert_matches(world, &split.solve(&START)?, &serial);
        }
        Ok(())
    });
}

/// The same rows, with none of the hints that a matrix gives.
fn opaque(data: &Regression) -> impl Residual {
    let linear = data.linear();
    HandWritten::new(
        linear.rows(),
        move |x, out| linear.evaluate(x, out),
        |_, v, out| data.matrix.apply(v, out),
        |_, u, out| data.matrix.apply_transpose(u, out),
    )
}

#[test]
fn ranks_may_differ_in_hints_and_weights() {
    on_ranks(&[2, 3], |world| {
        let own = Regression::shard(world);
        let local: &dyn Residual = if is_last(world) { &opaque(&own) } else { &own.linear() };
        lasso_matches(world, local)?;

        let serial = Problem::new(Regression::whole().linear()).solve(&START)?;
        for options in [Options::default(), Options::default().preconditioner(blocks())] {
            let mut split = Problem::new(Distributed::new(local, world)).options(options);
            if world.rank() == 0 {
                split = split.weights(vec![1.0; local.rows()]);
            }
            assert_matches(world, &split.solve(&START)?, &serial);
        }
        Ok(())
    });
}

fn blocks() -> BlockJacobi {
    BlockJacobi::new([6; N / 6])
}

#[test]
fn scaling_and_blocks_take_the_serial_steps() {
    on_ranks(&[1, 2, 3], |world| {
        // Columns over twelve orders of magnitude, which only their true norms can level.
        let units: Vec<_> = (0..N).map(|j| 10f64.powi(j as i32 % 13 - 6)).collect();
        let scaled = |data: Regression| {
            let columns: Vec<_> = (0..N)
                .flat_map(|j| {
                    data.matrix.mul(&Vec::from_iter((0..N).map(|k| units[j] * f64::from(k == j))))
                })
                .collect();
            Linear::new(DMatrix::from_vec(data.rhs.len(), N, columns), &data.rhs)
        };
        let whole = scaled(Regression::whole());
        let own = Distributed::new(scaled(Regression::shard(world)), world);
        let unscaled = Problem::new(Regression::whole().linear()).solve(&START)?;
        let products = Options::default().subsolver(SubsolverKind::MatrixFree);
        for options in [products.clone(), products.preconditioner(blocks())] {
            let split = Problem::new(&own).options(options.clone());
            assert_matches(world, &split.solve(&START)?, &unscaled);

            // One inexact step depends on the scales and the preconditioner, as the answer does not.
            let first = options.max_iterations(1);
            let serial = Problem::new(&whole).options(first.clone()).solve(&START)?;
            let split = split.options(first).solve(&START)?;
            assert_relative_eq!(split.x[..], serial.x[..], epsilon = 0.0, max_relative = 1e-8);
        }
        Ok(())
    });
}

#[test]
fn standard_errors_and_paths_match() {
    on_ranks(&[1, 2, 3], |world| {
        let figures = |residual: &dyn Residual, weights: &[f64]| -> Result<Vec<f64>> {
            let (problem, noise) = (Problem::new(residual).weights(weights), Noise::Estimated);
            let folds = problem.path(L1::new).grid(5, 0.05).cross_validate(&START, 3, 7)?;
            let mut figures = [folds.path.bic(noise)?, folds.path.lambdas, folds.errors].concat();
            for problem in [problem.clone(), problem.loss(SoftL1::new(0.5))] {
                let x = problem.solve(&START)?.x;
                let chosen = problem.uncertainty_of(&x, &[1, 7], noise)?;
                for errors in [problem.uncertainty(&x, noise)?, chosen] {
                    figures.extend([1, 7].map(|j| errors.standard_error(j).unwrap()));
                    figures.push(errors.degrees_of_freedom() as f64);
                }
            }
            Ok(figures)
        };
        let (whole, own) = (Regression::whole(), Regression::shard(world));
        let split = figures(&own.split(world), &own.weights)?;
        assert_replicated(world, &split);
        let serial = figures(&whole.linear(), &whole.weights)?;
        assert_relative_eq!(split[..], serial[..], max_relative = 1e-7);
        Ok(())
    });
}

/// Seven ranks make a tree of three levels with a missing leaf.
#[test]
fn a_communicator_may_hold_some_of_the_ranks() {
    on_ranks(&[8], |world| {
        let team = world.split_by_color(Color::with_value(i32::from(world.rank() == 2))).unwrap();
        let serial = Problem::new(Regression::whole().linear()).solve(&START)?;
        let dense = Options::default().subsolver(SubsolverKind::Dense);
        let split = Problem::new(Regression::shard(&team).split(&team)).options(dense);
        assert_matches(&team, &split.solve(&START)?, &serial);
        Ok(())
    });
}

/// The paper's runs get at least 99.8% of MNIST's training images right, and 99.1% of the others.
#[test]
fn the_svm_reaches_its_accuracy() {
    on_ranks(&[1, 2, 3], |world| {
        let (digits, least) = match std::env::var_os("PROXLM_DATA") {
            Some(_) => (Digits::reference()?, [99.7, 99.0]),
            None => (Digits::generate(2000, 500, 0), [99.0, 98.0]),
        };
        let own = Svm::new(&digits.train.shard(world.rank() as usize, world.size() as usize));
        let all = [Svm::new(&digits.train), Svm::new(&digits.test)];
        for solver in [Solver::Lm, Solver::Lmtr, Solver::LmR2] {
            let problem = Problem::new(Distributed::new(own.residual(), world));
            let problem = problem.regularizer(own.regularizer()).options(own.options(solver));
            let solution = problem.solve(&own.start())?;
            assert_agreed(world, &solution, Status::Converged);
            for (images, least) in all.iter().zip(least) {
                let accuracy = images.accuracy(&solution.x);
                assert!(accuracy >= least, "{solver} gets {accuracy}% right");
            }
        }
        Ok(())
    });
}
