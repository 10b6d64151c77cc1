//! A whole solve from one start: a descent, any further ones, and the report.

use proxlm_operators::Result;

use super::continuation::Continuation;
use super::restarts::Restarts;
use super::traps::Plateau;
use crate::local::{Descent, End, Objective, Observer, Recipe, Workspace, is_fixed};
use crate::solution::{Solution, Status, Warning};

/// Minimises `objective` from `start`. The solution reports all that the meter has counted.
pub(crate) fn solve(
    objective: &Objective<'_>,
    start: &[f64],
    recipe: &Recipe<'_>,
    observer: Observer<'_>,
) -> Result<Solution> {
    let workspace = &mut Workspace::new(objective, recipe);
    let first = objective.feasible_point(start)?;
    let is_moved = first.x != start;
    let small_start = recipe.is_small().then(|| first.clone());

    let mut continuation = Continuation::for_objective(objective, recipe);
    let mut descent = Descent::new(objective, first, recipe, workspace)?;
    let plateau = small_start.and_then(|at| Plateau::around(objective, at, &descent.diagnosis()));
    if let Some(continuation) = &mut continuation {
        descent = descent.weighted_by(continuation);
    }
    let mut end = descent.run(observer)?;

    if recipe.is_small() {
        end = Restarts::new(objective, recipe, workspace, observer, end).run(start, plateau)?;
    }
    if let Some(continuation) = continuation {
        end = continuation.finish(objective, end, recipe, workspace, observer)?;
    }
    if let (Status::Converged, Some(recipe)) = (end.status, recipe.verification()) {
        let workspace = &mut Workspace::new(objective, &recipe);
        end = Descent::new(objective, end.point, &recipe, workspace)?.run(observer)?;
    }
    Ok(report(objective, end, is_moved))
}

fn report(objective: &Objective<'_>, end: End, is_start_moved: bool) -> Solution {
    let warnings = [is_start_moved.then_some(Warning::StartMoved), zero_columns(objective, &end)];
    let End { point, status, stationarity, .. } = end;
    Solution {
        f: point.f,
        h: point.h,
        objective: point.objective(),
        x: point.x,
        status,
        stationarity,
        iterations: objective.meter.iterations(),
        counts: objective.meter.counts(),
        elapsed: objective.meter.elapsed(),
        warnings: warnings.into_iter().flatten().collect(),
    }
}

/// What zero columns of J say about an answer.
fn zero_columns(objective: &Objective<'_>, end: &End) -> Option<Warning> {
    let norms = &end.diagnosis.squared_norms;
    let index = (0..norms.len()).find(|&j| norms[j] == 0.0 && !is_fixed(objective.bounds, j))?;
    if norms.iter().all(|&norm| norm == 0.0) {
        return (end.point.f > 0.0).then_some(Warning::ZeroJacobian);
    }
    // Empty columns are usual in linear data, and under a regularizer.
    let is_odd = objective.regularizer.is_zero() && !objective.is_linear();
    is_odd.then_some(Warning::IdleParameter { index })
}
