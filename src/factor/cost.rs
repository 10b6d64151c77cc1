//! What a factorisation costs in time and memory, from operation counts.
//!
//! The unit of time is one multiply-add of a sparse matrix-vector product. The ratios were measured
//! on grids, pose graphs, bundle adjustment and dense matrices, and hold to a factor of about two.

use proxlm_operators::linear::Entries;

use super::cholesky::stores_update;
use super::elements::{Elements, dense_length};
use super::householder::BATCH;
use super::kernels::{THIN, padded};
use super::lists::Lists;
use super::supernodes::Tree;

/// The multiply-adds that a dense matrix product does in one unit.
pub(super) const DENSE_SPEED: f64 = 20.0;
/// The same for a product with a thin matrix, and for blocked Householder reflections.
const THIN_SPEED: f64 = 4.0;
const REFLECTION_SPEED: f64 = 10.0;
/// The multiply-adds that substitution does in one unit.
const SOLVE_SPEED: f64 = 2.0;
/// The fixed cost of visiting a supernode or an element.
const VISIT: f64 = 20.0;
/// The analysis: the cost of each entry of J, of each pair of entries in a row, and of each column.
const ANALYSIS_PER_ENTRY: f64 = 8.0;
const ANALYSIS_PER_PAIR: f64 = 1.0;
const ANALYSIS_PER_COLUMN: f64 = 250.0;

/// The bytes of the vectors and lists that have an item for each column, and for each element.
pub(super) const BYTES_PER_COLUMN: usize = 128;
const BYTES_PER_ELEMENT: usize = 40;

/// The ordered pairs of entries that share a row, over the rows that the sparse factor would take.
fn pairs(entries: &Entries<'_>, dense_length: usize) -> f64 {
    let lengths = entries.starts.windows(2).map(|pair| (pair[1] - pair[0]) as usize);
    lengths.filter(|&length| length < dense_length).map(|length| (length as f64).powi(2)).sum()
}

/// Whether treating J as dense costs less than merely forming JᵀJ entry by entry.
pub(super) fn prefers_dense(entries: &Entries<'_>) -> bool {
    let (m, n) = (entries.rows() as f64, entries.columns as f64);
    let dense = m * n + (m * n * n / 2.0 + n.powi(3) / 6.0) / DENSE_SPEED;
    dense <= ANALYSIS_PER_PAIR * pairs(entries, dense_length(entries))
}

/// The cost of the analysis, but for the pairs of entries in a row.
pub(super) fn least_analysis(entries: f64, columns: usize) -> f64 {
    ANALYSIS_PER_ENTRY * entries + ANALYSIS_PER_COLUMN * columns as f64
}

/// The cost of ordering and symbolic analysis.
pub(super) fn analysis(entries: &Entries<'_>) -> f64 {
    let copying = ANALYSIS_PER_ENTRY * entries.indices.len() as f64;
    if prefers_dense(entries) {
        return copying;
    }
    let graph = ANALYSIS_PER_PAIR * pairs(entries, dense_length(entries));
    copying + graph + ANALYSIS_PER_COLUMN * entries.columns as f64
}

/// The bytes that the elements take, with the map from `entries` into them.
pub(super) fn element_bytes(elements: &Elements, entries: &Entries<'_>) -> usize {
    let indices = 2 * entries.indices.len() + entries.rows() + 2 * elements.columns.items.len();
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
}

impl Costs {
    /// `memory` is the bytes left for the factor and its workspace.
    pub fn new(elements: &Elements, by_supernode: &Lists, tree: &Tree, memory: usize) -> Self {
        let n = tree.order.len() as f64;
        let dense_rows = elements.dense().map(|e| elements.height(e)).sum::<usize>() as f64;
        let visits = tree.nodes.len() as f64 * VISIT;
        let substitution = tree.size() as f64 / SOLVE_SPEED + visits + 2.0 * n;
        let solve = 2.0 * (substitution + 2.0 * dense_rows * n);
        let shared = elements.size() as f64 + dense_rows * (substitution + dense_rows * n);
        // An index and its place in the parent take the room of one value.
        let stored = (tree.size() + tree.rows.items.len()) as f64 + 2.0 * dense_rows * n;
        let room = memory as f64 / 8.0 - stored;

        let forming = forming(elements) + VISIT * by_supernode.items.len() as f64;
        let (cholesky, cholesky_room) = cholesky(tree);
        let (qr, qr_room) = qr(elements, tree);
        let within = |needed: f64, cost: f64| if needed <= room { cost } else { f64::INFINITY };
        let copy = tree.size() as f64;
        Self {
            cholesky: within(cholesky_room, shared + forming + cholesky),
            qr: within(qr_room, shared + qr),
            solve,
            keeps_gram: forming > cholesky + 4.0 * copy
                && copy + cholesky_room.max(qr_room) <= room,
        }
    }
}

/// The cost of the lower triangle of AAᵀ, for A of this shape.
fn product(height: usize, depth: usize) -> f64 {
    let speed = if depth <= THIN || height <= THIN { THIN_SPEED } else { DENSE_SPEED };
    (height as f64).powi(2) / 2.0 * depth as f64 / speed
}

fn forming(elements: &Elements) -> f64 {
    elements.sparse().map(|e| product(elements.columns[e].len(), elements.height(e))).sum()
}

/// The cost of the Cholesky factorisation, and the most values that its workspace holds.
fn cholesky(tree: &Tree) -> (f64, f64) {
    let update = |s: usize| match stores_update(tree, s) {
        true => (tree.nodes[s].below() * padded(tree.nodes[s].below())) as f64,
        false => 0.0,
    };
    let (mut cost, mut held, mut peak) = (0.0, 0.0, 0.0_f64);
    for (s, node) in tree.nodes.iter().enumerate() {
        let panel =
            product(node.width, node.width) / 3.0 * (1 + 3 * node.below() / node.width) as f64;
        let passes = (node.panel().len() as f64 + update(s)) / 2.0;
        cost += 4.0 * VISIT + panel + passes + product(node.below(), node.width);
        held += update(s);
        // Forming JᵀJ may need scratch space the size of a panel, unless there is only one.
        let scratch = if tree.nodes.len() > 1 { node.panel().len() as f64 } else { 0.0 };
        peak = peak.max(held + scratch);
        held -= tree.children[s].iter().map(|&child| update(child as usize)).sum::<f64>();
    }
    (cost, peak)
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
