//! Problems with many kinks, whose answers follow from other algorithms or by construction.

use proxlm::linear::Scaled;
use proxlm::prelude::*;

use crate::{INF, Random, assert_near, assert_solved, distance_to};

fn noisy_ramp(n: usize) -> Vec<f64> {
    let noise = Random(7).vector(n);
    (0..n).map(|i| 4.0 * i as f64 / n as f64 - 1.0 + noise[i]).collect()
}

/// Isotonic regression, by pooling adjacent violators.
fn pooled(y: &[f64]) -> Vec<f64> {
    let mut pools: Vec<(f64, f64)> = Vec::new();
    for &y in y {
        let (mut sum, mut count) = (y, 1.0);
        while let Some(last) = pools.pop_if(|last| last.0 / last.1 > sum / count) {
            (sum, count) = (sum + last.0, count + last.1);
        }
        pools.push((sum, count));
    }
    pools.iter().flat_map(|&(sum, count)| vec![sum / count; count as usize]).collect()
}

#[test]
fn monotone_regression_in_a_box() {
    for (n, products_only) in [(101, false), (102, false), (5000, false), (150, true)] {
        let y = noisy_ramp(n);
        let solution = Problem::new(distance_to(&y))
            .constrain(Differences::new(n, 1), vec![0.0; n - 1], vec![INF; n - 1])
            .bounds(vec![0.0; n], vec![2.0; n])
            .options(Options::default().products_only(products_only))
            .solve(&vec![0.0; n])
            .unwrap();
        let expected: Vec<f64> = pooled(&y).iter().map(|x| x.clamp(0.0, 2.0)).collect();
        assert_solved(&solution, &expected, 1e-9);
        assert_eq!((solution.x[0], solution.x[n - 1]), (0.0, 2.0));
        assert!(solution.violation < 1e-9 && solution.iterations < 100, "{solution}");
    }
}

/// The fused lasso is the soft-thresholded prox of total variation (Friedman and others, 2007).
#[test]
fn the_fused_lasso_has_exact_zeros() {
    let (n, y) = (3000, noisy_ramp(3000));
    let (mut levels, mut expected) = (vec![0.0; n], vec![0.0; n]);
    TotalVariation::new(3.0).prox(&y, 1.0, Bounds::NONE, &mut levels);
    L1::new(0.5).prox(&levels, 1.0, Bounds::NONE, &mut expected);
    let differences = residual!(n - 1, |x, c| (1..n).for_each(|i| c[i - 1] = x[i] - x[i - 1]));
    let problem = Problem::new(distance_to(&y)).regularizer(L1::new(0.5));
    let solution = problem.penalize(differences, L1::new(3.0)).solve(&y).unwrap();
    assert_solved(&solution, &expected, 1e-9);
    assert!((0..n).all(|i| (solution.x[i] == 0.0) == (expected[i] == 0.0)));
}

/// Data y = x + Dᵀu, for u in the subdifferential at Dx, have the trend x.
#[test]
fn a_planted_trend_is_recovered() {
    for (n, lambda, offset) in [(400, 10.0, 0.0), (400, 10.0, 1e6), (20_000, 1e4, 0.0)] {
        let (bends, period) = (Differences::new(n, 2), n as f64 / 2.0);
        let tent = |i: usize| ((i as f64 / period).fract() - 0.5).abs();
        let x: Vec<f64> = (0..n).map(|i| offset + tent(i)).collect();
        let cosine = |i: usize| -lambda * (std::f64::consts::TAU * i as f64 / period).cos();
        let taper = |i: usize| (i.min(n - 1 - i) as f64 / (0.25 * period)).min(1.0);
        let (u, mut y) = (Vec::from_iter((1..n - 1).map(|i| cosine(i) * taper(i))), vec![0.0; n]);
        bends.apply_transpose(&u, &mut y);
        y.iter_mut().zip(&x).for_each(|(y, x)| *y += x);
        let problem = Problem::new(distance_to(&y)).penalize(bends, L1::new(lambda));
        assert_solved(&problem.solve(&vec![0.0; n]).unwrap(), &x, 1e-8 + 1e-10 * offset);
    }
}

#[test]
fn an_operator_without_entries_will_do() {
    let (n, y) = (500, noisy_ramp(500));
    let (stored, mut expected) = (Differences::new(n, 1), vec![0.0; n]);
    TotalVariation::new(2.0).prox(&y, 1.0, Bounds::NONE, &mut expected);
    let hidden = Closures::new(
        (n - 1, n),
        |v, out| stored.apply(v, out),
        |u, out| stored.apply_transpose(u, out),
    );
    let problem =
        Problem::new(distance_to(&y)).penalize(Linear::new(hidden, vec![0.0; n - 1]), L1::new(2.0));
    for options in [
        Options::default(),
        Options::default().products_only(true),
        Options::default().factor_memory(0),
    ] {
        assert_solved(&problem.clone().options(options).solve(&y).unwrap(), &expected, 1e-9);
    }
}

#[test]
fn many_contradictory_constraints_are_infeasible() {
    let n = 300;
    let ends = residual!(1, |x, c| c[0] = x[0] - x[n - 1]);
    let solution = Problem::new(distance_to(&noisy_ramp(n)))
        .constrain(Differences::new(n, 1), vec![0.0; n - 1], vec![INF; n - 1])
        .constrain(ends, [1.0], [1.0])
        .solve(&vec![0.0; n])
        .unwrap();
    assert_eq!(solution.status, Status::Infeasible, "{solution}");
    assert!(solution.violation >= 1.0 / n as f64);
}

#[test]
fn many_constraints_may_leave_no_interior() {
    let (n, y) = (300, noisy_ramp(300));
    let solution = Problem::new(distance_to(&y))
        .constrain(Differences::new(n, 1), vec![0.0; n - 1], vec![INF; n - 1])
        .constrain(
            Linear::new(Scaled::new(1e8, Differences::new(n, 1)), vec![0.0; n - 1]),
            vec![-INF; n - 1],
            vec![0.0; n - 1],
        )
        .solve(&y)
        .unwrap();
    assert_solved(&solution, &vec![y.iter().sum::<f64>() / n as f64; n], 1e-9);
}

#[test]
fn many_curved_constraints() {
    // Each pair of parameters is projected on the unit disc.
    let (n, y) = (400, noisy_ramp(400));
    let discs = residual!(n / 2, |x, c| (0..n / 2)
        .for_each(|k| c[k] = x[2 * k].powi(2) + x[2 * k + 1].powi(2)));
    let problem =
        Problem::new(distance_to(&y)).constrain(discs, vec![-INF; n / 2], vec![1.0; n / 2]);
    let projected = y.chunks(2).flat_map(|y| y.iter().map(|v| v / y[0].hypot(y[1]).max(1.0)));
    assert_solved(&problem.solve(&vec![0.0; n]).unwrap(), &Vec::from_iter(projected), 1e-9);
}

/// The multipliers prove optimality: they lie in the subdifferential, and cancel the gradient.
#[test]
fn the_total_variation_of_an_image_under_a_nonlinear_fit() {
    let (side, lambda) = (24, 0.1);
    let (n, gradient) = (side * side, ImageGradient::new(side, side));
    let noise = Random(3).vector(n);
    let y: Vec<f64> =
        (0..n).map(|p| 0.6 * f64::from(p % side > p / side) + 0.2 * noise[p]).collect();
    let fit = residual!(n, |x, r| (0..n).for_each(|p| r[p] = x[p].tanh() - y[p]));
    let variation = GroupLasso::new(lambda, gradient.pixels());
    let solution = Problem::new(fit).penalize(&gradient, &variation).solve(&vec![0.0; n]).unwrap();
    assert_eq!(solution.status, Status::Converged);

    let (x, u) = (&solution.x, &solution.multipliers[0]);
    let (mut pull, mut slopes) = (vec![0.0; n], vec![0.0; 2 * n]);
    gradient.apply_transpose(u, &mut pull);
    gradient.apply(x, &mut slopes);
    let push = (0..n).map(|p| (y[p] - x[p].tanh()) / x[p].cosh().powi(2));
    assert_near(&pull, &Vec::from_iter(push), 1e-8);
    assert!(u.chunks(2).all(|u| u[0].hypot(u[1]) <= lambda * (1.0 + 1e-6)));
    assert_near(&[u.iter().zip(&slopes).map(|(u, z)| u * z).sum()], &[solution.h], 1e-8);
}

/// An image whose rows are all alike has the one-dimensional prox in each. It is large enough for
/// the first-order phase, which must bring most of the digits before any Newton step.
#[test]
fn stripes_are_denoised_as_one_row_is() {
    let (height, width) = (30, 70);
    let (n, row, mut levels) = (height * width, noisy_ramp(width), vec![0.0; width]);
    let (gradient, y) = (ImageGradient::new(height, width), row.repeat(height));
    for (lower, is_split) in [(-INF, false), (0.0, false), (-INF, true)] {
        let share = if is_split { 0.5 } else { 1.0 };
        let variation = GroupLasso::new(0.4 * share, gradient.pixels());
        let mut problem = Problem::new(distance_to(&y))
            .bounds(vec![lower; n], vec![INF; n])
            .penalize(&gradient, &variation);
        if is_split {
            problem = problem.penalize(&gradient, L1::new(0.4 * share));
        }
        let mut before_factors = INF;
        let solution = problem.solve_observed(&vec![0.0; n], |progress| {
            assert!(progress.x.iter().all(|&x| x >= lower));
            if progress.counts.factorizations == 0 {
                before_factors = before_factors.min(progress.objective);
            }
            ControlFlow::Continue(())
        });
        let solution = solution.unwrap();
        TotalVariation::new(0.4).prox(&row, 1.0, Bounds::NONE, &mut levels);
        let expected = Vec::from_iter(levels.repeat(height).iter().map(|x| x.max(lower)));
        assert_solved(&solution, &expected, 1e-9);
        assert!(before_factors / solution.objective - 1.0 < 1e-6);

        let limited = problem.options(Options::default().max_products(150));
        assert_eq!(limited.solve(&y).unwrap().status, Status::ProductLimit);
    }
}
