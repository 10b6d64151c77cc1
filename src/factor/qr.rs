//! Multifrontal QR factorisation of [J; diag √d], without Q.
//!
//! R has the pattern of Lᵀ (George and Heath), so it is found on the same tree and stored in the
//! same panels. A front is a stack of rows: those of J that begin in its columns, and those that its
//! children have left over.

use super::elements::Elements;
use super::householder::Staircase;
use super::lists::Lists;
use super::lower::Lower;

/// Replaces each element that is much taller than wide by its triangle, above rows of zeros. That
/// holds for every d and every set of free columns.
pub(super) fn shorten_elements(elements: &mut Elements) {
    let is_tall = |&e: &usize| elements.height(e) >= 2 * elements.columns[e].len();
    let mut stack = Staircase::default();
    for e in elements.sparse().filter(is_tall).collect::<Vec<_>>() {
        let width = elements.columns[e].len();
        let values = elements.values_mut(e);
        // The slope of a held parameter may be infinite, and must not reach the other columns.
        if values.iter().fold(true, |is_finite, value| is_finite & (value * value).is_finite()) {
            stack.reset(width, values.len() / width);
            values.chunks(width).for_each(|row| stack.push(row.iter().copied().enumerate()));
            stack.reduce(&[]);
            values.fill(0.0);
            values
                .chunks_mut(width)
                .zip(stack.rows())
                .for_each(|(out, row)| out.copy_from_slice(row.1));
        }
    }
}

/// Overwrites `lower` with Rᵀ. A column within `negligible` of the span of those before it gets a
/// unit column and no pivot. That and `d` are by position. Returns whether every pivot is finite.
pub(super) fn factorize(
    lower: &mut Lower,
    elements: &Elements,
    by_supernode: &Lists,
    d: &[f64],
    negligible: &[f64],
) -> bool {
    let Lower { tree, values, pivots, is_held, .. } = lower;
    let (mut front, mut stack) = (vec![0; d.len()], Staircase::default());
    let mut leftovers = Vec::<Vec<f64>>::new();
    for (s, node) in tree.nodes.iter().enumerate() {
        let begins_here = |&e: &usize| elements.columns[e][0] as usize >= node.first;
        let own = by_supernode[s].iter().map(|&e| e as usize).filter(begins_here);
        let children = tree.children[s].iter().map(|&child| child as usize);
        let first_leftover = leftovers.len() - children.len();
        let inherited = children.clone().zip(&leftovers[first_leftover..]);
        let given = own.clone().map(|e| elements.height(e)).sum::<usize>()
            + inherited.map(|(child, rows)| rows.len() / tree.nodes[child].below()).sum::<usize>();
        stack.reset(node.height, given + node.width);
        tree.number_front(s, &mut front);
        for e in own {
            let columns = &elements.columns[e];
            for row in elements.values(e).chunks(columns.len()) {
                let entries = columns.iter().map(|&j| j as usize).zip(row);
                let free = entries.filter(|&(j, _)| !is_held[j]);
                stack.push(free.map(|(j, &value)| (front[j] as usize, value)));
            }
        }
        for (child, rows) in children.zip(leftovers.drain(first_leftover..)) {
            let places = tree.places_in_parent(child);
            for row in rows.chunks(places.len()) {
                stack.push(places.iter().zip(row).map(|(&place, &value)| (place as usize, value)));
            }
        }
        for (k, j) in node.columns().enumerate().filter(|&(_, j)| !is_held[j]) {
            stack.push([(k, d[j].sqrt())].into_iter());
        }
        stack.reduce(&negligible[node.columns()]);

        let (panel, stride) = (&mut values[node.panel()], node.stride());
        panel.fill(0.0);
        (0..node.width).for_each(|k| panel[k * stride + k] = 1.0);
        pivots[node.columns()].fill(0.0);
        let mut leftover = Vec::with_capacity(given.min(node.below()) * node.below());
        for (lead, row) in stack.rows() {
            if !row[lead].is_finite() {
                return false;
            } else if lead < node.width {
                panel[lead * stride..][..node.height].copy_from_slice(row);
                pivots[node.first + lead] = 1.0;
            } else {
                leftover.extend_from_slice(&row[node.width..]);
            }
        }
        if node.below() > 0 {
            leftovers.push(leftover);
        }
    }
    true
}
