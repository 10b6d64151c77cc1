//! Solving for one λ after another, each from the solutions before it.

use proxlm_operators::Result;
use proxlm_operators::regularizer::SmoothPiece;

use super::active_set::ActiveSet;
use crate::count::Penalty;
use crate::drivers::continuation::SAME_MINIMUM;
use crate::drivers::solve;
use crate::local::{Objective, Observer, Recipe};
use crate::rows::rejects_point;
use crate::solution::{Solution, Status};

/// The path is extrapolated over at most this many times the last change of λ.
const LONGEST_EXTRAPOLATION: f64 = 2.0;

/// What a path carries from one λ to the next.
pub(super) struct Walk {
    /// The last solution, or the user's start.
    pub x: Vec<f64>,
    /// The λ of `x`, unless it is only the start.
    lambda: Option<f64>,
    /// The λ and the solution before that.
    earlier: Option<(f64, Vec<f64>)>,
    /// `None` once it has turned out not to suit the problem.
    active_set: Option<ActiveSet>,
}

impl Walk {
    pub fn new(start: &[f64]) -> Self {
        let active_set = Some(ActiveSet::default());
        Self { x: start.to_vec(), lambda: None, earlier: None, active_set }
    }

    /// Minimises `objective`, which is the family's member for `lambda`.
    pub fn advance(
        &mut self,
        objective: &Objective<'_>,
        recipe: &Recipe<'_>,
        lambda: f64,
        observer: Observer<'_>,
    ) -> Result<Solution> {
        let solution = match self.predict_by_active_set(objective, recipe) {
            // It is most likely the answer, which a few products show without forming J again.
            Some(x) => solve(objective, &x, &recipe.matrix_free(), observer)?,
            None => self.solve_from_neighbour(objective, recipe, lambda, observer)?,
        };
        let last = std::mem::replace(&mut self.x, solution.x.clone());
        self.earlier = self.lambda.replace(lambda).map(|lambda| (lambda, last));
        Ok(solution)
    }

    /// The next solution by the active-set method, if F is linear and h piecewise linear.
    fn predict_by_active_set(
        &mut self,
        objective: &Objective<'_>,
        recipe: &Recipe<'_>,
    ) -> Option<Vec<f64>> {
        self.lambda?;
        let Objective { residual, regularizer, bounds, meter } = *objective;
        let (mut active_set, mut x) = (self.active_set.take()?, self.x.clone());
        let h = Penalty::new(regularizer, 1.0, meter);
        let suits = objective.is_linear()
            && regularizer.is_convex()
            && !recipe.is_from_paper()
            // The method stores columns of J.
            && !meter.products_only
            // Any error of the residual's comes up again in the solve.
            && active_set.improve(residual, &h, bounds, meter, &mut x) == Ok(true)
            && x.iter().all(|x| x.is_finite());
        self.active_set = suits.then_some(active_set);
        suits.then_some(x)
    }

    /// Solves from near the last solution. Continuation would throw that start away, so under a
    /// nonconvex h it makes a second solve, which is kept only if it ends lower.
    fn solve_from_neighbour(
        &self,
        objective: &Objective<'_>,
        recipe: &Recipe<'_>,
        lambda: f64,
        observer: Observer<'_>,
    ) -> Result<Solution> {
        let mut local = *recipe;
        local.continuation = false;
        let warm = match self.extrapolate(objective, lambda) {
            Some(x) => match solve(objective, &x, &local, observer) {
                Err(error) if rejects_point(&error) => solve(objective, &self.x, &local, observer)?,
                outcome => outcome?,
            },
            None => solve(objective, &self.x, &local, observer)?,
        };
        if !recipe.continuation
            || objective.regularizer.is_convex()
            || warm.status == Status::Stopped
        {
            return Ok(warm);
        }
        Ok(lower_of(warm, solve(objective, &self.x, recipe, observer)?))
    }

    /// Extends the line through the last two solutions to `lambda`, as far as h stays smooth. The
    /// path of a nonconvex h jumps, so it is not extended.
    fn extrapolate(&self, objective: &Objective<'_>, lambda: f64) -> Option<Vec<f64>> {
        let ((earlier_lambda, earlier), last_lambda) = (self.earlier.as_ref()?, self.lambda?);
        let ratio = (lambda - last_lambda) / (last_lambda - earlier_lambda);
        let (h, mut piece) = (objective.regularizer, SmoothPiece::default());
        piece.reset(self.x.len());
        let is_near = ratio > 0.0 && ratio <= LONGEST_EXTRAPOLATION;
        if !(is_near && h.is_convex() && h.smooth_piece(&self.x, &mut piece)) {
            return None;
        }
        let extended = |(j, &x): (usize, &f64)| {
            let on_line = x + ratio * (x - earlier[j]);
            objective.bounds.clamp(j, on_line.max(piece.lower[j]).min(piece.upper[j]))
        };
        Some(self.x.iter().enumerate().map(extended).collect())
    }
}

/// The solution with the lower objective. The `second` has counted the work of both.
fn lower_of(first: Solution, second: Solution) -> Solution {
    if second.objective < first.objective - SAME_MINIMUM * first.objective.abs() {
        return second;
    }
    let Solution { iterations, counts, elapsed, .. } = second;
    Solution { iterations, counts, elapsed, ..first }
}
