//! What is needed to judge whether implicit steps pay.

use std::mem;

use super::{Implicit, STAGES};

/// The iterations that a step usually takes, for its cost.
const USUAL_ITERATIONS: usize = 5;

/// The iterations of the power method for the spectral radius, which is needed only roughly.
const POWER_ITERATIONS: i32 = 4;

impl Implicit {
    /// Estimates the largest rate of the system by the power method.
    pub(super) fn power_method(&self) -> f64 {
        let n = self.layout.states;
        let mut vector: Vec<f64> = (0..n).map(|i| (1.0 + (i * i % 7) as f64).recip()).collect();
        let mut image = vec![0.0; n];
        let mut growth = [0.0; 2];
        for iteration in 0..POWER_ITERATIONS {
            image.fill(0.0);
            self.jacobian.iter().for_each(|&(i, j, entry)| image[i] += entry * vector[j]);
            let size = image.iter().fold(f64::MIN_POSITIVE, |size, entry| entry.abs().max(size));
            image.iter_mut().for_each(|entry| *entry /= size);
            growth[iteration as usize % 2] = size;
            mem::swap(&mut vector, &mut image);
        }
        // Over two iterations, the units of an oscillator's position and speed cancel.
        growth[0].sqrt() * growth[1].sqrt()
    }

    /// The multiplications of the last step over those of an explicit one, which has 12 stages of
    /// 6 terms. An evaluation of f is taken to cost one for each entry of J.
    pub fn cost_ratio(&self) -> f64 {
        let (n, entries) = (self.layout.states, self.jacobian.len());
        let vectors = self.layout.blocks() * self.layout.stride();
        let (factorizing, solving) = self.factors[0].multiplications();
        let iteration = STAGES * (entries + 3 * STAGES * n) + self.factors.len() * solving;
        let implicit = self.factors.len() * factorizing + USUAL_ITERATIONS * iteration * vectors;
        implicit as f64 / (12 * (entries + 6 * n) * vectors) as f64
    }
}
