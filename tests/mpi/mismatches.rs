//! What must be the same on all ranks, and is not, is an error on all.

use proxlm::mpi::Distributed;
use proxlm::prelude::*;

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
        assert_differs(problem().bounds(&START, &[factor; N]).solve(&START), "bounds");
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
        assert_differs(problem().path(L1::new).lambdas(&[factor]).solve(&START), "lambdas");

        // The ranks are still in step.
        let serial = Problem::new(Regression::whole().linear()).solve(&START)?;
        assert_matches(world, &problem().solve(&START)?, &serial);
        Ok(())
    });
}
