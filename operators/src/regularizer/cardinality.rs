//! A limit on the number of nonzeros.

use super::arguments::Weights;
use super::{Bounds, Regularizer, SmoothPiece};
use crate::{Error, Result};

/// The constraint that x has at most k nonzeros: h(x) is 0 if it has, and ∞ if not.
#[derive(Clone, Debug)]
pub struct MaxNonzeros {
    limit: usize,
    weights: Weights,
}

impl MaxNonzeros {
    /// The constraint with k = `limit`.
    pub fn new(limit: usize) -> Self {
        Self { limit, weights: Weights::default() }
    }

    /// Counts only the parameters of weight 1. A weight of 0 leaves that parameter free, and no
    /// other weight is allowed.
    #[must_use]
    pub fn weights(self, weights: impl AsRef<[f64]>) -> Self {
        Self { weights: Weights::new(weights), ..self }
    }

    fn counted(&self, n: usize) -> impl Iterator<Item = usize> {
        (0..n).filter(|&i| self.weights.get(i) > 0.0)
    }

    /// Keeping v = clamp(qᵢ) in place of 0 gains v(2qᵢ − v)/(2·stepᵢ), so the k largest gains
    /// stay. Among equal gains the first stay.
    fn prox_by(&self, q: &[f64], step: impl Fn(usize) -> f64, bounds: Bounds<'_>, out: &mut [f64]) {
        // The square root of twice the gain, which does not overflow or underflow where q does not.
        let merit = |i: usize| {
            let v = bounds.clamp(i, q[i]);
            if bounds.clamp(i, 0.0) != 0.0 || !v.is_finite() {
                return f64::INFINITY;
            }
            v.abs().sqrt() * ((q[i] - v) + q[i]).abs().sqrt() / step(i).sqrt()
        };
        // `out` holds the merits for a moment, to find the best one that does not stay.
        let count = self.counted(q.len()).zip(&mut *out).map(|(i, slot)| *slot = merit(i)).count();
        let cut = (count > self.limit).then(|| {
            let (kept, &mut cut, _) =
                out[..count].select_nth_unstable_by(self.limit, |a, b| b.total_cmp(a));
            (cut, kept.iter().filter(|&&merit| merit == cut).count())
        });

        out.copy_from_slice(q);
        bounds.project(out);
        let Some((cut, mut ties_kept)) = cut else { return };
        for i in self.counted(q.len()) {
            match merit(i) {
                merit if merit > cut || merit == f64::INFINITY => {}
                merit if merit == cut && ties_kept > 0 => ties_kept -= 1,
                _ => out[i] = 0.0,
            }
        }
    }
}

impl Regularizer for MaxNonzeros {
    fn value(&self, x: &[f64]) -> f64 {
        if x.iter().any(|x| x.is_nan()) {
            return f64::NAN;
        }
        let nonzeros = self.counted(x.len()).filter(|&i| x[i] != 0.0).count();
        if nonzeros <= self.limit { 0.0 } else { f64::INFINITY }
    }

    fn prox(&self, q: &[f64], _step: f64, bounds: Bounds<'_>, out: &mut [f64]) {
        self.prox_by(q, |_| 1.0, bounds, out);
    }

    fn validate(&self, n: usize, bounds: Bounds<'_>) -> Result<()> {
        self.weights.validate(n)?;
        if let Some(i) = self.counted(n).find(|&i| self.weights.get(i) != 1.0) {
            let weight = self.weights.get(i);
            let reason =
                format!("entry {i} is {weight}, but a limit on nonzeros takes only 0 or 1");
            return Err(Error::invalid("regularizer weights", reason));
        }
        let forced = self.counted(n).filter(|&i| bounds.clamp(i, 0.0) != 0.0).count();
        if forced > self.limit {
            let reason =
                format!("it is {}, but bounds keep {forced} parameters from 0", self.limit);
            return Err(Error::invalid("limit on nonzeros", reason));
        }
        Ok(())
    }

    fn is_convex(&self) -> bool {
        self.limit == 0 || self.is_zero()
    }

    fn is_zero(&self) -> bool {
        self.weights.all_zero()
    }

    fn tie_steps(&self, _steps: &mut [f64]) {}

    fn prox_with_steps(&self, q: &[f64], steps: &[f64], bounds: Bounds<'_>, out: &mut [f64]) {
        self.prox_by(q, |i| steps[i], bounds, out);
    }

    /// With the zeros held, h is constant.
    fn smooth_piece(&self, x: &[f64], piece: &mut SmoothPiece) -> bool {
        self.counted(x.len()).filter(|&i| x[i] == 0.0).for_each(|i| piece.confine(i, (0.0, 0.0)));
        true
    }

    fn restrict(&self, coordinates: &[usize]) -> Option<Box<dyn Regularizer + '_>> {
        Some(Box::new(Self { limit: self.limit, weights: self.weights.select(coordinates) }))
    }
}
