//! The scale of each parameter, from the column norms of J.

use proxlm_operators::Result;
use proxlm_operators::vector::{set_length, update};

use super::linearization::Linearization;
use crate::norms::{Source, squared_column_norms};

/// When J does not know its column norms, they are estimated from random products Jᵀu. These are
/// their number k, and the variance trigamma(k/2) of the logarithm of an estimate. Fewer do once there
/// are earlier estimates to lean on.
const FIRST_PROBES: (usize, f64) = (16, 0.133);
const LATER_PROBES: (usize, f64) = (4, 0.645);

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
    source: Option<Source>,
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
        let norms_cost_products = self.source.is_some_and(|source| source != Source::Hint);
        if self.version == at.version || (norms_cost_products && is_short) {
            self.previous.clear();
            return Ok(());
        }
        std::mem::swap(&mut self.previous, &mut self.squared_norms);
        self.version = at.version;
        set_length(&mut self.squared_norms, self.squared_scales.len());
        let has_estimates = self.source == Some(Source::Probes);
        let (probes, variance) = if has_estimates { LATER_PROBES } else { FIRST_PROBES };
        let seed = if has_estimates { at.version } else { 0 };
        let source =
            squared_column_norms(at.operator(), at.rows(), (probes, seed), &mut self.squared_norms);
        self.source = Some(source);
        if source == Source::Probes {
            let earlier = |j: usize| if has_estimates { self.previous[j] } else { 1.0 };
            shrink_towards(earlier, variance, &mut self.squared_norms);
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

/// Moves random estimates towards a multiple of the `expected` ones. The logarithms of their ratios
/// move towards their mean, by the share of their variance that `chance` explains (James and Stein).
/// Otherwise a well-scaled problem would come out worse scaled than it was.
fn shrink_towards(expected: impl Fn(usize) -> f64, chance: f64, estimates: &mut [f64]) {
    let logarithm = |j: usize, estimate: f64| {
        let ratio = estimate / expected(j);
        ratio.is_normal().then(|| ratio.ln())
    };
    let logarithms = || estimates.iter().enumerate().filter_map(|(j, &value)| logarithm(j, value));
    let count = logarithms().count() as f64;
    let mean = logarithms().sum::<f64>() / count;
    let variance = logarithms().map(|log| (log - mean).powi(2)).sum::<f64>() / count;
    let share_of_chance = (chance / variance).min(1.0);
    for (j, value) in estimates.iter_mut().enumerate() {
        let shift = logarithm(j, *value).map_or(0.0, |log| share_of_chance * (mean - log));
        *value *= shift.clamp(-LARGEST_PROBE_ERROR, LARGEST_PROBE_ERROR).exp();
    }
}
