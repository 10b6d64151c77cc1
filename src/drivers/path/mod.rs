//! Choosing λ: the solutions along a range of strengths, cross-validation and BIC.
//!
//! ```
//! use proxlm::prelude::*;
//!
//! let y = [3.0, -2.0, 0.1];
//! let problem = Problem::new(residual!(3, |x, r| {
//!     for i in 0..3 {
//!         r[i] = x[i] - y[i];
//!     }
//! }));
//! let path = problem.path(L1::new).grid(20, 0.01).solve(&[0.0; 3])?;
//! assert_eq!(path.lambdas[0], 3.0);
//! assert_eq!(path.solutions[0].x, [0.0; 3]);
//! assert!((path.solutions[19].x[0] - 2.97).abs() < 1e-9);
//! # Ok::<(), proxlm::Error>(())
//! ```

mod active_set;
mod cross_validation;
mod factor;
mod family;
mod results;
mod series;
mod threshold;
mod walk;
mod watch;

pub use family::Path;
pub use results::{CrossValidation, PathProgress, PathSolution};
