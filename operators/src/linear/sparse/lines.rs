//! Compressed storage, and the loops over it.

use std::ops::Range;

use super::band::{Band, is_band};
use crate::linear::entries::Entries;
use crate::vector::{add_lanes, fetch_ahead, share, threads_for, vectorized};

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
    /// The number of lines in a strip, which is the least that a thread scatters.
    strip: usize,
    /// For each strip, a range that holds all its indices.
    reach: Vec<Range<usize>>,
    /// For each strip, whether it is treated as a [`Band`].
    banded: Vec<bool>,
}

/// The entries in a strip of lines, on average, and the most lines.
const STRIP: usize = 2048;

static ONES: [f64; STRIP] = [1.0; STRIP];

/// The entries of a line that are taken at once. Sums in separate lanes do not wait for each other.
const LANES: usize = 4;

/// Bands are used if this share of the strips are such. Changing kernels often would cost more than
/// they save, as the indices are then not fetched ahead.
const MOSTLY: f64 = 0.75;

/// The strips that a thread surveys at a time.
const STRIPS_PER_TASK: usize = 16;

/// The entries in one task of a threaded kernel, roughly.
const TASK: usize = 1 << 12;

impl Lines {
    /// Takes the three arrays as they are, after one pass over the indices.
    ///
    /// # Panics
    /// If they do not describe a matrix of this width.
    pub(super) fn new(width: usize, starts: Vec<u32>, indices: Vec<u32>, values: Vec<f64>) -> Self {
        assert!(starts.first() == Some(&0) && indices.len() == values.len());
        let count = starts.len() - 1;
        assert_eq!(starts[count] as usize, indices.len());
        let strip = (STRIP * count / indices.len().max(1)).clamp(1, STRIP);
        let mut reach = vec![0..0; count.div_ceil(strip)];
        let mut banded = vec![false; reach.len()];
        let tasks = reach.chunks_mut(STRIPS_PER_TASK).zip(banded.chunks_mut(STRIPS_PER_TASK));
        share(threads_for(indices.len() / 4), tasks.enumerate(), |(task, (reach, banded))| {
            for (k, (reach, banded)) in (STRIPS_PER_TASK * task..).zip(reach.iter_mut().zip(banded))
            {
                let starts = &starts[k * strip..=count.min((k + 1) * strip)];
                assert!(starts.is_sorted());
                let indices = &indices[starts[0] as usize..starts[starts.len() - 1] as usize];
                (*reach, *banded) = vectorized(
                    #[inline(always)]
                    || (span(indices), is_band(starts, indices)),
                );
                assert!(reach.end <= width);
            }
        });
        if (banded.iter().filter(|&&is| is).count() as f64) < MOSTLY * banded.len() as f64 {
            banded.fill(false);
        }
        Self { width, starts, indices, values, strip, reach, banded }
    }

    pub(super) fn into_parts(self) -> (Vec<u32>, Vec<u32>, Vec<f64>) {
        (self.starts, self.indices, self.values)
    }

    /// L, without a copy.
    pub(super) fn as_entries(&self) -> Entries<'_> {
        let (starts, indices) = (self.starts.as_slice().into(), self.indices.as_slice().into());
        Entries { columns: self.width, starts, indices, values: self.values.as_slice().into() }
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
    fn line_at(&self, entry: usize) -> usize {
        self.starts.partition_point(|&start| (start as usize) < entry).min(self.count())
    }

    /// The first strip that starts at or after the given entry.
    pub(super) fn strip_at(&self, entry: usize) -> usize {
        self.line_at(entry).div_ceil(self.strip)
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

    /// Some lines of one strip as a band, if the strip is one.
    #[inline(always)]
    fn band(&self, lines: &Range<usize>) -> Option<Band<'_>> {
        let start = |line: usize| self.starts[line] as usize;
        self.banded[lines.start / self.strip].then(|| Band {
            first: &self.indices[start(lines.start)..start(lines.start + 1)],
            values: &self.values[start(lines.start)..start(lines.end)],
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
        let step = TASK.max(self.entries() / (8 * threads));
        let (mut first, mut rest) = (0, out);
        let tasks = std::iter::from_fn(move || {
            let end = self.line_at(self.starts[first] as usize + step);
            let lines = std::mem::replace(&mut first, end)..end;
            let out = rest.split_off_mut(..lines.len())?;
            (!lines.is_empty()).then_some((lines, out))
        });
        share(threads, tasks, |(lines, out)| work(lines, out));
    }

    /// Whether the entries are too many for the caches, so that fetching ahead saves a fifth.
    fn streams(&self) -> bool {
        self.entries() > 1 << 21
    }

    /// outᵢ = Σⱼ term(Lᵢⱼ, xⱼ), over the stored entries. With a product as the term, this is Lx.
    pub(super) fn gather(
        &self,
        x: &[f64],
        out: &mut [f64],
        term: impl Fn(f64, f64) -> f64 + Sync + Copy,
    ) {
        assert_eq!(x.len(), self.width);
        self.for_lines(out, |Range { mut start, end }, mut out| {
            while start < end {
                let lines = start..end.min((start / self.strip + 1) * self.strip);
                let part = out.split_off_mut(..lines.len()).expect("each line has an entry");
                start = lines.end;
                match self.band(&lines) {
                    Some(band) => band.gather(x, part, term),
                    None => self.gather_lines(lines, x, part, term),
                }
            }
        });
    }

    #[inline(never)]
    fn gather_lines(
        &self,
        lines: Range<usize>,
        x: &[f64],
        out: &mut [f64],
        term: impl Fn(f64, f64) -> f64,
    ) {
        assert_eq!(x.len(), self.width);
        let streams = self.streams();
        for (line, out) in self.iter(lines).zip(out) {
            let mut lanes = [0.0; LANES];
            visit(line, streams, |lane, index, value| {
                // SAFETY: `new` checked that every index is below the width, x's length.
                lanes[lane] += term(value, unsafe { *x.get_unchecked(index) });
            });
            *out = add_lanes(lanes);
        }
    }

    /// Adds term(Lᵢⱼ, xᵢ) to outⱼ for the lines i of a strip where xᵢ ≠ 0. `out` begins at index
    /// `first`, and terms that fall outside it are left out. No x means ones.
    #[inline(never)]
    pub(super) fn scatter(
        &self,
        strip: usize,
        x: Option<&[f64]>,
        (first, out): (usize, &mut [f64]),
        term: impl Fn(f64, f64) -> f64,
    ) {
        let (lines, streams) =
            (strip * self.strip..self.count().min((strip + 1) * self.strip), self.streams());
        let x = x.map_or_else(|| &ONES[..lines.len()], |x| &x[lines.clone()]);
        if let Some(band) = self.band(&lines) {
            return vectorized(
                #[inline(always)]
                || band.scatter(x, (first, out), term),
            );
        }
        let lines = x.iter().copied().zip(self.iter(lines)).filter(|(x, _)| *x != 0.0);
        if first <= self.reach[strip].start && self.reach[strip].end <= first + out.len() {
            for (x, line) in lines {
                visit(line, streams, |_, index, value| {
                    // SAFETY: the strip's reach holds all its indices, and lies within `out`.
                    *unsafe { out.get_unchecked_mut(index - first) } += term(value, x);
                });
            }
            return;
        }
        for (x, line) in lines {
            visit(line, streams, |_, index, value| {
                if let Some(out) = out.get_mut(index.wrapping_sub(first)) {
                    *out += term(value, x);
                }
            });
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
        let Entries { columns, starts, indices, values } = self.as_entries().transposed();
        Self::new(columns, starts.into_owned(), indices.into_owned(), values.into_owned())
    }
}

/// Calls `entry` with the lane, index and value of each entry of a line, in order.
#[inline(always)]
fn visit(line: (&[u32], &[f64]), streams: bool, mut entry: impl FnMut(usize, usize, f64)) {
    let (indices, last_indices) = line.0.as_chunks::<LANES>();
    let (values, last_values) = line.1.as_chunks::<LANES>();
    for (indices, values) in indices.iter().zip(values) {
        if streams {
            fetch_ahead(indices, 256);
            fetch_ahead(values, 256);
        }
        for lane in 0..LANES {
            entry(lane, indices[lane] as usize, values[lane]);
        }
    }
    for lane in 0..LANES - 1 {
        let (Some(&index), Some(&value)) = (last_indices.get(lane), last_values.get(lane)) else {
            return;
        };
        entry(lane, index as usize, value);
    }
}

/// The shortest range that holds all the indices.
#[inline(always)]
fn span(indices: &[u32]) -> Range<usize> {
    let (low, high) =
        indices.iter().fold((u32::MAX, 0), |(low, high), &i| (low.min(i), high.max(i)));
    if indices.is_empty() { 0..0 } else { low as usize..high as usize + 1 }
}
