//! The scale of each parameter, from the column norms of J.

use proxlm_operators::Result;
use proxlm_operators::vector::{set_length, update};

use super::linearization::Linearization;
use crate::norms::{Source, squared_column_norms};

/// The number of products Jᵀu that estimate the column norms when J does not know them.
const PROBES: usize = 8;

/// The variance of the logarithm of such an estimate: trigamma(`PROBES`/2).
const PROBE_NOISE: f64 = 0.284;

/// The column norms, and the scales that the damping and the trust region use.
///
/// Both change with a parameter's unit as its column does, so the steps do not depend on units.
#[derive(Debug, Default)]
pub(super) struct Scaling {
    /// The squared column norms of J.
    pub norms: Vec<f64>,
    /// The squared scales. They follow the norms up at once but down slowly, which keeps a
    /// parameter from running off when its column fades (Moré, 1978).
    pub scale: Vec<f64>,
    /// The norms before the last measurement, if that changed them.
    previous: Vec<f64>,
    /// The version of J that the norms belong to.
    version: usize,
    /// Whether the norms cost products.
    is_probed: bool,
    /// Whether the scales have followed the norms yet.
    is_set: bool,
}

impl Scaling {
    /// The scale 1 for every parameter, until [`follow`](Self::follow) is called.
    pub fn new(n: usize) -> Self {
        Self { scale: vec![1.0; n], ..Self::default() }
    }

    /// Finds the column norms of a new J. If they cost products, old ones serve while `is_close`.
    pub fn measure(&mut self, linearization: &Linearization<'_>, is_close: bool) -> Result<()> {
        if self.version == linearization.version || (self.is_probed && is_close) {
            self.previous.clear();
            return Ok(());
        }
        std::mem::swap(&mut self.previous, &mut self.norms);
        self.version = linearization.version;
        set_length(&mut self.norms, self.scale.len());
        let (jacobian, rows) = (linearization.operator(), linearization.rows());
        let source = squared_column_norms(jacobian, rows, PROBES, &mut self.norms);
        self.is_probed = source != Source::Hint;
        if source == Source::Probes {
            discount_noise(&mut self.norms);
        }
        linearization.check_finite(&self.norms)
    }

    /// Whether column j's norm has just fallen by more than a factor 1,000.
    pub fn has_collapsed(&self, j: usize) -> bool {
        self.previous.get(j).is_some_and(|previous| self.norms[j] < 1e-6 * previous)
    }

    /// Raises the small scales to the mean, but none beyond 100 times its column's norm.
    pub fn level(&mut self) {
        let mean = self.norms.iter().sum::<f64>() / self.norms.len() as f64;
        for (scale, norm) in self.scale.iter_mut().zip(&self.norms) {
            *scale = scale.max(mean.min(1e4 * norm));
        }
    }

    /// Brings the scales up to date with the norms, keeping at least the share `kept` of each.
    pub fn follow(&mut self, kept: f64) {
        if !std::mem::replace(&mut self.is_set, true) {
            // A zero column borrows the least scale, until it shows one of its own.
            let least = self.norms.iter().copied().filter(|&norm| norm > 0.0).reduce(f64::min);
            let borrowed = least.unwrap_or(1.0);
            return update(&mut self.scale, [&self.norms], move |_, [norm]| {
                if norm > 0.0 { norm } else { borrowed }
            });
        }
        let previous = if self.previous.is_empty() { &self.norms } else { &self.previous };
        update(&mut self.scale, [&self.norms, previous], move |scale, [norm, previous]| {
            let memory = if previous > 0.0 { kept * scale } else { 0.0 };
            if norm > 0.0 { norm.max(memory) } else { scale }
        });
    }
}

/// Pulls the estimates towards their geometric mean, by the share of their spread that is noise.
/// Otherwise a well-scaled problem would come out worse scaled than it was.
fn discount_noise(norms: &mut [f64]) {
    let logarithms = || norms.iter().filter(|norm| norm.is_normal()).map(|norm| norm.ln());
    let count = logarithms().count() as f64;
    let mean = logarithms().sum::<f64>() / count;
    let variance = logarithms().map(|log| (log - mean).powi(2)).sum::<f64>() / count;
    let trust = (1.0 - PROBE_NOISE / variance).max(0.0);
    for norm in norms.iter_mut().filter(|norm| norm.is_normal()) {
        // No estimate is off by more than a factor e³, however few columns stand out.
        *norm *= ((1.0 - trust) * (mean - norm.ln())).clamp(-3.0, 3.0).exp();
    }
}
