//! Adding a symmetric matrix, or a product AAᵀ, to chosen rows and columns of a front.
//!
//! Only lower triangles count. A thin product goes straight to its places, a run of rows at a time.

use std::ops::Range;

use faer::Accum;
use proxlm_operators::vector::{set_length, vectorized};

use super::kernels::{Columns, THIN, lower_product, view_mut};

/// The most rows that are updated at once: with four columns of A, they fill the SIMD registers.
const LONGEST_RUN: usize = 9;

/// The columns of a matrix that are added side by side.
const TILE: usize = 16;

/// A product of at most this many multiply-adds is not worth the choice of a kernel.
const TINY: usize = 16;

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
