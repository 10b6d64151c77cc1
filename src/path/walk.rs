//! Solving for one λ after another, each from what the last ones found.

use std::ops::ControlFlow;

use proxlm_operators::Result;
use proxlm_operators::regularizer::{Regularizer, SmoothPiece};
use proxlm_operators::residual::Residual;

use crate::Problem;
use crate::rows::rejects_point;
use crate::solution::{Progress, Solution, Status};

/// The last two points of a path.
pub(super) struct Walk {
    x: Vec<f64>,
    /// The λ of `x`, unless it is only the user's start.
    lambda: Option<f64>,
    earlier: Option<(f64, Vec<f64>)>,
}

impl Walk {
    pub fn new(start: &[f64]) -> Self {
        Self { x: start.to_vec(), lambda: None, earlier: None }
    }

    /// Solves `problem`, which is the family's member for `lambda`.
    pub fn advance<R: Residual, H: Regularizer>(
        &mut self,
        problem: &mut Problem<R, H>,
        lambda: f64,
        observer: &mut dyn FnMut(&Progress<'_>) -> ControlFlow<()>,
    ) -> Result<Solution> {
        // Continuation would throw the warm start away, so it comes second, and must do better.
        let searches =
            std::mem::take(&mut problem.options.continuation) && !problem.regularizer.is_convex();
        let predicted =
            self.predict(problem, lambda).map(|x| problem.solve_observed(&x, &mut *observer));
        let mut solution = match predicted {
            Some(Err(error)) if !rejects_point(&error) => return Err(error),
            Some(Ok(solution)) => solution,
            _ => problem.solve_observed(&self.x, &mut *observer)?,
        };
        if searches && solution.status != Status::Stopped && !problem.options.follows_paper() {
            problem.options.continuation = true;
            solution = better(solution, problem.solve_observed(&self.x, observer)?);
        }
        let last = std::mem::replace(&mut self.x, solution.x.clone());
        self.earlier = self.lambda.replace(lambda).map(|lambda| (lambda, last));
        Ok(solution)
    }

    /// Extends the line through the last two points as far as h stays smooth. That is exact for a
    /// lasso until its support changes. A nonconvex path jumps, so it is not extended.
    fn predict<R: Residual, H: Regularizer>(
        &self,
        problem: &Problem<R, H>,
        lambda: f64,
    ) -> Option<Vec<f64>> {
        let ((earlier_lambda, earlier), last_lambda) = (self.earlier.as_ref()?, self.lambda?);
        let ratio = (lambda - last_lambda) / (last_lambda - earlier_lambda);
        let (h, mut piece) = (&problem.regularizer, SmoothPiece::default());
        piece.reset(self.x.len());
        if !(ratio > 0.0 && ratio <= 2.0 && h.is_convex() && h.smooth_piece(&self.x, &mut piece)) {
            return None;
        }
        let bounds = problem.feasible_box();
        let extended = |(j, &x): (usize, &f64)| {
            bounds.clamp(j, (x + ratio * (x - earlier[j])).max(piece.lower[j]).min(piece.upper[j]))
        };
        Some(self.x.iter().enumerate().map(extended).collect())
    }
}

/// The solution with the lower objective, charged with the work of both.
fn better(first: Solution, second: Solution) -> Solution {
    // A gain at the level of rounding is the same minimum, and no reason to give up a converged one.
    let gains = second.objective < first.objective - 1e-12 * first.objective.abs();
    let (mut kept, other) = if gains { (second, first) } else { (first, second) };
    kept.counts += other.counts;
    kept.iterations += other.iterations;
    kept.elapsed += other.elapsed;
    kept
}
