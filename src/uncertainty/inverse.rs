//! What each method finds of (JᵀJ)⁻¹.

use std::sync::Arc;

use nalgebra::DMatrix;

use super::Flag;
use crate::factor::Covariance;

/// The entries of (JᵀJ)⁻¹ that exist, kept as deviations and scaled entries so that none overflows.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Inverse {
    /// For each parameter, its place in the other fields.
    pub places: Vec<Result<usize, Flag>>,
    /// The square roots of the diagonal.
    pub deviations: Vec<f64>,
    /// The same for the scaled inverse.
    lengths: Vec<f64>,
    scaled: Scaled,
}

/// The inverse in other units of the parameters, which has the same correlations.
#[derive(Clone, Debug, PartialEq)]
enum Scaled {
    Stored(DMatrix<f64>),
    OnDemand(Arc<Covariance>),
}

impl Inverse {
    /// No entries yet, and for each parameter the reason.
    pub fn new(flags: impl Iterator<Item = Flag>) -> Self {
        let (places, scaled) = (flags.map(Err).collect(), Scaled::Stored(DMatrix::default()));
        Self { places, deviations: Vec::new(), lengths: Vec::new(), scaled }
    }

    /// Fills in the parameters `determined`, given the inner products of vectors uₖ such that entry
    /// (k, l) of the inverse is uₖᵀuₗ/(unitₖ·unitₗ). Each comes as (parameter, unit).
    pub fn fill(&mut self, determined: &[(usize, f64)], gram: DMatrix<f64>) {
        for (place, &(j, unit)) in determined.iter().enumerate() {
            self.places[j] = Ok(place);
            self.lengths.push(gram[(place, place)].sqrt());
            self.deviations.push(self.lengths[place] / unit);
        }
        self.scaled = Scaled::Stored(gram);
    }

    /// Fills in the parameters `chosen`, given the inverse for columns of J that were divided by
    /// `norms`. Each comes as (parameter, column).
    pub fn fill_from_factor(
        &mut self,
        chosen: impl Iterator<Item = (usize, usize)>,
        norms: &[f64],
        covariance: Covariance,
    ) {
        for (j, column) in chosen {
            self.places[j] =
                covariance.deviation(column).and(Some(column)).ok_or(Flag::NotIdentifiable);
        }
        self.lengths = (0..norms.len()).map(|k| covariance.deviation(k).unwrap_or(1.0)).collect();
        self.deviations =
            self.lengths.iter().zip(norms).map(|(length, norm)| length / norm).collect();
        self.scaled = Scaled::OnDemand(Arc::new(covariance));
    }

    /// The correlation of the parameters at places k and l.
    pub fn correlation(&self, k: usize, l: usize) -> f64 {
        let entry = match &self.scaled {
            _ if k == l => return 1.0,
            Scaled::Stored(gram) => gram[(k.max(l), k.min(l))],
            Scaled::OnDemand(covariance) => covariance.entry(k, l),
        };
        (entry / (self.lengths[k] * self.lengths[l])).clamp(-1.0, 1.0)
    }
}
