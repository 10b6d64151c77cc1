//! Minimise ½‖F(x)‖² + h(x), where h may be nonsmooth and nonconvex.
//!
//! Write the residual F once. Its derivatives are automatic, Levenberg-Marquardt solves from the
//! products Jv and Jᵀv, and all work on J is counted. J is formed only where that is faster, and
//! never under [`Options::products_only`].
//!
//! ```
//! use proxlm::prelude::*;
//!
//! let (t, y) = ([1.0, 2.0, 4.0, 8.0], [1.2, 1.9, 2.6, 2.9]);
//! let growth = residual!(t.len(), |p, r| {
//!     for i in 0..t.len() {
//!         r[i] = p[0] * (1.0 - (-p[1] * t[i]).exp()) - y[i];
//!     }
//! });
//! let solution = Problem::new(growth).regularizer(L1::new(0.01)).solve(&[1.0, 1.0])?;
//! assert_eq!(solution.status, Status::Converged);
//! println!("{solution}");
//! # Ok::<(), proxlm::Error>(())
//! ```
//!
//! | To | See |
//! |---|---|
//! | write F | [`residual!`], or [`Model`](autodiff::Model) for a type of your own |
//! | use a matrix or an ODE inside F | [`Operator`](linear::Operator), [`ode`](mod@ode) |
//! | use special functions, tables or plain `f64` code | [`special`], [`lift`](autodiff::lift), [`FiniteDifferences`](residual::FiniteDifferences) |
//! | solve Ax ≈ b, or give products by hand | [`Linear`](residual::Linear), [`HandWritten`](residual::HandWritten) |
//! | choose or write h | [`regularizer`] |
//! | add bounds, weights or a robust [`loss`] | [`Problem`] |
//! | penalise or constrain a function of x | [`Problem::penalize`], [`Problem::constrain`] |
//! | set the method, the stopping test or limits | [`Options`]; "converged" is defined at [`Options::tolerance`] |
//! | fit with no start, or check a fit | [`Problem::search`], [`Problem::doubts`] |
//! | get error bars | [`Problem::uncertainty`] |
//! | choose λ | [`Problem::path`] |
//! | supply a preconditioner or a subsolver | [`subsolver`] |
//! | split the rows over machines | the module `mpi`, with the feature of that name |
//!
//! Bad input is an [`Error`] that names the cause. A solve that ran is `Ok`, with its best point
//! and a [`Status`].

mod count;
mod doubts;
mod drivers;
mod erased;
mod factor;
mod local;
mod names;
mod norms;
mod options;
mod paper;
mod problem;
mod reweighted;
mod rows;
mod solution;
mod terms;

pub mod loss;
#[cfg(feature = "mpi")]
pub mod mpi;
pub mod subsolver;
pub mod uncertainty;

pub use doubts::Evidence;
pub use drivers::{Search, path};
pub use options::{Method, Options, SubsolverKind};
pub use problem::Problem;
pub use proxlm_operators::{
    Error, Result, autodiff, linear, nalgebra, num_dual, ode, regularizer, residual, special, sprs,
};
pub use solution::{Counts, Minimum, Progress, Solution, Status, Warning};
pub use terms::{TermList, Terms};

/// The names that most programs need: `use proxlm::prelude::*;`.
pub mod prelude {
    #[doc(no_inline)]
    pub use std::ops::ControlFlow;

    #[doc(no_inline)]
    pub use crate::{
        Counts, Method, Options, Problem, Progress, Search, Solution, Status, SubsolverKind,
        autodiff::{Autodiff, Model, Scalar},
        linear::{Closures, Differences, ImageGradient, LinearOperator, Operator},
        loss::{Cauchy, Huber, Loss, SoftL1},
        num_dual::{DualNum, DualStruct},
        ode,
        regularizer::*,
        residual,
        residual::{HandWritten, Linear, Residual},
        subsolver::BlockJacobi,
        uncertainty::Noise,
    };
}

/// Runs the snippets of the README and the manual as tests.
#[cfg(doctest)]
mod manual {
    #[doc = include_str!("../README.md")]
    struct Readme;
    #[doc = include_str!("../docs/architecture.md")]
    struct Architecture;
    #[doc = include_str!("../docs/autodiff.md")]
    struct Autodiff;
    #[doc = include_str!("../docs/constraints.md")]
    struct Constraints;
    #[doc = include_str!("../docs/functions.md")]
    struct Functions;
    #[doc = include_str!("../docs/guide.md")]
    struct Guide;
    #[doc = include_str!("../docs/modelling.md")]
    struct Modelling;
    #[cfg(feature = "mpi")]
    #[doc = include_str!("../docs/mpi.md")]
    struct Mpi;
    #[doc = include_str!("../docs/odes.md")]
    struct Odes;
    #[doc = include_str!("../docs/paper.md")]
    struct Paper;
    #[doc = include_str!("../docs/regularizers.md")]
    struct Regularizers;
    #[doc = include_str!("../docs/search.md")]
    struct Search;
    #[doc = include_str!("../docs/solvers.md")]
    struct Solvers;
}
