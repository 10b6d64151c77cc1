//! A whole solve: one descent, and others if its end is in doubt.

use proxlm_operators::Result;

use super::point::{Point, survives};
use super::solver::{Observer, Solver};
use super::state::{Setup, State};
use super::traps::{self, Plateau};
use crate::options::Method;
use crate::solution::{Solution, Status};

/// The share of the objective that a later descent must gain to replace a converged end.
const WORTHWHILE: f64 = 1e-8;

/// Solves a checked problem from `start`.
pub(crate) fn solve(setup: Setup<'_>, start: &[f64], observer: Observer<'_>) -> Result<Solution> {
    let mut solver = Solver::new(setup, start)?;
    let plateau = Plateau::around(&solver.state);
    let status = solver.descend(observer)?;
    let mut search = Search { solver, status, observer };

    if search.may_gain_by_caution() {
        search.descend_from(start, Manner::Cautious)?;
    }
    let edge = search.way_off(plateau)?;
    if let Some(edge) = &edge {
        search.descend_from(edge, Manner::Plain)?;
        search.descend_from(edge, Manner::Cautious)?;
    }
    let start = edge.as_deref().unwrap_or(start);
    if search.solver.has_been_misled && traps::has_flipped(&search.solver.state, start) {
        search.descend_from(start, Manner::KeepingSigns)?;
    }
    let twins = traps::twins(&search.solver.state);
    if !twins.is_empty() {
        search.descend_from(&traps::part(&search.solver.state.point.x, &twins), Manner::Plain)?;
        search.descend_from(&traps::part(start, &twins), Manner::Cautious)?;
    }
    search.finish()
}

/// How a descent begins.
enum Manner {
    Plain,
    /// With short steps.
    Cautious,
    /// With every parameter on its side of zero, for as long as that allows progress.
    KeepingSigns,
}

/// A solver at the best end so far, which has this status.
struct Search<'a, 'o> {
    solver: Solver<'a>,
    status: Status,
    observer: Observer<'o>,
}

impl Search<'_, '_> {
    /// Whether the last descent ended of itself, and not by a limit or the observer.
    fn is_open(&self) -> bool {
        matches!(self.status, Status::Converged | Status::Stalled)
    }

    /// Whether a cautious descent is cheap and could end somewhere else. A stall often comes of one
    /// long early step, across a pole or onto a plateau.
    fn may_gain_by_caution(&self) -> bool {
        let State { linearization, options, .. } = &self.solver.state;
        let is_cheap = linearization.is_dense && options.method == Method::Lm;
        self.status == Status::Stalled && is_cheap && linearization.version > 1
    }

    /// A start at the edge of the `plateau`, if that may have trapped the descents so far.
    fn way_off(&self, plateau: Option<Plateau>) -> Result<Option<Vec<f64>>> {
        let state = &self.solver.state;
        let trap = plateau.filter(|plateau| self.is_open() && plateau.has_held(state, self.status));
        trap.map_or(Ok(None), |plateau| plateau.edge(state))
    }

    /// Descends from `x`, and keeps the better end.
    fn descend_from(&mut self, x: &[f64], manner: Manner) -> Result<()> {
        if !self.is_open() || self.solver.state.meter.exhausted().is_some() {
            return Ok(());
        }
        let end = self.solver.state.point.clone();
        let State { residual, penalty, bounds, meter, .. } = &self.solver.state;
        let point = Point::feasible(x, *residual, penalty, *bounds, meter);
        if survives(point.and_then(|point| self.solver.restart_at(point)))? {
            match manner {
                Manner::Plain => {}
                Manner::Cautious => self.solver.state.policy.damp_next_step(100.0),
                Manner::KeepingSigns => self.solver.state.keeps_signs = true,
            }
            let status = self.solver.descend(self.observer)?;
            let margin = if self.status == Status::Converged { WORTHWHILE } else { 0.0 };
            let gain = end.objective() - self.solver.state.point.objective();
            if gain > margin * end.objective().abs() {
                self.status = status;
                return Ok(());
            } else if status == Status::Stopped {
                self.status = status;
            }
        }
        self.solver.restart_at(end)
    }

    fn finish(mut self) -> Result<Solution> {
        if let Some(better) = self.solver.continuation.better_than(&self.solver.state.point) {
            // Continuation ended above a point that it passed, so go on from there without it.
            self.solver.restart_at(better)?;
            if self.is_open() {
                self.status = self.solver.descend(self.observer)?;
            }
        }
        Ok(self.solver.into_solution(self.status))
    }
}
