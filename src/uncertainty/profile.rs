//! Intervals from the profile of the sum of squares.
//!
//! Let S(θ) be the least sum of squares with one parameter held at θ, and τ(θ) = √(S(θ) − S)/σ
//! its rise over the fit's. The interval ends where τ reaches the quantile that the symmetric
//! intervals use (Bates and Watts, *Nonlinear Regression Analysis*, section 6.1). For a linear
//! model τ is the distance in standard errors, and the two intervals agree.

use proxlm_operators::regularizer::Regularizer;
use proxlm_operators::residual::Residual;
use proxlm_operators::{Error, Result};

use super::Uncertainty;
use super::refit::Refitter;
use super::trace::Trace;
use crate::erased::Erased;
use crate::{Counts, Minimum, Problem, TermList};

/// A parameter's profile interval. See [`Problem::profile`].
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Profile {
    /// The end below the estimate.
    pub lower: Endpoint,
    /// The end above it.
    pub upper: Endpoint,
    /// A better fit, if the profile led to one. Both ends are then unknown: solve again from it.
    pub lower_minimum: Option<Minimum>,
    /// The work that it took.
    pub counts: Counts,
}

/// How a profile interval ends on one side.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Endpoint {
    /// The profile reaches its threshold at this value.
    Threshold(f64),
    /// It is still below its threshold here, where a bound, a constraint or the edge of F's domain
    /// ends it.
    Bound(f64),
    /// It stays below its threshold for a million times the parameter's size or error, so the data
    /// set no limit on this side.
    Open,
    /// A solve on the way reached a limit or found a lower minimum, or the noise is unknown.
    Unknown,
}

impl Endpoint {
    /// Where the interval ends, if that is known. An open end has no value.
    pub fn value(self) -> Option<f64> {
        match self {
            Self::Threshold(value) | Self::Bound(value) => Some(value),
            Self::Open | Self::Unknown => None,
        }
    }
}

impl<R: Residual, H: Regularizer, T: TermList> Problem<R, H, T> {
    /// The values of a `parameter` at which a fit of the others is not significantly worse, at a
    /// `level` such as 0.95. `uncertainty` is this problem's, and gives the solution and the noise.
    ///
    /// Unlike the symmetric intervals, this one follows a nonlinear model, and keeps within the
    /// bounds and constraints. It takes about ten solves, and the problem's limits hold for each.
    ///
    /// ```
    /// use proxlm::prelude::*;
    ///
    /// let (t, y) = ([1.0, 2.0, 4.0, 8.0], [1.2, 1.9, 2.6, 2.9]);
    /// let growth = Problem::new(residual!(4, |p, r| for i in 0..4 {
    ///     r[i] = p[0] * (1.0 - (-p[1] * t[i]).exp()) - y[i];
    /// }));
    /// let x = growth.solve(&[1.0, 1.0])?.x;
    /// let rate = growth.profile(&growth.uncertainty(&x, Noise::Estimated)?, 1, 0.95)?;
    /// let (low, high) = (rate.lower.value().unwrap(), rate.upper.value().unwrap());
    /// assert!(high - x[1] > x[1] - low);
    /// # Ok::<(), proxlm::Error>(())
    /// ```
    ///
    /// # Errors
    /// A bad argument, a faulty residual, or a regularizer.
    pub fn profile(
        &self,
        uncertainty: &Uncertainty,
        parameter: usize,
        level: f64,
    ) -> Result<Profile> {
        self.erased().trace_profile(uncertainty, parameter, level)
    }
}

impl Erased<'_> {
    fn trace_profile(
        &self,
        uncertainty: &Uncertainty,
        parameter: usize,
        level: f64,
    ) -> Result<Profile> {
        let Uncertainty { x, spread, .. } = uncertainty;
        self.validate_solution(x)?;
        self.check_unbiased()?;
        self.rows().check_replica("profile", (parameter, level.to_bits()))?;
        if parameter >= x.len() {
            return Err(Error::invalid("parameter", format!("x has no entry {parameter}")));
        }
        let threshold = spread.quantile(level)?;
        let mut refitter = Refitter::new(self, parameter, x[parameter]);
        let least = refitter.objective(x)?;
        Error::check_finite("the objective at x", &[least])?;

        let [mut lower, mut upper] = [Endpoint::Unknown; 2];
        if let Some(variance) = spread.profile_variance() {
            refitter.learn_sparsity(x)?;
            refitter.baseline = (least, variance);
            let error = uncertainty.standard_error(parameter);
            let scale = error.map_or_else(|| refitter.conditional_error(x), Ok)?;
            let trace = Trace { x, parameter, threshold, error, scale };
            let bounds = self.feasible_box().interval(parameter);
            lower = trace.towards(bounds.0, &mut |starts| refitter.refit(starts))?;
            if refitter.lower_minimum.is_none() {
                upper = trace.towards(bounds.1, &mut |starts| refitter.refit(starts))?;
            }
        }
        let Refitter { lower_minimum, counts, .. } = refitter;
        if lower_minimum.is_some() {
            [lower, upper] = [Endpoint::Unknown; 2];
        }
        Ok(Profile { lower, upper, lower_minimum, counts })
    }
}
