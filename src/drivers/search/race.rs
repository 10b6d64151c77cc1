//! Screening batches of candidates, and races of short descents from the survivors.

use proxlm_operators::Result;

use super::explore::Explorer;
use super::projection::Candidate;
use super::proposals::{BATCH, Proposal};
use super::reduced::descend;

/// The steps of every descent in a race, and the further steps of the two that then lead.
const HEAT_STEPS: usize = 8;
const FINAL_STEPS: usize = 40;
const FINALISTS: usize = 2;

/// The further descents from fresh candidates that are not among the best.
const OUTSIDERS: usize = 6;

/// No one screening or race may take more than one part in this many of the budget that is left.
const SHARES: usize = 3;

/// The batches between two calls of the observer.
const OBSERVED_BATCHES: usize = 32;

impl Explorer<'_, '_> {
    /// Takes every end in the pool on to its minimum, so that those on the way to one merge.
    pub fn finish_descents(&mut self) -> Result<()> {
        let (ends, is_curve) = (std::mem::take(&mut self.pool.ends), self.is_curve());
        let is_affordable = self.remaining() > 2 * FINAL_STEPS * ends.len();
        let ends = if is_affordable { self.descend_all(ends, FINAL_STEPS)? } else { ends };
        ends.into_iter().for_each(|end| self.pool.insert(end, is_curve));
        Ok(())
    }

    /// The best candidate of each batch that the budget allows.
    pub fn screen(&mut self, proposals: Vec<Proposal>, centre: &[f64]) -> Result<Vec<Candidate>> {
        let affordable = proposals.into_iter().take(self.remaining().div_ceil(SHARES * BATCH));
        let batches: Vec<_> = affordable.map(|proposal| (proposal, self.random.seed())).collect();
        let mut winners = Vec::new();
        for batches in batches.chunks(OBSERVED_BATCHES) {
            if self.runner.interruption().is_some() {
                break;
            }
            let proposer = self.proposer();
            let best = self.runner.map(batches, 0, |fit, (proposal, seed)| {
                proposer.screen(fit, proposal, centre, *seed)
            })?;
            winners.extend(best.into_iter().flatten());
            let seen = winners.iter().chain(self.pool.best());
            if let Some(best) = seen.min_by(|a, b| a.cost.total_cmp(&b.cost)) {
                self.runner.show(best);
            }
        }
        Ok(winners)
    }

    /// Descends a little from the best `entrants` of `starts`, and further from those that then
    /// lead. Their ends join the pool, and the best is returned.
    pub fn race(
        &mut self,
        mut starts: Vec<Candidate>,
        entrants: usize,
    ) -> Result<Option<Candidate>> {
        // A step evaluates F or J at least twice.
        let affordable = self.remaining().div_ceil(SHARES * 2 * HEAT_STEPS).max(1);
        keep_best(&mut starts, entrants.min(affordable));
        let mut ends = self.descend_all(starts, HEAT_STEPS)?;
        keep_best(&mut ends, usize::MAX);
        let others = ends.split_off(FINALISTS.min(affordable).min(ends.len()));
        let mut ends = self.descend_all(ends, FINAL_STEPS)?;
        keep_best(&mut ends, usize::MAX);
        let best = ends.first().cloned();
        let is_curve = self.is_curve();
        ends.into_iter().chain(others).for_each(|end| self.pool.insert(end, is_curve));
        if let Some(best) = self.pool.best() {
            self.runner.show(best);
        }
        Ok(best)
    }

    fn descend_all(&self, starts: Vec<Candidate>, steps: usize) -> Result<Vec<Candidate>> {
        if self.runner.interruption().is_some() {
            return Ok(starts);
        }
        let structure = &self.structure;
        self.runner.map(&starts, steps, |fit, start| descend(fit, structure, start, steps))
    }
}

/// The best `count` candidates, and a few from evenly down the ranking. The best often all lead to
/// one minimum.
pub(super) fn varied(mut candidates: Vec<Candidate>, count: usize) -> Vec<Candidate> {
    keep_best(&mut candidates, usize::MAX);
    let rest = candidates.split_off(count.min(candidates.len()));
    let stride = rest.len().div_ceil(OUTSIDERS).max(1);
    candidates.extend(rest.into_iter().step_by(stride));
    candidates
}

/// Sorts `candidates` by cost, and keeps the first `count` that differ in it. Equal costs mostly
/// come from a plateau, on which one descent is as good as another.
fn keep_best(candidates: &mut Vec<Candidate>, count: usize) {
    const SAME_COST: f64 = 1e-9;
    candidates.sort_by(|a, b| a.cost.total_cmp(&b.cost));
    candidates.dedup_by(|later, earlier| later.cost - earlier.cost < SAME_COST * earlier.cost);
    candidates.truncate(count);
}
