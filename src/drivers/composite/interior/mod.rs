//! A primal-dual interior method, for penalties and constraints with many kinks.
//!
//! `lowering` turns the terms, h and the bounds into atoms, and each is `smoothed` by a barrier of
//! weight μ. The method takes `newton` steps along the `path` of minimisers as μ falls to zero.

mod constraints;
mod entries;
mod line_search;
mod lowering;
mod newton;
mod path;
mod preconditioner;
mod smoothed;
mod system;

use proxlm_operators::Result;
use proxlm_operators::linear::LinearOperator;

use self::lowering::{Lowered, has_interior};
use self::newton::Newton;
use self::path::Path;
use self::smoothed::Shape;
use super::Estimate;
use super::functions::Composite;
use super::scales::Scales;
use crate::local::{Observer, survives};
use crate::solution::Status;

/// The start is moved this share of the way into its bounds: of their width, or of the change that
/// would account for its part of the objective.
const INTO_THE_BOUNDS: f64 = 0.1;

/// Or by this share of its value, if that is more, so that it survives rounding.
const LEAST_MOVE: f64 = 1e-10;

/// An atom holds its parameter if its curvature is this many times that of F. At the end of the
/// path that ratio is about 1/μ for an atom that does, and about μ for one that does not.
const HOLDS: f64 = 1e4;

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
    let mut end = estimate(&path, status)?;
    // The multipliers stay those from before, which allow for the atoms that hold parameters.
    if status == Status::Converged
        && hold_parameters(&mut path)?
        && path.follow(observer)? == Status::Converged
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
    drop((fit, terms));

    let nearest = composite.nearest_in_domain(values.c());
    let violations =
        (0..nearest.len()).map(|i| (scales.rows[i] * (values.c()[i] - nearest[i])).powi(2));
    let objective = values.f + composite.penalty_value(values) + 0.5 * violations.sum::<f64>();
    if !objective.is_normal() {
        return Ok(None);
    }
    let inside = |j: usize| {
        let ((lower, upper), x) = (lowered.ends[j], values.x[j]);
        if !has_interior((lower, upper)) {
            return x;
        }
        let reach = (objective / n as f64 / scales.squared_columns[j]).sqrt();
        let margin = INTO_THE_BOUNDS * reach.max(LEAST_MOVE * x.abs()).min(upper - lower);
        x.max(lower + margin).min(upper - margin)
    };
    let free = lowered.ends.iter().map(|&ends| f64::from(has_interior(ends))).collect();
    let moved = composite.evaluate((0..n).map(inside).collect());
    match moved.and_then(|values| Newton::new(composite, lowered, values, free)) {
        Ok(newton) => Path::new(newton, scales, objective).map(Some),
        Err(error) => survives(Err(error)).map(|_| None),
    }
}

/// Puts each parameter that a bound or a kink of h holds exactly there, and fixes it. Returns
/// whether there were any.
fn hold_parameters(path: &mut Path<'_>) -> Result<bool> {
    let Newton { lowered, values, curvature, free, .. } = &mut path.newton;
    let mut x = values.x.clone();
    for atom in lowered.atoms.iter().filter(|atom| !matches!(atom.shape, Shape::Quadratic { .. })) {
        for i in atom.rows.clone() {
            let Some((j, factor)) = lowered.parameters[i] else { continue };
            // Away from its kink, a norm's curvature is its strength over its length.
            let is_at_kink =
                (curvature.z[i] - atom.at).powi(2) * curvature.diagonal[i] <= HOLDS * atom.mu;
            let is_stiff =
                curvature.diagonal[i] * factor * factor >= HOLDS * path.squared_scales[j];
            if is_at_kink && is_stiff && free[j] != 0.0 {
                let (lower, upper) = lowered.ends[j];
                (x[j], free[j]) = ((atom.at / factor).clamp(lower, upper), 0.0);
            }
        }
    }
    for atom in &mut lowered.atoms {
        let is_held = lowered.parameters[atom.rows.start].is_some_and(|(j, _)| free[j] == 0.0);
        if is_held && matches!(atom.shape, Shape::Barrier { .. }) {
            atom.shape = Shape::Quadratic { curvature: 0.0, slope: 0.0, is_equation: false };
        }
    }
    Ok(x != values.x && path.newton.try_point(x, None)?)
}

fn estimate(path: &Path<'_>, status: Status) -> Result<Estimate> {
    let Newton { composite, lowered, values, .. } = &path.newton;
    // An equation that is part of h holds only to the tolerance.
    let x = composite.nearest_allowed(&values.x)?;
    let values = if x == values.x { values.clone() } else { composite.evaluate(x)? };
    let mut multipliers = vec![0.0; lowered.map.shape().1];
    lowered.map.apply_transpose(&path.duals, &mut multipliers);
    multipliers.truncate(composite.rows());
    let split = composite.nearest_in_domain(values.c());
    Ok(Estimate { values, multipliers, split, status, stationarity: path.stationarity })
}
