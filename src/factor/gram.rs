//! Forming JᵀJ in the panels of its factor.

use super::elements::Elements;
use super::kernels::Columns;
use super::lists::Lists;
use super::scatter::Target;
use super::schedule::{Schedule, Scratch};
use super::supernodes::{Supernode, Tree};

/// An element of at most so many values, in a few columns, is summed entry by entry.
const SMALL_ELEMENT: usize = 24;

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
                for e in some.iter().map(|&e| e as usize) {
                    let (columns, rows) = (&elements.columns[e], elements.values(e));
                    match columns.len() {
                        _ if rows.len() > SMALL_ELEMENT => {
                            add_element(columns, rows, node, &front, panel, scratch)
                        }
                        1 => add_small_element::<1>(columns, rows, node, &front, panel),
                        2 => add_small_element::<2>(columns, rows, node, &front, panel),
                        3 => add_small_element::<3>(columns, rows, node, &front, panel),
                        4 => add_small_element::<4>(columns, rows, node, &front, panel),
                        5 => add_small_element::<5>(columns, rows, node, &front, panel),
                        6 => add_small_element::<6>(columns, rows, node, &front, panel),
                        _ => add_element(columns, rows, node, &front, panel, scratch),
                    }
                }
            };
            schedule.sum(s, &by_supernode[s], [panel, &mut []], add, &mut scratch);
        }
        true
    });
}

/// Adds those columns of an element's Gram matrix that lie in the panel of `node`.
#[inline]
fn add_element(
    all: &[u32],
    rows: &[f64],
    node: &Supernode,
    front: &[u32],
    panel: &mut [f64],
    Scratch { places, values: scratch }: &mut Scratch,
) {
    let earlier = all.iter().take_while(|&&j| (j as usize) < node.first).count();
    places.clear();
    places.extend(all[earlier..].iter().map(|&j| front[j as usize]));
    let columns = places.iter().take_while(|&&place| (place as usize) < node.width).count();
    let transposed = Columns { values: rows, stride: all.len(), depth: rows.len() / all.len() };
    let mut target = Target { values: panel, stride: node.stride(), places, origin: 0, columns };
    target.add_product(1.0, transposed.skip_rows(earlier), scratch);
}

/// [`add_element`] for P columns, with its loops unrolled.
#[inline(always)]
fn add_small_element<const P: usize>(
    columns: &[u32],
    rows: &[f64],
    node: &Supernode,
    front: &[u32],
    panel: &mut [f64],
) {
    let (columns, rows) = (&columns[..P], rows.as_chunks::<P>().0);
    for c in 0..P {
        if node.columns().contains(&(columns[c] as usize)) {
            let mut sums = [0.0; P];
            for row in rows {
                for i in c..P {
                    sums[i] += row[i] * row[c];
                }
            }
            let column = &mut panel[(columns[c] as usize - node.first) * node.stride()..];
            for i in c..P {
                column[front[columns[i] as usize] as usize] += sums[i];
            }
        }
    }
}
