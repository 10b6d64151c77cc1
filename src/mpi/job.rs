//! Starting a job, and ending the whole of it when one rank cannot go on.
//!
//! A rank that leaves `main` by a panic or an error drops its `Universe`, which calls MPI_Finalize.
//! That waits for the other ranks, while they wait for it in a collective, and the job hangs.

use std::error::Error;
use std::io::{self, Write};
use std::sync::Once;
use std::{panic, process, thread};

use mpi::Threading;
use mpi::environment::threading_support;
use mpi::topology::{Communicator, SimpleCommunicator};
use proxlm_operators::vector::forbid_threads;

/// The exit status after a panic, as in any Rust program.
const PANICKED: i32 = 101;

/// The exit status after an error.
const FAILED: i32 = 1;

/// Starts MPI, calls `program` with the world communicator, and shuts MPI down.
///
/// If `program` returns an error or panics on any rank, this prints it and ends the whole job with
/// status 1 or 101. So `?` is safe even where only one rank can fail, as in reading its data.
///
/// Only the calling thread may use MPI. Products use other threads too, unless MPI grants no more
/// than `Threading::Single`.
///
/// MPI can be started only once in a process, so a second call after it was shut down is an error
/// that ends the process with status 1. To call this several times, start MPI yourself: it is then
/// used as it is and left running. Below `Threading::Serialized`, calling from any thread but the
/// one that started it is an error too.
pub fn run<T>(program: impl FnOnce(&SimpleCommunicator) -> Result<T, Box<dyn Error>>) -> T {
    let _universe = mpi::initialize_with_threading(Threading::Funneled);
    exit_if_finalized();
    if threading_support() < Threading::Serialized && !is_main_thread() {
        exit_with(
            "MPI was started on another thread, and may be used only there; call `mpi::run` on \
             that thread, or start MPI with `Threading::Serialized`",
        );
    }
    join_job();
    let world = SimpleCommunicator::world();
    program(&world).unwrap_or_else(|error| {
        print_line(&format!("error on rank {}: {error}\n", world.rank()));
        world.abort(FAILED)
    })
}

/// Prepares this process to solve as a rank: it keeps to the threads that MPI allows, and a panic
/// ends the job.
pub(super) fn join_job() {
    exit_if_finalized();
    if threading_support() == Threading::Single {
        forbid_threads();
    }
    end_job_on_panic();
}

fn exit_if_finalized() {
    if mpi::is_finalized() {
        exit_with(
            "MPI has been shut down, and cannot start again in this process; do all the work in \
             one `mpi::run`, or first call `mpi::initialize_with_threading(Threading::Funneled)` \
             and keep its result",
        );
    }
}

/// Whether this thread started MPI, which must be running.
fn is_main_thread() -> bool {
    let mut is_main = 0;
    // SAFETY: any thread may ask this, and it only writes the flag. The mpi crate has no wrapper.
    unsafe { mpi::ffi::MPI_Is_thread_main(&raw mut is_main) };
    is_main != 0
}

/// Fails without calling MPI. The launcher ends a job that has lost a rank.
fn exit_with(message: &str) -> ! {
    print_line(&format!("error: {message}\n"));
    process::exit(FAILED)
}

/// In one write, so that the lines of several ranks do not mix.
fn print_line(line: &str) {
    let _ = (io::stdout().flush(), io::stderr().write_all(line.as_bytes()));
}

/// From now on, a panic is reported as before and then ends the job, unless this is its only rank.
///
/// A hook sees what a destructor would miss: a panic that is caught halfway through a solve.
fn end_job_on_panic() {
    static INSTALLED: Once = Once::new();
    if SimpleCommunicator::world().size() == 1 {
        return;
    }
    INSTALLED.call_once(|| {
        let (report, mpi_thread) = (panic::take_hook(), thread::current().id());
        panic::set_hook(Box::new(move |panic| {
            report(panic);
            // Any thread may ask this.
            if mpi::is_finalized() {
                return;
            }
            if thread::current().id() == mpi_thread {
                SimpleCommunicator::world().abort(PANICKED);
            }
            // This thread may not call MPI, but the launcher ends a job that has lost a rank.
            process::exit(PANICKED);
        }));
    });
}
