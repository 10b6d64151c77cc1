//! The curvature of the constraints, which a Gauss-Newton model leaves out.
//!
//! Where a parameter's column of J vanishes at the solution, as that of x in c = x² does, this is all
//! the curvature that it has, and the local solver stalls without it.

use proxlm_operators::Result;

use super::functions::Composite;
use crate::rows::rejects_point;

/// It takes a linearisation for each parameter, so it is found only for this many.
const MOST_PARAMETERS: usize = 200;

/// The step of a difference, relative to the parameter. A few digits are enough for a model.
const STEP: f64 = 1e-4;

/// The roots of the positive part of the diagonal of Σ yᵢ∇²cᵢ, by differences of Cᵀy. Empty if c is
/// linear, or there are too many parameters.
pub(super) fn curvature_roots(composite: &Composite<'_>, x: &[f64], y: &[f64]) -> Result<Vec<f64>> {
    if composite.are_terms_linear() || x.len() > MOST_PARAMETERS {
        return Ok(Vec::new());
    }
    let gradient = |x: &[f64]| {
        let mut out = vec![f64::NAN; x.len()];
        match composite.term_jacobian(x) {
            Ok(jacobian) => {
                jacobian.iter().for_each(|jacobian| jacobian.apply_transpose(y, &mut out))
            }
            Err(error) if rejects_point(&error) => {}
            Err(error) => return Err(error),
        }
        Ok(out)
    };
    let at_x = gradient(x)?;
    let root = |j: usize| {
        let mut moved = x.to_vec();
        moved[j] =
            composite.fit.bounds.clamp(j, x[j] + STEP * if x[j] == 0.0 { STEP } else { x[j] });
        let curvature = (gradient(&moved)?[j] - at_x[j]) / (moved[j] - x[j]);
        Ok(if curvature.is_finite() { curvature.max(0.0).sqrt() } else { 0.0 })
    };
    (0..x.len()).map(root).collect()
}
