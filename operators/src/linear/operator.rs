//! The trait that every matrix, Jacobian and combination of them implements.

use std::ops::Range;
use std::sync::Arc;

use super::{Entries, Sparse};

/// A real m × n matrix A, known through the products Av and Aᵀu.
///
/// Three methods are required. The others are hints: an operator that can answer one for about
/// the cost of a product saves the solver work, and the solver has a fallback for each.
///
/// A method may panic if a slice has the wrong length or a column is out of range, as indexing does.
///
/// On a nalgebra matrix, `apply` names this trait's method wherever the trait is in scope. Call
/// nalgebra's entrywise method of that name as `Matrix::apply(&mut matrix, f)`.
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

    /// Hint: sets `out[j]` to a positive number if some row stores just one of columns j − 1 and j,
    /// and to 0 otherwise. Returns whether the operator knows its pattern.
    #[doc(hidden)]
    fn pattern_breaks(&self, _out: &mut [f64]) -> bool {
        false
    }

    /// About how many multiply-adds a product takes, if the operator knows. Asking costs nothing.
    #[doc(hidden)]
    fn product_cost(&self) -> Option<usize> {
        None
    }

    /// Hint: the entries, if the operator can give them without products and they are at most
    /// `limit` in number.
    #[doc(hidden)]
    fn stored_entries(&self, _limit: usize) -> Option<Entries<'_>> {
        None
    }

    /// The work that went into forming this Jacobian's entries from a tape, in reverse sweeps of
    /// that tape, rounded up. Asking costs nothing.
    #[doc(hidden)]
    fn forming_cost(&self) -> usize {
        0
    }

    /// A copy on the tuned sparse kernels, if this is a sparse matrix that is not on them yet.
    #[doc(hidden)]
    fn compressed(&self) -> Option<Sparse> {
        None
    }

    /// The diagonal, if this is a diagonal matrix.
    #[doc(hidden)]
    fn as_diagonal(&self) -> Option<&[f64]> {
        None
    }
}

/// Panics unless `v` and `out` fit the product of an operator of this shape.
#[inline]
#[track_caller]
pub(crate) fn assert_fits((rows, columns): (usize, usize), v: &[f64], out: &[f64]) {
    assert!(
        v.len() == columns && out.len() == rows,
        "this product maps {columns} entries to {rows}, not {} to {}",
        v.len(),
        out.len()
    );
}

/// The methods of [`LinearOperator`] for a type that stands for another operator, `$target`, and
/// may have a forming cost of its own.
macro_rules! forward_operator {
    ($this:ident => $target:expr $(, formed at $cost:expr)?) => {
        fn shape(&$this) -> (usize, usize) {
            $target.shape()
        }
        fn apply(&$this, v: &[f64], out: &mut [f64]) {
            $target.apply(v, out);
        }
        fn apply_transpose(&$this, u: &[f64], out: &mut [f64]) {
            $target.apply_transpose(u, out);
        }
        $crate::linear::forward_operator!(@hints $this => $target $(, formed at $cost)?);
    };
    (@hints $this:ident => $target:expr $(, formed at $cost:expr)?) => {
        fn gram_diagonal(&$this, row_scale: Option<&[f64]>, out: &mut [f64]) -> bool {
            $target.gram_diagonal(row_scale, out)
        }
        fn gram_blocks(
            &$this,
            row_scale: Option<&[f64]>,
            blocks: &[std::ops::Range<usize>],
            out: &mut [f64],
        ) -> bool {
            $target.gram_blocks(row_scale, blocks, out)
        }
        fn select_columns(&$this, columns: &[usize]) -> Option<Box<dyn LinearOperator + '_>> {
            $target.select_columns(columns)
        }
        fn pattern_breaks(&$this, out: &mut [f64]) -> bool {
            $target.pattern_breaks(out)
        }
        fn product_cost(&$this) -> Option<usize> {
            $target.product_cost()
        }
        fn stored_entries(&$this, limit: usize) -> Option<$crate::linear::Entries<'_>> {
            $target.stored_entries(limit)
        }
        fn forming_cost(&$this) -> usize {
            $target.forming_cost() $(+ $cost)?
        }
        fn compressed(&$this) -> Option<$crate::linear::Sparse> {
            $target.compressed()
        }
        fn as_diagonal(&$this) -> Option<&[f64]> {
            $target.as_diagonal()
        }
    };
}
pub(crate) use forward_operator;

impl<A: LinearOperator + ?Sized> LinearOperator for &A {
    forward_operator!(self => **self);
}

impl<A: LinearOperator + ?Sized> LinearOperator for Box<A> {
    forward_operator!(self => **self);
}

impl<A: LinearOperator + ?Sized> LinearOperator for Arc<A> {
    forward_operator!(self => **self);
}
