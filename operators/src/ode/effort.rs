//! Counts the work of ODE solves, so that a search can budget for it without reading the clock.

use std::cell::Cell;

thread_local! {
    static SLOPES: Cell<usize> = const { Cell::new(0) };
}

/// What `task` returns, and how many slopes its ODE solves took on this thread.
pub fn count_slopes<T>(task: impl FnOnce() -> T) -> (T, usize) {
    let before = SLOPES.get();
    (task(), SLOPES.get().wrapping_sub(before))
}

#[inline]
pub(super) fn count_slope() {
    SLOPES.set(SLOPES.get().wrapping_add(1));
}
