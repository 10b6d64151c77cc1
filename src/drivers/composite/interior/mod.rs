//! A primal-dual interior method, for penalties and constraints with many kinks.
//!
//! `lowering` turns the terms, h and the bounds into atoms, and each is `smoothed` by a barrier of
//! weight μ. The method takes `newton` steps along the `path` of minimisers as μ falls, until
//! the duality gap meets its `target`, and then until x stops `settling`.

mod constraints;
mod damping;
mod entries;
mod line_search;
mod lowering;
mod newton;
mod path;
mod preconditioner;
mod settling;
mod smoothed;
mod system;
mod target;

use proxlm_operators::Result;

use self::lowering::{Lowered, has_interior};
use self::newton::Newton;
use self::path::Path;
use super::Estimate;
use super::functions::Composite;
use super::outliers::typical_objective;
use super::scales::Scales;
use crate::local::{Observer, survives};
use crate::solution::Status;

/// The start is moved this share of the way into its bounds: of their width, or of the change that
/// would account for its part of the objective.
const INTO_THE_BOUNDS: f64 = 0.1;

/// Or by this share of its value, if that is more, so that it survives rounding.
const LEAST_MOVE: f64 = 1e-10;

/// After a first phase, the path is joined as if this many times its estimate were still to gain.
const CAUTION: f64 = 30.0;

/// Minimises from `start`. `None` if the method does not apply.
pub(super) fn solve(
    composite: &Composite<'_>,
    start: &Estimate,
    observer: Observer<'_>,
) -> Result<Option<Estimate>> {
    // With no iteration to take, the start is the answer, and must not be moved.
    if composite.meter().is_out_of_iterations() {
        return Ok(None);
    }
    let Some(mut path) = enter(composite, start)? else { return Ok(None) };
    let status = path.follow(observer)?;
    if status != Status::Converged {
        // Its multipliers may be far too large.
        let multipliers = vec![0.0; composite.rows()];
        let end = estimate(&path, status)?;
        return Ok(Some(if end.has_failed() { Estimate { multipliers, ..end } } else { end }));
    }
    let status = path.settle(observer)?;
    let mut end = estimate(&path, status)?;
    // The multipliers stay those from before, which allow for the atoms that hold parameters.
    if status == Status::Converged
        && path.hold_parameters()?
        && path.settle(observer)? == Status::Converged
    {
        end = Estimate { multipliers: end.multipliers, ..estimate(&path, status)? };
    }
    Ok(Some(end))
}

/// The path, at a point near `start` that is strictly within the bounds.
fn enter<'a>(composite: &'a Composite<'a>, start: &Estimate) -> Result<Option<Path<'a>>> {
    let (values, n) = (&start.values, start.values.x.len());
    let Some(lowered) = Lowered::new(composite, n) else { return Ok(None) };
    let (fit, terms) = (composite.fit_jacobian(&values.x)?, composite.term_jacobian(&values.x)?);
    let scales = Scales::new(composite, values, fit.as_deref(), terms.as_deref())?;
    // The smoothed problem is one of least squares while μ is large. That is harmless if it is
    // convex, but otherwise an outlier could lead it to a minimum from which the path never returns.
    let size = match composite.is_linear() {
        true => values.f + composite.penalty_value(values),
        false => typical_objective(composite, values, fit.as_deref(), terms.as_deref())?,
    };
    let share = (CAUTION * start.stationarity).min(1.0);
    drop((fit, terms));

    let nearest = composite.nearest_in_domain(values.c());
    let violations =
        (0..nearest.len()).map(|i| (scales.rows[i] * (values.c()[i] - nearest[i])).powi(2));
    let objective = size + 0.5 * violations.sum::<f64>();
    if !objective.is_normal() {
        return Ok(None);
    }
    let inside = |j: usize| {
        let ((lower, upper), x) = (lowered.ends[j], values.x[j]);
        if !has_interior((lower, upper)) {
            return x;
        }
        let reach = (share * objective / n as f64 / scales.squared_columns[j]).sqrt();
        let margin = INTO_THE_BOUNDS * reach.max(LEAST_MOVE * x.abs()).min(upper - lower);
        x.max(lower + margin).min(upper - margin)
    };
    let free = lowered.ends.iter().map(|&ends| f64::from(has_interior(ends))).collect();
    let moved = composite.evaluate((0..n).map(inside).collect());
    match moved.and_then(|values| Newton::new(composite, lowered, values, free)) {
        Ok(newton) => Path::new(newton, scales, objective, share).map(Some),
        Err(error) => survives(Err(error)).map(|_| None),
    }
}

fn estimate(path: &Path<'_>, status: Status) -> Result<Estimate> {
    let Newton { composite, values, .. } = &path.newton;
    // An equation that is part of h holds only to the tolerance.
    let x = composite.nearest_allowed(&values.x)?;
    let values = if x == values.x { values.clone() } else { composite.evaluate(x)? };
    let multipliers = path.multipliers();
    let split = composite.nearest_in_domain(values.c());
    Ok(Estimate { values, multipliers, split, status, stationarity: path.stationarity })
}
