//! Ill-conditioned problems in odd units, built around a point that meets the optimality conditions.

use proxlm::nalgebra::{DMatrix, DVector};
use proxlm::prelude::*;

use crate::{INF, Random, assert_solved, distance_to};

/// Solves a problem with `p` penalised rows, as many inequalities and two equations, and returns
/// its relative excess over the planted minimum. J has this `condition` number before its columns,
/// and the rows of the constraints, get units from all over this many `decades`.
fn excess(seed: u64, n: usize, p: usize, condition: f64, decades: f64) -> (Solution, f64) {
    let mut random = Random(seed);
    let (u, v) = (random.matrix(n + 5, n).qr().q(), random.matrix(n, n).qr().q());
    let sigma = DVector::from_fn(n, |k, _| condition.powf(-(k as f64) / (n - 1) as f64));
    let mut a = &u * DMatrix::from_diagonal(&sigma) * v.transpose();
    let (mut c, x) = (random.matrix(2 * p + 2, n), DVector::from_vec(random.vector(n)));

    // A few rows are at their kink or end, and some of those have a zero multiplier.
    let is_active = |i: usize| i >= 2 * p || i % p < n / 4;
    let (mut values, mut y) = (DVector::zeros(2 * p + 2), DVector::zeros(2 * p + 2));
    for i in 0..2 * p + 2 {
        let draw = random.next();
        (values[i], y[i]) = match (i < p, is_active(i)) {
            (_, true) if i % 5 == 4 => (0.0, 0.0),
            (_, true) => (0.0, draw.abs()),
            (true, false) => (draw, draw.signum()),
            (false, false) => (-draw.abs(), 0.0),
        };
    }
    // The last row, an equation, is chosen to cancel the gradient.
    let r = DVector::from_vec(random.vector(n + 5));
    y[2 * p + 1] = 0.0;
    c.set_row(2 * p + 1, &-(a.tr_mul(&r) + c.tr_mul(&y)).transpose());
    let (b, mut d) = (&a * &x - &r, &c * &x - &values);
    let minimum = 0.5 * r.norm_squared() + values.rows(0, p).abs().sum();

    let mut unit = || 10f64.powf(decades * random.next());
    for i in p..2 * p + 2 {
        let unit = unit();
        c.row_mut(i).scale_mut(unit);
        d[i] *= unit;
    }
    for j in 0..n {
        let unit = unit();
        a.column_mut(j).scale_mut(unit);
        c.column_mut(j).scale_mut(unit);
    }
    let part = |first: usize, count: usize| {
        Linear::new(c.rows(first, count).into_owned(), &d.as_slice()[first..first + count])
    };
    let solution = Problem::new(Linear::new(a, b.as_slice()))
        .penalize(part(0, p), L1::new(1.0))
        .constrain(part(p, p), vec![-INF; p], vec![0.0; p])
        .constrain(part(2 * p, 2), [0.0; 2], [0.0; 2])
        .solve(&vec![0.0; n])
        .unwrap();
    let excess = solution.objective / minimum - 1.0;
    (solution, excess)
}

#[test]
fn degenerate_and_ill_conditioned_problems_reach_their_minima() {
    let mut failures = Vec::new();
    for (n, p) in [(6, 5), (30, 10), (34, 45), (30, 60), (210, 60)] {
        for (seed, (condition, decades)) in
            (0..).zip([(1.0, 0.0), (1e4, 8.0), (1e8, 0.0), (1e12, 8.0)])
        {
            let (solution, excess) = excess(seed, n, p, condition, decades);
            if solution.status != Status::Converged || excess.abs() > 1e-8 {
                failures.push(format!("n {n}, p {p}, seed {seed}: {excess:e}, {solution}"));
            }
        }
    }
    assert!(failures.is_empty(), "{}", failures.join("\n"));
}

/// Equations on second differences, whose condition number is 10⁶, leave the best straight line.
#[test]
fn ill_conditioned_equations_are_met() {
    let (n, y) = (2001, Random(8).vector(2001));
    let t = |i: usize| i as f64 - 1000.0;
    let mean = y.iter().sum::<f64>() / n as f64;
    let slope = (0..n).map(|i| t(i) * y[i]).sum::<f64>() / (0..n).map(|i| t(i) * t(i)).sum::<f64>();
    let (line, zeros) = (Vec::from_iter((0..n).map(|i| mean + slope * t(i))), vec![0.0; n - 2]);
    let problem = Problem::new(distance_to(&y)).constrain(Differences::new(n, 2), &zeros, &zeros);
    assert_solved(&problem.solve(&y).unwrap(), &line, 1e-7);

    // The same by the interior method, which many idle inequalities call for.
    let problem = problem.constrain(Differences::new(n, 0), vec![-9.0; n], vec![9.0; n]);
    assert_solved(&problem.solve(&y).unwrap(), &line, 1e-7);
}

/// The data are fitted exactly, with nothing to stop x₀ and x₁ from growing together.
#[test]
fn a_zero_minimum_and_a_free_direction() {
    let n = 200;
    let fit = residual!(n - 1, |x, r| {
        r[0] = x[0] - x[1] - 1.0;
        (2..n).for_each(|j| r[j - 1] = x[j] - j as f64);
    });
    let problem = Problem::new(fit).constrain(Differences::new(n, 0), vec![0.0; n], vec![INF; n]);
    let solution = problem.solve(&vec![0.0; n]).unwrap();
    assert_eq!(solution.status, Status::Converged);
    assert!(solution.objective < 1e-16 && solution.violation == 0.0, "{solution}");
}
