//! (JᵀJ)⁻¹ from J's columns, by a rank-revealing orthogonal factorisation.

use nalgebra::DMatrix;
use proxlm_operators::vector::{axpy, dot};

use super::Flag;
use super::inverse::Inverse;
use super::root::Root;
use crate::count::Meter;
use crate::factor::Triangle;

/// A column of norm 1 that is this close to the span of others lies in that span.
pub(super) const DEPENDENT: f64 = 1e-12;

/// That distance, or the error of a column of J if it is differenced.
pub(super) fn dependent(meter: &Meter<'_>) -> f64 {
    DEPENDENT.max(meter.usual_column_error())
}

/// Fills in `inverse` for the parameters `free`, whose columns `triangle` holds. Returns their rank.
///
/// With unit columns, so that the parameters' units do not matter, let JΠ = Q[R₁ R₂]. A parameter
/// is identifiable if no null vector of J moves it. For those, every generalised inverse of JᵀJ has
/// the same entries, and R₁⁻¹R₁⁻ᵀ is one.
pub(super) fn invert(
    triangle: &Triangle,
    free: &[usize],
    meter: &Meter<'_>,
    inverse: &mut Inverse,
) -> usize {
    let n = free.len();
    let norms: Vec<f64> = (0..n).map(|j| triangle.column_norm_squared(j).sqrt()).collect();
    let unit =
        |i: usize, j: usize| if norms[j] > 0.0 { triangle.entry(i, j) / norms[j] } else { 0.0 };
    let root = Root::new(DMatrix::from_fn(n, n, unit), dependent(meter));
    let rank = root.root.ncols();

    free.iter().for_each(|&j| inverse.places[j] = Err(Flag::NotIdentifiable));
    let identifiable: Vec<usize> = (0..n).filter(|&k| root.is_identifiable(k)).collect();
    inverse.fill_from_root(&identifiable, free, &norms, root);
    rank
}

/// [R₁ R₂] and the order Π of the columns, by modified Gram-Schmidt that takes the longest remaining
/// column next. The pivoted QR of nalgebra goes by the largest entry, and that of faer by norms that
/// it downdates until they are noise. Neither reveals the rank where some columns are nearly dependent.
pub(super) fn pivoted_factor(mut a: DMatrix<f64>, dependent: f64) -> (DMatrix<f64>, Vec<usize>) {
    let (m, n) = a.shape();
    let (mut r, mut order) = (DMatrix::zeros(n, n), Vec::from_iter(0..n));
    for k in 0..n {
        let lengths = a.as_slice().chunks(m).map(|column| dot(column, column).sqrt()).enumerate();
        let longest = lengths.skip(k).max_by(|a, b| a.1.total_cmp(&b.1));
        let Some((pivot, length)) = longest.filter(|&(_, length)| length > dependent) else {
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
