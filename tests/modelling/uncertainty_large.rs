//! Standard errors from the sparse and dense factor, against closed forms and dense references.

use proxlm::Result;
use proxlm::linear::Closures;
use proxlm::nalgebra::{DMatrix, DVector};
use proxlm::prelude::*;
use proxlm::sprs::{CsMat, TriMat};
use proxlm::uncertainty::{Flag, Noise, Uncertainty};
use proxlm_problems::large::GlobalFit;
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

use crate::reference::{INF, assert_close};

const UNIT: Noise = Noise::Known(1.0);

type Row = Vec<(usize, f64)>;

fn sparse(n: usize, rows: &[Row]) -> CsMat<f64> {
    let mut triplets = TriMat::new((rows.len(), n));
    for (i, row) in rows.iter().enumerate() {
        row.iter().for_each(|&(j, value)| triplets.add_triplet(i, j, value));
    }
    triplets.to_csr()
}

fn dense(n: usize, rows: &[Row]) -> DMatrix<f64> {
    let mut matrix = DMatrix::zeros(rows.len(), n);
    for (i, row) in rows.iter().enumerate() {
        row.iter().for_each(|&(j, value)| matrix[(i, j)] += value);
    }
    matrix
}

fn linear<A: LinearOperator>(a: A) -> Problem<impl Residual> {
    let m = a.shape().0;
    Problem::new(Linear::new(a, vec![0.0; m]))
}

fn errors_of(n: usize, rows: &[Row]) -> Uncertainty {
    linear(sparse(n, rows)).uncertainty(&vec![0.0; n], UNIT).unwrap()
}

/// Differences of neighbours among the parameters `first..end`.
fn chain(first: usize, end: usize) -> Vec<Row> {
    (first + 1..end).map(|j| vec![(j - 1, -1.0), (j, 1.0)]).collect()
}

/// Rows of `length` random entries, in random columns below n.
fn scattered(m: usize, n: usize, length: usize, random: &mut Xoshiro256PlusPlus) -> Vec<Row> {
    let mut entry = || (random.random_range(0..n), random.random_range(-1.0..1.0));
    (0..m).map(|_| (0..length).map(|_| entry()).collect()).collect()
}

/// Checks flags, errors, some covariances and the rank against the eigenvectors of JᵀJ. The nonzero
/// singular values must be well above 10⁻⁵.
#[track_caller]
fn assert_matches_pseudoinverse(found: &Uncertainty, j: &DMatrix<f64>) {
    let (eigen, n) = (j.tr_mul(j).symmetric_eigen(), j.ncols());
    let (range, null): (Vec<_>, Vec<_>) = (0..n).partition(|&k| eigen.eigenvalues[k] > 1e-11);
    let (v, null) = (&eigen.eigenvectors, eigen.eigenvectors.select_columns(&null));
    let is_identifiable = |a: usize| null.row(a).norm() < 1e-9;
    assert_eq!(found.degrees_of_freedom(), j.nrows() - range.len());
    for a in 0..n {
        assert_eq!(found.flag(a), (!is_identifiable(a)).then_some(Flag::NotIdentifiable), "{a}");
        for b in [a, (a + 1) % n, (7 * a + 3) % n] {
            assert_eq!(found.correlation(a, b), found.correlation(b, a));
            if is_identifiable(a) && is_identifiable(b) {
                let terms = range.iter().map(|&k| v[(a, k)] * v[(b, k)] / eigen.eigenvalues[k]);
                let size = found.standard_error(a).unwrap() * found.standard_error(b).unwrap();
                let error = found.covariance(a, b).unwrap() - terms.sum::<f64>();
                assert!(error.abs() < 1e-6 * size, "entry ({a}, {b}): {error}, {size}");
            }
        }
    }
}

#[test]
fn every_method_agrees_with_the_pseudoinverse() -> Result<()> {
    let mut random = Xoshiro256PlusPlus::seed_from_u64(1);
    // The method changes after 200 columns.
    for (m, n, length) in [(300, 200, 2), (300, 201, 2), (500, 230, 4), (260, 210, 150)] {
        let mut rows = scattered(m, n - 12, length, &mut random);
        rows.extend(chain(n - 12, n - 1));
        let (a, x) = (dense(n, &rows), vec![0.0; n]);
        let products =
            Closures::new(a.shape(), |v, out| a.apply(v, out), |u, out| a.apply_transpose(u, out));
        let all = Vec::from_iter(0..n);
        for found in [
            errors_of(n, &rows),
            linear(&a).uncertainty(&x, UNIT)?,
            linear(&products).uncertainty(&x, UNIT)?,
            linear(&products).uncertainty_of(&x, &all, UNIT)?,
        ] {
            assert_matches_pseudoinverse(&found, &a);
            assert!(found.counts().factorizations >= 1 && found.counts().other_work > 0);
            assert!(found.counts().products() < 3 * n);
        }
    }
    Ok(())
}

#[test]
fn dense_rows_count_whether_or_not_the_rest_determine_everything() {
    let (n, mut random) = (240, Xoshiro256PlusPlus::seed_from_u64(2));
    let mut dense_row = |end: usize| (0..end).map(|j| (j, random.random_range(0.5..1.5))).collect();
    let priors = |size: f64| (0..n).map(|j| vec![(j, size)]).collect::<Vec<Row>>();
    for rows in [
        [chain(0, n), priors(1.0), vec![dense_row(n), dense_row(n)]].concat(),
        [chain(0, n), priors(1e-6), vec![dense_row(n)]].concat(),
        [chain(0, 100), chain(100, n), vec![dense_row(n), dense_row(n), dense_row(n)]].concat(),
        [chain(0, 200), chain(200, n), vec![dense_row(200), dense_row(200)]].concat(),
        [chain(0, 100), chain(100, n), vec![dense_row(n)]].concat(),
    ] {
        assert_matches_pseudoinverse(&errors_of(n, &rows), &dense(n, &rows));
    }
}

/// A random walk from a known start has covariance min(i, j) + 1.
#[test]
fn a_hundred_thousand_errors_and_their_covariances() {
    let n = 100_000;
    let found = errors_of(n, &[vec![vec![(0, 1.0)]], chain(0, n)].concat());
    let variances: Vec<_> = (0..n).map(|j| found.covariance(j, j).unwrap()).collect();
    assert_close(&variances, &Vec::from_iter((1..=n).map(|j| j as f64)), 1e-9);
    for (i, j) in [(0, n - 1), (70_000, 99), (50_000, 50_001)] {
        assert_close(&[found.covariance(i, j).unwrap()], &[i.min(j) as f64 + 1.0], 1e-8);
    }
    assert_eq!(found, found.clone());
}

/// Summing noise three times gives xⱼ = Σₖ C(k + 2, 2)·noiseⱼ₋ₖ. Here cond(J) is about 10¹⁰, and
/// the first errors are 10⁷ times smaller than the last.
#[test]
fn errors_stay_right_where_the_normal_equations_are_singular() -> Result<()> {
    let n = 2001;
    let difference = |i: usize| (0..=i).rev().zip([1.0, -3.0, 3.0, -1.0]).collect();
    let problem = linear(sparse(n, &Vec::from_iter((0..n).map(difference))));
    let (x, mut variance) = (vec![0.0; n], 0.0);
    let all = problem.uncertainty(&x, UNIT)?;
    for j in 0..n {
        variance += ((j + 1) * (j + 2) / 2).pow(2) as f64;
        assert_close(&[all.standard_error(j).unwrap()], &[variance.sqrt()], 1e-5);
    }
    let last = problem.uncertainty_of(&x, &[n - 1], UNIT)?;
    assert_close(&[last.standard_error(n - 1).unwrap()], &[variance.sqrt()], 1e-5);
    assert_eq!(last.flag(0), Some(Flag::NotChosen));
    Ok(())
}

#[test]
fn an_ill_conditioned_dense_matrix_in_any_units() -> Result<()> {
    let mut random = Xoshiro256PlusPlus::seed_from_u64(3);
    for n in [200, 201] {
        let mut orthogonal =
            |m| DMatrix::from_fn(m, n, |_, _| random.random_range(-1.0..1.0)).qr().q();
        let (u, v) = (orthogonal(n + 20), orthogonal(n));
        let sigma = DVector::from_fn(n, |k, _| 1e-9_f64.powf(k as f64 / (n - 1) as f64));
        let units = DVector::from_fn(n, |_, _| 10_f64.powf(random.random_range(-30.0..30.0)));
        let a = u * DMatrix::from_diagonal(&sigma) * v.transpose() * DMatrix::from_diagonal(&units);
        let found = linear(a).uncertainty(&vec![0.0; n], UNIT)?;
        for j in 0..n {
            let expected = v.row(j).transpose().component_div(&sigma).norm();
            assert_close(&[found.standard_error(j).unwrap() * units[j]], &[expected], 1e-5);
        }
    }
    Ok(())
}

/// Each chain xⱼ = 10·xⱼ₋₁ has a null vector whose entries span 10³⁰, so a factor that ends a chain
/// at its small end sees no small pivot. Only the entries within rounding of zero are determined.
#[test]
fn null_vectors_that_leave_no_small_pivot_are_found() {
    let (chains, length) = (40, 31);
    let n = chains * length + 1;
    let at = |chain: usize, k: usize| {
        chain * length + if chain.is_multiple_of(2) { k } else { length - 1 - k }
    };
    let mut rows = vec![vec![(n - 1, 2.0)]; 3];
    for chain in 0..chains {
        for k in 1..length {
            rows.extend(vec![vec![(at(chain, k - 1), 10.0), (at(chain, k), -1.0)]; 2]);
        }
    }
    let found = errors_of(n, &rows);
    assert!(found.counts().factorizations > 1);
    assert_eq!(found.degrees_of_freedom(), rows.len() - (n - chains));
    assert_close(&[found.covariance(n - 1, n - 1).unwrap()], &[1.0 / 12.0], 1e-12);
    for chain in 0..chains {
        assert!((22..length).all(|k| found.flag(at(chain, k)) == Some(Flag::NotIdentifiable)));
        // Row k gives xₖ₋₁ with variance 1/200, and hands on a hundredth of that of xₖ.
        assert_close(
            &[found.covariance(at(chain, 0), at(chain, 0)).unwrap()],
            &[1.0 / 198.0],
            1e-9,
        );
    }
}

/// Lines with their own offsets and one slope. With centred t, all estimates are independent.
#[test]
fn a_global_fit_with_held_parameters_and_estimated_noise() -> Result<()> {
    let (lines, t) = (2500, [-1.0, 0.0, 1.0]);
    let model = residual!(3 * lines, |p, r| {
        for i in 0..3 * lines {
            r[i] = p[1 + i / 3] + p[0] * t[i % 3] - [1.0, -2.0, 1.0][i % 3];
        }
    });
    let (x, mut lower) = (vec![0.0; lines + 1], vec![-INF; lines + 1]);
    lower[5] = 0.0;
    let problem = Problem::new(model).bounds(lower, vec![INF; lines + 1]);
    let found = problem.uncertainty(&x, Noise::Estimated)?;
    assert_eq!((found.flag(5), found.degrees_of_freedom()), (Some(Flag::OnBound), 2 * lines));
    let variances = [0, 4, 6, lines].map(|j| found.covariance(j, j).unwrap());
    assert_close(&variances, &[1.5 / lines as f64, 1.0, 1.0, 1.0], 1e-12);
    assert!(found.correlation(0, 6).unwrap().abs() < 1e-12);
    Ok(())
}

#[test]
fn all_errors_of_seven_hundred_curves() -> Result<()> {
    let fit = GlobalFit::new(700, 1);
    let found = Problem::new(fit.residual()).uncertainty(&fit.solution(), Noise::Estimated)?;
    let errors: Vec<_> = (0..2102).filter_map(|j| found.standard_error(j)).collect();
    assert_close(&errors, &fit.standard_errors(), 1e-8);
    assert_eq!((found.counts().products(), found.counts().factorizations), (0, 1));
    Ok(())
}

#[test]
fn products_only_takes_nothing_but_products() -> Result<()> {
    let n = 210;
    let rows = [chain(0, n), (0..n).map(|j| vec![(j, 3.0)]).collect()].concat();
    let only = || Options::default().products_only(true);
    let found = linear(sparse(n, &rows)).options(only()).uncertainty(&vec![0.0; n], UNIT)?;
    assert_matches_pseudoinverse(&found, &dense(n, &rows));
    let Counts { hints, factorizations, other_work, .. } = found.counts();
    assert_eq!((hints, factorizations, other_work), (0, 0, 0));

    let large = linear(sparse(20_000, &chain(0, 20_000))).options(only());
    let refusal = large.uncertainty(&vec![0.0; 20_000], UNIT).unwrap_err();
    assert!(refusal.to_string().contains("uncertainty_of"));
    Ok(())
}

#[test]
fn without_room_for_the_factor_columns_and_products_remain() -> Result<()> {
    let walk = |n: usize| {
        let rows = [vec![vec![(0, 1.0)]], chain(0, n)].concat();
        (linear(sparse(n, &rows)).options(Options::default().factor_memory(10_000)), vec![0.0; n])
    };
    let (small, x) = walk(250);
    assert_close(&[small.uncertainty(&x, UNIT)?.covariance(99, 200).unwrap()], &[100.0], 1e-10);

    let (large, x) = walk(2001);
    assert!(large.uncertainty(&x, UNIT).unwrap_err().to_string().contains("uncertainty_of"));
    let found = large.uncertainty_of(&x, &[99], UNIT)?;
    assert_close(&[found.standard_error(99).unwrap()], &[10.0], 1e-8);
    assert_eq!(found.counts().factorizations, 0);
    Ok(())
}

#[test]
fn an_uncertainty_can_be_shared_between_threads() {
    let found = errors_of(300, &[vec![vec![(0, 1.0)]], chain(0, 300)].concat());
    std::thread::scope(|scope| {
        for i in [10, 20] {
            let found = &found;
            scope.spawn(move || {
                assert_close(&[found.covariance(i, 299).unwrap()], &[i as f64 + 1.0], 1e-10)
            });
        }
    });
}
