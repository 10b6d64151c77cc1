//! Multifrontal Cholesky factorisation (Duff and Reid).
//!
//! A supernode adds the update matrices of its children to its front, factorises its panel, and
//! passes the Schur complement on as its own update matrix. That of a thin leaf is just −L₂₁L₂₁ᵀ,
//! which is cheaper to add to the parent's front directly than to store.

use super::kernels::{Columns, THIN, factorize_panel, padded};
use super::lower::Lower;
use super::scatter::Target;
use super::schedule::{Schedule, Scratch};
use super::supernodes::{Supernode, Tree};

/// Turns the Gram matrix in `lower` into the factor of its sum with diag(`d`), where `d` is by
/// position. Returns whether every pivot was positive.
pub(super) fn factorize(lower: &mut Lower, schedule: &Schedule, d: &[f64]) -> bool {
    add_diagonal(lower, d);
    let Lower { tree, values, .. } = lower;
    let tallest = tree.nodes.iter().map(Supernode::below).max().unwrap_or(0);
    let identity: Vec<u32> = (0..tallest as u32).collect();
    schedule.run(tree, values, |range, values, offset, updates: &mut Vec<Vec<f64>>| {
        let mut scratch = Scratch::default();
        for (s, node) in range.clone().zip(&tree.nodes[range]) {
            let (earlier, panel) = values.split_at_mut(node.offset - offset);
            let panel = &mut panel[..node.panel().len()];
            let size = if stores_update(tree, s) { node.below() * padded(node.below()) } else { 0 };
            let mut update = vec![0.0; size];

            let children = tree.children[s].iter().rev().map(|&child| child as usize);
            for child in children.filter(|&child| stores_update(tree, child)) {
                let (matrix, stride) =
                    (updates.pop().unwrap_or_default(), padded(tree.nodes[child].below()));
                let (mut left, mut right) =
                    targets(node, tree.places_in_parent(child), panel, &mut update);
                left.add(&matrix, stride);
                right.add(matrix.get(left.columns * (stride + 1)..).unwrap_or(&[]), stride);
            }
            let add_leaves = |children: &[u32],
                              [panel, update]: [&mut [f64]; 2],
                              scratch: &mut Scratch| {
                for leaf in
                    children.iter().map(|&c| c as usize).filter(|&c| !stores_update(tree, c))
                {
                    let rows =
                        rows_below(&tree.nodes[leaf], &earlier[tree.nodes[leaf].offset - offset..]);
                    let (mut left, mut right) =
                        targets(node, tree.places_in_parent(leaf), panel, update);
                    left.add_product(-1.0, rows, &mut scratch.values);
                    right.add_product(-1.0, rows.skip_rows(left.columns), &mut scratch.values);
                }
            };
            schedule.sum(s, &tree.children[s], [panel, &mut update], add_leaves, &mut scratch);

            if !factorize_panel(panel, node.height, node.width) {
                return false;
            }
            if size > 0 {
                let (columns, stride) = (node.below(), padded(node.below()));
                let places = &identity[..columns];
                let mut whole = Target { values: &mut update, stride, places, origin: 0, columns };
                whole.add_product(-1.0, rows_below(node, panel), &mut scratch.values);
                updates.push(update);
            }
        }
        true
    })
}

/// Where a child's matrix goes: its first columns to the panel, and the rest to the update matrix.
#[inline]
fn targets<'a>(
    node: &Supernode,
    places: &'a [u32],
    panel: &'a mut [f64],
    update: &'a mut [f64],
) -> (Target<'a>, Target<'a>) {
    let columns = places.partition_point(|&place| (place as usize) < node.width);
    let left = Target { values: panel, stride: node.stride(), places, origin: 0, columns };
    let (places, stride) = (&places[columns..], padded(node.below()));
    (left, Target { values: update, stride, places, origin: node.width, columns: places.len() })
}

/// Whether supernode s hands its parent an update matrix.
pub(super) fn stores_update(tree: &Tree, s: usize) -> bool {
    let node = &tree.nodes[s];
    node.below() > 0 && (node.width > THIN || !tree.children[s].is_empty())
}

/// L₂₁: the rows of a panel below its diagonal block.
fn rows_below<'a>(node: &Supernode, panel: &'a [f64]) -> Columns<'a> {
    Columns { values: panel, stride: node.stride(), depth: node.width }.skip_rows(node.width)
}

/// Adds d, and gives held and empty columns a unit column and no pivot.
fn add_diagonal(lower: &mut Lower, d: &[f64]) {
    let Lower { tree, values, pivots, is_held, .. } = lower;
    let holds_any = is_held.contains(&true);
    for (s, node) in tree.nodes.iter().enumerate() {
        let (panel, stride) = (&mut values[node.panel()], node.stride());
        if holds_any {
            let front = node.columns().chain(tree.rows[s].iter().map(|&i| i as usize));
            for (place, _) in front.enumerate().filter(|&(_, i)| is_held[i]) {
                (0..node.width).for_each(|k| panel[k * stride + place] = 0.0);
            }
        }
        for (k, j) in node.columns().enumerate() {
            let column = &mut panel[k * stride..][..stride];
            column[k] += d[j];
            pivots[j] = 1.0;
            if is_held[j] || column[k] == 0.0 {
                column.fill(0.0);
                (column[k], pivots[j]) = (1.0, 0.0);
            }
        }
    }
}
