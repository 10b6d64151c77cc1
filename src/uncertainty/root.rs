//! A dense square root of (JᵀJ)⁻¹.

use nalgebra::{DMatrix, RowDVector};

use super::dense::pivoted_factor;
use crate::factor::Gradient;

/// A generalised inverse of AᵀA in square-root form, for an A whose columns have norm about 1.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Root {
    /// W, such that WWᵀ is the inverse. It has as many columns as the rank of A.
    pub root: DMatrix<f64>,
    /// A basis of the null space, in columns of norm 1.
    pub null: DMatrix<f64>,
    /// A column of A that is this close to the span of others lies in that span.
    dependent: f64,
}

impl Root {
    /// For AΠ = Q[R₁ R₂], the root is Π[R₁⁻¹; 0] and the null space is spanned by Π[−R₁⁻¹R₂; I].
    pub fn new(a: DMatrix<f64>, dependent: f64) -> Self {
        let n = a.ncols();
        let (r, order) = pivoted_factor(a, dependent);
        let rank = r.nrows();
        let mut whole = DMatrix::identity(n, n);
        whole.rows_mut(0, rank).copy_from(&r);
        let mut inverse = DMatrix::identity(n, n);
        whole.solve_upper_triangular_mut(&mut inverse);
        order.iter().enumerate().for_each(|(k, &j)| whole.set_row(j, &inverse.row(k)));
        Self::of(
            whole.columns(0, rank).into_owned(),
            whole.columns(rank, n - rank).into_owned(),
            dependent,
        )
    }

    /// From W and any basis of the null space.
    pub fn of(root: DMatrix<f64>, mut null: DMatrix<f64>, dependent: f64) -> Self {
        null.column_iter_mut().for_each(|mut z| _ = z.normalize_mut());
        Self { root, null, dependent }
    }

    /// ‖Wᵀg‖, unless a null vector moves gᵀx. The largest entry of g is 1.
    ///
    /// Null vector z moves it if, with gᵀx held, Az would stay further than rounding from zero.
    /// That distance is |gᵀz|/‖Wᵀg‖.
    pub fn deviation_along(&self, gradient: &Gradient) -> Option<f64> {
        let times = |matrix: &DMatrix<f64>| {
            let zero = RowDVector::zeros(matrix.ncols());
            gradient.iter().fold(zero, |sum, &(k, slope)| sum + matrix.row(k) * slope)
        };
        let deviation = times(&self.root).norm();
        let is_rounding = |moved: &f64| moved.abs() <= self.dependent * deviation.max(1.0);
        times(&self.null).iter().all(is_rounding).then_some(deviation)
    }

    /// The same for parameter k alone.
    pub fn is_identifiable(&self, k: usize) -> bool {
        self.deviation_along(&vec![(k, 1.0)]).is_some()
    }
}
