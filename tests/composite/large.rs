//! Problems with many kinks, whose answers follow from other algorithms or by construction.

use proxlm::linear::Scaled;
use proxlm::prelude::*;

use crate::{INF, Random, assert_near, assert_solved, distance_to, no_fit};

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
        // A gap of τ fixes x to √τ.
        assert_solved(&solution, &expected, 1e-5);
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
    assert_solved(&solution, &expected, 1e-6);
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
        assert_solved(&problem.solve(&vec![0.0; n]).unwrap(), &x, 1e-4);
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
        assert_solved(&problem.clone().options(options).solve(&y).unwrap(), &expected, 1e-5);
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
    assert_solved(&solution, &vec![y.iter().sum::<f64>() / n as f64; n], 1e-7);
}

#[test]
fn an_l1_fit_of_a_curve_ignores_wild_points() {
    for (m, wild) in [(30, 5.0), (600, 5.0), (600, 1e3)] {
        let t = |i: usize| 5.0 * i as f64 / m as f64;
        let y = |i: usize| 2.0 * (-0.7 * t(i)).exp() + 0.3 + if i % 7 == 3 { wild } else { 0.0 };
        let c = residual!(m, |p, c| (0..m)
            .for_each(|i| c[i] = p[0] * (-p[1] * t(i)).exp() + p[2] - y(i)));
        let solution =
            Problem::new(no_fit()).penalize(c, L1::new(1.0)).solve(&[1.0, 1.0, 0.0]).unwrap();
        assert_solved(&solution, &[2.0, 0.7, 0.3], 1e-6);
    }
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
    assert_solved(&problem.solve(&vec![0.0; n]).unwrap(), &Vec::from_iter(projected), 1e-5);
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
    assert_near(&pull, &Vec::from_iter(push), 1e-5);
    assert!(u.chunks(2).all(|u| u[0].hypot(u[1]) <= lambda * (1.0 + 1e-6)));
    assert_near(&[u.iter().zip(&slopes).map(|(u, z)| u * z).sum()], &[solution.h], 1e-8);
}
