//! What each method finds of (JᵀJ)⁻¹.

use std::sync::Arc;

use nalgebra::DMatrix;

use super::Flag;
use super::root::Root;
use crate::factor::{Covariance, Gradient};

/// A variance that is a sum over covariances from iterative solves has no sure digit if it is under
/// this share of the size of its terms.
const CANCELLED: f64 = 1e-9;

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
    /// For each parameter that a factor covers, its column there and the unit of that column.
    columns: Vec<Option<(usize, f64)>>,
    root: Option<Root>,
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
        let (deviations, lengths, columns) = Default::default();
        Self { places, deviations, lengths, scaled, columns, root: None }
    }

    /// Fills in the rows `determined` of a `root`, whose rows are the parameters `free` in `units`.
    pub fn fill_from_root(
        &mut self,
        determined: &[usize],
        free: &[usize],
        units: &[f64],
        root: Root,
    ) {
        let rows = root.root.select_rows(determined);
        let determined: Vec<_> = determined.iter().map(|&k| (free[k], units[k])).collect();
        self.fill(&determined, &rows * rows.transpose());
        self.set_columns(free, units);
        self.root = Some(root);
    }

    fn set_columns(&mut self, free: &[usize], units: &[f64]) {
        self.columns = vec![None; self.places.len()];
        free.iter().enumerate().for_each(|(k, &j)| self.columns[j] = Some((k, units[k])));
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

    /// Fills in the parameters `chosen`, given the inverse for the columns `free` of J, which were
    /// divided by `norms`.
    pub fn fill_from_factor(
        &mut self,
        chosen: &[usize],
        free: &[usize],
        norms: &[f64],
        covariance: Covariance,
    ) {
        self.set_columns(free, norms);
        for &j in chosen {
            let Some((column, _)) = self.columns[j] else { continue };
            self.places[j] = match covariance.deviation(column) {
                None => Err(Flag::NotIdentifiable),
                Some(0.0) => Err(Flag::Constrained),
                Some(_) => Ok(column),
            };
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

    /// √(gᵀ(JᵀJ)⁻¹g) for each of the `gradients`, which name free parameters only.
    pub fn deviations_along(&self, mut gradients: Vec<Gradient>) -> Vec<Result<f64, Flag>> {
        if self.columns.is_empty() {
            return gradients.iter().map(|gradient| self.sum_over_covariances(gradient)).collect();
        }
        let sizes: Vec<_> = gradients.iter_mut().map(|g| self.rescale(g)).collect();
        let deviations = match (&self.root, &self.scaled) {
            (None, Scaled::OnDemand(covariance)) => covariance.deviations_along(gradients),
            (root, _) => gradients.iter().map(|g| root.as_ref()?.deviation_along(g)).collect(),
        };
        let product = |(deviation, size): (Option<f64>, Option<f64>)| Some(deviation? * size?);
        let deviations = deviations.into_iter().zip(sizes).map(product);
        deviations.map(|deviation| deviation.ok_or(Flag::NotIdentifiable)).collect()
    }

    /// Puts a gradient in the columns and units of the factor, and divides it by its largest entry,
    /// which is returned. There is none if it involves a parameter that F does not depend on.
    fn rescale(&self, gradient: &mut Gradient) -> Option<f64> {
        for (j, slope) in gradient.iter_mut() {
            let (column, unit) = self.columns[*j].unwrap_or_default();
            (*j, *slope) = (column, *slope / unit);
        }
        let size = gradient.iter().fold(f64::MIN_POSITIVE, |size, entry| size.max(entry.1.abs()));
        gradient.retain(|_| size.is_finite());
        gradient.iter_mut().for_each(|(_, slope)| *slope /= size);
        size.is_finite().then_some(size)
    }

    /// The deviation along a gradient where there is no factor, from the entries that were found.
    fn sum_over_covariances(&self, gradient: &Gradient) -> Result<f64, Flag> {
        let term = |&(j, slope): &(usize, f64)| {
            self.places[j].map(|place| (place, slope * self.deviations[place]))
        };
        let terms = gradient.iter().map(term).collect::<Result<Vec<_>, _>>()?;
        let size = terms.iter().map(|term| term.1.abs()).sum::<f64>();
        let pairs = terms.iter().flat_map(|a| terms.iter().map(move |b| (a, b)));
        let share: f64 =
            pairs.map(|(a, b)| (a.1 / size) * (b.1 / size) * self.correlation(a.0, b.0)).sum();
        match size {
            0.0 => Ok(0.0),
            _ if share > CANCELLED => Ok(size * share.sqrt()),
            _ => Err(Flag::NotConverged),
        }
    }
}
