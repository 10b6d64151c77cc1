//! Seeded convex problems, against the minima that `reference.py` found with Clarabel.

use proxlm::nalgebra::DMatrix;
use proxlm::prelude::*;

use crate::{INF, ProxOnly, Random, no_fit};

/// They lie on both sides of the sizes at which J is formed and at which the method changes.
const SIZES: [usize; 4] = [12, 36, 120, 240];

/// How a problem is put to the solver, which must not change its minimum.
#[derive(Clone)]
struct Variant {
    /// The factor on c.
    unit: f64,
    hides_structure: bool,
    options: Options,
}

impl Variant {
    fn in_unit(unit: f64) -> Self {
        Self { unit, hides_structure: false, options: Options::default() }
    }

    fn shown(&self, g: Box<dyn Regularizer>) -> Box<dyn Regularizer> {
        if self.hides_structure { Box::new(ProxOnly(g)) } else { g }
    }
}

fn solve(name: &str, n: usize, variant: &Variant) -> Solution {
    let (mut random, unit) = (Random(n as u64), variant.unit);
    let a = random.matrix(n + 6, n);
    let b: Vec<f64> = random.vector(n + 6).iter().map(|b| 3.0 * b).collect();
    let (g, d, tall, y) =
        (random.matrix(n, n), random.vector(n), random.matrix(n, n / 6), random.vector(n));
    let in_unit = |matrix: DMatrix<f64>, rhs: &[f64]| {
        Linear::new(matrix * unit, Vec::from_iter(rhs.iter().map(|d| unit * d)))
    };
    let differences =
        || Linear::new(proxlm::linear::Scaled::new(unit, Differences::new(n, 1)), vec![0.0; n - 1]);
    let (fit, c) = (
        Problem::new(Linear::new(&a, &b)).options(variant.options.clone()),
        in_unit(g.clone(), &d),
    );
    let triples = || (0..n / 3).map(|k| 3 * k..3 * k + 3);
    let penalized =
        |g: Box<dyn Regularizer>| fit.clone().penalize(&c, variant.shown(g)).solve(&vec![0.0; n]);
    let start = vec![0.0; n];
    match name {
        "l1" => penalized(Box::new(L1::new(0.5 / unit))),
        "ridge" => penalized(Box::new(Ridge::new(2.0 / unit / unit))),
        "elastic net" => penalized(Box::new(ElasticNet::new(0.5 / unit, 2.0 / unit / unit))),
        "l2 norm" => penalized(Box::new(L2Norm::new(2.0 / unit))),
        "groups" => penalized(Box::new(GroupLasso::new(1.0 / unit, triples()))),
        "sparse groups" => penalized(Box::new(SparseGroupLasso::new(
            L1::new(0.25 / unit),
            GroupLasso::new(0.5 / unit, triples()),
        ))),
        "variation" => penalized(Box::new(TotalVariation::new(0.5 / unit))),
        "nuclear" => penalized(Box::new(NuclearNorm::new(2.0 / unit, n / 3, 3))),
        "simplex" => penalized(Box::new(Simplex::new(2.0 * unit))),
        "quantile" => Problem::new(no_fit())
            .penalize(in_unit(tall, &y), variant.shown(Box::new(Quantile::new(1.0 / unit, 0.3))))
            .options(variant.options.clone())
            .solve(&start[..n / 6]),
        "intervals" => fit.constrain(&c, vec![-0.5 * unit; n], vec![0.25 * unit; n]).solve(&start),
        "lasso with equations" => {
            let (equations, zeros) =
                (in_unit(g.rows(0, n / 6).into(), &d[..n / 6]), &start[..n / 6]);
            let h = variant.shown(Box::new(L1::new(1.0)));
            fit.constrain(equations, zeros, zeros).regularizer(h).solve(&start)
        }
        "monotone in a box" => fit
            .constrain(differences(), &start[1..], vec![INF; n - 1])
            .bounds(vec![-0.02; n], vec![0.03; n])
            .solve(&start),
        "fused on a simplex" => fit
            .regularizer(Simplex::new(1.0))
            .penalize(differences(), variant.shown(Box::new(L1::new(0.5 / unit))))
            .solve(&start),
        _ => panic!("no problem is called {name}"),
    }
    .unwrap()
}

fn check(sizes: &[usize], variant: &Variant) {
    let minima: serde_json::Map<_, _> =
        serde_json::from_str(include_str!("reference.json")).unwrap();
    let mut failures = Vec::new();
    for (name, minima) in &minima {
        for (k, &n) in SIZES.iter().enumerate().filter(|(_, n)| sizes.contains(n)) {
            let (solution, minimum) = (solve(name, n, variant), minima[k].as_f64().unwrap());
            let excess = solution.objective / minimum - 1.0;
            // Clarabel itself ends up to 3e-8 too high.
            let is_right =
                (-1e-7..=1e-8).contains(&excess) && solution.violation <= 1e-9 * variant.unit;
            if solution.status != Status::Converged || !is_right {
                failures.push(format!("{name}, n = {n}: {}, {excess:e} above", solution.status));
            }
        }
    }
    assert!(failures.is_empty(), "{failures:#?}");
}

#[test]
fn every_convex_regularizer_and_constraint() {
    check(&SIZES, &Variant::in_unit(1.0));
}

#[test]
fn the_units_of_c_do_not_matter() {
    check(&[12, 120], &Variant::in_unit(1e8));
    check(&[12, 120], &Variant::in_unit(1e-8));
}

#[test]
fn a_prox_is_enough() {
    check(&[12, 36, 120], &Variant { hides_structure: true, ..Variant::in_unit(1.0) });
}

#[test]
fn products_are_enough() {
    let options = Options::default().products_only(true);
    check(&[12, 36, 120], &Variant { options, ..Variant::in_unit(1.0) });
}
