//! The triangular factor of a stack of rows, by blocked Householder reflections.
//!
//! The rows are sorted by their first nonzero, so a reflection touches only those that have begun.

use std::ops::Range;

use faer::Accum;
use proxlm_operators::vector::{set_length, vectorized};

use super::kernels::{multiply, view, view_mut};

/// How many rows are collected before they are folded into the triangle.
pub(super) const BATCH: usize = 384;

/// How many reflections are applied at once to the columns after them.
const PANEL: usize = 16;

/// Rows of one length, kept few by orthogonal transformations, which leave their Gram matrix alone.
#[derive(Debug, Default)]
pub(super) struct Staircase {
    width: usize,
    /// Row by row.
    values: Vec<f64>,
    /// The column at which each row begins.
    leads: Vec<usize>,
    /// The rows added since the last reduction.
    fresh: usize,
    spare: Vec<f64>,
    /// The vectors v of a panel's reflections I − vvᵀ, one after another.
    reflections: Vec<f64>,
}

impl Staircase {
    /// Starts again, with no rows and room for all that will be pushed.
    pub fn reset(&mut self, width: usize, pushed: usize) {
        (self.width, self.fresh) = (width, 0);
        let room = pushed.min(width + BATCH) * width;
        if self.values.capacity().min(self.spare.capacity()) < room {
            (self.values, self.spare) = Default::default();
            (self.values, self.spare) = (Vec::with_capacity(room), Vec::with_capacity(room));
        }
        self.values.clear();
        self.leads.clear();
    }

    /// Adds a row, given as (column, value) with the columns increasing.
    #[inline]
    pub fn push(&mut self, entries: impl Iterator<Item = (usize, f64)>) {
        let mut entries = entries.skip_while(|&(_, value)| value == 0.0).peekable();
        let Some(&(lead, _)) = entries.peek() else { return };
        let start = self.values.len();
        self.values.resize(start + self.width, 0.0);
        let row = &mut self.values[start..];
        entries.for_each(|(j, value)| row[j] = value);
        self.leads.push(lead);
        self.fresh += 1;
        if self.fresh == BATCH {
            self.reduce(&[]);
        }
    }

    /// Each row, and the column at which it begins.
    pub fn rows(&self) -> impl Iterator<Item = (usize, &[f64])> {
        self.leads.iter().copied().zip(self.values.chunks(self.width.max(1)))
    }

    /// Makes the rows begin at increasing columns. No row begins at a column j that is within
    /// `negligible[j]` of the span of those before it: that much of it is dropped (Heath's method).
    pub fn reduce(&mut self, negligible: &[f64]) {
        let width = self.width;
        self.sort();
        let (mut done, mut begun) = (0, 0);
        let mut start = 0;
        while start < width && done < self.leads.len() {
            // A narrow remainder is not worth a matrix product.
            let end = if width - start <= 2 * PANEL { width } else { start + PANEL };
            let top = done;
            let height = begun + self.leads[begun..].partition_point(|&lead| lead < end) - top;
            self.reflections.clear();
            for j in start..end {
                begun += self.leads[begun..].iter().take_while(|&&lead| lead <= j).count();
                self.pivot(j, done..begun, top, height);
                let at = self.reflections.len();
                self.reflections.resize(at + height, 0.0);
                let v = &mut self.reflections[at..][done - top..begun - top];
                let rows = &mut self.values[done * width..begun * width];
                let floor = negligible.get(j).copied().unwrap_or(0.0);
                if vectorized(
                    #[inline(always)]
                    || reflect(rows, width, j, end, floor, v),
                ) {
                    self.leads[done] = j;
                    done += 1;
                } else {
                    self.reflections.truncate(at);
                }
            }
            if end < width && done > top {
                self.reflect_later_columns(top, height, end);
            }
            start = end;
        }
        self.leads.truncate(done);
        self.values.truncate(done * width);
        self.fresh = 0;
    }

    /// Brings the largest entry of column j to the first of `rows`, so that the rounding errors of
    /// heavy rows do not swamp light ones (Powell and Reid). The panel's reflections, which are on
    /// `height` rows from `top`, are exchanged likewise.
    fn pivot(&mut self, j: usize, rows: Range<usize>, top: usize, height: usize) {
        let (width, first) = (self.width, rows.start);
        let sizes = rows.map(|i| (i, self.values[i * width + j].abs()));
        let (best, _) =
            sizes.fold((first, 0.0), |best, next| if next.1 > best.1 { next } else { best });
        if best > first {
            let (above, below) = self.values.split_at_mut(best * width);
            above[first * width..][j..width].swap_with_slice(&mut below[j..width]);
            self.reflections.chunks_mut(height).for_each(|v| v.swap(first - top, best - top));
        }
    }

    fn sort(&mut self) {
        if self.leads.is_sorted() {
            return;
        }
        let mut order: Vec<usize> = (0..self.leads.len()).collect();
        order.sort_by_key(|&i| self.leads[i]);
        self.spare.clear();
        for i in order {
            self.spare.extend_from_slice(&self.values[i * self.width..][..self.width]);
        }
        std::mem::swap(&mut self.values, &mut self.spare);
        self.leads.sort_unstable();
    }

    /// Applies the panel's reflections V to C, the columns from `first` on of `height` rows from `top`.
    ///
    /// Reflection k subtracts vₖwₖᵀ, where wₖ = Cᵀvₖ − Σ (vₗᵀvₖ)wₗ over the reflections l before it.
    fn reflect_later_columns(&mut self, top: usize, height: usize, first: usize) {
        let (count, later) = (self.reflections.len() / height, self.width - first);
        let v = view(&self.reflections, height, count, height);
        let rows = &mut self.values[top * self.width + first..];
        let transposed = view_mut(rows, later, height, self.width);
        set_length(&mut self.spare, (later + count) * count);
        let (w, overlaps) = self.spare.split_at_mut(later * count);
        multiply(view_mut(w, later, count, later), Accum::Replace, 1.0, transposed.as_ref(), v);
        multiply(view_mut(overlaps, count, count, count), Accum::Replace, 1.0, v.transpose(), v);
        vectorized(
            #[inline(always)]
            || {
                for k in 1..count {
                    let (before, own) = w.split_at_mut(k * later);
                    for (other, overlap) in before.chunks(later).zip(&overlaps[k * count..]) {
                        own.iter_mut().zip(other).for_each(|(own, other)| *own -= overlap * other);
                    }
                }
            },
        );
        multiply(transposed, Accum::Add, -1.0, view(w, later, count, later), v.transpose());
    }
}

/// Zeroes column j of `rows` below the first by a reflection I − vvᵀ, which it applies to the columns
/// before `end`. If the column's norm is at most `floor`, zeroes all of it and returns false.
#[inline(always)]
fn reflect(
    rows: &mut [f64],
    width: usize,
    j: usize,
    end: usize,
    floor: f64,
    v: &mut [f64],
) -> bool {
    let mut mass = 0.0;
    for (v, row) in v.iter_mut().zip(rows.chunks_mut(width)) {
        *v = std::mem::take(&mut row[j]);
        mass += *v * *v;
    }
    let norm = mass.sqrt();
    // A square that has lost digits to underflow would give a reflection that is not orthogonal.
    if norm <= floor || mass < f64::MIN_POSITIVE / f64::EPSILON {
        return false;
    }
    let pivot = -norm.copysign(v[0]);
    let scale = (norm * (norm + v[0].abs())).sqrt().recip();
    v[0] -= pivot;
    v.iter_mut().for_each(|v| *v *= scale);

    // Whole groups of lanes are quicker, and the columns up to j that they take in are zero.
    let mut last = end;
    while last > j + 1 {
        last -= match last {
            8.. if last > j + 5 => reflect_columns::<8>(rows, width, last - 8, v),
            4.. => reflect_columns::<4>(rows, width, last - 4, v),
            _ => reflect_columns::<1>(rows, width, last - 1, v),
        };
    }
    rows[j] = pivot;
    true
}

/// Applies I − vvᵀ to N columns from `first` on, and returns N.
#[inline(always)]
fn reflect_columns<const N: usize>(
    rows: &mut [f64],
    width: usize,
    first: usize,
    v: &[f64],
) -> usize {
    let mut w = [0.0; N];
    for (i, v) in v.iter().enumerate() {
        let row = &rows[i * width + first..][..N];
        (0..N).for_each(|k| w[k] += v * row[k]);
    }
    for (i, &v) in v.iter().enumerate() {
        let row = &mut rows[i * width + first..][..N];
        (0..N).for_each(|k| row[k] -= v * w[k]);
    }
    N
}
