//! The paper's first step: one proximal-gradient step, with a length from the model's norm.

use proxlm_operators::vector::{assign, dot, set_length, sum_terms};
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

use crate::subsolver::Subproblem;

/// The point v = prox of νh at x − νg, in the box.
#[derive(Debug, Default)]
pub(crate) struct Cauchy {
    pub point: Vec<f64>,
    shifted: Vec<f64>,
}

impl Cauchy {
    /// Steps from `x`, where the smooth part has this `gradient`, and returns the decrease
    /// ξ₁ = h(x) − h(v) − gᵀ(v − x). Only rounding could make that negative, so it is kept at 0.
    pub fn step(
        &mut self,
        subproblem: &Subproblem<'_>,
        x: &[f64],
        gradient: &[f64],
        nu: f64,
    ) -> f64 {
        let h = subproblem.regularizer;
        assign(&mut self.shifted, [x, gradient], move |[x, g]| x - nu * g);
        set_length(&mut self.point, x.len());
        h.prox(&self.shifted, nu, subproblem.bounds, &mut self.point);
        let slope = sum_terms([&self.point, x, gradient], |[v, x, g]| g * (v - x));
        let decrease = h.value(x) - h.value(&self.point) - slope;
        if decrease < 0.0 { 0.0 } else { decrease }
    }
}

/// The norm of a symmetric operator that changes slowly, by power iteration from the last vector.
#[derive(Debug, Default)]
pub(crate) struct SpectralNorm {
    vector: Vec<f64>,
    product: Vec<f64>,
    norm: f64,
    version: Option<usize>,
}

impl SpectralNorm {
    /// The paper's ν = θ/(‖B‖ + σ), where `apply` multiplies by the subproblem's undamped B.
    pub fn step_length(
        &mut self,
        subproblem: &Subproblem<'_>,
        apply: impl FnMut(&[f64], &mut [f64]),
    ) -> f64 {
        if self.version.replace(subproblem.version) != Some(subproblem.version) {
            self.iterate(subproblem.x.len(), apply);
        }
        0.999 / (self.norm + subproblem.sigma).max(1e-100)
    }

    fn iterate(&mut self, n: usize, mut apply: impl FnMut(&[f64], &mut [f64])) {
        if !self.norm.is_normal() {
            // A random start cannot be in the null space by some symmetry of the problem.
            let mut random = Xoshiro256PlusPlus::seed_from_u64(0);
            self.vector = (0..n).map(|_| random.random_range(-1.0..1.0)).collect();
            self.product.resize(n, 0.0);
        }
        for _ in 0..30 {
            let length = dot(&self.vector, &self.vector).sqrt();
            self.vector.iter_mut().for_each(|v| *v /= length);
            apply(&self.vector, &mut self.product);
            self.norm = dot(&self.product, &self.product).sqrt();
            // |vᵀBv| ≤ ‖Bv‖ ≤ ‖B‖, and the first two meet at an eigenvector.
            let rayleigh = dot(&self.vector, &self.product).abs();
            std::mem::swap(&mut self.vector, &mut self.product);
            if rayleigh >= 0.995 * self.norm || !self.norm.is_normal() {
                return;
            }
        }
    }
}
