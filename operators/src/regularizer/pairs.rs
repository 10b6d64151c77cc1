//! SIMD kernels for the norms of consecutive pairs, such as complex numbers or the slopes of an image.

use crate::vector::{dot, for_chunks, sum_chunks};

/// Next to a number in this range, the squares that underflow are negligible.
const SAFE: std::ops::Range<f64> = 1e-120..1e120;

/// The sum of the norms, unless a square may have overflowed or underflowed.
pub(super) fn sum_of_norms(x: &[f64]) -> Option<f64> {
    let pairs = x.as_chunks::<2>().0;
    let sum = sum_chunks(
        pairs.len(),
        #[inline(always)]
        |range| pairs[range].iter().map(|[a, b]| (a * a + b * b).sqrt()).sum(),
    );
    SAFE.contains(&sum).then_some(sum)
}

/// Shortens each pair of `q` by `threshold`, or to zero. Returns whether it could, as above.
pub(super) fn shrink(q: &[f64], threshold: f64, out: &mut [f64]) -> bool {
    if !SAFE.contains(&threshold) || !dot(q, q).is_finite() {
        return false;
    }
    // Every chunk starts at an even offset.
    for_chunks(
        out,
        #[inline(always)]
        move |offset, out| {
            let (threshold, pairs) = (threshold, q[offset..].as_chunks::<2>().0);
            for (out, &[a, b]) in out.as_chunks_mut::<2>().0.iter_mut().zip(pairs) {
                let norm = (a * a + b * b).sqrt().max(threshold);
                let factor = (norm - threshold) / norm;
                // Adding zero turns −0 into 0.
                *out = [factor * a + 0.0, factor * b + 0.0];
            }
        },
    );
    true
}
