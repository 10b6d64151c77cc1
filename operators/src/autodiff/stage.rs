//! The parts of a folded tape that lie between the parameters and the residuals.

use std::ops::Range;

use super::link::Link;
use super::rows::Rows;
use crate::linear::LinearOperator;

/// An operator of any type.
pub(super) type Boxed<'a> = Box<dyn LinearOperator + 'a>;

/// The definition of consecutive variables, from `first` on, in terms of those before.
pub(super) enum Stage<A> {
    /// Shared entries. A row may use the rows above it.
    Shared { first: usize, rows: Rows },
    /// The outputs of an operator node.
    Node { first: usize, operator: A, inputs: NodeInputs },
}

pub(super) enum NodeInputs {
    /// The consecutive variables from this one on.
    Variables(usize),
    Rows(Rows),
}

impl<A: LinearOperator> Stage<A> {
    pub fn is_finite(&self) -> bool {
        match self {
            Self::Shared { rows, .. } | Self::Node { inputs: NodeInputs::Rows(rows), .. } => {
                rows.finite
            }
            Self::Node { .. } => true,
        }
    }

    pub fn product_cost(&self) -> Option<usize> {
        match self {
            Self::Shared { rows, .. } => Some(rows.values.len()),
            Self::Node { operator, inputs: NodeInputs::Variables(_), .. } => {
                operator.product_cost()
            }
            Self::Node { operator, inputs: NodeInputs::Rows(rows), .. } => {
                operator.product_cost()?.checked_add(rows.values.len())
            }
        }
    }

    pub fn boxed<'a>(self) -> Stage<Boxed<'a>>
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
    pub fn selection(&self, n: usize) -> Option<(usize, Range<usize>)> {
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

impl NodeInputs {
    /// Each link of the n inputs, with the position of its input.
    pub fn links(&self, n: usize) -> Box<dyn Iterator<Item = (usize, Link)> + '_> {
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
