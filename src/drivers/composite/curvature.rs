//! The curvature of the constraints, which a Gauss-Newton model leaves out.
//!
//! Where a parameter's column of J vanishes at the solution, as that of x in c = x² does, this is all
//! the curvature that it has, and the local solver stalls without it. Under large multipliers it
//! outweighs that of F.

use proxlm_operators::Result;
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

use super::functions::Composite;
use super::scales::PROBES;
use crate::rows::rejects_point;

/// The step of a difference, relative to the parameter. A few digits are enough for a model.
const STEP: f64 = 1e-4;

/// The positive part of the diagonal of Σ yᵢ∇²cᵢ, by differences of Cᵀy. Empty if c is linear.
///
/// That takes a linearisation for each parameter. With more than `most` of them, all move at once in
/// a few random directions. Those agree on an entry that dominates its row, and the least is kept.
pub(super) fn diagonal(
    composite: &Composite<'_>,
    x: &[f64],
    y: &[f64],
    most: usize,
) -> Result<Vec<f64>> {
    if composite.are_terms_linear() {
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
    let shifted = |j: usize, sign: f64| {
        composite.fit.bounds.clamp(j, x[j] + sign * STEP * if x[j] == 0.0 { STEP } else { x[j] })
    };
    let (mut least, mut random) =
        (vec![f64::INFINITY; x.len()], Xoshiro256PlusPlus::seed_from_u64(0));
    let groups = match x.len() <= most {
        true => Vec::from_iter((0..x.len()).map(|j| j..j + 1)),
        false => vec![0..x.len(); PROBES],
    };
    for group in groups {
        let mut moved = x.to_vec();
        for j in group.clone() {
            moved[j] = shifted(j, if group.len() == 1 || random.random() { 1.0 } else { -1.0 });
        }
        let at_moved = gradient(&moved)?;
        for j in group.filter(|&j| moved[j] != x[j]) {
            least[j] = least[j].min((at_moved[j] - at_x[j]) / (moved[j] - x[j]));
        }
    }
    Ok(least
        .into_iter()
        .map(|entry| if entry.is_finite() { entry.max(0.0) } else { 0.0 })
        .collect())
}
