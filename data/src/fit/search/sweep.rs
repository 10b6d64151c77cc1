//! Fitting each group's own parameters, with all others held.
//!
//! A search of every group would be slow. So each descends from the template that looks most like
//! its data, and only the groups that then fit worst are searched. What a search finds becomes a
//! template for the rest. With peaks at different places, the templates soon cover them all.

use proxlm::Options;

use super::group::Group;
use super::{Work, rows};
use crate::fit::Result;
use crate::fit::setting::search_for;
use crate::fit::task::Task;

/// A value for each family.
pub type Template = Vec<f64>;

/// The most templates. Comparing a group with that many costs about as much as searching it.
const MOST_TEMPLATES: usize = 2000;

/// With at most this many groups, each descends from several templates, and its search may be long.
const FEW_GROUPS: usize = 32;
const SEVERAL: usize = 8;
const LONG_BUDGET: usize = 10_000;
const SHORT_BUDGET: usize = 3000;

/// Searching ends after this many groups in a row have gained nothing, and one more in a hundred.
const PATIENCE: usize = 10;

/// A descent that is only meant to give a start ends after this many steps.
const DESCENT_STEPS: usize = 200;

/// How hard to try.
#[derive(Clone, Copy, PartialEq)]
pub enum Effort {
    /// Only descend from the templates.
    Descend,
    /// Search too.
    Search,
}

impl Effort {
    /// The options of a solve.
    pub fn options(self, task: &Task) -> Options {
        let options = task.options().search_in_doubt(false);
        if self == Self::Descend { options.max_iterations(DESCENT_STEPS) } else { options }
    }
}

/// Improves in `x` the parameters that are grouped `by` a variable. Returns whether any group gained
/// more than a descent from `x` would.
pub fn sweep(
    task: &Task,
    by: usize,
    x: &mut [f64],
    templates: &mut Vec<Template>,
    effort: Effort,
    work: &mut Work<'_>,
) -> Result<bool> {
    let families = &task.data.parameters.families;
    let own: Vec<_> = (0..families.len()).filter(|&k| families[k].by == Some(by)).collect();
    let rows = task.frame.groups(&[by]);
    let (descents, budget) =
        if rows.len() <= FEW_GROUPS { (SEVERAL, LONG_BUDGET) } else { (1, SHORT_BUDGET) };
    let mut sweep = Sweep { own: &own, templates, descents, budget, work, has_gained: false };
    let mut groups = Vec::new();
    for rows in &rows {
        let (task, entries) = task.part(rows, |family| own.contains(&family), x)?;
        let start: Vec<_> = entries.iter().map(|&j| x[j]).collect();
        let mut group = Group::new(task, entries, start.clone());
        group.descend(&start, sweep.work);
        sweep.try_templates(&mut group);
        groups.push(group);
    }
    if effort == Effort::Search {
        // The first finds a missed feature that is large, and the second one in a quiet group.
        sweep.search_worst(&mut groups, |group| group.variance());
        sweep.search_worst(&mut groups, |group| group.unexplained);
    }
    for group in &mut groups {
        group.prefer_positive();
        group.entries.iter().zip(&group.x).for_each(|(&j, &value)| x[j] = value);
    }
    Ok(sweep.has_gained)
}

struct Sweep<'a, 'o> {
    /// The families that each group has its own values of.
    own: &'a [usize],
    templates: &'a mut Vec<Template>,
    /// How many templates a group descends from at a time, and the budget of its search.
    descents: usize,
    budget: usize,
    work: &'a mut Work<'o>,
    has_gained: bool,
}

impl Sweep<'_, '_> {
    /// Descends from the likeliest templates that are new to a group. Returns whether it gained.
    fn try_templates(&mut self, group: &mut Group) -> bool {
        let start = |template: &Template| {
            let values = self.own.iter().zip(&group.task.settings);
            let start: Vec<_> = values.map(|(&k, setting)| setting.start_or(template[k])).collect();
            (group.likeness(&start), start)
        };
        let mut starts: Vec<_> = self.templates[group.tried..].iter().map(start).collect();
        group.tried = self.templates.len();
        starts.sort_by(|a, b| b.0.total_cmp(&a.0));
        starts.dedup();
        let mut has_gained = false;
        for (_, start) in starts.iter().take(self.descents) {
            has_gained |= group.descend(start, self.work);
        }
        self.has_gained |= has_gained;
        has_gained
    }

    /// Searches the groups from the greatest `misfit` down, for as long as that gains.
    fn search_worst(&mut self, groups: &mut [Group], misfit: fn(&Group) -> f64) {
        let patience = PATIENCE + groups.len() / 100;
        let mut has_changed = true;
        while std::mem::take(&mut has_changed) {
            groups.sort_by(|a, b| misfit(b).total_cmp(&misfit(a)));
            let mut fruitless = 0;
            for group in groups.iter_mut().filter(|group| group.may_gain()) {
                if self.work.is_stopped || fruitless == patience {
                    break;
                } else if !group.is_searched && (self.try_templates(group) || self.search(group)) {
                    (fruitless, has_changed) = (0, true);
                } else {
                    // One that was searched in vain counts again, so that the passes end.
                    fruitless += usize::from(!group.was_improved);
                }
            }
        }
    }

    /// Searches one group. Returns whether it gained.
    fn search(&mut self, group: &mut Group) -> bool {
        let search = search_for(&group.task.fit, &group.task.settings).budget(self.budget);
        let found = rows::search(&group.task, &search, self.work);
        group.is_searched = true;
        group.was_improved = found.is_ok_and(|found| group.offer(found));
        if group.was_improved && self.templates.len() < MOST_TEMPLATES {
            let mut template = self.templates[0].clone();
            self.own.iter().zip(&group.x).for_each(|(&k, &value)| template[k] = value);
            self.templates.push(template);
        }
        self.has_gained |= group.was_improved;
        group.was_improved
    }
}
