//! The size of the Cholesky factor of JᵀJ, as a yardstick that does not depend on proxlm's solvers.

use faer::sparse::linalg::SupernodalThreshold;
use faer::sparse::linalg::cholesky::{
    CholeskySymbolicParams, SymbolicCholeskyRaw, SymmetricOrdering, factorize_symbolic_cholesky,
};
use faer::sparse::{Pair, SymbolicSparseColMat};
use proxlm::residual::Residual;

use crate::Result;

/// The factor under an approximate minimum degree ordering.
pub struct FactorSize {
    pub entries: f64,
    /// The multiply-adds that computing it takes.
    pub work: f64,
}

impl FactorSize {
    pub fn new(residual: impl Residual, x: &[f64]) -> Result<Self> {
        let jacobian = residual.linearize(x)?;
        let entries = jacobian.stored_entries(usize::MAX).ok_or("J does not give its entries")?;
        let mut pairs = Vec::new();
        for columns in (0..entries.rows()).map(|i| entries.row(i).0) {
            for &a in columns {
                let later = columns.iter().filter(|&&b| b >= a);
                pairs.extend(later.map(|&b| Pair::new(a as usize, b as usize)));
            }
        }
        let (upper, _) = SymbolicSparseColMat::try_new_from_indices(x.len(), x.len(), &pairs)?;
        // A supernodal factor would be padded with zeros.
        let settings = CholeskySymbolicParams {
            supernodal_flop_ratio_threshold: SupernodalThreshold::FORCE_SIMPLICIAL,
            ..Default::default()
        };
        let (side, ordering) = (faer::Side::Upper, SymmetricOrdering::Amd);
        let symbolic = factorize_symbolic_cholesky(upper.as_ref(), side, ordering, settings)?;
        let SymbolicCholeskyRaw::Simplicial(factor) = symbolic.raw() else {
            return Err("expected a simplicial factor".into());
        };
        let counts = factor.col_ptr().windows(2).map(|ends| (ends[1] - ends[0]) as f64);
        let work = counts.clone().map(|count| count * (count + 1.0) / 2.0).sum();
        Ok(Self { entries: counts.sum(), work })
    }
}
