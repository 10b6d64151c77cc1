//! What must be the same on all ranks, and is not, is an error on all.

use proxlm::mpi::{Distributed, traits::*};
use proxlm::prelude::*;
use proxlm::subsolver::{Subproblem, Subsolver};

use crate::data::{N, Regression, START, assert_matches};
use crate::launch::{assert_fails, is_last, on_ranks};

#[track_caller]
fn assert_differs<T>(outcome: proxlm::Result<T>, name: &str) {
    assert_fails(outcome, &format!("invalid {name}: it must be the same on every rank"));
}

#[test]
fn arguments_that_differ_are_named() {
    on_ranks(&[2, 3], |world| {
        let own = Regression::shard(world);
        let (problem, odd) = (|| Problem::new(own.split(world)), usize::from(is_last(world)));
        let factor = 1.0 + odd as f64;

        let any_length = residual!(1, |x, r| {
            r[0] = x[0];
        });
        let any_length = Problem::new(Distributed::new(any_length, world));
        assert_differs(any_length.solve(&vec![1.0; 2 + odd]), "number of parameters");
        assert_fails(problem().solve(&START[odd..]), "start has length 47");
        assert_differs(problem().solve(&[1.0 + f64::EPSILON * odd as f64; N]), "start");
        assert_differs(problem().bounds(START, [factor; N]).solve(&START), "bounds");
        assert_differs(problem().regularizer(L1::new(factor)).solve(&START), "regularizer");
        let default = Options::default;
        for options in [
            default().method([Method::Lm, Method::Tr][odd]),
            default().tolerance(1e-6 * factor),
            default().max_iterations(5 + odd),
            default().max_products(50 + odd),
        ] {
            assert_differs(problem().options(options).solve(&START), "options");
        }
        assert_differs(problem().uncertainty(&[factor; N], Noise::Estimated), "x");
        assert_differs(problem().path(L1::new).lambdas([factor]).solve(&START), "lambdas");

        // The ranks are still in step.
        let serial = Problem::new(Regression::whole().linear()).solve(&START)?;
        assert_matches(world, &problem().solve(&START)?, &serial);
        Ok(())
    });
}

#[test]
fn losses_indicators_and_blocks_that_differ_are_named() {
    on_ranks(&[2, 3], |world| {
        let own = Regression::shard(world);
        let (problem, odd) = (|| Problem::new(own.split(world)), usize::from(is_last(world)));
        assert_differs(problem().loss(Huber::new(1.0 + odd as f64)).solve(&START), "loss");
        let robust = if is_last(world) { problem().loss(Huber::new(1.0)) } else { problem() };
        assert_differs(robust.solve(&START), "loss");
        let sparse = problem().regularizer(MaxNonzeros::new(3 + odd));
        assert_differs(sparse.solve(&START), "regularizer");

        let blocks = |sizes: [usize; 2]| {
            let options = Options::default().preconditioner(BlockJacobi::new(sizes));
            problem().options(options).solve(&START)
        };
        assert_differs(blocks([[8, 40], [40, 8]][odd]), "block sizes");
        assert_fails(blocks([8, 40 + odd]), "they add up to 49");
        Ok(())
    });
}

/// A subsolver that lengthens the prox step by a factor.
#[derive(Clone)]
struct Stretch(f64);

impl Subsolver for Stretch {
    fn improve(&mut self, subproblem: &Subproblem<'_>, point: &mut [f64]) {
        point.iter_mut().zip(subproblem.center()).for_each(|(v, x)| *v = x + self.0 * (*v - x));
    }
}

#[test]
fn a_subsolver_may_answer_differently_on_each_rank() {
    on_ranks(&[2, 3], |world| {
        let options = Options::default().custom_subsolver(Stretch(f64::from(1 + world.rank())));
        let split = Problem::new(Regression::shard(world).split(world)).options(options);
        let serial = Problem::new(Regression::whole().linear()).solve(&START)?;
        assert_matches(world, &split.solve(&START)?, &serial);
        Ok(())
    });
}

/// A zero regularizer whose prox is off by this share, except at the positive probe.
struct Drift(f64);

impl Regularizer for Drift {
    fn value(&self, _: &[f64]) -> f64 {
        0.0
    }

    fn prox(&self, q: &[f64], _: f64, _: Bounds<'_>, out: &mut [f64]) {
        out.iter_mut().zip(q).for_each(|(out, q)| *out = q + self.0 * q.min(0.0));
    }
}

#[test]
fn ranks_that_drift_apart_get_an_error() {
    on_ranks(&[2, 3], |world| {
        let problem = Problem::new(Regression::shard(world).split(world));
        let problem = problem.regularizer(Drift(1e-12 * f64::from(world.rank())));
        let outcome = problem.options(Options::default().method(Method::R2)).solve(&START);
        assert_fails(outcome, "the ranks have reached different points");
        Ok(())
    });
}
