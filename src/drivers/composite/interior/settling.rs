//! The end of the path, from a small duality gap to an accurate x.
//!
//! A gap of τ fixes x only to √τ, which is how far off the path is wherever a multiplier lies at the
//! edge of its range. So μ goes on falling until the step that follows it is within the tolerance.
//! Values of the objective show nothing of this, and only derivatives are relied on.

use proxlm_operators::Result;

use super::damping::Damping;
use super::newton::Newton;
use super::path::{MOST_STEPS, Path};
use super::smoothed::Shape;
use crate::drivers::composite::scales::{ROUNDING, Scales};
use crate::local::Observer;
use crate::solution::Status;

/// If this many steps near the path are no shorter than an earlier one, they are rounding errors,
/// or move among equally good minimisers.
const PATIENCE: usize = 6;

/// A system that rounding keeps from being solved is no failure if the step before it was within
/// this many tolerances.
const ALMOST: f64 = 100.0;

/// The systems only get harder, so it gives up after this many that were not solved.
const MOST_INACCURATE_STEPS: usize = 2;

/// A step counts as shorter if it is below this share of the other.
const SHORTER: f64 = 0.9;

/// An atom holds its parameter if its curvature is this many times that of F. At the end of the
/// path that ratio is about 1/μ for an atom that does, and about μ for one that does not.
const HOLDS: f64 = 1e4;

/// So does one whose kink is within this many tolerances.
const WITHIN_REACH: f64 = 5.0;

impl Path<'_> {
    /// Goes on from a point whose gap is small, until x is accurate or there is a reason to stop.
    pub fn settle(&mut self, observer: Observer<'_>) -> Result<Status> {
        // Scales from the start may be far too large here, and their damping would hide a slope.
        let Newton { composite, values, fit, .. } = &self.newton;
        let terms = composite.term_jacobian(&values.x)?;
        self.squared_scales =
            Scales::new(composite, values, fit.as_deref(), terms.as_deref())?.squared_columns;

        let mut duals = self.duals.clone();
        let status = self.take_last_steps(observer, &mut duals)?;
        self.duals = duals;
        Ok(status)
    }

    /// Leaves in `duals` the last ones that lay within their sets.
    fn take_last_steps(&mut self, observer: Observer<'_>, duals: &mut Vec<f64>) -> Result<Status> {
        let composite = self.newton.composite;
        let (mut least_excess, mut failures, mut inaccurate_steps) = (f64::INFINITY, 0, 0);
        let mut is_near_path = true;
        let mut target = self.target(composite.penalty_value(&self.newton.values));
        for _ in 0..MOST_STEPS {
            if is_near_path {
                self.next_stage(target, 0.0, true)?;
            }
            let least = target.least_change(&self.newton.values.x, &self.squared_scales);
            let Some(direction) = self.direction(target, Some(target.gap.min(least * least)))
            else {
                break;
            };
            if !direction.is_accurate && least_excess <= ALMOST && self.is_feasible(target) {
                return Ok(Status::Converged);
            }
            if direction.is_accurate && direction.gap.is_finite() {
                duals.clone_from(&direction.duals);
            }
            let excess =
                target.excess(&direction.step, &self.newton.values.x, &self.squared_scales);
            let is_noise = direction.decrement <= ROUNDING * target.variable;
            // Steeper hinges take the path back to a larger μ.
            let is_late = self.smoothing() <= target.tolerance * target.variable;
            if !is_late {
                (least_excess, failures) = (f64::INFINITY, 0);
            }
            let may_end = is_late
                && direction.is_accurate
                && direction.decrement <= target.gap
                && self.is_feasible(target);
            if may_end && (is_near_path || is_noise) {
                failures = if excess < SHORTER * least_excess { 0 } else { failures + 1 };
                least_excess = least_excess.min(excess);
                if failures >= PATIENCE || (excess <= 1.0 && self.damping.is_zero()) {
                    return Ok(Status::Converged);
                }
            }
            inaccurate_steps += usize::from(!direction.is_accurate);
            if inaccurate_steps >= MOST_INACCURATE_STEPS {
                return Ok(Status::IllConditioned);
            }

            let (Some(halvings), missing) = self.advance(&direction, target)? else {
                // F or c is noisier than rounding explains.
                return Ok(if may_end { Status::Converged } else { Status::Stalled });
            };
            self.damping.fit_sigma(&self.squared_scales, &direction.step, missing);
            if excess <= 1.0 {
                // The next step must show that without damping.
                self.damping = Damping::default();
            }
            is_near_path = self.is_near_path(&direction, halvings, 0.0);
            let penalty = composite.penalty_value(&self.newton.values);
            if let Some(status) = self.reason_to_stop(observer, penalty) {
                return Ok(status);
            }
            target = self.target(penalty);
        }
        Ok(Status::Stalled)
    }

    /// Puts each parameter that a bound or a kink of h holds exactly there, and fixes it. Returns
    /// whether there were any.
    pub fn hold_parameters(&mut self) -> Result<bool> {
        let target = self.target(self.newton.composite.penalty_value(&self.newton.values));
        let Newton { lowered, values, curvature, free, .. } = &mut self.newton;
        let (mut x, allowed) =
            (values.x.clone(), target.allowed_changes(&values.x, &self.squared_scales));
        for atom in lowered.atoms.iter().filter(|a| !matches!(a.shape, Shape::Quadratic { .. })) {
            for i in atom.rows.clone() {
                let Some((j, factor)) = lowered.parameters[i] else { continue };
                let (distance, stiffness) = (curvature.z[i] - atom.at, curvature.diagonal[i]);
                // Away from its kink, a norm's curvature is its strength over its length.
                let is_held = distance * distance * stiffness <= HOLDS * atom.mu
                    && stiffness * factor * factor >= HOLDS * self.squared_scales[j];
                let is_at_zero = (distance / factor).abs() <= WITHIN_REACH * allowed[j]
                    && atom.at == 0.0
                    && atom.rows.len() == 1;
                if (is_held || is_at_zero) && free[j] != 0.0 {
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
        Ok(x != values.x && self.newton.try_point(x, None)?)
    }
}
