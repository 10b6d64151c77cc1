//! Compressed storage, and the product that reads along it.

use std::ops::Range;

use crate::vector::{add_lanes, share, threads_for};

/// The lines of a sparse matrix: its rows, or its columns. Kernels call this matrix L, a line a row.
///
/// Line i holds the entries `starts[i]..starts[i + 1]`. Every index is below `width`, which the
/// kernels rely on for memory safety.
#[derive(Clone, Debug)]
pub(super) struct Lines {
    width: usize,
    starts: Vec<u32>,
    indices: Vec<u32>,
    values: Vec<f64>,
    /// For each strip of [`STRIP`] lines, a range that holds all its indices.
    reach: Vec<Range<usize>>,
}

/// The number of lines whose reach is recorded together.
pub(super) const STRIP: usize = 256;

/// The entries in one task of a threaded kernel, roughly.
const TASK: usize = 1 << 15;

impl Lines {
    /// Takes the three arrays as they are, after one pass over the indices.
    ///
    /// # Panics
    /// If they do not describe a matrix of this width.
    pub(super) fn new(width: usize, starts: Vec<u32>, indices: Vec<u32>, values: Vec<f64>) -> Self {
        assert!(starts.first() == Some(&0) && indices.len() == values.len());
        let count = starts.len() - 1;
        assert_eq!(starts[count] as usize, indices.len());
        let mut reach = vec![0..0; count.div_ceil(STRIP)];
        share(threads_for(indices.len() / 4), reach.chunks_mut(16).enumerate(), |(task, reach)| {
            for (strip, reach) in (16 * task..).zip(reach) {
                let starts = &starts[strip * STRIP..=count.min((strip + 1) * STRIP)];
                assert!(starts.is_sorted());
                *reach = span(&indices[starts[0] as usize..starts[starts.len() - 1] as usize]);
                assert!(reach.end <= width);
            }
        });
        Self { width, starts, indices, values, reach }
    }

    pub(super) fn into_parts(self) -> (Vec<u32>, Vec<u32>, Vec<f64>) {
        (self.starts, self.indices, self.values)
    }

    /// The number of lines.
    pub(super) fn count(&self) -> usize {
        self.starts.len() - 1
    }

    pub(super) fn width(&self) -> usize {
        self.width
    }

    /// The number of stored entries.
    pub(super) fn entries(&self) -> usize {
        self.values.len()
    }

    pub(super) fn reach(&self) -> &[Range<usize>] {
        &self.reach
    }

    /// The first line that starts at or after the given entry.
    pub(super) fn line_at(&self, entry: usize) -> usize {
        self.starts.partition_point(|&start| (start as usize) < entry).min(self.count())
    }

    /// The indices and the values of each of these lines.
    #[inline(always)]
    pub(super) fn iter(&self, lines: Range<usize>) -> impl Iterator<Item = (&[u32], &[f64])> {
        let (indices, values) = (self.indices.as_slice(), self.values.as_slice());
        self.starts[lines.start..=lines.end].windows(2).map(move |ends| {
            let entries = ends[0] as usize..ends[1] as usize;
            // SAFETY: `new` checked that the starts ascend to the length of both arrays.
            unsafe { (indices.get_unchecked(entries.clone()), values.get_unchecked(entries)) }
        })
    }

    /// Calls `work` with consecutive parts of `out`, which has an entry for each line, and their
    /// lines. The parts hold about equally many entries, however uneven the lines are.
    pub(super) fn for_lines(
        &self,
        out: &mut [f64],
        work: impl Fn(Range<usize>, &mut [f64]) + Sync,
    ) {
        assert_eq!(out.len(), self.count());
        let threads = threads_for(self.entries() + self.count());
        if threads == 1 {
            return work(0..self.count(), out);
        }
        let step = TASK.max(self.entries() / (16 * threads));
        let (mut first, mut rest) = (0, out);
        let tasks = std::iter::from_fn(move || {
            let end = self.line_at(self.starts[first] as usize + step);
            let lines = std::mem::replace(&mut first, end)..end;
            let out = rest.split_off_mut(..lines.len())?;
            (!lines.is_empty()).then_some((lines, out))
        });
        share(threads, tasks, |(lines, out)| work(lines, out));
    }

    /// outᵢ = Σⱼ term(Lᵢⱼ, xⱼ), over the stored entries. With a product as the term, this is Lx.
    pub(super) fn gather(&self, x: &[f64], out: &mut [f64], term: impl Fn(f64, f64) -> f64 + Sync) {
        assert_eq!(x.len(), self.width);
        // SAFETY: `new` checked that every index is below the width, which is the length of x.
        let term =
            move |value, index: u32| term(value, unsafe { *x.get_unchecked(index as usize) });
        // One running sum waits for each addition. Short lines overlap with the next line's work.
        if self.entries() >= 16 * self.count() {
            self.for_lines(out, |lines, out| self.sum_lines::<4>(lines, out, &term));
        } else {
            self.for_lines(out, |lines, out| self.sum_lines::<1>(lines, out, &term));
        }
    }

    #[inline(always)]
    fn sum_lines<const LANES: usize>(
        &self,
        lines: Range<usize>,
        out: &mut [f64],
        term: &impl Fn(f64, u32) -> f64,
    ) {
        for ((indices, values), out) in self.iter(lines).zip(out) {
            let (indices, last_indices) = indices.as_chunks::<LANES>();
            let (values, last_values) = values.as_chunks::<LANES>();
            let mut lanes = [0.0; LANES];
            for (indices, values) in indices.iter().zip(values) {
                for lane in 0..LANES {
                    lanes[lane] += term(values[lane], indices[lane]);
                }
            }
            let last = last_values.iter().zip(last_indices);
            *out = last.fold(add_lanes(lanes), |sum, (&value, &index)| sum + term(value, index));
        }
    }

    /// The matrix of the chosen lines.
    pub(super) fn select(&self, chosen: &[usize]) -> Self {
        let lines = || chosen.iter().flat_map(|&line| self.iter(line..line + 1));
        let entries = lines().map(|(indices, _)| indices.len()).sum();
        let mut starts = Vec::with_capacity(chosen.len() + 1);
        let (mut indices, mut values) = (Vec::with_capacity(entries), Vec::with_capacity(entries));
        starts.push(0);
        for line in lines() {
            indices.extend_from_slice(line.0);
            values.extend_from_slice(line.1);
            starts.push(indices.len() as u32);
        }
        Self::new(self.width, starts, indices, values)
    }

    /// Lᵀ, by a counting sort, so that each of its lines is in order.
    pub(super) fn transpose(&self) -> Self {
        // Shifted by one place, the starts serve as cursors, each of which ends on the next start.
        let mut starts = vec![0; self.width + 2];
        for &index in &self.indices {
            starts[index as usize + 2] += 1;
        }
        for index in 1..starts.len() {
            starts[index] += starts[index - 1];
        }
        let (mut indices, mut values) = (vec![0; self.entries()], vec![0.0; self.entries()]);
        for (line, entries) in self.iter(0..self.count()).enumerate() {
            for (&index, &value) in entries.0.iter().zip(entries.1) {
                let cursor: &mut u32 = &mut starts[index as usize + 1];
                (indices[*cursor as usize], values[*cursor as usize]) = (line as u32, value);
                *cursor += 1;
            }
        }
        starts.pop();
        Self::new(self.count(), starts, indices, values)
    }
}

/// The shortest range that holds all the indices.
fn span(indices: &[u32]) -> Range<usize> {
    let (low, high) = crate::vector::vectorized(
        #[inline(always)]
        || indices.iter().fold((u32::MAX, 0), |(low, high), &i| (low.min(i), high.max(i))),
    );
    if indices.is_empty() { 0..0 } else { low as usize..high as usize + 1 }
}
