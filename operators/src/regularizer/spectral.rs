//! Regularizers of the singular values of x, read as a matrix.

use nalgebra::DMatrix;

use super::interface::forward_regularizer;
use super::{Bounds, L0, L1, Regularizer};
use crate::vector::dot;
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
        Self(Spectral { name: "the nuclear norm", penalty: L1::new(lambda), rows, columns })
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
        Self(Spectral { name: "the rank", penalty: L0::new(lambda), rows, columns })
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
    rows: usize,
    columns: usize,
}

impl<H> Spectral<H> {
    /// x as a matrix, transposed if it is wide.
    fn tall(&self, x: &[f64]) -> DMatrix<f64> {
        match self.rows >= self.columns {
            true => DMatrix::from_column_slice(self.rows, self.columns, x),
            false => DMatrix::from_row_slice(self.columns, self.rows, x),
        }
    }
}

/// Replaces a tall matrix by its left singular vectors and returns its singular values, in no
/// order. Those at the rounding level are zero. All are NaN if an entry is not finite.
///
/// This is the one-sided Jacobi method: rotate pairs of columns until all are orthogonal. The SVD
/// of nalgebra 0.35 is no substitute, as its factors do not multiply back to about one in fifty
/// small random matrices of rank 1 or 2, and low rank is what these proxes produce.
fn decompose(matrix: &mut DMatrix<f64>) -> Vec<f64> {
    const SWEEPS: usize = 60;
    let (m, n) = matrix.shape();
    if matrix.iter().any(|x| !x.is_finite()) {
        return vec![f64::NAN; n];
    }
    let unit = matrix.amax().max(f64::MIN_POSITIVE);
    *matrix /= unit;
    let noise = f64::EPSILON * matrix.norm();
    for _ in 0..SWEEPS {
        let mut settled = true;
        for j in 1..n {
            let (earlier, later) = matrix.as_mut_slice().split_at_mut(j * m);
            for column in earlier.chunks_exact_mut(m) {
                settled &= !orthogonalize(column, &mut later[..m], noise);
            }
        }
        if settled {
            break;
        }
    }
    let rounding = 16.0 * m as f64 * noise;
    let values = matrix.column_iter_mut().map(|mut column| column.try_normalize_mut(rounding));
    values.map(|value| unit * value.unwrap_or(0.0)).collect()
}

/// Rotates two columns to be orthogonal, unless they are already or one is noise. Says if it did.
fn orthogonalize(a: &mut [f64], b: &mut [f64], noise: f64) -> bool {
    let (aa, ab, bb) = (dot(a, a), dot(a, b), dot(b, b));
    if aa.min(bb) <= noise * noise || ab.abs() <= f64::EPSILON * (a.len() as f64 * aa * bb).sqrt() {
        return false;
    }
    let (sin, cos) = (0.5 * (2.0 * ab / (bb - aa)).atan()).sin_cos();
    for (a, b) in a.iter_mut().zip(b) {
        (*a, *b) = (cos * *a - sin * *b, sin * *a + cos * *b);
    }
    true
}

impl<H: Regularizer> Regularizer for Spectral<H> {
    fn value(&self, x: &[f64]) -> f64 {
        self.penalty.value(&decompose(&mut self.tall(x)))
    }

    /// With Q = U·diag(σ)·Vᵀ, the prox is the sum of (prox(σ)ₖ/σₖ)·uₖuₖᵀQ.
    fn prox(&self, q: &[f64], step: f64, bounds: Bounds<'_>, out: &mut [f64]) {
        let q = self.tall(q);
        let mut u = q.clone();
        let values = decompose(&mut u);
        let mut shrunk = vec![0.0; values.len()];
        self.penalty.prox(&values, step, Bounds::NONE, &mut shrunk);

        let mut v = DMatrix::zeros(q.nrows(), q.ncols());
        for (k, u) in u.column_iter().enumerate().filter(|&(k, _)| shrunk[k] != 0.0) {
            v.ger(shrunk[k] / values[k], &u, &q.tr_mul(&u), 1.0);
        }
        out.copy_from_slice(if self.rows >= self.columns { v } else { v.transpose() }.as_slice());
        // The free prox is the answer in any box that holds it. Otherwise there is none to give.
        if out.iter().enumerate().any(|(i, &v)| bounds.clamp(i, v) != v) {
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
        let rank = self.penalty.degrees_of_freedom(&decompose(&mut self.tall(x)));
        rank * (self.rows + self.columns - rank)
    }
}
