//! Ending the whole job when one rank cannot go on.
//!
//! A rank that leaves `main` by a panic or an error drops its `Universe`, which calls MPI_Finalize.
//! That waits for the other ranks, while they wait for it in a collective, and the job hangs.

use std::error::Error;
use std::io::{self, Write};
use std::sync::Once;
use std::{panic, process, thread};

use mpi::Threading;
use mpi::topology::{Communicator, SimpleCommunicator};

/// The exit status after a panic, as in any Rust program.
const PANICKED: i32 = 101;

/// Starts MPI, calls `program` with the world communicator, and shuts MPI down.
///
/// If `program` returns an error or panics on any rank, this prints it and ends the whole job with
/// status 1 or 101. So `?` is safe even where only one rank can fail, as in reading its data.
///
/// Other threads may run, but only the calling one may use MPI. If MPI has been started already, it
/// is used as it is and left running.
pub fn run<T>(program: impl FnOnce(&SimpleCommunicator) -> Result<T, Box<dyn Error>>) -> T {
    let _universe = mpi::initialize_with_threading(Threading::Funneled);
    end_job_on_panic();
    let world = SimpleCommunicator::world();
    program(&world).unwrap_or_else(|error| {
        // One write, so that the lines of several ranks do not mix.
        let line = format!("error on rank {}: {error}\n", world.rank());
        let _ = (io::stdout().flush(), io::stderr().write_all(line.as_bytes()));
        world.abort(1)
    })
}

/// From now on, a panic is reported as before and then ends the job, unless this is its only rank.
///
/// A hook sees what a destructor would miss: a panic that is caught halfway through a solve.
pub(super) fn end_job_on_panic() {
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
