//! The projection on a simplex.

use proxlm_operators::regularizer::{Bounds, Regularizer, Simplex};

use crate::random::{INF, Random};

/// A point of the simplex is the projection if moving mass from one coordinate to another, as far
/// as their bounds allow, never gains.
#[test]
fn no_exchange_improves_the_projection() {
    for seed in 0..2000 {
        let mut random = Random::new(seed);
        let n = 1 + random.below(12);
        let inside: Vec<f64> = (0..n).map(|_| random.scale(1.0)).collect();
        let mut reach = |_| [0.0, INF, random.scale(1.0)][random.below(3)];
        let (lower, upper): (Vec<_>, Vec<_>) =
            inside.iter().map(|x| (x - reach(()), x + reach(()))).unzip();
        let (h, bounds) = (Simplex::new(inside.iter().sum()), Bounds::new(&lower, &upper));
        h.validate(n, bounds).unwrap();

        let (q, mut v) = (random.vector(n), vec![0.0; n]);
        let steps: Vec<f64> = (0..n).map(|_| random.scale(2.0)).collect();
        h.prox_with_steps(&q, &steps, bounds, &mut v);
        assert_eq!(h.value(&v), 0.0, "seed {seed}");
        assert!((0..n).all(|i| bounds.clamp(i, v[i]) == v[i]));
        let slope = |i: usize| (v[i] - q[i]) / steps[i];
        let giving = (0..n).filter(|&i| v[i] > lower[i].max(0.0)).map(slope).fold(-INF, f64::max);
        let taking = (0..n).filter(|&i| v[i] < upper[i]).map(slope).fold(INF, f64::min);
        assert!(giving <= taking + 1e-9, "seed {seed}: {giving} > {taking}");
    }
}

#[test]
fn huge_entries_still_land_on_the_simplex() {
    for size in [1e9, 1e17, 1e200] {
        let mut v = [0.0; 3];
        Simplex::new(1.0).prox(&[size, -size, size], 1.0, Bounds::NONE, &mut v);
        assert_eq!(v, [0.5, 0.0, 0.5]);
    }
}

#[test]
fn an_empty_simplex_is_refused() {
    assert!(Simplex::new(0.0).validate(2, Bounds::NONE).is_err());
    assert!(Simplex::new(1.0).validate(2, Bounds::new(&[0.0; 2], &[0.4; 2])).is_err());
    assert!(Simplex::new(1.0).validate(2, Bounds::new(&[0.6; 2], &[1.0; 2])).is_err());
    assert!(Simplex::new(1.0).validate(2, Bounds::new(&[-2.0; 2], &[-1.0, 5.0])).is_err());
}
