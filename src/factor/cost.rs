//! What a factorisation costs in time and memory, from operation counts.
//!
//! The unit of time is one multiply-add of a sparse matrix-vector product. The ratios were measured
//! on grids, pose graphs, bundle adjustment and dense matrices, and hold to a factor of about two.

use std::ops::Range;

use proxlm_operators::linear::Entries;

use super::cholesky::stores_update;
use super::elements::{Elements, dense_length};
use super::householder::BATCH;
use super::kernels::{THIN, padded};
use super::lists::Lists;
use super::schedule::Schedule;
use super::supernodes::Tree;

/// The multiply-adds that a dense matrix product does in one unit.
pub(super) const DENSE_SPEED: f64 = 20.0;
/// The same for a product with a thin matrix, and for blocked Householder reflections.
const THIN_SPEED: f64 = 4.0;
const REFLECTION_SPEED: f64 = 14.0;
/// The multiply-adds that substitution does in one unit.
const SOLVE_SPEED: f64 = 2.0;
/// The fixed cost of visiting a supernode or an element.
const VISIT: f64 = 20.0;
/// The cost of finding the place of a column of an element.
const SCATTER: f64 = 5.0;
/// The analysis: the cost of each entry of J, of each pair of entries in a row, of each edge of the
/// graph of blocks, and of each column.
const ANALYSIS_PER_ENTRY: f64 = 8.0;
const ANALYSIS_PER_PAIR: f64 = 0.25;
const ANALYSIS_PER_EDGE: f64 = 60.0;
const ANALYSIS_PER_COLUMN: f64 = 150.0;

/// The rows from which the edges are estimated.
const SAMPLED_ROWS: usize = 101;

/// The bytes of the vectors and lists that have an item for each column, and for each element.
pub(super) const BYTES_PER_COLUMN: usize = 128;
const BYTES_PER_ELEMENT: usize = 40;

/// The ordered pairs of entries that share a row, over the rows that the sparse factor would take.
fn pairs(entries: &Entries<'_>, dense_length: usize) -> f64 {
    let lengths = entries.starts.windows(2).map(|pair| (pair[1] - pair[0]) as usize);
    lengths.filter(|&length| length < dense_length).map(|length| (length as f64).powi(2)).sum()
}

/// The cost of factorising JᵀJ for a dense J of this shape.
fn dense((m, n): (usize, usize)) -> f64 {
    let (m, n) = (m as f64, n as f64);
    m * n + (m * n * n / 2.0 + n.powi(3) / 6.0) / DENSE_SPEED
}

/// Whether treating J as dense costs less than merely forming JᵀJ entry by entry.
pub(super) fn prefers_dense(entries: &Entries<'_>) -> bool {
    dense((entries.rows(), entries.columns)) <= pairs(entries, dense_length(entries))
}

/// The cost of the analysis, but for the pairs of entries in a row.
pub(super) fn least_analysis(entries: f64, columns: usize) -> f64 {
    ANALYSIS_PER_ENTRY * entries + ANALYSIS_PER_COLUMN * columns as f64
}

/// The cost of those pairs if the `entries` are spread evenly over the rows, which makes them fewest.
pub(super) fn least_graph(entries: f64, shape: (usize, usize)) -> f64 {
    let pairs = entries * entries / shape.0.max(1) as f64;
    if pairs < dense(shape) { ANALYSIS_PER_PAIR * pairs } else { 0.0 }
}

/// The cost of ordering and symbolic analysis.
pub(super) fn analysis(entries: &Entries<'_>) -> f64 {
    let copying = ANALYSIS_PER_ENTRY * entries.indices.len() as f64;
    if prefers_dense(entries) {
        return copying;
    }
    let (dense_length, n) = (dense_length(entries), entries.columns as f64);
    let graph = ANALYSIS_PER_PAIR * pairs(entries, dense_length);
    let ordering = ANALYSIS_PER_EDGE * edges(entries, dense_length).min(n * n);
    copying + graph + ordering + ANALYSIS_PER_COLUMN * n
}

/// An estimate of the edges between blocks. A run of consecutive columns is taken for a block, and a
/// row that repeats the one before it adds nothing.
fn edges(entries: &Entries<'_>, dense_length: usize) -> f64 {
    let (m, mut sorted) = (entries.rows(), Vec::new());
    let sampled = SAMPLED_ROWS.min(m);
    let edges = (0..sampled).map(|k| {
        // A row from each of so many equal shares, out of step with any period in the rows.
        let i = k * m / sampled + k % (m / sampled);
        let row = entries.row(i).0;
        if row.len() >= dense_length || (i > 0 && row == entries.row(i - 1).0) {
            return 0.0;
        }
        row.clone_into(&mut sorted);
        sorted.sort_unstable();
        let runs = sorted.chunk_by(|a, b| a + 1 == *b).count() as f64;
        runs * (runs - 1.0)
    });
    edges.sum::<f64>() * m as f64 / sampled.max(1) as f64
}

/// The bytes that the elements take, with the map from `entries` into them.
pub(super) fn element_bytes(elements: &Elements, entries: &Entries<'_>) -> usize {
    let map = if elements.is_tall { 0 } else { 2 * entries.indices.len() + entries.rows() };
    let indices = map + 2 * elements.columns.items.len();
    8 * elements.size() + 4 * indices + BYTES_PER_ELEMENT * elements.len()
}

/// The costs of the steps with one analysis. That of a step which would not fit is infinite.
#[derive(Debug)]
pub(super) struct Costs {
    pub cholesky: f64,
    pub qr: f64,
    pub solve: f64,
    /// Whether a copy of JᵀJ fits, and costs much less than forming it again.
    pub keeps_gram: bool,
    /// The tasks of a Cholesky factorisation, if their workspaces fit side by side.
    pub schedule: Schedule,
}

impl Costs {
    /// `memory` is the bytes left for the factor and its workspace.
    pub fn new(elements: &Elements, by_supernode: &Lists, tree: &Tree, memory: usize) -> Self {
        let n = tree.order.len() as f64;
        let dense_rows = elements.dense().map(|e| elements.height(e)).sum::<usize>() as f64;
        let visits = tree.nodes.len() as f64 * VISIT;
        let used = tree.nodes.iter().map(|node| node.width * (node.height - node.width / 2));
        let substitution = used.sum::<usize>() as f64 / SOLVE_SPEED + visits + n;
        let solve = 2.0 * (substitution + 2.0 * dense_rows * n);
        let copied = (0..elements.len()).map(|e| elements.height(e) * elements.columns[e].len());
        let shared = copied.sum::<usize>() as f64 + dense_rows * (substitution + dense_rows * n);
        // An index and its place in the parent take the room of one value.
        let stored = (tree.size() + tree.rows.items.len()) as f64 + 2.0 * dense_rows * n;
        let room = memory as f64 / 8.0 - stored;

        let (forming, summing, mut each) = cholesky(elements, by_supernode, tree);
        each.iter_mut().zip(&summing).for_each(|(cost, summing)| *cost += summing);
        let cholesky = each.iter().sum::<f64>();
        let mut schedule = Schedule::new(tree, &summing, &each);
        let workspace = |range: Range<usize>| workspace(tree, &schedule.parts, range) + n / 2.0;
        let mut cholesky_room = workspace(0..tree.nodes.len());
        match cholesky_room + schedule.tasks.iter().cloned().map(workspace).sum::<f64>() {
            all if all <= room => cholesky_room = all,
            _ => schedule.tasks.clear(),
        }
        let (qr, qr_room) = qr(elements, tree);
        let within = |needed: f64, cost: f64| if needed <= room { cost } else { f64::INFINITY };
        let copy = tree.size() as f64;
        Self {
            cholesky: within(cholesky_room, shared + cholesky),
            qr: within(qr_room, shared + qr),
            solve,
            schedule,
            keeps_gram: forming > cholesky / 2.0 + 4.0 * copy
                && copy + cholesky_room.max(qr_room) <= room,
        }
    }
}

/// The cost of the lower triangle of AAᵀ, for A of this shape.
fn product(height: usize, depth: usize) -> f64 {
    let speed = if depth <= THIN || height <= THIN { THIN_SPEED } else { DENSE_SPEED };
    (height as f64).powi(2) / 2.0 * depth as f64 / speed
}

/// The cost of forming JᵀJ. Then, for each supernode, the cost of summing its front from elements and
/// children, and that of eliminating it.
fn cholesky(elements: &Elements, by_supernode: &Lists, tree: &Tree) -> (f64, Vec<f64>, Vec<f64>) {
    let (mut forming, mut summing, mut eliminating) = (0.0, Vec::new(), Vec::new());
    for (s, node) in tree.nodes.iter().enumerate() {
        let element = |&e: &u32| {
            let length = elements.columns[e as usize].len();
            let share = (node.width as f64 / length as f64).min(1.0);
            VISIT + share * (SCATTER * length as f64 + product(length, elements.height(e as usize)))
        };
        let child = |&child: &u32| {
            let node = &tree.nodes[child as usize];
            let depth = if stores_update(tree, child as usize) { 2 } else { node.width };
            2.0 * VISIT + product(node.below(), depth)
        };
        let own = by_supernode[s].iter().map(element).sum::<f64>();
        forming += own;
        summing.push(own + tree.children[s].iter().map(child).sum::<f64>());

        let (width, below) = (node.width as f64, node.below() as f64);
        let panel = product(node.width, node.width) * (1.0 / 3.0 + below / width);
        let update = if stores_update(tree, s) { product(node.below(), node.width) } else { 0.0 };
        let clearing = (node.panel().len() + update_size(tree, s)) as f64 / 4.0;
        eliminating.push(VISIT * (2.0 + width) + panel + update + clearing);
    }
    (forming, summing, eliminating)
}

fn update_size(tree: &Tree, s: usize) -> usize {
    let below = tree.nodes[s].below();
    if stores_update(tree, s) { below * padded(below) } else { 0 }
}

/// The most values that the Cholesky factorisation of these whole subtrees holds beside L.
fn workspace(tree: &Tree, parts: &[u8], range: Range<usize>) -> f64 {
    let (mut held, mut most_held, mut scratch) = (0, 0, 0);
    for s in range {
        let (panel, parts) = (tree.nodes[s].panel().len(), usize::from(parts[s]));
        held += update_size(tree, s);
        most_held = most_held.max(held + (parts - 1) * (panel + update_size(tree, s)));
        held -= tree.children[s].iter().map(|&c| update_size(tree, c as usize)).sum::<usize>();
        // Forming JᵀJ may need room for a panel in each part, unless J is one element.
        scratch = scratch.max(if tree.nodes.len() > 1 { parts * panel } else { 0 });
    }
    most_held.max(scratch) as f64
}

/// The cost of the QR factorisation, and the most values that its workspace holds.
fn qr(elements: &Elements, tree: &Tree) -> (f64, f64) {
    // The rows that each front is given, and then those that it leaves over.
    let mut rows = vec![0; tree.nodes.len()];
    for e in elements.sparse() {
        rows[tree.owners[elements.columns[e][0] as usize] as usize] += elements.height(e);
    }
    let (mut cost, mut held, mut most_held, mut largest) = (0.0, 0, 0, 0);
    for (s, node) in tree.nodes.iter().enumerate() {
        let children = tree.children[s].iter().map(|&child| child as usize);
        let given = rows[s] + children.clone().map(|child| rows[child]).sum::<usize>();
        // A row from a child's triangle begins, on average, part of the way along.
        let work = (rows[s] + (given - rows[s]) / 2 + node.width / 3) as f64;
        let (height, steps) = (node.height as f64, node.height.min(given + node.width) as f64);
        cost += 10.0 * VISIT + work * height * (steps / REFLECTION_SPEED + THIN as f64);
        rows[s] = given.min(node.below());
        held += rows[s] * node.below();
        most_held = most_held.max(held);
        held -= children.map(|child| rows[child] * tree.nodes[child].below()).sum::<usize>();
        largest = largest.max((given + node.width).min(node.height + BATCH) * node.height);
    }
    (cost, (most_held + 2 * largest) as f64)
}
