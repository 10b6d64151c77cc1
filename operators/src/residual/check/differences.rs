//! Finite differences that know when they can be trusted.
//!
//! No one step length suits every F. So the step shrinks over eleven decades, and a row's slope is
//! known where the forward and backward quotients of three steps running agree: truncation, rounding
//! and kinks all make them differ.

use super::stairs::Profile;
use crate::residual::interface::Residual;
use crate::{Error, Result};

/// The number of step lengths.
const STEPS: i32 = 18;

/// The ratio between step lengths. Under a power of two, rounding errors would repeat.
pub(super) const RATIO: f64 = 4.3;

/// Quotients that agree only to this share, as those of a noisy F do, still show a gross error.
const ROUGH_SPREAD: f64 = 0.03;

/// The rows that are searched for stairs, at about 70 evaluations each.
const MOST_PROFILES: usize = 4;

/// The step lengths, from a tenth of `length` down.
pub(super) fn steps(length: f64) -> impl Iterator<Item = f64> {
    (0..STEPS).map(move |k| 0.1 * length / RATIO.powi(k))
}

/// F around a point.
pub(super) struct Differences<'a> {
    pub(super) residual: &'a dyn Residual,
    pub(super) x: &'a [f64],
    /// F(x).
    pub(super) value: &'a [f64],
}

/// What finite differences make of a claimed directional derivative.
pub(super) enum Verdict {
    /// They settle in some row, and contradict it in none.
    Consistent,
    /// They settle in no row.
    Blind,
    /// They settle on another slope in this row.
    Wrong { row: usize, slope: f64 },
}

impl Differences<'_> {
    /// Judges `claimed` as the derivative along `v`, with steps up to a tenth of `length`·v.
    pub(super) fn judge(&self, v: &[f64], length: f64, claimed: &[f64]) -> Result<Verdict> {
        let mut rows = vec![Evidence::NONE; claimed.len()];
        let mut largest: f64 = 0.0;
        for step in steps(length) {
            let (ahead, behind) = (self.shifted(v, step)?, self.shifted(v, -step)?);
            for (i, row) in rows.iter_mut().enumerate() {
                let here = self.value[i];
                let quotients = ((ahead[i] - here) / step, (here - behind[i]) / step);
                row.record(quotients, 1e-13 * here.abs() / step, claimed[i]);
                largest = largest.max(ahead[i].abs()).max(behind[i].abs());
            }
        }
        // A row that never moves contradicts only a slope that would have shown beside F.
        let visible = if largest > 0.0 { 1e-5 * largest / length } else { f64::INFINITY };
        let wrong = |row: usize| Verdict::Wrong { row, slope: rows[row].slope };
        if let Some(row) = (0..rows.len()).find(|&i| rows[i].contradicts(claimed[i], visible)) {
            return Ok(wrong(row));
        }
        let doubtful = (0..rows.len()).filter_map(|i| Some((i, rows[i].gap(claimed[i])?)));
        for (row, gap) in doubtful.take(MOST_PROFILES) {
            let (claimed, spread) = (claimed[row], rows[row].spread);
            let profile =
                Profile { differences: self, direction: v, length, row, claimed, gap, spread };
            if profile.has_uneven_stairs()? {
                return Ok(wrong(row));
            }
        }
        Ok(if rows.iter().any(Evidence::settled) { Verdict::Consistent } else { Verdict::Blind })
    }

    /// One row's central difference along `v`.
    pub(super) fn central(&self, v: &[f64], step: f64, row: usize) -> Result<f64> {
        Ok((self.shifted(v, step)?[row] - self.shifted(v, -step)?[row]) / (2.0 * step))
    }

    /// F(x + step·v), with NaN wherever that has no finite value.
    pub(super) fn shifted(&self, v: &[f64], step: f64) -> Result<Vec<f64>> {
        let x: Vec<_> = self.x.iter().zip(v).map(|(x, v)| x + step * v).collect();
        let mut out = vec![0.0; self.value.len()];
        match self.residual.evaluate(&x, &mut out) {
            Ok(()) => out.iter_mut().filter(|f| f.is_infinite()).for_each(|f| *f = f64::NAN),
            Err(Error::Evaluation { .. }) => out.fill(f64::NAN),
            Err(error) => return Err(error),
        }
        Ok(out)
    }
}

/// What the steps so far have shown of one row.
#[derive(Clone)]
struct Evidence {
    /// The lower and the higher quotient of the last two steps.
    recent: [(f64, f64); 2],
    /// The estimate from the three steps that agreed best, and their relative spread.
    slope: f64,
    spread: f64,
    /// The nearest that any estimate came to the claim.
    nearest: f64,
    /// Whether any step changed the row, or left its domain.
    moved: bool,
}

impl Evidence {
    const NONE: Self = Self {
        recent: [(f64::NEG_INFINITY, f64::INFINITY); 2],
        slope: 0.0,
        spread: f64::INFINITY,
        nearest: f64::INFINITY,
        moved: false,
    };

    /// Takes the quotients of one step, in which a slope below `noise` can vanish.
    fn record(&mut self, (forward, backward): (f64, f64), noise: f64, claimed: f64) {
        // At the edge of the domain one quotient is NaN, and `min` and `max` keep the other.
        let (low, high) = (forward.min(backward), forward.max(backward));
        let estimate = low.midpoint(high);
        self.moved |= low != 0.0 || high != 0.0;
        if estimate != 0.0 || self.slope.abs() > noise {
            self.nearest = self.nearest.min((estimate - claimed).abs());
        }
        if estimate.is_nan() || estimate == 0.0 {
            self.recent = Self::NONE.recent;
            return;
        }
        let [earlier, last] = self.recent;
        let spread = (high.max(earlier.1).max(last.1) - low.min(earlier.0).min(last.0)) / estimate;
        if spread.abs() < self.spread {
            (self.slope, self.spread) = (last.0.midpoint(last.1), spread.abs());
        }
        self.recent = [last, (low, high)];
    }

    fn settled(&self) -> bool {
        self.spread < 1e-3
    }

    /// How far the claim is from the slope that the steps settled on, if that is significant.
    fn gap(&self, claimed: f64) -> Option<f64> {
        let gap = (self.slope - claimed).abs();
        let is_significant = gap > (1e-5 + 20.0 * self.spread) * self.slope.abs();
        (self.spread < ROUGH_SPREAD && is_significant).then_some(gap)
    }

    fn contradicts(&self, claimed: f64, visible: f64) -> bool {
        if !self.moved {
            return claimed.abs() > visible;
        }
        // Long steps can settle on the trend of a rippled F; short ones then bear the claim out.
        self.gap(claimed).is_some_and(|gap| self.nearest > 0.01 * gap)
    }
}
