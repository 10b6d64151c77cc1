//! Errors, counts, limits and the observer.

use std::cell::Cell;

use proxlm::prelude::*;

use crate::{INF, Random, assert_near, distance_to, no_fit, rows};

#[track_caller]
fn assert_refused<T: std::fmt::Debug>(outcome: proxlm::Result<T>, words: &str) {
    let message = outcome.unwrap_err().to_string();
    assert!(message.contains(words), "{message}");
}

#[test]
fn bad_terms_are_named() {
    let fit = || Problem::new(distance_to(&[1.0, 2.0])).penalize(rows(&[[1.0, 0.0]]), Zero);
    let (sum, start) = (&rows(&[[1.0, 1.0]]), &[0.0; 2]);
    assert_refused(
        fit().constrain(sum, [0.0; 2], [0.0; 2]).solve(start),
        "term 1, `lower` has length 2",
    );
    assert_refused(fit().constrain(sum, [1.0], [0.0]).solve(start), "no value of row 0");
    assert_refused(fit().constrain(sum, [f64::NAN], [0.0]).solve(start), "no value of row 0");
    assert_refused(fit().constrain(sum, [INF], [INF]).solve(start), "no value of row 0");
    assert_refused(fit().penalize(sum, L1::new(-1.0)).solve(start), "term 1, invalid lambda");
    assert_refused(fit().penalize(sum, Quantile::new(1.0, 2.0)).solve(start), "tau");
    assert_refused(fit().penalize(rows(&[[1.0; 3]]), Zero).solve(start), "term 1, x has length 2");
    let logarithm = residual!(1, |x, c| c[0] = x[0].ln());
    assert_refused(fit().penalize(logarithm, Zero).solve(start), "row 0 of term 1 is -inf");
    assert_refused(Problem::new(no_fit()).penalize(no_fit(), Zero).solve(start), "no rows");
}

#[test]
fn what_cannot_be_combined_is_refused() {
    let problem =
        Problem::new(distance_to(&[1.0, 2.0])).penalize(rows(&[[1.0, 1.0]]), L1::new(1.0));
    let start = &[0.0; 2];
    assert_refused(problem.uncertainty(start, Noise::Estimated), "biases");
    assert_refused(problem.search(&Search::new(2)), "give a start");
    assert_refused(problem.on_support(start), "biases");
    assert_refused(problem.path(L1::new).solve(start), "must be given");
    assert_refused(problem.path(L1::new).lambda_max(start), "must be given");
    assert_refused(
        problem.path(L1::new).lambdas([1.0]).solve(start).unwrap().bic(Noise::Estimated),
        "BIC",
    );
    assert_refused(problem.options(Options::paper(Method::Lm)).solve(start), "paper's methods");
}

#[test]
fn terms_can_be_added_in_a_loop_and_may_be_empty() {
    let mut problem = Problem::new(distance_to(&[5.0; 3])).constrain(no_fit(), [], []);
    assert_near(&problem.solve(&[0.0; 3]).unwrap().x, &[5.0; 3], 1e-9);
    for j in 0..3 {
        problem = problem.constrain(residual!(1, move |x, c| c[0] = x[j]), [-INF], [j as f64]);
    }
    for method in [Method::Lm, Method::Lmtr] {
        problem = problem.options(Options::default().method(method));
        assert_near(&problem.solve(&[0.0; 3]).unwrap().x, &[0.0, 1.0, 2.0], 1e-9);
    }
}

#[test]
fn products_with_f_and_c_are_all_counted() {
    for (n, products_only) in [(10, false), (10, true), (150, false), (150, true)] {
        let calls = Cell::new([0; 3]);
        let count = |kind: usize| {
            calls.set(std::array::from_fn(|k| calls.get()[k] + usize::from(k == kind)))
        };
        let counted = |order: usize, y: Vec<f64>| Watched {
            inner: Linear::new(Differences::new(n, order), y),
            count: &count,
        };
        let solution = Problem::new(counted(0, Random(1).vector(n)))
            .penalize(counted(1, vec![0.0; n - 1]), L1::new(0.3))
            .options(Options::default().products_only(products_only))
            .solve(&vec![0.0; n])
            .unwrap();
        let Counts { residuals, jv, jtv, other_work, hints, .. } = solution.counts;
        assert_eq!((solution.status, [residuals, jv, jtv]), (Status::Converged, calls.get()));
        assert!(!products_only || other_work + hints == 0);
    }
}

/// Reports each evaluation as kind 0, and each product as kind 1 or 2.
struct Watched<'a, R> {
    inner: R,
    count: &'a dyn Fn(usize),
}

impl<R: Residual> Residual for Watched<'_, R> {
    fn rows(&self) -> usize {
        self.inner.rows()
    }

    fn evaluate(&self, x: &[f64], out: &mut [f64]) -> proxlm::Result<()> {
        (self.count)(0);
        self.inner.evaluate(x, out)
    }

    fn linearize(&self, x: &[f64]) -> proxlm::Result<Box<dyn LinearOperator + '_>> {
        let (first, second) = (self.inner.linearize(x)?, self.inner.linearize(x)?);
        Ok(Box::new(Closures::new(
            first.shape(),
            move |v, out| ((self.count)(1), first.apply(v, out)).1,
            move |u, out| ((self.count)(2), second.apply_transpose(u, out)).1,
        )))
    }
}

#[test]
fn limits_hold_and_the_observer_sees_the_true_objective() {
    for n in [20, 400] {
        let y = Random(2).vector(n);
        let problem = Problem::new(distance_to(&y)).penalize(Differences::new(n, 1), L1::new(0.4));
        let objective = |x: &[f64]| {
            let squares: f64 = x.iter().zip(&y).map(|(x, y)| (x - y).powi(2)).sum();
            0.5 * squares + TotalVariation::new(0.4).value(x)
        };
        let stopped = problem.solve_observed(&y, |progress| {
            assert_eq!(progress.x.len(), n);
            assert_near(&[progress.objective], &[objective(progress.x)], 1e-10);
            if progress.iteration < 6 { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
        });
        assert_eq!(stopped.unwrap().status, Status::Stopped);

        let limited = problem.options(Options::default().max_iterations(3));
        let solution = limited.solve(&y).unwrap();
        assert_eq!((solution.status, solution.iterations), (Status::IterationLimit, 3));
        assert_near(&[solution.objective], &[objective(&solution.x)], 1e-10);
        let limited = limited.options(Options::default().max_products(100));
        assert_eq!(limited.solve(&y).unwrap().status, Status::ProductLimit);
    }
}

/// A residual that says its rows are one part of several.
struct Split(Linear<Differences>);

impl proxlm::residual::Reducer for Split {
    fn part(&self) -> usize {
        0
    }

    fn sum(&self, _values: &mut [f64]) {}
}

impl Residual for Split {
    fn rows(&self) -> usize {
        self.0.rows()
    }

    fn evaluate(&self, x: &[f64], out: &mut [f64]) -> proxlm::Result<()> {
        self.0.evaluate(x, out)
    }

    fn linearize(&self, x: &[f64]) -> proxlm::Result<Box<dyn LinearOperator + '_>> {
        self.0.linearize(x)
    }

    fn reducer(&self) -> Option<&dyn proxlm::residual::Reducer> {
        Some(self)
    }
}

#[test]
fn split_rows_are_refused() {
    let (whole, split) = (distance_to(&[1.0]), Split(distance_to(&[1.0])));
    assert_refused(Problem::new(&split).penalize(&whole, Zero).solve(&[0.0]), "one process");
    assert_refused(Problem::new(&whole).penalize(&split, Zero).solve(&[0.0]), "one process");
}
