//! Chosen entries of (JᵀJ)⁻¹, from products alone.
//!
//! Let rⱼ be what is left of J's column j after a least-squares fit by the other free columns. Then
//! entry (i, j) is rᵢᵀrⱼ/(‖rᵢ‖²‖rⱼ‖²), and parameter j is identifiable exactly if rⱼ ≠ 0. Unlike
//! JᵀJz = eⱼ, that fit has a solution whatever the rank of J, and ‖rⱼ‖² is in error only by the
//! square of the error in rⱼ.

use nalgebra::DMatrix;
use proxlm_operators::linear::LinearOperator;
use proxlm_operators::vector::{axpy, dot, xpby};
use proxlm_operators::{Error, Result};

use super::report::{Flag, Inverse};
use crate::count::Meter;

/// rⱼ counts as orthogonal to the other columns, or as zero, at this relative size.
const TOLERANCE: f64 = 1e-10;

/// Fills in `inverse` for the free parameters `chosen`. `preconditioner` holds the inverse squared
/// norm of each free column, and zero for the others.
pub(super) fn invert(
    jacobian: &dyn LinearOperator,
    mut preconditioner: Vec<f64>,
    chosen: &[usize],
    meter: &Meter<'_>,
    inverse: &mut Inverse,
) -> Result<()> {
    let (mut determined, mut remainders) = (Vec::new(), Vec::new());
    for &j in chosen {
        let own = std::mem::take(&mut preconditioner[j]);
        match remainder(jacobian, &preconditioner, j, meter)? {
            Ok(r) => {
                determined.push((j, meter.rows.dot(&r, &r)));
                remainders.push(r);
            }
            Err(flag) => inverse.places[j] = Err(flag),
        }
        preconditioner[j] = own;
    }
    let k = remainders.len();
    let mut gram = DMatrix::from_fn(k, k, |i, j| dot(&remainders[i], &remainders[j]));
    meter.rows.sum(gram.as_mut_slice());
    inverse.fill(&determined, &gram);
    Ok(())
}

/// rⱼ, by preconditioned conjugate gradients for least squares (CGLS). The fit itself is not kept.
fn remainder(
    jacobian: &dyn LinearOperator,
    preconditioner: &[f64],
    j: usize,
    meter: &Meter<'_>,
) -> Result<Result<Vec<f64>, Flag>> {
    let ((m, n), rows) = (jacobian.shape(), meter.rows);
    let (mut r, mut image) = (vec![0.0; m], vec![0.0; m]);
    let (mut gradient, mut direction) = (vec![0.0; n], vec![0.0; n]);
    direction[j] = 1.0;
    jacobian.apply(&direction, &mut r);
    let (whole, mut previous) = (rows.dot(&r, &r), f64::INFINITY);

    // Exact arithmetic would need n iterations; rounding can cost tens of times as many.
    for _ in 0..1000 + 100 * n {
        let left = rows.dot(&r, &r);
        if !left.is_finite() {
            return Err(Error::non_finite_jacobian(None, j));
        }
        if left <= TOLERANCE.powi(2) * whole {
            return Ok(Err(Flag::NotIdentifiable));
        }
        if meter.exhausted().is_some() {
            break;
        }
        jacobian.apply_transpose(&r, &mut gradient);
        let mut energy = 0.0;
        for (column, (g, &scale)) in gradient.iter_mut().zip(preconditioner).enumerate() {
            // The slope of a parameter that is held may be infinite.
            let slope = if scale == 0.0 { 0.0 } else { *g };
            if !slope.is_finite() {
                return Err(Error::non_finite_jacobian(None, column));
            }
            *g = scale * slope;
            energy += *g * slope;
        }
        if energy <= TOLERANCE.powi(2) * left {
            return Ok(Ok(r));
        }
        xpby(&gradient, energy / previous, &mut direction);
        jacobian.apply(&direction, &mut image);
        axpy(-energy / rows.dot(&image, &image), &image, &mut r);
        previous = energy;
    }
    Ok(Err(Flag::NotConverged))
}
