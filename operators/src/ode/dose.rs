//! Sudden changes of the state.

/// An amount that is added to one component of the state at one time, such as an injection or a
/// harvest. Both the time and the amount may depend on the unknowns.
///
/// See [`Ode::solve_with_doses`](super::Ode::solve_with_doses).
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Dose<T> {
    pub(super) time: T,
    pub(super) component: usize,
    pub(super) amount: T,
}

impl<T> Dose<T> {
    /// Adds `amount` to `y[component]` at `time`. Each number may be an `f64` or a `T`.
    pub fn new(time: impl Into<T>, component: usize, amount: impl Into<T>) -> Self {
        Self { time: time.into(), component, amount: amount.into() }
    }
}
