//! Random matrices, and the comparison of an operator with nalgebra's own arithmetic.

use std::ops::Range;

use proptest::test_runner::{Config, RngSeed};
use proxlm_operators::linear::{Entries, LinearOperator};
use proxlm_operators::nalgebra::{DMatrix, DVector};
use proxlm_operators::sprs::{CsMat, TriMat};
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

pub fn seeded(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() }
}

pub struct Random(Xoshiro256PlusPlus);

impl Random {
    pub fn new(seed: u64) -> Self {
        Self(Xoshiro256PlusPlus::seed_from_u64(seed))
    }

    pub fn below(&mut self, end: usize) -> usize {
        self.0.random_range(0..end)
    }

    /// A number between −1 and 1 with probability `density`, otherwise 0.
    pub fn entry(&mut self, density: f64) -> f64 {
        if self.0.random_bool(density) { self.0.random_range(-1.0..1.0) } else { 0.0 }
    }

    pub fn vector(&mut self, len: usize) -> Vec<f64> {
        (0..len).map(|_| self.entry(0.8)).collect()
    }

    pub fn dense(&mut self, m: usize, n: usize, density: f64) -> DMatrix<f64> {
        DMatrix::from_fn(m, n, |_, _| self.entry(density))
    }

    /// A CSR matrix with entries in the columns that `columns` gives for each row.
    pub fn sparse(
        &mut self,
        (m, n): (usize, usize),
        columns: impl Fn(&mut Self, usize) -> Vec<usize>,
    ) -> CsMat<f64> {
        let mut entries = TriMat::new((m, n));
        for i in 0..m {
            for j in columns(self, i) {
                entries.add_triplet(i, j, self.entry(0.95));
            }
        }
        entries.to_csr()
    }

    fn blocks(&mut self, n: usize) -> Vec<Range<usize>> {
        let ends: Vec<_> = (0..=n).filter(|&j| j == 0 || j == n || self.below(3) == 0).collect();
        ends.windows(2).map(|ends| ends[0]..ends[1]).collect()
    }
}

/// The same matrix in CSR form, with some of its zeros stored.
pub fn to_sparse(a: &DMatrix<f64>) -> CsMat<f64> {
    let mut entries = TriMat::new(a.shape());
    for (i, j) in (0..a.nrows()).flat_map(|i| (0..a.ncols()).map(move |j| (i, j))) {
        if a[(i, j)] != 0.0 || (i + 2 * j) % 7 == 0 {
            entries.add_triplet(i, j, a[(i, j)]);
        }
    }
    entries.to_csr()
}

/// The matrix of these entries, which must name no place twice.
pub fn to_dense(entries: &Entries) -> DMatrix<f64> {
    let mut a = DMatrix::from_element(entries.rows(), entries.columns, None);
    for i in 0..entries.rows() {
        let (indices, values) = entries.row(i);
        for (&j, &value) in indices.iter().zip(values) {
            assert_eq!(a[(i, j as usize)].replace(value), None);
        }
    }
    a.map(|entry| entry.unwrap_or(0.0))
}

/// What `write` leaves in a vector that starts as NaN.
pub fn written(len: usize, write: impl FnOnce(&mut [f64])) -> Vec<f64> {
    let mut out = vec![f64::NAN; len];
    write(&mut out);
    out
}

#[track_caller]
pub fn assert_close(found: &[f64], expected: &[f64]) {
    assert_eq!(found.len(), expected.len());
    let size = expected.iter().fold(1.0, |size, x| x.abs().max(size));
    for (i, (found, expected)) in found.iter().zip(expected).enumerate() {
        assert!((found - expected).abs() <= 1e-12 * size, "entry {i} is {found}, not {expected}");
    }
}

/// The hints that an operator must answer. Whatever it answers must be right.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub enum Hints {
    None,
    AllButBlocks,
    All,
}

/// Asserts that `operator` is the matrix `a`, and so is a choice of its columns, and a choice of those.
#[track_caller]
pub fn assert_is(operator: &dyn LinearOperator, a: &DMatrix<f64>, hints: Hints) {
    compare(operator, a, hints, &mut Random::new(a.len() as u64), 2);
}

fn compare(
    op: &dyn LinearOperator,
    a: &DMatrix<f64>,
    hints: Hints,
    random: &mut Random,
    depth: u8,
) {
    let (m, n) = a.shape();
    assert_eq!(op.shape(), (m, n));
    let (v, u, scale) = (random.vector(n), random.vector(m), random.vector(m));
    let (av, atu) = (a * DVector::from_vec(v.clone()), a.tr_mul(&DVector::from_vec(u.clone())));
    assert_close(&written(m, |out| op.apply(&v, out)), av.as_slice());
    assert_close(&written(n, |out| op.apply_transpose(&u, out)), atu.as_slice());

    for scale in [None, Some(scale.as_slice())] {
        let scaled = DMatrix::from_fn(m, n, |i, j| a[(i, j)] * scale.map_or(1.0, |s| s[i]));
        let gram = scaled.tr_mul(&scaled);
        let mut out = vec![f64::NAN; n];
        match op.gram_diagonal(scale, &mut out) {
            true => assert_close(&out, gram.diagonal().as_slice()),
            false => assert!(hints == Hints::None, "no Gram diagonal"),
        }
        let blocks = random.blocks(n);
        let square = |b: &Range<usize>| gram.view_range(b.clone(), b.clone()).into_iter().copied();
        let expected: Vec<_> = blocks.iter().flat_map(square).collect();
        let mut out = vec![f64::NAN; expected.len()];
        match op.gram_blocks(scale, &blocks, &mut out) {
            true => assert_close(&out, &expected),
            false => assert!(hints < Hints::All, "no Gram blocks"),
        }
    }

    match op.stored_entries(usize::MAX) {
        Some(entries) => {
            assert_close(to_dense(&entries).as_slice(), a.as_slice());
            let count = entries.values.len();
            assert!(count == 0 || op.stored_entries(count - 1).is_none(), "past the limit");
            assert!(op.product_cost().is_some());
        }
        None => assert!(hints == Hints::None, "no entries"),
    }

    let columns: Vec<_> = (0..n).filter(|_| random.below(3) > 0).collect();
    match op.select_columns(&columns) {
        Some(part) if depth > 0 => {
            let expected = DMatrix::from_fn(m, columns.len(), |i, j| a[(i, columns[j])]);
            compare(&part, &expected, hints, random, depth - 1);
        }
        Some(_) => {}
        None => assert!(hints == Hints::None, "no choice of columns"),
    }
}
