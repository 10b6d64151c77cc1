//! The residual of a linear system.

use super::interface::Residual;
use crate::linear::{LinearOperator, Tuned};
use crate::vector::axpy;
use crate::{Error, Result};

/// F(x) = Ax − b.
///
/// ```
/// use proxlm_operators::nalgebra::DMatrix;
/// use proxlm_operators::residual::{Linear, Residual};
///
/// let a = DMatrix::from_row_slice(2, 2, &[1.0, 2.0, 3.0, 4.0]);
/// let mut r = [0.0; 2];
/// Linear::new(&a, [1.0, 1.0]).evaluate(&[1.0, 0.0], &mut r)?;
/// assert_eq!(r, [0.0, 2.0]);
/// # Ok::<(), proxlm_operators::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Linear<A> {
    operator: Tuned<A>,
    /// b, or what is wrong with it.
    rhs: Result<Vec<f64>>,
}

impl<A: LinearOperator> Linear<A> {
    /// The residual of a matrix or operator, owned or borrowed, and a right-hand side.
    ///
    /// A sprs matrix is repacked as by [`Operator::new`](crate::linear::Operator::new); to share
    /// that work among several residuals, pass an `Operator`. A right-hand side of the wrong
    /// length, or with an entry that is not finite, is an error when the residual is first used.
    pub fn new(operator: A, rhs: impl AsRef<[f64]>) -> Self {
        let (name, rhs) = ("the right-hand side", rhs.as_ref());
        let rhs = Error::check_length(name, operator.shape().0, rhs.len())
            .and_then(|()| Error::check_finite(name, rhs))
            .map(|()| rhs.to_vec());
        Self { operator: Tuned::new(operator), rhs }
    }

    /// b, if it and x fit the operator.
    fn checked_rhs(&self, x: &[f64]) -> Result<&[f64]> {
        Error::check_length("x", self.operator.shape().1, x.len())?;
        self.rhs.as_deref().map_err(Error::clone)
    }
}

impl<A: LinearOperator> Residual for Linear<A> {
    fn rows(&self) -> usize {
        self.operator.shape().0
    }

    fn parameters(&self) -> Option<usize> {
        Some(self.operator.shape().1)
    }

    fn evaluate(&self, x: &[f64], out: &mut [f64]) -> Result<()> {
        let rhs = self.checked_rhs(x)?;
        Error::check_length("the residual", rhs.len(), out.len())?;
        self.operator.apply(x, out);
        axpy(-1.0, rhs, out);
        Ok(())
    }

    fn linearize(&self, x: &[f64]) -> Result<Box<dyn LinearOperator + '_>> {
        self.checked_rhs(x)?;
        Ok(Box::new(&self.operator))
    }

    fn is_linear(&self) -> bool {
        true
    }
}
