//! The last check of a minimum, when J comes from finite differences.
//!
//! The errors of such a J hide its slope along any direction in which its columns are nearly
//! dependent. So the objective itself is probed along each: it must be flat there, as when a
//! parameter is redundant, or curve up around x, as at a singular minimum.

use nalgebra::{DMatrix, DVector};
use proxlm_operators::regularizer::Regularizer;

use super::acceptance::EVALUATION_ERROR;
use super::model::Model;
use super::point::Point;
use crate::uncertainty::Root;

/// An error δ in a column of norm 1, at a distance d from the span of the others, can move the
/// stationary point so that F changes by δ/d of its norm. Above this, the direction is probed.
const MOST_DISPLACEMENT: f64 = 0.02;

/// F is as good as zero below this share of the size of its terms.
const ZERO_RESIDUAL: f64 = 1e-12;

/// The first probe changes the parameters that it moves by about this share, and each later one is
/// longer by the next factor. The first that shows any change decides, since longer ones are further
/// from a parabola.
const FIRST_PROBE: f64 = 1e-5;
const GROWTH: f64 = 2.0;

/// A change shows once it is this many times the error of the objective.
const VISIBLE: f64 = 10.0;

/// A gain is negligible if its share of the objective is within the error of J. That of a parabola,
/// which is not misled by noise, must also be within this.
const MOST_GAIN: f64 = 1e-5;

/// Whether the objective may still fall along a direction that the errors of J hide. Under a
/// regularizer dependent columns are usual, and h decides.
pub(super) fn may_hide_descent(model: &Model<'_, '_>) -> bool {
    let (at, errors) = (model.stationarity, model.objective.meter.column_errors());
    let Some(triangle) = model.linearization.triangle() else { return false };
    let is_zero = at.residual_norm <= ZERO_RESIDUAL.max(at.noise) * at.size;
    if errors.is_empty() || is_zero || !model.penalty.is_zero() {
        return false;
    }
    let norm = |j: usize| triangle.column_norm_squared(j).sqrt();
    let is_free = |&j: &usize| {
        let (x, (lower, upper)) = (model.point.x[j], model.objective.bounds.interval(j));
        lower < x && x < upper && norm(j) > 0.0
    };
    let free: Vec<usize> = (0..errors.len()).filter(is_free).collect();
    if free.is_empty() {
        return false;
    }
    // In these units, a column within 1 of the span of others needs a probe.
    let units = DVector::from_fn(free.len(), |k, _| {
        norm(free[k]) * errors[free[k]].max(f64::EPSILON) / MOST_DISPLACEMENT
    });
    let columns =
        DMatrix::from_fn(errors.len(), free.len(), |i, k| triangle.entry(i, free[k]) / units[k]);
    let Root { root, null, .. } = Root::new(columns, 1.0);
    let prober = Prober { model, free: &free, units: &units, root };
    null.column_iter().any(|hidden| {
        let direction = hidden.component_div(&units);
        let changes = DVector::from_fn(free.len(), |k, _| norm(free[k]) * direction[k]);
        let terms = DVector::from_fn(free.len(), |k, _| norm(free[k]) * model.point.x[free[k]]);
        let size = changes.normalize().component_mul(&terms).norm();
        !prober.finds_minimum(&(direction / changes.norm()), size)
    })
}

/// The objective beside the current point, as far as J can lower it there.
struct Prober<'p, 'w, 'a> {
    model: &'p Model<'w, 'a>,
    free: &'p [usize],
    units: &'p DVector<f64>,
    /// A square root of (JᵀJ)⁻¹ in those units, on the directions that J does show.
    root: DMatrix<f64>,
}

impl Prober<'_, '_, '_> {
    /// Whether the objective is flat along `direction`, or least at about the current point. A
    /// length is that of the change in the terms of F, and those that it changes have this `size`.
    fn finds_minimum(&self, direction: &DVector<f64>, size: f64) -> bool {
        let (at, f) = (self.model.stationarity, self.model.point.f);
        let error = EVALUATION_ERROR.max(at.noise) * at.residual_norm * at.scale();
        let negligible = self.model.objective.meter.usual_column_error() * f;
        let first = (FIRST_PROBE * size).max(EVALUATION_ERROR * at.scale());
        let longer = |length: &f64| Some(GROWTH * length).filter(|&length| length <= at.scale());
        for length in std::iter::successors(Some(first), longer) {
            let [Some(ahead), Some(behind)] = [length, -length].map(|t| self.rise(direction * t))
            else {
                // It was flat for as far as F is defined.
                return length > first;
            };
            if ahead.min(behind) < -negligible {
                return false;
            } else if ahead.abs().max(behind.abs()) > VISIBLE * error {
                let (slope, curvature) = (0.5 * (ahead - behind), ahead + behind);
                return slope * slope <= 2.0 * curvature * negligible.min(MOST_GAIN * f);
            }
        }
        true
    }

    /// How much higher the objective is after `step`, if that is within its domain. A Gauss-Newton
    /// step then leads back down to the floor of a valley that bends.
    fn rise(&self, step: DVector<f64>) -> Option<f64> {
        let Model { objective, point, linearization, .. } = self.model;
        let aside = self.moved(point, &step)?;
        let mut gradient = vec![0.0; point.x.len()];
        linearization.apply_transpose(&aside.residual, &mut gradient);
        let gradient = DVector::from_vec(gradient).select_rows(self.free).component_div(self.units);
        let correction = -(&self.root * self.root.tr_mul(&gradient)).component_div(self.units);
        let rise_to = |other: &Point| -point.decrease_to(other, objective.meter.rows).0;
        let corrected = self.moved(&aside, &correction).map_or(f64::INFINITY, |end| rise_to(&end));
        Some(rise_to(&aside).min(corrected))
    }

    /// The point that a `step` in the free parameters leads to, if F has a value there.
    fn moved(&self, from: &Point, step: &DVector<f64>) -> Option<Point> {
        let mut point = Point::new(&from.x, from.residual.len());
        self.free.iter().zip(step).for_each(|(&j, step)| point.x[j] += step);
        self.model.objective.evaluate(&mut point).ok().map(|()| point)
    }
}
