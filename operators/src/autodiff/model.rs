//! A generic function as a [`Residual`].

use std::fmt;
use std::sync::Mutex;

use super::closure::expansion::Closure;
use super::driver::{Driver, Settings};
use super::memory::Memory;
use super::scalar::{Call, Scalar};
use super::shortcuts;
use crate::linear::LinearOperator;
use crate::residual::Residual;
use crate::{Result, for_each_scalar};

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
    /// to, or the evaluation is an [`Error::FaultyResidual`](crate::Error::FaultyResidual).
    fn eval<T: Scalar>(&self, x: &[T], r: &mut [T]);
}

impl<M: Model> Model for &M {
    #[inline]
    fn eval<T: Scalar>(&self, x: &[T], r: &mut [T]) {
        (**self).eval(x, r);
    }
}

impl<F: Fn(f64, Call<'_>)> Model for Closure<F> {
    #[inline]
    fn eval<T: Scalar>(&self, x: &[T], r: &mut [T]) {
        match T::tag((&[], x, r)) {
            Call::Watched(call) => call.unwatched(&|call| (self.0)(0.0, call)),
            call => (self.0)(0.0, call),
        }
    }
}

/// A [`Model`] with automatic derivatives.
///
/// It keeps its working memory from one linearisation to the next, until it is dropped.
pub struct Autodiff<M> {
    model: M,
    settings: Settings,
    memory: Mutex<Memory>,
}

impl<M: Model> Autodiff<M> {
    /// The residual with `rows` entries that `model` computes.
    pub fn new(rows: usize, model: M) -> Self {
        let settings = Settings { rows, parameters: None, tape_limit: 1 << 31 };
        Self { model, settings, memory: Mutex::default() }
    }

    /// Fixes the number of parameters, so that a start of another length is an error that says so.
    #[must_use]
    pub fn parameters(mut self, count: usize) -> Self {
        self.settings.parameters = Some(count);
        self
    }

    /// Limits the tape to this many bytes. The default is 2 GiB, and the most is 6 GiB.
    ///
    /// Combining two numbers that depend on the parameters takes 12 or 24 bytes; other operations
    /// take none. A residual that needs more is an
    /// [`Error::FaultyResidual`](crate::Error::FaultyResidual).
    #[must_use]
    pub fn tape_limit(mut self, bytes: usize) -> Self {
        self.settings.tape_limit = bytes;
        self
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
        self.differentiate(x, |driver, x| driver.directional_derivative(x, v, out))
    }

    fn drive<T>(&self, task: impl FnOnce(&Driver) -> T) -> T {
        task(&Driver { body: &self.body(), settings: self.settings, memory: &self.memory })
    }

    fn differentiate<T>(
        &self,
        x: &[f64],
        mut task: impl FnMut(&Driver, &[f64]) -> Result<T>,
    ) -> Result<T> {
        self.drive(|driver| {
            shortcuts::avoiding(x, &|x, v| driver.probe(x, v), &mut |x| task(driver, x))
        })
    }

    fn body(&self) -> impl Fn(Call<'_>) {
        |call| for_each_scalar!(call, [], (_, x, r), self.model.eval(x, r))
    }
}

impl<M: Model> Residual for Autodiff<M> {
    fn rows(&self) -> usize {
        self.settings.rows
    }

    fn parameters(&self) -> Option<usize> {
        self.settings.parameters
    }

    fn evaluate(&self, x: &[f64], out: &mut [f64]) -> Result<()> {
        self.drive(|driver| driver.evaluate(x, out))
    }

    fn linearize(&self, x: &[f64]) -> Result<Box<dyn LinearOperator + '_>> {
        self.differentiate(x, |driver, x| driver.linearize(x))
    }

    fn linearize_matrix_free(&self, x: &[f64]) -> Result<Box<dyn LinearOperator + '_>> {
        Ok(Box::new(self.differentiate(x, |driver, x| driver.unfolded(x, &self.memory))?))
    }

    fn jacobian_columns(&self, x: &[f64], out: &mut [f64]) -> Result<()> {
        self.differentiate(x, |driver, x| driver.jacobian_columns(x, out))
    }
}

impl<M: Clone> Clone for Autodiff<M> {
    fn clone(&self) -> Self {
        Self { model: self.model.clone(), settings: self.settings, memory: Mutex::default() }
    }
}

impl<M> fmt::Debug for Autodiff<M> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Autodiff")
            .field("rows", &self.settings.rows)
            .field("parameters", &self.settings.parameters)
            .finish_non_exhaustive()
    }
}
