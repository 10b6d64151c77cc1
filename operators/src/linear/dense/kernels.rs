//! The two products of a dense matrix whose lines (rows or columns) are contiguous.
//!
//! Both take several lines at once, which spares loads of the vector and keeps several streams
//! from memory going. Each entry of a result is summed by one thread, in a fixed order.

use std::array;

use crate::vector::{add_lanes, fetch_ahead, share, threads_for, vectorized};

/// The inner products that are taken side by side: as many as AVX2 has registers for.
const DOTS: usize = 6;

/// The lines that are added to a result at once: their factors and the sums fill those registers.
const ADDENDS: usize = 12;

/// The entries of a line that are taken at once, which fill a line of the cache.
const LANES: usize = 8;

/// A dense multiply-add costs about this many times less than a sparse one.
const SPEEDUP: usize = 4;

/// outₖ = Σᵢ term(line(k)ᵢ, xᵢ).
pub(super) fn dot_lines<'a>(
    line: impl Fn(usize) -> &'a [f64] + Sync,
    x: &[f64],
    out: &mut [f64],
    term: impl Fn(f64, f64) -> f64 + Sync + Copy,
) {
    let threads = threads_for(x.len() * out.len() / SPEEDUP);
    let groups = out.len() / (DOTS * threads);
    let step = if groups == 0 && threads > 1 { 1 } else { DOTS * groups.div_ceil(32).max(1) };
    share(threads, out.chunks_mut(step).enumerate(), |(task, out)| {
        vectorized(
            #[inline(always)]
            || {
                let mut k = task * step;
                let (groups, rest) = out.as_chunks_mut::<DOTS>();
                for group in groups {
                    *group = dots(array::from_fn(|offset| line(k + offset)), x, term);
                    k += DOTS;
                }
                for (k, out) in (k..).zip(rest) {
                    [*out] = dots([line(k)], x, term);
                }
            },
        );
    });
}

#[inline(always)]
fn dots<const N: usize>(lines: [&[f64]; N], x: &[f64], term: impl Fn(f64, f64) -> f64) -> [f64; N] {
    let (body, _) = x.as_chunks::<LANES>();
    let mut bodies: [&[[f64; LANES]]; N] = [&[]; N];
    for k in 0..N {
        bodies[k] = &lines[k].as_chunks().0[..body.len()];
    }
    let mut lanes = [[0.0; LANES]; N];
    for (i, x) in body.iter().enumerate() {
        for k in 0..N {
            for lane in 0..LANES {
                lanes[k][lane] += term(bodies[k][i][lane], x[lane]);
            }
        }
    }
    // Left to see the sums below, the compiler fills its registers across lines, at half the speed.
    let lanes = std::hint::black_box(lanes);
    let mut sums = [0.0; N];
    for k in 0..N {
        let tail = body.len() * LANES..x.len();
        sums[k] = tail.fold(add_lanes(lanes[k]), |sum, i| sum + term(lines[k][i], x[i]));
    }
    sums
}

/// outᵢ = Σₖ term(line(k)ᵢ, xₖ), over the lines where xₖ ≠ 0.
pub(super) fn combine_lines<'a>(
    line: impl Fn(usize) -> &'a [f64] + Sync,
    x: &[f64],
    out: &mut [f64],
    term: impl Fn(f64, f64) -> f64 + Sync + Copy,
) {
    // Long parts stream best, as long as a part stays in cache while the lines pass.
    let threads = threads_for(x.len() * out.len() / SPEEDUP);
    let step = out.len().div_ceil(threads).clamp(64, 1 << 14).next_multiple_of(8);
    share(threads, out.chunks_mut(step).enumerate(), |(task, out)| {
        vectorized(
            #[inline(always)]
            || {
                out.fill(0.0);
                let (mut group, mut held) = ([(&[][..], 0.0); ADDENDS], 0);
                for (k, &x) in x.iter().enumerate().filter(|(_, x)| **x != 0.0) {
                    group[held] = (&line(k)[task * step..], x);
                    held += 1;
                    if held == ADDENDS {
                        add(group, out, term);
                        held = 0;
                    }
                }
                let (triples, singles) = group[..held].as_chunks::<3>();
                for &triple in triples {
                    add(triple, out, term);
                }
                for &single in singles {
                    add([single], out, term);
                }
            },
        );
    });
}

#[inline(always)]
fn add<const N: usize>(lines: [(&[f64], f64); N], out: &mut [f64], term: impl Fn(f64, f64) -> f64) {
    let (body, tail) = out.as_chunks_mut::<LANES>();
    let mut bodies: [&[[f64; LANES]]; N] = [&[]; N];
    for k in 0..N {
        bodies[k] = &lines[k].0.as_chunks().0[..body.len()];
    }
    for i in 0..body.len() {
        let mut sums = body[i];
        for k in 0..N {
            fetch_ahead(&bodies[k][i], 32);
            for lane in 0..LANES {
                sums[lane] += term(bodies[k][i][lane], lines[k].1);
            }
        }
        body[i] = sums;
    }
    for (i, out) in (body.len() * LANES..).zip(tail) {
        *out = lines.iter().fold(*out, |sum, &(line, x)| sum + term(line[i], x));
    }
}
