//! Seeded randomness.

use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;

/// A named generator, whose stream is the same on every platform.
#[derive(Debug)]
pub(crate) struct Random(Xoshiro256PlusPlus);

impl Random {
    pub(crate) fn new(seed: u64) -> Self {
        Self(Xoshiro256PlusPlus::seed_from_u64(seed))
    }

    /// A draw from the normal distribution with mean zero.
    pub(crate) fn normal(&mut self, deviation: f64) -> f64 {
        deviation * self.0.sample::<f64, _>(StandardNormal)
    }

    /// A draw from the uniform distribution on an interval.
    pub(crate) fn uniform(&mut self, lower: f64, upper: f64) -> f64 {
        self.0.random_range(lower..upper)
    }

    /// True with the given probability.
    pub(crate) fn chance(&mut self, probability: f64) -> bool {
        self.0.random_bool(probability)
    }

    /// +1 or −1.
    pub(crate) fn sign(&mut self) -> f64 {
        if self.chance(0.5) { 1.0 } else { -1.0 }
    }

    /// `count` different indices below `n`, in increasing order.
    pub(crate) fn subset(&mut self, n: usize, count: usize) -> Vec<usize> {
        let mut indices = rand::seq::index::sample(&mut self.0, n, count).into_vec();
        indices.sort_unstable();
        indices
    }

    /// Adds normal noise to each value.
    pub(crate) fn perturb(&mut self, values: &mut [f64], deviation: f64) {
        values.iter_mut().for_each(|value| *value += self.normal(deviation));
    }
}
