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

/// The first damping of a descent that begins with short steps.
const CAUTIOUS: f64 = 100.0;

/// Solves a checked problem from `start`.
pub(crate) fn solve(setup: Setup<'_>, start: &[f64], observer: Observer<'_>) -> Result<Solution> {
    let mut solver = Solver::new(setup, start)?;
    let mut status = solver.descend(observer)?;
    if status == Status::Stalled && solver.may_try_again() {
        status = solver.try_again(start, observer)?;
    }
    if is_dead_end(status) {
        status = solver.part_twins(start, status, observer)?;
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
        self.state.policy.damp_next_step(CAUTIOUS);
        let status = self.descend(observer)?;
        if self.state.point.objective() < stalled.objective() {
            return Ok(status);
        }
        self.restart_at(stalled)?;
        Ok(if status == Status::Converged { Status::Stalled } else { status })
    }

    /// Moves any twins apart and descends again: from the end, and cautiously from the `start`.
    /// Keeps the best end.
    fn part_twins(
        &mut self,
        start: &[f64],
        mut status: Status,
        observer: Observer<'_>,
    ) -> Result<Status> {
        let twins = twins(&self.state);
        for (from, damping) in [(None, 0.0), (Some(start), CAUTIOUS)] {
            if twins.is_empty() || !is_dead_end(status) {
                break;
            }
            let end = self.state.point.clone();
            if survives(self.move_to(&nudge(from.unwrap_or(&end.x), &twins)))? {
                self.state.policy.damp_next_step(damping);
                let outcome = self.descend(observer)?;
                if self.state.point.f < (1.0 - SAME) * end.f {
                    status = outcome;
                    continue;
                } else if outcome == Status::Stopped {
                    status = outcome;
                }
            }
            self.restart_at(end)?;
        }
        Ok(status)
    }

    fn move_to(&mut self, x: &[f64]) -> Result<()> {
        let State { residual, penalty, bounds, meter, .. } = &self.state;
        self.restart_at(Point::feasible(x, *residual, penalty, *bounds, meter)?)
    }
}

fn is_dead_end(status: Status) -> bool {
    matches!(status, Status::Converged | Status::Stalled)
}

/// The parameters that have the value of an earlier one, and a column of J that adds nothing.
///
/// Like terms that start alike, as in a·exp(−bt) + c·exp(−dt) from all ones, take the same steps
/// for ever and end as such twins, at a saddle point.
fn twins(state: &State<'_>) -> Vec<usize> {
    let State { point: Point { x, f, .. }, penalty, residual, meter, .. } = state;
    let Some(triangle) = state.linearization.triangle() else { return Vec::new() };
    let is_twin = |&j: &usize| {
        triangle.entry(j, j).powi(2) < SAME.powi(2) * triangle.column_norm_squared(j)
            && x[..j].iter().any(|other| (other - x[j]).abs() < SAME * x[j].abs())
    };
    let may_gain = penalty.is_zero() && (2.0 * f).sqrt() > SAME * state.stationarity.size;
    let mut twins: Vec<usize> = (0..x.len()).filter(|j| may_gain && is_twin(j)).collect();
    if !twins.is_empty() && meter.rows.all(residual.is_linear()) {
        twins.clear();
    }
    twins
}

/// `x` with each of the `twins` made smaller by its own seeded share.
fn nudge(x: &[f64], twins: &[usize]) -> Vec<f64> {
    let (mut x, mut random) = (x.to_vec(), Xoshiro256PlusPlus::seed_from_u64(0));
    twins.iter().for_each(|&j| x[j] *= random.random_range(0.7..0.9));
    x
}
