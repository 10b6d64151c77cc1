//! The light form of the search, for a solve from a start whose end is in doubt.

use proxlm_operators::Result;

use super::draws::Scales;
use super::explore::Explorer;
use super::polish::{FLAT, UNDETERMINED, least_effect};
use super::runner::{Data, Fit, Runner};
use super::settings::Prior;
use super::structure::Structure;
use crate::local::{End, Objective, Observer, Recipe};
use crate::solution::Status;

/// F is zero to rounding below this share of ‖Cx‖, and then no other end could be better.
const EXACT: f64 = 1e-12;

/// A fit is poor if ‖F‖ is above this share of ‖Cx‖.
const POOR: f64 = 0.05;

/// An end above this share of the objective of another has gained little.
const LITTLE_GAIN: f64 = 0.99;

/// The budget, as the time that it takes a formula, and at most in evaluations.
const SECONDS: f64 = 0.05;
const MOST_EVALUATIONS: usize = 1500;

/// The most rounds, and the most steps of each final descent.
const ROUNDS: usize = 2;
const STEPS: usize = 1000;

/// Returns `end`, the end of a descent from `start`, unless it is in doubt and a short search finds
/// a better one.
pub(in crate::drivers) fn second_look(
    objective: &Objective<'_>,
    start: &[f64],
    mut end: End,
    recipe: &Recipe<'_>,
    observer: Observer<'_>,
) -> Result<End> {
    if !is_in_doubt(objective, start, &end)? {
        return Ok(end);
    }
    let data = Data { residual: objective.residual, shared: None, weights: None, loss: None };
    let prior = |j: usize| Prior::new(objective.bounds.interval(j), Some(start[j]));
    let priors = (0..start.len()).map(prior).collect();
    let scales = Scales { axes: Vec::new(), response: Vec::new(), priors };
    let mut explorer = Explorer::new(Runner::new(objective, data, observer), scales, 0);
    if objective.regularizer.is_zero() {
        end = explorer.part_twins(start, end, recipe, STEPS)?;
    }
    if is_in_doubt(objective, start, &end)? {
        end = search(&mut explorer, start, end, recipe)?;
    }
    if explorer.runner.interruption() == Some(Status::Stopped) {
        end.status = Status::Stopped;
    }
    Ok(end)
}

/// The best of `end` and of what a few rounds find, for as long as the doubt remains.
fn search(
    explorer: &mut Explorer<'_, '_>,
    start: &[f64],
    mut end: End,
    recipe: &Recipe<'_>,
) -> Result<End> {
    let objective = explorer.runner.objective;
    let budget = explorer.evaluations_in(SECONDS).min(MOST_EVALUATIONS);
    explorer.last_evaluation = explorer.runner.evaluations() + budget;

    let points = explorer.finite_points()?;
    explorer.survey(&points)?;
    explorer.learn_from(&end.point.x)?;
    let mut polished = f64::INFINITY;
    for stage in 0..=ROUNDS {
        if explorer.is_over() || !is_in_doubt(&objective, start, &end)? {
            break;
        }
        if stage == 0 {
            let separated = explorer.separated(&end.point.x, &Vec::from_iter(0..start.len()));
            explorer.descend_from(vec![start.to_vec(), separated])?;
        } else {
            explorer.round(stage - 1)?;
        }
        let is_new = |cost: f64| cost < end.point.objective().min(polished);
        let Some(best) = explorer.pool.best().filter(|best| is_new(best.cost)).cloned() else {
            continue;
        };
        polished = best.cost;
        if explorer.runner.interruption().is_none() {
            let best = explorer.plainest(best)?;
            let new = explorer.polish(&best.x, recipe, STEPS)?;
            let new = new.filter(|new| !is_further_along(&objective, new, &end));
            end = new.filter(|new| explorer.is_better(new, &end)).unwrap_or(end);
        }
    }
    Ok(end)
}

/// Whether `new` is only further along the asymptote that `old` stalled on.
fn is_further_along(objective: &Objective<'_>, new: &End, old: &End) -> bool {
    old.status == Status::Stalled
        && new.point.objective() > LITTLE_GAIN * old.point.objective()
        && least_effect(objective, new, &new.point.x) <= FLAT
}

/// Whether `end` looks like the work of a poor `start`: it is stalled, or leaves a parameter
/// undetermined, or fits poorly with a parameter that has crossed zero, where most models have a
/// pole. A regularizer switches parameters off on purpose, and a nonconvex one has continuation.
/// A descent that could not take even one step has a wrong derivative, which no start mends.
fn is_in_doubt(objective: &Objective<'_>, start: &[f64], end: &End) -> Result<bool> {
    let (x, at, h) = (&end.point.x, &end.diagnosis, objective.regularizer);
    let (residual, size) = (at.sizes.residual_norm, at.sizes.size);
    if end.was_interrupted() || residual <= EXACT * size || objective.is_linear() {
        return Ok(false);
    }
    Ok(end.status == Status::Stalled && x != start
        || h.is_zero() && least_effect(objective, end, start) <= UNDETERMINED
        || (h.is_zero() || h.is_convex())
            && residual > POOR * size
            && has_crossed_zero(objective, start, x)?)
}

/// Whether a parameter that F is not linear in has another sign at `x` than at `start`.
fn has_crossed_zero(objective: &Objective<'_>, start: &[f64], x: &[f64]) -> Result<bool> {
    let has_crossed = |j: usize| x[j] * start[j] < 0.0;
    if !(0..x.len()).any(has_crossed) {
        return Ok(false);
    }
    let Objective { residual, bounds, meter, .. } = *objective;
    let fit = Fit { residual, loss: None, bounds, meter };
    let back: Vec<_> = (0..x.len()).map(|j| if has_crossed(j) { start[j] } else { x[j] }).collect();
    let mut structure = Structure::new(fit, x.len());
    structure.probe(fit, x, &back)?;
    Ok(structure.nonlinear.into_iter().any(has_crossed))
}
