//! A rank that cannot go on ends the job with an error, while the others wait for it.

use std::panic::{self, AssertUnwindSafe};
use std::{process, thread};

use proxlm::mpi::{self, Distributed};
use proxlm::prelude::*;

use crate::data::{Regression, START, Tampered};
use crate::launch::{Outcome, World, is_last, is_rank, launch};

const LAST_WORDS: &str = "the disk is gone";

/// Checks that jobs of `program` fail after its last words, with this status if one is given.
fn assert_job_fails(expected: Option<i32>, program: impl FnOnce()) {
    if is_rank() {
        return program();
    }
    for ranks in [2, 3] {
        let (status, text) = launch(ranks);
        let is_expected = expected.map_or(status != 0, |expected| status == expected);
        assert!(is_expected && text.contains(LAST_WORDS), "status {status}:\n{text}");
    }
}

/// Solves, with the last rank calling `die` in its third evaluation.
fn solve(world: &World, die: impl Fn()) -> Outcome {
    let own = Regression::shard(world);
    let local = Tampered::values(own.curved(), |call, _| {
        if is_last(world) && call == 2 {
            die();
        }
        Ok(())
    });
    Problem::new(Distributed::new(local, world)).solve(&START)?;
    Ok(())
}

/// Unwinding would drop the universe, and wait in MPI_Finalize.
#[test]
fn a_panic_in_a_program_that_starts_mpi_itself() {
    assert_job_fails(Some(101), || {
        let universe = mpi::initialize().unwrap();
        solve(&universe.world(), || panic!("{LAST_WORDS}")).unwrap();
    });
}

#[test]
fn a_panic_that_is_caught() {
    assert_job_fails(Some(101), || {
        mpi::run(|world| {
            let attempt = AssertUnwindSafe(|| solve(world, || panic!("{LAST_WORDS}")));
            panic::catch_unwind(attempt).unwrap_or(Ok(()))
        });
    });
}

#[test]
fn a_panic_on_another_thread() {
    assert_job_fails(Some(101), || {
        mpi::run(|world| solve(world, || drop(thread::spawn(|| panic!("{LAST_WORDS}")).join())));
    });
}

#[test]
fn a_panic_before_the_rows_are_wrapped() {
    assert_job_fails(Some(101), || {
        mpi::run(|world| if is_last(world) { panic!("{LAST_WORDS}") } else { solve(world, || ()) });
    });
}

#[test]
fn an_error_returned_before_the_solve() {
    assert_job_fails(Some(1), || {
        mpi::run(|world| if is_last(world) { Err(LAST_WORDS.into()) } else { solve(world, || ()) });
    });
}

/// Checks that the job fails if the last rank ends by `die`.
fn assert_fatal(die: fn() -> !) {
    assert_job_fails(None, || {
        mpi::run(|world| {
            solve(world, || {
                eprintln!("{LAST_WORDS}");
                die()
            })
        });
    });
}

#[test]
fn an_exit_even_with_success() {
    assert_fatal(|| process::exit(0));
}

#[test]
fn death_by_a_signal() {
    assert_fatal(process::abort);
}
