//! (JᵀJ)⁻¹ from J's columns, by a rank-revealing orthogonal factorisation.

use nalgebra::DMatrix;
use proxlm_operators::vector::{axpy, dot};

use super::Flag;
use super::inverse::Inverse;
use crate::factor::Triangle;

/// A column of norm 1 that is this close to the span of others lies in that span.
pub(super) const DEPENDENT: f64 = 1e-12;

/// Fills in `inverse` for the parameters `free`, whose columns `triangle` holds. Returns their rank.
///
/// With unit columns, so that the parameters' units do not matter, let JΠ = Q[R₁ R₂]. A parameter
/// is identifiable if no null vector of J moves it. For those, every generalised inverse of JᵀJ has
/// the same entries, and R₁⁻¹R₁⁻ᵀ is one.
pub(super) fn invert(triangle: &Triangle, free: &[usize], inverse: &mut Inverse) -> usize {
    let n = free.len();
    let norms: Vec<f64> = (0..n).map(|j| triangle.column_norm_squared(j).sqrt()).collect();
    let unit =
        |i: usize, j: usize| if norms[j] > 0.0 { triangle.entry(i, j) / norms[j] } else { 0.0 };
    let (r, order) = pivoted_factor(DMatrix::from_fn(n, n, unit));
    let rank = r.nrows();

    let mut root = DMatrix::identity(rank, rank);
    r.columns(0, rank).solve_upper_triangular_mut(&mut root);
    // Column l says how the independent columns combine into dependent column l. Without column k,
    // it would be at a distance |combinations[k, l]|/‖row k of R₁⁻¹‖ from their span.
    let combinations = &root * r.columns(rank, n - rank);
    let sizes: Vec<f64> = combinations.column_iter().map(|c| c.norm().hypot(1.0)).collect();
    let is_identifiable = |&k: &usize| {
        let tolerance = DEPENDENT * root.row(k).norm();
        combinations.row(k).iter().zip(&sizes).all(|(share, size)| share.abs() <= tolerance * size)
    };
    let identifiable: Vec<usize> = (0..rank).filter(is_identifiable).collect();

    free.iter().for_each(|&j| inverse.places[j] = Err(Flag::NotIdentifiable));
    let determined: Vec<_> =
        identifiable.iter().map(|&k| (free[order[k]], norms[order[k]])).collect();
    let root = root.select_rows(&identifiable);
    inverse.fill(&determined, &root * root.transpose());
    rank
}

/// [R₁ R₂] and the order Π of the columns, by modified Gram-Schmidt that takes the longest remaining
/// column next. The pivoted QR of nalgebra goes by the largest entry, and that of faer by norms that
/// it downdates until they are noise. Neither reveals the rank where some columns are nearly dependent.
pub(super) fn pivoted_factor(mut a: DMatrix<f64>) -> (DMatrix<f64>, Vec<usize>) {
    let (m, n) = a.shape();
    let (mut r, mut order) = (DMatrix::zeros(n, n), Vec::from_iter(0..n));
    for k in 0..n {
        let lengths = a.as_slice().chunks(m).map(|column| dot(column, column).sqrt()).enumerate();
        let longest = lengths.skip(k).max_by(|a, b| a.1.total_cmp(&b.1));
        let Some((pivot, length)) = longest.filter(|&(_, length)| length > DEPENDENT) else {
            return (r.rows(0, k).into_owned(), order);
        };
        a.swap_columns(k, pivot);
        r.swap_columns(k, pivot);
        order.swap(k, pivot);

        r[(k, k)] = length;
        let (column, later) = a.as_mut_slice()[k * m..].split_at_mut(m);
        for (other, j) in later.chunks_mut(m).zip(k + 1..) {
            r[(k, j)] = dot(column, other) / length;
            axpy(-r[(k, j)] / length, column, other);
        }
    }
    (r, order)
}
