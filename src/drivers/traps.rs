//! The signs that a poor start has trapped a small fit, and the ways out.

use proxlm_operators::Result;
use proxlm_operators::regularizer::Bounds;
use proxlm_operators::vector::sum_terms;
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

use crate::local::{Diagnosis, End, Objective, Point, is_fixed, survives};
use crate::solution::Status;

/// The relative difference below which two parameters or two columns count as the same.
const SAME: f64 = 1e-8;

/// A parameter is dormant if its term |xⱼ|·‖Jⱼ‖ is no more than this share of ‖F‖ + ‖Cx‖.
const DORMANT: f64 = 1e-4;

/// The most powers of ten by which a dormant parameter is moved.
const DECADES: i32 = 15;

/// A change of F is a clear response at this share of ‖F‖ + ‖Cx‖, and rounding below the next.
const CLEAR_RESPONSE: f64 = 0.1;
const ROUNDING_LEVEL: f64 = 1e-12;

/// A start at which F hardly depends on some parameters, as exp(−bt) hardly depends on b = 1 if t
/// is in the hundreds. No derivative tells how far they are from mattering.
pub(super) struct Plateau {
    start: Point,
    dormant: Vec<usize>,
    /// ‖F‖ + ‖Cx‖ there.
    scale: f64,
}

impl Plateau {
    /// The plateau on which `start` lies, if any.
    pub fn around(objective: &Objective<'_>, start: Point, at: &Diagnosis) -> Option<Self> {
        // A regularizer switches parameters off on purpose.
        let test = |j| objective.regularizer.is_zero() && is_dormant(objective, &start, at, j);
        let dormant = suspects(objective, at, test);
        (!dormant.is_empty()).then(|| Self { start, dormant, scale: at.sizes.scale() })
    }

    /// Whether a descent with this `end` may have been trapped by it.
    pub fn may_have_trapped(&self, objective: &Objective<'_>, end: &End) -> bool {
        let at = &end.diagnosis;
        let is_undetermined =
            |&j: &usize| is_dormant(objective, &end.point, at, j) || is_dependent(at, j);
        !end.was_interrupted()
            && !is_exact(at)
            && (end.status == Status::Stalled || self.dormant.iter().any(is_undetermined))
    }

    /// The start with each dormant parameter moved by the fewest powers of ten that F responds to,
    /// unless it responds to none.
    pub fn edge(&self, objective: &Objective<'_>) -> Result<Option<Vec<f64>>> {
        let mut edge = self.start.x.clone();
        for &j in &self.dormant {
            let responses = self.responses(j, objective)?;
            // A rate can change F by no more than its amplitude, however small that is so far.
            let greatest = responses.iter().map(|&(_, change)| change).fold(0.0, f64::max);
            let enough =
                (CLEAR_RESPONSE * greatest.min(self.scale)).max(ROUNDING_LEVEL * self.scale);
            if let Some(&(value, _)) = responses.iter().find(|&&(_, change)| change > enough) {
                edge[j] = value;
            }
        }
        Ok((edge != self.start.x).then_some(edge))
    }

    /// Values of parameter j ever more powers of ten away, each with the change that it makes in F.
    fn responses(&self, j: usize, objective: &Objective<'_>) -> Result<Vec<(f64, f64)>> {
        let (mut responses, mut probe, meter) = (Vec::new(), self.start.clone(), objective.meter);
        for power in (1..=DECADES).flat_map(|power| [-power, power]) {
            probe.x[j] = objective.bounds.clamp(j, self.start.x[j] * 10f64.powi(power));
            if meter.exhausted().is_none() && survives(objective.evaluate(&mut probe))? {
                let both = [probe.residual.as_slice(), &self.start.residual];
                let change = meter.rows.total(sum_terms(both, |[a, b]| (a - b).powi(2))).sqrt();
                responses.push((probe.x[j], change));
                if change > CLEAR_RESPONSE * self.scale {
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
pub(super) fn twins(objective: &Objective<'_>, end: &End) -> Vec<usize> {
    let (x, at) = (&end.point.x, &end.diagnosis);
    let repeats = |j: usize| x[..j].iter().any(|other| (other - x[j]).abs() < SAME * x[j].abs());
    suspects(objective, at, |j| {
        objective.regularizer.is_zero() && is_dependent(at, j) && repeats(j)
    })
}

/// Whether a parameter has ended with the opposite sign to its `start`.
///
/// While an amplitude is far too small, the linear model asks too much of the other parameters,
/// and sends a rate or a width through zero, where most models have a pole or an asymptote.
pub(super) fn has_changed_sign(objective: &Objective<'_>, end: &End, start: &[f64]) -> bool {
    let (n, h) = (start.len(), objective.regularizer);
    // Signs are kept by a box, which h must take. A nonconvex h has continuation instead.
    let takes_box = || h.validate(n, Bounds::new(&vec![f64::MIN; n], &vec![f64::MAX; n])).is_ok();
    !suspects(objective, &end.diagnosis, |j| end.point.x[j] * start[j] < 0.0).is_empty()
        && (h.is_zero() || h.is_convex() && takes_box())
}

/// `x` with each of the `twins` made 10 to 30% smaller, by its own seeded share.
pub(super) fn separate(x: &[f64], twins: &[usize]) -> Vec<f64> {
    let (mut x, mut random) = (x.to_vec(), Xoshiro256PlusPlus::seed_from_u64(0));
    twins.iter().for_each(|&j| x[j] *= random.random_range(0.7..0.9));
    x
}

/// The parameters that pass `test`, in a problem that can be trapped. A linear F has no traps.
fn suspects(objective: &Objective<'_>, at: &Diagnosis, test: impl Fn(usize) -> bool) -> Vec<usize> {
    let found: Vec<usize> = (0..at.squared_norms.len()).filter(|&j| test(j)).collect();
    if found.is_empty() || is_exact(at) || objective.is_linear() { Vec::new() } else { found }
}

fn is_dormant(objective: &Objective<'_>, point: &Point, at: &Diagnosis, j: usize) -> bool {
    let term = point.x[j].abs() * at.squared_norms[j].sqrt();
    point.x[j] != 0.0 && !is_fixed(objective.bounds, j) && term <= DORMANT * at.sizes.scale()
}

/// Whether column j of J is not zero, and lies in the span of those before it.
fn is_dependent(at: &Diagnosis, j: usize) -> bool {
    at.independent_shares[j] < SAME.powi(2)
}

/// Whether F is so near zero that no other end could be better.
fn is_exact(at: &Diagnosis) -> bool {
    at.sizes.residual_norm <= ROUNDING_LEVEL * at.sizes.size
}
