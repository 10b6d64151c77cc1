//! h(x) = Σ wᵢ·p(xᵢ): everything that regularizers of this form share.

use super::arguments::Weights;
use super::piece::side_of_zero;
use super::{Bounds, Regularizer, SmoothPiece};
use crate::Result;
use crate::atom::AtomVisitor;

/// An even function p of one variable, with p(0) = 0, that does not decrease away from zero.
pub(super) trait Penalty: Copy + 'static {
    const CONVEX: bool;

    /// p(a), for a ≥ 0. NaN gives NaN.
    fn value(self, a: f64) -> f64;

    /// A global minimiser of ½(v − q)² + t·p(v) over the interval. NaN gives NaN.
    fn prox(self, q: f64, t: f64, interval: (f64, f64)) -> f64;

    /// p′(a) and p″(a), for a > 0, and for a = 0 if that is no kink.
    fn derivatives(self, a: f64) -> (f64, f64);

    /// The nearest kinks on either side of a ≥ 0.
    fn kinks(self, a: f64) -> (f64, f64) {
        side_of_zero(a)
    }

    /// Shows `visit` the atoms of `weight`·p in coordinate i. Returns whether p has any.
    fn visit_atoms(self, _i: usize, _weight: f64, _visit: AtomVisitor<'_>) -> bool {
        self.is_zero()
    }

    fn is_zero(self) -> bool;

    fn validate(self) -> Result<()>;
}

/// A weighted sum of one penalty over the coordinates.
#[derive(Clone, Debug)]
pub(super) struct Separable<P> {
    pub penalty: P,
    pub weights: Weights,
}

impl<P: Penalty> Separable<P> {
    pub fn new(penalty: P) -> Self {
        Self { penalty, weights: Weights::default() }
    }

    pub fn select(&self, coordinates: &[usize]) -> Self {
        Self { penalty: self.penalty, weights: self.weights.select(coordinates) }
    }

    /// The prox with step `step(i)` in coordinate i. Whether there are weights and a box is settled
    /// outside the loop, so that each of the four loops can be vectorised.
    #[inline(always)]
    fn prox_by(&self, q: &[f64], step: impl Fn(usize) -> f64, bounds: Bounds<'_>, out: &mut [f64]) {
        match self.weights.given() {
            None => self.sweep(q, step, bounds, out),
            Some(weights) => {
                let weights = &weights[..out.len()];
                self.sweep(q, |i| step(i) * weights[i], bounds, out);
            }
        }
    }

    #[inline(always)]
    fn sweep(&self, q: &[f64], t: impl Fn(usize) -> f64, bounds: Bounds<'_>, out: &mut [f64]) {
        let (penalty, n) = (self.penalty, out.len());
        let q = &q[..n];
        match bounds.ends().map(|(lower, upper)| (&lower[..n], &upper[..n])) {
            None => {
                (0..n).for_each(|i| out[i] = penalty.prox(q[i], t(i), Bounds::NONE.interval(i)))
            }
            Some((lower, upper)) => {
                (0..n).for_each(|i| out[i] = penalty.prox(q[i], t(i), (lower[i], upper[i])));
            }
        }
    }
}

/// Σ term(xᵢ, yᵢ), in eight running sums so that the additions can be vectorised.
#[inline(always)]
fn sum_pairs(x: &[f64], y: &[f64], term: impl Fn(f64, f64) -> f64) -> f64 {
    let ((x, x_rest), (y, y_rest)) = (x.as_chunks::<8>(), y[..x.len()].as_chunks::<8>());
    let mut sums = [0.0; 8];
    for (x, y) in x.iter().zip(y) {
        (0..8).for_each(|lane| sums[lane] += term(x[lane], y[lane]));
    }
    x_rest.iter().zip(y_rest).fold(sums.iter().sum(), |sum: f64, (&x, &y)| sum + term(x, y))
}

impl<P: Penalty> Regularizer for Separable<P> {
    fn value(&self, x: &[f64]) -> f64 {
        let penalty = self.penalty;
        match self.weights.given() {
            None => sum_pairs(x, x, |x, _| penalty.value(x.abs())),
            Some(weights) => sum_pairs(x, weights, |x, weight| weight * penalty.value(x.abs())),
        }
    }

    fn prox(&self, q: &[f64], step: f64, bounds: Bounds<'_>, out: &mut [f64]) {
        self.prox_by(q, |_| step, bounds, out);
    }

    fn validate(&self, n: usize, _bounds: Bounds<'_>) -> Result<()> {
        self.penalty.validate()?;
        self.weights.validate(n)
    }

    fn is_convex(&self) -> bool {
        P::CONVEX || self.is_zero()
    }

    fn is_zero(&self) -> bool {
        self.penalty.is_zero() || self.weights.all_zero()
    }

    fn tie_steps(&self, _steps: &mut [f64]) {}

    fn prox_with_steps(&self, q: &[f64], steps: &[f64], bounds: Bounds<'_>, out: &mut [f64]) {
        let steps = &steps[..out.len()];
        self.prox_by(q, |i| steps[i], bounds, out);
    }

    fn smooth_piece(&self, x: &[f64], piece: &mut SmoothPiece) -> bool {
        if self.penalty.is_zero() {
            return true;
        }
        for (i, &x) in x.iter().enumerate() {
            let weight = self.weights.get(i);
            if weight == 0.0 {
                continue;
            }
            let (inner, outer) = self.penalty.kinks(x.abs());
            piece.confine(i, if x < 0.0 { (-outer, -inner) } else { (inner, outer) });
            if inner < outer {
                let (slope, curvature) = self.penalty.derivatives(x.abs());
                piece.gradient[i] += weight * slope * x.signum();
                piece.curvature[i] += weight * curvature;
            }
        }
        true
    }

    fn restrict(&self, coordinates: &[usize]) -> Option<Box<dyn Regularizer + '_>> {
        Some(Box::new(self.select(coordinates)))
    }

    fn visit_atoms(&self, n: usize, visit: AtomVisitor<'_>) -> bool {
        (0..n).all(|i| self.penalty.visit_atoms(i, self.weights.get(i), visit))
    }
}

/// Makes a public wrapper of a [`Separable`] into a regularizer that takes weights.
macro_rules! separable_regularizer {
    ($($name:ident),*) => {$(
        impl $name {
            /// Multiplies the term of parameter i by `weights[i]` ≥ 0. A weight of zero leaves that
            /// parameter unpenalised.
            #[must_use]
            pub fn weights(mut self, weights: impl AsRef<[f64]>) -> Self {
                self.0.weights = super::arguments::Weights::new(weights);
                self
            }
        }

        super::interface::forward_regularizer!([] $name, |self| self.0);
    )*};
}
pub(super) use separable_regularizer;
