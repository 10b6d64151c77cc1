//! The covariance along constraints: Z(ZᵀJᵀJZ)⁻¹Zᵀ, where the columns of Z span the directions that
//! keep them.

use nalgebra::{DMatrix, RowDVector};

use super::Flag;
use super::dense::{DEPENDENT, pivoted_factor};
use super::inverse::Inverse;
use crate::factor::Triangle;

/// Fills in `inverse` for the parameters `free`, or those of them that are `chosen`. `triangle` holds
/// their columns of J, and `gradients` those of the constraints in them, one after another. Returns
/// the rank of JZ.
pub(super) fn invert(
    triangle: &Triangle,
    gradients: &[f64],
    free: &[usize],
    chosen: Option<&[usize]>,
    inverse: &mut Inverse,
) -> usize {
    let n = free.len();
    let mut constraints = DMatrix::from_row_slice(gradients.len() / n, n, gradients);
    let units = make_unit_free(triangle, &mut constraints);
    let (_, mut directions) = split_by_rank(constraints);
    directions.column_iter_mut().for_each(|mut direction| _ = direction.normalize_mut());

    let jacobian = DMatrix::from_fn(n, n, |i, j| triangle.entry(i, j) / units[j]);
    let (root, unseen) = split_by_rank(jacobian * &directions);
    let (root, unseen) = (&directions * root, &directions * unseen);

    let mut determined = Vec::new();
    for k in (0..n).filter(|&k| chosen.is_none_or(|chosen| chosen.contains(&free[k]))) {
        // As without constraints, a null vector may move a parameter by rounding errors alone.
        let tolerance = DEPENDENT * root.row(k).norm().max(1.0);
        let is_moved =
            |null: nalgebra::DVectorView<'_, f64>| null[k].abs() > tolerance * null.norm();
        if directions.row(k).norm() <= DEPENDENT {
            inverse.places[free[k]] = Err(Flag::Constrained);
        } else if unseen.column_iter().any(is_moved) {
            inverse.places[free[k]] = Err(Flag::NotIdentifiable);
        } else {
            determined.push(k);
        }
    }
    let rows = root.select_rows(&determined);
    let determined: Vec<_> = determined.iter().map(|&k| (free[k], units[k])).collect();
    inverse.fill(&determined, &rows * rows.transpose());
    root.ncols()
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

/// For AΠ = Q[R₁ R₂]: the matrix Π[R₁⁻¹; 0], which times its transpose is a generalised inverse of
/// AᵀA, and the basis Π[−R₁⁻¹R₂; I] of the null space.
fn split_by_rank(a: DMatrix<f64>) -> (DMatrix<f64>, DMatrix<f64>) {
    let n = a.ncols();
    let (r, order) = pivoted_factor(a);
    let rank = r.nrows();
    let mut whole = DMatrix::identity(n, n);
    whole.rows_mut(0, rank).copy_from(&r);
    let mut inverse = DMatrix::identity(n, n);
    whole.solve_upper_triangular_mut(&mut inverse);
    order.iter().enumerate().for_each(|(k, &j)| whole.set_row(j, &inverse.row(k)));
    (whole.columns(0, rank).into_owned(), whole.columns(rank, n - rank).into_owned())
}
