//! Speeding up the slow, linear convergence of problems with a large residual.
//!
//! JᵀJ lacks the curvature Σ Fᵢ∇²Fᵢ, and the subsolver leaves out any concave part of h. Near a
//! minimum each step then removes only a fixed share of the error, which can be under 1%. The changes
//! y of the gradient over the last steps p show the true Hessian H there, as y ≈ Hp. So each new
//! step is made conjugate to those, and joined by the Newton step within their span. That converges
//! much as conjugate gradients do, and takes no products.

use std::collections::VecDeque;

use proxlm_operators::regularizer::{Regularizer, SmoothPiece};
use proxlm_operators::vector::{axpy, difference, dot};

use super::model::Model;

/// The number of steps remembered.
const MEMORY: usize = 4;

/// A step is slow if it gains less than this share of the objective, so that the Hessian hardly
/// changes, and leaves more than this share of the distance from stationarity.
const SMALL_GAIN: f64 = 0.01;
const SLOW_RATE: f64 = 0.1;

/// The slow steps in a row that start the method.
const SLOW_STEPS: usize = 2;

/// An older step is used only if this share of its curvature lies outside the span of newer ones.
/// The error of y would swamp less.
const INDEPENDENT: f64 = 1e-2;

/// The last steps on the present face, with the changes of the gradient of f + h over them.
#[derive(Debug, Default)]
pub(super) struct Secant {
    slow_steps: usize,
    /// How often the method has misled. Each time doubles the wait before it starts again.
    failures: u32,
    /// The objective and the distance from stationarity at the last point.
    last: Option<(f64, f64)>,
    piece: SmoothPiece,
    /// The coordinates on no kink or bound. The vectors below have an entry for each.
    free: Vec<usize>,
    point: Vec<f64>,
    gradient: Vec<f64>,
    /// (p, y), the newest first.
    pairs: VecDeque<(Vec<f64>, Vec<f64>)>,
}

impl Secant {
    /// Learns from the move to the model's point.
    pub fn record(&mut self, model: &Model<'_, '_>) {
        let (objective, distance) = (model.point.objective(), model.stationarity.local_distance);
        let Some((before, last_distance)) = self.last.replace((objective, distance)) else {
            return;
        };
        let is_slow = self.is_started() || distance > SLOW_RATE * last_distance;
        let is_settled = before - objective < SMALL_GAIN * objective.abs();
        self.slow_steps = if is_slow && is_settled { self.slow_steps + 1 } else { 0 };
        if !self.is_started() || !self.find_piece(model) {
            self.free.clear();
            return self.pairs.clear();
        }
        let (x, piece) = (&model.point.x, &self.piece);
        let is_free = |&j: &usize| piece.lower[j] < x[j] && x[j] < piece.upper[j];
        let free: Vec<usize> = (0..x.len()).filter(is_free).collect();
        let point: Vec<f64> = free.iter().map(|&j| x[j]).collect();
        let gradient: Vec<f64> =
            free.iter().map(|&j| model.linearization.gradient[j] + piece.gradient[j]).collect();
        if free == self.free {
            self.pairs.truncate(MEMORY - 1);
            let pair = (difference(&point, &self.point), difference(&gradient, &self.gradient));
            self.pairs.push_front(pair);
        } else {
            self.pairs.clear();
        }
        (self.free, self.point, self.gradient) = (free, point, gradient);
    }

    /// Notes that the model predicted a step poorly, which shows that the Hessian is still changing.
    pub fn record_failure(&mut self) {
        if !self.pairs.is_empty() {
            self.pairs.clear();
            (self.slow_steps, self.failures) = (0, self.failures + 1);
        }
    }

    fn is_started(&self) -> bool {
        self.slow_steps.checked_shr(self.failures).is_some_and(|steps| steps >= SLOW_STEPS)
    }

    /// Improves the step to `trial`, if both it and the result stay on the face. Returns the
    /// curvature of f along the new step.
    pub fn improve(&self, x: &[f64], trial: &mut [f64]) -> Option<f64> {
        let Self { free, piece, gradient, .. } = self;
        let is_inside = |j: usize, v: f64| piece.lower[j] < v && v < piece.upper[j];
        if self.pairs.is_empty()
            || !(0..x.len()).all(|j| trial[j] == x[j] || is_inside(j, trial[j]))
        {
            return None;
        }
        let step = self.step(free.iter().map(|&j| trial[j] - x[j]).collect())?;
        let moved = || free.iter().zip(&step).map(|(&j, step)| (j, x[j] + step));
        moved().all(|(j, v)| is_inside(j, v)).then_some(())?;
        moved().for_each(|(j, v)| trial[j] = v);

        // The step minimises the model along its own line, so its curvature is minus its slope.
        let of_h: f64 = free.iter().zip(&step).map(|(&j, s)| piece.curvature[j] * s * s).sum();
        let along = |w: &[(usize, f64)]| w.iter().map(|&(j, w)| w * (trial[j] - x[j])).sum::<f64>();
        let coupled: f64 = piece.couplings().map(|w| along(w).powi(2)).sum();
        Some((-dot(gradient, &step) - of_h + coupled).max(0.0))
    }

    /// The step that joins the subsolver's, `plain`, with the remembered ones.
    fn step(&self, mut plain: Vec<f64>) -> Option<Vec<f64>> {
        // The subsolver's own curvature along its step stands in for the one that is not known.
        let curvature = -dot(&self.gradient, &plain);
        let directions = self.conjugate_directions();
        if directions.is_empty() || curvature <= 0.0 {
            return None;
        }
        let mut step = vec![0.0; plain.len()];
        for (p, y, along) in &directions {
            axpy(-dot(y, &plain) / along, p, &mut plain);
            axpy(-dot(&self.gradient, p) / along, p, &mut step);
        }
        axpy(-dot(&self.gradient, &plain) / curvature, &plain, &mut step);
        Some(step)
    }

    /// The remembered steps made conjugate by Gram-Schmidt, each as (p, Hp, pᵀHp). It ends at the
    /// first that shows no positive curvature of its own.
    fn conjugate_directions(&self) -> Vec<(Vec<f64>, Vec<f64>, f64)> {
        let mut directions: Vec<(Vec<f64>, Vec<f64>, f64)> = Vec::new();
        for (mut p, mut y) in self.pairs.iter().cloned() {
            let whole = dot(&p, &y);
            for (earlier_p, earlier_y, along) in &directions {
                let share = dot(earlier_y, &p) / along;
                axpy(-share, earlier_p, &mut p);
                axpy(-share, earlier_y, &mut y);
            }
            let along = dot(&p, &y);
            if !(whole > 0.0 && along > INDEPENDENT * whole) {
                break;
            }
            directions.push((p, y, along));
        }
        directions
    }

    /// Sets `piece` to h's smooth piece within the bounds. Returns whether h describes one.
    fn find_piece(&mut self, model: &Model<'_, '_>) -> bool {
        let (piece, x, bounds) = (&mut self.piece, &model.point.x, model.objective.bounds);
        piece.reset(x.len());
        let is_described = model.penalty.is_zero() || model.penalty.smooth_piece(x, piece);
        piece.cut_to(bounds);
        is_described
    }
}
