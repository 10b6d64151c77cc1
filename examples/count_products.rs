//! Compares solvers by the work that they do, which unlike time is the same on every machine.
//!
//! The problem is to recover a sparse signal from 100 saturated measurements of its 400 entries.

use proxlm::nalgebra::DMatrix;
use proxlm::prelude::*;
use rand::{SeedableRng, rngs::Xoshiro256PlusPlus};
use rand_distr::{Distribution, Normal};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let (m, n) = (100, 400);
    let (mut random, normal) = (Xoshiro256PlusPlus::seed_from_u64(0), Normal::new(0.0, 0.1)?);
    let matrix = Operator::new(DMatrix::from_fn(m, n, |_, _| normal.sample(&mut random)));
    let truth: Vec<f64> = (0..n).map(|j| if j % 50 == 0 { 2.0 } else { 0.0 }).collect();
    let data: Vec<f64> = matrix.mul(&truth).into_iter().map(f64::tanh).collect();

    let residual = residual!(m, |x, r| {
        matrix.mul_into(x, r);
        for (r, b) in r.iter_mut().zip(&data) {
            *r = r.tanh() - b;
        }
    });

    // "other" is the rest of the work on J, such as finding its column norms, measured in products.
    println!("solver            f + h      F     Jv    Jᵀv  other   prox");
    for (name, options) in [
        ("R2", Options::paper(Method::R2)),
        ("LM + R2", Options::paper(Method::Lm)),
        ("LMTR + R2", Options::paper(Method::Lmtr)),
        ("default", Options::default()),
        ("products only", Options::default().products_only(true)),
    ] {
        // Counts compare only under one stopping test.
        let Solution { x, objective, status, counts, .. } = Problem::new(&residual)
            .regularizer(L1::new(0.002))
            .options(options.paper_tolerance(1e-6, 0.0))
            .solve(&vec![0.0; n])?;
        let Counts { residuals, jv, jtv, other_work, prox, .. } = counts;
        println!("{name:13} {objective:9.6} {residuals:6} {jv:6} {jtv:6} {other_work:6} {prox:6}");

        assert_eq!(status, Status::Converged);
        assert!(x.iter().zip(&truth).all(|(x, truth)| (x - truth).abs() < 0.05));
    }
    Ok(())
}
