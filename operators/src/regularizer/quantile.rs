//! The pinball function of quantile regression.

use super::arguments::{Weights, check_nonnegative};
use super::bounds::clamp;
use super::piece::side_of_zero;
use super::{Bounds, Regularizer, SmoothPiece};
use crate::atom::{Atom, AtomVisitor};
use crate::{Error, Result};

/// The quantile (pinball) penalty, h(x) = λ Σ wᵢ·max(τxᵢ, (τ − 1)xᵢ).
///
/// On data minus model, it is least when the model is the τ-quantile of the data. On model minus
/// data, as [`Linear`](crate::residual::Linear) gives, use 1 − τ.
///
/// ```
/// use proxlm_operators::regularizer::{Quantile, Regularizer};
///
/// assert_eq!(Quantile::new(1.0, 0.75).value(&[4.0, -4.0]), 3.0 + 1.0);
/// ```
#[derive(Clone, Debug)]
pub struct Quantile {
    lambda: f64,
    tau: f64,
    weights: Weights,
}

impl Quantile {
    /// The penalty with strength `lambda` ≥ 0 and level 0 ≤ `tau` ≤ 1.
    pub fn new(lambda: f64, tau: f64) -> Self {
        Self { lambda, tau, weights: Weights::default() }
    }

    /// Multiplies the term of parameter i by `weights[i]` ≥ 0. A weight of zero leaves that
    /// parameter unpenalised.
    #[must_use]
    pub fn weights(self, weights: impl AsRef<[f64]>) -> Self {
        Self { weights: Weights::new(weights), ..self }
    }

    /// The slopes of term i on the left and on the right of zero.
    fn slopes(&self, i: usize) -> (f64, f64) {
        let strength = self.lambda * self.weights.get(i);
        (strength * (self.tau - 1.0), strength * self.tau)
    }

    fn slope_at(&self, i: usize, x: f64) -> f64 {
        if x < 0.0 { self.slopes(i).0 } else { self.slopes(i).1 }
    }

    fn prox_by(&self, q: &[f64], step: impl Fn(usize) -> f64, bounds: Bounds<'_>, out: &mut [f64]) {
        for (i, (out, &q)) in out.iter_mut().zip(q).enumerate() {
            let (left, right) = self.slopes(i);
            *out = bounds.clamp(i, q - clamp(q, (step(i) * left, step(i) * right)));
        }
    }
}

impl Regularizer for Quantile {
    fn value(&self, x: &[f64]) -> f64 {
        x.iter().enumerate().fold(0.0, |sum, (i, &x)| sum + self.slope_at(i, x) * x)
    }

    fn prox(&self, q: &[f64], step: f64, bounds: Bounds<'_>, out: &mut [f64]) {
        self.prox_by(q, |_| step, bounds, out);
    }

    fn validate(&self, n: usize, _bounds: Bounds<'_>) -> Result<()> {
        check_nonnegative("lambda", self.lambda)?;
        if !(0.0..=1.0).contains(&self.tau) {
            return Err(Error::invalid("tau", format!("must be from 0 to 1, but is {}", self.tau)));
        }
        self.weights.validate(n)
    }

    fn is_convex(&self) -> bool {
        true
    }

    fn is_zero(&self) -> bool {
        self.lambda == 0.0 || self.weights.all_zero()
    }

    fn tie_steps(&self, _steps: &mut [f64]) {}

    fn prox_with_steps(&self, q: &[f64], steps: &[f64], bounds: Bounds<'_>, out: &mut [f64]) {
        self.prox_by(q, |i| steps[i], bounds, out);
    }

    fn smooth_piece(&self, x: &[f64], piece: &mut SmoothPiece) -> bool {
        for (i, &x) in x.iter().enumerate() {
            if self.lambda * self.weights.get(i) > 0.0 {
                piece.confine(i, side_of_zero(x));
                piece.gradient[i] += if x == 0.0 { 0.0 } else { self.slope_at(i, x) };
            }
        }
        true
    }

    fn restrict(&self, coordinates: &[usize]) -> Option<Box<dyn Regularizer + '_>> {
        Some(Box::new(Self { weights: self.weights.select(coordinates), ..*self }))
    }

    fn visit_atoms(&self, n: usize, visit: AtomVisitor<'_>) -> bool {
        (0..n).for_each(|i| visit(Atom::Hinge(self.slopes(i).0, self.slopes(i).1), &[(i, 1.0)]));
        true
    }
}
