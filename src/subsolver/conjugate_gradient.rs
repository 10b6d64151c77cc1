//! Preconditioned conjugate gradients for the Newton step on a face.

use proxlm_operators::vector::{assign, axpy, dot, xpby};

use super::face::{Advance, Face};
use super::iterate::{Iterate, ROUNDING};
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
    excursion: Excursion,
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
            let (length, goes_on) = match face {
                Some(face) => self.excursion.length(subproblem, iterate, face, energy, curvature),
                None => (energy / curvature, true),
            };
            if !length.is_finite() {
                break;
            }
            axpy(-length, &iterate.direction, &mut iterate.point);
            axpy(-length, &iterate.product, &mut iterate.gradient);

            let previous = energy;
            (run.last, energy) = self.precondition(iterate, face, preconditioner);
            gained += length * previous;
            if !goes_on || run.iterations as f64 * length * previous < goal.stagnation * gained {
                break;
            }
            xpby(&self.preconditioned, energy / previous, &mut iterate.direction);
        }
        if let Some(face) = face {
            run.advance = self.excursion.finish(subproblem, iterate, face);
        }
        run
    }

    fn prepare(&mut self, subproblem: &Subproblem<'_>, iterate: &Iterate, face: Option<&Face>) {
        let Subproblem { norms, scale, sigma, .. } = *subproblem;
        let diagonal = move |norm: f64, scale: f64| (norm + sigma * scale).max(TINY);
        let Some(face) = face else {
            return assign(&mut self.inverse, [norms, scale], move |[norm, scale]| {
                diagonal(norm, scale).recip()
            });
        };
        let vectors = [norms, scale, &face.piece.curvature, &face.mask];
        assign(&mut self.inverse, vectors, move |[norm, scale, bend, mask]| {
            mask / (diagonal(norm, scale) + bend.max(0.0))
        });
        self.excursion.start(subproblem, iterate, face);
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
            let vectors = [face.mask.as_slice(), &iterate.gradient, &self.excursion.slope];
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

/// The course of the iterates on a face, which they may leave.
///
/// Stopping at the first edge would throw the Krylov space away for each coordinate that meets
/// one. Instead the iterates run on, for as long as their projection onto the face seems to
/// improve. That is judged with no product: projecting moves few coordinates, so B's diagonal
/// tells what it costs.
#[derive(Debug, Default)]
struct Excursion {
    origin: Vec<f64>,
    origin_gradient: Vec<f64>,
    /// The gradient of h's quadratic model at the iterate.
    slope: Vec<f64>,
    /// h's Hessian times the direction.
    bend: Vec<f64>,
    /// The change of the smooth part since the origin.
    smooth: f64,
    /// That change at the projected iterate, as estimated, plus h there.
    estimate: f64,
    is_outside: bool,
}

impl Excursion {
    fn start(&mut self, subproblem: &Subproblem<'_>, iterate: &Iterate, face: &Face) {
        self.origin.clone_from(&iterate.point);
        self.origin_gradient.clone_from(&iterate.gradient);
        self.slope.clone_from(&face.piece.gradient);
        self.bend.resize(self.slope.len(), 0.0);
        self.smooth = 0.0;
        self.estimate = subproblem.regularizer.value(&iterate.point);
        self.is_outside = false;
    }

    /// How far to move against the direction, and whether that is the whole conjugate-gradient
    /// step, after which the iteration can go on.
    fn length(
        &mut self,
        subproblem: &Subproblem<'_>,
        iterate: &mut Iterate,
        face: &Face,
        energy: f64,
        curvature: f64,
    ) -> (f64, bool) {
        let mut total = curvature;
        if face.is_curved {
            face.apply_curvature(&iterate.direction, &mut self.bend);
            total += dot(&iterate.direction, &self.bend);
        }
        let mut length = energy / total;
        let descent = dot(&iterate.gradient, &iterate.direction);

        for attempt in 0..60 {
            let smooth = self.smooth + length * (0.5 * length * curvature - descent);
            let (penalty, is_outside) = project(subproblem, iterate, face, length);
            let h = subproblem.regularizer.value(&iterate.trial);
            if smooth + penalty + h <= self.estimate + ROUNDING * (h.abs() + smooth.abs()) {
                (self.smooth, self.estimate, self.is_outside) =
                    (smooth, smooth + penalty + h, is_outside);
                if face.is_curved {
                    axpy(-length, &self.bend, &mut self.slope);
                }
                return (length, attempt == 0);
            }
            if self.is_outside && attempt >= 2 {
                break;
            }
            length *= if attempt < 8 { 0.5 } else { 0.01 };
        }
        (0.0, false)
    }

    /// Brings an iterate that has left the face back onto it.
    fn finish(
        &mut self,
        subproblem: &Subproblem<'_>,
        iterate: &mut Iterate,
        face: &Face,
    ) -> Advance {
        if !self.is_outside {
            return Advance::Inside;
        }
        std::mem::swap(&mut iterate.point, &mut self.origin);
        std::mem::swap(&mut iterate.gradient, &mut self.origin_gradient);
        let step = &mut self.origin;
        axpy(-1.0, &iterate.point, step);
        face.search(subproblem, iterate, step)
    }
}

/// Sets the trial to the projection of the point `length` against the direction. Returns an
/// estimate of what projecting adds to the smooth part, and whether it moved anything.
fn project(
    subproblem: &Subproblem<'_>,
    iterate: &mut Iterate,
    face: &Face,
    length: f64,
) -> (f64, bool) {
    let Iterate { point, gradient, trial, direction, product, .. } = iterate;
    let (mut penalty, mut is_outside) = (0.0, false);
    for j in 0..point.len() {
        let free = point[j] - length * direction[j];
        trial[j] = face.clamp(j, free);
        if trial[j] != free {
            let back = trial[j] - free;
            penalty +=
                back * (gradient[j] - length * product[j] + 0.5 * subproblem.diagonal(j) * back);
            is_outside = true;
        }
    }
    (penalty, is_outside)
}
