//! The diagonal of the inverse of a factorised matrix, at a few times the cost of the factor.
//!
//! Takahashi's recurrence finds the inverse Z on each front from that on its parent's. It subtracts
//! products of entries of Z, and so loses cond(J)² times the rounding error. Here each front keeps a
//! root S with Z = SSᵀ, which loses only cond(J) times. If G is the rows of the parent's root that
//! lie below a panel [L₁₁; L₂₁], then
//!
//! S = [L₁₁⁻ᵀ, −L₁₁⁻ᵀL₂₁ᵀG; 0, G].

use faer::linalg::triangular_solve::solve_upper_triangular_in_place;
use faer::{Accum, Par};
use proxlm_operators::vector::dot;

use super::householder::Staircase;
use super::kernels::{multiply, view, view_mut};
use super::lower::Lower;

/// A sum that is below this share of the sizes of its terms is found again in another way.
const CANCELLATION: f64 = 1e-3;

/// The diagonal of the inverse, by position. `dense_rows` are the rows that `lower` holds in product
/// form. No pivot may be zero.
pub(super) fn diagonal(lower: &Lower, dense_rows: impl Iterator<Item = Vec<f64>>) -> Vec<f64> {
    let mut diagonal = sparse_diagonal(lower);
    if lower.dense_rows.is_empty() {
        return diagonal;
    }
    // A⁻¹ = B⁻¹ − B⁻¹(A − B)A⁻¹, for B = LLᵀ. A has the dense rows, and B has a unit row for each
    // column that owes its pivot to one of them.
    let n = diagonal.len();
    let (mut sizes, mut front) = (diagonal.clone(), vec![0.0; n]);
    let unit_rows = lower.dense_rows.iter().filter_map(|row| Some((unit(n, row.new_pivot?), 1.0)));
    for (mut whole, sign) in dense_rows.map(|row| (row, -1.0)).chain(unit_rows) {
        let mut sparse = whole.clone();
        lower.solve(&mut whole, &mut front);
        lower.forward_sparse(&mut sparse, &mut front);
        lower.backward_sparse(&mut sparse, &mut front);
        for j in 0..n {
            diagonal[j] += sign * whole[j] * sparse[j];
            sizes[j] += (whole[j] * sparse[j]).abs();
        }
    }
    for (j, (entry, size)) in diagonal.iter_mut().zip(sizes).enumerate() {
        if !(entry.is_finite() && *entry >= CANCELLATION * size) {
            let root = RootColumn::new(lower, j);
            *entry = root.dot(&root);
        }
    }
    diagonal
}

/// The diagonal of (LLᵀ)⁻¹.
fn sparse_diagonal(Lower { tree, values, .. }: &Lower) -> Vec<f64> {
    let mut diagonal = vec![0.0; tree.order.len()];
    // The roots, column by column, of the supernodes that have children still to come.
    let mut roots = Vec::<Vec<f64>>::new();
    let (mut inherited, mut stack) = (Vec::new(), Staircase::default());
    for (s, node) in tree.nodes.iter().enumerate().rev() {
        let (width, below, has_children) = (node.width, node.below(), !tree.children[s].is_empty());
        inherited.clear();
        if let (Some(parent), Some(root)) = (tree.parent(s), roots.last()) {
            let places = tree.places_in_parent(s);
            let columns = root.chunks(tree.nodes[parent].height);
            let rows = |column: &'_ [f64], k: usize| column[places[k] as usize];
            // Only GGᵀ matters, so a triangle can stand for a G that has grown wide.
            if has_children && columns.len() > 2 * below {
                stack.reset(below, columns.len());
                columns.for_each(|column| stack.push((0..below).map(|k| (k, rows(column, k)))));
                stack.reduce(&[]);
                stack.rows().for_each(|(_, column)| inherited.extend_from_slice(column));
            } else {
                columns.for_each(|column| inherited.extend((0..below).map(|k| rows(column, k))));
            }
            roots.pop_if(|_| tree.children[parent][0] as usize == s);
        }

        let count = inherited.len().checked_div(below).unwrap_or(0);
        let height = if has_children { node.height } else { width };
        let mut root = vec![0.0; height * (width + count)];
        (0..width).for_each(|k| root[k * height + k] = 1.0);
        let panel = view(&values[node.panel()], node.height, width, node.stride());
        let (triangle, rest) = panel.transpose().split_at_col(width);
        let mut top = view_mut(&mut root, width, width + count, height);
        let g = view(&inherited, below, count, below);
        multiply(top.as_mut().subcols_mut(width, count), Accum::Replace, -1.0, rest, g);
        solve_upper_triangular_in_place(triangle, top, Par::Seq);
        for column in root.chunks(height) {
            diagonal[node.columns()].iter_mut().zip(column).for_each(|(sum, s)| *sum += s * s);
        }
        if has_children {
            let columns = root.chunks_mut(height).skip(width).zip(inherited.chunks(below.max(1)));
            columns.for_each(|(column, g)| column[width..].copy_from_slice(g));
            roots.push(root);
        }
    }
    diagonal
}

/// Column j of the identity of order n.
pub(super) fn unit(n: usize, j: usize) -> Vec<f64> {
    let mut unit = vec![0.0; n];
    unit[j] = 1.0;
    unit
}

/// A column of U, where UᵀU is the inverse. Without dense rows, it is zero off the path from its
/// position to the root of the tree.
pub(super) struct RootColumn {
    positions: Vec<u32>,
    values: Vec<f64>,
}

impl RootColumn {
    /// The column at position j.
    pub fn new(lower: &Lower, j: usize) -> Self {
        let (tree, n) = (&lower.tree, lower.pivots.len());
        let path = std::iter::successors(Some(tree.owners[j] as usize), |&s| tree.parent(s));
        let tallest = path.clone().map(|s| tree.nodes[s].height).max().unwrap_or(0);
        let (mut y, mut front) = (unit(n, j), vec![0.0; tallest]);
        path.clone().for_each(|s| lower.forward_supernode(s, &mut y, &mut front));
        lower.forward_dense(&mut y);
        let positions: Vec<u32> = match lower.dense_rows.is_empty() {
            true => path
                .flat_map(|s| tree.nodes[s].columns())
                .filter(|&i| i >= j)
                .map(|i| i as u32)
                .collect(),
            false => (j as u32..n as u32).collect(),
        };
        let values = positions.iter().map(|&i| y[i as usize] / lower.pivots[i as usize].sqrt());
        Self { values: values.collect(), positions }
    }

    /// How many entries it stores.
    pub fn len(&self) -> usize {
        self.values.len()
    }

    /// An entry of the inverse. Two paths that meet run together from there on.
    pub fn dot(&self, other: &Self) -> f64 {
        let (mut shared, mut most) = (0, self.len().min(other.len()));
        while shared < most {
            let middle = (shared + most).div_ceil(2);
            match self.positions[self.len() - middle] == other.positions[other.len() - middle] {
                true => shared = middle,
                false => most = middle - 1,
            }
        }
        dot(&self.values[self.len() - shared..], &other.values[other.len() - shared..])
    }
}
