//! The points of a profile: fits of the other parameters while one is held.

use proxlm_operators::Result;
use proxlm_operators::linear::LinearOperator;
use proxlm_operators::residual::Residual;

use super::trace::{Fit, Outcome};
use crate::count::Jacobian;
use crate::erased::Erased;
use crate::rows::rejects_point;
use crate::{Counts, Minimum, Solution, Status};

/// A sum of squares is lower than the fit's if by this share of σ², or of itself, whichever is
/// more. Less may be the tolerance of the fit.
const LOWER_BY_VARIANCE: f64 = 1e-3;
const LOWER_BY_ITSELF: f64 = 1e-8;

/// Where τ falls by this much on the way out, the profile has entered another valley, and a solve
/// with the parameter free finds how deep that is.
const FALL: f64 = 0.01;

/// J counts as sparse if at most one entry in this many is stored.
const SPARSE: usize = 10;

/// Fits the other parameters while one is held.
pub(super) struct Refitter<'a> {
    problem: Erased<'a>,
    parameter: usize,
    estimate: f64,
    /// Each point so far: its offset from the estimate, and τ.
    seen: Vec<(f64, f64)>,
    /// The objective of the fit, and the rise in twice the objective at which τ is 1.
    pub baseline: (f64, f64),
    pub lower_minimum: Option<Minimum>,
    pub counts: Counts,
}

impl<'a> Refitter<'a> {
    pub fn new(problem: &Erased<'a>, parameter: usize, estimate: f64) -> Self {
        let problem = problem.clone().options(problem.options.clone().search_in_doubt(false));
        let (seen, baseline, counts) = Default::default();
        Self { problem, parameter, estimate, seen, baseline, lower_minimum: None, counts }
    }

    /// Lets the solves use the sparse factor if J suits it at `x`. Over so many solves, that is worth
    /// the linearisation that it takes to find out.
    pub fn learn_sparsity(&mut self, x: &[f64]) -> Result<()> {
        let (meter, residual) = (self.problem.meter(), self.problem.residual);
        if x.len() <= SPARSE || meter.products_only {
            return Ok(());
        }
        let most = residual.rows().saturating_mul(x.len()) / SPARSE;
        let is_sparse = Jacobian::new(residual, x, &meter)?.stored_entries(most).is_some();
        self.counts += meter.counts();
        self.problem.options.is_sparse = is_sparse;
        Ok(())
    }

    /// The point of the profile at the parameter's value in the `starts`, from the better of them.
    pub fn refit(&mut self, starts: [Vec<f64>; 2]) -> Result<Outcome> {
        let [plain, mut predicted] = starts;
        let bounds = self.problem.feasible_box();
        predicted.iter_mut().enumerate().for_each(|(j, x)| *x = bounds.clamp(j, *x));
        let is_better = predicted != plain
            && predicted.iter().all(|x| x.is_finite())
            && self.objective(&predicted)? < self.objective(&plain)?;
        let start = if is_better { predicted } else { plain };
        let held = self.problem.clone().holding(&start, |j| j == self.parameter);
        let Solution { x, objective, status, violation, counts, .. } = match held.solve(&start) {
            Err(error) if rejects_point(&error) => return Ok(Outcome::Outside),
            result => result?,
        };
        self.counts += counts;
        if status != Status::Converged && violation > 0.0 {
            let is_outside = matches!(status, Status::Infeasible | Status::Stalled);
            return Ok(if is_outside { Outcome::Outside } else { Outcome::Failed });
        }
        let (least, variance) = self.baseline;
        let tau = (2.0 * (objective - least).max(0.0) / variance).sqrt();
        let offset = x[self.parameter] - self.estimate;
        let is_past_ridge =
            self.seen.iter().any(|&(nearer, height)| offset / nearer > 1.0 && height > tau + FALL);
        self.seen.push((offset, tau));
        if is_past_ridge || self.is_lower(objective) {
            let end = self.descend(Minimum { x: x.clone(), objective })?;
            if self.is_lower(end.objective) {
                self.lower_minimum = Some(end);
                return Ok(Outcome::Failed);
            }
        }
        // A solve stalls where the others run off to infinity, and has then come near the infimum.
        let is_finished = matches!(status, Status::Converged | Status::Stalled);
        Ok(Outcome::Fitted(Fit { x, tau, is_finished }))
    }

    fn is_lower(&self, objective: f64) -> bool {
        let (least, variance) = self.baseline;
        2.0 * (least - objective) > (LOWER_BY_VARIANCE * variance).max(LOWER_BY_ITSELF * least)
    }

    /// Frees the parameter at a `point`, and returns the lowest feasible point that this leads to.
    fn descend(&mut self, point: Minimum) -> Result<Minimum> {
        let Solution { x, objective, status, violation, counts, .. } =
            match self.problem.solve(&point.x) {
                Err(error) if rejects_point(&error) => return Ok(point),
                result => result?,
            };
        self.counts += counts;
        let is_feasible = status == Status::Converged || violation == 0.0;
        Ok(if is_feasible && objective < point.objective {
            Minimum { x, objective }
        } else {
            point
        })
    }

    /// The fit term at `x`, or infinity where it has none.
    pub fn objective(&mut self, x: &[f64]) -> Result<f64> {
        let meter = self.problem.meter();
        let mut values = vec![0.0; self.problem.residual.rows()];
        let outcome = meter.evaluate(&self.problem.reweighted(&meter), x, &mut values);
        self.counts += meter.counts();
        match outcome {
            Ok(()) => Ok((0.5 * meter.rows.dot(&values, &values)).min(f64::INFINITY)),
            Err(error) if rejects_point(&error) => Ok(f64::INFINITY),
            Err(error) => Err(error),
        }
    }

    /// The parameter's standard error if all others were known, or else its size. It sets the first
    /// step where there is no true one.
    pub fn conditional_error(&mut self, x: &[f64]) -> Result<f64> {
        let meter = self.problem.meter();
        let residual = self.problem.reweighted(&meter);
        let (mut unit, mut column) = (vec![0.0; x.len()], vec![0.0; residual.rows()]);
        unit[self.parameter] = 1.0;
        Jacobian::new(&residual, x, &meter)?.apply(&unit, &mut column);
        self.counts += meter.counts();
        let error = (self.baseline.1 / meter.rows.dot(&column, &column)).sqrt();
        Ok([error, x[self.parameter].abs()].into_iter().find(|e| e.is_normal()).unwrap_or(1.0))
    }
}
