//! The choice among the diagonal, a given preconditioner and a factor.

use proxlm_operators::vector::assign;

use super::face::Face;
use super::factored::Factored;
use super::{BlockJacobi, Preconditioner, Subproblem, TINY};

/// Below this, the pivot of a coupling is lost in cancellation.
const LEAST_PIVOT: f64 = 1e-8;

/// What conjugate gradients are preconditioned with. A factor, once made, replaces the others.
pub(super) struct Preconditioning {
    /// The inverse of the system's diagonal, and 0 for held coordinates.
    pub inverse_diagonal: Vec<f64>,
    /// The user's, or blocks that J's pattern shows.
    given: Option<Box<dyn Preconditioner>>,
    may_find_blocks: bool,
    /// Whether to leave `given` aside for now.
    pub skips_given: bool,
    /// `None` if the options allow no factorisation.
    factored: Option<Factored>,
}

impl Preconditioning {
    /// A factor may take `memory` bytes, if that is given.
    pub fn new(given: Option<Box<dyn Preconditioner>>, memory: Option<usize>) -> Self {
        Self {
            inverse_diagonal: Vec::new(),
            may_find_blocks: given.is_none(),
            given,
            skips_given: false,
            factored: memory.map(Factored::new),
        }
    }

    /// The share of the diagonal that the factor adds, if there is a factor.
    pub fn factor_shift(&self) -> Option<f64> {
        self.factor().map(Factored::shift)
    }

    pub fn has_factor(&self) -> bool {
        self.factor().is_some()
    }

    /// Whether it is more than the diagonal.
    pub fn is_active(&self) -> bool {
        self.has_factor() || (self.given.is_some() && !self.skips_given)
    }

    /// Whether it acts on whole vectors only, which rules out a working set.
    pub fn needs_all_columns(&self) -> bool {
        self.given.is_some()
    }

    /// Looks for blocks of coupled columns, once. That costs a pass over J.
    pub fn find_blocks(&mut self, subproblem: &Subproblem<'_>) {
        if !self.has_factor() && std::mem::take(&mut self.may_find_blocks) {
            let blocks = BlockJacobi::from_pattern(subproblem.jacobian);
            self.given = blocks.map(|blocks| Box::new(blocks) as _);
        }
    }

    pub fn start_subproblem(&mut self, subproblem: &Subproblem<'_>) {
        self.factored.iter_mut().for_each(|factored| factored.start_subproblem(subproblem));
        if !self.has_factor() {
            self.given.iter_mut().for_each(|given| given.prepare(subproblem));
        }
    }

    /// Prepares for a run of conjugate gradients on `face`, or on the whole space.
    pub fn start_run(&mut self, subproblem: &Subproblem<'_>, face: Option<&Face>) {
        let Subproblem { squared_norms, squared_scales, sigma, .. } = *subproblem;
        let diagonal = move |norm: f64, scale: f64| (norm + sigma * scale).max(TINY);
        let inverse = &mut self.inverse_diagonal;
        match face {
            None => assign(inverse, [squared_norms, squared_scales], move |[norm, scale]| {
                diagonal(norm, scale).recip()
            }),
            Some(Face { piece, mask, .. }) => assign(
                inverse,
                [squared_norms, squared_scales, &piece.curvature, mask],
                move |[norm, scale, h, mask]| mask / (diagonal(norm, scale) + h.max(0.0)),
            ),
        }
        self.factored.iter_mut().for_each(|factored| factored.start_run(subproblem, face));
    }

    /// See [`Factored::after_iteration`].
    pub fn after_iteration(
        &mut self,
        subproblem: &Subproblem<'_>,
        face: Option<&Face>,
        reduction: f64,
        is_last: bool,
    ) -> bool {
        let factored = self.factored.as_mut();
        factored
            .is_some_and(|factored| factored.after_iteration(subproblem, face, reduction, is_last))
    }

    /// Turns z, which is r over the diagonal, into r over the diagonal less the couplings wwᵀ of h, by
    /// the Sherman-Morrison formula. The norm of a small group is very stiff across x and not at all
    /// along it, which no diagonal can show.
    pub fn add_couplings(&self, face: &Face, r: &[f64], z: &mut [f64]) {
        let inverse = &self.inverse_diagonal;
        for w in face.piece.couplings() {
            let along: f64 = w.iter().map(|&(j, w)| w * inverse[j] * r[j]).sum();
            let pivot = 1.0 - w.iter().map(|&(j, w)| w * inverse[j] * w).sum::<f64>();
            let weight = along / pivot.max(LEAST_PIVOT);
            w.iter().for_each(|&(j, w)| z[j] += weight * inverse[j] * w);
        }
    }

    /// Overwrites `out` with the preconditioned `r`, if it [is active](Self::is_active).
    pub fn apply(
        &self,
        subproblem: &Subproblem<'_>,
        face: Option<&Face>,
        r: &[f64],
        out: &mut [f64],
    ) {
        match (self.factor(), &self.given) {
            (Some(factor), _) => factor.apply(subproblem, r, out, &self.inverse_diagonal),
            (None, Some(given)) => given.apply(r, out),
            (None, None) => {}
        }
        let mask = face.into_iter().flat_map(|face| &face.mask);
        out.iter_mut().zip(mask).for_each(|(z, mask)| *z *= mask);
    }

    fn factor(&self) -> Option<&Factored> {
        self.factored.as_ref().filter(|factored| factored.is_ready())
    }
}
