//! Splitting the rows of F over MPI ranks. Needs the `mpi` feature.
//!
//! Each rank wraps its own rows in a [`Distributed`], and then solves as if it held them all. Every
//! rank keeps the whole of x, and ends with the same bits in it.
//!
//! ```no_run
//! use proxlm::mpi::{self, Distributed, traits::Communicator};
//! use proxlm::prelude::*;
//!
//! mpi::run(|world| {
//!     let own = f64::from(world.rank());
//!     let local = residual!(1, |x, r| {
//!         r[0] = x[0] - own;
//!     });
//!     let solution = Problem::new(Distributed::new(local, world)).solve(&[0.0])?;
//!     println!("the mean of the ranks is {}", solution.x[0]);
//!     Ok(())
//! });
//! ```
//!
//! The whole of the [`mpi`] crate is re-exported here, in the version that proxlm uses.

mod distributed;
mod job;

#[doc(no_inline)]
pub use ::mpi::*;
pub use distributed::Distributed;
pub use job::run;
