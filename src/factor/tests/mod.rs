//! The factor against dense solves by nalgebra, on patterns that reach each kernel.

use nalgebra::{DMatrix, DVector};
use proxlm_operators::linear::Entries;
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

use super::{Factor, Kind};

mod probing;

const KINDS: [Kind; 2] = [Kind::Cholesky, Kind::Qr];

type Pattern = Vec<Vec<usize>>;

fn random(seed: u64) -> Xoshiro256PlusPlus {
    Xoshiro256PlusPlus::seed_from_u64(seed)
}

fn with_values(
    n: usize,
    rows: &Pattern,
    mut value: impl FnMut(usize, usize) -> f64,
) -> Entries<'static> {
    let (mut starts, mut indices, mut values) = (vec![0], Vec::new(), Vec::new());
    for (i, row) in rows.iter().enumerate() {
        indices.extend(row.iter().map(|&j| j as u32));
        values.extend(row.iter().map(|&j| value(i, j)));
        starts.push(indices.len() as u32);
    }
    Entries { columns: n, starts: starts.into(), indices: indices.into(), values: values.into() }
}

fn random_values(n: usize, rows: &Pattern, seed: u64) -> Entries<'static> {
    let mut random = random(seed);
    with_values(n, rows, |_, _| random.random_range(-1.0..1.0))
}

fn dense(entries: &Entries<'_>) -> DMatrix<f64> {
    let mut matrix = DMatrix::zeros(entries.rows(), entries.columns);
    for i in 0..entries.rows() {
        let (columns, values) = entries.row(i);
        columns.iter().zip(values).for_each(|(&j, &value)| matrix[(i, j as usize)] = value);
    }
    matrix
}

fn band(n: usize, reach: usize) -> Pattern {
    (0..n).map(|i| (i.saturating_sub(reach)..n.min(i + reach + 1)).collect()).collect()
}

fn grid(side: usize) -> Pattern {
    let near =
        |a: usize, b: usize| (a / side).abs_diff(b / side) + (a % side).abs_diff(b % side) <= 1;
    (0..side * side).map(|a| (0..side * side).filter(|&b| near(a, b)).collect()).collect()
}

/// `height` rows for each of `count` random pairs of a large and a small block, the large one first.
fn pairs(
    large: (usize, usize),
    small: (usize, usize),
    count: usize,
    height: usize,
) -> (usize, Pattern) {
    let mut random = random(3);
    let mut rows = Vec::new();
    for _ in 0..count {
        let a = small.0 * small.1 + random.random_range(0..large.0) * large.1;
        let b = random.random_range(0..small.0) * small.1;
        rows.extend(vec![(a..a + large.1).chain(b..b + small.1).collect(); height]);
    }
    (large.0 * large.1 + small.0 * small.1, rows)
}

fn scattered(m: usize, n: usize, density: f64, seed: u64) -> Pattern {
    let mut random = random(seed);
    (0..m).map(|_| (0..n).filter(|_| random.random_bool(density)).collect()).collect()
}

fn patterns() -> Vec<(usize, Pattern)> {
    let mut all = vec![
        (1, band(1, 0)),
        (3, vec![]),
        (150, band(150, 1)),
        (150, band(150, 12)),
        (256, grid(16)),
        pairs((4, 9), (60, 3), 200, 2),
        pairs((1, 2), (30, 3), 30, 12),
        pairs((5, 20), (8, 11), 14, 25),
        (70, scattered(900, 70, 1.0, 0)),
        (70, scattered(559, 70, 1.0, 0)),
        (30, scattered(257, 30, 0.7, 0)),
        (90, scattered(40, 90, 0.6, 0)),
        (200, scattered(7, 200, 1.0, 0)),
        (200, [band(200, 1), scattered(3, 200, 0.9, 0)].concat()),
    ];
    all.extend((0..20).map(|seed| (5 + 6 * seed, scattered(100, 5 + 6 * seed, 0.03, seed as u64))));
    all
}

fn solved(factor: &Factor, r: &DVector<f64>) -> DVector<f64> {
    let mut out = DVector::repeat(r.len(), f64::NAN);
    factor.solve(r.as_slice(), out.as_mut_slice());
    out
}

/// Factorises with some coordinates held, or none, and compares with a dense Cholesky solve.
fn check(factor: &mut Factor, entries: &Entries<'_>, version: usize, holds: bool, kind: Kind) {
    let (n, mut random) = (entries.columns, random(version as u64));
    let d = DVector::from_fn(n, |_, _| random.random_range(0.01..1.0));
    let r = DVector::from_fn(n, |_, _| random.random_range(-1.0..1.0));
    let mask: Vec<f64> = (0..n).map(|_| f64::from(!holds || random.random_bool(0.7))).collect();
    assert!(factor.factorize(entries, version, d.as_slice(), holds.then_some(&mask), kind));

    let mask = DVector::from_vec(mask);
    let j = dense(entries) * DMatrix::from_diagonal(&mask);
    let matrix = j.transpose() * &j + DMatrix::from_diagonal(&d);
    let expected = matrix.cholesky().unwrap().solve(&r.component_mul(&mask));
    let error = (solved(factor, &r) - &expected).norm();
    assert!(error <= 1e-11 * expected.norm(), "{kind:?}, {} × {n}: {error}", entries.rows());
}

#[test]
fn solves_agree_with_dense_ones_as_values_mask_and_kind_change() {
    for (n, rows) in patterns() {
        let mut factor = Factor::analyse(&random_values(n, &rows, 0), usize::MAX).unwrap();
        for version in 0..2 {
            let entries = random_values(n, &rows, version as u64);
            assert!(factor.fits(&entries));
            for (holds, kind) in [(true, 0), (false, 0), (true, 1), (false, 1)] {
                check(&mut factor, &entries, version, holds, KINDS[kind ^ version]);
            }
        }
    }
}

/// These are large enough for tasks, for sums in parts and for strips.
#[test]
fn large_factors_solve_their_system_with_the_same_bits_on_any_threads() {
    for (n, rows) in [
        (3600, grid(60)),
        pairs((10, 9), (2000, 3), 8000, 2),
        (900, scattered(1400, 900, 0.006, 0)),
    ] {
        let entries = random_values(n, &rows, 0);
        let (d, r) = (vec![0.5; n], DVector::from_fn(n, |j, _| (j as f64).cos()));
        for kind in KINDS {
            let [x, same] = [1, 3].map(|threads| {
                let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
                pool.install(|| {
                    let mut factor = Factor::analyse(&entries, usize::MAX).unwrap();
                    assert!(factor.factorize(&entries, 0, &d, None, kind));
                    solved(&factor, &r)
                })
            });
            assert_eq!(x, same);
            let mut left = &r - 0.5 * &x;
            for (columns, values) in (0..entries.rows()).map(|i| entries.row(i)) {
                let row = columns.iter().map(|&j| j as usize).zip(values);
                let product: f64 = row.clone().map(|(j, value)| value * x[j]).sum();
                row.for_each(|(j, value)| left[j] -= value * product);
            }
            assert!(left.amax() < 1e-11, "{kind:?}, {n}: {}", left.amax());
        }
    }
}

#[test]
fn a_smaller_pattern_fits_and_a_larger_one_does_not() {
    let mut factor = Factor::analyse(&random_values(80, &band(80, 2), 0), usize::MAX).unwrap();
    for (version, reach) in [2, 1, 2, 0].into_iter().enumerate() {
        let entries = random_values(80, &band(80, reach), 1);
        assert!(!factor.fits(&random_values(80, &band(80, 4), 0)));
        assert!(factor.fits(&entries));
        KINDS.into_iter().for_each(|kind| check(&mut factor, &entries, version, false, kind));
    }
    assert!(!factor.fits(&random_values(81, &band(80, 0), 0)));
    assert!(!factor.fits(&random_values(80, &band(79, 0), 0)));
}

#[test]
fn an_infinite_slope_matters_only_in_a_free_column() {
    let full = |m| (20, scattered(m, 20, 1.0, 0));
    for (n, rows) in [(40, band(40, 2)), full(60), full(200)] {
        let mut entries = random_values(n, &rows, 0);
        let mut factor = Factor::analyse(&entries, usize::MAX).unwrap();
        let (d, r) = (vec![1.0; n], DVector::repeat(n, 1.0));
        let mask: Vec<f64> = (0..n).map(|j| f64::from(j != entries.indices[9] as usize)).collect();
        assert!(factor.factorize(&entries, 0, &d, Some(&mask), Kind::Cholesky));
        let expected = solved(&factor, &r);
        entries.values.to_mut()[9] = f64::INFINITY;
        for kind in KINDS {
            assert!(!factor.factorize(&entries, 1, &d, None, kind));
            assert!(factor.factorize(&entries, 1, &d, Some(&mask), kind));
            assert!((solved(&factor, &r) - &expected).norm() < 1e-13);
        }
    }
}

#[test]
fn qr_keeps_the_small_singular_values_that_cholesky_loses() {
    let (m, n) = (500, 40);
    let orthogonal = |m, seed| dense(&random_values(n, &scattered(m, n, 1.0, 0), seed)).qr().q();
    let sigma = DVector::from_fn(n, |k, _| 1e-10_f64.powf(k as f64 / (n - 1) as f64));
    let v = orthogonal(n, 1);
    let j = orthogonal(m, 2) * DMatrix::from_diagonal(&sigma) * v.transpose();
    let entries = with_values(n, &scattered(m, n, 1.0, 0), |i, k| j[(i, k)]);
    let mut factor = Factor::analyse(&entries, usize::MAX).unwrap();
    assert!(factor.is_dense());
    assert!(!factor.factorize(&entries, 0, &vec![0.0; n], None, Kind::Cholesky));
    assert!(factor.factorize(&entries, 0, &vec![0.0; n], None, Kind::Qr));
    let last = v.column(n - 1).into_owned();
    assert!((solved(&factor, &last) * 1e-20 - last).norm() < 1e-5);
}

#[test]
fn a_dense_row_may_be_all_that_fixes_a_free_offset() {
    let n = 300;
    let mut rows: Pattern = (1..n).map(|i| vec![i - 1, i]).collect();
    rows.push((0..n).collect());
    let entries = with_values(n, &rows, |i, j| if i == j && i < n - 1 { -1.0 } else { 1.0 });
    let mut factor = Factor::analyse(&entries, usize::MAX).unwrap();
    assert!(!factor.is_dense());
    let (j, x) = (dense(&entries), DVector::from_fn(n, |j, _| (j as f64).sin()));
    for (d, kind) in [(0.0, Kind::Qr), (1e-14, Kind::Cholesky)] {
        assert!(factor.factorize(&entries, 0, &vec![d; n], None, kind));
        assert!((solved(&factor, &j.tr_mul(&(&j * &x))) - &x).amax() < 1e-8, "{kind:?}");
    }
}

#[test]
fn an_empty_column_needs_no_damping() {
    let entries = with_values(3, &vec![vec![0], vec![2]], |_, _| 2.0);
    let mut factor = Factor::analyse(&entries, usize::MAX).unwrap();
    for kind in KINDS {
        assert!(factor.factorize(&entries, 0, &[0.0; 3], None, kind));
        assert!(
            (solved(&factor, &DVector::repeat(3, 4.0)) - nalgebra::dvector![1.0, 0.0, 1.0]).amax()
                < 1e-15
        );
    }
}

#[test]
fn memory_stays_within_the_limit_and_a_solve_takes_none() {
    for (n, rows) in
        [(1600, grid(40)), (20_000, band(20_000, 1)), (600, scattered(900, 600, 0.01, 0))]
    {
        let entries = random_values(n, &rows, 0);
        let (d, mut out) = (vec![1.0; n], vec![0.0; n]);
        // faer keeps a buffer of a fixed size for each thread, which this leaves out of the count.
        Factor::analyse(&entries, usize::MAX).unwrap().factorize(&entries, 0, &d, None, Kind::Qr);
        let mut accepted = 0;
        for memory in (0..24).map(|k| (3e5 * 1.25_f64.powi(k)) as usize) {
            let used = allocation_counter::measure(|| {
                let Some(mut factor) = Factor::analyse(&entries, memory) else { return };
                for kind in KINDS {
                    let fits = factor.cost(kind).is_finite();
                    assert_eq!(factor.factorize(&entries, 0, &d, None, kind), fits);
                }
                assert_eq!(
                    allocation_counter::measure(|| factor.solve(&d, &mut out)).count_total,
                    0
                );
                accepted += 1;
            });
            assert!(accepted == 0 || used.bytes_max as usize <= memory, "{n}: {used:?}, {memory}");
            if accepted == 5 {
                break;
            }
        }
        assert_eq!(accepted, 5);
    }
}
