//! Orthogonal factorisation of a tall least-squares problem, a block of rows at a time.

use proxlm_operators::linear::LinearOperator;
use proxlm_operators::vector::{axpy, dot};

use crate::count::Meter;

/// How many rows are absorbed at once: few enough for the block to stay in cache.
const BLOCK_ROWS: usize = 256;

/// A column this close to the span of those before it, relative to its norm, lies in that span.
const RANK_TOLERANCE: f64 = 64.0 * f64::EPSILON;

/// The n × (n + 1) upper triangle [R c] with ‖Js + F‖² = ‖Rs + c‖² + constant.
///
/// As an operator it is R, which stands in for J at no cost in products.
#[derive(Clone, Debug, Default)]
pub(crate) struct Triangle {
    n: usize,
    /// The rows of J, in all processes.
    m: f64,
    /// Row by row.
    entries: Vec<f64>,
    /// Rows waiting to be absorbed, column by column.
    block: Vec<f64>,
}

impl Triangle {
    /// Factorises [J F], given J's `columns` one after another. That costs about n products.
    pub fn factorize(&mut self, n: usize, columns: &[f64], residual: &[f64], meter: &Meter<'_>) {
        self.reset(n);
        let (m, rows) = (residual.len(), meter.rows);
        self.m = rows.total(m as f64);
        meter.count_factorization(n as f64);
        for start in (0..m).step_by(BLOCK_ROWS) {
            let height = BLOCK_ROWS.min(m - start);
            self.block.clear();
            for column in columns.chunks(m).chain([residual]) {
                self.block.extend_from_slice(&column[start..][..height]);
            }
            self.absorb_block(height);
        }
        if rows.are_split() {
            let mut entries = std::mem::take(&mut self.entries);
            rows.merge(&mut entries, |own, other| {
                own.clone_into(&mut self.entries);
                self.absorb(n, |i, j| other[i * (n + 1) + j]);
                own.copy_from_slice(&self.entries);
            });
            self.entries = entries;
        }
        self.drop_dependent_columns();
    }

    /// Starts again, with `n` unknowns and no rows.
    pub fn reset(&mut self, n: usize) {
        self.n = n;
        self.entries.clear();
        self.entries.resize(n * (n + 1), 0.0);
    }

    /// Appends `height` rows to the problem. Column n of `entry(row, column)` is their residual.
    pub fn absorb(&mut self, height: usize, entry: impl Fn(usize, usize) -> f64) {
        self.block.clear();
        for j in 0..=self.n {
            self.block.extend((0..height).map(|i| entry(i, j)));
        }
        self.absorb_block(height);
    }

    /// Appends one row for each unknown. `row(j)` is its one entry, in column j, and its residual.
    pub fn absorb_diagonal(&mut self, row: impl Fn(usize) -> (f64, f64)) {
        let n = self.n;
        self.block.clear();
        self.block.resize(n * (n + 1), 0.0);
        for j in 0..n {
            (self.block[j * n + j], self.block[n * n + j]) = row(j);
        }
        self.absorb_block(n);
    }

    /// Becomes the same problem as `other`.
    pub fn copy_from(&mut self, other: &Self) {
        (self.m, self.n) = (other.m, other.n);
        self.entries.clone_from(&other.entries);
    }

    /// What this many passes over an n × n matrix cost, in products with J.
    pub fn cost_of(&self, passes: usize) -> f64 {
        (passes * self.n) as f64 / self.m
    }

    /// Entry (i, j) of [R c].
    pub fn entry(&self, i: usize, j: usize) -> f64 {
        self.entries[i * (self.n + 1) + j]
    }

    /// ‖c‖.
    pub fn residual_norm(&self) -> f64 {
        (0..self.n).map(|i| self.entry(i, self.n).powi(2)).sum::<f64>().sqrt()
    }

    /// The squared norm of column j, which is that of J's column.
    pub fn column_norm_squared(&self, j: usize) -> f64 {
        (0..=j).map(|i| self.entry(i, j).powi(2)).sum()
    }

    /// For each column, the share of its squared norm that lies outside the span of those before it.
    pub fn independent_shares(&self) -> Vec<f64> {
        (0..self.n).map(|j| self.entry(j, j).powi(2) / self.column_norm_squared(j)).collect()
    }

    /// Replaces c so that Rᵀc = `gradient`.
    pub fn set_gradient(&mut self, gradient: &[f64]) {
        let n = self.n;
        for (j, gradient) in gradient.iter().enumerate() {
            let known: f64 = (0..j).map(|i| self.entry(i, j) * self.entry(i, n)).sum();
            let pivot = self.entry(j, j);
            self.entries[j * (n + 1) + n] =
                if pivot == 0.0 { 0.0 } else { (gradient - known) / pivot };
        }
    }

    /// Overwrites `out` with Rᵀc, which is JᵀF.
    pub fn gradient(&self, out: &mut [f64]) {
        for (j, out) in out.iter_mut().enumerate() {
            *out = (0..=j).map(|i| self.entry(i, j) * self.entry(i, self.n)).sum();
        }
    }

    /// Overwrites `s` with a minimiser of ‖Rs + c‖, in which dependent columns take no part.
    pub fn solve(&self, s: &mut [f64]) {
        for (i, row) in self.entries.chunks(self.n + 1).enumerate().rev() {
            let rest = row[self.n] + dot(&row[i + 1..self.n], &s[i + 1..]);
            s[i] = if row[i] == 0.0 { 0.0 } else { -rest / row[i] };
        }
    }

    /// Zeroes the block against the triangle, by one Householder reflection for each column.
    ///
    /// The reflection that folds column a into the pivot r is I − 2vvᵀ/vᵀv with v = (r − β, a) and
    /// β = ∓√(r² + aᵀa). Since vᵀv = −2β(r − β), it maps (t, b) to (t, b) + γv/(r − β), where
    /// γ = ((r − β)t + aᵀb)/β.
    fn absorb_block(&mut self, height: usize) {
        for (k, row) in self.entries.chunks_mut(self.n + 1).enumerate() {
            let (a, later) = self.block[k * height..].split_at_mut(height);
            let mass = dot(a, a);
            if mass == 0.0 {
                continue;
            }
            let beta = -(row[k] * row[k] + mass).sqrt().copysign(row[k]);
            let head = row[k] - beta;
            row[k] = beta;
            let (over_beta, over_head) = (beta.recip(), head.recip());
            for (t, b) in row[k + 1..].iter_mut().zip(later.chunks_mut(height)) {
                let gamma = (head * *t + dot(a, b)) * over_beta;
                *t += gamma;
                axpy(gamma * over_head, a, b);
            }
        }
    }

    /// Empties each row whose pivot is mere rounding, so that noise cannot drive a step.
    pub fn drop_dependent_columns(&mut self) {
        let width = self.n + 1;
        for k in 0..self.n {
            let pivot = self.entry(k, k).powi(2);
            if pivot > 0.0 && pivot < RANK_TOLERANCE.powi(2) * self.column_norm_squared(k) {
                let row = &mut self.entries[k * width..][..width];
                row[k] = 0.0;
                self.block.clear();
                self.block.extend_from_slice(row);
                row.fill(0.0);
                self.absorb_block(1);
            }
        }
    }
}

impl LinearOperator for Triangle {
    fn shape(&self) -> (usize, usize) {
        (self.n, self.n)
    }

    fn apply(&self, v: &[f64], out: &mut [f64]) {
        for (i, row) in self.entries.chunks(self.n + 1).enumerate() {
            out[i] = dot(&row[i..self.n], &v[i..]);
        }
    }

    fn apply_transpose(&self, u: &[f64], out: &mut [f64]) {
        out.fill(0.0);
        for (i, row) in self.entries.chunks(self.n + 1).enumerate() {
            axpy(u[i], &row[i..self.n], &mut out[i..]);
        }
    }

    fn gram_diagonal(&self, row_scale: Option<&[f64]>, out: &mut [f64]) -> bool {
        out.iter_mut().enumerate().for_each(|(j, out)| *out = self.column_norm_squared(j));
        row_scale.is_none()
    }
}
