//! Further descents for a small problem whose end is in doubt.

use proxlm_operators::Result;

use super::traps::{self, Plateau};
use crate::local::{Descent, End, Objective, Observer, Recipe, Workspace};
use crate::rows::rejects_point;
use crate::solution::Status;

/// The share of the objective that a later descent must gain to replace a converged end.
const WORTHWHILE: f64 = 1e-8;

/// A first damping that makes the early steps about a hundredth of the usual length.
const CAUTIOUS_DAMPING: f64 = 100.0;

/// The best end so far, and what it takes to descend again.
pub(super) struct Restarts<'r, 'a, 'o> {
    objective: &'r Objective<'a>,
    recipe: &'r Recipe<'r>,
    workspace: &'r mut Workspace<'a>,
    observer: Observer<'o>,
    best: End,
    /// Whether any descent has rejected a step.
    has_rejected_a_step: bool,
}

impl<'r, 'a, 'o> Restarts<'r, 'a, 'o> {
    pub fn new(
        objective: &'r Objective<'a>,
        recipe: &'r Recipe<'r>,
        workspace: &'r mut Workspace<'a>,
        observer: Observer<'o>,
        first: End,
    ) -> Self {
        let has_rejected_a_step = first.has_rejected_a_step;
        Self { objective, recipe, workspace, observer, best: first, has_rejected_a_step }
    }

    /// Tries each remedy whose symptom the best end shows, and returns the best end after all.
    pub fn run(mut self, start: &[f64], plateau: Option<Plateau>) -> Result<End> {
        let (objective, plain) = (self.objective, *self.recipe);
        let mut cautious = plain;
        cautious.least_initial_damping = CAUTIOUS_DAMPING;

        // A stall often comes of one long early step, across a pole or onto a plateau.
        if self.best.status == Status::Stalled
            && plain.is_damped()
            && self.best.has_jacobian_changed
        {
            self.descend_from(start, &cautious)?;
        }
        let plateau = plateau.filter(|plateau| plateau.may_have_trapped(objective, &self.best));
        let edge = plateau.map_or(Ok(None), |plateau| plateau.edge(objective))?;
        if let Some(edge) = &edge {
            self.descend_from(edge, &plain)?;
            self.descend_from(edge, &cautious)?;
        }
        let start = edge.as_deref().unwrap_or(start);
        if self.has_rejected_a_step && traps::has_changed_sign(objective, &self.best, start) {
            let mut keeping_signs = plain;
            keeping_signs.keeps_signs = true;
            self.descend_from(start, &keeping_signs)?;
        }
        let twins = traps::twins(objective, &self.best);
        if !twins.is_empty() {
            self.descend_from(&traps::separate(&self.best.point.x, &twins), &plain)?;
            self.descend_from(&traps::separate(start, &twins), &cautious)?;
        }
        Ok(self.best)
    }

    /// Descends from `x`, and keeps the better end.
    fn descend_from(&mut self, x: &[f64], recipe: &Recipe<'_>) -> Result<()> {
        if self.best.was_interrupted() || self.objective.meter.exhausted().is_some() {
            return Ok(());
        }
        let start = self.objective.feasible_point(x);
        match start.and_then(|start| Descent::new(self.objective, start, recipe, self.workspace)) {
            Err(error) if rejects_point(&error) => {}
            descent => {
                let end = descent?.run(self.observer)?;
                self.has_rejected_a_step |= end.has_rejected_a_step;
                let margin = if self.best.status == Status::Converged { WORTHWHILE } else { 0.0 };
                let to_beat = self.best.point.objective();
                if to_beat - end.point.objective() > margin * to_beat.abs() {
                    self.best = end;
                } else if end.status == Status::Stopped {
                    self.best.status = Status::Stopped;
                }
            }
        }
        Ok(())
    }
}
