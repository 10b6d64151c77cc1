//! The three experiments in section 6 of Aravkin, Baraldi and Orban, "A Levenberg-Marquardt Method
//! for Nonsmooth Regularized Least Squares".
//!
//! ```
//! use proxlm_problems::paper::{Experiment, GroupSignal, Solver};
//!
//! let signal = GroupSignal::new(0);
//! let solution = signal.problem(Solver::LmR2).solve(&signal.start())?;
//! assert!((0.25..0.29).contains(&solution.objective));
//! # Ok::<(), proxlm::Error>(())
//! ```

mod fitzhugh_nagumo;
mod group_lasso;
mod solver;
mod svm;

use proxlm::regularizer::Regularizer;
use proxlm::residual::Residual;
use proxlm::{Options, Problem};

pub use fitzhugh_nagumo::FitzHughNagumo;
pub use group_lasso::GroupSignal;
pub use solver::Solver;
pub use svm::Svm;

/// One of the paper's problems, with the settings under which the paper solves it.
pub trait Experiment {
    /// F.
    fn residual(&self) -> impl Residual;

    /// h.
    fn regularizer(&self) -> impl Regularizer;

    /// The starting point.
    fn start(&self) -> Vec<f64>;

    /// The solver's options under the paper's stopping test, so that counts compare.
    fn options(&self, solver: Solver) -> Options {
        solver.options().paper_tolerance(1e-4, 1e-4)
    }

    /// F, h and those options together.
    fn problem(&self, solver: Solver) -> Problem<impl Residual, impl Regularizer> {
        Problem::new(self.residual()).regularizer(self.regularizer()).options(self.options(solver))
    }
}
