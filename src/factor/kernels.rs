//! Dense kernels on the lower triangle of a front: loops of our own for thin matrices, where a call
//! to faer costs more than the arithmetic, and faer's for the rest.
//!
//! Matrices are stored by columns. The entries above a diagonal may be overwritten with anything.

use std::ops::Range;

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::cholesky::llt::factor::{cholesky_in_place, cholesky_in_place_scratch};
use faer::linalg::matmul::triangular::{self, BlockStructure};
use faer::linalg::triangular_solve::solve_lower_triangular_in_place;
use faer::{Accum, MatMut, MatRef, Par};
use proxlm_operators::vector::{set_length, share, vectorized};

use super::schedule::threads;

/// The numbers in a SIMD register. Columns of a front are padded to a multiple of it.
const LANES: usize = 4;

/// The most rows that are updated at once: with four columns of A, they fill the SIMD registers.
const LONGEST_RUN: usize = 9;

/// The columns of a matrix that are added side by side.
const TILE: usize = 16;

/// A product of at most this many multiply-adds is not worth the choice of a kernel.
const TINY: usize = 16;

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

/// A part of a front, and where a smaller symmetric matrix goes in it: row i goes to row
/// `places[i] - origin`, and likewise its first `columns` columns. The places increase.
pub(super) struct Target<'a> {
    pub values: &'a mut [f64],
    pub stride: usize,
    pub places: &'a [u32],
    pub origin: usize,
    pub columns: usize,
}

/// Calls a method of a [`Target`] that takes the length of the run at row i as its first constant.
macro_rules! by_run {
    ($target:ident.$method:ident[$($constant:ident)?]($i:expr, $($argument:expr),*)) => {
        match $target.run($i) {
            1 => $target.$method::<1, $($constant)?>($i, $($argument),*),
            2 => $target.$method::<2, $($constant)?>($i, $($argument),*),
            3 => $target.$method::<3, $($constant)?>($i, $($argument),*),
            4 => $target.$method::<4, $($constant)?>($i, $($argument),*),
            5 => $target.$method::<5, $($constant)?>($i, $($argument),*),
            6 => $target.$method::<6, $($constant)?>($i, $($argument),*),
            7 => $target.$method::<7, $($constant)?>($i, $($argument),*),
            8 => $target.$method::<8, $($constant)?>($i, $($argument),*),
            _ => $target.$method::<LONGEST_RUN, $($constant)?>($i, $($argument),*),
        }
    };
}

impl Target<'_> {
    /// Adds the lower triangle of a matrix whose columns begin `stride` apart.
    pub fn add(&mut self, matrix: &[f64], stride: usize) {
        vectorized(
            #[inline(always)]
            || {
                for first in (0..self.columns).step_by(TILE) {
                    let (columns, mut i) = (first..self.columns.min(first + TILE), first);
                    while i < self.places.len() {
                        i += by_run!(self.add_run[](i, columns.clone(), matrix, stride));
                    }
                }
            },
        );
    }

    /// How many rows from row i on go to consecutive places, up to [`LONGEST_RUN`].
    #[inline(always)]
    fn run(&self, i: usize) -> usize {
        let places = &self.places[i..self.places.len().min(i + LONGEST_RUN)];
        let is_in_run = |k: usize| (places[k] - places[0]) as usize == k;
        match is_in_run(places.len() - 1) {
            true => places.len(),
            false => (1..places.len()).take_while(|&k| is_in_run(k)).count() + 1,
        }
    }

    /// Adds H rows from row i on of these columns of a matrix, and returns H.
    #[inline(always)]
    fn add_run<const H: usize>(
        &mut self,
        i: usize,
        columns: Range<usize>,
        matrix: &[f64],
        stride: usize,
    ) -> usize {
        let (target, step, origin) = (&mut *self.values, self.stride, self.origin);
        let top = self.places[i] as usize - origin;
        let columns = columns.start..columns.end.min(i + H);
        for (c, &place) in columns.clone().zip(&self.places[columns]) {
            let at = (place as usize - origin) * step + top;
            let (entries, mut sums) = (&mut target[at..at + H], [0.0; H]);
            sums.copy_from_slice(&matrix[c * stride + i..][..H]);
            for h in 0..H {
                sums[h] += entries[h];
            }
            entries.copy_from_slice(&sums);
        }
        H
    }

    /// Adds `sign`·AAᵀ.
    #[inline]
    pub fn add_product(&mut self, sign: f64, a: Columns<'_>, scratch: &mut Vec<f64>) {
        let (height, width) = (self.places.len(), self.columns);
        if width == 0 {
            return;
        }
        if height * width * a.depth <= TINY {
            return self.add_tiny_product(sign, a);
        }
        if a.depth <= THIN || height <= THIN {
            return self.add_thin_product(sign, a);
        }
        let top = self.places[0] as usize - self.origin;
        if self.places[height - 1] as usize - self.origin == top + height - 1 {
            let corner = &mut self.values[top * self.stride + top..];
            lower_product(view_mut(corner, height, width, self.stride), Accum::Add, sign, a);
        } else {
            set_length(scratch, height * width);
            lower_product(view_mut(scratch, height, width, height), Accum::Replace, sign, a);
            self.add(scratch, height);
        }
    }

    #[inline]
    fn add_tiny_product(&mut self, sign: f64, a: Columns<'_>) {
        for k in 0..a.depth {
            let a = &a.values[k * a.stride..][..self.places.len()];
            for (c, &place) in self.places[..self.columns].iter().enumerate() {
                let target = &mut self.values[(place as usize - self.origin) * self.stride..];
                for (&place, entry) in self.places[c..].iter().zip(&a[c..]) {
                    target[place as usize - self.origin] += sign * a[c] * entry;
                }
            }
        }
    }

    fn add_thin_product(&mut self, sign: f64, a: Columns<'_>) {
        let mut done = 0;
        while done < a.depth {
            let values = &a.values[done * a.stride..];
            done += match a.depth - done {
                1 => self.add_rank::<1>(sign, values, a.stride),
                2 => self.add_rank::<2>(sign, values, a.stride),
                3 | 5 | 6 => self.add_rank::<3>(sign, values, a.stride),
                _ => self.add_rank::<4>(sign, values, a.stride),
            };
        }
    }

    /// Adds `sign`·AAᵀ for K columns of A, and returns K.
    fn add_rank<const K: usize>(&mut self, sign: f64, values: &[f64], stride: usize) -> usize {
        vectorized(
            #[inline(always)]
            || {
                let a = std::array::from_fn(|k| &values[k * stride..][..self.places.len()]);
                let mut i = 0;
                while i < self.places.len() {
                    i += by_run!(self.add_run_product[K](i, sign, a));
                }
            },
        );
        K
    }

    /// Adds H rows of that from row i on, and returns H. Those rows of A stay in registers.
    #[inline(always)]
    fn add_run_product<const H: usize, const K: usize>(
        &mut self,
        i: usize,
        sign: f64,
        a: [&[f64]; K],
    ) -> usize {
        let (target, step, origin) = (&mut *self.values, self.stride, self.origin);
        let top = self.places[i] as usize - origin;
        let mut rows = [[0.0; H]; K];
        for k in 0..K {
            rows[k].copy_from_slice(&a[k][i..i + H]);
            for entry in &mut rows[k] {
                *entry *= sign;
            }
        }
        for (c, &place) in self.places[..self.columns.min(i + H)].iter().enumerate() {
            let at = (place as usize - origin) * step + top;
            let entries = &mut target[at..at + H];
            let mut sums = [0.0; H];
            sums.copy_from_slice(entries);
            for k in 0..K {
                for h in 0..H {
                    sums[h] += rows[k][h] * a[k][c];
                }
            }
            entries.copy_from_slice(&sums);
        }
        H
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
fn lower_product(out: MatMut<'_, f64>, accum: Accum, sign: f64, a: Columns<'_>) {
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
        if !(pivot > 0.0 && pivot.is_finite()) {
            return false;
        }
        let scale = pivot.sqrt().recip();
        column.iter_mut().for_each(|entries| *entries = entries.map(|entry| entry * scale));
        for k in 0..width - j - 1 {
            let factor = column.as_flattened()[lane + 1 + k];
            for (other, own) in later[k * step + top..].iter_mut().zip(&*column) {
                *other = std::array::from_fn(|lane| other[lane] - factor * own[lane]);
            }
        }
    }
    true
}
