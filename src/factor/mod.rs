//! Dense and sparse factorisations.
//!
//! [`Factor`] factorises JᵀJ + diag(d). Its analysis groups the rows of J into `elements`, finds an
//! `ordering` of the columns, and from that the `supernodes` of the factor. Either `cholesky`, on the
//! `gram` matrix, or `qr` then fills in the same `lower` triangle. A dense matrix is the case of one
//! element and one supernode, and is read in place if it is `tall`. [`Covariance`] inverts JᵀJ from the QR factor, and [`Prober`] finds the
//! entries of a J that offers only products.
//!
//! faer supplies the minimum degree ordering and the larger dense kernels. Its own sparse
//! factorisations know nothing of blocks, must be handed JᵀJ ready formed, and store Q.

mod cholesky;
mod combinations;
mod cost;
mod covariance;
mod elements;
mod gram;
mod householder;
mod inverse;
mod kernels;
mod lists;
mod lower;
mod normal;
mod ordering;
mod probe;
mod qr;
mod scatter;
mod schedule;
mod supernodes;
mod tall;
#[cfg(test)]
mod tests;
mod triangle;

pub(crate) use combinations::Gradient;
pub(crate) use covariance::Covariance;
pub(crate) use kernels::gram_matrix;
pub(crate) use normal::{Factor, Kind};
pub(crate) use probe::Prober;
pub(crate) use triangle::Triangle;
