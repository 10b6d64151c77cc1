//! A whole search with no start.

use proxlm_operators::{Error, Result};

use super::axis::Axis;
use super::draws::Scales;
use super::explore::{Explorer, Outcome};
use super::light::second_look;
use super::polish::{UNDETERMINED, least_effect};
use super::projection::{Candidate, Projection};
use super::runner::{Data, Runner};
use super::settings::Search;
use crate::doubts::has_serial_structure;
use crate::drivers::solve::report;
use crate::local::{End, Objective, Observer, Recipe};
use crate::solution::{Minimum, Solution, Status, Warning};

/// The default budget, as the time that it takes a formula on one core.
const SECONDS: f64 = 1.5;

/// The most steps of all short descents, which leaves room under the default limit on iterations.
const EXPLORING_STEPS: usize = 6000;

/// The most steps of a descent from the starts, from the best candidate, and from each other one.
const LOCAL_STEPS: usize = 500;
const BEST_STEPS: usize = usize::MAX;
const OTHER_STEPS: usize = 30;

/// The rounds in a row that must gain nothing, unless one confirms a fit that looks complete.
const PATIENCE: usize = 4;

/// A wrong frequency leaves residuals that look like noise. So a fit that oscillates is complete
/// only if its cost is under this share of a poor fit's.
const EXPLAINED: f64 = 0.25;

/// The standard deviations of serial correlation that keep a search going. A false alarm costs
/// only time, so it takes fewer than a warning does.
const SUSPICIOUS: f64 = 2.5;

/// The candidates that are polished when little budget is left, unless h is to decide among them all.
const POLISHED: usize = 5;

/// The most other minima that are reported.
const OTHER_MINIMA: usize = 8;

/// Searches for the minima of `objective`, whose fit term is made of `data`.
pub(super) fn search(
    objective: &Objective<'_>,
    data: Data<'_>,
    settings: &Search,
    recipe: &Recipe<'_>,
    observer: Observer<'_>,
) -> Result<Solution> {
    let axes = settings.abscissae.iter().filter_map(|values| Axis::new(values)).collect();
    let scales = Scales { axes, response: Vec::new(), priors: settings.priors(objective.bounds) };
    let mut explorer = Explorer::new(Runner::new(objective, data, observer), scales, settings.seed);

    let local = if settings.prefers_local { solve_locally(&mut explorer, recipe)? } else { None };
    explore(&mut explorer, settings)?;
    let interruption = explorer.runner.interruption();
    let local = local.map(|end| without_aliases(&mut explorer, end, recipe)).transpose()?;
    let is_local = |end: &End| local.as_ref().is_some_and(|local| local.point.x == end.point.x);
    let mut ends: Vec<_> =
        local.iter().cloned().chain(polish_pool(&mut explorer, recipe)?).collect();
    if ends.is_empty() {
        ends.push(last_resort(&mut explorer, recipe)?);
    }

    let better =
        |best: usize, k: usize| if explorer.is_better(&ends[k], &ends[best]) { k } else { best };
    let mut best = ends.swap_remove((1..ends.len()).fold(0, better));
    if best.status == Status::IterationLimit && explorer.runner.interruption().is_none() {
        // It ran out of the few steps that a runner-up gets.
        best = explorer.polish(&best.point.x, recipe, BEST_STEPS)?.unwrap_or(best);
    }
    // A limit takes nothing from a local answer that was reached before it.
    let interruption = interruption.or(explorer.runner.interruption());
    let is_kept = is_local(&best) && interruption != Some(Status::Stopped);
    best.status = interruption.filter(|_| !is_kept).unwrap_or(best.status);
    let other_minima = other_minima(&explorer, &best, ends);
    let mut solution = Solution { other_minima, ..report(objective, best, false) };
    solution.warnings.extend(interruption.map(|_| Warning::SearchCutShort));
    Ok(solution)
}

/// What a solve from the starts gives.
fn solve_locally(explorer: &mut Explorer<'_, '_>, recipe: &Recipe<'_>) -> Result<Option<End>> {
    let (objective, start) = (explorer.runner.objective, explorer.first_point());
    match explorer.polish(&start, recipe, LOCAL_STEPS)? {
        Some(end) if recipe.searches_in_doubt() => explorer
            .runner
            .observed(|observer| second_look(&objective, &start, end, recipe, observer).map(Some)),
        end => Ok(end),
    }
}

/// Fills the pool, in rounds, until they stop gaining or the budget is spent.
fn explore(explorer: &mut Explorer<'_, '_>, settings: &Search) -> Result<()> {
    let spent = explorer.runner.evaluations();
    let usual =
        explorer.evaluations_in(SECONDS).min(explorer.assess_expense()?.unwrap_or(usize::MAX));
    explorer.last_evaluation = spent.saturating_add(settings.budget.unwrap_or(usual));
    explorer.last_step = explorer.runner.objective.meter.iterations() + EXPLORING_STEPS;
    let points = explorer.finite_points()?;
    explorer.survey(&points)?;
    if explorer.structure.nonlinear.is_empty()
        || explorer.scales.priors.iter().any(|prior| prior.start.is_some())
    {
        explorer.descend_from(vec![explorer.first_point()])?;
    }
    let mut rounds_without_gain = 0;
    for round in 0.. {
        // Nothing is lower than an exact fit, but a system of equations may have more roots.
        let is_exact = explorer.is_curve()
            && explorer.pool.best().is_some_and(|best| best.cost <= explorer.pool.floor);
        if explorer.is_over() || is_exact && round > 0 || explorer.structure.nonlinear.is_empty() {
            break;
        }
        let outcome = explorer.round(round)?;
        rounds_without_gain = if outcome == Outcome::Gained { 0 } else { rounds_without_gain + 1 };
        if rounds_without_gain == PATIENCE
            || outcome == Outcome::Confirmed && looks_complete(explorer, settings)?
        {
            break;
        }
    }
    explorer.finish_descents()
}

/// Whether the best fit seems to leave nothing but noise.
fn looks_complete(explorer: &Explorer<'_, '_>, settings: &Search) -> Result<bool> {
    let (pool, structure) = (&explorer.pool, &explorer.structure);
    let (Some(best), Some(poor)) = (pool.best(), pool.poor) else { return Ok(false) };
    let residual = explorer.runner.run(|fit| {
        let mut projection = Projection::new(fit, structure);
        projection.project(&mut best.x.clone()).map(|_| projection.residual)
    })?;
    let mut orders = settings.abscissae.iter().filter(|t| t.len() == residual.len()).peekable();
    Ok(orders.peek().is_some()
        && !orders.any(|abscissae| has_serial_structure(&residual, abscissae, SUSPICIOUS))
        && (structure.oscillators.is_empty() || best.cost < EXPLAINED * poor))
}

/// The local `end`, or its lowest alias. A higher one is not another label but a wrong frequency.
fn without_aliases(explorer: &mut Explorer<'_, '_>, end: End, recipe: &Recipe<'_>) -> Result<End> {
    let point = Candidate { x: end.point.x.clone(), cost: end.point.f };
    let is_contender =
        explorer.pool.best().is_none_or(|best| point.cost <= 2.0 * best.cost + explorer.pool.floor);
    if !is_contender || explorer.runner.interruption().is_some() {
        return Ok(end);
    }
    let folded = explorer.lowest_aliases(point)?;
    if folded.x == end.point.x {
        return Ok(end);
    }
    let folded = explorer.plainest(folded)?;
    Ok(explorer.polish(&folded.x, recipe, BEST_STEPS)?.unwrap_or(end))
}

/// The ends of the user's method from the plain forms of the best candidates. After an interruption
/// it only evaluates the very best.
fn polish_pool(explorer: &mut Explorer<'_, '_>, recipe: &Recipe<'_>) -> Result<Vec<End>> {
    let is_penalised = !explorer.runner.objective.regularizer.is_zero();
    let is_affordable = explorer.remaining() > 4 * OTHER_STEPS * explorer.pool.ends.len();
    let count = if is_penalised || is_affordable { usize::MAX } else { POLISHED };
    let mut ends = Vec::new();
    for candidate in explorer.pool.ends.clone().into_iter().take(count) {
        if !ends.is_empty() && explorer.runner.interruption().is_some() {
            break;
        }
        let steps = match (ends.is_empty(), is_penalised) {
            (true, _) => BEST_STEPS,
            (false, true) => LOCAL_STEPS / POLISHED,
            (false, false) => OTHER_STEPS,
        };
        let plain = explorer.plainest(candidate)?;
        ends.extend(explorer.polish(&plain.x, recipe, steps)?);
    }
    Ok(ends)
}

/// The end from the starts, for a search that has found no point, or the reason why there is none.
fn last_resort(explorer: &mut Explorer<'_, '_>, recipe: &Recipe<'_>) -> Result<End> {
    let reason = match explorer.runner.interruption() {
        Some(status) => format!("the search {status} before it found a point where F is finite"),
        None => "F or J is not finite at any point that the search tried".to_owned(),
    };
    let end = explorer.polish(&explorer.first_point(), recipe, BEST_STEPS)?;
    end.ok_or_else(|| Error::evaluation(reason))
}

/// Those of `ends` that are strict minima and differ from `best` and each other, lowest first.
fn other_minima(explorer: &Explorer<'_, '_>, best: &End, mut ends: Vec<End>) -> Vec<Minimum> {
    let objective = explorer.runner.objective;
    ends.retain(|end| {
        end.status == Status::Converged
            && least_effect(&objective, end, &end.point.x) > UNDETERMINED
    });
    ends.sort_by(|a, b| a.point.objective().total_cmp(&b.point.objective()));
    let mut distinct = vec![Candidate::from(best)];
    for end in ends.iter().map(Candidate::from) {
        if !distinct.iter().any(|other| explorer.pool.are_same(other, &end, explorer.is_curve())) {
            distinct.push(end);
        }
    }
    distinct
        .into_iter()
        .skip(1)
        .take(OTHER_MINIMA)
        .map(|Candidate { x, cost }| Minimum { x, objective: cost })
        .collect()
}
