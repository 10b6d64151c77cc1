//! Threads, counts, limits and the observer.

use std::cell::Cell;
use std::time::Duration;

use proxlm::linear::LinearOperator;
use proxlm::prelude::*;
use proxlm::{Result, Warning};
use proxlm_problems::curves::{Curve, Shape};

use crate::go_on;

fn tones() -> (Curve, Search) {
    let curve = Curve::new(Shape::Tones(2), 1);
    let search = Search::new(curve.truth.len()).abscissae(&curve.t);
    (curve, search)
}

/// Counts calls in cells, and so cannot be shared by threads.
struct Tally<R> {
    inner: R,
    evaluations: Cell<usize>,
    linearizations: Cell<usize>,
}

impl<R: Residual> Residual for Tally<R> {
    fn rows(&self) -> usize {
        self.inner.rows()
    }

    fn evaluate(&self, x: &[f64], out: &mut [f64]) -> Result<()> {
        self.evaluations.update(|count| count + 1);
        self.inner.evaluate(x, out)
    }

    fn linearize(&self, x: &[f64]) -> Result<Box<dyn LinearOperator + '_>> {
        self.linearizations.update(|count| count + 1);
        self.inner.linearize(x)
    }
}

#[test]
fn the_result_is_the_same_on_any_number_of_threads() {
    let (curve, search) = tones();
    let problem = Problem::new(curve.residual());
    let timeless = |mut solution: Solution| {
        solution.elapsed = Duration::ZERO;
        (solution.counts.other_work, solution)
    };
    let alone = timeless(problem.search(&search).unwrap());
    for threads in [1, 2, 5] {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        assert_eq!(
            timeless(pool.install(|| problem.search_parallel(&search, go_on)).unwrap()),
            alone
        );
    }
    assert_ne!(problem.search(&search.seed(1)).unwrap().counts, alone.1.counts);
}

#[test]
fn every_call_is_counted_and_a_budget_cuts_the_work() {
    let (curve, search) = tones();
    let tally = Tally { inner: curve.residual(), evaluations: 0.into(), linearizations: 0.into() };
    let counts = Problem::new(&tally).search(&search.clone().budget(500)).unwrap().counts;
    assert_eq!(counts.residuals, tally.evaluations.get());
    assert_eq!(counts.linearizations, tally.linearizations.get());
    // Polishing comes on top of the budget.
    let usual = Problem::new(curve.residual()).search(&search).unwrap().counts;
    assert!(3 * counts.linearizations < usual.linearizations, "{counts} against {usual}");
}

#[test]
fn limits_cover_the_whole_search() {
    let (curve, search) = tones();
    let limited = |options: Options| {
        let solution =
            Problem::new(curve.residual()).options(options).search_parallel(&search, go_on);
        let solution = solution.unwrap();
        assert!(solution.objective.is_finite());
        assert_eq!(solution.warnings.last(), Some(&Warning::SearchCutShort));
        solution
    };
    for limit in [0, 1, 50, 700, 5000] {
        let solution = limited(Options::default().max_products(limit));
        assert_eq!(solution.status, Status::ProductLimit);
        assert!(solution.counts.products() <= limit + 3 * curve.truth.len(), "{solution}");
    }
    for limit in [0, 1, 30, 200] {
        let solution = limited(Options::default().max_iterations(limit));
        assert_eq!((solution.status, solution.iterations), (Status::IterationLimit, limit));
    }
    assert_eq!(limited(Options::default().time_limit(Duration::ZERO)).status, Status::TimeLimit);
}

#[test]
fn the_observer_stops_a_search_at_the_best_point_so_far() {
    let (curve, search) = tones();
    for last in [1, 2, 10] {
        let mut seen = Vec::new();
        let solution = Problem::new(curve.residual()).search_observed(&search, |progress| {
            seen.push(progress.objective);
            if seen.len() == last { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
        });
        let solution = solution.unwrap();
        assert_eq!((solution.status, seen.len()), (Status::Stopped, last));
        assert!(seen.iter().all(|&objective| solution.objective <= (1.0 + 1e-6) * objective));
    }
}

#[test]
fn the_search_of_a_solve_in_doubt_can_be_turned_off() {
    // At the start exp(−bt) is exactly zero, so no descent can move b.
    let uptake = residual!(20, |p, r| for (i, r) in r.iter_mut().enumerate() {
        let t = 1000.0 * (i + 1) as f64;
        *r = p[0] * (1.0 - (-p[1] * t).exp()) - 40.0 * (1.0 - (-3e-4 * t).exp());
    });
    let rate = |options| Problem::new(&uptake).options(options).solve(&[1.0; 2]).unwrap().x[1];
    assert!((rate(Options::default()) - 3e-4).abs() < 1e-12);
    assert_eq!(rate(Options::default().search_in_doubt(false)), 1.0);
}
