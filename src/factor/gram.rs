//! Forming JᵀJ in the panels of its factor.

use super::elements::Elements;
use super::kernels::{Columns, Target};
use super::lists::Lists;
use super::supernodes::Tree;

/// For each supernode, the elements that have one of its columns.
pub(super) fn elements_by_supernode(elements: &Elements, tree: &Tree) -> Lists {
    let mut pairs = Vec::new();
    for e in elements.sparse() {
        let mut end = 0;
        for &position in &elements.columns[e] {
            if position as usize >= end {
                let owner = tree.owners[position as usize];
                end = tree.nodes[owner as usize].columns().end;
                pairs.push((owner, e as u32));
            }
        }
    }
    Lists::from_pairs(tree.nodes.len(), pairs.iter().copied())
}

/// Overwrites the panels `values` with the lower triangle of JᵀJ, without the dense rows.
pub(super) fn form(elements: &Elements, by_supernode: &Lists, tree: &Tree, values: &mut [f64]) {
    let mut front = vec![0; tree.order.len()];
    let (mut places, mut scratch) = (Vec::new(), Vec::new());
    for (s, node) in tree.nodes.iter().enumerate() {
        let (panel, stride) = (&mut values[node.panel()], node.stride());
        panel.fill(0.0);
        tree.number_front(s, &mut front);
        for e in by_supernode[s].iter().map(|&e| e as usize) {
            let all = &elements.columns[e];
            let earlier = all.iter().take_while(|&&j| (j as usize) < node.first).count();
            places.clear();
            places.extend(all[earlier..].iter().map(|&j| front[j as usize]));
            let columns = places.iter().take_while(|&&at| (at as usize) < node.width).count();
            let transposed = Columns {
                values: elements.values(e),
                stride: all.len(),
                depth: elements.height(e),
            };
            let mut target = Target { values: panel, stride, places: &places, origin: 0, columns };
            target.add_product(1.0, transposed.skip_rows(earlier), &mut scratch);
        }
    }
}
