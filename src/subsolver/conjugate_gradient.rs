//! Preconditioned conjugate gradients for the Newton step on a face.
//!
//! r is the gradient of the quadratic model on the face, and z is r preconditioned. The *energy* rᵀz
//! estimates twice the decrease that is still to be had, and is exact with an exact factor.

use proxlm_operators::vector::{assign, axpy, dot, sum_over_chunks, update, xpby};

use super::Subproblem;
use super::face::{Advance, Face};
use super::iterate::Iterate;
use super::noise::GradientNoise;
use super::preconditioning::Preconditioning;
use super::projection::{Length, Projection};

/// With a factor, an inexact run leaves between these shares of the step's length, measured by ‖Js‖.
/// Iterations are then cheap next to the factorisation and the linearisation.
const FACTORED_ERROR: (f64, f64) = (1e-4, 1e-2);

/// The products of a run put an error of up to this share of ‖Js‖ into its gradient. That can far
/// exceed the error of JᵀF itself, when F is large only in rows where J is small. A run that tried
/// to get below it would go off along the null space of J.
const PRODUCT_ROUNDING: f64 = 256.0 * f64::EPSILON;

/// What a run is to achieve.
#[derive(Clone, Copy)]
pub(super) enum Goal<'a> {
    /// The gradient on the face, in the units of F, falls to `tolerance`, or iteration k gains less
    /// than the share `stagnation` of 1/k of the gain so far (Nash and Sofer, 1990).
    Inexact { tolerance: f64, stagnation: f64 },
    /// The gradient falls to its own rounding error, or twice the decrease reaches `whole_gain`.
    Exact { noise: &'a GradientNoise, whole_gain: f64 },
}

/// Why a run ended.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Ending {
    Reached,
    /// The energy is down to what rounding errors in the gradient give it.
    EnergyIsNoise,
    /// It ran into a limit or the edge of the face, or stagnated.
    Cut,
}

/// What a run achieved.
#[derive(Clone, Copy, Debug)]
pub(super) struct Run {
    pub iterations: usize,
    /// The gradient on the face at the end, in the units of F.
    pub last: f64,
    pub ending: Ending,
    pub advance: Advance,
}

/// Solves (B + ∇²h)p = −(gradient + ∇h) on the free coordinates, for one Jv and one Jᵀv an
/// iteration.
pub(super) struct ConjugateGradient {
    pub preconditioning: Preconditioning,
    /// r on a face, and z.
    face_gradient: Vec<f64>,
    preconditioned: Vec<f64>,
    projection: Projection,
    /// The first point of an exact run, and the move from there. Adding each step to the point
    /// itself would pile up its rounding errors over a long run.
    start: Vec<f64>,
    displacement: Vec<f64>,
}

/// Where a run stands.
#[derive(Clone, Copy, Default)]
struct State {
    /// The size of r in the units of F: now, at the start, and the least so far.
    gradient: f64,
    first_gradient: f64,
    least_gradient: f64,
    energy: f64,
    /// Twice the decrease of the model so far.
    gain: f64,
    /// The sizes of r and of the energy at which they are mere rounding error.
    gradient_noise: f64,
    energy_noise: f64,
}

impl ConjugateGradient {
    pub fn new(preconditioning: Preconditioning) -> Self {
        let (face_gradient, preconditioned, projection, start, displacement) = Default::default();
        Self { preconditioning, face_gradient, preconditioned, projection, start, displacement }
    }

    /// Improves `iterate` on `face`, or on the whole space if the subproblem is plain, in at most
    /// `limit` iterations.
    pub fn run(
        &mut self,
        subproblem: &Subproblem<'_>,
        iterate: &mut Iterate,
        face: Option<&Face>,
        goal: Goal<'_>,
        limit: usize,
    ) -> Run {
        self.preconditioning.start_run(subproblem, face);
        if let Some(face) = face {
            self.projection.start(subproblem, iterate, face);
        }
        let mut state = State::default();
        if matches!(goal, Goal::Exact { .. }) {
            // Runs on earlier faces have left their gain, and their rounding errors.
            state.gain = subproblem.image_norm_squared(&iterate.point, &iterate.gradient).max(0.0);
            self.start.clone_from(&iterate.point);
            assign(&mut self.displacement, [&iterate.point], |_| 0.0);
        }
        self.restart(subproblem, iterate, face, goal, &mut state);
        (state.first_gradient, state.least_gradient) = (state.gradient, state.gradient);

        let (mut iterations, mut ending) = (0, self.ending(goal, &state));
        while ending.is_none() {
            if iterations >= limit || (iterations > 0 && subproblem.is_out_of_budget()) {
                break;
            }
            iterations += 1;
            let before = state;
            let is_full = match face {
                None => self.step(subproblem, iterate, goal, &mut state),
                Some(face) => self.step_on(face, subproblem, iterate, goal, &mut state),
            };
            state.least_gradient = state.least_gradient.min(state.gradient);
            ending = self.ending(goal, &state);
            if !is_full || self.has_stagnated(goal, iterations, &before, &state) {
                ending = ending.or(Some(Ending::Cut));
            }
            let reduction = state.least_gradient / before.least_gradient;
            let is_last = ending.is_some() || iterations >= limit;
            if self.preconditioning.after_iteration(subproblem, face, reduction, is_last) {
                self.restart(subproblem, iterate, face, goal, &mut state);
                ending = self.ending(goal, &state);
            } else if !is_last {
                xpby(&self.preconditioned, state.energy / before.energy, &mut iterate.direction);
            }
        }
        let advance =
            face.map_or(Advance::Inside, |face| self.projection.finish(subproblem, iterate, face));
        Run { iterations, last: state.gradient, ending: ending.unwrap_or(Ending::Cut), advance }
    }

    /// Starts a new sequence of directions, with the preconditioner as it is now.
    fn restart(
        &mut self,
        subproblem: &Subproblem<'_>,
        iterate: &mut Iterate,
        face: Option<&Face>,
        goal: Goal<'_>,
        state: &mut State,
    ) {
        let preconditioning = &self.preconditioning;
        (state.gradient_noise, state.energy_noise) = match goal {
            Goal::Inexact { .. } => (0.0, GradientNoise::energy_bound(subproblem, preconditioning)),
            Goal::Exact { noise, .. } => {
                let scratch = (&mut iterate.direction[..], &mut iterate.product[..]);
                let energy = noise.energy(subproblem, face, preconditioning, scratch);
                (noise.norm(&preconditioning.inverse_diagonal), energy)
            }
        };
        self.precondition(subproblem, iterate, face, state);
        assign(&mut iterate.direction, [&self.preconditioned], |[z]| z);
    }

    /// Moves against the direction, in the whole space. Returns whether the step was finite.
    ///
    /// With a sparse J the passes over vectors cost as much as the products, so they are joined.
    fn step(
        &mut self,
        subproblem: &Subproblem<'_>,
        iterate: &mut Iterate,
        goal: Goal<'_>,
        state: &mut State,
    ) -> bool {
        let Iterate { point, gradient, direction, image, product, .. } = iterate;
        let length = state.energy / subproblem.curvature(direction, image);
        subproblem.jacobian.apply_transpose(image, product);
        if !length.is_finite() {
            return false;
        }
        state.gain += length * state.energy;
        let is_exact = matches!(goal, Goal::Exact { .. });
        let moved = if is_exact { &mut self.displacement } else { &mut *point };
        let (Subproblem { sigma, squared_scales, .. }, inverse) =
            (*subproblem, &self.preconditioning.inverse_diagonal);
        let vectors = [&mut moved[..], gradient, &mut self.preconditioned];
        state.energy = sum_over_chunks(vectors, |range, [moved, r, z]| {
            let [p, product, scales, inverse] = [&direction[..], product, squared_scales, inverse]
                .map(|whole| &whole[range.clone()]);
            axpy(-length, p, moved);
            update(r, [product, scales, p], move |r, [product, scale, p]| {
                r - length * (product + sigma * scale * p)
            });
            update(z, [inverse, r], |_, [inverse, r]| inverse * r);
            dot(r, z)
        });
        if is_exact {
            assign(point, [&self.start, &self.displacement], |[start, s]| start + s);
        }
        state.gradient = state.energy.sqrt();
        if self.preconditioning.is_active() {
            self.preconditioning.apply(subproblem, None, gradient, &mut self.preconditioned);
            state.energy = dot(gradient, &self.preconditioned);
        }
        true
    }

    /// Moves against the direction, on a `face`. Returns whether that was the whole
    /// conjugate-gradient step.
    fn step_on(
        &mut self,
        face: &Face,
        subproblem: &Subproblem<'_>,
        iterate: &mut Iterate,
        goal: Goal<'_>,
        state: &mut State,
    ) -> bool {
        let curvature = subproblem.curvature(&iterate.direction, &mut iterate.image);
        subproblem.finish_product(&iterate.direction, &iterate.image, &mut iterate.product);
        let is_exact = matches!(goal, Goal::Exact { .. });
        let wants_newton_step = is_exact || self.preconditioning.has_factor();
        let step = if wants_newton_step {
            Length::Full(self.projection.newton_length(iterate, face, state.energy, curvature))
        } else {
            self.projection.step_length(subproblem, iterate, face, state.energy, curvature)
        };
        let (Length::Full(length) | Length::Last(length)) = step;
        if !length.is_finite() {
            return false;
        }
        if is_exact {
            axpy(-length, &iterate.direction, &mut self.displacement);
            assign(&mut iterate.point, [&self.start, &self.displacement], |[start, s]| start + s);
        } else {
            axpy(-length, &iterate.direction, &mut iterate.point);
        }
        axpy(-length, &iterate.product, &mut iterate.gradient);
        state.gain += length * state.energy;
        self.precondition(subproblem, iterate, Some(face), state);
        let is_outside = wants_newton_step && self.projection.has_left(face, iterate);
        matches!(step, Length::Full(_)) && !is_outside
    }

    /// Sets z from r, and the size and energy of r.
    fn precondition(
        &mut self,
        subproblem: &Subproblem<'_>,
        iterate: &Iterate,
        face: Option<&Face>,
        state: &mut State,
    ) {
        let mut r = &iterate.gradient;
        if let Some(face) = face {
            let vectors = [face.mask.as_slice(), &iterate.gradient, &self.projection.h_gradient];
            assign(&mut self.face_gradient, vectors, |[mask, smooth, h]| mask * (smooth + h));
            r = &self.face_gradient;
        }
        let z = &mut self.preconditioned;
        assign(z, [&self.preconditioning.inverse_diagonal, r], |[inverse, r]| inverse * r);
        state.energy = dot(r, z);
        state.gradient = state.energy.sqrt();
        if self.preconditioning.is_active() {
            self.preconditioning.apply(subproblem, face, r, z);
            state.energy = dot(r, z);
        } else if let Some(face) = face.filter(|face| face.is_coupled()) {
            self.preconditioning.add_couplings(face, r, z);
            state.energy = dot(r, z);
        }
    }

    /// The reason to end in this `state`, if there is one.
    fn ending(&self, goal: Goal<'_>, state: &State) -> Option<Ending> {
        let is_reached = match goal {
            Goal::Exact { whole_gain, .. } => {
                let noise = state.gradient_noise.max(PRODUCT_ROUNDING * state.gain.sqrt());
                state.gradient <= noise || state.gain >= whole_gain
            }
            Goal::Inexact { tolerance, .. } if self.preconditioning.has_factor() => {
                let error =
                    (tolerance / state.first_gradient).clamp(FACTORED_ERROR.0, FACTORED_ERROR.1);
                state.energy <= error * error * state.gain
            }
            Goal::Inexact { tolerance, .. } => state.gradient <= tolerance,
        };
        match state.energy {
            _ if is_reached => Some(Ending::Reached),
            energy if energy > state.energy_noise => None,
            energy if energy.is_nan() => Some(Ending::Cut),
            _ => Some(Ending::EnergyIsNoise),
        }
    }

    fn has_stagnated(
        &self,
        goal: Goal<'_>,
        iterations: usize,
        before: &State,
        now: &State,
    ) -> bool {
        let Goal::Inexact { stagnation, .. } = goal else { return false };
        !self.preconditioning.has_factor()
            && iterations as f64 * (now.gain - before.gain) < stagnation * now.gain
    }
}
