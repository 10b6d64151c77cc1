//! Turns what goes wrong inside the body of a residual, which returns nothing, into an error.

use std::cell::RefCell;
use std::panic::{self, AssertUnwindSafe};

use num_dual::DualStruct;

use super::indexing::IndexPanic;
use crate::{Error, Result};

/// What an output holds until the body writes it: a NaN that no arithmetic creates. Processors
/// pass it on through sums, so adding to an unwritten entry leaves it unwritten.
pub(crate) const UNWRITTEN: f64 = f64::from_bits(0x7ffc_0de5_eed0_f00d);

/// What messages call the output of a residual's body.
pub(crate) const RESIDUAL: &str = "the residual";

thread_local! {
    /// The outcome so far of the innermost body that is running on this thread.
    static OUTCOME: RefCell<Option<Result<()>>> = const { RefCell::new(None) };
}

/// Fails the running body with `error`, unless it has failed already. Returns whether there is one.
pub(crate) fn report(error: Error) -> bool {
    OUTCOME.with_borrow_mut(|outcome| {
        if let Some(Ok(())) = outcome {
            *outcome = Some(Err(error));
        }
        outcome.is_some()
    })
}

/// Runs `body`, and returns the first error that it reports. An index out of bounds is an error
/// too, with `sizes` to say what the body was given; any other panic is passed on.
pub(crate) fn watch<T>(
    body: impl FnOnce() -> T,
    sizes: impl FnOnce(&IndexPanic) -> String,
) -> Result<T> {
    let outer = OUTCOME.replace(Some(Ok(())));
    let run = panic::catch_unwind(AssertUnwindSafe(body));
    let outcome = OUTCOME.replace(outer).unwrap_or(Ok(()));
    match run {
        Ok(value) => outcome.map(|()| value),
        Err(payload) => match IndexPanic::recognise(&*payload) {
            Some(panic) => outcome.and(Err(Error::faulty_residual(format!(
                "{}; {}",
                panic.message,
                sizes(&panic)
            )))),
            None => panic::resume_unwind(payload),
        },
    }
}

#[inline(always)]
fn is_unwritten(value: f64) -> bool {
    value.abs().to_bits() == UNWRITTEN.to_bits()
}

/// Checks that a body wrote every entry of its output, which is called `name`.
#[inline]
pub(crate) fn check_written<T: DualStruct<Real = f64>>(name: &str, out: &[T]) -> Result<()> {
    // A pass without an early exit vectorises, and nearly always settles the matter.
    if !out.iter().fold(false, |nan, entry| nan | entry.re().is_nan()) {
        return Ok(());
    }
    match out.iter().position(|entry| is_unwritten(entry.re())) {
        Some(index) => Err(unwritten(name, index, out.len())),
        None => Ok(()),
    }
}

#[cold]
fn unwritten(name: &str, index: usize, length: usize) -> Error {
    Error::faulty_residual(format!(
        "entry {index} of {name} (of length {length}) was never assigned; assign every entry \
         with `=`, or call `.fill(0.0.into())` before adding to them with `+=`"
    ))
}
