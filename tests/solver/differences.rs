//! Residuals from plain closures, by finite differences. `--nocapture` shows the figures.

use std::cell::Cell;

use approx::assert_relative_eq;
use proxlm::prelude::*;
use proxlm::residual::FiniteDifferences;
use proxlm::uncertainty::Flag;
use proxlm_problems::curves::Curve;
use proxlm_problems::{minpack, nist};

use crate::INF;

/// The values of `exact` alone.
fn plain(exact: &impl Residual) -> FiniteDifferences<impl Fn(&[f64], &mut [f64])> {
    FiniteDifferences::new(exact.rows(), |x, r| exact.evaluate(x, r).unwrap())
}

#[test]
fn slopes_are_right_whatever_the_scale() {
    type Case = (fn(f64) -> f64, f64, f64, f64);
    let cases: &[Case] = &[
        (f64::exp, 1.0, 1f64.exp(), 1e-9),
        (f64::exp, 0.0, 1.0, 1e-9),
        (f64::exp, 1e-300, 1.0, 1e-9),
        (|x| x.exp() - 1.0, 1e-9, 1.0, 1e-8),
        (|x| (1e12 * x).sin() + 1.0, 0.0, 1e12, 1e-8),
        (|x| 1.0 + 1e-6 * x, 0.0, 1e-6, 1e-9),
        (|x| (1e6 + x.sin()) - 1e6, 1.0, 1f64.cos(), 1e-6),
        // A narrow peak far from zero, and a point beside the edge of the domain.
        (|x| (-(x - 1e9).powi(2)).exp(), 1e9 + 1.0, -2.0 / 1f64.exp(), 1e-4),
        (|x| (x - 1.0).sqrt(), 1.0 + 2f64.powi(-20), 512.0, 1e-6),
        (|x| (x - 1.0).abs(), 1.0 + 1e-7, 1.0, 1e-7),
        (|x| f64::from((x as f32).exp()), 1.0, 1f64.exp(), 1e-4),
        // Nothing is made up where the slope is zero.
        (|x| x * x + 1.0, 0.0, 0.0, 0.0),
        (|x| 1.0 + (-x).exp(), 100.0, 0.0, 0.0),
    ];
    for (k, &(f, x, expected, tolerance)) in cases.iter().enumerate() {
        let mut slope = [f64::NAN];
        FiniteDifferences::new(1, |x, r| r[0] = f(x[0]))
            .jacobian_columns(&[x], &mut slope)
            .unwrap();
        assert!((slope[0] - expected).abs() <= tolerance * expected.abs(), "case {k}: {slope:?}");
    }
}

#[test]
fn every_evaluation_is_counted_and_within_the_bounds() {
    let (calls, lower, upper) = (Cell::new(0), [0.0, -INF, 2.0], [INF, 1.0, 2.0]);
    let residual = FiniteDifferences::new(3, |x, r| {
        calls.set(calls.get() + 1);
        assert!((0..3).all(|j| (lower[j]..=upper[j]).contains(&x[j])), "{x:?}");
        r.copy_from_slice(&[x[0].exp() - 0.5, x[1] * x[2] - 6.0, x[1] - x[0] - 1.0]);
    });
    let problem = || Problem::new(&residual).bounds(lower, upper);
    let matrix_free = Options::default().subsolver(SubsolverKind::MatrixFree);
    let (start, loose) = ([1.0, 0.5, 2.0], || residual!(1, |x, r| r[0] = x[0] + x[1]));
    let solves: [&dyn Fn() -> proxlm::Result<Solution>; 6] = [
        &|| problem().solve(&start),
        &|| problem().options(matrix_free.clone()).solve(&start),
        &|| problem().weights([1.0, 2.0, 3.0]).loss(Huber::new(1.0)).solve(&start),
        &|| problem().regularizer(L1::new(0.01)).solve(&start),
        &|| problem().constrain(loose(), [-INF], [9.0]).solve(&start),
        &|| problem().search(&Search::new(3)),
    ];
    for (k, solve) in solves.iter().enumerate() {
        calls.set(0);
        let solution = solve().unwrap();
        assert_eq!((solution.status, &solution.x[..]), (Status::Converged, &[0.0, 1.0, 2.0][..]));
        // The constraint's evaluations are counted as well.
        let others = solution.counts.residuals - calls.get();
        assert!(others == 0 || k == 4, "{k}: {solution}");
    }
}

#[test]
fn a_constraint_may_be_differenced() {
    let target = residual!(2, |x, r| (r[0], r[1]) = (x[0] - 3.0, x[1] - 4.0));
    let radius = FiniteDifferences::new(1, |x, r| r[0] = x[0].hypot(x[1]));
    let solution = Problem::new(target).constrain(radius, [1.0], [1.0]).solve(&[1.0, 0.0]).unwrap();
    assert_eq!(solution.status, Status::Converged);
    assert_relative_eq!(solution.x[..], [0.6, 0.8][..], max_relative = 1e-8);
}

#[test]
#[ignore = "needs the reference data"]
fn nist_to_certified_digits() {
    let (mut digits, mut evaluations) = (Vec::new(), 0);
    for set in nist::Dataset::all().unwrap() {
        let exact = set.residual();
        let problem = Problem::new(plain(&exact));
        for start in &set.starts {
            let solution = problem.solve(start).unwrap();
            assert_eq!(solution.status, Status::Converged, "{}", set.name);
            digits.push(set.correct_digits(&solution.x));
            evaluations += solution.counts.residuals;
        }
        let errors = problem.uncertainty(&set.certified, Noise::Known(1.0)).unwrap();
        let sigma = (set.sum_of_squares / errors.degrees_of_freedom() as f64).sqrt();
        for (j, &certified) in set.deviations.iter().enumerate() {
            let found = sigma * errors.standard_error(j).unwrap();
            assert_relative_eq!(found, certified, max_relative = 1e-5, epsilon = 0.0);
        }
    }
    let (least, mean) =
        (digits.iter().copied().fold(INF, f64::min), digits.iter().sum::<f64>() / 54.0);
    println!("NIST: at least {least:.1} digits, {mean:.2} on average, {evaluations} evaluations");
    assert!(least >= 6.0, "{digits:.1?}");
}

/// Whether exact derivatives find nothing lower near the solution, by more than a `share`.
fn is_minimum(exact: &impl Residual, solution: &Solution, share: f64) -> bool {
    let at = |options: Options| {
        let problem = Problem::new(exact).options(options.search_in_doubt(false));
        problem.solve(&solution.x).unwrap().f
    };
    let (before, after) = (at(Options::default().max_iterations(0)), at(Options::default()));
    before <= (1.0 + share) * after + 1e-18
}

#[test]
fn converged_is_true_on_minpack() {
    let (mut matched, mut converged) = (0, 0);
    for run in minpack::Run::all() {
        let exact = run.residual();
        let solution = Problem::new(plain(&exact)).solve(&run.start()).unwrap();
        matched += usize::from(run.is_matched_by((2.0 * solution.f).sqrt()));
        if solution.status == Status::Converged {
            converged += 1;
            assert!(is_minimum(&exact, &solution, 1e-9), "{run:?}: {solution}");
        }
    }
    // Several have a singular J at the minimum, and four have redundant parameters.
    println!("MINPACK: {matched} of 53 matched, and {converged} converged");
    assert!(matched >= 51 && converged >= 51);
}

#[test]
fn a_stated_accuracy_is_allowed_for() {
    for (accuracy, share, least_converged) in [(0.0, 1e-8, 57), (1e-9, 1e-4, 54), (1e-7, 1e-3, 36)]
    {
        let mut converged = 0;
        for curve in Curve::family(4) {
            let exact = curve.residual();
            // The error of the model's value changes with every bit of it.
            let noisy = FiniteDifferences::new(exact.rows(), |p, r| {
                for (i, r) in r.iter_mut().enumerate() {
                    let value = curve.shape.value(p, curve.t[i]);
                    let hash = value.to_bits().wrapping_mul(0x9e37_79b9_7f4a_7c15) as i64;
                    *r = value * (1.0 + accuracy * hash as f64 / i64::MAX as f64) - curve.y[i];
                }
            });
            let options = Options::default().search_in_doubt(false);
            let problem = Problem::new(noisy.accuracy(accuracy)).options(options);
            let solution = problem.solve(&curve.truth).unwrap();
            if solution.status == Status::Converged {
                converged += 1;
                assert!(is_minimum(&exact, &solution, share), "{:?}: {solution}", curve.shape);
            }
        }
        println!("accuracy {accuracy:e}: {converged} of 60 converged");
        assert!(converged >= least_converged);
    }
}

#[test]
fn a_model_in_single_precision() {
    let t = [0.5_f32, 1.0, 2.0, 4.0, 8.0];
    let growth = FiniteDifferences::new(t.len(), |p, r| {
        for (r, t) in r.iter_mut().zip(t) {
            let exact = 3.0 * (1.0 - f64::from(-0.5 * t).exp());
            *r = f64::from(p[0] as f32 * (1.0 - (-p[1] as f32 * t).exp())) - exact;
        }
    });
    let solution = Problem::new(growth.accuracy(1e-7)).solve(&[1.0, 1.0]).unwrap();
    assert_eq!(solution.status, Status::Converged);
    assert_relative_eq!(solution.x[..], [3.0, 0.5][..], max_relative = 1e-6);
}

#[test]
fn what_differences_cannot_resolve_is_not_called_converged() {
    // The columns 1 and 1 + 10⁻¹²t differ by less than their errors, but the line fits exactly.
    let line = FiniteDifferences::new(9, |x, r| {
        (0..9).for_each(|t| r[t] = x[0] + x[1] * (1.0 + 1e-12 * t as f64) - t as f64);
    });
    let solution = Problem::new(line).solve(&[1.0, 2.0]).unwrap();
    assert!(solution.status != Status::Converged || solution.f < 1e-3, "{solution}");

    // Only the product of the parameters matters.
    let product = FiniteDifferences::new(9, |x, r| {
        (0..9).for_each(|t| r[t] = (-x[0] * x[1] * t as f64).exp() - 1.0 / (1 + t) as f64);
    });
    assert_eq!(Problem::new(&product).solve(&[0.7, 0.9]).unwrap().status, Status::Converged);
    let errors = Problem::new(product).uncertainty(&[0.7, 0.6], Noise::Estimated).unwrap();
    assert_eq!([errors.flag(0), errors.flag(1)], [Some(Flag::NotIdentifiable); 2]);
}

#[test]
fn mistakes_are_errors() {
    let error = |residual: &dyn Residual, options: Options| {
        Problem::new(residual).options(options).solve(&[1.0]).unwrap_err().to_string()
    };
    let (sound, usual) = (|| FiniteDifferences::new(1, |x, r| r[0] = x[0]), Options::default);
    assert!(
        error(&FiniteDifferences::new(2, |x, r| r[0] = x[0]), usual()).contains("never assigned")
    );
    assert!(
        error(&FiniteDifferences::new(1, |x, r| r[0] = x[1]), usual()).contains("x has length 1")
    );
    assert!(error(&sound(), usual().products_only(true)).contains("`products_only` forbids"));
    for accuracy in [-1.0, 0.1, f64::NAN] {
        assert!(error(&sound().accuracy(accuracy), usual()).contains("invalid accuracy"));
    }
    let point = FiniteDifferences::new(1, |x, r| r[0] = if x[0] == 1.0 { 1.0 } else { f64::NAN });
    assert!(error(&point, usual()).contains("with respect to parameter 0 is not finite"));
}
