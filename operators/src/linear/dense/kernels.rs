//! The two products of a dense matrix whose lines (rows or columns) are contiguous.
//!
//! Both take several lines at once, which spares loads of the vector and keeps several streams
//! from memory going. Each entry of a result is summed by one thread, in a fixed order.

use std::array;

use crate::vector::{add_lanes, share, threads_for, vectorized};

/// The lines that a kernel reads side by side.
const TOGETHER: usize = 4;

/// The interleaved sums of one inner product.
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
    let step = out.len().div_ceil(8 * threads).max(1).next_multiple_of(TOGETHER);
    share(threads, out.chunks_mut(step).enumerate(), |(task, out)| {
        vectorized(
            #[inline(always)]
            || {
                let mut k = task * step;
                let (groups, rest) = out.as_chunks_mut::<TOGETHER>();
                for group in groups {
                    *group = dots(array::from_fn(|offset| line(k + offset)), x, term);
                    k += TOGETHER;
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
                let (mut group, mut held) = ([(&[][..], 0.0); TOGETHER], 0);
                for (k, &x) in x.iter().enumerate().filter(|(_, x)| **x != 0.0) {
                    group[held] = (&line(k)[task * step..], x);
                    held += 1;
                    if held == TOGETHER {
                        add(group, out, term);
                        held = 0;
                    }
                }
                for &single in &group[..held] {
                    add([single], out, term);
                }
            },
        );
    });
}

#[inline(always)]
fn add<const N: usize>(
    mut lines: [(&[f64], f64); N],
    out: &mut [f64],
    term: impl Fn(f64, f64) -> f64,
) {
    for (line, _) in &mut lines {
        *line = &line[..out.len()];
    }
    for i in 0..out.len() {
        let mut sum = out[i];
        for (line, x) in lines {
            sum += term(line[i], x);
        }
        out[i] = sum;
    }
}
