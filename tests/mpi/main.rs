//! Solves on several MPI ranks. Each test starts this binary again under Open MPI's `mpirun`.

mod agreement;
mod data;
mod deaths;
mod faults;
mod launch;
mod mismatches;
mod starting;
