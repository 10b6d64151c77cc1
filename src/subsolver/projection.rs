//! Conjugate gradients on a face, whose iterates may leave it.
//!
//! Stopping at the first edge would throw the Krylov space away for each coordinate that meets
//! one. Instead the iterates run on, for as long as their projection onto the face seems to
//! improve. That is judged with no product: projecting moves few coordinates, so the diagonal of
//! the Hessian B tells what it costs. At the end a projected search returns to the face.

use std::iter::repeat_n;

use proxlm_operators::vector::{axpy, dot};

use super::Subproblem;
use super::face::{Advance, Face};
use super::iterate::{Iterate, ROUNDING};

/// A step that does not improve the projection is halved this often.
const HALVINGS: usize = 8;

/// After that it is cut by this factor, up to this often. Along a direction of almost no curvature
/// the first length can be 10¹⁰⁰ times too long.
const STEEP_CUT: f64 = 0.01;
const STEEP_CUTS: usize = 52;

/// An iterate that is outside the face already gets only this many tries. The search at the end
/// makes better use of the work.
const TRIES_OUTSIDE: usize = 3;

/// How far to move against the direction.
#[derive(Clone, Copy, Debug)]
pub(super) enum Length {
    /// The conjugate-gradient step, after which the iteration can go on.
    Full(f64),
    /// A step, perhaps shortened or zero, which ends the iteration.
    Last(f64),
}

/// The value of the subproblem at the projection of each iterate onto the face.
#[derive(Debug, Default)]
pub(super) struct Projection {
    /// The first iterate, which lies on the face, and the gradient of the smooth part there.
    start: Vec<f64>,
    start_gradient: Vec<f64>,
    /// The gradient of h's quadratic model at the iterate.
    pub h_gradient: Vec<f64>,
    /// h's Hessian times the direction.
    h_product: Vec<f64>,
    /// The change of the smooth part from the start to the iterate.
    smooth_change: f64,
    /// That change up to the projected iterate, as estimated, plus h there.
    value: f64,
    is_outside: bool,
    /// Whether the iterate has moved with no check that the true h agrees with its model.
    is_unchecked: bool,
}

impl Projection {
    pub fn start(&mut self, subproblem: &Subproblem<'_>, iterate: &Iterate, face: &Face) {
        self.start.clone_from(&iterate.point);
        self.start_gradient.clone_from(&iterate.gradient);
        self.h_gradient.clone_from(&face.piece.gradient);
        self.h_product.resize(self.h_gradient.len(), 0.0);
        self.smooth_change = 0.0;
        self.value = subproblem.regularizer.value(&iterate.point);
        (self.is_outside, self.is_unchecked) = (false, false);
    }

    /// The step against the iterate's direction p, given rᵀz and pᵀBp. It is the
    /// conjugate-gradient step, shortened until its projection improves on the last one.
    pub fn step_length(
        &mut self,
        subproblem: &Subproblem<'_>,
        iterate: &mut Iterate,
        face: &Face,
        energy: f64,
        curvature: f64,
    ) -> Length {
        let mut length = energy / (curvature + self.h_curvature(&iterate.direction, face));
        let slope = dot(&iterate.gradient, &iterate.direction);
        let cuts = repeat_n(0.5, HALVINGS).chain(repeat_n(STEEP_CUT, STEEP_CUTS));
        let tries = if self.is_outside { TRIES_OUTSIDE } else { usize::MAX };
        for (attempt, cut) in cuts.take(tries).enumerate() {
            let smooth_change = self.smooth_change + length * (0.5 * length * curvature - slope);
            if self.move_if_lower(subproblem, iterate, face, length, smooth_change) {
                return if attempt == 0 { Length::Full(length) } else { Length::Last(length) };
            }
            length *= cut;
        }
        Length::Last(0.0)
    }

    /// The whole conjugate-gradient step, with no regard to the edges of the face. This suits
    /// iterates that soon reach the Newton step, where the diagonal says little about projections.
    pub fn newton_length(
        &mut self,
        iterate: &Iterate,
        face: &Face,
        energy: f64,
        curvature: f64,
    ) -> f64 {
        let length = energy / (curvature + self.h_curvature(&iterate.direction, face));
        if face.is_curved {
            axpy(-length, &self.h_product, &mut self.h_gradient);
            self.is_unchecked = true;
        }
        length
    }

    /// Whether such a step has taken the iterate off the face.
    pub fn has_left(&mut self, face: &Face, iterate: &Iterate) -> bool {
        self.is_outside = iterate.point.iter().enumerate().any(|(j, &v)| face.clamp(j, v) != v);
        self.is_outside
    }

    /// Brings an iterate that has left the face back onto it, by a search from the start.
    pub fn finish(
        &mut self,
        subproblem: &Subproblem<'_>,
        iterate: &mut Iterate,
        face: &Face,
    ) -> Advance {
        if !self.is_outside && !self.is_unchecked {
            return Advance::Inside;
        }
        std::mem::swap(&mut iterate.point, &mut self.start);
        std::mem::swap(&mut iterate.gradient, &mut self.start_gradient);
        let step = &mut self.start;
        axpy(-1.0, &iterate.point, step);
        face.search(subproblem, iterate, step)
    }

    /// pᵀ∇²h p. Leaves ∇²h p in `h_product`.
    fn h_curvature(&mut self, p: &[f64], face: &Face) -> f64 {
        if !face.is_curved {
            return 0.0;
        }
        face.apply_curvature(p, &mut self.h_product);
        dot(p, &self.h_product)
    }

    /// Records the step of this `length`, if its projection is no higher than the last one.
    fn move_if_lower(
        &mut self,
        subproblem: &Subproblem<'_>,
        iterate: &mut Iterate,
        face: &Face,
        length: f64,
        smooth_change: f64,
    ) -> bool {
        let (cost, is_outside) = project(subproblem, iterate, face, length);
        let h = subproblem.regularizer.value(&iterate.trial);
        let value = smooth_change + cost + h;
        let is_lower = value <= self.value + ROUNDING * (h.abs() + smooth_change.abs());
        if is_lower {
            (self.smooth_change, self.value, self.is_outside) = (smooth_change, value, is_outside);
            if face.is_curved {
                axpy(-length, &self.h_product, &mut self.h_gradient);
            }
        }
        is_lower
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
    let (mut cost, mut is_outside) = (0.0, false);
    for j in 0..point.len() {
        let free = point[j] - length * direction[j];
        trial[j] = face.clamp(j, free);
        if trial[j] != free {
            let back = trial[j] - free;
            cost +=
                back * (gradient[j] - length * product[j] + 0.5 * subproblem.diagonal(j) * back);
            is_outside = true;
        }
    }
    (cost, is_outside)
}
