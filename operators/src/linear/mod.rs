//! Linear operators: matrices known only through their products.
//!
//! [`LinearOperator`] is implemented for nalgebra's matrices, sprs's matrices and views of both.
//! The types here make operators from closures and from other operators. They take their operands
//! by value or by reference, and copy a sprs matrix once into a faster form.
//!
//! Products of large matrices use as many threads as rayon has, and give the same bits for any
//! number of them.
//!
//! ```
//! use proxlm_operators::linear::{Diagonal, LinearOperator, Scaled, Stacked};
//! use proxlm_operators::nalgebra::DMatrix;
//!
//! // A on top of ½I, as in ridge regression.
//! let a = DMatrix::from_row_slice(1, 2, &[1.0, 2.0]);
//! let ridge = Stacked::vertical(&a, Scaled::new(0.5, Diagonal::identity(2)))?;
//! let mut out = [0.0; 3];
//! ridge.apply(&[2.0, 4.0], &mut out);
//! assert_eq!(out, [10.0, 1.0, 2.0]);
//! # Ok::<(), proxlm_operators::Error>(())
//! ```

mod algebra;
mod counted;
mod dense;
mod differences;
mod elementary;
mod entries;
mod norm;
mod operator;
mod scratch;
mod shared;
mod sparse;
mod stacked;

pub use algebra::{Product, Scaled, Transposed};
pub use counted::Counted;
pub use differences::{Differences, ImageGradient};
pub use elementary::{Closures, Diagonal};
#[doc(hidden)]
pub use entries::Entries;
pub(crate) use entries::RowBuilder;
pub use norm::norm_estimate;
pub(crate) use norm::random_direction;
pub use operator::LinearOperator;
pub(crate) use operator::{assert_fits, forward_operator};
pub use shared::Operator;
pub(crate) use shared::Tuned;
pub(crate) use sparse::Sparse;
pub use stacked::Stacked;
