//! The buffers that a residual keeps between calls. Fresh memory costs more in page faults than
//! recording a tape in it does.

use std::any::Any;
use std::sync::Arc;

use super::expand::Expander;
use super::link::Link;
use super::rows::Rows;
use super::scalar::Scalar;
use super::unfolded::Buffers;
use crate::linear::Sparse;
use crate::vector::pages;

#[derive(Default)]
pub(super) struct Memory {
    pub numbers: Numbers,
    pub entries: Vec<Link>,
    pub expanders: Vec<Expander>,
    pub sweep_buffers: Buffers,
    /// The last Jacobian, whose storage is free once its user has dropped it.
    pub jacobian: Option<Arc<Sparse>>,
}

impl Memory {
    /// Rows to write over.
    pub fn take_rows(&mut self) -> Rows {
        let parts = self.jacobian.take().and_then(Arc::into_inner).map(Sparse::into_parts);
        parts.map_or_else(Rows::default, Rows::recycle)
    }
}

/// The parameters and residuals, as a `Vec` of the number type that was used last.
#[derive(Default)]
pub(super) struct Numbers(Option<Box<dyn Any + Send>>);

impl Numbers {
    /// Room for n parameters and m residuals, of unspecified value.
    pub fn get<T: Scalar>(&mut self, n: usize, m: usize) -> (&mut [T], &mut [T]) {
        self.0.take_if(|numbers| !numbers.is::<Vec<T>>());
        let numbers = self.0.get_or_insert_with(|| Box::new(Vec::<T>::new()));
        let numbers: &mut Vec<T> = numbers.downcast_mut().expect("any other type was dropped");
        pages::reserve(numbers, (n + m).saturating_sub(numbers.len()));
        numbers.resize(n + m, T::default());
        numbers.split_at_mut(n)
    }
}
