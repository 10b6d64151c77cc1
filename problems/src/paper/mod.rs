//! The three experiments in section 6 of Aravkin, Baraldi and Orban, "A Levenberg-Marquardt Method
//! for Nonsmooth Regularized Least Squares".

mod fitzhugh_nagumo;
mod group_lasso;
mod svm;

use proxlm::regularizer::Regularizer;
use proxlm::residual::Residual;

pub use fitzhugh_nagumo::FitzHughNagumo;
pub use group_lasso::GroupSignal;
pub use svm::Svm;

/// One of the paper's problems, with the settings under which the paper solves it.
pub trait Experiment {
    /// F.
    fn residual(&self) -> impl Residual;

    /// h.
    fn regularizer(&self) -> impl Regularizer;

    /// The starting point.
    fn start(&self) -> Vec<f64>;
}
