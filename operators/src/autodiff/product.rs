//! Applying a linear operator inside a residual.

use super::fault;
use super::scalar::Scalar;
use crate::Error;
use crate::linear::{LinearOperator, Operator};

impl Operator {
    /// Ax, for the numbers of a residual. It is one node of the tape, however many entries A has.
    ///
    /// ```
    /// # use proxlm_operators::{linear::Operator, nalgebra::DMatrix, residual};
    /// let a = Operator::new(DMatrix::from_row_slice(2, 2, &[1.0, 2.0, 3.0, 4.0]));
    /// let b = [0.5, 0.9];
    /// let saturated = residual!(2, |x, r| {
    ///     for (i, ax) in a.mul(x).into_iter().enumerate() {
    ///         r[i] = ax.tanh() - b[i];
    ///     }
    /// });
    /// ```
    ///
    /// # Panics
    /// Outside a residual, if `x` does not have one entry for each column. Inside one, the
    /// evaluation returns [`Error::FaultyResidual`].
    #[must_use]
    pub fn mul<T: Scalar>(&self, x: &[T]) -> Vec<T> {
        let mut out = vec![T::default(); self.shape().0];
        self.mul_into(x, &mut out);
        out
    }

    /// Overwrites `out` with Ax, as [`mul`](Self::mul) computes it.
    ///
    /// # Panics
    /// As [`mul`](Self::mul), also if `out` does not have one entry for each row.
    pub fn mul_into<T: Scalar>(&self, x: &[T], out: &mut [T]) {
        let (m, n) = self.shape();
        let mistake = if x.len() != n {
            format!("a {m} × {n} operator was applied to a vector of length {}", x.len())
        } else if out.len() != m {
            format!("the product of a {m} × {n} operator was written to {} entries", out.len())
        } else {
            return T::multiply(self, x, out);
        };
        out.fill(f64::NAN.into());
        let reported = fault::report(Error::faulty_residual(&mistake));
        assert!(reported, "{mistake}");
    }
}
