//! The rounding error of the gradient JᵀF, which is where an exact solve ends.
//!
//! A small gradient bounds the error in x only by cond(J)² times as much, and iterations cannot see
//! a small singular value until they have removed all that is larger. So no tolerance on the
//! gradient is safe but this one: what remains is then no more than rounding could cause. Going on
//! would be worse than useless, as a rank-deficient J turns that error into an unbounded step.

use proxlm_operators::vector::{assign, dot, set_length, sum_terms, update};
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

use super::Subproblem;
use super::face::Face;
use super::preconditioning::Preconditioning;

/// Any factor that is no power of two makes a product round differently.
const RESCALING: f64 = 0.7;

/// The error is measured once, so it is taken to be up to this many times what was seen.
const MARGIN: f64 = 4.0;

/// The energy of the error may rest on one direction, which one random choice of signs can miss.
const SIGN_SAMPLES: usize = 3;

/// A bound on the rounding error of each entry of the gradient.
#[derive(Debug, Default)]
pub(super) struct GradientNoise {
    pub bounds: Vec<f64>,
}

impl GradientNoise {
    /// Computes the gradient again from a multiple of F, for one product, and compares. `image` has
    /// length m.
    pub fn measure(&mut self, subproblem: &Subproblem<'_>, image: &mut [f64]) {
        update(image, [subproblem.residual], |_, [f]| RESCALING * f);
        set_length(&mut self.bounds, subproblem.x.len());
        subproblem.jacobian.apply_transpose(image, &mut self.bounds);
        update(&mut self.bounds, [subproblem.gradient], |again, [g]| {
            MARGIN * ((again / RESCALING - g).abs() + f64::EPSILON * g.abs())
        });
    }

    /// The bound for a gradient Rᵀc, where c has this `norm`.
    pub fn set_for_triangle(&mut self, subproblem: &Subproblem<'_>, norm: f64) {
        assign(&mut self.bounds, [subproblem.squared_norms], move |[square]| {
            MARGIN * f64::EPSILON * norm * square.sqrt()
        });
    }

    /// The size of the error in the units of F.
    pub fn norm(&self, inverse_diagonal: &[f64]) -> f64 {
        sum_terms([&self.bounds, inverse_diagonal], |[error, inverse]| error * inverse * error)
            .sqrt()
    }

    /// The energy that errors of these sizes have under a preconditioner, summed over a few choices
    /// of their signs. It is 0 under the diagonal, where [`norm`](Self::norm) says the same.
    pub fn energy(
        &self,
        subproblem: &Subproblem<'_>,
        face: Option<&Face>,
        preconditioning: &Preconditioning,
        (error, preconditioned): (&mut [f64], &mut [f64]),
    ) -> f64 {
        if !preconditioning.is_active() {
            return 0.0;
        }
        let mut random = Xoshiro256PlusPlus::seed_from_u64(0);
        let mut sample = || {
            for (j, error) in error.iter_mut().enumerate() {
                let size = self.bounds[j] * face.map_or(1.0, |face| face.mask[j]);
                *error = if random.random() { size } else { -size };
            }
            preconditioning.apply(subproblem, face, error, preconditioned);
            dot(error, preconditioned)
        };
        (0..SIGN_SAMPLES).map(|_| sample()).sum()
    }

    /// A bound on that energy which takes no product: an error of ε‖F‖ along a direction in which
    /// the factor has only its shift and the damping. It is 0 without a factor.
    pub fn energy_bound(subproblem: &Subproblem<'_>, preconditioning: &Preconditioning) -> f64 {
        preconditioning.factor_shift().map_or(0.0, |shift| {
            let least_curvature = (shift + subproblem.sigma).max(f64::EPSILON);
            (f64::EPSILON * subproblem.residual_norm).powi(2) / least_curvature
        })
    }
}
