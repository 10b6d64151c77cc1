//! A Cholesky factor of JᵀJ on a changing set of columns, for a J that does not change.

use std::collections::HashMap;

use proxlm_operators::linear::LinearOperator;
use proxlm_operators::vector::{axpy, dot};

use crate::rows::Rows;

/// A column is left out if its squared distance from the span of the others is below this share of
/// its squared norm.
const DEPENDENT: f64 = 1e-10;

/// R with RᵀR = AᵀA, where A holds the columns `members` of J. A change of one column costs O(k²).
#[derive(Debug, Default)]
pub(super) struct Factor {
    members: Vec<usize>,
    /// The columns of R, each down to the diagonal.
    triangle: Vec<Vec<f64>>,
    /// The nonzeros (row, value) of every column taken so far, so that none is paid for twice.
    columns: HashMap<usize, Vec<(usize, f64)>>,
    nonzeros: usize,
}

impl Factor {
    pub fn members(&self) -> &[usize] {
        &self.members
    }

    /// How many entries of J are stored.
    pub fn nonzeros(&self) -> usize {
        self.nonzeros
    }

    pub fn has_column(&self, j: usize) -> bool {
        self.columns.contains_key(&j)
    }

    /// Stores J's column `j`, which is column `place` of `operator`, for one product.
    pub fn take_column(&mut self, j: usize, operator: &dyn LinearOperator, place: usize) {
        let (m, n) = operator.shape();
        let (mut unit, mut column) = (vec![0.0; n], vec![0.0; m]);
        unit[place] = 1.0;
        operator.apply(&unit, &mut column);
        let entries: Vec<_> =
            column.into_iter().enumerate().filter(|entry| entry.1 != 0.0).collect();
        self.nonzeros += entries.len();
        self.columns.insert(j, entries);
    }

    /// Appends the stored column `j` of length `m`, unless it depends on the members. Says if it did.
    pub fn insert(&mut self, j: usize, m: usize, rows: Rows<'_>) -> bool {
        let mut dense = vec![0.0; m];
        self.columns[&j].iter().for_each(|&(i, value)| dense[i] = value);
        let product = |k: &usize| self.columns[k].iter().map(|&(i, value)| value * dense[i]).sum();
        let mut column: Vec<f64> = self.members.iter().chain([&j]).map(product).collect();
        rows.sum(&mut column);

        let (above, diagonal) = column.split_at_mut(self.members.len());
        self.solve_transposed(above);
        let distance = diagonal[0] - dot(above, above);
        let is_independent = distance > DEPENDENT * diagonal[0];
        if is_independent {
            diagonal[0] = distance.sqrt();
            self.members.push(j);
            self.triangle.push(column);
        }
        is_independent
    }

    /// Removes the member at `place`. Each later column then has one entry below the diagonal,
    /// which a Givens rotation folds in.
    pub fn remove(&mut self, place: usize) {
        self.members.remove(place);
        self.triangle.remove(place);
        let mut rotations: Vec<(f64, f64)> = Vec::new();
        for (k, column) in self.triangle.iter_mut().enumerate().skip(place) {
            for (&(cos, sin), i) in rotations.iter().zip(place..) {
                let (a, b) = (column[i], column[i + 1]);
                (column[i], column[i + 1]) = (cos * a + sin * b, cos * b - sin * a);
            }
            let length = column[k].hypot(column[k + 1]);
            rotations.push((column[k] / length, column[k + 1] / length));
            column[k] = length;
            column.pop();
        }
    }

    /// b ← (AᵀA)⁻¹b.
    pub fn solve(&self, b: &mut [f64]) {
        self.solve_transposed(b);
        for (k, column) in self.triangle.iter().enumerate().rev() {
            b[k] /= column[k];
            axpy(-b[k], &column[..k], &mut b[..k]);
        }
    }

    /// b ← R⁻ᵀb.
    fn solve_transposed(&self, b: &mut [f64]) {
        for (k, column) in self.triangle.iter().enumerate() {
            b[k] = (b[k] - dot(&column[..k], &b[..k])) / column[k];
        }
    }
}
