//! Runs a body in each mode. Nothing here depends on the body's type, so it is compiled only once.

use std::mem;
use std::ops::Range;
use std::sync::{Mutex, TryLockError};

use num_dual::Dual64;

use super::fault::{self, RESIDUAL, UNWRITTEN};
use super::fold::fold;
use super::forward::{Forward, copy_lanes, with_carrier_for};
use super::indexing::IndexPanic;
use super::jacobian::jacobian;
use super::link::Link;
use super::memory::{Memory, Numbers};
use super::number::Number;
use super::scalar::{Call, Scalar};
use super::tape::{Tape, Taped};
use super::unfolded::Unfolded;
use crate::linear::LinearOperator;
use crate::{Error, Result};

/// The sizes and the limit of a residual.
#[derive(Clone, Copy, Debug)]
pub(super) struct Settings {
    pub rows: usize,
    pub parameters: Option<usize>,
    pub tape_limit: usize,
}

/// A residual with the type of its body erased.
pub(super) struct Driver<'a> {
    pub body: &'a dyn Fn(Call<'_>),
    pub settings: Settings,
    pub memory: &'a Mutex<Memory>,
}

impl Driver<'_> {
    pub fn evaluate(&self, x: &[f64], out: &mut [f64]) -> Result<()> {
        Error::check_length("the output", self.settings.rows, out.len())?;
        self.run(x, out)?;
        fault::check_written(RESIDUAL, out)
    }

    pub fn directional_derivative(&self, x: &[f64], v: &[f64], out: &mut [f64]) -> Result<()> {
        Error::check_length("the direction", x.len(), v.len())?;
        Error::check_length("the output", self.settings.rows, out.len())?;
        self.with_memory(|memory| {
            let (duals, r) = memory.numbers.get(x.len(), out.len());
            for ((dual, &x), &v) in duals.iter_mut().zip(x).zip(v) {
                *dual = Number(Dual64::new(x, v));
            }
            self.run(duals, r)?;
            out.iter_mut().zip(&*r).for_each(|(out, r)| *out = r.0.eps);
            fault::check_written(RESIDUAL, r)
        })
    }

    /// Runs the body on dual numbers, and fails unless every derivative along `v` is finite.
    pub fn probe(&self, x: &[f64], v: &[f64]) -> Result<()> {
        let mut slopes = vec![0.0; self.settings.rows];
        self.directional_derivative(x, v, &mut slopes)?;
        Error::check_finite("Jv", &slopes)
    }

    pub fn linearize(&self, x: &[f64]) -> Result<Box<dyn LinearOperator>> {
        self.with_memory(|memory| {
            let rows = memory.take_rows();
            let (mut tape, r) = self.record(x, &mut memory.entries, &mut memory.numbers)?;
            let (jacobian, sparse) = jacobian(fold(&tape, r, rows, &mut memory.expanders), x.len());
            (memory.entries, memory.jacobian) = (tape.take_memory(), sparse);
            Ok(jacobian)
        })
    }

    /// The tape as it is recorded. When it is dropped, its memory goes back to `home`.
    pub fn unfolded<'h>(&self, x: &[f64], home: &'h Mutex<Memory>) -> Result<Unfolded<'h>> {
        self.with_memory(|memory| {
            let (tape, r) = self.record(x, &mut memory.entries, &mut memory.numbers)?;
            Ok(Unfolded::new(tape, r, x.len(), mem::take(&mut memory.sweep_buffers), home))
        })
    }

    /// The tape of the body at x, which takes the memory of `entries`, and the residuals on it.
    fn record<'n>(
        &self,
        x: &[f64],
        entries: &mut Vec<Link>,
        numbers: &'n mut Numbers,
    ) -> Result<(Tape, &'n [Number<Taped>])> {
        let Settings { rows: m, tape_limit, .. } = self.settings;
        let mut tape = Tape::new(mem::take(entries), tape_limit);
        let (taped, r) = numbers.get(x.len(), m);
        taped.iter_mut().zip(x).for_each(|(taped, &x)| *taped = tape.variable(x));
        tape.record(|| self.run(taped, r))?;
        tape.check(r, tape_limit)?;
        Ok((tape, r))
    }

    pub fn jacobian_columns(&self, x: &[f64], out: &mut [f64]) -> Result<()> {
        Error::check_length("the output", self.settings.rows * x.len(), out.len())?;
        self.with_memory(
            |memory| with_carrier_for!(x.len(), C => self.columns::<C>(x, out, memory)),
        )
    }

    /// The columns of J, `C::WIDTH` of them in each pass.
    fn columns<C: Forward>(&self, x: &[f64], out: &mut [f64], memory: &mut Memory) -> Result<()>
    where
        Number<C>: Scalar,
    {
        let (m, n) = (self.settings.rows, x.len());
        let (duals, r) = memory.numbers.get::<Number<C>>(n, m);
        for first in (0..n).step_by(C::WIDTH) {
            let columns = first..n.min(first + C::WIDTH);
            duals.iter_mut().zip(x).for_each(|(dual, &x)| *dual = x.into());
            columns.clone().for_each(|j| duals[j].0.lanes_mut()[j - first] = 1.0);
            self.run(duals, r)?;
            if !copy_lanes(r, &mut out[first * m..]) {
                fault::check_written(RESIDUAL, r)?;
                self.mend_columns(x, columns, out)?;
            }
        }
        Ok(())
    }

    /// Computes again, with care for zero times infinity, those of these columns that hold a NaN.
    #[cold]
    fn mend_columns(&self, x: &[f64], columns: Range<usize>, out: &mut [f64]) -> Result<()> {
        let (m, memory) = (self.settings.rows, Mutex::default());
        let careful = Driver { memory: &memory, ..*self };
        for j in columns {
            let column = &mut out[j * m..][..m];
            if column.iter().any(|entry| entry.is_nan()) {
                let unit: Vec<f64> = (0..x.len()).map(|k| f64::from(k == j)).collect();
                careful.directional_derivative(x, &unit, column)?;
            }
        }
        Ok(())
    }

    /// Runs the body. The caller checks that it wrote every entry, in a pass that it needs anyway.
    fn run<T: Scalar>(&self, x: &[T], r: &mut [T]) -> Result<()> {
        let (m, n) = (r.len(), x.len());
        Error::check_length("the parameter vector", self.settings.parameters.unwrap_or(n), n)?;
        r.fill(UNWRITTEN.into());
        let sizes = |panic: &IndexPanic| {
            let advice = if panic.may_concern(n) || panic.may_concern(m) {
                "so check the length of the start and the number of residuals"
            } else {
                "so this is another slice, or a part of one of them"
            };
            format!("x has length {n} and r has length {m}, {advice}")
        };
        fault::watch(|| (self.body)(T::tag((&[], x, r))), sizes)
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
}
