//! The singular value decompositions that the spectral regularizers need.
//!
//! Near a solution these matrices have few singular values that matter. Both the values and the
//! vectors have a shortcut for that case, which is as accurate as the full decomposition and falls
//! back on it. Nothing is kept between calls and all runs on one thread, so a result depends on the
//! matrix alone.

use faer::diag::Diag;
use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::cholesky::llt::factor::{cholesky_in_place, cholesky_in_place_scratch};
use faer::linalg::matmul::matmul;
use faer::linalg::svd::{ComputeSvdVectors, svd, svd_scratch};
use faer::{Accum, Mat, MatMut, MatRef, Par};

use crate::linear::random_direction;
use crate::vector::{axpy, dot};

/// A singular value counts as zero below this multiple of ε‖X‖ times the number of rows. Rounding
/// in a product of factors, and then in its decomposition, stays well under that.
const ROUNDING: f64 = 16.0;
/// The shortcuts allow a rank of 1 for this many columns. Past that they cost more than they save.
const COLUMNS_PER_RANK: usize = 8;
/// With fewer columns than this, a full decomposition is quicker than subspace iteration.
const FEWEST_TO_ITERATE: usize = 64;
/// Subspace iteration ends when its residual is this multiple of ε‖X‖, as in a full decomposition.
const RESIDUAL: f64 = 8.0;
/// It gives up unless each step divides the residual by this much.
const LEAST_GAIN: f64 = 10.0;

/// A matrix with no more columns than rows, divided by its largest entry so that no square
/// overflows.
pub(super) struct Tall {
    scaled: Mat<f64>,
    unit: f64,
    /// The size below which a singular value of `scaled` counts as zero.
    negligible: f64,
}

impl Tall {
    /// The matrix, transposed if it is wide. `None` if an entry is not finite.
    pub fn new(matrix: MatRef<'_, f64>) -> Option<Self> {
        let matrix = if matrix.nrows() < matrix.ncols() { matrix.transpose() } else { matrix };
        matrix.is_all_finite().then_some(())?;
        let unit = matrix.norm_max().max(f64::MIN_POSITIVE);
        let scaled = Mat::from_fn(matrix.nrows(), matrix.ncols(), |i, j| matrix[(i, j)] / unit);
        let negligible = ROUNDING * f64::EPSILON * scaled.nrows() as f64 * scaled.norm_l2();
        Some(Self { scaled, unit, negligible })
    }

    /// The singular values, largest first. Those at the rounding level are zero or left out.
    pub fn singular_values(&self) -> Option<Vec<f64>> {
        let factor = low_rank_factor(self.scaled.clone(), self.negligible);
        let matrix = factor.as_ref().unwrap_or(&self.scaled);
        Some(self.unscaled(decompose(matrix.as_ref(), None, None)?))
    }

    /// The same values, and the right singular vectors as columns. Those with a value below
    /// `threshold` may be left out.
    pub fn right_vectors(&self, threshold: f64) -> Option<(Vec<f64>, Mat<f64>)> {
        let x = self.scaled.as_ref();
        let (values, vectors) = leading_vectors(x, threshold / self.unit).or_else(|| {
            let mut vectors = Mat::zeros(x.ncols(), x.ncols());
            Some((decompose(x, None, Some(vectors.as_mut()))?, vectors))
        })?;
        Some((self.unscaled(values), vectors))
    }

    fn unscaled(&self, values: Vec<f64>) -> Vec<f64> {
        values.into_iter().map(|s| if s > self.negligible { s * self.unit } else { 0.0 }).collect()
    }
}

pub(super) fn product(a: MatRef<'_, f64>, b: MatRef<'_, f64>) -> Mat<f64> {
    let mut out = Mat::zeros(a.nrows(), b.ncols());
    matmul(out.as_mut(), Accum::Replace, a, b, 1.0, Par::Seq);
    out
}

/// C − AB.
fn minus_product(mut c: Mat<f64>, a: MatRef<'_, f64>, b: MatRef<'_, f64>) -> Mat<f64> {
    matmul(c.as_mut(), Accum::Add, a, b, -1.0, Par::Seq);
    c
}

/// The singular values of a tall matrix, and the singular vectors for which there is room. `None`
/// if the iteration does not converge.
fn decompose(
    matrix: MatRef<'_, f64>,
    left: Option<MatMut<'_, f64>>,
    right: Option<MatMut<'_, f64>>,
) -> Option<Vec<f64>> {
    let (m, n) = matrix.shape();
    let [u, v] = [left.is_some(), right.is_some()]
        .map(|wanted| if wanted { ComputeSvdVectors::Thin } else { ComputeSvdVectors::No });
    let mut scratch = MemBuffer::new(svd_scratch::<f64>(m, n, u, v, Par::Seq, Default::default()));
    let (mut values, stack) = (Diag::zeros(n), MemStack::new(&mut scratch));
    svd(matrix, values.as_mut(), left, right, Par::Seq, stack, Default::default()).ok()?;
    Some(values.column_vector().iter().copied().collect())
}

/// The singular values of X above `threshold` and their right vectors, by subspace iteration.
/// `None` if they are many, or too close to the others for it to converge quickly.
fn leading_vectors(x: MatRef<'_, f64>, threshold: f64) -> Option<(Vec<f64>, Mat<f64>)> {
    let n = x.ncols();
    (n >= FEWEST_TO_ITERATE).then_some(())?;
    let left_vectors = |matrix: &Mat<f64>| {
        let mut vectors = Mat::zeros(matrix.nrows(), matrix.ncols());
        Some((decompose(matrix.as_ref(), Some(vectors.as_mut()), None)?, vectors))
    };
    let start = random_direction(n * (n / COLUMNS_PER_RANK), 0);
    let mut xv = product(x, MatRef::from_column_major_slice(&start, n, n / COLUMNS_PER_RANK));
    let (tolerance, mut last) = (RESIDUAL * f64::EPSILON * x.norm_l2(), f64::INFINITY);
    loop {
        // These are the singular values and vectors of UUᵀX, and so of X once XV lies in U's range.
        let (_, u) = left_vectors(&xv)?;
        let (mut values, v) = left_vectors(&product(x.transpose(), u.as_ref()))?;
        // One value under the threshold stays in the iteration, to show that there is room.
        let rank = values.iter().position(|&value| value <= threshold)?;
        xv = product(x, v.subcols(0, rank + 1));
        let (v, image) = (v.subcols(0, rank), xv.subcols(0, rank));
        let inside = product(u.transpose(), image);
        let residual = minus_product(image.to_owned(), u.as_ref(), inside.as_ref()).norm_l2();
        if residual <= tolerance {
            values.truncate(rank);
            let rest = minus_product(x.to_owned(), image, v.transpose());
            return has_norm_below(rest.as_ref(), threshold).then(|| (values, v.to_owned()));
        }
        (residual < last / LEAST_GAIN).then_some(())?;
        last = residual;
    }
}

/// Whether ‖X‖₂ < t, which holds just if t²I − XᵀX has a Cholesky factor.
fn has_norm_below(x: MatRef<'_, f64>, t: f64) -> bool {
    let n = x.ncols();
    let mut shifted = Mat::zeros(n, n);
    (0..n).for_each(|j| shifted[(j, j)] = t * t);
    let mut shifted = minus_product(shifted, x.transpose(), x);
    let mut scratch =
        MemBuffer::new(cholesky_in_place_scratch::<f64>(n, Par::Seq, Default::default()));
    let stack = MemStack::new(&mut scratch);
    cholesky_in_place(shifted.as_mut(), Default::default(), Par::Seq, stack, Default::default())
        .is_ok()
}

/// For a matrix X of low rank r, the n × r matrix Rᵀ in X = QR, which has the same singular values.
///
/// A prox returns such a matrix, and the solver asks for its value at once. This is modified
/// Gram-Schmidt with column pivoting. Unlike faer's pivoted QR it stops when what is left has a
/// negligible norm, and so costs O(mnr).
fn low_rank_factor(mut rest: Mat<f64>, negligible: f64) -> Option<Mat<f64>> {
    let n = rest.ncols();
    let square = |column: &[f64]| dot(column, column);
    let mut squares: Vec<f64> = (0..n).map(|j| square(rest.col_as_slice(j))).collect();
    let mut factor = Vec::new();
    while squares.iter().sum::<f64>().sqrt() > negligible {
        if factor.len() / n == n / COLUMNS_PER_RANK {
            return None;
        }
        let pivot = (0..n).max_by(|&a, &b| squares[a].total_cmp(&squares[b]))?;
        let length = squares[pivot].sqrt();
        let q: Vec<f64> = rest.col_as_slice(pivot).iter().map(|x| x / length).collect();
        for (j, squared_norm) in squares.iter_mut().enumerate() {
            let column = rest.col_as_slice_mut(j);
            let coefficient = dot(&q, column);
            axpy(-coefficient, &q, column);
            *squared_norm = square(column);
            factor.push(coefficient);
        }
    }
    Some(MatRef::from_column_major_slice(&factor, n, factor.len() / n.max(1)).to_owned())
}
