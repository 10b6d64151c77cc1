//! Test problems for proxlm, and readers for their data.
//!
//! | Module | Problems |
//! |---|---|
//! | [`paper`] | group lasso, nonlinear SVM and FitzHugh-Nagumo, from Aravkin, Baraldi and Orban |
//! | [`nist`] | NIST's 27 nonlinear regressions, with certified answers |
//! | [`minpack`] | MINPACK's 53 runs of 18 problems |
//! | [`curves`] | generated curves in random units, to be fitted with no start |
//! | [`calibration`] | eleven fits of ODEs, four of them stiff |
//! | [`bundle`] | bundle adjustment |
//! | [`pose`] | pose graphs in the plane |
//! | [`sparse`] | five sparse linear systems, with known lasso and nonnegative answers |
//! | [`scalable`] | generated problems of any size |
//! | [`large`] | ill-conditioned problems of any size, with independent answers |
//!
//! A problem has a `residual()` and a `start()`. Each residual is written once, through proxlm's
//! public interface, and differentiated automatically. Whatever is random takes a seed.
//!
//! A function called `read` takes a path. One called `reference` reads the same from the folder
//! that the environment variable `PROXLM_DATA` names; see [`reference_path`].

mod files;
mod random;

pub mod bundle;
pub mod calibration;
pub mod curves;
pub mod images;
pub mod large;
pub mod minpack;
pub mod nist;
pub mod paper;
pub mod pose;
pub mod scalable;
pub mod sparse;

pub use files::{DataError, reference_path};
