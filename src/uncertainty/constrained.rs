//! The covariance along constraints: Z(ZᵀJᵀJZ)⁻¹Zᵀ, where the columns of Z span the directions that
//! keep them.

use nalgebra::{DMatrix, RowDVector};
use proxlm_operators::Result;
use proxlm_operators::residual::Residual;

use super::Flag;
use super::dense::dependent;
use super::factored::Factored;
use super::inverse::Inverse;
use super::problem::{FEW_COLUMNS, MOST_COLUMNS, MOST_ENTRIES, free_columns, too_large};
use super::root::Root;
use crate::Options;
use crate::count::{Jacobian, Meter};
use crate::factor::Triangle;

/// The parameters that no bound holds, and the constraints that are active on them.
pub(super) struct Free<'a> {
    pub parameters: &'a [usize],
    /// The parameters whose errors are wanted, if not all.
    pub chosen: Option<&'a [usize]>,
    /// The gradients of the constraints in the free parameters, one after another.
    pub gradients: &'a [f64],
}

/// Fills in `inverse` for the `residual` at `x`, where it has these `values`. Returns the rank of JZ.
///
/// The factor of J serves many parameters under few constraints, each of which costs a solve with it.
pub(super) fn invert(
    residual: &dyn Residual,
    x: &[f64],
    values: &[f64],
    Free { parameters: free, chosen, gradients }: Free<'_>,
    meter: &Meter<'_>,
    options: &Options,
    inverse: &mut Inverse,
) -> Result<usize> {
    let n = free.len();
    let may_form = n <= MOST_COLUMNS && values.len().saturating_mul(n) <= MOST_ENTRIES;
    if !may_form || n > FEW_COLUMNS && gradients.len() / n <= FEW_COLUMNS {
        let jacobian = Jacobian::new(residual, x, meter)?;
        let mut factored = Factored::new(&jacobian, free, meter, options).along(gradients);
        if let Some(rank) = factored.invert(chosen.unwrap_or(free), inverse)? {
            return Ok(rank);
        }
    }
    if !may_form {
        return Err(too_large(n));
    }
    let mut triangle = Triangle::default();
    triangle.factorize(n, &free_columns(residual, x, free, meter)?, values, meter);
    Ok(invert_dense(&triangle, gradients, free, chosen, dependent(meter), inverse))
}

/// The same from a `triangle` that holds the free columns of J.
fn invert_dense(
    triangle: &Triangle,
    gradients: &[f64],
    free: &[usize],
    chosen: Option<&[usize]>,
    dependent: f64,
    inverse: &mut Inverse,
) -> usize {
    let n = free.len();
    let mut constraints = DMatrix::from_row_slice(gradients.len() / n, n, gradients);
    let units = make_unit_free(triangle, &mut constraints);
    let directions = Root::new(constraints, dependent).null;

    let jacobian = DMatrix::from_fn(n, n, |i, j| triangle.entry(i, j) / units[j]);
    let Root { root, null, .. } = Root::new(jacobian * &directions, dependent);
    let (rank, root) = (root.ncols(), Root::of(&directions * root, &directions * null, dependent));

    let mut determined = Vec::new();
    for k in (0..n).filter(|&k| chosen.is_none_or(|chosen| chosen.contains(&free[k]))) {
        if directions.row(k).norm() <= dependent {
            inverse.places[free[k]] = Err(Flag::Constrained);
        } else if root.is_identifiable(k) {
            determined.push(k);
        } else {
            inverse.places[free[k]] = Err(Flag::NotIdentifiable);
        }
    }
    inverse.fill_from_root(&determined, free, &units, root);
    rank
}

/// Divides each column of `constraints` by a unit, which it returns, and then gives each row norm 1.
/// The unit is the column norm of J, or for a zero column that of the rows as J's units scale them.
fn make_unit_free(triangle: &Triangle, constraints: &mut DMatrix<f64>) -> Vec<f64> {
    let positive = |norm: f64| if norm > 0.0 { norm } else { 1.0 };
    let mut units: Vec<f64> =
        (0..constraints.ncols()).map(|j| triangle.column_norm_squared(j).sqrt()).collect();
    let reach =
        RowDVector::from_fn(
            units.len(),
            |_, j| if units[j] > 0.0 { units[j].recip() } else { 0.0 },
        );
    constraints
        .row_iter_mut()
        .for_each(|mut row| row /= positive(row.component_mul(&reach).norm()));
    for (mut column, unit) in constraints.column_iter_mut().zip(&mut units) {
        *unit = if *unit > 0.0 { *unit } else { positive(column.norm()) };
        column /= *unit;
    }
    constraints.row_iter_mut().for_each(|mut row| row /= positive(row.norm()));
    units
}
