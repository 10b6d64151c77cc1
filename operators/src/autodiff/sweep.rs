//! A folded tape as a linear operator: Jv by a forward sweep, and Jᵀu by a reverse one.

use std::cell::RefCell;

use super::rows::Rows;
use super::stage::{Boxed, NodeInputs, Stage};
use super::{compose, zero};
use crate::linear::{Entries, LinearOperator};
use crate::vector::axpy;

/// The general case: stages, and then the outputs in terms of all the variables.
pub(super) struct Sweeps<'a> {
    parameters: usize,
    stages: Vec<Stage<Boxed<'a>>>,
    outputs: Boxed<'a>,
    /// Whether no residual reaches a parameter by two paths.
    disjoint: bool,
    /// A number for each variable, and one for each input of a node.
    scratch: RefCell<(Vec<f64>, Vec<f64>)>,
}

impl<'a> Sweeps<'a> {
    pub fn new(
        n: usize,
        stages: Vec<Stage<Boxed<'a>>>,
        outputs: Boxed<'a>,
        disjoint: bool,
    ) -> Self {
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

    fn product_cost(&self) -> Option<usize> {
        let add = |sum: usize, stage: &Stage<_>| sum.checked_add(stage.product_cost()?);
        self.stages.iter().try_fold(self.outputs.product_cost()?, add)
    }

    fn stored_entries(&self, limit: usize) -> Option<Entries<'_>> {
        compose::entries(self.parameters, &self.stages, &self.outputs, limit)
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
