//! Solving for one λ after another, each from what the last ones found.

use std::ops::ControlFlow;

use proxlm_operators::Result;
use proxlm_operators::regularizer::{Regularizer, SmoothPiece};
use proxlm_operators::residual::Residual;

use super::active_set::ActiveSet;
use crate::count::{Meter, Penalty};
use crate::rows::rejects_point;
use crate::solution::{Progress, Solution, Status};
use crate::{Problem, SubsolverKind};

/// What a path carries from one λ to the next.
pub(super) struct Walk {
    x: Vec<f64>,
    /// The λ of `x`, unless it is only the user's start.
    lambda: Option<f64>,
    /// The point before that.
    earlier: Option<(f64, Vec<f64>)>,
    /// `None` once it has turned out not to suit the problem.
    active_set: Option<ActiveSet>,
}

impl Walk {
    pub fn new(start: &[f64]) -> Self {
        Self {
            x: start.to_vec(),
            lambda: None,
            earlier: None,
            active_set: Some(ActiveSet::default()),
        }
    }

    /// Solves `problem`, which is the family's member for `lambda`.
    pub fn advance<R: Residual, H: Regularizer>(
        &mut self,
        problem: &mut Problem<R, H>,
        lambda: f64,
        observer: &mut dyn FnMut(&Progress<'_>) -> ControlFlow<()>,
    ) -> Result<Solution> {
        problem.validate("start", &self.x)?;
        let meter = problem.meter();
        let followed = self.follow(problem, &meter);
        let (mut counts, mut elapsed) = (meter.counts(), meter.elapsed());
        let options = &mut problem.options;
        options.max_products = options.max_products.saturating_sub(counts.products());
        options.time_limit = options.time_limit.map(|limit| limit.saturating_sub(elapsed));

        let mut solution = match followed {
            Some(x) if options.subsolver == SubsolverKind::Automatic => {
                // It is most likely the answer, which one gradient shows without forming J again.
                let test = options.clone().subsolver(SubsolverKind::MatrixFree).max_iterations(0);
                let options = std::mem::replace(options, test);
                let tested = problem.solve_observed(&x, &mut *observer)?;
                problem.options = options;
                if tested.status == Status::IterationLimit {
                    counts += tested.counts;
                    elapsed += tested.elapsed;
                    problem.solve_observed(&x, observer)?
                } else {
                    tested
                }
            }
            Some(x) => problem.solve_observed(&x, observer)?,
            None => self.solve_warm(problem, lambda, observer)?,
        };
        solution.counts += counts;
        solution.elapsed += elapsed;

        let last = std::mem::replace(&mut self.x, solution.x.clone());
        self.earlier = self.lambda.replace(lambda).map(|lambda| (lambda, last));
        Ok(solution)
    }

    /// Solves from the extrapolated point, or from the last one if F has no value there.
    fn solve_warm<R: Residual, H: Regularizer>(
        &self,
        problem: &mut Problem<R, H>,
        lambda: f64,
        observer: &mut dyn FnMut(&Progress<'_>) -> ControlFlow<()>,
    ) -> Result<Solution> {
        // Continuation would throw the warm start away, so it comes second, and must do better.
        let searches = std::mem::take(&mut problem.options.continuation)
            && !problem.options.follows_paper()
            && !problem.regularizer.is_convex();
        let start = self.extrapolate(problem, lambda);
        let solution = match start.map(|x| problem.solve_observed(&x, &mut *observer)) {
            Some(Err(error)) if !rejects_point(&error) => return Err(error),
            Some(Ok(solution)) => solution,
            _ => problem.solve_observed(&self.x, &mut *observer)?,
        };
        if !searches || solution.status == Status::Stopped {
            return Ok(solution);
        }
        problem.options.continuation = true;
        Ok(better(solution, problem.solve_observed(&self.x, observer)?))
    }

    /// The next point by active sets, if they suit the problem.
    fn follow<R: Residual, H: Regularizer>(
        &mut self,
        problem: &Problem<R, H>,
        meter: &Meter<'_>,
    ) -> Option<Vec<f64>> {
        self.lambda?;
        let (mut active_set, mut x) = (self.active_set.take()?, self.x.clone());
        let (residual, h) = (problem.reweighted(), Penalty::new(&problem.regularizer, 1.0, meter));
        let suits = meter.rows.all(residual.is_linear())
            && h.is_convex()
            && !problem.options.follows_paper()
            // Any error of the residual's comes up again in the solve.
            && active_set.improve(&residual, &h, problem.feasible_box(), meter, &mut x) == Ok(true)
            && x.iter().all(|x| x.is_finite());
        self.active_set = suits.then_some(active_set);
        suits.then_some(x)
    }

    /// Extends the line through the last two points as far as h stays smooth. A nonconvex path
    /// jumps, so it is not extended.
    fn extrapolate<R: Residual, H: Regularizer>(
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
