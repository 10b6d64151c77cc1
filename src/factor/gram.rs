//! Forming JᵀJ in the panels of its factor.

use super::elements::Elements;
use super::kernels::Columns;
use super::lists::Lists;
use super::scatter::Target;
use super::schedule::{Schedule, Scratch};
use super::supernodes::{Supernode, Tree};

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
pub(super) fn form(
    elements: &Elements,
    by_supernode: &Lists,
    tree: &Tree,
    schedule: &Schedule,
    values: &mut [f64],
) {
    schedule.run::<()>(tree, values, |range, values, offset, _| {
        let (mut front, mut scratch) = (vec![0; tree.order.len()], Scratch::default());
        for (s, node) in range.clone().zip(&tree.nodes[range]) {
            let panel = &mut values[node.offset - offset..][..node.panel().len()];
            panel.fill(0.0);
            tree.number_front(s, &mut front);
            let add = |some: &[u32], [panel, _]: [&mut [f64]; 2], scratch: &mut Scratch| {
                for &e in some {
                    add_element(elements, e as usize, node, &front, panel, scratch);
                }
            };
            schedule.sum(s, &by_supernode[s], [panel, &mut []], add, &mut scratch);
        }
        true
    });
}

/// Adds those columns of element e's Gram matrix that lie in the panel of `node`.
#[inline]
fn add_element(
    elements: &Elements,
    e: usize,
    node: &Supernode,
    front: &[u32],
    panel: &mut [f64],
    Scratch { places, values: scratch }: &mut Scratch,
) {
    let all = &elements.columns[e];
    let earlier = all.iter().take_while(|&&j| (j as usize) < node.first).count();
    places.clear();
    places.extend(all[earlier..].iter().map(|&j| front[j as usize]));
    let columns = places.iter().take_while(|&&place| (place as usize) < node.width).count();
    let transposed =
        Columns { values: elements.values(e), stride: all.len(), depth: elements.height(e) };
    let mut target = Target { values: panel, stride: node.stride(), places, origin: 0, columns };
    target.add_product(1.0, transposed.skip_rows(earlier), scratch);
}
