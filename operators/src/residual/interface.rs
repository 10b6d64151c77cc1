//! What a solver needs of F.

use crate::Result;
use crate::linear::LinearOperator;

/// A function F from n parameters to m residuals, with its Jacobian J as an operator.
///
/// A residual has no current point: every method is told where to work.
pub trait Residual {
    /// The number of residuals m (on this machine, if they are split).
    fn rows(&self) -> usize;

    /// The number of parameters n, if the residual fixes it. Otherwise the start does.
    fn parameters(&self) -> Option<usize> {
        None
    }

    /// Overwrites `out` (length m) with F(x).
    ///
    /// # Errors
    /// [`Error::Evaluation`](crate::Error::Evaluation) if F has no value at `x`. A solver treats
    /// that, like a non-finite entry, as a rejected step. Any other error ends the solve.
    fn evaluate(&self, x: &[f64], out: &mut [f64]) -> Result<()>;

    /// J(x), as an m × n operator.
    ///
    /// # Errors
    /// As for [`evaluate`](Self::evaluate).
    fn linearize(&self, x: &[f64]) -> Result<Box<dyn LinearOperator + '_>>;

    /// Like [`linearize`](Self::linearize), but without forming the entries of J on the way. A
    /// solve asks for this under `Options::products_only`, and then asks the result for no hint.
    ///
    /// The default is `linearize`. A residual that wraps another should pass this call on.
    ///
    /// # Errors
    /// As for [`evaluate`](Self::evaluate).
    fn linearize_matrix_free(&self, x: &[f64]) -> Result<Box<dyn LinearOperator + '_>> {
        self.linearize(x)
    }

    /// Overwrites `out` (length m·n) with the columns of J(x), one after another.
    ///
    /// The default takes n products. Solvers ask for this only when n is small, and count it as n
    /// products Jv however it is computed.
    ///
    /// # Errors
    /// As for [`evaluate`](Self::evaluate).
    fn jacobian_columns(&self, x: &[f64], out: &mut [f64]) -> Result<()> {
        let (jacobian, m) = (self.linearize(x)?, self.rows());
        let mut unit = vec![0.0; x.len()];
        for j in 0..x.len() {
            unit[j] = 1.0;
            jacobian.apply(&unit, &mut out[j * m..][..m]);
            unit[j] = 0.0;
        }
        Ok(())
    }

    /// Hint: whether F is affine, so that J is the same everywhere.
    fn is_linear(&self) -> bool {
        false
    }

    /// Hint: if J comes from [finite differences](super::FiniteDifferences), the relative error of
    /// the values. A solve then differences [`evaluate`](Self::evaluate) itself, within its bounds,
    /// and counts the calls. A residual that wraps another should pass this call on.
    fn differenced_accuracy(&self) -> Option<f64> {
        None
    }

    /// How to add up over all the rows of F, if this residual holds only some of them.
    fn reducer(&self) -> Option<&dyn Reducer> {
        None
    }
}

/// The link between the parts of a residual whose rows are split over several processes.
///
/// Each part runs the same solve on its own rows. Every sum over rows, Jᵀu included, and every
/// decision that only one part could see, goes through [`sum`](Self::sum).
pub trait Reducer {
    /// This part's position among the parts, from 0.
    fn part(&self) -> usize;

    /// Replaces each entry by its sum over all parts. Every part calls this at the same point
    /// with the same length, and must receive the same bits.
    fn sum(&self, values: &mut [f64]);

    /// Hint: like [`sum`](Self::sum), with the associative `absorb(own, other)` in place of
    /// addition. Returns whether it can, which must be the same in all parts. Otherwise the solver
    /// gathers every part's values in each.
    fn merge(&self, _values: &mut [f64], _absorb: &mut dyn FnMut(&mut [f64], &[f64])) -> bool {
        false
    }
}

/// Implements [`Residual`] for a pointer type, by what it points to.
macro_rules! forward_residual {
    ($($pointer:ty),*) => {$(
        impl<R: Residual + ?Sized> Residual for $pointer {
            fn rows(&self) -> usize {
                (**self).rows()
            }
            fn parameters(&self) -> Option<usize> {
                (**self).parameters()
            }
            fn evaluate(&self, x: &[f64], out: &mut [f64]) -> Result<()> {
                (**self).evaluate(x, out)
            }
            fn linearize(&self, x: &[f64]) -> Result<Box<dyn LinearOperator + '_>> {
                (**self).linearize(x)
            }
            fn linearize_matrix_free(&self, x: &[f64]) -> Result<Box<dyn LinearOperator + '_>> {
                (**self).linearize_matrix_free(x)
            }
            fn jacobian_columns(&self, x: &[f64], out: &mut [f64]) -> Result<()> {
                (**self).jacobian_columns(x, out)
            }
            fn is_linear(&self) -> bool {
                (**self).is_linear()
            }
            fn differenced_accuracy(&self) -> Option<f64> {
                (**self).differenced_accuracy()
            }
            fn reducer(&self) -> Option<&dyn Reducer> {
                (**self).reducer()
            }
        }
    )*};
}

forward_residual!(&R, Box<R>);
