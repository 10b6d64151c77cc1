//! Vector kernels shared with the solver crate. Not part of the public interface.
//!
//! The order of every sum depends on the length alone, and no multiply-add is fused, so results
//! have the same bits for any number of threads and any instruction set.

pub(crate) mod pages;
mod thread_pool;
mod threads;

use std::ops::Range;

pub(crate) use threads::share_in_order;
pub use threads::{forbid_threads, share, threads_for};

/// Below this length a kernel is inlined, since choosing an instruction set costs more than it saves.
const SHORT: usize = 32;

/// The entries handed to a kernel at once: a few such vectors fit the innermost caches.
const CHUNK: usize = 4096;

/// The most parts that threads share a vector in.
const PARTS: usize = 64;

/// Runs `kernel` compiled for the widest instruction set of this processor.
///
/// That holds only for code inlined into it, so mark the closure `#[inline(always)]`.
#[inline(always)]
pub fn vectorized<T>(kernel: impl FnOnce() -> T) -> T {
    pulp::Arch::new().dispatch(kernel)
}

/// Asks the processor for the memory that lies `distance` entries past the start of these.
#[inline(always)]
pub(crate) fn fetch_ahead<T>(entries: &[T], distance: usize) {
    let _ahead = entries.as_ptr().wrapping_add(distance);
    #[cfg(target_arch = "x86_64")]
    // SAFETY: a prefetch is a hint that cannot fault, and every x86-64 processor has it.
    unsafe {
        std::arch::x86_64::_mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T0 }>(_ahead.cast());
    }
}

/// The length of the parts of a vector: a whole number of chunks.
fn part_length(len: usize) -> usize {
    len.div_ceil(PARTS).next_multiple_of(CHUNK)
}

/// The sum of `term` over consecutive ranges that cover 0..len.
///
/// Mark the closure `#[inline(always)]` for SIMD. It may call the other kernels on its range.
#[inline]
pub fn sum_chunks(len: usize, term: impl Fn(Range<usize>) -> f64 + Sync) -> f64 {
    fold_chunks(len, term, |a, b| a + b)
}

/// [`sum_chunks`], with a `join` in place of addition that also leaves a number alone given 0.
#[inline]
fn fold_chunks(
    len: usize,
    term: impl Fn(Range<usize>) -> f64 + Sync,
    join: impl Fn(f64, f64) -> f64 + Sync + Copy,
) -> f64 {
    if len < SHORT {
        return term(0..len);
    }
    let chunk = |range: Range<usize>| {
        vectorized(
            #[inline(always)]
            || term(range),
        )
    };
    if len <= CHUNK {
        return chunk(0..len);
    }
    let step = part_length(len);
    let mut sums = [0.0; PARTS];
    share(threads_for(len / 2), (0..len).step_by(step).zip(&mut sums), |(start, sum)| {
        let end = len.min(start + step);
        *sum = (start..end).step_by(CHUNK).map(|at| chunk(at..end.min(at + CHUNK))).fold(0.0, join);
    });
    sums.into_iter().fold(0.0, join)
}

/// Calls `update` with consecutive chunks that cover `out`, and the offset of each.
///
/// Mark the closure `#[inline(always)]` for SIMD. It may call the other kernels on its chunk.
#[inline]
pub fn for_chunks(out: &mut [f64], update: impl Fn(usize, &mut [f64]) + Sync) {
    if out.len() < SHORT {
        return update(0, out);
    }
    let step = part_length(out.len());
    share(threads_for(out.len() / 2), out.chunks_mut(step).enumerate(), |(k, part)| {
        for (c, chunk) in part.chunks_mut(CHUNK).enumerate() {
            vectorized(
                #[inline(always)]
                || update(k * step + c * CHUNK, chunk),
            );
        }
    });
}

/// Like [`for_chunks`], for several vectors of one length, and sums what `update` returns. Kernels
/// that follow each other on a chunk find it in cache, so together they cost one pass over memory.
pub fn sum_over_chunks<const N: usize>(
    vectors: [&mut [f64]; N],
    update: impl Fn(Range<usize>, [&mut [f64]; N]) -> f64 + Sync,
) -> f64 {
    let len = vectors[0].len();
    if len <= CHUNK {
        return update(0..len, vectors);
    }
    let (step, mut sums) = (part_length(len), [0.0; PARTS]);
    let parts = split_together(vectors, 0, step).zip(&mut sums);
    share(threads_for(len / 2), parts, |((range, part), sum)| {
        let chunks = split_together(part, range.start, CHUNK);
        *sum = chunks.fold(0.0, |sum, (range, chunk)| sum + update(range, chunk));
    });
    sums.into_iter().fold(0.0, |total, sum| total + sum)
}

/// Pieces of `step` entries of each of the `vectors`, with their range, counted from `start`.
fn split_together<const N: usize>(
    mut vectors: [&mut [f64]; N],
    mut start: usize,
    step: usize,
) -> impl Iterator<Item = (Range<usize>, [&mut [f64]; N])> {
    std::iter::from_fn(move || {
        let len = vectors[0].len().min(step);
        let pieces = vectors.each_mut().map(|rest| rest.split_off_mut(..len).unwrap_or_default());
        start += len;
        (len > 0).then_some((start - len..start, pieces))
    })
}

/// xᵀy in `LANES` interleaved sums, which the compiler keeps in SIMD registers.
#[inline(always)]
fn dot_in_lanes<const LANES: usize>(x: &[f64], y: &[f64]) -> f64 {
    let ((x, x_tail), (y, y_tail)) = (x.as_chunks::<LANES>(), y.as_chunks::<LANES>());
    let mut lanes = [0.0; LANES];
    for (x, y) in x.iter().zip(y) {
        for lane in 0..LANES {
            lanes[lane] += x[lane] * y[lane];
        }
    }
    x_tail.iter().zip(y_tail).fold(add_lanes(lanes), |sum, (x, y)| sum + x * y)
}

/// The sum of a power of two of lanes, by halves.
#[inline(always)]
pub(crate) fn add_lanes<const LANES: usize>(mut lanes: [f64; LANES]) -> f64 {
    let mut half = LANES / 2;
    while half > 0 {
        for lane in 0..half {
            lanes[lane] += lanes[lane + half];
        }
        half /= 2;
    }
    lanes[0]
}

/// xᵀy.
#[inline]
pub fn dot(x: &[f64], y: &[f64]) -> f64 {
    debug_assert_eq!(x.len(), y.len());
    if x.len() < SHORT { dot_in_lanes::<4>(x, y) } else { long_dot(x, y) }
}

fn long_dot(x: &[f64], y: &[f64]) -> f64 {
    sum_chunks(
        x.len(),
        #[inline(always)]
        |range| dot_in_lanes::<16>(&x[range.clone()], &y[range]),
    )
}

/// ‖x‖₂, also where its square would overflow or underflow.
pub fn norm(x: &[f64]) -> f64 {
    let square = dot(x, x);
    if square.is_nan() || (1e-280..f64::INFINITY).contains(&square) {
        return square.sqrt();
    }
    let largest = x.iter().fold(0.0, |largest, x| x.abs().max(largest));
    if largest == 0.0 || largest.is_infinite() {
        return largest;
    }
    largest * x.iter().map(|x| (x / largest).powi(2)).sum::<f64>().sqrt()
}

/// yᵢ ← f(xᵢ, yᵢ).
#[inline]
pub fn combine(x: &[f64], y: &mut [f64], f: impl Fn(f64, f64) -> f64 + Sync + Copy) {
    debug_assert_eq!(x.len(), y.len());
    update(y, [x], move |y, [x]| f(x, y));
}

/// y ← ax + y.
#[inline]
pub fn axpy(a: f64, x: &[f64], y: &mut [f64]) {
    combine(x, y, move |x, y| y + a * x);
}

/// y ← x + by.
#[inline]
pub fn xpby(x: &[f64], b: f64, y: &mut [f64]) {
    combine(x, y, move |x, y| x + b * y);
}

/// x − y.
pub fn difference(x: &[f64], y: &[f64]) -> Vec<f64> {
    x.iter().zip(y).map(|(x, y)| x - y).collect()
}

/// y ← ay.
pub fn scale(a: f64, y: &mut [f64]) {
    for_chunks(
        y,
        #[inline(always)]
        move |_, y| y.iter_mut().for_each(move |y| *y *= a),
    );
}

/// Σᵢ `term`(aᵢ, bᵢ, …) over vectors of one length, in SIMD lanes.
#[inline]
pub fn sum_terms<const N: usize>(
    vectors: [&[f64]; N],
    term: impl Fn([f64; N]) -> f64 + Sync + Copy,
) -> f64 {
    fold_terms(vectors, term, |a, b| a + b)
}

/// The largest `term`(aᵢ, bᵢ, …), or 0 if none is positive. NaN is passed over.
#[inline]
pub fn largest_term<const N: usize>(
    vectors: [&[f64]; N],
    term: impl Fn([f64; N]) -> f64 + Sync + Copy,
) -> f64 {
    fold_terms(vectors, term, |largest, term| if term > largest { term } else { largest })
}

#[inline]
fn fold_terms<const N: usize>(
    vectors: [&[f64]; N],
    term: impl Fn([f64; N]) -> f64 + Sync + Copy,
    join: impl Fn(f64, f64) -> f64 + Sync + Copy,
) -> f64 {
    const LANES: usize = 4;
    fold_chunks(
        vectors[0].len(),
        #[inline(always)]
        move |range| {
            let (term, len) = (term, range.len());
            let parts: [&[f64]; N] = std::array::from_fn(|k| &vectors[k][range.start..][..len]);
            let mut lanes = [0.0; LANES];
            for block in 0..len / LANES {
                let blocks: [[f64; LANES]; N] =
                    std::array::from_fn(|k| parts[k].as_chunks().0[block]);
                for (lane, sum) in lanes.iter_mut().enumerate() {
                    *sum = join(*sum, term(std::array::from_fn(|k| blocks[k][lane])));
                }
            }
            let tail = (len - len % LANES..len).map(|i| term(std::array::from_fn(|k| parts[k][i])));
            tail.fold(join(join(lanes[0], lanes[2]), join(lanes[1], lanes[3])), join)
        },
        join,
    )
}

/// outᵢ ← `entry`(outᵢ, [aᵢ, bᵢ, …]) over vectors of one length.
#[inline]
pub fn update<const N: usize>(
    out: &mut [f64],
    vectors: [&[f64]; N],
    entry: impl Fn(f64, [f64; N]) -> f64 + Sync + Copy,
) {
    for_chunks(
        out,
        #[inline(always)]
        move |offset, out| {
            let entry = entry; // A local copy cannot alias `out`, so what it captured stays in registers.
            let parts: [&[f64]; N] = std::array::from_fn(|k| &vectors[k][offset..][..out.len()]);
            for (i, out) in out.iter_mut().enumerate() {
                *out = entry(*out, std::array::from_fn(|k| parts[k][i]));
            }
        },
    );
}

/// Makes `out` the vector of `entry`([aᵢ, bᵢ, …]), in its old storage if that is large enough.
#[inline]
pub fn assign<const N: usize>(
    out: &mut Vec<f64>,
    vectors: [&[f64]; N],
    entry: impl Fn([f64; N]) -> f64 + Sync + Copy,
) {
    set_length(out, vectors[0].len());
    update(out, vectors, move |_, entries| entry(entries));
}

/// Gives scratch space the length `len`. Its entries may be any numbers.
///
/// New memory comes zeroed from the system, so it costs no pass before the first real one.
#[inline]
pub fn set_length(scratch: &mut Vec<f64>, len: usize) {
    if scratch.capacity() < len {
        *scratch = vec![0.0; len];
        pages::expect_large(scratch);
    }
    scratch.resize(len, 0.0);
}
