//! The finished factorisation, and solves with it.
//!
//! It is LL₁…Lₖ·diag(pivots)·(LL₁…Lₖ)ᵀ in the order of elimination. L is the sparse factor. Each Lᵢ
//! adds one dense row of J in product form, which stays accurate where L alone is nearly singular and
//! the Woodbury formula does not (Goldfarb and Scheinberg).

use proxlm_operators::vector::vectorized;

use super::supernodes::{Supernode, Tree};

/// A unit lower triangular matrix with entries pᵢβⱼ below the diagonal.
#[derive(Debug, PartialEq)]
pub(super) struct RankOne {
    p: Vec<f64>,
    beta: Vec<f64>,
    /// The position that had no pivot before this row, if there is one.
    pub new_pivot: Option<usize>,
}

/// The factors. All vectors are by position.
#[derive(Debug, Default, PartialEq)]
pub(super) struct Lower {
    pub tree: Tree,
    /// The panels of L.
    pub values: Vec<f64>,
    pub dense_rows: Vec<RankOne>,
    /// Zero for a column that is held or depends on those before it. Otherwise 1, until a dense row
    /// is added.
    pub pivots: Vec<f64>,
    pub is_held: Vec<bool>,
}

impl Lower {
    /// Adds `row`·`row`ᵀ to the matrix, by method C1 of Gill, Golub, Murray and Saunders. A column
    /// without a pivot gains one only if its root would pass `negligible`.
    pub fn add_dense_row(&mut self, mut row: Vec<f64>, negligible: &[f64], front: &mut [f64]) {
        self.forward_sparse(&mut row, front);
        self.forward_dense(&mut row);
        let (mut beta, mut alpha, mut new_pivot) = (vec![0.0; row.len()], 1.0, None);
        for (j, (&p, pivot)) in row.iter().zip(&mut self.pivots).enumerate() {
            let raised = *pivot + alpha * p * p;
            if *pivot > 0.0 || raised.sqrt() > negligible[j] {
                new_pivot = new_pivot.or((*pivot == 0.0).then_some(j));
                beta[j] = alpha * p / raised;
                alpha *= *pivot / raised;
                *pivot = raised;
            }
        }
        self.dense_rows.push(RankOne { p: row, beta, new_pivot });
    }

    /// Solves with the whole matrix. `front` is scratch space as long as the tallest panel.
    pub fn solve(&self, y: &mut [f64], front: &mut [f64]) {
        self.forward_sparse(y, front);
        self.forward_dense(y);
        for (y, &pivot) in y.iter_mut().zip(&self.pivots) {
            *y = if pivot == 0.0 { 0.0 } else { *y / pivot };
        }
        for RankOne { p, beta, .. } in self.dense_rows.iter().rev() {
            substitute(y.iter_mut().zip(beta).zip(p).rev());
        }
        self.backward_sparse(y, front);
    }

    /// y ← L⁻¹y.
    pub fn forward_sparse(&self, y: &mut [f64], front: &mut [f64]) {
        vectorized(
            #[inline(always)]
            || {
                for s in 0..self.tree.nodes.len() {
                    self.forward_supernode(s, y, front);
                }
            },
        );
    }

    /// y ← (L₁…Lₖ)⁻¹y.
    pub fn forward_dense(&self, y: &mut [f64]) {
        for RankOne { p, beta, .. } in &self.dense_rows {
            substitute(y.iter_mut().zip(p).zip(beta));
        }
    }

    /// y ← L⁻ᵀy.
    pub fn backward_sparse(&self, y: &mut [f64], front: &mut [f64]) {
        vectorized(
            #[inline(always)]
            || {
                for s in (0..self.tree.nodes.len()).rev() {
                    self.backward_supernode(s, y, front);
                }
            },
        );
    }

    /// The steps of forward substitution that use the columns of supernode s.
    #[inline(always)]
    pub fn forward_supernode(&self, s: usize, y: &mut [f64], front: &mut [f64]) {
        let (node, rows) = (&self.tree.nodes[s], &self.tree.rows[s]);
        let panel = &self.values[node.panel()];
        let own = node.columns();
        match node.width {
            1 => forward_thin::<1>(node, panel, rows, y),
            2 => forward_thin::<2>(node, panel, rows, y),
            3 => forward_thin::<3>(node, panel, rows, y),
            4 => forward_thin::<4>(node, panel, rows, y),
            width => {
                let front = &mut front[..node.height];
                front[..width].copy_from_slice(&y[own.clone()]);
                front[width..].fill(0.0);
                let mut k = 0;
                while k < width {
                    let (corner, rest) = (&panel[k * node.stride() + k..], &mut front[k..]);
                    k += match width - k {
                        1 => forward_columns::<1>(corner, node.stride(), rest),
                        2 => forward_columns::<2>(corner, node.stride(), rest),
                        3 => forward_columns::<3>(corner, node.stride(), rest),
                        _ => forward_columns::<4>(corner, node.stride(), rest),
                    };
                }
                y[own].copy_from_slice(&front[..width]);
                rows.iter().zip(&front[width..]).for_each(|(&i, change)| y[i as usize] += change);
            }
        }
    }

    #[inline(always)]
    fn backward_supernode(&self, s: usize, y: &mut [f64], front: &mut [f64]) {
        let (node, rows) = (&self.tree.nodes[s], &self.tree.rows[s]);
        let panel = &self.values[node.panel()];
        match node.width {
            1 => backward_thin::<1>(node, panel, rows, y),
            2 => backward_thin::<2>(node, panel, rows, y),
            3 => backward_thin::<3>(node, panel, rows, y),
            4 => backward_thin::<4>(node, panel, rows, y),
            width => {
                let front = &mut front[..node.height];
                front[..width].copy_from_slice(&y[node.columns()]);
                rows.iter().zip(&mut front[width..]).for_each(|(&i, known)| *known = y[i as usize]);
                for k in (0..width).step_by(4).rev() {
                    let (corner, rest) = (&panel[k * node.stride() + k..], &mut front[k..]);
                    match width - k {
                        1 => backward_columns::<1>(corner, node.stride(), rest),
                        2 => backward_columns::<2>(corner, node.stride(), rest),
                        3 => backward_columns::<3>(corner, node.stride(), rest),
                        _ => backward_columns::<4>(corner, node.stride(), rest),
                    }
                }
                y[node.columns()].copy_from_slice(&front[..width]);
            }
        }
    }
}

/// Solves with a unit triangular matrix of entries aᵢbⱼ, given ((yᵢ, aᵢ), bᵢ) from its first row on.
fn substitute<'a>(entries: impl Iterator<Item = ((&'a mut f64, &'a f64), &'a f64)>) {
    let mut sum = 0.0;
    for ((y, a), b) in entries {
        *y -= a * sum;
        sum += b * *y;
    }
}

/// Solves with the K × K triangle at the start of `corner`, in place, and returns the solution.
#[inline(always)]
fn solve_triangle<const K: usize>(corner: &[f64], stride: usize, y: &mut [f64]) -> [f64; K] {
    let mut x = [0.0; K];
    for i in 0..K {
        let rest = (0..i).fold(y[i], |rest, k| rest - corner[k * stride + i] * x[k]);
        x[i] = rest * corner[i * stride + i].recip();
    }
    y[..K].copy_from_slice(&x);
    x
}

/// Overwrites `y` with the solution for that triangle's transpose and the right side `y` − `known`.
#[inline(always)]
fn solve_transposed<const K: usize>(corner: &[f64], stride: usize, known: [f64; K], y: &mut [f64]) {
    let mut x = [0.0; K];
    for k in (0..K).rev() {
        let column = &corner[k * stride..][..K];
        let rest = (k + 1..K).rev().fold(y[k] - known[k], |rest, i| rest - column[i] * x[i]);
        x[k] = rest * column[k].recip();
    }
    y[..K].copy_from_slice(&x);
}

/// The `count` rows below that triangle, column by column.
#[inline(always)]
fn below<const K: usize>(corner: &[f64], stride: usize, count: usize) -> [&[f64]; K] {
    std::array::from_fn(|k| &corner[k * stride + K..][..count])
}

#[inline(always)]
fn forward_thin<const K: usize>(node: &Supernode, panel: &[f64], rows: &[u32], y: &mut [f64]) {
    let x = solve_triangle::<K>(panel, node.stride(), &mut y[node.first..]);
    let columns = below::<K>(panel, node.stride(), rows.len());
    for i in 0..rows.len() {
        y[rows[i] as usize] -=
            (1..K).fold(columns[0][i] * x[0], |sum, k| sum + columns[k][i] * x[k]);
    }
}

#[inline(always)]
fn backward_thin<const K: usize>(node: &Supernode, panel: &[f64], rows: &[u32], y: &mut [f64]) {
    let (columns, mut known) = (below::<K>(panel, node.stride(), rows.len()), [0.0; K]);
    for i in 0..rows.len() {
        let x = y[rows[i] as usize];
        (0..K).for_each(|k| known[k] += columns[k][i] * x);
    }
    solve_transposed(panel, node.stride(), known, &mut y[node.first..]);
}

/// Forward substitution with K columns of a panel, from their diagonal down. Returns K.
#[inline(always)]
fn forward_columns<const K: usize>(corner: &[f64], stride: usize, y: &mut [f64]) -> usize {
    let x = solve_triangle::<K>(corner, stride, y);
    let rest = &mut y[K..];
    let columns = below::<K>(corner, stride, rest.len());
    for i in 0..rest.len() {
        rest[i] -= (1..K).fold(columns[0][i] * x[0], |sum, k| sum + columns[k][i] * x[k]);
    }
    K
}

/// Back substitution with the same columns.
#[inline(always)]
fn backward_columns<const K: usize>(corner: &[f64], stride: usize, y: &mut [f64]) {
    const LANES: usize = 4;
    let columns = below::<K>(corner, stride, y.len() - K).map(<[f64]>::as_chunks::<LANES>);
    let (groups, tail) = y[K..].as_chunks::<LANES>();
    let mut sums = [[0.0; LANES]; K];
    for (i, x) in groups.iter().enumerate() {
        for (sums, (column, _)) in sums.iter_mut().zip(columns) {
            *sums = std::array::from_fn(|lane| sums[lane] + column[i][lane] * x[lane]);
        }
    }
    let known = std::array::from_fn(|k| {
        let [a, b, c, d] = sums[k];
        columns[k].1.iter().zip(tail).fold((a + c) + (b + d), |sum, (entry, x)| sum + entry * x)
    });
    solve_transposed::<K>(corner, stride, known, y);
}
