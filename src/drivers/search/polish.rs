//! From the candidates of a search to minima of the true objective.

use proxlm_operators::Result;

use super::explore::Explorer;
use super::projection::Candidate;
use crate::drivers::solve::descend;
use crate::local::{End, Objective, Recipe, is_fixed};
use crate::rows::rejects_point;
use crate::solution::Status;

/// The share of the objective by which an end must be lower to replace a converged one.
const WORTHWHILE: f64 = 1e-7;

/// The [`least_effect`] below which a parameter is undetermined, and that below which it changes the
/// objective by under a millionth.
pub(super) const UNDETERMINED: f64 = 1e-6;
pub(super) const FLAT: f64 = 1e-3;

/// Terms this many times as large as the data cancel, at a cost of three digits.
const CANCELLING: f64 = 1e3;

impl Explorer<'_, '_> {
    /// The end of the user's own method from `x` after at most `steps` steps, unless F or J is not
    /// finite there.
    pub fn polish(&mut self, x: &[f64], recipe: &Recipe<'_>, steps: usize) -> Result<Option<End>> {
        let (objective, mut recipe) = (self.runner.objective, *recipe);
        recipe.max_steps = steps;
        let start = objective.feasible_point(x);
        let end = start.and_then(|start| {
            self.runner.observed(|observer| descend(&objective, start, &recipe, observer))
        });
        match end {
            Err(error) if rejects_point(&error) => Ok(None),
            Err(error) => Err(error),
            Ok(end) if end.status == Status::Converged && self.is_on_an_asymptote(&end)? => {
                Ok(Some(End { status: Status::Stalled, ..end }))
            }
            Ok(end) => Ok(Some(end)),
        }
    }

    /// Whether `end` is far along a valley that falls for ever, as where a + b·exp(−t/τ) tends to a
    /// straight line: huge terms cancel, and a parameter hardly matters. Every local test passes
    /// there, and the descent that would have seen the parameters run off was the search's.
    fn is_on_an_asymptote(&self, end: &End) -> Result<bool> {
        let (objective, x) = (&self.runner.objective, &end.point.x);
        if self.structure.linear.is_empty() || least_effect(objective, end, x) > FLAT {
            return Ok(false);
        }
        let (mut origin, mut data) = (x.clone(), vec![0.0; objective.residual.rows()]);
        let is_known = self.runner.run(|fit| {
            self.structure.move_to_origin(fit, &mut origin);
            fit.evaluate(&origin, &mut data)
        })?;
        let size = CANCELLING.powi(2) * objective.meter.rows.dot(&data, &data);
        let is_huge = |&j: &usize| x[j] * x[j] * end.diagnosis.squared_norms[j] > size;
        Ok(is_known && self.structure.linear.iter().any(is_huge))
    }

    /// Whether the `new` end is a better answer than the `old`.
    ///
    /// One that has not converged is often on its way to infinity. It must gain more than the noise
    /// in one residual to be preferred to a minimum.
    pub fn is_better(&self, new: &End, old: &End) -> bool {
        let objective = self.runner.objective;
        let noise = old.point.f / objective.meter.rows.total(objective.residual.rows() as f64);
        let sizes = &old.diagnosis.sizes;
        let rounding = WORTHWHILE * old.point.objective().abs()
            + self.pool.floor.max(f64::EPSILON * sizes.size * sizes.residual_norm);
        let margin = match [new, old].map(|end| end.status == Status::Converged) {
            [true, true] => rounding,
            [true, false] => -rounding - noise,
            [false, true] => rounding + noise,
            [false, false] => 0.0,
        };
        new.point.objective() < old.point.objective() - margin
    }
}

/// The least change in F, as a share of ‖F‖, that moving a parameter by its own size makes and
/// that the parameters before it cannot undo. That size is the larger of those at `end` and `start`.
pub(super) fn least_effect(objective: &Objective<'_>, end: &End, start: &[f64]) -> f64 {
    let (x, at) = (&end.point.x, &end.diagnosis);
    let effects = at.independent_shares.iter().enumerate().filter_map(|(j, share)| {
        // The share is NaN for a zero column.
        let slope = (at.squared_norms[j] * share.max(0.0)).sqrt();
        let size = x[j].abs().max(start[j].abs());
        (size > 0.0 && !is_fixed(objective.bounds, j))
            .then(|| size * slope / at.sizes.residual_norm)
    });
    effects.fold(f64::INFINITY, f64::min)
}

impl From<&End> for Candidate {
    fn from(end: &End) -> Self {
        Self { x: end.point.x.clone(), cost: end.point.objective() }
    }
}
