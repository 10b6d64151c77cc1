//! Regularizers of the singular values of x, read as a matrix.

use faer::linalg::matmul::matmul;
use faer::{Accum, Mat, MatMut, MatRef, Par};

use super::interface::forward_regularizer;
use super::svd::{Tall, product};
use super::{Bounds, L0, L1, Regularizer};
use crate::{Error, Result};

/// The nuclear norm: λ times the sum of the singular values of x, read as a matrix.
///
/// It has no exact prox in a box, so it takes neither bounds nor a trust region.
#[derive(Clone, Debug)]
pub struct NuclearNorm(Spectral<L1>);

impl NuclearNorm {
    /// The penalty with strength `lambda` ≥ 0 on a matrix stored column by column. For one stored
    /// row by row, exchange `rows` and `columns`.
    pub fn new(lambda: f64, rows: usize, columns: usize) -> Self {
        let (penalty, threshold) = (L1::new(lambda), |weight| weight);
        Self(Spectral { name: "the nuclear norm", penalty, lambda, threshold, rows, columns })
    }
}

/// λ times the rank of x, read as a matrix. Singular values at the rounding level of the largest
/// count as zero.
///
/// It has no exact prox in a box, so it takes neither bounds nor a trust region.
#[derive(Clone, Debug)]
pub struct Rank(Spectral<L0>);

impl Rank {
    /// The penalty with strength `lambda` ≥ 0 on a matrix stored column by column. For one stored
    /// row by row, exchange `rows` and `columns`.
    pub fn new(lambda: f64, rows: usize, columns: usize) -> Self {
        let (penalty, threshold) = (L0::new(lambda), |weight| f64::sqrt(2.0 * weight));
        Self(Spectral { name: "the rank", penalty, lambda, threshold, rows, columns })
    }
}

forward_regularizer!([] NuclearNorm, |self| self.0);
forward_regularizer!([] Rank, |self| self.0);

/// h(X) = penalty(σ(X)). By von Neumann's trace inequality its prox keeps the singular vectors,
/// and applies the penalty's prox to σ.
#[derive(Clone, Debug)]
struct Spectral<H> {
    name: &'static str,
    penalty: H,
    lambda: f64,
    /// The size below which the prox sets a value to zero, given λ times the step.
    threshold: fn(f64) -> f64,
    rows: usize,
    columns: usize,
}

impl<H: Regularizer> Spectral<H> {
    fn matrix<'a>(&self, x: &'a [f64]) -> MatRef<'a, f64> {
        MatRef::from_column_major_slice(x, self.rows, self.columns)
    }

    /// σ(x). Values at the rounding level are zero or left out. NaN if an entry is not finite.
    fn singular_values(&self, x: &[f64]) -> Vec<f64> {
        let values = Tall::new(self.matrix(x)).and_then(|tall| tall.singular_values());
        values.unwrap_or_else(|| vec![f64::NAN])
    }

    /// The prox without bounds. For a tall Q = U·diag(σ)·Vᵀ it is Q·V·diag(prox(σ)/σ)·Vᵀ, in which
    /// only the columns of V with prox(σ) > 0 take part.
    fn free_prox(&self, q: &[f64], step: f64, out: &mut [f64]) -> Option<()> {
        let mut q = self.matrix(q);
        let mut out = MatMut::from_column_major_slice_mut(out, self.rows, self.columns);
        if self.rows < self.columns {
            (q, out) = (q.transpose(), out.transpose_mut());
        }
        let (values, vectors) =
            Tall::new(q)?.right_vectors((self.threshold)(step * self.lambda))?;
        let mut shrunk = vec![0.0; values.len()];
        self.penalty.prox(&values, step, Bounds::NONE, &mut shrunk);

        let rank = shrunk.iter().take_while(|&&value| value != 0.0).count();
        let kept = vectors.subcols(0, rank);
        let weighted = Mat::from_fn(q.ncols(), rank, |j, k| kept[(j, k)] * (shrunk[k] / values[k]));
        let left = product(q, weighted.as_ref());
        matmul(out, Accum::Replace, left.as_ref(), kept.transpose(), 1.0, Par::Seq);
        Some(())
    }
}

impl<H: Regularizer> Regularizer for Spectral<H> {
    fn value(&self, x: &[f64]) -> f64 {
        self.penalty.value(&self.singular_values(x))
    }

    fn prox(&self, q: &[f64], step: f64, bounds: Bounds<'_>, out: &mut [f64]) {
        let failed = self.free_prox(q, step, out).is_none();
        // The free prox is the answer in any box that holds it. Otherwise there is none to give.
        if failed || out.iter().enumerate().any(|(i, &v)| bounds.clamp(i, v) != v) {
            out.fill(f64::NAN);
        }
    }

    fn validate(&self, n: usize, bounds: Bounds<'_>) -> Result<()> {
        let Self { name, rows, columns, .. } = self;
        self.penalty.validate(*rows.min(columns), Bounds::NONE)?;
        if n == 0 || rows.checked_mul(*columns) != Some(n) {
            let reason =
                format!("{name} is of a {rows} × {columns} matrix, but has {n} parameters");
            return Err(Error::invalid("rows and columns", reason));
        }
        if bounds.ends().is_some() {
            return Err(Error::unsupported(format!(
                "{name} has no exact prox in a box; leave its parameters without bounds, and use \
                 a method without a trust region (LM or R2)"
            )));
        }
        Ok(())
    }

    fn is_convex(&self) -> bool {
        self.penalty.is_convex()
    }

    fn is_zero(&self) -> bool {
        self.penalty.is_zero()
    }

    /// The dimension of the set of matrices of this rank.
    fn degrees_of_freedom(&self, x: &[f64]) -> usize {
        let rank = self.penalty.degrees_of_freedom(&self.singular_values(x));
        rank * (self.rows + self.columns - rank)
    }
}
