//! Standard errors against values worked out by hand, certified values, and simulation.

use proxlm::Result;
use proxlm::linear::{Closures, Counted};
use proxlm::nalgebra::DMatrix;
use proxlm::prelude::*;
use proxlm::uncertainty::{Flag, Noise, Uncertainty};
use proxlm_problems::nist::Dataset;
use proxlm_problems::sparse::SparseSet;
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;

use crate::reference::{INF, Regression, assert_close, solvers};

const ONES: [f64; 4] = [1.0; 4];
const T: [f64; 4] = [0.0, 1.0, 2.0, 3.0];
const Y: [f64; 4] = [1.0, 3.0, 2.0, 5.0];

fn columns<const M: usize>(columns: &[[f64; M]], y: [f64; M]) -> Problem<impl Residual + use<M>> {
    Problem::new(Linear::new(
        DMatrix::from_column_slice(M, columns.len(), columns.as_flattened()),
        y,
    ))
}

fn outcomes(uncertainty: &Uncertainty, n: usize) -> Vec<Result<f64, Flag>> {
    (0..n)
        .map(|j| uncertainty.standard_error(j).ok_or_else(|| uncertainty.flag(j).unwrap()))
        .collect()
}

/// Solves in every way, and checks the errors from J's columns, from its factor and from products.
#[track_caller]
fn check(mut problem: Problem<impl Residual>, noise: Noise, expected: &[Result<f64, Flag>]) {
    let n = expected.len();
    for options in solvers().chain([Options::default().products_only(true)]) {
        problem = problem.options(options);
        let x = problem.solve(&vec![0.0; n]).unwrap().x;
        let all: Vec<_> = (0..n).collect();
        for uncertainty in [problem.uncertainty(&x, noise), problem.uncertainty_of(&x, &all, noise)]
        {
            for (found, expected) in outcomes(&uncertainty.unwrap(), n).into_iter().zip(expected) {
                match (found, expected) {
                    (Ok(found), Ok(expected)) => assert_close(&[found], &[*expected], 2e-6),
                    _ => assert_eq!(found, *expected),
                }
            }
        }
    }
}

#[test]
fn a_straight_line_in_any_units() {
    for unit in [1.0, 1e9, 1e-9] {
        let line = columns(&[ONES, T.map(|t| unit * t)], Y);
        check(line, Noise::Estimated, &[Ok(0.972111), Ok(0.519615 / unit)]);
    }
}

#[test]
fn known_noise_gives_errors_to_an_exact_fit() {
    check(
        columns(&[ONES, T], [0.0, 2.0, 4.0, 6.0]),
        Noise::Known(1.0),
        &[Ok(0.836660), Ok(0.2f64.sqrt())],
    );
}

#[test]
fn held_parameters_are_flagged() {
    let line = |lower: [f64; 2], upper: [f64; 2]| columns(&[ONES, T], Y).bounds(lower, upper);
    check(line([1.0, -INF], [1.0, INF]), Noise::Estimated, &[Err(Flag::Fixed), Ok(0.254216)]);
    check(line([0.0, 0.0], [1.0, INF]), Noise::Estimated, &[Err(Flag::OnBound), Ok(0.254216)]);
    check(line([1.0, 2.0], [1.0, 2.0]), Noise::Estimated, &[Err(Flag::Fixed); 2]);
}

#[test]
fn an_infinite_slope_on_a_bound_does_not_spoil_the_others() -> Result<()> {
    let residual =
        residual!(4, |p, r| (0..4).for_each(|i| r[i] = p[0].sqrt() + p[1] * T[i] + 1.0 - Y[i]));
    let (problem, x) = (Problem::new(residual).bounds([0.0; 2], [INF; 2]), [0.0, 8.0 / 7.0]);
    for found in [
        problem.uncertainty(&x, Noise::Estimated)?,
        problem.uncertainty_of(&x, &[1], Noise::Estimated)?,
    ] {
        assert_close(&[found.standard_error(1).unwrap()], &[0.254216], 2e-6);
    }
    Ok(())
}

#[test]
fn identifiable_parameters_keep_their_errors_when_others_have_none() -> Result<()> {
    let lost = Err(Flag::NotIdentifiable);
    for unit in [1.0, 1e-9 / 3.0] {
        let problem = columns(&[T, T.map(|t| unit * t), ONES], Y);
        let x = problem.solve(&[0.0; 3])?.x;
        assert_close(&[x[0] + unit * x[1], x[2]], &[1.1, 1.1], 1e-9);
        let uncertainty = problem.uncertainty(&x, Noise::Estimated)?;
        assert_eq!((uncertainty.degrees_of_freedom(), uncertainty.covariance(0, 2)), (2, None));
        assert_close(&[uncertainty.standard_error(2).unwrap()], &[0.972111], 1e-6);
        check(problem, Noise::Known(1.0), &[lost, lost, Ok(0.836660)]);
    }
    check(columns(&[ONES, [0.0; 4], T], Y), Noise::Estimated, &[Ok(0.972111), lost, Ok(0.519615)]);
    check(columns(&[[0.0; 4]], Y), Noise::Estimated, &[lost]);
    check(
        columns(&[[1.0, 0.0], [2.0, 0.0], [0.0, 4.0]], [1.0, 1.0]),
        Noise::Known(1.0),
        &[lost, lost, Ok(0.25)],
    );
    Ok(())
}

/// One column is a combination of some others. Those have no errors, and the rest have the errors
/// that they have without it.
#[test]
fn random_dependencies_are_found_in_any_units() -> Result<()> {
    let mut random = Xoshiro256PlusPlus::seed_from_u64(1);
    for _ in 0..300 {
        let (m, n) = (random.random_range(12..600), random.random_range(2..10));
        let mut a = DMatrix::from_fn(m, n, |_, _| 5.0 + random.random_range(-1.0..1.0));
        let shares = DMatrix::from_fn(n, 1, |_, _| {
            random.random_range(-1..=1) as f64 * random.random_range(0.01..1.0)
        });
        a.extend([(&a * &shares).column(0)]);
        a.column_iter_mut()
            .for_each(|mut column| column *= 10f64.powf(random.random_range(-8.0..8.0)));

        let (x, b, noise) = (vec![0.0; n + 1], vec![0.0; m], Noise::Known(1.0));
        let without = Problem::new(Linear::new(a.columns(0, n), &b)).uncertainty(&x[..n], noise)?;
        let (with, all) = (Problem::new(Linear::new(&a, &b)), Vec::from_iter(0..=n));
        let (formed, factored) =
            (with.uncertainty(&x, noise)?, with.uncertainty_of(&x, &all, noise)?);
        let by_products =
            with.options(Options::default().products_only(true)).uncertainty(&x, noise)?;
        for found in [formed, factored, by_products] {
            for (j, outcome) in outcomes(&found, n + 1).into_iter().enumerate() {
                match shares.get(j) {
                    Some(0.0) => assert_close(
                        &[outcome.unwrap()],
                        &[without.standard_error(j).unwrap()],
                        1e-8,
                    ),
                    _ => assert_eq!(outcome, Err(Flag::NotIdentifiable)),
                }
            }
        }
    }
    Ok(())
}

#[test]
fn rows_of_zero_weight_are_not_data() {
    let line = || columns(&[[1.0; 5], [0.0, 1.0, 2.0, 3.0, 4.0]], [1.0, 3.0, 2.0, 5.0, 99.0]);
    check(
        line().weights([7.0, 7.0, 7.0, 7.0, 0.0]),
        Noise::Estimated,
        &[Ok(0.972111), Ok(0.519615)],
    );
    check(
        line().weights([1.0, 1.0, 0.0, 0.0, 0.0]),
        Noise::Estimated,
        &[Err(Flag::UnknownNoise); 2],
    );
}

/// At the fit ⅓, ψ = (⅓, ⅓, ⅓, −1) and ψ′ = (1, 1, 1, 0), so K = 13/12 and σ = K·⅔/¾.
#[test]
fn hubers_covariance_by_hand() {
    let constant = columns(&[ONES], [0.0, 0.0, 0.0, 100.0]).loss(Huber::new(1.0));
    check(constant, Noise::Estimated, &[Ok(13.0 / 12.0 * (8.0 / 9.0) / 2.0)]);
}

/// Of 1,000 intervals at 90%, 900 ± 9.5 hold the truth.
#[test]
fn robust_intervals_cover_the_truth_despite_outliers() -> Result<()> {
    let mut random = Xoshiro256PlusPlus::seed_from_u64(2);
    let a = DMatrix::from_fn(60, 2, |i, j| (i as f64).powi(j as i32));
    let mut covered = [0; 3];
    for _ in 0..1000 {
        let mut noise = || {
            random.sample::<f64, _>(StandardNormal)
                * if random.random_bool(0.15) { 20.0 } else { 1.0 }
        };
        let y: Vec<_> = (0..60).map(|_| noise()).collect();
        let losses: [Box<dyn Loss + Send + Sync>; 3] =
            [Box::new(Huber::new(1.5)), Box::new(SoftL1::new(1.0)), Box::new(Cauchy::new(2.0))];
        for (loss, covered) in losses.into_iter().zip(&mut covered) {
            let problem = Problem::new(Linear::new(&a, &y)).loss(loss);
            let uncertainty =
                problem.uncertainty(&problem.solve(&[0.0; 2])?.x, Noise::Estimated)?;
            let (low, high) = uncertainty.confidence_intervals(0.9)?[1].unwrap();
            *covered += usize::from(low < 0.0 && 0.0 < high);
        }
    }
    assert!(covered.iter().all(|count| (870..=930).contains(count)), "{covered:?}");
    Ok(())
}

#[test]
fn a_refit_is_least_squares_on_the_support() -> Result<()> {
    let data = Regression::new("wide");
    let lasso = data.problem().regularizer(data.lasso()(8.0));
    let x = lasso.solve(&data.zeros)?.x;
    let support: Vec<_> = (0..x.len()).filter(|&j| x[j] != 0.0).collect();
    assert!((2..10).contains(&support.len()));

    let refit = lasso.on_support(&x)?;
    let solution = refit.solve(&x)?;
    let uncertainty = refit.uncertainty(&solution.x, Noise::Estimated)?;
    let a = data.a.select_columns(&support);
    let inverse = a.tr_mul(&a).try_inverse().unwrap();
    let expected = &inverse * a.tr_mul(&DMatrix::from_column_slice(a.nrows(), 1, &data.b));
    let variance = 2.0 * solution.f / (a.nrows() - a.ncols()) as f64;
    for (k, &j) in support.iter().enumerate() {
        let found = [solution.x[j], uncertainty.covariance(j, j).unwrap()];
        assert_close(&found, &[expected[k], variance * inverse[(k, k)]], 1e-8);
    }
    assert!((0..x.len()).all(|j| (x[j] == 0.0) == (uncertainty.flag(j) == Some(Flag::Fixed))));
    assert_eq!(uncertainty.to_string().lines().count(), 1 + support.len());
    Ok(())
}

/// For J = [I; D] with D the differences around a ring, (JᵀJ)⁻¹ has entries ρ^|i − j|/√5, where
/// ρ = (3 − √5)/2.
#[test]
fn chosen_errors_of_a_large_problem_take_few_products() -> Result<()> {
    const N: usize = 20_000;
    let ring = Counted::new(Closures::new(
        (2 * N, N),
        |v, out| (0..N).for_each(|j| (out[j], out[N + j]) = (v[j], v[(j + 1) % N] - v[j])),
        |u, out| (0..N).for_each(|j| out[j] = u[j] - u[N + j] + u[N + (j + N - 1) % N]),
    ));
    let (problem, x) = (Problem::new(Linear::new(&ring, vec![0.0; 2 * N])), vec![0.0; N]);
    let found = problem.uncertainty_of(&x, &[7, 9, 7], Noise::Known(1.0))?;
    let entries = [found.covariance(7, 7).unwrap(), found.correlation(7, 9).unwrap()];
    assert_close(&entries, &[0.2f64.sqrt(), (1.5 - 1.25f64.sqrt()).powi(2)], 1e-9);
    assert_eq!(found.flag(8), Some(Flag::NotChosen));
    assert_eq!(
        (found.counts().jv + found.counts().residuals, found.counts().jtv),
        (ring.products(), ring.transpose_products())
    );
    assert!(found.counts().products() < 200);

    let limited = problem.options(Options::default().max_products(40));
    let refusal = limited.uncertainty(&x, Noise::Estimated).unwrap_err();
    assert!(refusal.to_string().contains("uncertainty_of"));
    assert_eq!(
        limited.uncertainty_of(&x, &[7], Noise::Estimated)?.flag(7),
        Some(Flag::NotConverged)
    );
    Ok(())
}

#[test]
#[ignore = "needs the reference data in PROXLM_DATA"]
fn nist_standard_deviations() -> Result<()> {
    let sets = Dataset::all().unwrap();
    assert_eq!(sets.len(), 27);
    let mut worst: f64 = 0.0;
    // The residuals of Lanczos1 are rounding errors, so they give no estimate of the noise.
    for set in sets.iter().filter(|set| set.name != "Lanczos1") {
        let (problem, all) = (Problem::new(set.residual()), Vec::from_iter(0..set.certified.len()));
        for start in &set.starts {
            let x = problem.solve(start)?.x;
            for found in [
                problem.uncertainty(&x, Noise::Estimated)?,
                problem.uncertainty_of(&x, &all, Noise::Estimated)?,
            ] {
                let errors: Vec<_> = all.iter().filter_map(|&j| found.standard_error(j)).collect();
                assert_close(&errors, &set.deviations, 1e-4);
                worst = errors
                    .iter()
                    .zip(&set.deviations)
                    .map(|(a, b)| (a / b - 1.0).abs())
                    .fold(worst, f64::max);
            }
        }
    }
    println!("worst relative error of a standard deviation: {worst:.1e}");
    Ok(())
}

#[test]
#[ignore = "needs the reference data in PROXLM_DATA"]
fn both_ways_agree_on_real_matrices() -> Result<()> {
    for set in [SparseSet::ILLC1033, SparseSet::WELL1850, SparseSet::A9A] {
        let (a, b) = set.reference().unwrap();
        let (x, noise) = (vec![0.0; a.cols()], Noise::Known(1.0));
        let (problem, chosen) = (Problem::new(Linear::new(a, b)), [0, 20, 100]);
        let dense = problem.uncertainty(&x, noise)?;
        let problem = problem.options(Options::default().products_only(true));
        let iterative = problem.uncertainty_of(&x, &chosen, noise)?;
        for j in chosen {
            assert_eq!(iterative.flag(j), dense.flag(j));
            assert_close(
                iterative.standard_error(j).as_slice(),
                dense.standard_error(j).as_slice(),
                1e-6,
            );
        }
    }
    Ok(())
}
