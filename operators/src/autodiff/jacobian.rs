//! Chooses the operator that stands for a folded tape.

use std::sync::Arc;

use super::fold::Folded;
use super::rows::Rows;
use super::stage::{Boxed, NodeInputs, Stage};
use super::sweep::Sweeps;
use crate::linear::{Diagonal, Entries, LinearOperator, Product, Sparse, forward_operator};

/// The simplest operator that equals a folded tape over n parameters. If it holds the output rows
/// as a sparse matrix, that is returned too, so that its memory can be used again.
pub(super) fn jacobian(folded: Folded, n: usize) -> (Boxed<'static>, Option<Arc<Sparse>>) {
    let Folded { stages, outputs, variables, cost } = folded;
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
    let operator: Boxed = if stages.is_empty() {
        outputs
    } else {
        Box::new(Sweeps::new(n, stages.into_iter().map(Stage::boxed).collect(), outputs, disjoint))
    };
    (Box::new(Formed { operator, cost }), sparse)
}

/// A Jacobian with the cost of the folding that made it.
struct Formed {
    operator: Boxed<'static>,
    cost: usize,
}

impl LinearOperator for Formed {
    forward_operator!(self => self.operator, formed at self.cost);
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

    fn product_cost(&self) -> Option<usize> {
        Some(self.rows.values.len())
    }

    fn stored_entries(&self, limit: usize) -> Option<Entries<'_>> {
        (self.rows.values.len() <= limit).then(|| self.rows.entries(self.columns))
    }
}
