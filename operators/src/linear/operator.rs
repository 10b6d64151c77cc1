//! The trait that every matrix, Jacobian and combination of them implements.

use std::ops::Range;
use std::sync::Arc;

/// A real m × n matrix A, known through the products Av and Aᵀu.
///
/// Three methods are required. The others are hints: an operator that can answer one for about
/// the cost of a product saves the solver work, and the solver has a fallback for each.
pub trait LinearOperator {
    /// The number of rows and of columns, (m, n).
    fn shape(&self) -> (usize, usize);

    /// Overwrites `out` (length m) with Av, for `v` of length n.
    fn apply(&self, v: &[f64], out: &mut [f64]);

    /// Overwrites `out` (length n) with Aᵀu, for `u` of length m.
    fn apply_transpose(&self, u: &[f64], out: &mut [f64]);

    /// Hint: overwrites `out` (length n) with the diagonal of (SA)ᵀ(SA), which holds the squared
    /// column norms. S is the diagonal matrix `row_scale`, or the identity.
    ///
    /// Returns whether the operator knows them.
    fn gram_diagonal(&self, _row_scale: Option<&[f64]>, _out: &mut [f64]) -> bool {
        false
    }

    /// Hint: overwrites `out` with the diagonal blocks of (SA)ᵀ(SA), one full square block after
    /// another. `blocks` are consecutive ranges of columns that cover 0..n.
    ///
    /// Returns whether the operator knows them.
    fn gram_blocks(
        &self,
        _row_scale: Option<&[f64]>,
        _blocks: &[Range<usize>],
        _out: &mut [f64],
    ) -> bool {
        false
    }

    /// Hint: the operator made of the given columns (in increasing order), if its products cost
    /// only what those columns do.
    fn select_columns(&self, _columns: &[usize]) -> Option<Box<dyn LinearOperator + '_>> {
        None
    }
}

/// Implements [`LinearOperator`] for a pointer type, by what it points to.
macro_rules! forward_operator {
    ($($pointer:ty),*) => {$(
        impl<A: LinearOperator + ?Sized> LinearOperator for $pointer {
            fn shape(&self) -> (usize, usize) {
                (**self).shape()
            }
            fn apply(&self, v: &[f64], out: &mut [f64]) {
                (**self).apply(v, out);
            }
            fn apply_transpose(&self, u: &[f64], out: &mut [f64]) {
                (**self).apply_transpose(u, out);
            }
            fn gram_diagonal(&self, row_scale: Option<&[f64]>, out: &mut [f64]) -> bool {
                (**self).gram_diagonal(row_scale, out)
            }
            fn gram_blocks(
                &self,
                row_scale: Option<&[f64]>,
                blocks: &[Range<usize>],
                out: &mut [f64],
            ) -> bool {
                (**self).gram_blocks(row_scale, blocks, out)
            }
            fn select_columns(&self, columns: &[usize]) -> Option<Box<dyn LinearOperator + '_>> {
                (**self).select_columns(columns)
            }
        }
    )*};
}

forward_operator!(&A, Box<A>, Arc<A>);
