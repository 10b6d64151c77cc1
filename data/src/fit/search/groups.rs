//! The search for a fit with parameters by group.
//!
//! 1. The pooled data and a few single groups are searched, each for one value of every family.
//!    These are the *templates*.
//! 2. Each template's shared values are tried on those few groups together, and the best are kept.
//! 3. With the shared values held the groups are independent, and a `sweep` fits each on its own.
//! 4. One joint solve frees all parameters. Steps 3 and 4 repeat while a sweep gains anything.

use std::sync::Arc;

use proxlm::Solution;
use proxlm::regularizer::Zero;

use super::sweep::{Effort, Template, sweep};
use super::{Work, rows, sample};
use crate::fit::Result;
use crate::fit::setting::search_for;
use crate::fit::task::Task;
use crate::formula::frame::Source;

/// The groups that are searched on their own for all parameters.
const SEEDS: usize = 6;

/// The budgets of those searches, and of that of the pooled data. The pooled data seldom fit well,
/// so their search would otherwise spend the whole default budget.
const SEED_BUDGET: usize = 10_000;
const POOLED_BUDGET: usize = 4000;

/// The most joint solves.
const ROUNDS: usize = 4;

/// A fit of at most this many parameters is searched whole as well, which finds its other minima,
/// and answers that no single group shows.
const FEW_PARAMETERS: usize = 10;

/// The best fit that is found.
pub fn search(task: &Task, work: &mut Work<'_>) -> Result<Solution> {
    let plain = &task.clone().under(Arc::new(Zero));
    let groups = plain.frame.groups(&plain.groupings());
    let seeds = seeds(plain, &groups);
    let mut templates = templates(plain, &seeds, work)?;
    let start = best_template(plain, &seeds.concat(), &mut templates, work)?;
    let found = alternate(plain, &start, &mut templates, Effort::Search, work)?;
    if task.settings.len() <= FEW_PARAMETERS && !work.is_stopped {
        let search = search_for(&task.fit, &task.settings).prefer_local(true).budget(SEED_BUDGET);
        let search = found.x.iter().enumerate().fold(search, |search, (j, &x)| search.start(j, x));
        return rows::search(task, &search, work);
    }
    if task.penalty.is_zero() { Ok(found) } else { Ok(work.solve(&task.problem(), &found.x)?) }
}

/// A few groups, spread over the half whose response varies most. A blank says nothing of the model.
fn seeds<'g>(task: &Task, groups: &'g [Vec<usize>]) -> Vec<&'g [usize]> {
    let variation = |rows: &[usize]| {
        let mean = rows.iter().map(|&i| task.response[i]).sum::<f64>() / rows.len() as f64;
        rows.iter().map(|&i| (task.weight(i) * (task.response[i] - mean)).powi(2)).sum::<f64>()
    };
    let mut ranked: Vec<_> = groups.iter().map(|rows| (variation(rows), &rows[..])).collect();
    ranked.sort_by(|a, b| b.0.total_cmp(&a.0));
    let pool: Vec<_> = (0..(groups.len() / 2).max(SEEDS).min(groups.len())).collect();
    sample::spread(&pool, SEEDS.min(pool.len())).into_iter().map(|k| ranked[k].1).collect()
}

/// The best fits to each of the `seeds` and to the pooled data. There is at least one.
fn templates(task: &Task, seeds: &[&[usize]], work: &mut Work<'_>) -> Result<Vec<Template>> {
    let all: Vec<_> = (0..task.frame.rows).collect();
    let pooled = sample::spread(&all, all.len().min(sample::SAMPLE));
    // A group with no more rows than parameters is fitted exactly by anything.
    let seeds = seeds.iter().filter(|rows| rows.len() > task.sources.len());
    let (mut templates, mut failure) = (Vec::new(), None);
    for (rows, budget) in
        seeds.map(|&rows| (rows, SEED_BUDGET)).chain([(&pooled[..], POOLED_BUDGET)])
    {
        let tied = task.pooled(rows)?;
        match rows::search(&tied, &search_for(&task.fit, &tied.settings).budget(budget), work) {
            Ok(found) => templates.push(found.x),
            Err(error) => failure = Some(error),
        }
    }
    failure.filter(|_| templates.is_empty()).map_or(Ok(templates), Err)
}

/// The template whose shared values lead to the best joint fit to some `rows`, with the shared
/// values of that fit.
fn best_template(
    task: &Task,
    rows: &[usize],
    templates: &mut Vec<Template>,
    work: &mut Work<'_>,
) -> Result<Template> {
    let mut best = (f64::INFINITY, templates[0].clone());
    if !has_shared_unknowns(task) {
        return Ok(best.1);
    }
    let (trial, _) = task.part(rows, |_| true, &[])?;
    for mut template in templates.clone() {
        let Ok(end) = alternate(&trial, &template, templates, Effort::Descend, work) else {
            continue;
        };
        for (value, source) in template.iter_mut().zip(&trial.sources) {
            if let Source::Shared(j) = source {
                *value = end.x[*j];
            }
        }
        if end.objective < best.0 {
            best = (end.objective, template);
        }
    }
    Ok(best.1)
}

/// Whether any parameter that is free belongs to more than one group.
fn has_shared_unknowns(task: &Task) -> bool {
    let is_free = |j: usize| task.settings[j].lower < task.settings[j].upper;
    let is_shared = |source: &Source| matches!(*source, Source::Shared(j) if is_free(j));
    task.groupings().len() > 1 || task.sources.iter().any(is_shared)
}

/// Sweeps and solves jointly in turn, from a `start` for each family.
fn alternate(
    task: &Task,
    start: &Template,
    templates: &mut Vec<Template>,
    effort: Effort,
    work: &mut Work<'_>,
) -> Result<Solution> {
    let mut x = vec![0.0; task.settings.len()];
    for (source, &value) in task.sources.iter().zip(start) {
        for j in (0..task.frame.rows).filter_map(|row| source.entry(row)) {
            // A shared value has come from any start that was given.
            x[j] = if let Source::Shared(_) = source {
                value
            } else {
                task.settings[j].start_or(value)
            };
        }
    }
    let mut sweep_all = |x: &mut [f64], work: &mut Work<'_>| {
        task.groupings().into_iter().try_fold(false, |has_gained, by| -> Result<bool> {
            Ok(sweep(task, by, x, templates, effort, work)? || has_gained)
        })
    };
    let problem = task.problem().options(effort.options(task));
    sweep_all(&mut x, work)?;
    let mut solution = work.solve(&problem, &x)?;
    for _ in 1..if has_shared_unknowns(task) && effort == Effort::Search { ROUNDS } else { 1 } {
        x.copy_from_slice(&solution.x);
        if !sweep_all(&mut x, work)? {
            break;
        }
        solution = work.solve(&problem, &x)?;
    }
    Ok(solution)
}
