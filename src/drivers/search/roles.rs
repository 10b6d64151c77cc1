//! The parameters in which F oscillates, recognised by how their columns of J behave.

use std::f64::consts::{E, PI, SQRT_2, TAU};

use proxlm_operators::Result;
use proxlm_operators::vector::scale;

use super::axis::Axis;
use super::basis::{Basis, relative_difference};
use super::runner::Fit;
use super::structure::{CHANGED, Structure, with};

/// A half and a whole turn, in cycles, radians and degrees. Each comes before its multiples.
const TURNS: [f64; 6] = [0.5, 1.0, PI, TAU, 180.0, 360.0];

/// Radians over the span of a predictor at which a frequency is recognised. Their ratios are
/// irrational, so that no two are aliases.
const TEST_FREQUENCIES: [f64; 3] = [13.0 * SQRT_2, 37.0 * PI, 293.0 * E];

/// At those frequencies the columns agree in norm within this factor.
const SAME_NORM: f64 = 4.0;

/// The share of its norm by which a column must differ from others to have another shape.
const OTHER_SHAPE: f64 = 0.3;

/// A parameter that makes an angle of a predictor.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Oscillator {
    pub parameter: usize,
    /// Whether it divides the predictor. Otherwise it is a frequency.
    pub is_period: bool,
}

/// A parameter in which F is periodic: φ in sin(ωt + φ), or t₀ in sin(ω(t − t₀)).
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Phase {
    /// The period as an angle.
    turn: f64,
    /// The oscillator that multiplies it, if there is one.
    oscillator: Option<Oscillator>,
    /// Its plainest value: zero, or for a shift the nearest abscissa to that.
    pub origin: f64,
}

impl Oscillator {
    /// The parameter's value from its frequency, or the other way round.
    pub fn convert(self, value: f64) -> f64 {
        if self.is_period { value.recip() } else { value }
    }

    /// Whether the derivative by the frequency keeps its size and changes its shape as that grows.
    /// That by a rate, a width or a position fades or explodes, and that by a phase has two shapes.
    fn is_seen(self, fit: Fit<'_>, x: &[f64], axis: &Axis) -> Result<bool> {
        let (mut basis, mut first_norm, rows) = (Basis::default(), None, fit.meter.rows);
        for value in self.test_values(fit, axis) {
            let Some(mut column) = column_at(fit, x, self.parameter, value)? else {
                return Ok(false);
            };
            if self.is_period {
                scale(value * value, &mut column);
            }
            let norm = rows.dot(&column, &column).sqrt();
            let growth = norm / *first_norm.get_or_insert(norm);
            let is_steady = (1.0 / SAME_NORM..SAME_NORM).contains(&growth);
            if !is_steady || basis.push(&column, None, rows) < OTHER_SHAPE {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// The parameter's values for the test frequencies. If its bounds forbid some, the frequencies
    /// are spread over those that are allowed.
    fn test_values(self, fit: Fit<'_>, axis: &Axis) -> [f64; 3] {
        let wanted = TEST_FREQUENCIES.map(|radians| self.convert(radians / axis.span()));
        let (low, high) = fit.bounds.interval(self.parameter);
        if wanted.iter().all(|value| (low..=high).contains(value)) {
            return wanted;
        }
        let [first, .., last] = wanted.map(|value| value.clamp(low, high));
        let (first, last) = if first == last { (low, high) } else { (first, last) };
        [first, (first * last).sqrt(), last]
    }
}

impl Phase {
    /// The period at `x`.
    pub fn period(&self, x: &[f64]) -> f64 {
        self.turn / self.oscillator.map_or(1.0, |by| by.convert(x[by.parameter]).abs())
    }

    /// The phase that parameter `j` is, if it is one with this `oscillator` and `origin`.
    fn find(
        fit: Fit<'_>,
        x: &[f64],
        j: usize,
        oscillator: Option<Oscillator>,
        origin: f64,
    ) -> Result<Option<Self>> {
        let from = fit.bounds.clamp(j, origin);
        let Some(here) = column_at(fit, x, j, from)? else { return Ok(None) };
        // It is NaN where the column is unknown.
        let change = |shift: f64| -> Result<f64> {
            let there = column_at(fit, x, j, from + shift)?;
            Ok(there.map_or(f64::NAN, |there| relative_difference(&here, &there, fit.meter.rows)))
        };
        for phase in TURNS.map(|turn| Self { turn, oscillator, origin }) {
            if change(phase.period(x))? <= CHANGED {
                // A parameter on a far larger scale changes nothing within a period either.
                return Ok((change(phase.period(x) / PI)? > OTHER_SHAPE).then_some(phase));
            }
        }
        Ok(None)
    }
}

impl Structure {
    /// Looks at `x` for oscillators and phases among the parameters that are neither yet.
    pub fn find_roles(&mut self, fit: Fit<'_>, x: &[f64], axes: &[Axis]) -> Result<()> {
        for &parameter in &self.nonlinear {
            for (axis, is_period) in axes.iter().flat_map(|axis| [(axis, false), (axis, true)]) {
                let oscillator = Oscillator { parameter, is_period };
                if !self.has_role(parameter) && oscillator.is_seen(fit, x, axis)? {
                    self.oscillators.push(oscillator);
                }
            }
        }
        let origin = axes.first().map_or(0.0, |axis| 0_f64.clamp(axis.low(), axis.high()));
        for &j in &self.nonlinear {
            let shifts = self.companions(j).into_iter().filter_map(|k| self.oscillator(k));
            let shifts: Vec<_> = shifts.map(|oscillator| (Some(oscillator), origin)).collect();
            for (oscillator, origin) in [(None, 0.0)].into_iter().chain(shifts) {
                if !self.has_role(j) {
                    self.phases[j] = Phase::find(fit, x, j, oscillator, origin)?;
                }
            }
        }
        Ok(())
    }

    /// The oscillator that parameter `j` is, if it is one.
    pub fn oscillator(&self, j: usize) -> Option<Oscillator> {
        self.oscillators.iter().copied().find(|oscillator| oscillator.parameter == j)
    }

    fn has_role(&self, j: usize) -> bool {
        self.phases[j].is_some() || self.oscillator(j).is_some()
    }
}

/// Column `j` of J where that parameter has `value`, if its bounds allow that.
fn column_at(fit: Fit<'_>, x: &[f64], j: usize, value: f64) -> Result<Option<Vec<f64>>> {
    let m = fit.residual.rows();
    let mut columns = vec![0.0; m * x.len()];
    let is_allowed = value.is_finite() && fit.bounds.clamp(j, value) == value;
    let is_known = is_allowed && fit.columns(&with(x, j, value), &mut columns)?;
    Ok(is_known.then(|| columns[j * m..][..m].to_vec()))
}
