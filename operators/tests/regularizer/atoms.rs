//! The atoms of a regularizer add up to its value.

use proxlm_operators::atom::Atom;
use proxlm_operators::regularizer::*;

use crate::random::{INF, Random};

fn sum_of_atoms(h: &dyn Regularizer, x: &[f64]) -> Option<f64> {
    let mut sum = 0.0;
    let is_known = h.visit_atoms(x.len(), &mut |atom, coordinates| {
        let terms = || coordinates.iter().map(|&(i, factor)| factor * x[i]);
        let z: f64 = terms().sum();
        sum += match atom {
            Atom::Hinge(left, right) => (left * z).max(right * z),
            Atom::Square(factor) => 0.5 * factor * z * z,
            Atom::Norm(factor) => factor * terms().fold(0.0, f64::hypot),
            Atom::Interval(lower, upper) if (lower..=upper).contains(&z) => 0.0,
            Atom::Interval(..) => INF,
        };
    });
    is_known.then_some(sum)
}

#[test]
fn atoms_add_up_to_the_value() {
    for seed in 0..50 {
        let (mut random, n) = (Random::new(seed), 7);
        let mut all = random.separable(n);
        all.extend(random.norms(n));
        all.push(Box::new(TotalVariation::new(0.3).weights(random.weights(n - 1))));
        let parts = Parts::new().with([5, 0, 2], TotalVariation::new(2.0));
        all.push(Box::new(parts.with(3..5, ElasticNet::new(1.0, 3.0))));
        let x = random.vector(n);
        for h in all.iter().filter(|h| h.is_convex() && !h.is_zero()) {
            let (sum, value) = (sum_of_atoms(h, &x).unwrap(), h.value(&x));
            assert!((sum - value).abs() <= 1e-13 * value, "{h:?}: {sum} is not {value}");
        }
    }
    assert_eq!(sum_of_atoms(&L0::new(1.0), &[1.0]), None);
    for (x, value) in [([0.5, 1.5], 0.0), ([0.5, 1.0], INF), ([-1.0, 3.0], INF)] {
        assert_eq!(sum_of_atoms(&Simplex::new(2.0), &x), Some(value));
        assert_eq!(Simplex::new(2.0).value(&x), value);
    }
}
