//! An order of elimination that keeps the factor sparse.
//!
//! Consecutive columns that lie in the same elements, such as the coordinates of a point, stay
//! together as a block. The graph of JᵀJ is built and ordered by blocks.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::sparse::SymbolicSparseColMatRef;
use faer::sparse::linalg::amd;

use super::elements::Elements;
use super::lists::{Lists, inverse_of};

/// The parent of a root.
pub(super) const NONE: u32 = u32::MAX;

/// A block goes first if each of its neighbours has this many times its degree.
const DEGREE_RATIO: usize = 4;

/// The blocks in their order of elimination, which is a postorder of the elimination tree.
pub(super) struct Ordering {
    /// The first column of each block, and then the number of columns.
    pub first_columns: Vec<u32>,
    /// The neighbours of each block in JᵀJ.
    pub graph: Lists,
    /// The block at each position.
    pub order: Vec<u32>,
    /// For each position, that of its parent in the elimination tree.
    pub parents: Vec<u32>,
}

impl Ordering {
    /// Orders the n columns of `elements`. `None` if a graph would pass `most_edges`.
    pub fn new(elements: &Elements, n: usize, most_edges: usize) -> Option<Self> {
        let (first_columns, cliques) = blocks(elements, n);
        let graph = graph(&cliques, first_columns.len() - 1, most_edges)?;
        let order = match has_full_envelope(&graph) {
            true => (0..graph.len() as u32).collect(),
            false => minimum_degree(&graph, most_edges)?,
        };
        let parents = elimination_tree(&graph, &order);

        let visits = postorder(&parents);
        let positions = inverse_of(&visits);
        let renamed = |parent: u32| positions.get(parent as usize).copied().unwrap_or(NONE);
        let parents = visits.iter().map(|&k| renamed(parents[k as usize])).collect();
        let order = visits.iter().map(|&k| order[k as usize]).collect();
        Some(Self { first_columns, graph, order, parents })
    }
}

/// The first column of each block (and then n), and the blocks of each element.
fn blocks(elements: &Elements, n: usize) -> (Vec<u32>, Lists) {
    // Entry j + 1 is about column j, so that both its neighbours exist.
    let mut last_element = vec![NONE; n + 2];
    let mut begins = vec![false; n + 1];
    for e in elements.sparse() {
        let (columns, e) = (&elements.columns[e], e as u32);
        columns.iter().for_each(|&j| last_element[j as usize + 1] = e);
        for j in columns.iter().map(|&j| j as usize) {
            begins[j] |= last_element[j] != e;
            begins[j + 1] |= last_element[j + 2] != e;
        }
    }
    let (mut first_columns, mut block_from) = (Vec::new(), vec![NONE; n]);
    for j in (0..n).filter(|&j| begins[j] || last_element[j + 1] == NONE) {
        block_from[j] = first_columns.len() as u32;
        first_columns.push(j as u32);
    }
    first_columns.push(n as u32);

    let mut cliques = Lists::default();
    for e in elements.sparse() {
        let blocks = elements.columns[e].iter().map(|&j| block_from[j as usize]);
        cliques.items.extend(blocks.filter(|&block| block != NONE));
        cliques.end_list();
    }
    (first_columns, cliques)
}

/// The graph on `count` vertices that is the union of `cliques`.
fn graph(cliques: &Lists, count: usize, most_edges: usize) -> Option<Lists> {
    let memberships = cliques.transposed(count);
    let (mut graph, mut seen_by) = (Lists::default(), vec![NONE; count]);
    for v in 0..count {
        seen_by[v] = v as u32;
        for &clique in &memberships[v] {
            for &u in &cliques[clique as usize] {
                if std::mem::replace(&mut seen_by[u as usize], v as u32) != v as u32 {
                    graph.items.push(u);
                }
            }
            if graph.open_list().len() + 1 == count {
                break;
            }
        }
        graph.end_list();
        if graph.items.len() > most_edges {
            return None;
        }
    }
    Some(graph)
}

/// Whether each vertex is joined to all from its first neighbour up to itself, as in a band. The
/// given order then causes no fill.
fn has_full_envelope(graph: &Lists) -> bool {
    (0..graph.len()).all(|v| {
        let earlier = graph[v].iter().map(|&u| u as usize).filter(|&u| u < v);
        earlier.clone().min().is_none_or(|first| earlier.count() == v - first)
    })
}

/// An approximate minimum degree order (Amestoy, Davis and Duff).
///
/// That method rescans a vertex's neighbours whenever one is eliminated, which is slow if many
/// small vertices hang on a few large ones. Such vertices are independent of each other and would go
/// first anyway, so only the graph of their Schur complement is handed to it.
fn minimum_degree(graph: &Lists, most_edges: usize) -> Option<Vec<u32>> {
    let degree = |v: u32| graph[v as usize].len();
    let goes_first =
        |&v: &u32| graph[v as usize].iter().all(|&u| degree(u) >= DEGREE_RATIO * degree(v));
    let (mut order, rest): (Vec<u32>, Vec<u32>) = (0..graph.len() as u32).partition(goes_first);
    let mut names = vec![NONE; graph.len()];
    rest.iter().zip(0..).for_each(|(&v, name)| names[v as usize] = name);

    let (mut upper, mut seen_by) = (Lists::default(), vec![NONE; rest.len()]);
    for (&v, name) in rest.iter().zip(0..) {
        for u in &graph[v as usize] {
            let is_eliminated = names[*u as usize] == NONE;
            let reached = if is_eliminated { &graph[*u as usize] } else { std::slice::from_ref(u) };
            for other in reached.iter().map(|&w| names[w as usize]).filter(|&other| other < name) {
                if std::mem::replace(&mut seen_by[other as usize], name) != name {
                    upper.items.push(other);
                }
            }
        }
        upper.open_list().sort_unstable();
        upper.end_list();
        if 2 * upper.items.len() > most_edges {
            return None;
        }
    }

    let count = rest.len();
    let starts: Vec<u32> = upper.starts().iter().map(|&start| start as u32).collect();
    let pattern = SymbolicSparseColMatRef::new_checked(count, count, &starts, None, &upper.items);
    let mut buffer =
        MemBuffer::try_new(amd::order_scratch::<u32>(count, upper.items.len())).ok()?;
    let (mut forward, mut inverse) = (vec![0; count], vec![0; count]);
    let stack = MemStack::new(&mut buffer);
    amd::order(&mut forward, &mut inverse, pattern, amd::Control::default(), stack).ok()?;
    order.extend(forward.iter().map(|&name| rest[name as usize]));
    Some(order)
}

/// The parent of each position, by Liu's algorithm with path compression.
fn elimination_tree(graph: &Lists, order: &[u32]) -> Vec<u32> {
    let positions = inverse_of(order);
    let (mut parents, mut ancestors) = (vec![NONE; order.len()], vec![NONE; order.len()]);
    for (&v, k) in order.iter().zip(0..) {
        for &u in &graph[v as usize] {
            let mut i = positions[u as usize];
            while i < k {
                let next = std::mem::replace(&mut ancestors[i as usize], k);
                if next == NONE {
                    parents[i as usize] = k;
                }
                i = next;
            }
        }
    }
    parents
}

/// The vertices of a forest with each subtree together, its root last, and siblings in their order.
/// Every parent must come after its children.
fn postorder(parents: &[u32]) -> Vec<u32> {
    let count = parents.len();
    // The roots are taken as the children of one more vertex.
    let parent = |v: usize| (parents[v] as usize).min(count);
    let mut sizes = vec![1; count + 1];
    (0..count).for_each(|v| sizes[parent(v)] += sizes[v]);
    // Where the last child of each vertex that is still to be placed will end.
    let mut ends = vec![count; count + 1];
    let mut visits = vec![0; count];
    for v in (0..count).rev() {
        ends[v] = ends[parent(v)] - 1;
        ends[parent(v)] -= sizes[v];
        visits[ends[v]] = v as u32;
    }
    visits
}
