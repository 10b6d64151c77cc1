//! The face of a point: the region around it where the subproblem is smooth.

use proxlm_operators::regularizer::SmoothPiece;

use super::Subproblem;
use super::iterate::{Iterate, ROUNDING};

/// How many shorter steps a search tries before it settles for the first edge of the face.
const BACKTRACKS: usize = 4;

/// The factor on the length after each failure, and the most tries. Together they span eight digits.
const SHRINKAGE: f64 = 0.4;
const MAX_TRIES: usize = 20;

/// h's smooth piece, cut down to the box. Coordinates on its edge are held; the others are free.
#[derive(Debug, Default)]
pub(super) struct Face {
    pub piece: SmoothPiece,
    /// 1 for a free coordinate and 0 for a held one.
    pub mask: Vec<f64>,
    /// Whether h has curvature on the face, so that one Newton step does not solve it.
    pub is_curved: bool,
    /// The coordinates that were freed or held since the last face.
    pub changes: usize,
}

/// How a second-order step on a face ended.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Advance {
    /// It stayed inside the face.
    Inside,
    /// It ran into the edge, so the next face is smaller.
    Blocked,
    /// It found no decrease.
    None,
}

impl Face {
    /// Becomes the face of `point`. Returns whether h describes its smooth pieces.
    pub fn update(&mut self, subproblem: &Subproblem<'_>, point: &[f64]) -> bool {
        let piece = &mut self.piece;
        piece.reset(point.len());
        if !subproblem.regularizer.is_zero() && !subproblem.regularizer.smooth_piece(point, piece) {
            return false;
        }
        piece.cut_to(subproblem.bounds);
        self.mask.resize(point.len(), 0.0);
        (self.changes, self.is_curved) = (0, piece.couplings().next().is_some());
        for (j, mask) in self.mask.iter_mut().enumerate() {
            let is_free = piece.lower[j] < point[j] && point[j] < piece.upper[j];
            if !is_free {
                (piece.gradient[j], piece.curvature[j]) = (0.0, 0.0);
            }
            self.is_curved |= piece.curvature[j] != 0.0;
            self.changes += usize::from(*mask != f64::from(is_free));
            *mask = f64::from(is_free);
        }
        true
    }

    /// Whether h's Hessian has entries off its diagonal.
    pub fn is_coupled(&self) -> bool {
        self.piece.couplings().next().is_some()
    }

    /// The point of the face's interval j nearest to `value`.
    #[inline]
    pub fn clamp(&self, j: usize, value: f64) -> f64 {
        value.max(self.piece.lower[j]).min(self.piece.upper[j])
    }

    /// Overwrites `out` with h's Hessian times `p`, where a concave coordinate counts as linear.
    /// Its tangent lies above it, so a step on this model is safe, and the system stays definite.
    pub fn apply_curvature(&self, p: &[f64], out: &mut [f64]) {
        for j in 0..p.len() {
            out[j] = self.piece.curvature[j].max(0.0) * p[j];
        }
        for w in self.piece.couplings() {
            let along: f64 = w.iter().map(|&(j, w)| w * p[j]).sum();
            w.iter().for_each(|&(j, w)| out[j] -= along * w);
        }
    }

    /// Moves along `step`, bent onto the face where it leaves it, by a length that lowers the
    /// subproblem. One projected step can hold many coordinates at once; if none is good, the step
    /// is cut at the first edge (Moré and Toraldo, 1991).
    pub fn search(
        &self,
        subproblem: &Subproblem<'_>,
        iterate: &mut Iterate,
        step: &[f64],
    ) -> Advance {
        let h = subproblem.regularizer.value(&iterate.point);
        let (edge, blocker) = self.first_edge(&iterate.point, step);
        let mut length: f64 = 1.0;
        for attempt in 0..MAX_TRIES {
            self.set_trial(iterate, step, length, (length == edge).then_some(blocker));
            let change = iterate.change_along_direction(subproblem)
                + (subproblem.regularizer.value(&iterate.trial) - h);
            // Up to the edge of a flat face the model falls, whatever rounding makes of that.
            if change <= ROUNDING * h.abs() || (length == edge && !self.is_curved) {
                iterate.accept_trial(subproblem);
                return if length >= edge { Advance::Blocked } else { Advance::Inside };
            }
            length = match length > edge {
                true if attempt < BACKTRACKS => (SHRINKAGE * length).max(edge),
                true => edge,
                false if self.is_curved => SHRINKAGE * length,
                false => break,
            };
        }
        Advance::None
    }

    /// Sets the iterate's trial to the projection of `length` times `step`, with any `blocker` exactly
    /// on the edge. The direction is that move before rounding, so that the gradient which follows
    /// from it is not spoilt by the rounding of the point.
    fn set_trial(&self, iterate: &mut Iterate, step: &[f64], length: f64, blocker: Option<usize>) {
        let Iterate { point, trial, direction, .. } = iterate;
        for j in 0..point.len() {
            let free = match blocker == Some(j) {
                true => f64::MAX.copysign(step[j]),
                false => point[j] + length * step[j],
            };
            trial[j] = self.clamp(j, free);
            direction[j] = if trial[j] == free { length * step[j] } else { trial[j] - point[j] };
        }
    }

    /// The length at which `step` from `point` first meets the edge, and the coordinate that does.
    fn first_edge(&self, point: &[f64], step: &[f64]) -> (f64, usize) {
        let mut first = (f64::INFINITY, 0);
        for j in (0..step.len()).filter(|&j| step[j] != 0.0) {
            let end = if step[j] > 0.0 { self.piece.upper[j] } else { self.piece.lower[j] };
            let length = (end - point[j]) / step[j];
            if length < first.0 {
                first = (length, j);
            }
        }
        first
    }
}
