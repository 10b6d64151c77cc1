//! A folded tape as a linear operator: Jv by a forward sweep, and Jᵀu by a reverse one.

use std::cell::RefCell;
use std::ops::Range;
use std::sync::Arc;

use super::fold::{Folded, NodeInputs, Stage};
use super::rows::Rows;
use super::tape::Link;
use super::zero;
use crate::linear::{Diagonal, LinearOperator, Product, Sparse};
use crate::vector::axpy;

type Boxed<'a> = Box<dyn LinearOperator + 'a>;

/// The simplest operator that equals a folded tape over n parameters. If it holds the output rows
/// as a sparse matrix, that is returned too, so that its memory can be used again.
pub(super) fn jacobian(folded: Folded, n: usize) -> (Boxed<'static>, Option<Arc<Sparse>>) {
    let Folded { stages, outputs, variables } = folded;
    let finite = outputs.finite && stages.iter().all(Stage::is_finite);
    if let (true, Some(product)) = (finite, scaled_operator(&stages, &outputs, n)) {
        return (product, None);
    }
    let disjoint = paths_are_disjoint(&stages, &outputs, n);
    let (outputs, sparse): (Boxed, _) = if finite {
        let Rows { starts, indices, values, .. } = outputs;
        let sparse = Arc::new(Sparse::from_rows(variables, starts, indices, values));
        (Box::new(sparse.clone()), Some(sparse))
    } else {
        (Box::new(Singular { rows: outputs, columns: variables }), None)
    };
    if stages.is_empty() {
        return (outputs, sparse);
    }
    let stages = stages.into_iter().map(Stage::boxed).collect();
    (Box::new(Sweeps::new(n, stages, outputs, disjoint)), sparse)
}

/// DA, if residual i depends only on entry i of one product Ax. It has all the hints that A has.
fn scaled_operator<A>(stages: &[Stage<A>], outputs: &Rows, n: usize) -> Option<Boxed<'static>>
where
    A: LinearOperator + Clone + 'static,
{
    let [Stage::Node { operator, inputs: NodeInputs::Variables(0), .. }] = stages else {
        return None;
    };
    let m = outputs.count();
    let diagonal = operator.shape() == (m, n)
        && outputs.starts.iter().copied().eq(0..=m as u32)
        && outputs.indices.iter().copied().eq(n as u32..(n + m) as u32);
    if !diagonal {
        return None;
    }
    if outputs.values.iter().all(|&scale| scale == 1.0) {
        return Some(Box::new(operator.clone()));
    }
    Some(Box::new(Product::new(Diagonal::new(&outputs.values), operator.clone()).ok()?))
}

/// Whether no residual reaches a parameter by two paths, so that squared slopes add up.
fn paths_are_disjoint<A: LinearOperator>(stages: &[Stage<A>], outputs: &Rows, n: usize) -> bool {
    let nodes: Option<Vec<_>> = stages.iter().map(|stage| stage.selection(n)).collect();
    let Some(nodes) = nodes else { return false };
    nodes.is_empty()
        || (0..outputs.count()).all(|i| {
            let variables = outputs.row(i).map(|link| link.source as usize);
            let Some(output) = variables.clone().find(|&j| j >= n) else { return true };
            let (_, reach) = &nodes[nodes.partition_point(|(first, _)| *first <= output) - 1];
            variables.filter(|&j| j != output).all(|j| j < n && !reach.contains(&j))
        })
}

impl<A: LinearOperator> Stage<A> {
    fn is_finite(&self) -> bool {
        match self {
            Self::Shared { rows, .. } | Self::Node { inputs: NodeInputs::Rows(rows), .. } => {
                rows.finite
            }
            Self::Node { .. } => true,
        }
    }

    fn boxed<'a>(self) -> Stage<Boxed<'a>>
    where
        A: 'a,
    {
        match self {
            Self::Shared { first, rows } => Stage::Shared { first, rows },
            Self::Node { first, operator, inputs } => {
                Stage::Node { first, operator: Box::new(operator), inputs }
            }
        }
    }

    /// For a node whose inputs are multiples of distinct parameters, in increasing order: its
    /// first output, and a range that holds those parameters.
    fn selection(&self, n: usize) -> Option<(usize, Range<usize>)> {
        let Self::Node { first, operator, inputs } = self else { return None };
        let reach = match inputs {
            NodeInputs::Variables(start) => *start..start + operator.shape().1,
            NodeInputs::Rows(rows) => {
                let single = rows.starts.windows(2).all(|ends| ends[1] - ends[0] <= 1);
                (single && rows.indices.is_sorted_by(|a, b| a < b)).then_some(())?;
                *rows.indices.first()? as usize..*rows.indices.last()? as usize + 1
            }
        };
        (reach.end <= n).then_some((*first, reach))
    }
}

/// Rows with an infinite or undefined slope, which a zero in a vector must cancel.
struct Singular {
    rows: Rows,
    columns: usize,
}

impl LinearOperator for Singular {
    fn shape(&self) -> (usize, usize) {
        (self.rows.count(), self.columns)
    }

    fn apply(&self, v: &[f64], out: &mut [f64]) {
        out.iter_mut().enumerate().for_each(|(i, out)| *out = self.rows.dot(i, v));
    }

    fn apply_transpose(&self, u: &[f64], out: &mut [f64]) {
        out.fill(0.0);
        u.iter().enumerate().for_each(|(i, &u)| self.rows.add_to(i, u, out));
    }
}

/// The general case: stages, and then the outputs in terms of all the variables.
struct Sweeps<'a> {
    parameters: usize,
    stages: Vec<Stage<Boxed<'a>>>,
    outputs: Boxed<'a>,
    /// From [`paths_are_disjoint`].
    disjoint: bool,
    /// A number for each variable, and one for each input of a node.
    scratch: RefCell<(Vec<f64>, Vec<f64>)>,
}

impl<'a> Sweeps<'a> {
    fn new(n: usize, stages: Vec<Stage<Boxed<'a>>>, outputs: Boxed<'a>, disjoint: bool) -> Self {
        let inputs = stages.iter().map(|stage| match stage {
            Stage::Node { operator, .. } => operator.shape().1,
            Stage::Shared { .. } => 0,
        });
        let scratch = (vec![0.0; outputs.shape().1], vec![0.0; inputs.max().unwrap_or(0)]);
        Self { parameters: n, stages, outputs, disjoint, scratch: RefCell::new(scratch) }
    }
}

impl LinearOperator for Sweeps<'_> {
    fn shape(&self) -> (usize, usize) {
        (self.outputs.shape().0, self.parameters)
    }

    fn apply(&self, v: &[f64], out: &mut [f64]) {
        let (tangents, buffer) = &mut *self.scratch.borrow_mut();
        tangents[..self.parameters].copy_from_slice(v);
        for stage in &self.stages {
            match stage {
                Stage::Shared { first, rows } => {
                    (0..rows.count()).for_each(|i| tangents[first + i] = rows.dot(i, tangents));
                }
                Stage::Node { first, operator, inputs: NodeInputs::Variables(start) } => {
                    let ((m, n), (before, rest)) =
                        (operator.shape(), tangents.split_at_mut(*first));
                    zero::product(
                        |v, out| operator.apply(v, out),
                        &before[*start..][..n],
                        &mut rest[..m],
                    );
                }
                Stage::Node { first, operator, inputs: NodeInputs::Rows(rows) } => {
                    let (m, n) = operator.shape();
                    (0..n).for_each(|j| buffer[j] = rows.dot(j, tangents));
                    zero::product(
                        |v, out| operator.apply(v, out),
                        &buffer[..n],
                        &mut tangents[*first..][..m],
                    );
                }
            }
        }
        self.outputs.apply(tangents, out);
    }

    fn apply_transpose(&self, u: &[f64], out: &mut [f64]) {
        let (adjoints, buffer) = &mut *self.scratch.borrow_mut();
        self.outputs.apply_transpose(u, adjoints);
        for stage in self.stages.iter().rev() {
            match stage {
                Stage::Shared { first, rows } => {
                    for i in (0..rows.count()).rev() {
                        rows.add_to(i, adjoints[first + i], adjoints);
                    }
                }
                Stage::Node { first, operator, inputs } => {
                    let (m, n) = operator.shape();
                    let (adjoint, buffer) = (&adjoints[*first..][..m], &mut buffer[..n]);
                    // An unused node is harmless, even if it has infinite entries.
                    if adjoint.iter().all(|&a| a == 0.0) {
                        continue;
                    }
                    zero::product(|v, out| operator.apply_transpose(v, out), adjoint, buffer);
                    match inputs {
                        NodeInputs::Variables(j) => axpy(1.0, buffer, &mut adjoints[*j..][..n]),
                        NodeInputs::Rows(rows) => {
                            (0..n).for_each(|j| rows.add_to(j, buffer[j], adjoints));
                        }
                    }
                }
            }
        }
        out.copy_from_slice(&adjoints[..self.parameters]);
    }

    /// The reverse sweep, with every slope squared.
    fn gram_diagonal(&self, row_scale: Option<&[f64]>, out: &mut [f64]) -> bool {
        let (squares, buffer) = &mut *self.scratch.borrow_mut();
        if !self.disjoint || !self.outputs.gram_diagonal(row_scale, squares) {
            return false;
        }
        for stage in &self.stages {
            let Stage::Node { first, operator, inputs } = stage else { return false };
            let (m, n) = operator.shape();
            let (norms, buffer) = (&mut squares[*first..][..m], &mut buffer[..n]);
            norms.iter_mut().for_each(|square| *square = square.sqrt());
            if !operator.gram_diagonal(Some(norms), buffer) {
                return false;
            }
            for (j, link) in inputs.links(n) {
                squares[link.source as usize] += link.weight * buffer[j] * link.weight;
            }
        }
        out.copy_from_slice(&squares[..self.parameters]);
        true
    }

    fn select_columns(&self, columns: &[usize]) -> Option<Boxed<'_>> {
        let n = self.parameters;
        let mut stages = Vec::new();
        let mut kept = columns.to_vec();
        let mut position = vec![None; n];
        columns.iter().zip(0..).for_each(|(&j, place)| position[j] = Some(place));
        for stage in &self.stages {
            stage.selection(n)?;
            let Stage::Node { first, operator, inputs } = stage else { return None };
            let (mut chosen, mut rows) = (Vec::new(), Rows::default());
            for (j, link) in inputs.links(operator.shape().1) {
                if let Some(source) = position[link.source as usize] {
                    chosen.push(j);
                    rows.push(source, link.weight);
                }
            }
            if !chosen.is_empty() {
                let (operator, inputs) =
                    (operator.select_columns(&chosen)?, NodeInputs::Rows(rows));
                let outputs = *first..first + operator.shape().0;
                stages.push(Stage::Node { first: kept.len(), operator, inputs });
                kept.extend(outputs);
            }
        }
        let outputs = self.outputs.select_columns(&kept)?;
        Some(Box::new(Sweeps::new(columns.len(), stages, outputs, self.disjoint)))
    }
}

impl NodeInputs {
    /// Each link of the n inputs, with the position of its input.
    fn links(&self, n: usize) -> Box<dyn Iterator<Item = (usize, Link)> + '_> {
        match self {
            Self::Variables(start) => {
                Box::new((0..n).map(move |j| (j, Link { weight: 1.0, source: (start + j) as u32 })))
            }
            Self::Rows(rows) => {
                Box::new((0..n).flat_map(|j| rows.row(j).map(move |link| (j, link))))
            }
        }
    }
}
