//! A whole solve from one start: a descent, a light search if its end is in doubt, and the report.

use proxlm_operators::Result;

use super::continuation::Continuation;
use super::search::second_look;
use crate::local::{Descent, End, Objective, Observer, Point, Recipe, Workspace, is_fixed};
use crate::solution::{Solution, Status, Warning};

/// Minimises `objective` from `start`. The solution reports all that the meter has counted.
pub(crate) fn solve(
    objective: &Objective<'_>,
    start: &[f64],
    recipe: &Recipe<'_>,
    observer: Observer<'_>,
) -> Result<Solution> {
    let first = objective.feasible_point(start)?;
    let is_moved = first.x != start;
    let feasible_start = recipe.searches_in_doubt().then(|| first.x.clone());
    let mut end = descend(objective, first, recipe, observer)?;
    if let Some(start) = feasible_start {
        end = second_look(objective, &start, end, recipe, observer)?;
    }
    Ok(report(objective, end, is_moved))
}

/// One descent from `start`, with continuation if h needs it, and verified if its test was weak.
pub(super) fn descend(
    objective: &Objective<'_>,
    start: Point,
    recipe: &Recipe<'_>,
    observer: Observer<'_>,
) -> Result<End> {
    let workspace = &mut Workspace::new(objective, recipe);
    let descent = Descent::new(objective, start, recipe, workspace)?;
    let end = match Continuation::for_objective(objective, recipe) {
        Some(mut continuation) => {
            let end = descent.weighted_by(&mut continuation).run(observer)?;
            continuation.finish(objective, end, recipe, workspace, observer)?
        }
        None => descent.run(observer)?,
    };
    let (Status::Converged, Some(recipe)) = (end.status, recipe.verification()) else {
        return Ok(end);
    };
    let workspace = &mut Workspace::new(objective, &recipe);
    Descent::new(objective, end.point, &recipe, workspace)?.run(observer)
}

pub(super) fn report(objective: &Objective<'_>, end: End, is_start_moved: bool) -> Solution {
    let warnings = [is_start_moved.then_some(Warning::StartMoved), zero_columns(objective, &end)];
    let End { point, status, stationarity, .. } = end;
    Solution {
        f: point.f,
        h: point.h,
        objective: point.objective(),
        x: point.x,
        status,
        stationarity,
        violation: 0.0,
        multipliers: Vec::new(),
        iterations: objective.meter.iterations(),
        counts: objective.meter.counts(),
        elapsed: objective.meter.elapsed(),
        warnings: warnings.into_iter().flatten().collect(),
        other_minima: Vec::new(),
        names: Vec::new(),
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
