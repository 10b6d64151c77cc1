//! (JᵀJ)⁻¹ from the QR factor, for a J of any rank.
//!
//! Each null vector of J gets a unit row in one column that it moves, as one fixes a gauge. The
//! inverse is then a generalised inverse of JᵀJ, and all of those agree on the parameters that no null
//! vector moves.

use std::collections::HashMap;
use std::fmt;
use std::sync::{Mutex, PoisonError};

use proxlm_operators::linear::Entries;
use proxlm_operators::vector::norm;
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

use super::combinations::{self, CANCELLED, Gradient, along};
use super::inverse::{self, RootColumn, unit};
use super::lists::inverse_of;
use super::lower::Lower;
use super::{Factor, Kind};

/// The most factorisations. One finds all null vectors, unless its order of columns hides some.
const MOST_ROUNDS: usize = 12;

/// Parameters with huge variances and less correlation than this owe them to different null vectors.
const UNRELATED: f64 = 1e-3;

/// The null vectors are tested in at most this many random combinations.
const NULL_TESTS: usize = 64;

/// The entries that are kept for correlations, beyond as many as the factor has.
const CACHED_ENTRIES: usize = 1 << 22;

/// The diagonal of the inverse, and its other entries on demand.
pub(crate) struct Covariance {
    lower: Lower,
    /// The position of each column in the factor.
    positions: Vec<u32>,
    /// By position, the root of each diagonal entry, if that parameter is identifiable.
    deviations: Vec<Option<f64>>,
    /// The positions whose columns of the inverse are the null vectors.
    fixed: Vec<usize>,
    tolerance: f64,
    /// Constraints take Σzzᵀ off the inverse, over these z.
    conditioning: Vec<Vec<f64>>,
    cache: Mutex<Cache>,
}

/// Columns of the inverse's root that have been used, and the sum of their lengths.
#[derive(Default)]
struct Cache {
    columns: HashMap<usize, RootColumn>,
    entries: usize,
}

impl Covariance {
    /// Inverts JᵀJ, where J has `entries`, its columns have norm 1 or 0, and `factor` has analysed it.
    /// A column within `tolerance` of the span of the others is not identifiable. `count` is told of
    /// each factorisation.
    ///
    /// `None` if the QR factor does not fit in memory, or the rank could not be settled.
    pub fn new(
        mut factor: Factor,
        entries: &Entries<'_>,
        tolerance: f64,
        count: &dyn Fn(),
    ) -> Option<Self> {
        factor.rank_tolerance = tolerance;
        let mut gauge = vec![0.0; entries.columns];
        for _ in 0..MOST_ROUNDS {
            if !factor.factorize(entries, 0, &gauge, None, Kind::Qr) {
                return None;
            }
            count();
            let Lower { tree, pivots, .. } = &mut factor.lower;
            let is_fixed = |&j: &usize| pivots[j] == 0.0 || gauge[tree.order[j] as usize] > 0.0;
            let fixed: Vec<usize> = (0..gauge.len()).filter(is_fixed).collect();
            pivots.iter_mut().filter(|pivot| **pivot == 0.0).for_each(|pivot| *pivot = 1.0);

            let variances =
                inverse::diagonal(&factor.lower, factor.elements.dense_rows(gauge.len()));
            let root =
                |variance: f64| if variance.is_nan() { f64::INFINITY } else { variance.sqrt() };
            let deviations: Vec<f64> = variances.into_iter().map(root).collect();
            let hidden = hidden_dependencies(&factor.lower, &deviations, tolerance);
            if hidden.is_empty() {
                let lower = factor.lower;
                return Some(Self {
                    positions: inverse_of(&lower.tree.order),
                    deviations: identifiable(&lower, &deviations, &fixed, tolerance),
                    fixed,
                    tolerance,
                    conditioning: Vec::new(),
                    cache: Mutex::default(),
                    lower,
                });
            }
            hidden.into_iter().for_each(|j| gauge[factor.lower.tree.order[j] as usize] = 1.0);
        }
        None
    }

    /// Takes the combinations in `constraints` as exact. They must be rows of the matrix that was
    /// factorised, so that no null vector moves them. A parameter that they settle gets deviation 0.
    pub fn constrain(&mut self, constraints: Vec<Gradient>) {
        self.conditioning = combinations::conditioning(&self.lower, &self.positioned(constraints));
        for (j, deviation) in self.deviations.iter_mut().enumerate() {
            let taken = self.conditioning.iter().map(|z| z[j]);
            *deviation = deviation.map(|deviation| remaining(deviation, taken));
        }
    }

    /// The rank of J, along any constraints.
    pub fn rank(&self) -> usize {
        self.positions.len() - self.fixed.len() - self.conditioning.len()
    }

    /// √(gᵀ(JᵀJ)⁻¹g) for each of the `gradients` that no null vector moves.
    pub fn deviations_along(&self, gradients: Vec<Gradient>) -> Vec<Option<f64>> {
        let gradients = self.positioned(gradients);
        let variances = combinations::variances(&self.lower, &gradients);
        let mut kept: Vec<_> = variances.into_iter().map(|v| Some(v.sqrt())).collect();
        for z in null_vectors(&self.lower, &self.fixed) {
            let least = self.tolerance * norm(&z);
            for (kept, g) in kept.iter_mut().zip(&gradients) {
                *kept = kept.filter(|deviation| along(g, &z).abs() <= least * deviation);
            }
        }
        let taken = |g| self.conditioning.iter().map(move |z| along(g, z));
        kept.into_iter().zip(&gradients).map(|(kept, g)| Some(remaining(kept?, taken(g)))).collect()
    }

    /// The same vectors, indexed by position in place of column.
    fn positioned(&self, mut gradients: Vec<Gradient>) -> Vec<Gradient> {
        gradients.iter_mut().flatten().for_each(|(j, _)| *j = self.positions[*j] as usize);
        gradients
    }

    /// The root of diagonal entry j, if that parameter is identifiable.
    pub fn deviation(&self, j: usize) -> Option<f64> {
        self.deviations[self.positions[j] as usize]
    }

    /// Entry (i, j), for identifiable parameters.
    pub fn entry(&self, i: usize, j: usize) -> f64 {
        let mut cache = self.cache.lock().unwrap_or_else(PoisonError::into_inner);
        if cache.entries > CACHED_ENTRIES + self.lower.values.len() {
            *cache = Cache::default();
        }
        let Cache { columns, entries } = &mut *cache;
        for k in [i, j] {
            columns.entry(k).or_insert_with(|| {
                let column = RootColumn::new(&self.lower, self.positions[k] as usize);
                *entries += column.len();
                column
            });
        }
        let [k, l] = [i, j].map(|k| self.positions[k] as usize);
        columns[&i].dot(&columns[&j]) - self.conditioning.iter().map(|z| z[k] * z[l]).sum::<f64>()
    }
}

/// √(deviation² − Σtaken²), or 0 if only rounding errors are left.
fn remaining(deviation: f64, taken: impl Iterator<Item = f64>) -> f64 {
    let share = 1.0 - taken.map(|taken| (taken / deviation).powi(2)).sum::<f64>();
    if share > CANCELLED { deviation * share.sqrt() } else { 0.0 }
}

/// One position for each null vector that left no small pivot.
///
/// QR without pivoting misses a null vector that barely moves the last of its columns. But 1/deviation
/// is a column's distance from the span of all others, so the columns that it does move stand out.
fn hidden_dependencies(lower: &Lower, deviations: &[f64], tolerance: f64) -> Vec<usize> {
    let n = deviations.len();
    let mut suspects: Vec<usize> = (0..n).filter(|&j| deviations[j] * tolerance > 1.0).collect();
    suspects.sort_by(|&i, &j| deviations[i].total_cmp(&deviations[j]));
    let (mut found, mut front) = (Vec::new(), vec![0.0; n]);
    while let Some(j) = suspects.pop() {
        let mut column = unit(n, j);
        lower.solve(&mut column, &mut front);
        suspects.retain(|&i| (column[i] / deviations[i] / deviations[j]).abs() < UNRELATED);
        found.push(j);
    }
    found
}

/// The deviations of the positions that no null vector moves. The null vectors are the columns
/// `fixed` of the inverse.
///
/// Null vector z moves position j if, without column j, the combination z of the other columns would
/// stay further than `tolerance`·‖z‖ from zero. That distance is |zⱼ|/deviation.
fn identifiable(
    lower: &Lower,
    deviations: &[f64],
    fixed: &[usize],
    tolerance: f64,
) -> Vec<Option<f64>> {
    let mut kept: Vec<_> = deviations.iter().copied().map(Some).collect();
    for z in null_vectors(lower, fixed) {
        let least = tolerance * norm(&z);
        for (kept, z) in kept.iter_mut().zip(&z) {
            *kept = kept.filter(|deviation| z.abs() <= least * deviation);
        }
    }
    fixed.iter().for_each(|&j| kept[j] = None);
    kept
}

/// Random combinations of the columns `fixed` of the inverse, each of which is in one of them.
fn null_vectors(lower: &Lower, fixed: &[usize]) -> impl Iterator<Item = Vec<f64>> {
    let (n, mut random) = (lower.pivots.len(), Xoshiro256PlusPlus::seed_from_u64(0));
    let mut front = vec![0.0; n];
    fixed.chunks(fixed.len().div_ceil(NULL_TESTS).max(1)).map(move |group| {
        let mut z = vec![0.0; n];
        group.iter().for_each(|&j| z[j] = random.random_range(1.0..2.0));
        lower.solve(&mut z, &mut front);
        z
    })
}

impl PartialEq for Covariance {
    fn eq(&self, other: &Self) -> bool {
        self.deviations == other.deviations && self.lower == other.lower
    }
}

impl fmt::Debug for Covariance {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Covariance").field("rank", &self.rank()).finish_non_exhaustive()
    }
}
