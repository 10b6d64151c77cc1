//! The solvers, through the public interface.

mod cases;
mod control;
mod counting;
mod differences;
mod extensions;
mod odes;
mod paper;
mod products_only;
mod properties;
mod reference;
mod starts;

use proxlm::nalgebra::DMatrix;
use proxlm::prelude::*;
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

const INF: f64 = f64::INFINITY;

/// `lm` and `lmtr`, each with both subsolvers and from products alone.
fn variants() -> impl Iterator<Item = Options> {
    [Method::Lm, Method::Lmtr].into_iter().flat_map(|method| {
        let options = Options::default().method(method);
        [SubsolverKind::Dense, SubsolverKind::MatrixFree]
            .map(|kind| options.clone().subsolver(kind))
            .into_iter()
            .chain([options.products_only(true)])
    })
}

/// Those, and the paper's four methods under the default stopping test.
fn every_solver() -> impl Iterator<Item = Options> {
    let paper = [Method::R2, Method::Tr, Method::Lm, Method::Lmtr];
    variants().chain(paper.map(|method| Options::paper(method).tolerance(1e-10)))
}

/// Seeded numbers between −1 and 1.
struct Random(Xoshiro256PlusPlus);

impl Random {
    fn new(seed: u64) -> Self {
        Self(Xoshiro256PlusPlus::seed_from_u64(seed))
    }

    fn number(&mut self) -> f64 {
        self.0.random_range(-1.0..1.0)
    }

    fn vector(&mut self, n: usize) -> Vec<f64> {
        (0..n).map(|_| self.number()).collect()
    }

    /// A matrix whose columns share a common part, which makes them correlated.
    fn matrix(&mut self, m: usize, n: usize) -> DMatrix<f64> {
        let common = self.vector(m);
        DMatrix::from_fn(m, n, |i, _| self.number() + 0.5 * common[i])
    }
}

/// Rosenbrock's valley, whose minimum is at (1, 1).
fn valley() -> impl Residual + Clone + Send + Sync {
    residual!(2, |x, r| {
        r[0] = 1.0 - x[0];
        r[1] = 10.0 * (x[1] - x[0] * x[0]);
    })
}
