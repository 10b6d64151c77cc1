//! Regularizers: the term h, known through its value and its proximal operator.
//!
//! Constructors never fail. A bad argument is reported by [`Regularizer::validate`], which a solve
//! calls first; call it yourself before using a regularizer on its own.

mod arguments;
mod block;
mod bounds;
mod candidates;
mod cardinality;
mod convex;
mod folded;
mod group;
mod interface;
mod pairs;
pub(crate) mod parts;
mod piece;
mod power;
mod quantile;
mod separable;
mod simplex;
mod spectral;
mod svd;
mod variation;

pub use bounds::Bounds;
pub use cardinality::MaxNonzeros;
pub use convex::{ElasticNet, L1, Ridge, Zero};
pub use folded::{CappedL1, Mcp, Scad};
pub use group::{GroupLasso, L2Norm, SparseGroupLasso};
pub use interface::Regularizer;
pub use parts::Parts;
pub use piece::SmoothPiece;
pub use power::{L0, LHalf};
pub use quantile::Quantile;
pub use simplex::Simplex;
pub use spectral::{NuclearNorm, Rank};
pub use variation::TotalVariation;
