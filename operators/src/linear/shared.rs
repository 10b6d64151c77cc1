//! Holders that keep an operator on the fastest kernels there are for it.

use std::any::Any;
use std::fmt;
use std::sync::Arc;

use nalgebra::DMatrix;

use super::operator::{LinearOperator, forward_operator};
use super::sparse::Sparse;
use crate::vector::pages::prefer_huge_pages;

/// A linear operator that a generic residual can apply. Cloning it copies no entries.
#[derive(Clone)]
pub struct Operator(Arc<dyn LinearOperator + Send + Sync>);

impl Operator {
    /// Takes ownership of a matrix or any other operator.
    ///
    /// A sprs matrix is repacked in 12 bytes an entry. A second copy, stored the other way, is made
    /// only if a hint needs it, or if products are much faster that way.
    /// On Linux, a large matrix is moved to huge pages if the system allows them.
    pub fn new(operator: impl LinearOperator + Send + Sync + 'static) -> Self {
        if let Some(matrix) = (&operator as &dyn Any).downcast_ref::<DMatrix<f64>>() {
            prefer_huge_pages(matrix.as_slice());
        }
        match operator.compressed() {
            Some(sparse) => Self(Arc::new(sparse)),
            None => Self(Arc::new(operator)),
        }
    }
}

impl LinearOperator for Operator {
    forward_operator!(self => self.0);
}

impl fmt::Debug for Operator {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Operator").field(&self.shape()).finish()
    }
}

/// An operand that may be borrowed: as it was given, or repacked if it is a sparse matrix.
#[derive(Clone, Debug)]
pub(crate) enum Tuned<A> {
    Given(A),
    Repacked(Arc<Sparse>),
}

impl<A: LinearOperator> Tuned<A> {
    pub(crate) fn new(operator: A) -> Self {
        match operator.compressed() {
            Some(sparse) => Self::Repacked(Arc::new(sparse)),
            None => Self::Given(operator),
        }
    }

    fn get(&self) -> &dyn LinearOperator {
        match self {
            Self::Given(operator) => operator,
            Self::Repacked(sparse) => &**sparse,
        }
    }
}

impl<A: LinearOperator> LinearOperator for Tuned<A> {
    forward_operator!(self => self.get());
}
