//! A regression whose rows can be dealt out, and residuals that go wrong on purpose.

use std::cell::Cell;
use std::ops::Range;

use proxlm::Result;
use proxlm::mpi::{Distributed, traits::*};
use proxlm::nalgebra::DMatrix;
use proxlm::prelude::*;
use rand::{RngExt, SeedableRng, rngs::Xoshiro256PlusPlus};

use crate::launch::{World, assert_replicated};

pub const M: usize = 240;
pub const N: usize = 48;
pub const START: [f64; N] = [0.0; N];

/// Some rows of an M × N system with a sparse solution, noise and a few outliers.
pub struct Regression {
    pub matrix: Operator,
    pub rhs: Vec<f64>,
    pub weights: Vec<f64>,
}

impl Regression {
    pub fn rows(range: Range<usize>) -> Self {
        let mut random = Xoshiro256PlusPlus::seed_from_u64(0);
        let a = DMatrix::from_fn(M, N, |_, _| random.random_range(-0.2..0.2));
        let entry = |i: usize| {
            let outlier = if i % 37 == 5 { 2.0 } else { 0.0 };
            a[(i, 1)] - 2.0 * a[(i, 7)]
                + 0.5 * a[(i, 30)]
                + random.random_range(-0.1..0.1)
                + outlier
        };
        let rhs: Vec<_> = (0..M).map(entry).collect();
        Self {
            matrix: Operator::new(a.rows_range(range.clone()).into_owned()),
            rhs: rhs[range.clone()].to_vec(),
            weights: range.map(|i| (i % 5) as f64 / 2.0).collect(),
        }
    }

    pub fn whole() -> Self {
        Self::rows(0..M)
    }

    /// This rank's rows. The shares are uneven, and the first has fewer rows than columns.
    pub fn shard(world: &World) -> Self {
        let edge = |rank: i32| M * (rank as usize).pow(3) / (world.size() as usize).pow(3);
        Self::rows(edge(world.rank())..edge(world.rank() + 1))
    }

    pub fn linear(&self) -> Linear<Operator> {
        Linear::new(self.matrix.clone(), &self.rhs)
    }

    pub fn split<'a>(&self, world: &'a World) -> Distributed<'a, Linear<Operator>> {
        Distributed::new(self.linear(), world)
    }

    /// A nonlinear residual, which takes several iterations.
    pub fn curved(&self) -> impl Residual {
        residual!(self.rhs.len(), move |x, r| {
            self.matrix.mul_into(x, r);
            for (r, b) in r.iter_mut().zip(&self.rhs) {
                *r = r.sinh() - b;
            }
        })
    }
}

/// The paper's four solvers, and the two default ones with each subsolver.
pub fn solvers() -> Vec<Options> {
    let mut all = [Method::R2, Method::Tr].map(|method| Options::default().method(method)).to_vec();
    for method in [Method::Lm, Method::Lmtr] {
        for kind in [SubsolverKind::R2, SubsolverKind::Dense, SubsolverKind::MatrixFree] {
            all.push(Options::default().method(method).subsolver(kind));
        }
    }
    all
}

/// Checks that all ranks have the same solution, with this status.
#[track_caller]
pub fn assert_agreed(world: &World, solution: &Solution, status: Status) {
    let Solution { x, objective, iterations, counts, .. } = solution;
    assert_replicated(world, (x, objective, iterations, counts));
    assert_eq!(solution.status, status, "{solution}");
}

/// Checks that all ranks have converged to the same point, with the objective of `serial`.
#[track_caller]
pub fn assert_matches(world: &World, split: &Solution, serial: &Solution) {
    assert_agreed(world, split, Status::Converged);
    approx::assert_relative_eq!(split.objective, serial.objective, max_relative = 1e-8);
}

type Tamper<'a> = dyn Fn(usize, &mut [f64]) -> Result<()> + 'a;

/// A residual whose evaluations and linearisations, each counted from 0, pass through a closure.
pub struct Tampered<'a, R> {
    inner: R,
    on_values: Box<Tamper<'a>>,
    on_jacobian: Box<dyn Fn(usize) -> Result<()> + 'a>,
    pub evaluations: Cell<usize>,
    pub linearizations: Cell<usize>,
}

impl<'a, R> Tampered<'a, R> {
    pub fn values(inner: R, tamper: impl Fn(usize, &mut [f64]) -> Result<()> + 'a) -> Self {
        let (evaluations, linearizations) = Default::default();
        let (on_values, on_jacobian) = (Box::new(tamper), Box::new(|_| Ok(())));
        Self { inner, on_values, on_jacobian, evaluations, linearizations }
    }

    pub fn jacobian(inner: R, tamper: impl Fn(usize) -> Result<()> + 'a) -> Self {
        Self { on_jacobian: Box::new(tamper), ..Self::values(inner, |_, _| Ok(())) }
    }
}

impl<R: Residual> Residual for Tampered<'_, R> {
    fn rows(&self) -> usize {
        self.inner.rows()
    }

    fn evaluate(&self, x: &[f64], out: &mut [f64]) -> Result<()> {
        self.inner.evaluate(x, out)?;
        (self.on_values)(self.evaluations.replace(self.evaluations.get() + 1), out)
    }

    fn linearize(&self, x: &[f64]) -> Result<Box<dyn LinearOperator + '_>> {
        (self.on_jacobian)(self.linearizations.replace(self.linearizations.get() + 1))?;
        self.inner.linearize(x)
    }
}
