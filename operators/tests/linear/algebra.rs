//! Operators made from other operators, the norm estimate, and counting.

use std::cell::Cell;

use proptest::prelude::*;
use proxlm_operators::linear::{
    Closures, Counted, Diagonal, LinearOperator, Operator, Product, Scaled, Stacked, Transposed,
    norm_estimate,
};
use proxlm_operators::nalgebra::{DMatrix, DVector};

use crate::reference::{Hints, Random, assert_is, seeded, to_sparse};

fn diagonal(entries: &[f64]) -> DMatrix<f64> {
    DMatrix::from_diagonal(&DVector::from_column_slice(entries))
}

proptest! {
    #![proptest_config(seeded(60))]

    #[test]
    fn transposes_and_multiples(m in 0..20usize, n in 0..20usize, factor in -3.0..3.0, seed: u64) {
        let a = Random::new(seed).dense(m, n, 0.5);
        assert_is(&Transposed::new(&a), &a.transpose(), Hints::None);
        assert_is(&Transposed::new(to_sparse(&a)), &a.transpose(), Hints::All);
        assert_is(&Transposed::new(Transposed::new(&a)), &a, Hints::None);
        assert_is(&Scaled::new(factor, &a), &(&a * factor), Hints::All);
        assert_is(&Counted::new(&a), &a, Hints::All);
    }

    #[test]
    fn products(m in 0..15usize, k in 0..15usize, n in 0..15usize, seed: u64) {
        let mut random = Random::new(seed);
        let (a, b, d) = (random.dense(m, k, 0.5), random.dense(k, n, 0.5), random.vector(k));
        assert_is(&Product::new(to_sparse(&a), &b)?, &(&a * &b), Hints::None);
        assert_is(&Diagonal::new(&d), &diagonal(&d), Hints::All);
        assert_is(&Diagonal::identity(k), &DMatrix::identity(k, k), Hints::All);
        assert_is(&Product::new(&a, Diagonal::new(&d))?, &(&a * diagonal(&d)), Hints::All);
        assert_is(&Product::new(Diagonal::new(&d), &b)?, &(diagonal(&d) * &b), Hints::All);
    }

    #[test]
    fn stacks(m in 0..15usize, k in 0..15usize, n in 0..15usize, seed: u64) {
        let a = Random::new(seed).dense(m + k, n, 0.5);
        let (top, bottom) = (a.rows(0, m).into_owned(), a.rows(m, k).into_owned());
        assert_is(&Stacked::vertical(to_sparse(&top), &bottom)?, &a, Hints::All);
        let beside = Stacked::horizontal(top.transpose(), to_sparse(&bottom.transpose()))?;
        assert_is(&beside, &a.transpose(), Hints::AllButBlocks);
    }

    #[test]
    fn closures(m in 1..15usize, n in 1..15usize, seed: u64) {
        let a = Random::new(seed).dense(m, n, 1.0);
        let entries = || (0..m).flat_map(|i| (0..n).map(move |j| (i, j)));
        let operator = Closures::new(
            (m, n),
            |v, out| entries().for_each(|(i, j)| out[i] += a[(i, j)] * v[j]),
            |u, out| entries().for_each(|(i, j)| out[j] += a[(i, j)] * u[i]),
        );
        assert_is(&operator, &a, Hints::None);
        assert_is(&Stacked::vertical(&operator, DMatrix::zeros(0, n))?, &a, Hints::None);
    }

    #[test]
    fn the_norm_estimate_is_a_close_lower_bound(
        m in 1..40usize, n in 1..40usize, exponent in -200..200, seed: u64,
    ) {
        let (a, unit) = (Random::new(seed).dense(m, n, 1.0), 10f64.powi(exponent));
        let ratio = norm_estimate(&(&a * unit)) / unit / a.singular_values().max();
        prop_assert!((0.97..=1.0 + 1e-12).contains(&ratio), "{ratio}");
    }
}

#[test]
fn the_norm_estimate_handles_special_matrices() {
    let of = |m, n, entries: &[f64]| norm_estimate(&DMatrix::from_row_slice(m, n, entries));
    assert!((of(1, 2, &[1.0, -1.0]) - 2f64.sqrt()).abs() < 1e-15);
    assert_eq!(of(2, 2, &[0.0; 4]), 0.0);
    assert_eq!(of(0, 3, &[]), 0.0);
    assert_eq!(of(3, 0, &[]), 0.0);
    assert!(of(1, 2, &[1.0, f64::NAN]).is_nan());
}

#[test]
fn mismatched_shapes_are_errors_that_give_both() {
    let (a, b) = (DMatrix::<f64>::zeros(2, 3), DMatrix::<f64>::zeros(4, 5));
    for error in [
        Product::new(&a, &b).unwrap_err(),
        Stacked::vertical(&a, &b).unwrap_err(),
        Stacked::horizontal(&a, &b).unwrap_err(),
    ] {
        assert!(error.to_string().contains("2 × 3") && error.to_string().contains("4 × 5"));
    }
}

#[test]
fn counts_equal_the_calls_that_a_spy_saw() {
    let (a, seen) = (Random::new(0).dense(5, 4, 1.0), [Cell::new(0), Cell::new(0)]);
    let counted = Counted::new(Closures::new(
        (5, 4),
        |v, out| {
            seen[0].update(|calls| calls + 1);
            a.apply(v, out);
        },
        |u, out| {
            seen[1].update(|calls| calls + 1);
            a.apply_transpose(u, out);
        },
    ));
    norm_estimate(&counted);
    counted.apply(&[1.0; 4], &mut [0.0; 5]);
    assert!(!counted.gram_diagonal(None, &mut [0.0; 4]));
    assert!(seen[1].get() > 1);
    let counts = (counted.products(), counted.transpose_products(), counted.hints());
    assert_eq!(counts, (seen[0].get(), seen[1].get(), 0));
}

#[test]
fn counting_survives_repacking_and_a_choice_of_columns() {
    let counted = Counted::new(to_sparse(&DMatrix::repeat(3, 3, 1.0)));
    let operator = Operator::new(counted.clone());
    operator.apply(&[1.0; 3], &mut [0.0; 3]);
    operator.select_columns(&[1]).unwrap().apply_transpose(&[1.0; 3], &mut [0.0]);
    assert_eq!((counted.products(), counted.transpose_products(), counted.hints()), (1, 1, 1));
}
