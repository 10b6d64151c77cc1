//! Preconditioned conjugate gradients for the Newton step on a face.

use proxlm_operators::vector::{assign, axpy, dot, xpby};

use super::face::{Advance, Face};
use super::iterate::Iterate;
use super::projection::{Length, Projection};
use super::{Preconditioner, Subproblem, TINY};

/// When a run of conjugate gradients ends.
#[derive(Clone, Copy, Debug)]
pub(super) struct Goal {
    /// The gradient on the face, in the units of F, is this small,
    pub tolerance: f64,
    /// or iteration k gains less than this share of 1/k of the gain so far (Nash and Sofer, 1990),
    pub stagnation: f64,
    /// or this many iterations are done.
    pub limit: usize,
}

/// What a run achieved.
#[derive(Clone, Copy, Debug)]
pub(super) struct Run {
    pub iterations: usize,
    /// The gradient on the face at the end, in the units of F.
    pub last: f64,
    pub advance: Advance,
}

/// Solves (B + ∇²h)p = −(gradient + ∇h) on the free coordinates, for one Jv and one Jᵀv an
/// iteration.
#[derive(Debug, Default)]
pub(super) struct ConjugateGradient {
    /// The inverse of the system's diagonal, and 0 for held coordinates.
    inverse: Vec<f64>,
    /// The gradient of the face's quadratic model, and that gradient preconditioned.
    force: Vec<f64>,
    preconditioned: Vec<f64>,
    projection: Projection,
}

impl ConjugateGradient {
    /// Improves `iterate` on `face`, or on the whole space if the subproblem is plain.
    pub fn run(
        &mut self,
        subproblem: &Subproblem<'_>,
        iterate: &mut Iterate,
        face: Option<&Face>,
        preconditioner: Option<&dyn Preconditioner>,
        goal: Goal,
    ) -> Run {
        self.prepare(subproblem, iterate, face);
        let (first, mut energy) = self.precondition(iterate, face, preconditioner);
        let mut gained = 0.0;
        let mut run = Run { iterations: 0, last: first, advance: Advance::Inside };
        assign(&mut iterate.direction, [&self.preconditioned], |[z]| z);

        while run.last > goal.tolerance && run.iterations < goal.limit && energy > 0.0 {
            if run.iterations > 0 && subproblem.is_out_of_budget() {
                break;
            }
            run.iterations += 1;
            let curvature = subproblem.curvature(&iterate.direction, &mut iterate.image);
            subproblem.finish_product(&iterate.direction, &iterate.image, &mut iterate.product);
            let step = match face {
                Some(face) => {
                    self.projection.step_length(subproblem, iterate, face, energy, curvature)
                }
                None => Length::Full(energy / curvature),
            };
            let (Length::Full(length) | Length::Shortened(length)) = step;
            if !length.is_finite() {
                break;
            }
            axpy(-length, &iterate.direction, &mut iterate.point);
            axpy(-length, &iterate.product, &mut iterate.gradient);

            let previous = energy;
            (run.last, energy) = self.precondition(iterate, face, preconditioner);
            gained += length * previous;
            let has_stagnated =
                run.iterations as f64 * length * previous < goal.stagnation * gained;
            if has_stagnated || matches!(step, Length::Shortened(_)) {
                break;
            }
            xpby(&self.preconditioned, energy / previous, &mut iterate.direction);
        }
        if let Some(face) = face {
            run.advance = self.projection.finish(subproblem, iterate, face);
        }
        run
    }

    fn prepare(&mut self, subproblem: &Subproblem<'_>, iterate: &Iterate, face: Option<&Face>) {
        let Subproblem { squared_norms, squared_scales, sigma, .. } = *subproblem;
        let diagonal = move |norm: f64, scale: f64| (norm + sigma * scale).max(TINY);
        let Some(face) = face else {
            return assign(
                &mut self.inverse,
                [squared_norms, squared_scales],
                move |[norm, scale]| diagonal(norm, scale).recip(),
            );
        };
        let vectors = [squared_norms, squared_scales, &face.piece.curvature, &face.mask];
        assign(&mut self.inverse, vectors, move |[norm, scale, bend, mask]| {
            mask / (diagonal(norm, scale) + bend.max(0.0))
        });
        self.projection.start(subproblem, iterate, face);
    }

    /// Preconditions the force r into z. Returns the size of r in the units of F, and rᵀz.
    fn precondition(
        &mut self,
        iterate: &Iterate,
        face: Option<&Face>,
        preconditioner: Option<&dyn Preconditioner>,
    ) -> (f64, f64) {
        let mut force = &iterate.gradient;
        if let Some(face) = face {
            let vectors = [face.mask.as_slice(), &iterate.gradient, &self.projection.h_gradient];
            assign(&mut self.force, vectors, |[mask, smooth, slope]| mask * (smooth + slope));
            force = &self.force;
        }
        assign(&mut self.preconditioned, [&self.inverse, force], |[inverse, r]| inverse * r);
        let energy = dot(force, &self.preconditioned);
        let Some(preconditioner) = preconditioner else { return (energy.sqrt(), energy) };
        preconditioner.apply(force, &mut self.preconditioned);
        if let Some(face) = face {
            self.preconditioned.iter_mut().zip(&face.mask).for_each(|(z, mask)| *z *= mask);
        }
        (energy.sqrt(), dot(force, &self.preconditioned))
    }
}
