//! Preconditioners for the matrix-free subsolver.

use std::ops::Range;

use nalgebra::DMatrixView;
use proxlm_operators::linear::LinearOperator;
use proxlm_operators::{Error, Result};

use super::Subproblem;

/// An approximate inverse of JᵀJ + diag(d), for [`Options::preconditioner`](crate::Options::preconditioner).
///
/// It must be symmetric and positive definite. Without one, the solver inverts the diagonal.
pub trait Preconditioner {
    /// Checks, before a solve, that it suits `n` parameters.
    ///
    /// # Errors
    /// An error that names the argument at fault.
    fn validate(&self, _n: usize) -> Result<()> {
        Ok(())
    }

    /// Adapts to a new subproblem. Products with its Jacobian are counted.
    fn prepare(&mut self, _subproblem: &Subproblem<'_>) {}

    /// Overwrites `out` with the approximate inverse times `r`.
    fn apply(&self, r: &[f64], out: &mut [f64]);

    /// The blocks of JᵀJ that it asks for, which all processes must agree on.
    #[doc(hidden)]
    fn blocks(&self) -> &[Range<usize>] {
        &[]
    }
}

/// Inverts the diagonal blocks of JᵀJ + diag(d).
///
/// It pays when parameters come in small, strongly coupled sets, such as the cameras and points of
/// bundle adjustment. The blocks come from
/// [`gram_blocks`](proxlm_operators::linear::LinearOperator::gram_blocks); if J cannot give them,
/// this is the diagonal preconditioner.
#[derive(Clone, Debug)]
pub struct BlockJacobi {
    blocks: Vec<Range<usize>>,
    /// The blocks of JᵀJ, and the version of J that they belong to.
    gram: Vec<f64>,
    version: Option<usize>,
    inverses: Vec<f64>,
}

impl BlockJacobi {
    /// The largest block, which bounds the memory taken for each parameter.
    const MAX_SIZE: usize = 1000;

    /// Consecutive blocks of these sizes, from 1 to 1,000, which must add up to n.
    pub fn new(sizes: impl IntoIterator<Item = usize>) -> Self {
        let mut end: usize = 0;
        let next = |size: usize| {
            let start = end;
            end = start.saturating_add(size);
            start..end
        };
        let blocks = sizes.into_iter().map(next).collect();
        Self { blocks, gram: Vec::new(), version: None, inverses: Vec::new() }
    }

    /// The blocks that J's pattern shows, if any: runs of up to 16 neighbouring columns that are
    /// nonzero in the same rows.
    pub(super) fn from_pattern(jacobian: &dyn LinearOperator) -> Option<Self> {
        let mut breaks = vec![0.0; jacobian.shape().1];
        jacobian.pattern_breaks(&mut breaks).then_some(())?;
        let runs = breaks.chunk_by(|_, &next| next == 0.0).flat_map(|run| run.chunks(16));
        // A few blocks among single columns would not repay their cost.
        (2 * runs.clone().count() <= breaks.len()).then(|| Self::new(runs.map(<[f64]>::len)))
    }
}

impl Preconditioner for BlockJacobi {
    fn validate(&self, n: usize) -> Result<()> {
        if let Some(k) =
            self.blocks.iter().position(|block| !(1..=Self::MAX_SIZE).contains(&block.len()))
        {
            let reason = format!(
                "block {k} has size {}, outside 1 to {}",
                self.blocks[k].len(),
                Self::MAX_SIZE
            );
            return Err(Error::invalid("block sizes", reason));
        }
        match self.blocks.last().map_or(0, |block| block.end) {
            total if total == n => Ok(()),
            total => Err(Error::invalid(
                "block sizes",
                format!("they add up to {total}, but there are {n} parameters"),
            )),
        }
    }

    fn blocks(&self) -> &[Range<usize>] {
        &self.blocks
    }

    fn prepare(&mut self, subproblem: &Subproblem<'_>) {
        if self.version.replace(subproblem.version) != Some(subproblem.version) {
            self.gram.resize(self.blocks.iter().map(|block| block.len().pow(2)).sum(), 0.0);
            if !subproblem.jacobian.gram_blocks(None, &self.blocks, &mut self.gram) {
                self.gram.fill(0.0);
            }
        }
        self.inverses.clone_from(&self.gram);
        let mut rest = self.inverses.as_mut_slice();
        for block in &self.blocks {
            let size = block.len();
            let entries;
            (entries, rest) = rest.split_at_mut(size * size);
            // The margin keeps a singular block definite.
            let diagonal = |k: usize| (1.0 + 1e-10) * subproblem.diagonal(block.start + k);
            (0..size).for_each(|k| entries[k * size + k] = diagonal(k));
            match DMatrixView::from_slice(entries, size, size).cholesky() {
                Some(factor) => entries.copy_from_slice(factor.inverse().as_slice()),
                None => {
                    entries.fill(0.0);
                    (0..size).for_each(|k| entries[k * size + k] = diagonal(k).recip());
                }
            }
        }
    }

    fn apply(&self, r: &[f64], out: &mut [f64]) {
        let mut rest = self.inverses.as_slice();
        for block in &self.blocks {
            let r = &r[block.clone()];
            for out in &mut out[block.clone()] {
                let row;
                (row, rest) = rest.split_at(r.len());
                *out = row.iter().zip(r).map(|(a, r)| a * r).sum();
            }
        }
    }
}
