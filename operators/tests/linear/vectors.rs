//! The vector kernels, on small integers, for which every order of addition is exact.

use proxlm_operators::vector::{axpy, dot, for_chunks, norm, sum_chunks, xpby};

fn lengths() -> impl Iterator<Item = usize> {
    (0..70).chain([4095, 4096, 4097, 12_289, 262_144, 262_145, 300_001])
}

#[test]
fn kernels_are_exact_at_every_length() {
    for len in lengths() {
        let x: Vec<_> = (0..len).map(|i| i as f64).collect();
        let mut y = vec![2.0; len];
        assert_eq!(dot(&x, &y), (len * len.saturating_sub(1)) as f64);
        axpy(3.0, &x, &mut y);
        xpby(&x, 2.0, &mut y);
        assert!(y.iter().zip(&x).all(|(y, x)| *y == 7.0 * x + 4.0));
    }
}

#[test]
fn chunks_cover_each_index_once() {
    for len in lengths() {
        let sum = sum_chunks(len, |range| range.map(|i| (2 * i + 1) as f64).sum());
        assert_eq!(sum, (len * len) as f64);
        let mut out = vec![0.0; len];
        for_chunks(&mut out, |offset, chunk| {
            (offset..).zip(chunk).for_each(|(i, out)| *out += (i + 1) as f64);
        });
        assert!(out.iter().zip(1..).all(|(out, i)| *out == f64::from(i)));
    }
}

#[test]
fn the_norm_neither_overflows_nor_hides_nan() {
    for unit in [1e-300, 1e-160, 1.0, 1e160, 1e300] {
        assert!((norm(&[3.0 * unit, -4.0 * unit]) / unit - 5.0).abs() < 1e-14);
    }
    assert_eq!(norm(&[0.0; 3]), 0.0);
    assert_eq!(norm(&[1.0, f64::INFINITY]), f64::INFINITY);
    assert!(norm(&[0.0, f64::NAN]).is_nan());
}
