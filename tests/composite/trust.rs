//! Seeded problems with a known minimiser, under all that could inflate a scale or a tolerance.

use proxlm::nalgebra::{DMatrix, DVector};
use proxlm::prelude::*;

use crate::{INF, ProxOnly, Random};

/// What is done to a problem. None of it moves the minimiser, but for the offset.
#[derive(Clone, Copy, Debug)]
struct Hazard {
    /// The size of every seventh penalised row that is not at its kink.
    outlier: f64,
    /// The slack of every third inequality that is not at its end.
    slack: f64,
    /// A row of F that x does not change.
    constant: f64,
    /// Added to the first parameter.
    offset: f64,
    /// The parameters and the constraints get units from all over this many decades.
    decades: f64,
    /// Of J, before the units.
    condition: f64,
    /// The distance of the start.
    distance: f64,
    /// Each parameter u enters F and c as u + `bend`·sin u, which leaves one stationary point.
    bend: f64,
}

const NONE: Hazard = Hazard {
    outlier: 1.0,
    slack: 1.0,
    constant: 0.0,
    offset: 0.0,
    decades: 0.0,
    condition: 1.0,
    distance: 1.0,
    bend: 0.0,
};

const HAZARDS: [Hazard; 14] = [
    NONE,
    Hazard { outlier: 1e9, ..NONE },
    Hazard { outlier: 1e14, decades: 6.0, ..NONE },
    Hazard { slack: 1e9, ..NONE },
    Hazard { slack: 1e20, decades: 6.0, ..NONE },
    Hazard { constant: 1e9, ..NONE },
    Hazard { offset: 1e6, ..NONE },
    Hazard { condition: 1e3, decades: 8.0, ..NONE },
    Hazard { distance: 1e9, ..NONE },
    Hazard { outlier: 1e6, slack: 1e6, constant: 1e6, offset: 1e3, decades: 4.0, ..NONE },
    Hazard { bend: 0.3, ..NONE },
    Hazard { bend: 0.3, outlier: 1e9, decades: 6.0, ..NONE },
    Hazard { bend: 0.3, slack: 1e15, ..NONE },
    Hazard { bend: 0.3, constant: 1e9, ..NONE },
];

/// Av − `data`, where v is x with this `bend` on the scale of its `units`.
fn bent(a: DMatrix<f64>, data: Vec<f64>, units: &[f64], bend: f64) -> Box<dyn Residual + '_> {
    if bend == 0.0 {
        return Box::new(Linear::new(a, data));
    }
    let a = Operator::new(a);
    Box::new(residual!(data.len(), move |x, r| {
        let v = Vec::from_iter(
            x.iter().zip(units).map(|(&x, &unit)| x + (x * unit).sin() * (bend / unit)),
        );
        let image = a.mul(&v);
        (0..data.len()).for_each(|i| r[i] = image[i] - data[i]);
    }))
}

/// Solves for `n` parameters under `p` penalised rows, as many inequalities and an equation.
/// Returns the largest error of a parameter, without its unit.
fn solve(
    seed: u64,
    (n, p): (usize, usize),
    hazard: Hazard,
    g: &dyn Regularizer,
) -> (Solution, f64) {
    let mut random = Random(seed);
    let (u, v) = (random.matrix(n + 5, n).qr().q(), random.matrix(n, n).qr().q());
    let sigma = DVector::from_fn(n, |k, _| hazard.condition.powf(-(k as f64) / (n - 1) as f64));
    let mut a = (u * DMatrix::from_diagonal(&sigma) * v.transpose()).insert_row(n + 5, 0.0);
    let (mut c, mut x) = (random.matrix(2 * p + 1, n), DVector::from_vec(random.vector(n)));
    x[0] += hazard.offset;

    // A few rows are at their kink or end, and some of those are degenerate: their multiplier is
    // at the edge of its range.
    let (mut values, mut y) = (DVector::zeros(2 * p + 1), DVector::zeros(2 * p + 1));
    for i in 0..2 * p {
        let draw = random.next();
        (values[i], y[i]) = match (i < p, i % p < n / 4) {
            (is_penalised, true) if i % 3 == 1 => (0.0, f64::from(is_penalised)),
            (_, true) => (0.0, draw.abs()),
            (true, false) if i % 7 == 3 => (hazard.outlier * draw, draw.signum()),
            (true, false) => (draw, draw.signum()),
            (false, false) if i % 3 == 0 => (-hazard.slack * draw.abs(), 0.0),
            (false, false) => (-draw.abs(), 0.0),
        };
    }
    // The equation is chosen to cancel the gradient.
    let r = DVector::from_vec(random.vector(n + 5)).push(hazard.constant);
    c.set_row(2 * p, &-(a.tr_mul(&r) + c.tr_mul(&y)).transpose());
    let (b, mut d) = (&a * &x - &r, &c * &x - &values);

    let mut unit = || 10f64.powf(hazard.decades * random.next());
    for i in p..=2 * p {
        let unit = unit();
        c.row_mut(i).scale_mut(unit);
        d[i] *= unit;
    }
    let units: Vec<f64> = (0..n).map(|_| unit()).collect();
    for (j, &unit) in units.iter().enumerate() {
        a.column_mut(j).scale_mut(unit);
        c.column_mut(j).scale_mut(unit);
    }
    let misfit = |matrix, data: &[f64]| bent(matrix, data.to_vec(), &units, hazard.bend);
    let part = |first: usize, count: usize| {
        misfit(c.rows(first, count).into_owned(), &d.as_slice()[first..first + count])
    };
    let start = Vec::from_iter(units.iter().map(|unit| hazard.distance * random.next() / unit));
    let solution = Problem::new(misfit(a, b.as_slice()))
        .penalize(part(0, p), g)
        .constrain(part(p, p), vec![-INF; p], vec![0.0; p])
        .constrain(part(2 * p, 1), [0.0], [0.0])
        .solve(&start)
        .unwrap();
    let found =
        solution.x.iter().zip(&units).map(|(u, unit)| u * unit + hazard.bend * (u * unit).sin());
    let error = found.zip(&x).map(|(found, x)| (found - x).abs()).fold(0.0, f64::max);
    (solution, error)
}

fn check(size: (usize, usize), seeds: u64) {
    let mut failures = Vec::new();
    for (hazard, seed) in HAZARDS.iter().flat_map(|&h| (0..seeds).map(move |seed| (h, seed))) {
        let (solution, error) = solve(seed, size, hazard, &L1::new(1.0));
        // The data are rounded, which moves the minimiser.
        let rounding = 1e-13 * (hazard.offset + hazard.condition.powi(2));
        if solution.status != Status::Converged || error > 1e-9 + rounding {
            let (status, steps) = (solution.status, solution.iterations);
            failures.push(format!("{hazard:?}, {seed}: {status:?} in {steps}, off by {error:.0e}"));
        }
    }
    assert!(failures.is_empty(), "{}", failures.join("\n"));
}

#[test]
fn few_rows() {
    check((8, 14), 4);
}

#[test]
fn many_rows() {
    check((24, 60), 4);
}

/// A prox alone cannot resolve x next to an outlier, and must say so.
#[test]
fn few_rows_under_a_prox() {
    for hazard in
        HAZARDS.into_iter().filter(|h| h.offset == 0.0 && h.condition == 1.0 && h.bend == 0.0)
    {
        for seed in 0..2 {
            let (solution, error) = solve(seed, (8, 14), hazard, &ProxOnly(L1::new(1.0)));
            if hazard.outlier > 1.0 {
                assert_eq!(solution.status, Status::IllConditioned, "{hazard:?}");
            } else {
                assert_eq!(solution.status, Status::Converged, "{hazard:?}");
                assert!(error < 1e-7, "{hazard:?}: off by {error:e}");
            }
        }
    }
}
