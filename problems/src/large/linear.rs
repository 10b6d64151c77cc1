//! Ill-conditioned linear systems.

use std::f64::consts::{PI, TAU};

use proxlm::nalgebra::{DMatrix, DVector};
use proxlm::residual;
use proxlm::residual::Residual;
use proxlm::sprs::CsMat;

use super::qr::{Qr, Row};
use crate::random::Random;

/// A system Ax ≈ b, and its solution.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct LinearSystem {
    /// A, stored by rows.
    pub matrix: CsMat<f64>,
    /// b.
    pub rhs: Vec<f64>,
    /// The minimiser of ½‖Ax − b‖², plus λ‖x‖₁ for [`lasso`](Self::lasso).
    pub solution: Vec<f64>,
}

impl LinearSystem {
    /// A clamped beam under an even load: rows (1, −4, 6, −4, 1) and b = 384/n⁴, with x zero beyond
    /// its ends. cond(A) is about n⁴/30, and the middle of the beam sags by about 1.
    pub fn beam(n: usize) -> Self {
        let load = 384.0 / (n as f64).powi(4);
        let row = |i: usize| {
            let stencil = (i..).zip([1.0, -4.0, 6.0, -4.0, 1.0]);
            stencil.filter(|(j, _)| (2..n + 2).contains(j)).map(|(j, a)| (j - 2, a)).collect()
        };
        // The quartic with fourth difference `load` that is zero at two points beyond each end.
        let sag = |i: usize| {
            load / 24.0 * [i + 1, i + 2, n - i, n + 1 - i].map(|k| k as f64).iter().product::<f64>()
        };
        Self::new((0..n).map(|i| (row(i), load)).collect(), (0..n).map(sag).collect())
    }

    /// A standard normal system of this shape, and ten more such rows multiplied by 10⁸.
    ///
    /// # Panics
    /// If there are more columns than rows.
    pub fn heavy_rows(rows: usize, columns: usize, seed: u64) -> Self {
        assert!(rows >= columns, "{rows} rows do not determine {columns} unknowns");
        let mut random = Random::new(seed);
        let system = (0..rows + 10).map(|i| {
            let weight = if i < rows { 1.0 } else { 1e8 };
            ((0..columns).map(|j| (j, random.normal(weight))).collect(), random.normal(weight))
        });
        Self::solved(columns, system.collect())
    }

    /// Smoothing a noisy sine wave y: the rows are x − y, then 10⁵ times the third differences of x.
    pub fn stiff_smoother(n: usize, seed: u64) -> Self {
        let mut random = Random::new(seed);
        let wave = |i: usize| (TAU * i as f64 / n as f64).sin();
        let data = (0..n).map(|i| (vec![(i, 1.0)], wave(i) + random.normal(0.1)));
        let difference = |i: usize| ((i - 3..).zip([-1e5, 3e5, -3e5, 1e5]).collect(), 0.0);
        Self::solved(n, data.chain((3..n).map(difference)).collect())
    }

    /// A dense system whose singular values fall geometrically from 1 to 1/`condition`. The least
    /// residual is ‖x‖/`condition`, so rounding moves the solution by about ε·`condition`·‖x‖.
    ///
    /// # Panics
    /// Unless there are more rows than columns, and at least two columns.
    pub fn conditioned(rows: usize, columns: usize, condition: f64, seed: u64) -> Self {
        assert!(rows > columns && columns > 1, "expected a tall matrix, not {rows} × {columns}");
        let mut random = Random::new(seed);
        // Columns of the fourth discrete cosine transform are orthonormal, whatever the rows' signs.
        let signs: Vec<f64> = (0..rows).map(|_| random.sign()).collect();
        let left = DMatrix::from_fn(rows, columns + 1, |i, j| {
            let angle = PI * (i as f64 + 0.5) * (j as f64 + 0.5) / rows as f64;
            signs[i] * (2.0 / rows as f64).sqrt() * angle.cos()
        });
        let mut right = DMatrix::from_fn(columns, columns, |_, _| random.normal(1.0)).qr().q();
        for (k, mut row) in right.row_iter_mut().enumerate() {
            row *= condition.powf(-(k as f64) / (columns - 1) as f64);
        }
        let matrix = left.columns(0, columns) * right;
        let x = DVector::from_fn(columns, |_, _| random.normal(1.0));
        Self::dense(&matrix, &x, &(left.column(columns) * (x.norm() / condition)))
    }

    /// A normal matrix with columns of norm about 1, and the b for which the lasso with this λ has
    /// a chosen solution. That has one nonzero for every ten rows or columns, whichever are fewer.
    pub fn lasso(rows: usize, columns: usize, lambda: f64, seed: u64) -> Self {
        /// No column outside the support has a gradient above this share of λ.
        const MARGIN: f64 = 0.9;
        let mut random = Random::new(seed);
        let deviation = (rows as f64).sqrt().recip();
        let mut matrix = DMatrix::from_fn(rows, columns, |_, _| random.normal(deviation));
        let (support, mut x) =
            (random.subset(columns, rows.min(columns).div_ceil(10)), DVector::zeros(columns));
        support.iter().for_each(|&j| x[j] = random.sign() * random.uniform(0.5, 2.0));

        // x is optimal if b − Ax = λy, where Aᵀy is sign(x) on the support and below 1 elsewhere.
        let qr = matrix.select_columns(&support).qr();
        let signs = x.select_rows(&support).map(f64::signum);
        let y = qr.q() * qr.r().tr_solve_upper_triangular_unchecked(&signs);
        for (mut column, _) in matrix.column_iter_mut().zip(&x).filter(|(_, x)| **x == 0.0) {
            column /= (column.dot(&y).abs() / MARGIN).max(1.0);
        }
        Self::dense(&matrix, &x, &(y * lambda))
    }

    /// Ax − b, as a scalar loop.
    pub fn residual(&self) -> impl Residual {
        residual!(self.rhs.len(), move |x: &[T], r| {
            for ((r, row), &b) in r.iter_mut().zip(self.matrix.outer_iterator()).zip(&self.rhs) {
                *r = row.iter().map(|(j, &a)| a * x[j]).sum::<T>() - b;
            }
        })
    }

    /// Zero.
    pub fn start(&self) -> Vec<f64> {
        vec![0.0; self.solution.len()]
    }

    fn new(system: Vec<(Row, f64)>, solution: Vec<f64>) -> Self {
        let (mut starts, mut columns, mut values, mut rhs) = (vec![0], vec![], vec![], vec![]);
        for (row, b) in system {
            columns.extend(row.iter().map(|entry| entry.0));
            values.extend(row.iter().map(|entry| entry.1));
            starts.push(columns.len());
            rhs.push(b);
        }
        let matrix = CsMat::new((rhs.len(), solution.len()), starts, columns, values);
        Self { matrix, rhs, solution }
    }

    /// The system with the solution that QR gives.
    fn solved(columns: usize, system: Vec<(Row, f64)>) -> Self {
        let solution = Qr::new(columns, system.clone()).solve();
        Self::new(system, solution)
    }

    /// The system with b = A·`solution` + `misfit`.
    fn dense(matrix: &DMatrix<f64>, solution: &DVector<f64>, misfit: &DVector<f64>) -> Self {
        let rhs = matrix * solution + misfit;
        let rows = matrix.row_iter().map(|row| row.iter().copied().enumerate().collect());
        Self::new(rows.zip(rhs.iter().copied()).collect(), solution.as_slice().to_vec())
    }
}
