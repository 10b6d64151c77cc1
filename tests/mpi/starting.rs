//! MPI is used only while it runs, and only from the threads that it allows.

use std::collections::HashSet;
use std::sync::Mutex;
use std::thread;
use std::time::Duration;

use proxlm::mpi::{self, Distributed, Threading, traits::*};
use proxlm::prelude::*;
use proxlm_operators::vector::for_chunks;

use crate::launch::{Outcome, World, is_rank, launch};

/// Checks that a job of `program` ends with this status, and prints these words.
fn assert_job(expected: i32, words: &str, program: impl FnOnce()) {
    if is_rank() {
        return program();
    }
    let (status, text) = launch(2);
    assert!(status == expected && text.contains(words), "status {status}:\n{text}");
}

/// Fits a constant to the numbers of the ranks, and prints it.
fn print_mean(world: &World) -> Outcome {
    let own = f64::from(world.rank());
    let local = residual!(1, |x, r| r[0] = x[0] - own);
    let solution = Problem::new(Distributed::new(local, world)).solve(&[0.0])?;
    println!("the mean is {:.3}", solution.x[0]);
    Ok(())
}

/// How many threads take part in a kernel that is slow enough for all to arrive.
fn kernel_threads() -> usize {
    let threads = Mutex::new(HashSet::new());
    for_chunks(&mut vec![0.0; 1 << 19], |_, _| {
        threads.lock().unwrap().insert(thread::current().id());
        thread::sleep(Duration::from_millis(1));
    });
    threads.into_inner().unwrap().len()
}

#[test]
fn a_second_run_after_shutting_down_is_an_error() {
    assert_job(1, "MPI has been shut down", || {
        mpi::run(print_mean);
        mpi::run(print_mean);
    });
}

#[test]
fn several_runs_share_an_mpi_that_the_program_started() {
    assert_job(0, "the mean is 0.500", || {
        let _universe = mpi::initialize_with_threading(Threading::Funneled);
        mpi::run(|_| Ok(()));
        mpi::run(print_mean);
    });
}

#[test]
fn run_keeps_to_one_thread_if_no_more_is_granted() {
    assert_job(0, "kernels use 1 thread", || {
        let _universe = mpi::initialize();
        mpi::run(|_| Ok(()));
        println!("kernels use {} thread", kernel_threads());
    });
}

#[test]
fn split_rows_keep_to_one_thread_if_no_more_is_granted() {
    assert_job(0, "kernels use 1 thread", || {
        let universe = mpi::initialize().unwrap();
        print_mean(&universe.world()).unwrap();
        println!("kernels use {} thread", kernel_threads());
    });
}

#[test]
fn another_thread_may_not_use_a_funneled_mpi() {
    assert_job(1, "MPI was started on another thread", || {
        let _universe = mpi::initialize_with_threading(Threading::Funneled);
        thread::spawn(|| mpi::run(print_mean)).join().unwrap();
    });
}

#[test]
fn another_thread_may_use_a_serialized_mpi() {
    assert_job(0, "the mean is 0.500", || {
        let _universe = mpi::initialize_with_threading(Threading::Serialized);
        thread::spawn(|| mpi::run(print_mean)).join().unwrap();
    });
}
