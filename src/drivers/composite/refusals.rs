//! The methods that a problem with terms cannot offer. They exist to say why.

use std::ops::ControlFlow;

use proxlm_operators::regularizer::Regularizer;
use proxlm_operators::residual::Residual;
use proxlm_operators::{Error, Result};

use crate::{Evidence, Problem, Progress, Search, Solution, Terms, Warning};

impl<R: Residual, H: Regularizer> Problem<R, H, Terms<'_>> {
    /// A search does not take penalties on functions, or constraints.
    ///
    /// # Errors
    /// Always [`Error::Unsupported`].
    pub fn search(&self, _search: &Search) -> Result<Solution> {
        Err(Error::unsupported(
            "a search under `penalize` or `constrain`; give a start, such as a search without them finds",
        ))
    }

    /// As for `search`.
    ///
    /// # Errors
    /// Always [`Error::Unsupported`].
    pub fn search_observed(
        &self,
        search: &Search,
        _observer: impl FnMut(&Progress<'_>) -> ControlFlow<()>,
    ) -> Result<Solution> {
        self.search(search)
    }

    /// As for `search`.
    ///
    /// # Errors
    /// Always [`Error::Unsupported`].
    pub fn search_parallel(
        &self,
        search: &Search,
        _observer: impl FnMut(&Progress<'_>) -> ControlFlow<()>,
    ) -> Result<Solution> {
        self.search(search)
    }

    /// Doubts concern the fit term alone, so ask the problem as it was before it had terms.
    ///
    /// # Errors
    /// Always [`Error::Unsupported`].
    pub fn doubts(&self, _solution: &Solution, _evidence: &Evidence<'_>) -> Result<Vec<Warning>> {
        Err(Error::unsupported(
            "doubts under `penalize` or `constrain`; ask the problem without them",
        ))
    }
}
