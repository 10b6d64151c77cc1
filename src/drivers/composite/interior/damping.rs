//! What stands in for the curvature of F and c, which the Newton system leaves out.

use proxlm_operators::vector::{assign, scale, sum_terms};

/// The first σ on a nonlinear problem. A halved step multiplies it by the factor, and a whole step
/// divides it, down to the least.
const FIRST: f64 = 1e-3;
const FACTOR: f64 = 4.0;
const LEAST: f64 = 1e-8;

/// The diagonal σC² + H, where C holds the scales.
#[derive(Default)]
pub(super) struct Damping {
    sigma: f64,
    /// H: as much of the curvature of c as the last step confirmed, or empty.
    of_terms: Vec<f64>,
}

impl Damping {
    pub fn new(is_linear: bool) -> Self {
        Self { sigma: if is_linear { 0.0 } else { FIRST }, of_terms: Vec::new() }
    }

    pub fn is_zero(&self) -> bool {
        self.sigma == 0.0 && self.of_terms.iter().all(|&entry| entry == 0.0)
    }

    /// The diagonal, with `extra` added to σ.
    pub fn diagonal(&self, squared_scales: &[f64], extra: f64) -> Vec<f64> {
        let (sigma, mut diagonal) = (self.sigma + extra, Vec::new());
        assign(&mut diagonal, [squared_scales], |[scale]| sigma * scale);
        diagonal.iter_mut().zip(&self.of_terms).for_each(|(entry, more)| *entry += more);
        diagonal
    }

    /// Adapts σ to a step that was whole, or not.
    pub fn adapt(&mut self, is_whole: bool) {
        self.sigma = match is_whole {
            true if self.sigma <= LEAST => 0.0,
            true => self.sigma / FACTOR,
            false => (FACTOR * self.sigma).max(FIRST),
        };
    }

    /// Makes H the `estimate`, scaled down if it exceeds the curvature that was `missing` along
    /// `step`. Returns what is still missing.
    pub fn fit_terms(&mut self, mut estimate: Vec<f64>, step: &[f64], missing: f64) -> f64 {
        let along = estimate.iter().zip(step).map(|(entry, s)| entry * s * s).sum::<f64>();
        if along > missing {
            scale(missing / along, &mut estimate);
        }
        self.of_terms = estimate;
        (missing - along).max(0.0)
    }

    /// Makes σ supply the curvature that is `missing` along `step` (Barzilai and Borwein). Unlike
    /// values of the objective, that still shows an overshoot in the last digits of x.
    pub fn fit_sigma(&mut self, squared_scales: &[f64], step: &[f64], missing: f64) {
        let sigma = missing / sum_terms([squared_scales, step], |[scale, s]| scale * s * s);
        self.sigma = if sigma.is_finite() { sigma } else { 0.0 };
    }
}
