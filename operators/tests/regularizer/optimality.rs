//! Optimality conditions, for sizes at which brute force is impractical.

use proxlm_operators::nalgebra::{DMatrix, DVector};
use proxlm_operators::regularizer::*;

use crate::random::{INF, Random, assert_close};

/// v is optimal if there are multipliers uᵢ ∈ cᵢ·∂|vᵢ₊₁ − vᵢ| with uᵢ ∈ uᵢ₋₁ + vᵢ − qᵢ + (the normal
/// cone of the box), starting and ending at zero. The possible uᵢ form an interval.
#[test]
fn total_variation_has_multipliers() {
    let mut random = Random::new(4);
    for trial in 0..4000 {
        let n = 1 + random.below(60);
        let lambda = random.scale(if trial % 4 == 0 { 30.0 } else { 1.5 });
        let weights = if trial % 3 == 0 { random.weights(n - 1) } else { vec![1.0; n - 1] };
        let h = TotalVariation::new(lambda).weights(&weights);
        let mut case = random.case(&h, n);
        for i in (0..n).filter(|_| trial % 2 == 0 && random.below(6) > 0) {
            (case.lower[i], case.upper[i]) = (case.lower[i].min(-3.0), case.upper[i].max(2.0));
        }
        let v = case.prox(&h);
        let (mut low, mut high) = (0.0, 0.0);
        for i in 0..n {
            low += if v[i] == case.lower[i] { -INF } else { v[i] - case.q[i] };
            high += if v[i] == case.upper[i] { INF } else { v[i] - case.q[i] };
            let price = weights.get(i).map_or(0.0, |weight| case.steps[i] * lambda * weight);
            let jump = v.get(i + 1).map_or(0.0, |next| next - v[i]);
            let least = if jump > 1e-12 { price } else { -price };
            let most = if jump < -1e-12 { -price } else { price };
            let slack = 1e-12 * (1.0 + price);
            (low, high) = (f64::max(low, least - slack), f64::min(high, most + slack));
            assert!(low <= high, "no multiplier {i} for {h:?}, {case:?}: {v:?}");
        }
    }
}

/// A convex objective is least at v if it does not fall from v towards any point of the box.
#[test]
fn norms_have_no_descent_direction() {
    let mut random = Random::new(5);
    for _ in 0..400 {
        let n = 1 + random.below(24);
        for h in random.norms(n) {
            let case = random.case(&h, n);
            let v = case.prox(&h);
            let best = case.objective(&h, &v);
            for trial in 0..2 * n + 20 {
                let length = 1e-3 * random.scale(2.0);
                let moved = |i: usize| match trial {
                    _ if trial == 2 * i => v[i] + length,
                    _ if trial == 2 * i + 1 => v[i] - length,
                    _ if trial < 2 * n => v[i],
                    _ => v[i] + length * random.between(0.0, 1.0) * (case.q[i] - v[i]),
                };
                let w: Vec<_> =
                    (0..n).map(moved).zip(0..).map(|(w, i)| case.bounds().clamp(i, w)).collect();
                assert!(case.objective(&h, &w) >= best * (1.0 - 1e-14), "{h:?}, {case:?}: {v:?}");
            }
        }
    }
}

/// These norms are homogeneous, so scaling q, the box and the step scales the prox.
#[test]
fn norms_scale_to_the_ends_of_the_number_range() {
    let mut random = Random::new(6);
    for _ in 0..500 {
        for h in random.norms(5) {
            let (case, scale) = (random.case(&h, 5), random.scale(250.0));
            let mut scaled = case.clone();
            for vector in [&mut scaled.q, &mut scaled.steps, &mut scaled.lower, &mut scaled.upper] {
                vector.iter_mut().for_each(|entry| *entry *= scale);
            }
            let found: Vec<_> = scaled.prox(&h).iter().map(|v| v / scale).collect();
            assert_close(&found, &case.prox(&h), 1e-12);
        }
    }
}

/// Builds matrices from known singular values, repeated and zero ones included.
#[test]
fn spectral_proxes_threshold_the_singular_values() {
    let mut random = Random::new(7);
    for _ in 0..3000 {
        let (rows, columns) = (1 + random.below(9), 1 + random.below(9));
        let k = rows.min(columns);
        let [u, v] = [rows, columns]
            .map(|size| DMatrix::from_fn(size, k, |_, _| random.between(-1.0, 1.0)).qr().q());
        let sigma: Vec<_> = random.vector(k).iter().map(|s| s.abs()).collect();
        let matrix = |map: &dyn Fn(f64) -> f64| {
            &u * DMatrix::from_fn(k, k, |i, j| if i == j { map(sigma[i]) } else { 0.0 })
                * v.transpose()
        };
        let (lambda, step) = (random.scale(0.5), random.scale(0.5));
        let check =
            |h: &dyn Regularizer, threshold: &dyn Fn(f64) -> f64, value: &dyn Fn(f64) -> f64| {
                let mut out = vec![f64::NAN; rows * columns];
                h.prox(matrix(&|s| s).as_slice(), step, Bounds::NONE, &mut out);
                assert_close(&out, matrix(threshold).as_slice(), 1e-11);
                let expected = lambda * sigma.iter().map(|&s| value(threshold(s))).sum::<f64>();
                assert_close(&[h.value(&out)], &[expected], 1e-11);
            };
        let t = lambda * step;
        check(&NuclearNorm::new(lambda, rows, columns), &|s| (s - t).max(0.0), &|s| s);
        let hard = |s: f64| if s * s > 2.0 * t { s } else { 0.0 };
        check(&Rank::new(lambda, rows, columns), &hard, &|s| f64::from(s > 0.0));
    }
}

/// Large matrices are decomposed by divide and conquer, or by a shortcut if few singular values
/// matter. Entries whose squares overflow or vanish must do no harm.
#[test]
fn large_spectral_proxes_are_exact_to_rounding() {
    let mut random = Random::new(8);
    let spectra: [&dyn Fn(usize) -> f64; 10] = [
        &|_| 0.0,
        &|_| 1.0,
        &|k| if k < 5 { 1.0 + k as f64 } else { 0.0 },
        &|k| if k < 5 { 9.0 } else { 0.1 },
        &|k| if k == 0 { 120.0 } else { 0.45 + 0.001 * k as f64 + 1e-4 },
        &|k| if k == 0 { 1e7 } else { 0.99f64.powi(k as i32) },
        &|k| [9.0, 0.6, 0.49][k.min(2)],
        &|k| [1e6, 1e3, 1.0, 0.01][k.min(3)],
        &|k| [1.0, 1e-8, 0.0][k % 3],
        &|k| 0.9f64.powi(k as i32),
    ];
    for (rows, columns, unit) in [(140, 140, 1.0), (131, 170, 1e200), (300, 40, 1e-200)] {
        let k = rows.min(columns);
        let [u, v] = [rows, columns]
            .map(|size| DMatrix::from_fn(size, k, |_, _| random.between(-1.0, 1.0)).qr().q());
        let matrix = |sigma: &DVector<f64>| &u * DMatrix::from_diagonal(sigma) * v.transpose();
        for spectrum in spectra {
            let sigma = DVector::from_fn(k, |i, _| spectrum(i));
            let (q, shrunk) = (matrix(&sigma) * unit, sigma.map(|s| (s - 0.5).max(0.0)));
            let (h, mut out) = (NuclearNorm::new(1.0, rows, columns), q.clone());
            h.prox(q.as_slice(), 0.5 * unit, Bounds::NONE, out.as_mut_slice());

            let rounding = 100.0 * f64::EPSILON * sigma.sum();
            assert!((&out / unit - matrix(&shrunk)).norm() <= rounding);
            assert!((h.value(q.as_slice()) / unit - sigma.sum()).abs() <= rounding);
            assert!((h.value(out.as_slice()) / unit - shrunk.sum()).abs() <= rounding);
            let rank = shrunk.iter().filter(|&&s| s > 0.0).count();
            assert_eq!(Rank::new(1.0, rows, columns).value(out.as_slice()), rank as f64);

            // The prox of the rank keeps the values above √(2λ), which is 0.7 here.
            let h = Rank::new(0.245, rows, columns);
            h.prox(matrix(&sigma).as_slice(), 1.0, Bounds::NONE, out.as_mut_slice());
            let kept = sigma.map(|s| if s > 0.7 { s } else { 0.0 });
            // The vectors on either side of a jump are determined only to rounding over their gap.
            let gap = sigma.iter().map(|s| (s - 0.7).abs()).fold(1.0, f64::min);
            assert!((&out - matrix(&kept)).norm() <= rounding / gap);
        }
    }
}

#[test]
fn a_matrix_that_is_not_finite_has_no_nuclear_norm_or_prox() {
    for bad in [f64::NAN, INF] {
        let (h, x, mut out) = (NuclearNorm::new(1.0, 2, 2), [1.0, bad, 0.0, 2.0], [0.0; 4]);
        h.prox(&x, 1.0, Bounds::NONE, &mut out);
        assert!(h.value(&x).is_nan() && out.iter().all(|v| v.is_nan()));
    }
}
