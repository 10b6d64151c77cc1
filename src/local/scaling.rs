//! The scale of each parameter, from the column norms of J.

use proxlm_operators::Result;
use proxlm_operators::vector::{set_length, update};

use super::linearization::Linearization;
use crate::norms::{Source, squared_column_norms};

/// The number of products Jᵀu that estimate the column norms when J does not know them.
const PROBES: usize = 8;

/// The variance of the logarithm of such an estimate: trigamma(`PROBES`/2).
const PROBE_VARIANCE: f64 = 0.284;

/// The logarithm of such an estimate is practically never off by more than this.
const LARGEST_PROBE_ERROR: f64 = 3.0;

/// The share of a squared scale that is kept at each step while it decays.
const DECAY: f64 = 0.5;

/// A column has vanished if one step shrinks its squared norm to this share: 1/1,000 of its norm.
const VANISHED: f64 = 1e-6;

/// Evening the scales raises no squared scale beyond this multiple of its squared norm, so that a
/// parameter in small units can still move.
const LARGEST_RAISE: f64 = 1e4;

/// The column norms, and the scales that the damping and the trust region use.
///
/// Both change with a parameter's unit as its column does, so the steps do not depend on units.
#[derive(Debug, Default)]
pub(super) struct Scaling {
    pub squared_norms: Vec<f64>,
    /// They follow the norms up at once but down slowly, which keeps a parameter from running off
    /// when its column shrinks (Moré, 1978).
    pub squared_scales: Vec<f64>,
    /// The squared norms before the last measurement, if that changed them.
    previous: Vec<f64>,
    /// The version of J that the norms belong to.
    version: usize,
    norms_cost_products: bool,
    /// Whether the scales have been taken from the norms yet.
    is_initialized: bool,
}

impl Scaling {
    /// The scale 1 for every parameter, until the scales are first updated.
    pub fn new(n: usize) -> Self {
        Self { squared_scales: vec![1.0; n], ..Self::default() }
    }

    /// Finds the column norms of a new J. If they cost products and the step to it `is_short`, the
    /// old ones serve.
    pub fn measure_columns(&mut self, at: &Linearization<'_>, is_short: bool) -> Result<()> {
        if self.version == at.version || (self.norms_cost_products && is_short) {
            self.previous.clear();
            return Ok(());
        }
        std::mem::swap(&mut self.previous, &mut self.squared_norms);
        self.version = at.version;
        set_length(&mut self.squared_norms, self.squared_scales.len());
        let source =
            squared_column_norms(at.operator(), at.rows(), PROBES, &mut self.squared_norms);
        self.norms_cost_products = source != Source::Hint;
        if source == Source::Probes {
            shrink_towards_mean(&mut self.squared_norms);
        }
        at.check_finite(&self.squared_norms)
    }

    /// Whether the last step made column j vanish.
    pub fn has_column_vanished(&self, j: usize) -> bool {
        self.previous.get(j).is_some_and(|previous| self.squared_norms[j] < VANISHED * previous)
    }

    /// Raises each scale to its column's norm, and lowers none.
    pub fn raise_to_norms(&mut self) {
        self.update(1.0);
    }

    /// Like [`raise_to_norms`](Self::raise_to_norms), but a scale above its norm shrinks.
    pub fn decay_towards_norms(&mut self) {
        self.update(DECAY);
    }

    /// Sets each scale to its column's norm.
    pub fn reset_to_norms(&mut self) {
        self.update(0.0);
    }

    /// Raises the small scales towards the root mean square of the norms.
    pub fn raise_towards_mean(&mut self) {
        let mean = self.squared_norms.iter().sum::<f64>() / self.squared_norms.len() as f64;
        for (scale, norm) in self.squared_scales.iter_mut().zip(&self.squared_norms) {
            *scale = scale.max(mean.min(LARGEST_RAISE * norm));
        }
    }

    /// Sets each squared scale to the larger of its squared norm and the share `kept` of itself.
    /// A zero column keeps its scale, which is forgotten once the column has a norm again.
    fn update(&mut self, kept: f64) {
        if !std::mem::replace(&mut self.is_initialized, true) {
            return self.initialize();
        }
        let norms = &self.squared_norms;
        let previous = if self.previous.is_empty() { norms } else { &self.previous };
        update(&mut self.squared_scales, [norms, previous], move |scale, [norm, previous]| {
            let remembered = if previous > 0.0 { kept * scale } else { 0.0 };
            if norm > 0.0 { norm.max(remembered) } else { scale }
        });
    }

    /// Sets the scales to the norms. A zero column gets the least of the others.
    fn initialize(&mut self) {
        let positive = self.squared_norms.iter().copied().filter(|&norm| norm > 0.0);
        let least = positive.reduce(f64::min).unwrap_or(1.0);
        update(&mut self.squared_scales, [&self.squared_norms], move |_, [norm]| {
            if norm > 0.0 { norm } else { least }
        });
    }
}

/// Moves the logarithms of random estimates towards their mean, by the share of their variance that
/// chance explains (James and Stein). Otherwise a well-scaled problem would come out worse scaled
/// than it was.
fn shrink_towards_mean(estimates: &mut [f64]) {
    let logarithms = || estimates.iter().filter(|value| value.is_normal()).map(|value| value.ln());
    let count = logarithms().count() as f64;
    let mean = logarithms().sum::<f64>() / count;
    let variance = logarithms().map(|log| (log - mean).powi(2)).sum::<f64>() / count;
    let real_share = (1.0 - PROBE_VARIANCE / variance).max(0.0);
    for value in estimates.iter_mut().filter(|value| value.is_normal()) {
        let shift = (1.0 - real_share) * (mean - value.ln());
        *value *= shift.clamp(-LARGEST_PROBE_ERROR, LARGEST_PROBE_ERROR).exp();
    }
}
