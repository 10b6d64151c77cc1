//! Following a profile from the estimate to one end of its interval.

use proxlm_operators::Result;

use super::Endpoint;

/// An end is found if τ is within this share of the threshold, or if it is bracketed within this
/// share of its distance from the estimate.
const TOLERANCE: f64 = 1e-8;

/// The most by which a step multiplies the distance from the estimate, or divides the parameter.
/// Each solve then starts near its answer, and keeps to the same valley.
const GROWTH: f64 = 2.0;

/// A profile is followed for this many times the parameter's size or error. Much further out,
/// rounding would make any fit worse.
const REACH: f64 = 1e6;

/// A profile counts as linear while τ is within this share of the distance in standard errors.
const NEARLY_LINEAR: f64 = 0.25;

/// The most solves for one end. Going out to the reach and then bisecting takes about 80.
const MOST_SOLVES: usize = 200;

/// A point of the profile.
pub(super) struct Fit {
    pub x: Vec<f64>,
    pub tau: f64,
    /// If the solve was cut short, the profile is only known to be at most `tau`.
    pub is_finished: bool,
}

/// The result of holding the parameter at one value.
pub(super) enum Outcome {
    Fitted(Fit),
    /// F has no value there, or no point meets the constraints.
    Outside,
    /// The profile cannot go on.
    Failed,
}

/// Solves from either of two starts, which agree in the parameter that is held.
pub(super) type Refit<'a> = &'a mut dyn FnMut([Vec<f64>; 2]) -> Result<Outcome>;

/// The profile of one parameter.
pub(super) struct Trace<'a> {
    /// The solution.
    pub x: &'a [f64],
    pub parameter: usize,
    /// The τ at which the interval ends.
    pub threshold: f64,
    /// The parameter's standard error.
    pub error: Option<f64>,
    /// That, or a stand-in for it.
    pub scale: f64,
}

impl Trace<'_> {
    /// The end of the interval on the side of this `bound`.
    ///
    /// It steps outwards by the secant method until it passes the threshold, and then closes in by
    /// the same method, with bisection where that is slow. Every solve starts from `inner`, the
    /// furthest point known to be within the interval.
    pub fn towards(&self, bound: f64, refit: Refit<'_>) -> Result<Endpoint> {
        let (j, estimate) = (self.parameter, self.x[self.parameter]);
        let distance = |value: f64| (value - estimate).abs();
        if bound == estimate {
            return Ok(Endpoint::Bound(bound));
        }
        let first = estimate + (0.5 * self.threshold * self.scale).copysign(bound - estimate);
        if first == estimate {
            return Ok(Endpoint::Threshold(estimate));
        }
        let mut inner = Fit { x: self.x.to_vec(), tau: 0.0, is_finished: true };
        // The other point that gives the secant, and the nearest value known to be outside.
        let (mut other, mut outer) = (None::<Fit>, None::<f64>);
        let mut widths = [f64::INFINITY; 2];
        for _ in 0..MOST_SOLVES {
            let here = inner.x[j];
            let secant = other.as_ref().map(|other| {
                here + (self.threshold - inner.tau) * (other.x[j] - here) / (other.tau - inner.tau)
            });
            let mut is_closed = false;
            let value = if let Some(outer) = outer {
                let (width, middle) = ((outer - here).abs(), 0.5 * (here + outer));
                let is_between = |value: &f64| (value - here) * (outer - value) > 0.0;
                let is_fast = width < 0.5 * widths[0];
                widths = [widths[1], width];
                is_closed = width <= TOLERANCE * distance(here).max(distance(first))
                    || !is_between(&middle);
                // The outer end is solved once more, in case a longer step had left the valley.
                let usable = |value: &f64| is_fast && is_between(value);
                if is_closed { outer } else { secant.filter(usable).unwrap_or(middle) }
            } else if here == bound {
                return Ok(Endpoint::Bound(bound));
            } else if distance(here) > REACH * estimate.abs().max(self.scale) {
                return Ok(Endpoint::Open);
            } else {
                let value = self.step_out(&inner, secant, first);
                if distance(value) < distance(bound) { value } else { bound }
            };

            match refit(self.starts(value, &inner, other.as_ref()))? {
                Outcome::Fitted(fit) if fit.tau < self.threshold || fit.is_finished => {
                    let excess = fit.tau / self.threshold - 1.0;
                    if fit.is_finished && (excess.abs() <= TOLERANCE || is_closed && excess > 0.0) {
                        return Ok(Endpoint::Threshold(value));
                    } else if excess > 0.0 {
                        (other, outer) = (Some(fit), Some(value));
                    } else {
                        other = Some(std::mem::replace(&mut inner, fit));
                        if is_closed {
                            (outer, widths) = (None, [f64::INFINITY; 2]);
                        }
                    }
                }
                Outcome::Outside if is_closed => {
                    return Ok(Endpoint::Bound(if value == bound { bound } else { here }));
                }
                Outcome::Outside => outer = Some(value),
                Outcome::Fitted(_) | Outcome::Failed => break,
            }
        }
        Ok(Endpoint::Unknown)
    }

    /// The next value beyond `inner`, before any is known to be outside.
    fn step_out(&self, inner: &Fit, secant: Option<f64>, first: f64) -> f64 {
        let (estimate, here) = (self.x[self.parameter], inner.x[self.parameter]);
        let gone = here - estimate;
        let value = secant.map_or(first, |secant| {
            let growth = (secant - estimate) / gone;
            estimate + gone * if growth > 1.0 { growth.min(GROWTH) } else { GROWTH }
        });
        // Many models have a pole where a parameter is zero, with another valley behind it. So zero
        // is approached by ratios, until the profile shows that it means nothing special.
        let is_linear = self.error.is_some_and(|error| {
            gone != 0.0 && (inner.tau * error / gone.abs() - 1.0).abs() < NEARLY_LINEAR
        });
        let share = here / estimate;
        let may_cross = share < 1.0 / REACH || share <= 1.0 / GROWTH && is_linear;
        if !may_cross && value / estimate < share / GROWTH && estimate != 0.0 {
            here / GROWTH
        } else {
            value
        }
    }

    /// `inner` with the parameter at `value`: as it is, and moved along the line through `other`.
    fn starts(&self, value: f64, inner: &Fit, other: Option<&Fit>) -> [Vec<f64>; 2] {
        let (j, mut starts) = (self.parameter, [inner.x.clone(), inner.x.clone()]);
        if let Some(other) = other {
            let share = (value - inner.x[j]) / (other.x[j] - inner.x[j]);
            starts[1].iter_mut().zip(&other.x).for_each(|(x, other)| *x += share * (other - *x));
        }
        starts.iter_mut().for_each(|start| start[j] = value);
        starts
    }
}
