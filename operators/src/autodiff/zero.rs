//! Zero times anything is zero.
//!
//! A zero in the chain rule is structural: a direction that does not move an argument, or a result
//! that does not depend on one. It must win over an infinite slope, as in √(at) at t = 0.

/// ab, or zero if either is.
#[inline(always)]
pub(crate) fn times(a: f64, b: f64) -> f64 {
    let product = a * b;
    if product.is_nan() { undefined_product(a, b) } else { product }
}

#[cold]
#[inline]
fn undefined_product(a: f64, b: f64) -> f64 {
    if a == 0.0 || b == 0.0 { 0.0 } else { f64::NAN }
}

/// out ← Av by `apply`, where a zero entry of A cancels an entry of v that is not finite.
pub(super) fn product(apply: impl Fn(&[f64], &mut [f64]), v: &[f64], out: &mut [f64]) {
    apply(v, out);
    if v.iter().fold(true, |finite, v| finite & v.is_finite()) {
        return;
    }
    let of = |entry: &dyn Fn(usize, f64) -> f64| {
        let part: Vec<f64> = v.iter().enumerate().map(|(j, &v)| entry(j, v)).collect();
        let mut image = vec![0.0; out.len()];
        apply(&part, &mut image);
        image
    };
    // The rows that those entries reach, by weights too irregular to cancel each other.
    let reached = of(&|j, v| if v.is_finite() { 0.0 } else { 2.0 + (j as f64).cos() });
    let rest = of(&|_, v| if v.is_finite() { v } else { 0.0 });
    (0..out.len()).filter(|&i| reached[i] == 0.0).for_each(|i| out[i] = rest[i]);
}
