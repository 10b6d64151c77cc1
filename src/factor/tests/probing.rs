//! The prober against the matrices that it is given, and its count of products.

use nalgebra::DMatrix;
use proxlm_operators::linear::{Closures, LinearOperator};

use super::{band, dense, random_values};
use crate::factor::Prober;

#[test]
fn probing_takes_few_products_until_the_pattern_grows() {
    let (n, mut prober) = (100, Prober::default());
    let calls = std::cell::Cell::new(0);
    let count = || calls.replace(calls.get() + 1) == usize::MAX;
    // A band of reach k needs 2k + 1 colours, and a failed check is followed by n products.
    for (seed, (reach, products)) in
        [(1, n), (1, 3), (2, 3 + n), (0, 5), (2, 5)].into_iter().enumerate()
    {
        let matrix = dense(&random_values(n, &band(n, reach), seed as u64));
        assert_eq!(dense(&prober.entries(&matrix, usize::MAX, &count).unwrap()), matrix);
        assert_eq!(calls.take(), products);
    }
    assert_eq!(prober.products_needed(n), 6);
}

#[test]
fn probing_learns_how_inexact_the_products_are() {
    let (n, matrix) = (60, dense(&random_values(60, &band(60, 1), 0)));
    for (error, products) in [(1e-8, 4), (1e-1, n)] {
        let calls = std::cell::Cell::new(0);
        let inexact = |v: &[f64], out: &mut [f64]| {
            calls.set(calls.get() + 1);
            LinearOperator::apply(&matrix, v, out);
            out.iter_mut().for_each(|out| *out *= 1.0 + error * out.sin());
        };
        let (operator, mut prober) = (Closures::new((n, n), inexact, |_, _| ()), Prober::default());
        for _ in 0..5 {
            calls.set(0);
            assert_eq!(
                prober.entries(&operator, usize::MAX, &|| false).unwrap().values.len(),
                3 * n - 2
            );
        }
        assert_eq!((calls.get(), prober.products_needed(n)), (products, products));
    }
}

#[test]
fn probing_gives_up_early_on_too_many_entries() {
    let (matrix, calls) = (DMatrix::repeat(50, 1000, 1.0), std::cell::Cell::new(0));
    let count = || calls.replace(calls.get() + 1) == usize::MAX;
    assert!(Prober::default().entries(&matrix, 10_000, &count).is_none());
    assert!(calls.get() < 50);
    assert!(Prober::default().entries(&matrix, 50_000, &|| true).is_none());
    assert!(Prober::default().entries(&matrix, 50_000, &|| false).is_some());
}
