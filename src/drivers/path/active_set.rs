//! Following the path of a linear F and a piecewise linear h, such as the lasso, by active sets.
//!
//! On one face of h the objective is a quadratic whose Hessian does not depend on λ. So one factor
//! of it serves the whole path, and a parameter costs one product when it first enters, where
//! conjugate gradients would solve for it again at every λ. The result is only a start: the solver
//! still tests it, and finishes whatever is left.

use proxlm_operators::Result;
use proxlm_operators::linear::LinearOperator;
use proxlm_operators::regularizer::{Bounds, Regularizer, SmoothPiece};
use proxlm_operators::residual::Residual;

use super::factor::Factor;
use crate::count::{Jacobian, Meter};

/// Past these sizes an iterative solve is likely to be cheaper: the columns in the factor, the new
/// ones for one λ, and the entries of J that are stored (128 MiB).
const MOST_MEMBERS: usize = 1500;
const MOST_NEW_COLUMNS: usize = 250;
const MOST_NONZEROS: usize = 1 << 23;

/// The most gradients for one λ.
const ROUNDS: usize = 16;

/// A held parameter is released if its slope outweighs that of h by this share.
const RELEASE: f64 = 1e-9;

#[derive(Debug, Default)]
pub(super) struct ActiveSet {
    factor: Factor,
    /// The face that the members move on, cut down to the bounds.
    piece: SmoothPiece,
}

impl ActiveSet {
    /// Moves the feasible point `x` towards the minimiser. Returns whether the method suits this
    /// problem; once it does not, it will not for the rest of the path.
    pub fn improve(
        &mut self,
        residual: &dyn Residual,
        h: &dyn Regularizer,
        bounds: Bounds<'_>,
        meter: &Meter<'_>,
        x: &mut [f64],
    ) -> Result<bool> {
        let jacobian = Jacobian::new(residual, x, meter)?;
        let (mut values, mut gradient) = (vec![0.0; residual.rows()], vec![0.0; x.len()]);
        let (mut inside, mut allowance) = (x.to_vec(), MOST_NEW_COLUMNS);
        for round in 0..ROUNDS {
            if meter.exhausted().is_some() {
                break;
            }
            meter.evaluate(residual, x, &mut values)?;
            jacobian.apply_transpose(&values, &mut gradient);
            // The old support adjusts to the new λ first, or too many parameters would seem to enter.
            if round > 0 {
                step_inside(h, bounds, x, &gradient, &mut inside);
            }
            let Some(entering) = self.enter_face(h, bounds, &inside) else { return Ok(false) };
            if !self.take_columns(&entering, &jacobian, meter, &mut allowance) {
                return Ok(false);
            }
            let entered =
                entering.iter().filter(|&&j| self.factor.insert(j, values.len(), meter.rows));
            let has_grown = entered.count() > 0;
            let has_shrunk = self.descend(&gradient, x);
            if round > 0 && !has_grown && !has_shrunk {
                break;
            }
        }
        Ok(true)
    }

    /// Takes the face of `point`, and drops the members that it holds. Returns the free parameters
    /// that are not members yet, unless h is not linear there.
    fn enter_face(
        &mut self,
        h: &dyn Regularizer,
        bounds: Bounds<'_>,
        point: &[f64],
    ) -> Option<Vec<usize>> {
        let piece = &mut self.piece;
        piece.reset(point.len());
        let is_described = h.smooth_piece(point, piece) && piece.couplings().next().is_none();
        if !is_described || piece.curvature.iter().any(|&curvature| curvature != 0.0) {
            return None;
        }
        piece.cut_to(bounds);
        let mut is_free = vec![false; point.len()];
        for (j, &value) in point.iter().enumerate() {
            is_free[j] = piece.lower[j] < value && value < piece.upper[j];
        }
        for place in (0..self.factor.members().len()).rev() {
            if !std::mem::take(&mut is_free[self.factor.members()[place]]) {
                self.factor.remove(place);
            }
        }
        Some((0..point.len()).filter(|&j| is_free[j]).collect())
    }

    /// Stores the columns of the `entering` parameters, and returns whether the limits allowed it.
    fn take_columns(
        &mut self,
        entering: &[usize],
        jacobian: &dyn LinearOperator,
        meter: &Meter<'_>,
        allowance: &mut usize,
    ) -> bool {
        let new: Vec<_> =
            entering.iter().copied().filter(|&j| !self.factor.has_column(j)).collect();
        if new.len() > *allowance || self.factor.members().len() + entering.len() > MOST_MEMBERS {
            return false;
        }
        *allowance -= new.len();
        let selected = if new.is_empty() { None } else { jacobian.select_columns(&new) };
        new.iter().enumerate().all(|(place, &j)| {
            match &selected {
                Some(selected) => self.factor.take_column(j, selected, place),
                None => self.factor.take_column(j, jacobian, j),
            }
            meter.rows.all(self.factor.nonzeros() <= MOST_NONZEROS) && meter.exhausted().is_none()
        })
    }

    /// Takes Newton steps on the face. A member that meets its edge stays there, and the others go
    /// on; a share α of a Newton step leaves 1 − α of their gradient. Returns whether any met it.
    fn descend(&mut self, gradient: &[f64], x: &mut [f64]) -> bool {
        let Self { factor, piece } = self;
        let mut force: Vec<_> =
            factor.members().iter().map(|&j| -gradient[j] - piece.gradient[j]).collect();
        let size = force.len();
        loop {
            let mut step = force.clone();
            factor.solve(&mut step);
            let edge =
                |j: usize, step: f64| if step > 0.0 { piece.upper[j] } else { piece.lower[j] };
            let (mut share, mut blocker) = (1.0, None);
            for (place, (&j, &step)) in factor.members().iter().zip(&step).enumerate() {
                let reach = ((edge(j, step) - x[j]) / step).abs();
                if reach < share {
                    (share, blocker) = (reach, Some(place));
                }
            }
            for (&j, step) in factor.members().iter().zip(&step) {
                x[j] = (x[j] + share * step).max(piece.lower[j]).min(piece.upper[j]);
            }
            let Some(place) = blocker else { return force.len() < size };
            let j = factor.members()[place];
            x[j] = edge(j, step[place]);
            factor.remove(place);
            force.remove(place);
            force.iter_mut().for_each(|force| *force *= 1.0 - share);
        }
    }
}

/// Sets `inside` to x, moved by the least amount in the direction of a proximal-gradient step. That
/// takes exactly the parameters that should be released off their kink or bound.
fn step_inside(
    h: &dyn Regularizer,
    bounds: Bounds<'_>,
    x: &[f64],
    gradient: &[f64],
    inside: &mut [f64],
) {
    let q: Vec<_> = x.iter().zip(gradient).map(|(x, g)| x - (1.0 - RELEASE) * g).collect();
    h.prox(&q, 1.0, bounds, inside);
    for (v, &x) in inside.iter_mut().zip(x) {
        *v = v.max(x.next_down()).min(x.next_up());
    }
}
