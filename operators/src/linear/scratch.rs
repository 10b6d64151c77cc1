//! Working memory that an operator keeps between products.

use std::sync::{Mutex, MutexGuard, PoisonError};
use std::{fmt, mem};

/// A buffer that is lent out behind a shared reference, so that warm products allocate nothing.
#[derive(Default)]
pub(super) struct Scratch(Mutex<Vec<f64>>);

impl Scratch {
    /// Lends `len` entries of unspecified value to `work`.
    ///
    /// The lock is not held meanwhile, so a second borrower gets a new buffer and never waits:
    /// under work stealing it could be waiting for its own thread.
    pub(super) fn with<T>(&self, len: usize, work: impl FnOnce(&mut [f64]) -> T) -> T {
        let mut buffer = mem::take(&mut *self.slot());
        buffer.resize(len, 0.0);
        let result = work(&mut buffer);
        *self.slot() = buffer;
        result
    }

    fn slot(&self) -> MutexGuard<'_, Vec<f64>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Clone for Scratch {
    fn clone(&self) -> Self {
        Self::default()
    }
}

impl fmt::Debug for Scratch {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Scratch")
    }
}
