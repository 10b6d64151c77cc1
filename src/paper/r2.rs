//! R2 as a method of its own, and as the subsolver of the paper's other three.

use proxlm_operators::vector::axpy;

use super::cauchy::{Cauchy, SpectralNorm};
use crate::subsolver::{Stepper, Subproblem};

/// The paper's cap on the iterations for one subproblem.
const MAX_ITERATIONS: usize = 100;

/// The paper's thresholds η₁ = ε^¼ and η₂ on the ratio of actual to predicted decrease, and its
/// factor γ on σ.
pub(crate) const SUCCESSFUL: f64 = 1.0 / 8192.0;
pub(crate) const VERY_SUCCESSFUL: f64 = 0.9;
pub(crate) const FACTOR: f64 = 3.0;

/// R2's rule for σ after a step with this ratio.
pub(crate) fn next_damping(sigma: f64, ratio: f64) -> f64 {
    match ratio {
        VERY_SUCCESSFUL.. => sigma / FACTOR,
        SUCCESSFUL.. => sigma,
        _ => sigma * FACTOR,
    }
}

/// R2's step: the proximal-gradient point with ν = 1/σ.
#[derive(Debug, Default)]
pub(crate) struct ProximalGradient {
    cauchy: Cauchy,
    is_ready: bool,
}

impl Stepper for ProximalGradient {
    fn step(&mut self, subproblem: &Subproblem<'_>, point: &mut [f64]) -> f64 {
        if !self.is_ready {
            self.first_order_decrease(subproblem);
        }
        self.is_ready = false;
        point.copy_from_slice(&self.cauchy.point);
        0.0
    }

    fn first_order_decrease(&mut self, subproblem: &Subproblem<'_>) -> Option<f64> {
        self.is_ready = true;
        Some(self.cauchy.step(
            subproblem,
            subproblem.x,
            subproblem.gradient,
            subproblem.sigma.recip(),
        ))
    }
}

/// The Hessian B of a quadratic model, damping included.
pub(crate) trait Hessian {
    /// Catches up with the subproblem's point, and returns the step length ν that is safe there.
    fn step_length(&mut self, subproblem: &Subproblem<'_>) -> f64;

    /// pᵀBp.
    fn curvature(&mut self, subproblem: &Subproblem<'_>, p: &[f64]) -> f64;

    /// Overwrites `out` with Bp, for the p last given to [`curvature`](Self::curvature).
    fn finish_product(&mut self, subproblem: &Subproblem<'_>, p: &[f64], out: &mut [f64]);
}

/// B = JᵀJ + σI.
#[derive(Debug, Default)]
pub(crate) struct GaussNewton {
    norm: SpectralNorm,
    image: Vec<f64>,
}

impl Hessian for GaussNewton {
    fn step_length(&mut self, subproblem: &Subproblem<'_>) -> f64 {
        let jacobian = subproblem.jacobian;
        self.image.resize(jacobian.shape().0, 0.0);
        self.norm.step_length(subproblem, |v, out| {
            jacobian.apply(v, &mut self.image);
            jacobian.apply_transpose(&self.image, out);
        })
    }

    fn curvature(&mut self, subproblem: &Subproblem<'_>, p: &[f64]) -> f64 {
        subproblem.curvature(p, &mut self.image)
    }

    fn finish_product(&mut self, subproblem: &Subproblem<'_>, p: &[f64], out: &mut [f64]) {
        subproblem.finish_product(p, &self.image, out);
    }
}

/// Minimises gᵀs + ½sᵀBs + h(x + s) in the box by R2: the step of TR, LM and LMTR.
///
/// It takes one Jv for each iteration and one Jᵀv for each accepted one.
#[derive(Debug, Default)]
pub(crate) struct QuadraticModel<B> {
    hessian: B,
    cauchy: Cauchy,
    /// ν and ξ₁ of the first step, once they are known for the coming subproblem.
    first: Option<(f64, f64)>,
    has_stepped: bool,
    gradient: Vec<f64>,
    direction: Vec<f64>,
    product: Vec<f64>,
}

impl<B: Hessian> QuadraticModel<B> {
    fn first_step(&mut self, subproblem: &Subproblem<'_>) -> (f64, f64) {
        let nu = self.hessian.step_length(subproblem);
        (nu, self.cauchy.step(subproblem, subproblem.x, subproblem.gradient, nu))
    }

    /// The tolerance on √ξ₁ inside, from equation 43. Its floor is where the outer test passes.
    fn tolerance(&mut self, subproblem: &Subproblem<'_>, decrease: f64) -> f64 {
        let floor = subproblem.sufficient_reduction * decrease.sqrt();
        if std::mem::replace(&mut self.has_stepped, true) {
            (decrease / 10.0).min(0.1).max(floor)
        } else {
            0.1
        }
    }
}

impl<B: Hessian> Stepper for QuadraticModel<B> {
    fn step(&mut self, subproblem: &Subproblem<'_>, point: &mut [f64]) -> f64 {
        let (nu, mut decrease) = self.first.take().unwrap_or_else(|| self.first_step(subproblem));
        let tolerance = self.tolerance(subproblem, decrease);
        let (mut sigma, mut has_moved) = (nu.recip(), false);
        point.copy_from_slice(subproblem.x);
        subproblem.gradient.clone_into(&mut self.gradient);
        self.product.resize(point.len(), 0.0);

        for _ in 0..MAX_ITERATIONS {
            if decrease == 0.0
                || has_moved && (decrease.sqrt() < tolerance || subproblem.is_out_of_budget())
            {
                break;
            }
            self.direction.clone_from(&self.cauchy.point);
            axpy(-1.0, point, &mut self.direction);
            let ratio = 1.0 - 0.5 * self.hessian.curvature(subproblem, &self.direction) / decrease;
            if ratio >= SUCCESSFUL {
                self.hessian.finish_product(subproblem, &self.direction, &mut self.product);
                axpy(1.0, &self.product, &mut self.gradient);
                point.copy_from_slice(&self.cauchy.point);
                has_moved = true;
            }
            sigma = next_damping(sigma, ratio);
            decrease = self.cauchy.step(subproblem, point, &self.gradient, sigma.recip());
        }
        subproblem.image_norm_squared(point, &self.gradient)
    }

    fn first_order_decrease(&mut self, subproblem: &Subproblem<'_>) -> Option<f64> {
        self.first = Some(self.first_step(subproblem));
        self.first.map(|(_, decrease)| decrease)
    }
}
