//! The signs that a poor start has trapped a small fit, and the ways out.

use proxlm_operators::Result;
use proxlm_operators::regularizer::{Bounds, Regularizer};
use proxlm_operators::vector::sum_terms;
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

use super::point::{Point, is_fixed, survives};
use super::state::State;
use crate::solution::Status;

/// The relative difference below which two parameters or two columns count as the same.
const SAME: f64 = 1e-8;

/// A parameter is dormant if its term |xⱼ|·‖Jⱼ‖ is no more than this share of ‖F‖ + ‖Cx‖.
const DORMANT: f64 = 1e-4;

/// The most powers of ten by which a dormant parameter is moved.
const DECADES: i32 = 15;

/// A start at which F hardly feels some parameters, as exp(−bt) does not feel b = 1 if t is in the
/// hundreds. No derivative tells how far they are from mattering.
pub(super) struct Plateau {
    start: Point,
    dormant: Vec<usize>,
    /// ‖F‖ + ‖Cx‖ there.
    scale: f64,
}

impl Plateau {
    /// The plateau on which the current point lies, if any.
    pub fn around(state: &State<'_>) -> Option<Self> {
        // A regularizer switches parameters off on purpose.
        let dormant = suspects(state, |j| state.penalty.is_zero() && is_dormant(state, j));
        let scale = state.stationarity.scale();
        (!dormant.is_empty()).then(|| Self { start: state.point.clone(), dormant, scale })
    }

    /// Whether a descent that ended here, with this `status`, may have been trapped by it.
    pub fn has_held(&self, state: &State<'_>, status: Status) -> bool {
        let is_undetermined = |&j: &usize| is_dormant(state, j) || is_dependent(state, j);
        !is_exact(state) && (status == Status::Stalled || self.dormant.iter().any(is_undetermined))
    }

    /// The start with each dormant parameter moved by the fewest powers of ten that F responds to,
    /// unless it responds to none.
    pub fn edge(&self, state: &State<'_>) -> Result<Option<Vec<f64>>> {
        let mut edge = self.start.x.clone();
        for &j in &self.dormant {
            let responses = self.responses(j, state)?;
            // A rate can change F by no more than its amplitude, however small that is so far.
            let greatest = responses.iter().map(|&(_, change)| change).fold(0.0, f64::max);
            let enough = (0.1 * greatest.min(self.scale)).max(1e-12 * self.scale);
            if let Some(&(value, _)) = responses.iter().find(|&&(_, change)| change > enough) {
                edge[j] = value;
            }
        }
        Ok((edge != self.start.x).then_some(edge))
    }

    /// Values of parameter j ever more powers of ten away, each with the change that it makes in F.
    fn responses(&self, j: usize, state: &State<'_>) -> Result<Vec<(f64, f64)>> {
        let (mut responses, mut probe) = (Vec::new(), self.start.clone());
        for power in (1..=DECADES).flat_map(|power| [-power, power]) {
            probe.x[j] = state.bounds.clamp(j, self.start.x[j] * 10f64.powi(power));
            if state.meter.exhausted().is_none() && survives(state.evaluate(&mut probe))? {
                let both = [probe.residual.as_slice(), &self.start.residual];
                let change =
                    state.meter.rows.total(sum_terms(both, |[a, b]| (a - b).powi(2))).sqrt();
                responses.push((probe.x[j], change));
                if change > 0.1 * self.scale {
                    break;
                }
            }
        }
        Ok(responses)
    }
}

/// The parameters that have the value of an earlier one, and a column of J that adds nothing.
///
/// Like terms that start alike, as in a·exp(−bt) + c·exp(−dt) from all ones, take the same steps
/// for ever and end as such twins, at a saddle point.
pub(super) fn twins(state: &State<'_>) -> Vec<usize> {
    let x = &state.point.x;
    let repeats = |j: usize| x[..j].iter().any(|other| (other - x[j]).abs() < SAME * x[j].abs());
    suspects(state, |j| state.penalty.is_zero() && is_dependent(state, j) && repeats(j))
}

/// Whether a parameter has ended with the opposite sign to its `start`.
///
/// While an amplitude is far too small, the linear model asks too much of the other parameters,
/// and sends a rate or a width through zero, where most models have a pole or an asymptote.
pub(super) fn has_flipped(state: &State<'_>, start: &[f64]) -> bool {
    let (n, h) = (start.len(), state.penalty.unweighted);
    // Signs are kept by a box, which h must take. A nonconvex h has continuation instead.
    let takes_box = || h.validate(n, Bounds::new(&vec![f64::MIN; n], &vec![f64::MAX; n])).is_ok();
    !suspects(state, |j| state.point.x[j] * start[j] < 0.0).is_empty()
        && (h.is_zero() || h.is_convex() && takes_box())
}

/// `x` with each of the `twins` made smaller by its own seeded share.
pub(super) fn part(x: &[f64], twins: &[usize]) -> Vec<f64> {
    let (mut x, mut random) = (x.to_vec(), Xoshiro256PlusPlus::seed_from_u64(0));
    twins.iter().for_each(|&j| x[j] *= random.random_range(0.7..0.9));
    x
}

/// The parameters that pass `test`, in a problem that can be trapped and is cheap to solve again.
/// A linear F has no traps.
fn suspects(state: &State<'_>, test: impl Fn(usize) -> bool) -> Vec<usize> {
    if !state.linearization.is_dense || is_exact(state) {
        return Vec::new();
    }
    let mut found: Vec<usize> = (0..state.point.x.len()).filter(|&j| test(j)).collect();
    if !found.is_empty() && state.meter.rows.all(state.residual.is_linear()) {
        found.clear();
    }
    found
}

fn is_dormant(state: &State<'_>, j: usize) -> bool {
    let x = state.point.x[j];
    let term = x.abs() * state.scaling.norms[j].sqrt();
    x != 0.0 && !is_fixed(state.bounds, j) && term <= DORMANT * state.stationarity.scale()
}

/// Whether column j of J is not zero, and lies in the span of those before it.
fn is_dependent(state: &State<'_>, j: usize) -> bool {
    let triangle = state.linearization.triangle();
    triangle.is_some_and(|r| r.entry(j, j).powi(2) < SAME.powi(2) * r.column_norm_squared(j))
}

/// Whether F is so near zero that no other end could be better.
fn is_exact(state: &State<'_>) -> bool {
    state.stationarity.residual_norm <= 1e-12 * state.stationarity.size
}
