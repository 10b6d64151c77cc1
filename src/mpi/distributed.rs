//! A residual that is one rank's share of a larger one.

use std::cell::RefCell;
use std::fmt;

use mpi::collective::{CommunicatorCollectives, Root, SystemOperation};
use mpi::point_to_point::{Destination, Source};
use mpi::topology::{Communicator, SimpleCommunicator};
use proxlm_operators::linear::LinearOperator;
use proxlm_operators::residual::{Reducer, Residual};
use proxlm_operators::{Error, Result};

use super::job::join_job;

/// The most numbers in one message, since MPI counts them in a C `int`.
const LONGEST_MESSAGE: usize = mpi::Count::MAX as usize;

/// This rank's rows of F. The whole of F is every rank's rows, in the order of the ranks.
///
/// Solves, standard errors and paths of a [`Problem`](crate::Problem) with this residual are
/// collective: every rank of the communicator must make the same calls in the same order. The
/// start, regularizer, bounds, loss and options must be the same on all, or all get an error.
/// Weights belong to the local rows, and a time limit or an observer on one rank stops all.
///
/// Only the thread that solves calls MPI. The threads that share a product never do, and if MPI
/// was started with `Threading::Single` there are none.
pub struct Distributed<'a, R> {
    local: R,
    communicator: &'a SimpleCommunicator,
    /// This rank's terms of the sum under way.
    terms: RefCell<Vec<f64>>,
}

impl<'a, R: Residual> Distributed<'a, R> {
    /// Joins the `local` rows, of which there may be none, to those of the other ranks.
    ///
    /// From here on a panic on any thread, caught or not, ends a job of several ranks, as the others
    /// would wait for ever. This adds to the panic hook, so set a hook of your own first.
    pub fn new(local: R, communicator: &'a SimpleCommunicator) -> Self {
        join_job();
        Self { local, communicator, terms: RefCell::default() }
    }

    /// This rank's rows, as they were given.
    pub fn local(&self) -> &R {
        &self.local
    }
}

impl<R: Residual> Residual for Distributed<'_, R> {
    fn rows(&self) -> usize {
        self.local.rows()
    }

    fn parameters(&self) -> Option<usize> {
        self.local.parameters()
    }

    fn evaluate(&self, x: &[f64], out: &mut [f64]) -> Result<()> {
        if self.local.reducer().is_some() {
            return Err(Error::unsupported(
                "the local residual is itself split; wrap it once, with a communicator of all ranks",
            ));
        }
        self.local.evaluate(x, out)
    }

    fn linearize(&self, x: &[f64]) -> Result<Box<dyn LinearOperator + '_>> {
        self.local.linearize(x)
    }

    fn linearize_matrix_free(&self, x: &[f64]) -> Result<Box<dyn LinearOperator + '_>> {
        self.local.linearize_matrix_free(x)
    }

    fn jacobian_columns(&self, x: &[f64], out: &mut [f64]) -> Result<()> {
        self.local.jacobian_columns(x, out)
    }

    fn is_linear(&self) -> bool {
        self.local.is_linear()
    }

    fn differenced_accuracy(&self) -> Option<f64> {
        self.local.differenced_accuracy()
    }

    fn reducer(&self) -> Option<&dyn Reducer> {
        Some(self)
    }
}

impl<R> Reducer for Distributed<'_, R> {
    fn part(&self) -> usize {
        self.communicator.rank() as usize
    }

    /// One MPI_Allreduce, whose result the standard requires to be identical on all ranks.
    fn sum(&self, values: &mut [f64]) {
        let mut terms = self.terms.borrow_mut();
        for sums in values.chunks_mut(LONGEST_MESSAGE) {
            sums.clone_into(&mut terms);
            self.communicator.all_reduce_into(&terms[..], sums, SystemOperation::sum());
        }
    }

    /// Up a binomial tree to rank 0 and back by a broadcast, so the cost grows with log P.
    fn merge(&self, values: &mut [f64], absorb: &mut dyn FnMut(&mut [f64], &[f64])) -> bool {
        // On a copy of the communicator, these messages cannot be taken for the user's own.
        let tree = self.communicator.duplicate();
        let (rank, mut other, mut stride) = (tree.rank(), vec![0.0; values.len()], 1);
        while rank & stride == 0 && rank + stride < tree.size() {
            tree.process_at_rank(rank + stride).receive_into(&mut other[..]);
            absorb(values, &other);
            stride *= 2;
        }
        if rank > 0 {
            // A rank's parent is the rank without its lowest set bit.
            tree.process_at_rank(rank & (rank - 1)).send(&*values);
        }
        tree.process_at_rank(0).broadcast_into(values);
        true
    }
}

impl<R: Residual> fmt::Debug for Distributed<'_, R> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Distributed")
            .field("rank", &self.communicator.rank())
            .field("ranks", &self.communicator.size())
            .field("rows", &self.local.rows())
            .finish_non_exhaustive()
    }
}
