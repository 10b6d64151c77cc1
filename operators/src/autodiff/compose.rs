//! The entries of a folded tape that has stages, by substituting each stage into the next.

use super::stage::{NodeInputs, Stage};
use crate::linear::{Entries, LinearOperator, RowBuilder};

/// The `outputs` as rows over the n parameters alone.
///
/// `None` if an operator has no entries to give, or if the result, or the gradients of the
/// variables on the way to it, would have more than `limit`.
pub(super) fn entries<A: LinearOperator>(
    n: usize,
    stages: &[Stage<A>],
    outputs: &dyn LinearOperator,
    limit: usize,
) -> Option<Entries<'static>> {
    let mut gradients = Gradients::of_parameters(n, outputs.shape().1, limit)?;
    for stage in stages {
        gradients.add_stage(stage)?;
    }
    gradients.substitute_into(&outputs.stored_entries(usize::MAX)?, limit)
}

/// The gradients of the variables so far, with respect to the parameters.
struct Gradients {
    parameters: usize,
    /// In the order of evaluation, which is not that of the variables' numbers.
    rows: RowBuilder,
    /// The row of each variable.
    row_of: Vec<usize>,
    limit: usize,
}

impl Gradients {
    /// The unit vectors, which do not count against the limit.
    fn of_parameters(parameters: usize, variables: usize, limit: usize) -> Option<Self> {
        let mut rows = RowBuilder::new(parameters, limit.saturating_add(parameters))?;
        for j in 0..parameters {
            rows.add(j as u32, 1.0);
            rows.end_row()?;
        }
        Some(Self { parameters, rows, row_of: (0..variables).collect(), limit })
    }

    fn add_stage(&mut self, stage: &Stage<impl LinearOperator>) -> Option<()> {
        match stage {
            Stage::Shared { first, rows } => (0..rows.count()).try_for_each(|i| {
                self.row_of[first + i] = self.rows.count();
                for link in rows.row(i) {
                    self.rows.add_row(self.row_of[link.source as usize], link.weight);
                }
                self.rows.end_row()
            }),
            Stage::Node { first, operator, inputs } => {
                let matrix = operator.stored_entries(self.limit)?;
                let (count, variables) = (matrix.columns, self.row_of.len());
                let inputs = match inputs {
                    NodeInputs::Rows(rows) => rows.entries(variables),
                    NodeInputs::Variables(start) => {
                        let row = |j| std::iter::once((start + j, 1.0));
                        Entries::collect((count, variables), count, count, row)?
                    }
                };
                let inputs = self.substitute_into(&inputs, self.limit.saturating_add(count))?;
                (0..matrix.rows()).for_each(|i| self.row_of[first + i] = self.rows.count() + i);
                self.rows.append_product(&matrix, |k| inputs.row(k))
            }
        }
    }

    /// These rows over the variables, as rows over the parameters.
    fn substitute_into(&self, rows: &Entries, limit: usize) -> Option<Entries<'static>> {
        let mut product = RowBuilder::new(self.parameters, limit)?;
        product.append_product(rows, |k| self.rows.row(self.row_of[k]))?;
        Some(product.finish())
    }
}
