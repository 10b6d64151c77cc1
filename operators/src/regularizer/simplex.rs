//! The simplex, with its projection in a box.

use super::arguments::check_above;
use super::bounds::clamp;
use super::{Bounds, Regularizer};
use crate::atom::{Atom, AtomVisitor};
use crate::{Error, Result};

/// A sum within this share of the total counts as equal to it. That covers the rounding errors of
/// millions of terms.
const SUM_TOLERANCE: f64 = 1e-9;

/// A shift is right only to the rounding of the entries, so huge ones are shifted again. Each
/// shift gains about 16 digits, and this many span all finite numbers.
const MOST_SHIFTS: usize = 40;

/// Keeps x on a simplex: h(x) is 0 if every xᵢ ≥ 0 and Σxᵢ is the total, and infinite otherwise.
///
/// ```
/// use proxlm_operators::regularizer::{Bounds, Regularizer, Simplex};
///
/// let mut v = [0.0; 3];
/// Simplex::new(1.0).prox(&[1.0, 0.5, -2.0], 1.0, Bounds::NONE, &mut v);
/// assert_eq!(v, [0.75, 0.25, 0.0]);
/// ```
#[derive(Clone, Copy, Debug)]
pub struct Simplex {
    total: f64,
}

impl Simplex {
    /// The simplex whose points sum to `total` > 0.
    pub fn new(total: f64) -> Self {
        Self { total }
    }

    /// The projection is clamp(qᵢ − θ·stepᵢ), for the θ that gives the right sum.
    fn prox_by(&self, q: &[f64], step: impl Fn(usize) -> f64, bounds: Bounds<'_>, out: &mut [f64]) {
        if q.iter().any(|q| !q.is_finite()) {
            return out.fill(f64::NAN);
        }
        out.copy_from_slice(q);
        for _ in 0..MOST_SHIFTS {
            let shift = self.shift(out, &step, bounds);
            out.iter_mut().enumerate().for_each(|(i, v)| *v -= shift * step(i));
            let sum: f64 = out.iter().enumerate().map(|(i, &v)| clamp(v, ends(bounds, i))).sum();
            if (sum - self.total).abs() <= q.len() as f64 * f64::EPSILON * self.total {
                break;
            }
        }
        out.iter_mut().enumerate().for_each(|(i, v)| *v = clamp(*v, ends(bounds, i)));
    }

    /// θ, by variable fixing (Bitran and Hax). A bracket around θ shows which coordinates are at an
    /// end for certain. Treating the others as free gives a new θ, which narrows the bracket.
    fn shift(&self, q: &[f64], step: impl Fn(usize) -> f64, bounds: Bounds<'_>) -> f64 {
        let (mut below, mut above, mut last) = (f64::NEG_INFINITY, f64::INFINITY, 0.0);
        loop {
            let (mut sum, mut rate) = (0.0, 0.0);
            for (i, &q) in q.iter().enumerate() {
                match ends(bounds, i) {
                    (lower, _) if q - below * step(i) <= lower => sum += lower,
                    (_, upper) if q - above * step(i) >= upper => sum += upper,
                    _ => (sum, rate) = (sum + q, rate + step(i)),
                }
            }
            let shift = (sum - self.total) / rate;
            if !(below < shift && shift < above) {
                return last;
            }
            let entry = |(i, q): (usize, &f64)| clamp(q - shift * step(i), ends(bounds, i));
            match q.iter().enumerate().map(entry).sum::<f64>() {
                sum if sum > self.total => below = shift,
                sum if sum < self.total => above = shift,
                _ => return shift,
            }
            last = shift;
        }
    }
}

/// The nonnegative part of the interval of coordinate i.
fn ends(bounds: Bounds<'_>, i: usize) -> (f64, f64) {
    let (lower, upper) = bounds.interval(i);
    (lower.max(0.0), upper)
}

impl Regularizer for Simplex {
    fn value(&self, x: &[f64]) -> f64 {
        let excess = (x.iter().sum::<f64>() - self.total).abs();
        let is_inside = excess <= SUM_TOLERANCE * self.total && x.iter().all(|&x| x >= 0.0);
        if is_inside { 0.0 } else { f64::INFINITY }
    }

    fn prox(&self, q: &[f64], _step: f64, bounds: Bounds<'_>, out: &mut [f64]) {
        self.prox_by(q, |_| 1.0, bounds, out);
    }

    fn validate(&self, n: usize, bounds: Bounds<'_>) -> Result<()> {
        check_above("total", self.total, 0.0)?;
        let all = || (0..n).map(|i| ends(bounds, i));
        let (least, most) = all().fold((0.0, 0.0), |sums, ends| (sums.0 + ends.0, sums.1 + ends.1));
        let slack = n as f64 * f64::EPSILON * self.total;
        if all().all(|(lower, upper)| lower <= upper)
            && (least - slack..=most + slack).contains(&self.total)
        {
            return Ok(());
        }
        let reason = format!("no point within them is nonnegative and sums to {}", self.total);
        Err(Error::invalid("bounds", reason))
    }

    fn is_convex(&self) -> bool {
        true
    }

    fn tie_steps(&self, _steps: &mut [f64]) {}

    fn prox_with_steps(&self, q: &[f64], steps: &[f64], bounds: Bounds<'_>, out: &mut [f64]) {
        self.prox_by(q, |i| steps[i], bounds, out);
    }

    /// The nonzeros, less one for their sum.
    fn degrees_of_freedom(&self, x: &[f64]) -> usize {
        x.iter().filter(|&&x| x != 0.0).count().saturating_sub(1)
    }

    fn visit_atoms(&self, n: usize, visit: AtomVisitor<'_>) -> bool {
        (0..n).for_each(|i| visit(Atom::Interval(0.0, f64::INFINITY), &[(i, 1.0)]));
        visit(Atom::Interval(self.total, self.total), &Vec::from_iter((0..n).map(|i| (i, 1.0))));
        true
    }
}
