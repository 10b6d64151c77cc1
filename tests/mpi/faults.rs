//! What one rank alone sees, all ranks act on.

use std::time::Duration;

use proxlm::mpi::{Distributed, traits::*};
use proxlm::prelude::*;
use proxlm::{Error, Result};

use crate::data::{N, Regression, START, Tampered, assert_agreed, assert_matches, solvers};
use crate::launch::{assert_fails, is_last, on_ranks};

type Spoil = fn(&mut [f64]) -> Result<()>;

/// The ways for F to have no value, and the words of the error at a start.
const SPOILERS: [(Spoil, &str); 3] = [
    (|r| set(r, f64::NAN), "residual 3 is NaN"),
    (|r| set(r, f64::INFINITY), "residual 3 is inf"),
    (|_| Err(Error::evaluation("no convergence")), "no convergence"),
];

fn set(residuals: &mut [f64], value: f64) -> Result<()> {
    residuals[3] = value;
    Ok(())
}

#[test]
fn a_bad_start_on_one_rank_is_an_error_on_all() {
    on_ranks(&[1, 2, 3], |world| {
        let own = Regression::shard(world);
        let source = if is_last(world) { "" } else { &format!("on rank {}, ", world.size() - 1) };
        for options in solvers() {
            let solve = |local: &dyn Residual| {
                Problem::new(Distributed::new(local, world)).options(options.clone()).solve(&START)
            };
            for (spoil, words) in SPOILERS {
                let tamper = |_, r: &mut [f64]| if is_last(world) { spoil(r) } else { Ok(()) };
                let outcome = solve(&Tampered::values(own.curved(), tamper));
                assert_fails(outcome, &format!("{source}{words}"));
            }
            let offset = if is_last(world) { 0.0 } else { 1.0 };
            let steep = residual!(1, |x, r| {
                r[0] = (x[0] + offset).sqrt() + 1.0;
            });
            assert_fails(solve(&steep), "with respect to parameter 0 is not finite");
        }
        Ok(())
    });
}

#[test]
fn a_failure_in_mid_solve_rejects_the_step_on_all_ranks() {
    on_ranks(&[1, 2, 3], |world| {
        let own = Regression::shard(world);
        let serial = Problem::new(Regression::whole().curved()).solve(&START)?;
        // Each rank in turn fails alone.
        let fails = |call: usize| call == world.rank() as usize + 1;
        for options in solvers() {
            let solve = |local: &dyn Residual| {
                Problem::new(Distributed::new(local, world)).options(options.clone()).solve(&START)
            };
            for (spoil, _) in SPOILERS {
                let tamper = |call, r: &mut [f64]| if fails(call) { spoil(r) } else { Ok(()) };
                let local = Tampered::values(own.curved(), tamper);
                assert_matches(world, &solve(&local)?, &serial);
                assert!(local.evaluations.get() > 4);
            }
            let local =
                Tampered::jacobian(own.curved(), |call| match is_last(world) && call == 1 {
                    true => Err(Error::evaluation("no derivative")),
                    false => Ok(()),
                });
            assert_matches(world, &solve(&local)?, &serial);
            assert!(local.linearizations.get() > 2);
        }
        Ok(())
    });
}

#[test]
fn a_faulty_residual_outweighs_a_rejected_step() {
    on_ranks(&[1, 2, 3], |world| {
        let own = Regression::shard(world);
        for options in solvers() {
            let local = Tampered::values(own.curved(), |call, _| match call {
                2 if is_last(world) => Err(Error::faulty_residual("a lost file")),
                2 => Err(Error::evaluation("no convergence")),
                _ => Ok(()),
            });
            let problem = Problem::new(Distributed::new(local, world)).options(options);
            assert_fails(problem.solve(&START), "a lost file");
        }
        Ok(())
    });
}

#[test]
fn a_stop_or_a_limit_on_one_rank_ends_all() {
    on_ranks(&[1, 2, 3], |world| {
        let own = Regression::shard(world);
        for options in solvers() {
            let problem =
                |options| Problem::new(Distributed::new(own.curved(), world)).options(options);
            let stopped =
                problem(options.clone()).solve_observed(&START, |progress| {
                    match is_last(world) && progress.iteration == 2 {
                        true => ControlFlow::Break(()),
                        false => ControlFlow::Continue(()),
                    }
                })?;
            assert_agreed(world, &stopped, Status::Stopped);
            assert_eq!(stopped.iterations, 2);

            // The last rank's time runs out by the first iteration, and no other rank has a limit.
            let limit = Duration::from_millis(20);
            let timed =
                if is_last(world) { options.clone().time_limit(limit) } else { options.clone() };
            let late = problem(timed).solve_observed(&START, |progress| {
                std::thread::sleep(limit * progress.iteration as u32);
                ControlFlow::Continue(())
            })?;
            assert_agreed(world, &late, Status::TimeLimit);
            assert!(late.iterations <= 1);

            let spent = problem(options.max_products(3)).solve(&START)?;
            assert_agreed(world, &spent, Status::ProductLimit);
        }
        Ok(())
    });
}

#[test]
fn a_bad_argument_on_one_rank_is_an_error_on_all() {
    on_ranks(&[1, 2, 3], |world| {
        let own = Regression::shard(world);
        let (problem, extra) = (|| Problem::new(own.split(world)), usize::from(is_last(world)));
        let weights = vec![1.0; own.rhs.len() + extra];
        assert_fails(problem().weights(&weights).solve(&START), "weights has length");
        let start = if is_last(world) { [f64::NAN; N] } else { START };
        assert_fails(problem().solve(&start), "entry 0 of start is NaN");
        let short = Linear::new(&own.matrix, &own.rhs[extra..]);
        let short = Problem::new(Distributed::new(short, world));
        assert_fails(short.solve(&START), "right-hand side has length");

        let empty = Problem::new(Regression::rows(0..0).split(world));
        assert_fails(empty.solve(&START), "it has no rows");
        let twice = Problem::new(Distributed::new(own.split(world), world));
        assert_fails(twice.solve(&START), "wrap it once");
        Ok(())
    });
}
