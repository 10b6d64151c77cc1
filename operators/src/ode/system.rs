//! The right-hand side of an ODE, as a trait and as a macro.

use crate::autodiff::Scalar;
use crate::autodiff::expansion::{Call, Closure, WatchedCall};

/// The right-hand side f of y′ = f(t, y, p), written once for every number type.
///
/// ```
/// use proxlm_operators::autodiff::Scalar;
/// use proxlm_operators::ode::{Ode, System};
///
/// struct Forced;
///
/// impl System for Forced {
///     fn rhs<T: Scalar>(&self, t: f64, y: &[T], p: &[T], dy: &mut [T]) {
///         dy[0] = y[1];
///         dy[1] = t.cos() - p[0] * y[0];
///     }
/// }
///
/// let oscillator = Ode::new(Forced);
/// ```
pub trait System {
    /// Assigns f(t, y, p) to every entry of `dy`, which is as long as `y`.
    fn rhs<T: Scalar>(&self, t: f64, y: &[T], p: &[T], dy: &mut [T]);
}

impl<S: System> System for &S {
    #[inline]
    fn rhs<T: Scalar>(&self, t: f64, y: &[T], p: &[T], dy: &mut [T]) {
        (**self).rhs(t, y, p, dy);
    }
}

impl<F: Fn(f64, WatchedCall<'_>)> System for Closure<F> {
    #[inline(always)]
    fn rhs<T: Scalar>(&self, t: f64, y: &[T], p: &[T], dy: &mut [T]) {
        (self.0)(t, watched(T::tag((y, p, dy))));
    }
}

/// The right-hand side as one function for all the numbers that the integrator uses.
pub(super) fn dispatch(system: &impl System) -> impl Fn(f64, Call<'_>) {
    |t, call| match watched(call) {
        WatchedCall::Plain((y, p, dy)) => system.rhs(t, y, p, dy),
        WatchedCall::Dual((y, p, dy)) => system.rhs(t, y, p, dy),
        WatchedCall::Lanes3((y, p, dy)) => system.rhs(t, y, p, dy),
        WatchedCall::Lanes5((y, p, dy)) => system.rhs(t, y, p, dy),
        WatchedCall::Lanes8((y, p, dy)) => system.rhs(t, y, p, dy),
    }
}

#[inline(always)]
fn watched(call: Call<'_>) -> WatchedCall<'_> {
    match call {
        Call::Watched(call) => call,
        _ => unreachable!("only the integrator can call the body of an `ode!`"),
    }
}

/// An [`Ode`](crate::ode::Ode), from a body `|t, y, p, dy|` that assigns f(t, y, p) to `dy`.
///
/// The time is an `f64`, and the rest are slices of a [`Scalar`]. As in
/// [`residual!`](crate::residual!), `move` takes ownership of the data and `y: &[T]` names the
/// number type.
///
/// ```
/// # use proxlm_operators::ode;
/// let decay = ode!(|_t, y, p, dy| dy[0] = -p[0] * y[0]);
/// let y = decay.try_solve(0.0, &[1.0], &[2.0], &[0.5])?;
/// assert!((y[0][0] - f64::exp(-1.0)).abs() < 1e-9);
/// # Ok::<(), proxlm_operators::Error>(())
/// ```
#[macro_export]
macro_rules! ode {
    (@[$($move:tt)?] $t:tt, $arguments:tt, $T:tt, $body:expr) => {
        $crate::ode::Ode::new($crate::autodiff::expansion::Closure::of_system($($move)? |$t, call| {
            $crate::for_each_scalar!(@watched call, $T, $arguments, $body)
        }))
    };
    (move |$t:tt, $y:tt $(: &[$T:ident])?, $p:tt, $dy:tt| $body:expr $(,)?) => {
        $crate::ode!(@[move] $t, ($y, $p, $dy), [$($T)?], $body)
    };
    (|$t:tt, $y:tt $(: &[$T:ident])?, $p:tt, $dy:tt| $body:expr $(,)?) => {
        $crate::ode!(@[] $t, ($y, $p, $dy), [$($T)?], $body)
    };
    ($($other:tt)*) => {
        ::core::compile_error!("write `ode!(|t, y, p, dy| { dy[0] = …; })`")
    };
}
