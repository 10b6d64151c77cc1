//! What a point and a step are measured against.
//!
//! The objective itself will not do: an outlier, or a row of F that no parameter changes, can make
//! it as large as it likes. So the measures start from the terms that x contributes.

use proxlm_operators::vector::{largest_term, sum_terms};

use super::newton::Newton;
use crate::drivers::composite::scales::ROUNDING;

/// No atom is smoothed over less than this share of the terms of its row. Their rounding errors
/// would upset its slope.
pub(super) const NARROWEST_SMOOTHING: f64 = 4.0 * ROUNDING;

/// Where x tends to zero, so do its terms. This share of what F alone could gain then stands in.
const SHARE_OF_PULL: f64 = 1e-5;

/// As in the local solver, a parameter whose term is below this share of ‖Cx‖ has its change
/// measured against a term of that size. C holds the scales.
const SMALL_TERM: f64 = 1e-3;

/// A step within the tolerance has ‖Cs‖ below this many tolerances of the root of the objective,
/// however large an offset x has.
const SMALL_CHANGE: f64 = 100.0;

#[derive(Clone, Copy)]
pub(super) struct Target {
    pub objective: f64,
    /// The part of it that x can change, and never zero.
    pub variable: f64,
    pub tolerance: f64,
    /// The largest gap that passes.
    pub gap: f64,
    /// The rounding error of the objective.
    pub rounding: f64,
}

impl Target {
    /// At the point of `newton`, where the penalties add up to `penalty`, and the rows of z have
    /// these `duals` and terms of these `sizes`.
    pub fn new(
        newton: &Newton<'_>,
        penalty: f64,
        (duals, sizes): (&[f64], &[f64]),
        first_objective: f64,
    ) -> Self {
        let Newton { composite, values, squared_norms, curvature, pull, .. } = newton;
        let tolerance = composite.options.unit_free_tolerance().max(ROUNDING);
        let objective = values.f + penalty;
        let fit_terms = sum_terms([squared_norms, &values.x], |[norm, x]| norm * x * x);
        let atom_terms = sum_terms([duals, sizes], |[p, size]| p.abs() * size);
        let atom_value = |i: usize| (duals[i] * curvature.z[i]).abs();
        // The gap of a norm is a difference of two values, while that of a hinge is a product.
        let norm_rows = curvature.couplings.iter().flat_map(|(rows, _)| rows.clone());
        let norm_values: f64 = norm_rows.map(atom_value).sum();
        let atom_values: f64 = (0..duals.len()).map(atom_value).sum();

        let noise = 4.0 * ROUNDING;
        let least = noise * ROUNDING * (fit_terms + first_objective);
        let variable = objective.min(fit_terms + atom_terms + SHARE_OF_PULL * pull);
        let fit_rounding = ROUNDING * (objective + (2.0 * values.f * fit_terms).sqrt());
        Self {
            objective,
            variable: variable + least / tolerance,
            tolerance,
            gap: tolerance * variable
                + least
                + 4.0 * NARROWEST_SMOOTHING * (atom_terms + norm_values),
            rounding: least + noise * (atom_terms + atom_values) + fit_rounding,
        }
    }

    /// The change of a small term that is just within the tolerance.
    pub fn least_change(&self, x: &[f64], squared_scales: &[f64]) -> f64 {
        self.tolerance * SMALL_TERM * scaled_norm(x, squared_scales).max(self.variable.sqrt())
    }

    /// The change of each parameter that is just within the tolerance.
    pub fn allowed_changes(&self, x: &[f64], squared_scales: &[f64]) -> Vec<f64> {
        let least = self.least_change(x, squared_scales);
        let allowed =
            |(x, scale): (&f64, &f64)| (self.tolerance * x.abs()).max(least / scale.sqrt());
        x.iter().zip(squared_scales).map(allowed).collect()
    }

    /// The factor by which a `step` from `x` exceeds the tolerance.
    pub fn excess(&self, step: &[f64], x: &[f64], squared_scales: &[f64]) -> f64 {
        let allowed = self.allowed_changes(x, squared_scales);
        let whole = SMALL_CHANGE * self.tolerance * self.variable.sqrt()
            + ROUNDING * scaled_norm(x, squared_scales);
        largest_term([step, &allowed], |[s, allowed]| s.abs() / allowed)
            .max(scaled_norm(step, squared_scales) / whole)
    }
}

/// ‖Cv‖.
fn scaled_norm(v: &[f64], squared_scales: &[f64]) -> f64 {
    sum_terms([v, squared_scales], |[v, scale]| scale * v * v).sqrt()
}
