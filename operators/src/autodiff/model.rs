//! A generic function as a [`Residual`].

use std::fmt;
use std::mem;
use std::ops::Range;
use std::sync::{Mutex, TryLockError};

use num_dual::Dual64;

use super::fault::{self, RESIDUAL, UNWRITTEN};
use super::fold::fold;
use super::forward::{Forward, copy_lanes, with_carrier_for};
use super::memory::Memory;
use super::number::Number;
use super::scalar::Scalar;
use super::sweep;
use super::tape::Tape;
use crate::linear::LinearOperator;
use crate::residual::Residual;
use crate::{Error, Result};

/// A function F, written once for every number type. [`Autodiff`] makes it a residual.
///
/// ```
/// use proxlm_operators::autodiff::{Autodiff, Model, Scalar};
///
/// struct Rosenbrock;
///
/// impl Model for Rosenbrock {
///     fn eval<T: Scalar>(&self, x: &[T], r: &mut [T]) {
///         r[0] = 1.0 - x[0];
///         r[1] = 10.0 * (x[1] - x[0] * x[0]);
///     }
/// }
///
/// let residual = Autodiff::new(2, Rosenbrock).parameters(2);
/// ```
pub trait Model {
    /// Assigns F(x) to `r`.
    ///
    /// The entries of `r` start without a value. Each must be assigned before it is read or added
    /// to, or the evaluation is an [`Error::FaultyResidual`].
    fn eval<T: Scalar>(&self, x: &[T], r: &mut [T]);
}

impl<M: Model> Model for &M {
    #[inline]
    fn eval<T: Scalar>(&self, x: &[T], r: &mut [T]) {
        (**self).eval(x, r);
    }
}

/// A [`Model`] with automatic derivatives.
///
/// It keeps its working memory from one linearisation to the next, until it is dropped.
pub struct Autodiff<M> {
    model: M,
    rows: usize,
    parameters: Option<usize>,
    tape_limit: usize,
    memory: Mutex<Memory>,
}

impl<M: Model> Autodiff<M> {
    /// The residual with `rows` entries that `model` computes.
    pub fn new(rows: usize, model: M) -> Self {
        Self { model, rows, parameters: None, tape_limit: 1 << 31, memory: Mutex::default() }
    }

    /// Fixes the number of parameters, so that a start of another length is an error that says so.
    #[must_use]
    pub fn parameters(self, count: usize) -> Self {
        Self { parameters: Some(count), ..self }
    }

    /// Limits the tape to this many bytes. The default is 2 GiB, and the most is 6 GiB.
    ///
    /// Combining two numbers that depend on the parameters takes 12 or 24 bytes; other operations
    /// take none. A residual that needs more is an [`Error::FaultyResidual`].
    #[must_use]
    pub fn tape_limit(self, bytes: usize) -> Self {
        Self { tape_limit: bytes, ..self }
    }

    /// The model.
    pub fn model(&self) -> &M {
        &self.model
    }

    /// Overwrites `out` with J(x)v, by one evaluation on dual numbers and without a tape.
    ///
    /// For more than a few products at one point, [`Residual::linearize`] is faster.
    ///
    /// # Errors
    /// As for [`Residual::evaluate`], or if `v` or `out` has the wrong length.
    pub fn directional_derivative(&self, x: &[f64], v: &[f64], out: &mut [f64]) -> Result<()> {
        Error::check_length("the direction", x.len(), v.len())?;
        Error::check_length("the output", self.rows, out.len())?;
        self.with_memory(|memory| {
            let (duals, r) = memory.numbers.get(x.len(), self.rows);
            for ((dual, &x), &v) in duals.iter_mut().zip(x).zip(v) {
                *dual = Number(Dual64::new(x, v));
            }
            self.run(duals, r)?;
            out.iter_mut().zip(&*r).for_each(|(out, r)| *out = r.0.eps);
            fault::check_written(RESIDUAL, r)
        })
    }

    /// Lends the buffers to `work`, or new ones if a concurrent or enclosing call has them.
    fn with_memory<T>(&self, work: impl FnOnce(&mut Memory) -> T) -> T {
        match self.memory.try_lock() {
            Ok(mut memory) => work(&mut memory),
            // A body that panicked leaves nothing in the buffers that a later call relies on.
            Err(TryLockError::Poisoned(memory)) => work(&mut memory.into_inner()),
            Err(TryLockError::WouldBlock) => work(&mut Memory::default()),
        }
    }

    /// Runs the model. The caller checks that it wrote every entry, in a pass that it needs anyway.
    fn run<T: Scalar>(&self, x: &[T], r: &mut [T]) -> Result<()> {
        let (m, n) = (r.len(), x.len());
        Error::check_length("the parameter vector", self.parameters.unwrap_or(n), n)?;
        r.fill(UNWRITTEN.into());
        let sizes = || {
            format!(
                "x has length {n} and r has length {m}, so check the length of the start and the \
                 number of residuals"
            )
        };
        fault::watch(|| self.model.eval(x, r), sizes)
    }

    /// The columns of J, `C::WIDTH` of them in each pass.
    fn columns<C: Forward>(&self, x: &[f64], out: &mut [f64], memory: &mut Memory) -> Result<()>
    where
        Number<C>: Scalar,
    {
        let (m, n) = (self.rows, x.len());
        let (duals, r) = memory.numbers.get::<Number<C>>(n, m);
        for first in (0..n).step_by(C::WIDTH) {
            let width = C::WIDTH.min(n - first);
            duals.iter_mut().zip(x).for_each(|(dual, &x)| *dual = Number(C::constant(x)));
            (0..width).for_each(|lane| duals[first + lane].0.lanes_mut()[lane] = 1.0);
            self.run(duals, r)?;
            if !copy_lanes(r, &mut out[first * m..]) {
                fault::check_written(RESIDUAL, r)?;
                self.mend_columns(x, first..first + width, out)?;
            }
        }
        Ok(())
    }

    /// Computes again, with care for zero times infinity, those of these columns that hold a NaN.
    #[cold]
    fn mend_columns(&self, x: &[f64], columns: Range<usize>, out: &mut [f64]) -> Result<()> {
        for j in columns {
            let column = &mut out[j * self.rows..][..self.rows];
            if column.iter().any(|entry| entry.is_nan()) {
                let unit: Vec<f64> = (0..x.len()).map(|k| f64::from(k == j)).collect();
                self.directional_derivative(x, &unit, column)?;
            }
        }
        Ok(())
    }
}

impl<M: Model> Residual for Autodiff<M> {
    fn rows(&self) -> usize {
        self.rows
    }

    fn parameters(&self) -> Option<usize> {
        self.parameters
    }

    fn evaluate(&self, x: &[f64], out: &mut [f64]) -> Result<()> {
        Error::check_length("the output", self.rows, out.len())?;
        self.run(x, out)?;
        fault::check_written(RESIDUAL, out)
    }

    fn linearize(&self, x: &[f64]) -> Result<Box<dyn LinearOperator + '_>> {
        self.with_memory(|memory| {
            let rows = memory.take_rows();
            let mut tape = Tape::new(mem::take(&mut memory.entries), self.tape_limit);
            let (taped, r) = memory.numbers.get(x.len(), self.rows);
            taped.iter_mut().zip(x).for_each(|(taped, &x)| *taped = tape.variable(x));
            tape.record(|| self.run(taped, r))?;
            tape.check(r, self.tape_limit)?;
            let (jacobian, sparse) =
                sweep::jacobian(fold(&tape, r, rows, &mut memory.expanders), x.len());
            (memory.entries, memory.jacobian) = (tape.into_memory(), sparse);
            Ok(jacobian)
        })
    }

    fn jacobian_columns(&self, x: &[f64], out: &mut [f64]) -> Result<()> {
        Error::check_length("the output", self.rows * x.len(), out.len())?;
        self.with_memory(
            |memory| with_carrier_for!(x.len(), C => self.columns::<C>(x, out, memory)),
        )
    }
}

impl<M: Clone> Clone for Autodiff<M> {
    fn clone(&self) -> Self {
        Self { model: self.model.clone(), memory: Mutex::default(), ..*self }
    }
}

impl<M> fmt::Debug for Autodiff<M> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Autodiff")
            .field("rows", &self.rows)
            .field("parameters", &self.parameters)
            .finish_non_exhaustive()
    }
}
