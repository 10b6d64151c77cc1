//! Initial value problems y′ = f(t, y, p), solved inside a residual.
//!
//! Write f once, with [`ode!`](crate::ode!) or as a [`System`]. [`Ode::solve`] takes the numbers of
//! the residual for the initial state and the parameters, and their derivatives come with it.
//!
//! ```
//! use proxlm_operators::{ode, residual};
//!
//! let logistic = ode!(|_t, y, p, dy| dy[0] = p[0] * y[0] * (1.0 - y[0] / p[1]));
//! let (times, counts) = ([0.5, 1.0, 2.5, 4.0], [1.6, 2.3, 5.8, 8.6]);
//! // The unknowns are the first count, the rate and the capacity.
//! let misfit = residual!(times.len(), |x, r| {
//!     let y = logistic.solve(0.0, &x[..1], &x[1..], &times);
//!     for i in 0..times.len() {
//!         r[i] = y[i][0] - counts[i];
//!     }
//! });
//! ```
//!
//! Stiff systems need no setting, and f may branch on the state and the parameters. A pulse that
//! depends on t alone should be declared, with [`Ode::switch_times`] or as a [`Dose`].

mod clock;
mod dose;
mod effort;
mod evaluator;
mod field;
mod integrator;
mod layout;
mod methods;
mod problem;
mod schedule;
mod settings;
mod solver;
mod switches;
mod system;
mod tolerance;
mod trajectory;

pub use dose::Dose;
#[doc(hidden)]
pub use effort::count_slopes;
pub use solver::Ode;
pub use system::System;
pub use trajectory::Trajectory;
