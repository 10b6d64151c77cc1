//! Which of several equally good answers a search returns.

use approx::assert_relative_eq;
use proxlm::prelude::*;

use crate::{bell, grid, noisy, peak, sine};

#[test]
fn the_lowest_alias_with_a_positive_amplitude_and_a_small_phase() {
    for (step, seed) in [(0.01, 0), (1.0, 1), (37.0, 2), (5e4, 3)] {
        let (t, frequency) = (grid(12.3 * step, step, 80), 2.2 / step);
        let y = noisy(&t, 0.0, 0, |t| 3.0 * (frequency * t - 2.5).sin());
        let search = Search::new(3).abscissae(&t).seed(seed);
        let solution = Problem::new(sine(&t, &y)).search(&search).unwrap();
        assert_relative_eq!(solution.x[..], [3.0, frequency, -2.5][..], max_relative = 1e-8);
    }
}

#[test]
fn a_range_or_a_start_chooses_another_alias() {
    let (t, high) = (grid(0.0, 1.0, 60), 0.7 + 2.0 * std::f64::consts::TAU);
    let y = noisy(&t, 0.0, 0, |t| (0.7 * t + 1.0).sin());
    for search in [Search::new(3).range(1, 12.6..=15.0), Search::new(3).start(1, 13.0)] {
        let solution = Problem::new(sine(&t, &y)).search(&search.abscissae(&t)).unwrap();
        assert_relative_eq!(solution.x[..], [1.0, high, 1.0][..], max_relative = 1e-8);
    }
}

#[test]
fn widths_are_positive_and_peaks_are_in_order() {
    let t = grid(-50.0, 1.0, 100);
    let y = noisy(&t, 0.0, 0, |t| 2.0 * bell(t, -20.0, 4.0) + 5.0 * bell(t, 10.0, 7.0));
    let peaks = residual!(t.len(), |p: &[T], r| for i in 0..t.len() {
        let terms = p.chunks(3).map(|q| q[0] * (-((t[i] - q[1]) / q[2]).powi(2)).exp());
        r[i] = terms.sum::<T>() - y[i];
    });
    for seed in 0..5 {
        let x = Problem::new(&peaks).search(&Search::new(6).abscissae(&t).seed(seed)).unwrap().x;
        assert_relative_eq!(x[..], [2.0, -20.0, 4.0, 5.0, 10.0, 7.0][..], max_relative = 1e-8);
    }
}

#[test]
fn a_preferred_local_answer_is_kept_unless_there_is_a_lower_one() {
    let t = grid(0.0, 0.5, 100);
    let y = noisy(&t, 0.01, 0, |t| bell(t, 40.0, 2.0));
    let problem = Problem::new(peak(&t, &y));
    let search = Search::new(3).abscissae(&t).prefer_local(true);
    let kept = problem.search(&search.clone().start(1, 39.0).start(2, -1.0)).unwrap();
    assert_eq!(kept.x, problem.solve(&[1.0, 39.0, -1.0]).unwrap().x);
    let found = problem.search(&search).unwrap();
    assert_relative_eq!(found.x[..], [kept.x[0], kept.x[1], -kept.x[2]][..], max_relative = 1e-8);
}
