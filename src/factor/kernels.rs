//! Dense kernels: products and Cholesky factors by faer, and the factor of a thin panel, where a call
//! to faer costs more than the arithmetic.
//!
//! Matrices are stored by columns. The entries above a diagonal may be overwritten with anything.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::cholesky::llt::factor::{cholesky_in_place, cholesky_in_place_scratch};
use faer::linalg::matmul::triangular::{self, BlockStructure};
use faer::linalg::triangular_solve::solve_lower_triangular_in_place;
use faer::{Accum, MatMut, MatRef, Par};
use proxlm_operators::vector::{share, vectorized};

use super::schedule::threads;

/// The numbers in a SIMD register. Columns of a front are padded to a multiple of it.
const LANES: usize = 4;

/// A large product is shared among threads in strips of this many columns, if each has at least
/// this many multiply-adds.
const STRIP: usize = 192;
const STRIP_WORK: usize = 1 << 21;

/// A matrix with at most this many columns is thin.
pub(super) const THIN: usize = 8;

/// The distance between columns of this height.
#[inline]
pub(super) fn padded(height: usize) -> usize {
    height.next_multiple_of(LANES)
}

/// A matrix A of `depth` columns that begin `stride` apart.
#[derive(Clone, Copy)]
pub(super) struct Columns<'a> {
    pub values: &'a [f64],
    pub stride: usize,
    pub depth: usize,
}

impl Columns<'_> {
    /// A without its first rows.
    #[inline]
    pub fn skip_rows(self, count: usize) -> Self {
        Self { values: &self.values[count..], ..self }
    }
}

/// A matrix of this shape whose columns begin `stride` apart.
pub(super) fn view(values: &[f64], rows: usize, columns: usize, stride: usize) -> MatRef<'_, f64> {
    MatRef::from_column_major_slice_with_stride(values, rows, columns, stride)
}

/// [`view`], to be written.
pub(super) fn view_mut(
    values: &mut [f64],
    rows: usize,
    columns: usize,
    stride: usize,
) -> MatMut<'_, f64> {
    MatMut::from_column_major_slice_with_stride_mut(values, rows, columns, stride)
}

/// Adds `factor`·AB to `out`, or replaces `out` with it.
pub(super) fn multiply(
    out: MatMut<'_, f64>,
    accum: Accum,
    factor: f64,
    a: MatRef<'_, f64>,
    b: MatRef<'_, f64>,
) {
    faer::linalg::matmul::matmul(out, accum, a, b, factor, Par::Seq);
}

/// The inner products of `count` vectors that are stored one after another.
pub(crate) fn gram_matrix(vectors: &[f64], count: usize) -> Vec<f64> {
    let length = vectors.len().checked_div(count).unwrap_or(0);
    let (a, mut gram) = (view(vectors, length, count, length), vec![0.0; count * count]);
    multiply(view_mut(&mut gram, count, count, count), Accum::Replace, 1.0, a.transpose(), a);
    gram
}

/// Calls `work` on strips of `matrix` and their first columns, where an entry takes `depth`
/// multiply-adds. The strips depend on the sizes alone.
fn for_strips(matrix: MatMut<'_, f64>, depth: usize, work: impl Fn(usize, MatMut<'_, f64>) + Sync) {
    let (height, width) = matrix.shape();
    if width <= STRIP || height * STRIP * depth < STRIP_WORK {
        return work(0, matrix);
    }
    let mut rest = Some(matrix);
    let strips = (0..width).step_by(STRIP).map_while(move |first| {
        let (strip, later) = rest.take()?.split_at_col_mut(STRIP.min(width - first));
        rest = Some(later);
        Some((first, strip))
    });
    share(threads(width.div_ceil(STRIP)), strips, |(first, strip)| work(first, strip));
}

/// The first columns of `sign`·AAᵀ, from the diagonal down.
pub(super) fn lower_product(out: MatMut<'_, f64>, accum: Accum, sign: f64, a: Columns<'_>) {
    for_strips(out, a.depth, |first, strip| {
        lower_strip(strip.split_at_row_mut(first).1, accum, sign, a.skip_rows(first));
    });
}

fn lower_strip(out: MatMut<'_, f64>, accum: Accum, sign: f64, a: Columns<'_>) {
    use BlockStructure::{Rectangular, TriangularLower};
    let (height, width) = out.shape();
    let (top, bottom) = view(a.values, height, a.depth, a.stride).split_at_row(width);
    let (square, rest) = out.split_at_row_mut(width);
    let right = top.transpose();
    triangular::matmul(
        square,
        TriangularLower,
        accum,
        top,
        Rectangular,
        right,
        Rectangular,
        sign,
        Par::Seq,
    );
    multiply(rest, accum, sign, bottom, right);
}

/// Replaces the first `width` columns of a front by those of its Cholesky factor. Returns whether
/// every pivot was positive and finite.
pub(super) fn factorize_panel(panel: &mut [f64], height: usize, width: usize) -> bool {
    let stride = padded(height);
    if width <= 2 * THIN {
        return vectorized(
            #[inline(always)]
            || factorize_thin_panel(panel, stride, width),
        );
    }
    let (mut square, rest) = view_mut(panel, height, width, stride).split_at_row_mut(width);
    let mut buffer =
        MemBuffer::new(cholesky_in_place_scratch::<f64>(width, Par::Seq, Default::default()));
    let stack = MemStack::new(&mut buffer);
    let (no_shift, parameters) = Default::default();
    if cholesky_in_place(square.as_mut(), no_shift, Par::Seq, stack, parameters).is_err() {
        return false;
    }
    for_strips(rest.transpose_mut(), width / 2, |_, rows| {
        solve_lower_triangular_in_place(square.as_ref(), rows, Par::Seq);
    });
    (0..width).all(|j| square[(j, j)].is_finite())
}

#[inline(always)]
fn factorize_thin_panel(panel: &mut [f64], stride: usize, width: usize) -> bool {
    let (step, panel) = (stride / LANES, panel.as_chunks_mut::<LANES>().0);
    for j in 0..width {
        let (top, lane) = (j / LANES, j % LANES);
        let (column, later) = panel[j * step..].split_at_mut(step);
        let column = &mut column[top..];
        let pivot = column[0][lane];
        if !(pivot > 0.0 && pivot.is_normal()) {
            return false;
        }
        // The next pivot then waits for a division only, and not for the root too.
        let inverse = pivot.recip();
        for k in 0..width - j - 1 {
            let factor = column.as_flattened()[lane + 1 + k] * inverse;
            for (other, own) in later[k * step + top..].iter_mut().zip(&*column) {
                *other = std::array::from_fn(|lane| other[lane] - factor * own[lane]);
            }
        }
        let scale = pivot.sqrt() * inverse;
        column.iter_mut().for_each(|entries| *entries = entries.map(|entry| entry * scale));
    }
    true
}
