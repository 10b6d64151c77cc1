//! Chosen entries of (JᵀJ)⁻¹, from products alone.
//!
//! Let rⱼ be what is left of J's column j after a least-squares fit by the other free columns. Then
//! entry (i, j) is rᵢᵀrⱼ/(‖rᵢ‖²‖rⱼ‖²), and parameter j is identifiable exactly if rⱼ ≠ 0. Unlike
//! JᵀJz = eⱼ, that fit has a solution whatever the rank of J, and ‖rⱼ‖² is in error only by the
//! square of the error in rⱼ.

use nalgebra::DMatrix;
use proxlm_operators::linear::LinearOperator;
use proxlm_operators::vector::{axpy, xpby};
use proxlm_operators::{Error, Result};

use super::Flag;
use super::factored::Factored;
use super::inverse::Inverse;
use crate::count::Meter;
use crate::factor::gram_matrix;
use crate::norms::column_norms;

/// rⱼ counts as orthogonal to the other columns, or as zero, at this relative size.
const TOLERANCE: f64 = 1e-10;

/// Fills in `inverse` for the parameters `chosen` among those `free`, and returns how many of the
/// free ones affect F. Gives up, with `None`, as soon as `factored` is the cheaper way.
pub(super) fn invert(
    jacobian: &dyn LinearOperator,
    free: &[usize],
    chosen: &[usize],
    meter: &Meter<'_>,
    factored: &mut Factored<'_>,
    inverse: &mut Inverse,
) -> Result<Option<usize>> {
    if factored.is_worth_its_cost()? {
        return Ok(None);
    }
    let mut preconditioner = inverse_squared_norms(jacobian, free, meter)?;
    let active = preconditioner.iter().filter(|&&scale| scale != 0.0).count();
    let (mut determined, mut remainders) = (Vec::new(), Vec::new());
    for &j in chosen {
        let own = std::mem::take(&mut preconditioner[j]);
        match remainder(jacobian, &preconditioner, j, meter, factored)? {
            Ok(r) => {
                determined.push((j, meter.rows.dot(&r, &r)));
                remainders.extend(r);
            }
            Err(Flag::NotConverged) if factored.is_worth_its_cost()? => return Ok(None),
            Err(flag) => inverse.places[j] = Err(flag),
        }
        preconditioner[j] = own;
    }
    let k = determined.len();
    let mut gram = DMatrix::from_vec(k, k, gram_matrix(&remainders, k));
    meter.rows.sum(gram.as_mut_slice());
    inverse.fill(&determined, gram);
    Ok(Some(active))
}

/// The inverse squared norm of each free column that is not zero, and zero for the others.
fn inverse_squared_norms(
    jacobian: &dyn LinearOperator,
    free: &[usize],
    meter: &Meter<'_>,
) -> Result<Vec<f64>> {
    let norms = column_norms(jacobian, meter.rows);
    let mut scales = vec![0.0; norms.len()];
    for &j in free.iter().filter(|&&j| norms[j] != 0.0) {
        if !norms[j].is_finite() {
            return Err(Error::non_finite_jacobian(None, j));
        }
        scales[j] = norms[j].powi(-2);
    }
    Ok(scales)
}

/// rⱼ, by preconditioned conjugate gradients for least squares (CGLS). The fit itself is not kept.
fn remainder(
    jacobian: &dyn LinearOperator,
    preconditioner: &[f64],
    j: usize,
    meter: &Meter<'_>,
    factored: &mut Factored<'_>,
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
        if meter.exhausted().is_some() || factored.is_worth_its_cost()? {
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
