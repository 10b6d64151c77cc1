//! Searches with every part of a problem, and of residuals that are not curves.

use approx::assert_relative_eq;
use proxlm::prelude::*;

use crate::{INF, bell, grid, noisy, peak};

/// A tall peak at 530 and a lower one at 570, too far apart to disturb each other.
fn two_peaks() -> (Vec<f64>, Vec<f64>) {
    let t = grid(500.0, 0.5, 200);
    let y = noisy(&t, 0.0, 0, |t| 5.0 * bell(t, 530.0, 3.0) + 3.0 * bell(t, 570.0, 2.0));
    (t, y)
}

const TALL: [f64; 3] = [5.0, 530.0, 3.0];
const LOW: [f64; 3] = [3.0, 570.0, 2.0];

#[test]
fn the_best_minimum_comes_with_the_others() {
    let (t, y) = two_peaks();
    let solution = Problem::new(peak(&t, &y)).search(&Search::new(3).abscissae(&t)).unwrap();
    assert_eq!(solution.status, Status::Converged);
    assert_relative_eq!(solution.x[..], TALL[..], max_relative = 1e-8);
    let others = &solution.other_minima;
    assert!(others.iter().any(|other| (other.x[1] - LOW[1]).abs() < 1e-6), "{others:?}");
    let objectives = [solution.objective].into_iter().chain(others.iter().map(|m| m.objective));
    assert!(objectives.is_sorted_by(|a, b| a < b));
}

#[test]
fn bounds_ranges_and_weights_each_choose_the_other_peak() {
    let (t, y) = two_peaks();
    let (problem, search) = (|| Problem::new(peak(&t, &y)), Search::new(3).abscissae(&t));
    let weights: Vec<_> = t.iter().map(|&t| f64::from(t > 550.0)).collect();
    for solution in [
        problem().bounds([0.0, 560.0, 0.0], [INF, INF, 5.0]).search(&search),
        problem().search(&search.clone().range(1, 565.0..=575.0).range(2, 1.0..=3.0)),
        problem().weights(&weights).search(&search),
    ] {
        assert_relative_eq!(solution.unwrap().x[..], LOW[..], max_relative = 1e-8);
    }
}

#[test]
fn f_is_evaluated_within_the_bounds_only() {
    let (t, y) = two_peaks();
    let (lower, upper) = ([1.0, 400.0, 3.0], [4.0, 600.0, 3.0]);
    let guarded = residual!(t.len(), |p, r| {
        assert!((0..3).all(|j| (lower[j]..=upper[j]).contains(&p[j].re())));
        for i in 0..t.len() {
            r[i] = p[0] * (-((t[i] - p[1]) / p[2]).powi(2)).exp() - y[i];
        }
    });
    let solution = Problem::new(guarded).bounds(lower, upper).search(&Search::new(3).abscissae(&t));
    assert_relative_eq!(solution.unwrap().x[..], [4.0, 530.0, 3.0][..], max_relative = 1e-8);
}

#[test]
fn a_loss_sees_past_outliers() {
    let t = grid(500.0, 0.5, 200);
    let mut y = noisy(&t, 0.0, 0, |t| 3.0 * bell(t, 570.0, 6.0));
    y[20..23].fill(100.0);
    let (problem, search) = (Problem::new(peak(&t, &y)), Search::new(3).abscissae(&t));
    assert!(problem.search(&search).unwrap().x[1] < 520.0);
    let robust = problem.loss(Cauchy::new(0.1)).search(&search).unwrap();
    assert_relative_eq!(robust.x[..], [3.0, 570.0, 6.0][..], max_relative = 1e-6);
}

#[test]
fn a_regularizer_decides_between_minima() {
    // F is zero at 1 and −4. With h = λ|x| the gradient FF′ + λ vanishes near 1 − λ/25.
    let roots = residual!(2, |x, r| {
        r[0] = (x[0] - 1.0) * (x[0] + 4.0);
        r[1] = 0.01 * (x[0] + 4.0);
    });
    assert_relative_eq!(
        Problem::new(&roots).search(&Search::new(1)).unwrap().x[0],
        -4.0,
        epsilon = 1e-9
    );
    let solution = Problem::new(&roots).regularizer(L1::new(0.1)).search(&Search::new(1)).unwrap();
    assert_relative_eq!(solution.x[0], 1.0 - 0.1 / 25.0, epsilon = 1e-4);
    assert_relative_eq!(solution.h, 0.1 * solution.x[0]);
}

#[test]
fn every_root_of_himmelblaus_system_is_a_minimum_of_its_own() {
    let system = residual!(2, |x, r| {
        r[0] = x[0] * x[0] + x[1] - 11.0;
        r[1] = x[0] + x[1] * x[1] - 7.0;
    });
    let solution = Problem::new(system).search(&Search::new(2)).unwrap();
    assert!(solution.objective < 1e-20, "{solution}");
    let roots = solution.other_minima.iter().filter(|other| other.objective < 1e-20);
    let mut first: Vec<_> = roots.map(|root| root.x[0]).chain([solution.x[0]]).collect();
    first.sort_by(f64::total_cmp);
    assert_relative_eq!(first[..], [-3.779310, -2.805118, 3.0, 3.584428][..], epsilon = 1e-6);
}

#[test]
fn points_where_f_is_not_finite_are_passed_over() {
    let years = grid(1900.0, 10.0, 12);
    let growth = residual!(years.len(), |p, r| for (r, &year) in r.iter_mut().zip(&years) {
        *r = p[0] * (p[1] * year).exp() - 2e-9 * f64::exp(0.013 * year);
    });
    let problem = Problem::new(growth);
    assert!(problem.solve(&[1.0, 1.0]).is_err());
    let solution = problem.search(&Search::new(2).abscissae(&years)).unwrap();
    assert_relative_eq!(solution.x[..], [2e-9, 0.013][..], max_relative = 1e-8, epsilon = 0.0);
}

#[test]
fn bad_input_is_an_error() {
    let (t, y) = two_peaks();
    let (problem, search) = (Problem::new(peak(&t, &y)), || Search::new(3));
    for (search, words) in [
        (Search::new(0), "1 to 200 parameters"),
        (Search::new(usize::MAX), "1 to 200 parameters"),
        (search().abscissae([0.0, f64::NAN]), "abscissae"),
        (search().range(3, 0.0..=1.0), "no index 3"),
        (search().range(1, 2.0..=1.0), "empty"),
        (search().range(1, f64::NAN..=1.0), "empty"),
        (search().start(0, INF), "parameter 0 is inf"),
    ] {
        let message = problem.search(&search).unwrap_err().to_string();
        assert!(message.contains(words), "{message}");
    }
    let problem = problem.options(Options::default().products_only(true));
    assert!(problem.search(&search()).unwrap_err().to_string().contains("products_only"));
    let nowhere = Problem::new(residual!(1, |x, r| r[0] = (-x[0] * x[0] - 1.0).sqrt()));
    assert!(nowhere.search(&Search::new(1)).unwrap_err().to_string().contains("not finite"));
}
