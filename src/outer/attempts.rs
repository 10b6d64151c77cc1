//! A whole solve: one descent, and another if its end is in doubt.

use proxlm_operators::Result;
use proxlm_operators::regularizer::Regularizer;
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

use super::point::{Point, survives};
use super::solver::{Observer, Solver};
use super::state::{Setup, State};
use crate::options::Method;
use crate::solution::{Solution, Status};

/// The relative difference below which two parameters, columns or objectives count as the same.
const SAME: f64 = 1e-8;

/// Solves a checked problem from `start`.
pub(crate) fn solve(setup: Setup<'_>, start: &[f64], observer: Observer<'_>) -> Result<Solution> {
    let mut solver = Solver::new(setup, start)?;
    let mut status = solver.descend(observer)?;
    if status == Status::Stalled && solver.may_try_again() {
        status = solver.try_again(start, observer)?;
    }
    if is_dead_end(status)
        && let Some(nudged) = nudge_twins(&solver.state)
    {
        status = solver.leave_saddle(&nudged, status, observer)?;
    }
    if let Some(better) = solver.continuation.better_than(&solver.state.point) {
        // Continuation ended above a point that it passed, so go on from there without it.
        solver.restart_at(better)?;
        if is_dead_end(status) {
            status = solver.descend(observer)?;
        }
    }
    Ok(solver.into_solution(status))
}

impl Solver<'_> {
    /// Whether a second, more cautious descent is cheap and could end somewhere else.
    fn may_try_again(&self) -> bool {
        let State { linearization, options, .. } = &self.state;
        linearization.is_dense && options.method == Method::Lm && linearization.version > 1
    }

    /// Descends from the start again, with short steps at first, and keeps the better end. A stall
    /// often comes of one long early step, across a pole or onto a plateau.
    fn try_again(&mut self, start: &[f64], observer: Observer<'_>) -> Result<Status> {
        let stalled = self.state.point.clone();
        self.move_to(start)?;
        self.state.policy.damp_next_step(100.0);
        let status = self.descend(observer)?;
        if self.state.point.objective() < stalled.objective() {
            return Ok(status);
        }
        self.restart_at(stalled)?;
        Ok(if status == Status::Converged { Status::Stalled } else { status })
    }

    /// Descends from a point `nudged` off an end that had this `status`, and keeps the better end.
    fn leave_saddle(
        &mut self,
        nudged: &[f64],
        status: Status,
        observer: Observer<'_>,
    ) -> Result<Status> {
        let end = self.state.point.clone();
        let outcome =
            if survives(self.move_to(nudged))? { Some(self.descend(observer)?) } else { None };
        match outcome {
            Some(outcome) if self.state.point.f < (1.0 - SAME) * end.f => Ok(outcome),
            Some(Status::Stopped) => self.restart_at(end).and(Ok(Status::Stopped)),
            _ => self.restart_at(end).and(Ok(status)),
        }
    }

    fn move_to(&mut self, x: &[f64]) -> Result<()> {
        let State { residual, penalty, bounds, meter, .. } = &self.state;
        self.restart_at(Point::feasible(x, *residual, penalty, *bounds, meter)?)
    }
}

fn is_dead_end(status: Status) -> bool {
    matches!(status, Status::Converged | Status::Stalled)
}

/// The current point with its twins moved apart, if it has any.
///
/// A twin has the value of an earlier parameter, and a column of J that adds nothing to the earlier
/// ones. Like terms that start alike, as in a·exp(−bt) + c·exp(−dt) from all ones, take the same
/// steps for ever and end as twins at a saddle point.
fn nudge_twins(state: &State<'_>) -> Option<Vec<f64>> {
    let State { point: Point { x, f, .. }, penalty, residual, meter, .. } = state;
    let triangle = state.linearization.triangle()?;
    let is_twin = |j: usize| {
        triangle.entry(j, j).powi(2) < SAME.powi(2) * triangle.column_norm_squared(j)
            && x[..j].iter().any(|other| (other - x[j]).abs() < SAME * x[j].abs())
    };
    let is_exact = (2.0 * f).sqrt() <= SAME * state.stationarity.size;
    if is_exact
        || !penalty.is_zero()
        || !(0..x.len()).any(is_twin)
        || meter.rows.all(residual.is_linear())
    {
        return None;
    }
    let mut random = Xoshiro256PlusPlus::seed_from_u64(0);
    let nudge = |j: usize| if is_twin(j) { x[j] * random.random_range(0.7..0.9) } else { x[j] };
    Some((0..x.len()).map(nudge).collect())
}
