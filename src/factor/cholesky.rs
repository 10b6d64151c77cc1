//! Multifrontal Cholesky factorisation (Duff and Reid).
//!
//! A supernode adds the update matrices of its children to its front, factorises its panel, and
//! passes the Schur complement on as its own update matrix. That of a thin leaf is just −L₂₁L₂₁ᵀ,
//! which is cheaper to add to the parent's front directly than to store.

use super::kernels::{Columns, THIN, Target, factorize_panel, padded};
use super::lower::Lower;
use super::supernodes::{Supernode, Tree};

/// Turns the Gram matrix in `lower` into the factor of its sum with diag(`d`), where `d` is by
/// position. Returns whether every pivot was positive.
pub(super) fn factorize(lower: &mut Lower, d: &[f64]) -> bool {
    add_diagonal(lower, d);
    let Lower { tree, values, .. } = lower;
    let tallest = tree.nodes.iter().map(Supernode::below).max().unwrap_or(0);
    let identity: Vec<u32> = (0..tallest as u32).collect();
    let (mut updates, mut scratch) = (Vec::<Vec<f64>>::new(), Vec::new());
    for (s, node) in tree.nodes.iter().enumerate() {
        let (earlier, panel) = values[..node.panel().end].split_at_mut(node.offset);
        let (below, stride) = (node.below(), padded(node.below()));
        let mut update =
            if stores_update(tree, s) { vec![0.0; below * stride] } else { Vec::new() };

        for child in tree.children[s].iter().rev().map(|&child| child as usize) {
            let places = tree.places_in_parent(child);
            let own = places.partition_point(|&place| (place as usize) < node.width);
            let mut left =
                Target { values: panel, stride: node.stride(), places, origin: 0, columns: own };
            let (places, origin) = (&places[own..], node.width);
            let mut right =
                Target { values: &mut update, stride, places, origin, columns: places.len() };
            let source = &tree.nodes[child];
            if let Some(matrix) = updates.pop_if(|_| stores_update(tree, child)) {
                let stride = padded(source.below());
                left.add(&matrix, stride);
                right.add(matrix.get(own * stride + own..).unwrap_or(&[]), stride);
            } else {
                let rows = rows_below(source, &earlier[source.panel()]);
                left.add_product(-1.0, rows, &mut scratch);
                right.add_product(-1.0, rows.skip_rows(own), &mut scratch);
            }
        }

        if !factorize_panel(panel, node.height, node.width) {
            return false;
        }
        if stores_update(tree, s) {
            let places = &identity[..below];
            let mut whole =
                Target { values: &mut update, stride, places, origin: 0, columns: below };
            whole.add_product(-1.0, rows_below(node, panel), &mut scratch);
            updates.push(update);
        }
    }
    true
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
