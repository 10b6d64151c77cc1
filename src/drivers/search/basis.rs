//! Linear least squares on a few columns of any size, which may be dependent.

use proxlm_operators::vector::{axpy, largest_term, scale};

use crate::rows::Rows;

/// A column with less than this share of its norm outside the span of others depends on them.
/// Keeping it would take coefficients whose terms cancel to little more than rounding.
pub(super) const DEPENDENT: f64 = 1e-11;

/// The least norm of a column that is used. The local solver must be able to square it.
const LEAST_NORM: f64 = 1e-140;

/// An orthonormal basis by modified Gram-Schmidt, which suits columns that come one at a time.
#[derive(Debug, Default)]
pub(super) struct Basis {
    /// Q, column after column.
    vectors: Vec<f64>,
    /// The columns of R, each down to its diagonal.
    triangle: Vec<f64>,
    len: usize,
}

impl Basis {
    pub fn clear(&mut self) {
        self.vectors.clear();
        self.triangle.clear();
        self.len = 0;
    }

    /// Adds `column`, with its rows multiplied by `row_scale`, unless it adds nothing to the span.
    /// Returns the share of its norm that is new, or 0 if it was left out.
    pub fn push(&mut self, column: &[f64], row_scale: Option<&[f64]>, rows: Rows<'_>) -> f64 {
        let (m, first, diagonal) = (column.len(), self.vectors.len(), self.triangle.len());
        self.vectors.extend_from_slice(column);
        let (earlier, new) = self.vectors.split_at_mut(first);
        scale_rows(new, row_scale);
        let norm = rows.dot(new, new).sqrt();
        for k in 0..self.len {
            self.triangle.push(remove(&earlier[k * m..][..m], new, rows));
        }
        let rest = if self.len == 0 { norm } else { rows.dot(new, new).sqrt() };
        if !(rest > DEPENDENT * norm && rest > LEAST_NORM) {
            self.vectors.truncate(first);
            self.triangle.truncate(diagonal);
            return 0.0;
        }
        scale(rest.recip(), new);
        self.triangle.push(rest);
        self.len += 1;
        rest / norm
    }

    /// Leaves in `vector` what lies outside the span, and in `coefficients` the combination of the
    /// columns that was taken from it.
    pub fn project_out(&self, vector: &mut [f64], coefficients: &mut Vec<f64>, rows: Rows<'_>) {
        let m = vector.len();
        coefficients.clear();
        coefficients
            .extend((0..self.len).map(|k| remove(&self.vectors[k * m..][..m], vector, rows)));
        for k in (0..self.len).rev() {
            let column = &self.triangle[k * (k + 1) / 2..][..=k];
            coefficients[k] /= column[k];
            (0..k).for_each(|i| coefficients[i] -= column[i] * coefficients[k]);
        }
    }
}

/// Takes from `vector` its component along `unit`, and returns that.
fn remove(unit: &[f64], vector: &mut [f64], rows: Rows<'_>) -> f64 {
    let component = rows.dot(unit, vector);
    axpy(-component, unit, vector);
    component
}

pub(super) fn scale_rows(vector: &mut [f64], row_scale: Option<&[f64]>) {
    if let Some(row_scale) = row_scale {
        vector.iter_mut().zip(row_scale).for_each(|(entry, scale)| *entry *= scale);
    }
}

/// How much two vectors differ, relative to the larger. It is NaN if both are zero, or if either is
/// not finite.
pub(super) fn relative_difference(a: &[f64], b: &[f64], rows: Rows<'_>) -> f64 {
    let is_finite = a.iter().chain(b).all(|entry| entry.is_finite());
    let mut sizes = [
        if is_finite { largest_term([a, b], |[a, b]| (a - b).abs()) } else { f64::NAN },
        largest_term([a, b], |[a, b]| a.abs().max(b.abs())),
    ];
    rows.sum(&mut sizes);
    sizes[0] / sizes[1]
}
