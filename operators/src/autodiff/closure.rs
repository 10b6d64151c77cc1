//! `residual!`: one body, expanded for each number type.

/// A residual with automatic derivatives, from its length and a body that computes it.
///
/// The body receives the parameters `x: &[T]` and must assign every entry of `r: &mut [T]`, where
/// `T` is a [`Scalar`](crate::autodiff::Scalar). The result is an
/// [`Autodiff`](crate::autodiff::Autodiff).
///
/// ```
/// # use proxlm_operators::{residual, residual::Residual};
/// let (t, y) = (vec![1.0, 2.0, 4.0], vec![0.6, 0.9, 1.0]);
/// let decay = residual!(t.len(), |p, r| {
///     for i in 0..t.len() {
///         r[i] = p[0] * (1.0 - (-p[1] * t[i]).exp()) - y[i];
///     }
/// });
/// assert_eq!(decay.rows(), 3);
/// ```
///
/// It borrows its data, or owns it after `move`. To name the number type, for a constant or a
/// collection, write the first argument as `x: &[T]`, with any name for `T`:
///
/// ```
/// # use proxlm_operators::residual;
/// let weights = vec![1.0, 2.0];
/// let norm = residual!(1, move |x: &[T], r| {
///     let mut sum = T::from(0.0);
///     for (x, w) in x.iter().zip(&weights) {
///         sum += w * x * x;
///     }
///     r[0] = sum - 1.0;
/// });
/// ```
#[macro_export]
macro_rules! residual {
    (@[$($move:tt)?] $rows:expr, $x:tt, $r:tt, [$($T:ident)?], $body:expr) => {
        $crate::autodiff::Autodiff::new(
            $rows,
            $crate::autodiff::expansion::Closure::new($($move)? |_, call| {
                $crate::for_each_scalar!(call, [$($T)?], (_, $x, $r), $body)
            }),
        )
    };
    ($rows:expr, $(move)? |$x:tt: &[f64] $($rest:tt)*) => {
        ::core::compile_error!("the parameters also carry derivatives: write `x` or `x: &[T]`")
    };
    ($rows:expr, move |$x:tt $(: &[$T:ident])?, $r:tt $(: &mut [$U:ident])?| $body:expr $(,)?) => {
        $crate::residual!(@[move] $rows, $x, $r, [$($T)?], $body)
    };
    ($rows:expr, |$x:tt $(: &[$T:ident])?, $r:tt $(: &mut [$U:ident])?| $body:expr $(,)?) => {
        $crate::residual!(@[] $rows, $x, $r, [$($T)?], $body)
    };
    ($($other:tt)*) => {
        ::core::compile_error!("write `residual!(number_of_residuals, |x, r| { r[0] = …; })`")
    };
}

/// Matches on a `Call`, or on a `WatchedCall`, with one copy of the body in each arm.
#[doc(hidden)]
#[macro_export]
macro_rules! for_each_scalar {
    ($call:ident, $T:tt, $arguments:tt, $body:expr) => {
        $crate::for_each_scalar!(
            @arms Call types, $call, $T, $arguments, $body, Plain Dual Lanes3 Lanes5 Lanes8 Taped
        )
    };
    (@watched $call:ident, $T:tt, $arguments:tt, $body:expr) => {
        $crate::for_each_scalar!(
            @arms WatchedCall watched, $call, $T, $arguments, $body, Plain Dual Lanes3 Lanes5 Lanes8
        )
    };
    (
        @arms $Call:ident $types:ident, $call:ident, $T:tt, $arguments:tt, $body:expr,
        $($mode:ident)*
    ) => {{
        #[allow(unused_imports)]
        use $crate::autodiff::expansion::methods::*;
        // Residuals are indexed by row, and a body need not know which values are numbers already.
        #[allow(clippy::needless_range_loop, clippy::useless_conversion, unreachable_patterns)]
        match $call {
            $($crate::autodiff::expansion::$Call::$mode(arguments) => {
                $crate::for_each_scalar!(@run $types $mode, $T, arguments, $arguments, $body)
            })*
            _ => ::core::unreachable!("only a right-hand side is given watched numbers"),
        }
    }};
    (
        @run $types:ident $mode:ident, [$($T:ident)?], $values:ident, ($y:tt, $x:tt, $out:tt),
        $body:expr
    ) => {{
        $(
            #[allow(dead_code)]
            type $T = $crate::autodiff::expansion::$types::$mode;
        )?
        $crate::autodiff::expansion::run($values.0, $values.1, $values.2, |$y, $x, $out| $body)
    }};
}

/// What the macros expand to. Not part of the public interface.
#[doc(hidden)]
pub mod expansion {
    use std::fmt;

    pub use crate::autodiff::mode::Call;
    pub use crate::autodiff::watched::WatchedCall;

    /// The traits whose methods a body may call without importing them.
    pub mod methods {
        pub use num_dual::{DualNum as _, DualStruct as _};
        pub use num_traits::{One as _, Signed as _, Zero as _};

        pub use crate::autodiff::scalar::Scalar as _;
    }

    /// The number type of each variant of [`Call`].
    #[allow(missing_docs)]
    pub mod types {
        use crate::autodiff::{forward::Lanes, number::Number, tape};

        pub type Plain = Number<f64>;
        pub type Dual = Number<num_dual::Dual64>;
        pub type Lanes3 = Number<Lanes<3>>;
        pub type Lanes5 = Number<Lanes<5>>;
        pub type Lanes8 = Number<Lanes<8>>;
        pub type Taped = Number<tape::Taped>;
    }

    /// The number type of each variant of [`WatchedCall`].
    #[allow(missing_docs)]
    pub mod watched {
        use crate::autodiff::{forward::Lanes, number::Number, watched::Watched};

        pub type Plain = Number<Watched<Lanes<0>>>;
        pub type Dual = Number<Watched<num_dual::Dual64>>;
        pub type Lanes3 = Number<Watched<Lanes<3>>>;
        pub type Lanes5 = Number<Watched<Lanes<5>>>;
        pub type Lanes8 = Number<Watched<Lanes<8>>>;
    }

    /// Calls one copy of a body. As arguments of a function of its own, the slices are known not
    /// to overlap, so the parameters can stay in registers.
    #[inline(never)]
    pub fn run<T>(y: &[T], x: &[T], out: &mut [T], body: impl FnOnce(&[T], &[T], &mut [T])) {
        body(y, x, out);
    }

    /// A body for every number type, which also receives the time if it is that of an ODE.
    #[derive(Clone, Copy)]
    pub struct Closure<F>(pub(crate) F);

    impl<F: Fn(f64, Call<'_>)> Closure<F> {
        /// Wraps the closure, and fixes its signature.
        pub fn new(body: F) -> Self {
            Self(body)
        }
    }

    impl<F: Fn(f64, WatchedCall<'_>)> Closure<F> {
        /// The same for a right-hand side.
        pub fn of_system(body: F) -> Self {
            Self(body)
        }
    }

    impl<F> fmt::Debug for Closure<F> {
        fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
            f.write_str("Closure")
        }
    }
}
