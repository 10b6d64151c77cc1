//! Errors of functions of the parameters, against closed forms and the pseudoinverse.

use proxlm::Result;
use proxlm::linear::Closures;
use proxlm::nalgebra::{DMatrix, DVector};
use proxlm::prelude::*;
use proxlm::uncertainty::{Derived, Flag};

use crate::reference::{INF, assert_close};

const T: [f64; 4] = [0.0, 1.0, 2.0, 3.0];
const Y: [f64; 4] = [1.0, 3.0, 2.0, 5.0];

/// Marske's biochemical oxygen demand, as Bates and Watts give it.
pub fn oxygen_demand() -> Problem<impl Residual> {
    let (t, y) = ([1.0, 2.0, 3.0, 4.0, 5.0, 7.0], [8.3, 10.3, 19.0, 16.0, 15.6, 19.8]);
    Problem::new(residual!(6, move |p, r| for i in 0..6 {
        r[i] = p[0] * (1.0 - (-p[1] * t[i]).exp()) - y[i];
    }))
}

fn errors(derived: &Derived) -> Vec<f64> {
    (0..derived.values().len()).map(|i| derived.standard_error(i).unwrap()).collect()
}

fn half_width(intervals: Result<Vec<Option<(f64, f64)>>>, i: usize) -> f64 {
    intervals.unwrap()[i].map(|(low, high)| 0.5 * (high - low)).unwrap()
}

#[test]
fn a_half_life_and_the_bands_of_a_curve() -> Result<()> {
    for products_only in [false, true] {
        let problem = oxygen_demand().options(Options::default().products_only(products_only));
        let uncertainty = problem.uncertainty(&problem.solve(&[20.0, 0.5])?.x, Noise::Estimated)?;
        let derived = uncertainty.derived(residual!(2, |p, g| {
            g[0] = f64::ln(2.0) / p[1];
            g[1] = p[0] * (1.0 - (-6.0 * p[1]).exp());
        }))?;
        assert_close(derived.values(), &[1.3051373, 18.351715], 1e-6);
        assert_close(&errors(&derived)[..1], &[0.4990667], 1e-6);
        let curve = half_width(derived.confidence_intervals(0.95), 1);
        let point = half_width(derived.prediction_intervals(0.95, &[1.0; 2]), 1);
        assert_close(&[curve, point], &[4.580108, 8.429997], 1e-6);
    }
    Ok(())
}

#[test]
fn a_new_observation_has_the_noise_of_its_own_weight() -> Result<()> {
    // The mean of four values with σ = 2 has variance 1, and a new one with σ = 3 adds 9.
    let mean = Problem::new(Linear::new(DMatrix::repeat(4, 1, 1.0), Y)).weights([0.5; 4]);
    let uncertainty = mean.uncertainty(&[2.75], Noise::Known(1.0))?;
    let derived = uncertainty.derived(residual!(2, |p, g| g.fill(p[0])))?;
    let intervals = derived.prediction_intervals(0.95, &[1.0 / 3.0, 0.0]);
    assert_eq!(intervals.clone()?[1], None);
    assert_close(&[half_width(intervals, 0)], &[1.959963985 * 10_f64.sqrt()], 1e-9);
    assert!(derived.prediction_intervals(0.95, &[1.0]).is_err());
    assert!(derived.prediction_intervals(0.95, &[1.0, -1.0]).is_err());
    assert!(derived.confidence_intervals(95.0).is_err());
    Ok(())
}

#[test]
fn what_the_data_determine_has_an_error_and_the_rest_a_flag() -> Result<()> {
    // p₃ is fixed, p₄ ends on its bound, and F does not depend on p₅.
    let problem = Problem::new(residual!(4, |p, r| for i in 0..4 {
        r[i] = (p[0] + p[1]) * T[i] + p[2] + p[3] - p[4] * T[i] * T[i] - Y[i];
    }))
    .bounds([-INF, -INF, -INF, 0.0, 0.0, -INF], [INF, INF, INF, 0.0, INF, INF]);
    let x = [0.5, 0.6, 1.1, 0.0, 0.0, 1.0];
    let derived = problem.uncertainty(&x, Noise::Known(1.0))?.derived(residual!(7, |p, g| {
        g[0] = p[0] + p[1] + p[3].sqrt() + p[4];
        g[1] = p[3];
        g[2] = p[0] - p[1];
        g[3] = p[4];
        g[4] = p[2] + 1e-30 * p[5];
        g[5] = (p[2] - 1.1).sqrt();
        g[6] = (-p[2]).ln();
    }))?;
    assert_close(&[derived.standard_error(0).unwrap()], &[0.2_f64.sqrt()], 1e-12);
    assert_eq!(derived.standard_error(1), Some(0.0));
    let flags: Vec<_> = (2..7).map(|i| derived.flag(i).unwrap()).collect();
    use Flag::{NotFinite, NotIdentifiable, OnBound};
    assert_eq!(flags, [NotIdentifiable, OnBound, NotIdentifiable, NotFinite, NotFinite]);
    Ok(())
}

#[test]
fn a_band_keeps_its_digits_where_the_covariances_cancel() -> Result<()> {
    // At the middle of the data a line has the error of their mean, whatever the origin of t.
    let line = |t: &[f64]| DMatrix::from_fn(t.len(), 2, |i, j| (t[i] + 1e9).powi(j as i32));
    let problem = Problem::new(Linear::new(line(&T), Y));
    let uncertainty = problem.uncertainty(&[0.0; 2], Noise::Known(1.0))?;
    let middle = uncertainty.derived(Linear::new(line(&[1.5]), [0.0]))?;
    assert_close(&errors(&middle), &[0.5], 1e-6);
    Ok(())
}

/// Lines with an intercept and a slope for each group, and a shared intercept that is redundant.
fn lines(groups: usize, times: &[f64]) -> DMatrix<f64> {
    DMatrix::from_fn(groups * times.len(), 2 * groups + 1, |i, j| {
        let (group, t) = (i / times.len(), times[i % times.len()]);
        f64::from(j == 2 * group || j == 2 * groups) + f64::from(j == 2 * group + 1) * t
    })
}

#[test]
fn many_parameters_use_the_factor_whatever_its_rank() -> Result<()> {
    let (groups, n) = (120, 241);
    let problem = Problem::new(Linear::new(sparse(&lines(groups, &T)), Y.repeat(groups)));
    let uncertainty = problem.uncertainty(&vec![0.0; n], Noise::Known(1.0))?;
    // A line through four points has the variance 1/4 + (t − 1.5)²/5.
    let times = [1.5, 4.0, 9.0];
    let expected = times.map(|t: f64| (0.25 + (t - 1.5).powi(2) / 5.0).sqrt()).repeat(groups);
    let curves = lines(groups, &times);
    let derived = uncertainty.derived(Linear::new(&curves, vec![0.0; 360]))?;
    assert_close(&errors(&derived), &expected, 1e-10);

    // An operator with no entries is read by columns, or by rows if it has fewer of those.
    for rows in [3, 360] {
        let part = curves.rows(0, rows).into_owned();
        let products = Closures::new(
            (rows, n),
            |v: &[f64], out: &mut [f64]| LinearOperator::apply(&part, v, out),
            |u: &[f64], out: &mut [f64]| part.apply_transpose(u, out),
        );
        let derived = uncertainty.derived(Linear::new(products, vec![0.0; rows]))?;
        assert_close(&errors(&derived), &expected[..rows], 1e-10);
    }
    let intercepts = uncertainty.derived(residual!(2, |p, g| {
        g[0] = p[0] - p[2];
        g[1] = p[0] + p[2];
    }))?;
    assert_close(&[intercepts.standard_error(0).unwrap()], &[1.4_f64.sqrt()], 1e-10);
    assert_eq!(intercepts.flag(1), Some(Flag::NotIdentifiable));
    Ok(())
}

#[test]
fn constraints_are_exact_for_few_parameters_and_for_many() -> Result<()> {
    for groups in [4, 110] {
        // The intercepts sum to 0, two slopes are equal (said twice), and a third is 0.
        let (j, n) = (lines(groups, &T), 2 * groups + 1);
        let a = DMatrix::from_fn(4, n, |i, k| match i {
            0 => f64::from(k % 2 == 0 && k < n - 1),
            1 | 2 => f64::from(k == 1) - f64::from(k == 3),
            _ => f64::from(k == 5),
        });
        let problem = Problem::new(Linear::new(sparse(&j), Y.repeat(groups)));
        let problem = problem.constrain(Linear::new(&a, [0.0; 4]), [0.0; 4], [0.0; 4]);
        let uncertainty = problem.uncertainty(&vec![0.0; n], Noise::Known(1.0))?;
        assert_eq!(uncertainty.degrees_of_freedom(), 4 * groups - (n - 3));
        assert_eq!(uncertainty.flag(5), Some(Flag::Constrained));

        // The covariance is the leading block of the inverse of the KKT matrix.
        let (a, mut kkt) = (a.clone().remove_row(2), DMatrix::zeros(n + 3, n + 3));
        kkt.view_mut((0, 0), (n, n)).copy_from(&j.tr_mul(&j));
        kkt.view_mut((n, 0), (3, n)).copy_from(&a);
        kkt.view_mut((0, n), (n, 3)).copy_from(&a.transpose());
        let covariance = kkt.try_inverse().unwrap().view((0, 0), (n, n)).into_owned();
        for (k, l) in [(0, 0), (1, 1), (1, 3), (0, 2), (6, n - 1), (n - 1, n - 1)] {
            assert_close(&[uncertainty.covariance(k, l).unwrap()], &[covariance[(k, l)]], 1e-9);
        }
        let g = DVector::from_fn(n, |k, _| (k as f64).sin());
        let row = DMatrix::from_row_slice(1, n, g.as_slice());
        let derived = uncertainty.derived(Linear::new(row, [0.0]))?;
        assert_close(&errors(&derived), &[g.dot(&(&covariance * &g)).sqrt()], 1e-9);
        let settled = uncertainty.derived(Linear::new(&a, [0.0; 3]))?;
        assert!(errors(&settled).iter().all(|&error| error < 1e-12));
    }
    Ok(())
}

fn sparse(matrix: &DMatrix<f64>) -> proxlm::sprs::CsMat<f64> {
    let mut triplets = proxlm::sprs::TriMat::new(matrix.shape());
    for (at, &entry) in matrix.iter().enumerate().filter(|(_, entry)| **entry != 0.0) {
        triplets.add_triplet(at % matrix.nrows(), at / matrix.nrows(), entry);
    }
    triplets.to_csr()
}
