//! The product that writes across the lines, Lᵀx, on threads and without a transposed copy.

use std::ops::Range;

use super::lines::Lines;
use crate::linear::scratch::Scratch;
use crate::vector::{axpy, for_chunks, share, threads_for};

/// The least entries that are worth a sum of their own.
const ENTRIES_PER_GROUP: usize = 1 << 14;

/// How to keep threads from adding to the same entry. It depends on the matrix alone, and so does
/// the order of the additions.
#[derive(Clone, Debug)]
pub(super) enum Scatter {
    /// For banded matrices. A thread owns a range of the result and visits the strips that reach
    /// it. Each entry is summed in the order of the lines, wherever the ranges are cut.
    Owners,
    /// Each of so many groups of lines sums into a vector of its own, and these are added in order.
    Groups(usize, Scratch),
}

impl Scatter {
    pub(super) fn plan(lines: &Lines) -> Self {
        // A cut at a random place makes this many strips be visited twice, on average.
        let covered: usize = lines.reach().iter().map(Range::len).sum();
        let straddling = covered / lines.width().max(1);
        if 16 * straddling < lines.reach().len() {
            return Self::Owners;
        }
        // Clearing and adding the vectors must cost little beside the entries. A second group is
        // worth more than a sixteenth, so it may cost more.
        let per_index = lines.entries() / lines.width().max(1);
        let affordable = if per_index >= 3 { (per_index / 16).max(2) } else { 1 };
        let groups = affordable.min(lines.entries() / ENTRIES_PER_GROUP).clamp(1, 32);
        Self::Groups(1 << groups.ilog2(), Scratch::default())
    }

    /// outⱼ = Σᵢ term(Lᵢⱼ, xᵢ), over the stored entries of the lines where xᵢ ≠ 0. No x means ones.
    pub(super) fn run(
        &self,
        lines: &Lines,
        x: Option<&[f64]>,
        out: &mut [f64],
        term: impl Fn(f64, f64) -> f64 + Sync + Copy,
    ) {
        let (count, width) = (lines.count(), lines.width());
        assert_eq!(out.len(), width);
        let threads = threads_for(lines.entries() + count);
        match *self {
            Self::Owners => {
                let step = width.div_ceil(if threads == 1 { 1 } else { 2 * threads }).max(1);
                share(threads, out.chunks_mut(step).enumerate(), |(owner, out)| {
                    let (first, mut cleared) = (owner * step, 0);
                    for (strip, reach) in lines.reach().iter().enumerate() {
                        if reach.start < first + out.len() && reach.end > first {
                            // Clearing just ahead of the sums saves a trip through memory.
                            let needed = (reach.end - first).clamp(cleared, out.len());
                            out[cleared..needed].fill(0.0);
                            cleared = needed;
                            lines.scatter(strip, x, (first, out), term);
                        }
                    }
                    out[cleared..].fill(0.0);
                });
            }
            Self::Groups(groups, ref scratch) => scratch.with((groups - 1) * width, |others| {
                let boundary =
                    |group: usize| lines.strip_at((lines.entries() * group).div_ceil(groups));
                let sums = std::iter::once(&mut *out).chain(others.chunks_mut(width.max(1)));
                share(threads.min(groups), sums.enumerate(), |(group, sum)| {
                    sum.fill(0.0);
                    for strip in boundary(group)..boundary(group + 1) {
                        lines.scatter(strip, x, (0, sum), term);
                    }
                });
                if groups > 1 {
                    for_chunks(out, |offset, out| {
                        for other in others.chunks(width) {
                            axpy(1.0, &other[offset..][..out.len()], out);
                        }
                    });
                }
            }),
        }
    }
}
