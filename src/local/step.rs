//! The measurements of a proposed step.

use proxlm_operators::vector::{largest_term, sum_terms};

use crate::subsolver::{Exactness, Subproblem};

/// A parameter whose term in F is below this share of ‖Cx‖, such as one whose value
/// should be zero, has its change measured against a term of that size. Rounding errors from the
/// other terms would keep it from settling otherwise.
const SMALL_TERM: f64 = 1e-3;

/// What judging a step s, and updating after it, need to know. D holds the scales.
#[derive(Clone, Copy, Debug)]
pub(super) struct Step {
    /// gᵀs.
    pub slope: f64,
    /// ‖Js‖², or sᵀBs for another model.
    pub curvature: f64,
    /// The decrease of the weighted h.
    pub h_decrease: f64,
    /// ‖Ds‖².
    pub length_squared: f64,
    /// ‖Ds‖∞.
    pub largest_entry: f64,
    /// The largest |sⱼ|/|xⱼ|.
    pub relative_change: f64,
    /// The same, but with no |xⱼ| counted as less than a [small term](SMALL_TERM).
    pub significant_change: f64,
    pub exactness: Exactness,
    /// Whether no damping, radius or other restriction of the method held it back.
    pub is_undamped: bool,
}

impl Step {
    /// Measures the step to `point`, which counts as inexact and damped.
    pub fn new(
        subproblem: &Subproblem<'_>,
        point: &[f64],
        curvature: f64,
        h_decrease: f64,
    ) -> Self {
        let Subproblem { x, gradient, squared_scales, size, .. } = *subproblem;
        let scaled = |[v, x, scale]: [f64; 3]| scale * (v - x) * (v - x);
        let small_term = SMALL_TERM * size;
        let significant =
            move |[v, x, scale]: [f64; 3]| (v - x).abs() / x.abs().max(small_term / scale.sqrt());
        Self {
            slope: sum_terms([point, x, gradient], |[v, x, g]| g * (v - x)),
            curvature,
            h_decrease,
            length_squared: sum_terms([point, x, squared_scales], scaled),
            largest_entry: largest_term([point, x, squared_scales], scaled).sqrt(),
            relative_change: largest_term([point, x], |[v, x]| ((v - x) / x).abs()),
            significant_change: largest_term([point, x, squared_scales], significant),
            exactness: Exactness::Inexact,
            is_undamped: false,
        }
    }

    /// Whether it is the Gauss-Newton step: the exact minimiser of the undamped model.
    pub fn is_gauss_newton(&self) -> bool {
        self.is_undamped && self.exactness == Exactness::Exact
    }

    /// Whether the step moves no parameter by more than its rounding.
    pub fn is_within_rounding_of_x(&self) -> bool {
        self.relative_change <= f64::EPSILON && self.slope.is_finite()
    }

    /// The decrease of f + h that the model predicts, without the damping.
    pub fn predicted_decrease(&self) -> f64 {
        self.h_decrease - self.slope - 0.5 * self.curvature
    }

    /// The damping that would give this step, also where a trust region gave it.
    pub fn implied_damping(&self) -> f64 {
        (self.h_decrease - self.slope - self.curvature) / self.length_squared
    }

    /// The ratio of actual to predicted decrease, judged by the slope gᵀs at the step's end.
    ///
    /// By the trapezoid rule the true curvature along s is the change of that slope. Gradients
    /// keep twice as many digits near a minimum as values do, so this can still steer the damping
    /// once the decrease itself is lost in rounding.
    pub fn ratio_by_slope(&self, final_slope: f64, sigma: f64) -> f64 {
        let predicted = 0.5 * self.curvature + sigma * self.length_squared;
        let ratio = 1.0 - 0.5 * (final_slope - self.slope - self.curvature) / predicted;
        if ratio.is_nan() { 0.0 } else { ratio }
    }
}
