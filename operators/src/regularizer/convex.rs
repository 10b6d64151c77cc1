//! The convex separable regularizers. Their prox in a box is the free prox, clamped.

use super::arguments::check_nonnegative;
use super::bounds::clamp;
use super::piece::side_of_zero;
use super::separable::{Penalty, Separable, separable_regularizer};
use super::{Bounds, Regularizer, SmoothPiece};
use crate::Result;
use crate::atom::{Atom, AtomVisitor};

/// h = 0: plain least squares.
#[derive(Clone, Copy, Debug, Default)]
pub struct Zero;

impl Regularizer for Zero {
    fn value(&self, _x: &[f64]) -> f64 {
        0.0
    }

    fn prox(&self, q: &[f64], _step: f64, bounds: Bounds<'_>, out: &mut [f64]) {
        out.copy_from_slice(q);
        bounds.project(out);
    }

    fn is_convex(&self) -> bool {
        true
    }

    fn is_zero(&self) -> bool {
        true
    }

    fn tie_steps(&self, _steps: &mut [f64]) {}

    fn smooth_piece(&self, _x: &[f64], _piece: &mut SmoothPiece) -> bool {
        true
    }

    fn restrict(&self, _coordinates: &[usize]) -> Option<Box<dyn Regularizer + '_>> {
        Some(Box::new(Self))
    }
}

/// The lasso penalty, h(x) = λ Σ wᵢ|xᵢ|.
///
/// ```
/// use proxlm_operators::regularizer::{Bounds, L1, Regularizer};
///
/// let h = L1::new(1.0).weights([0.0, 1.0, 1.0]);
/// let mut v = [0.0; 3];
/// h.prox(&[3.0, 3.0, -0.5], 1.0, Bounds::NONE, &mut v);
/// assert_eq!(v, [3.0, 2.0, 0.0]);
/// ```
#[derive(Clone, Debug)]
pub struct L1(pub(super) Separable<Absolute>);

impl L1 {
    /// The penalty with strength `lambda` ≥ 0.
    pub fn new(lambda: f64) -> Self {
        Self(Separable::new(Absolute { lambda }))
    }
}

/// The ridge (Tikhonov) penalty, h(x) = ½λ Σ wᵢxᵢ².
#[derive(Clone, Debug)]
pub struct Ridge(Separable<Elastic>);

impl Ridge {
    /// The penalty with strength `lambda` ≥ 0.
    pub fn new(lambda: f64) -> Self {
        Self(Separable::new(Elastic { l1: 0.0, l2: lambda }))
    }
}

/// The elastic net, h(x) = Σ wᵢ(λ₁|xᵢ| + ½λ₂xᵢ²): the sum of [`L1`] and [`Ridge`].
#[derive(Clone, Debug)]
pub struct ElasticNet(Separable<Elastic>);

impl ElasticNet {
    /// The penalty with strengths λ₁ = `l1` ≥ 0 and λ₂ = `l2` ≥ 0.
    pub fn new(l1: f64, l2: f64) -> Self {
        Self(Separable::new(Elastic { l1, l2 }))
    }
}

separable_regularizer!(L1, Ridge, ElasticNet);

/// sign(q)·max(|q| − t, 0), in a form that has no branch and keeps NaN.
#[inline]
fn soft_threshold(q: f64, t: f64) -> f64 {
    q - clamp(q, (-t, t))
}

/// p(a) = λa.
#[derive(Clone, Copy, Debug)]
pub(super) struct Absolute {
    lambda: f64,
}

impl Penalty for Absolute {
    const CONVEX: bool = true;

    #[inline]
    fn value(self, a: f64) -> f64 {
        self.lambda * a
    }

    #[inline]
    fn prox(self, q: f64, t: f64, interval: (f64, f64)) -> f64 {
        clamp(soft_threshold(q, t * self.lambda), interval)
    }

    fn derivatives(self, _a: f64) -> (f64, f64) {
        (self.lambda, 0.0)
    }

    fn visit_atoms(self, i: usize, weight: f64, visit: AtomVisitor<'_>) -> bool {
        visit(Atom::absolute(weight * self.lambda), &[(i, 1.0)]);
        true
    }

    fn is_zero(self) -> bool {
        self.lambda == 0.0
    }

    fn validate(self) -> Result<()> {
        check_nonnegative("lambda", self.lambda)
    }
}

/// p(a) = λ₁a + ½λ₂a².
#[derive(Clone, Copy, Debug)]
struct Elastic {
    l1: f64,
    l2: f64,
}

impl Penalty for Elastic {
    const CONVEX: bool = true;

    #[inline]
    fn value(self, a: f64) -> f64 {
        (self.l1 + 0.5 * self.l2 * a) * a
    }

    #[inline]
    fn prox(self, q: f64, t: f64, interval: (f64, f64)) -> f64 {
        clamp(soft_threshold(q, t * self.l1) / (1.0 + t * self.l2), interval)
    }

    fn derivatives(self, a: f64) -> (f64, f64) {
        (self.l1 + self.l2 * a, self.l2)
    }

    fn kinks(self, a: f64) -> (f64, f64) {
        if self.l1 == 0.0 { (f64::NEG_INFINITY, f64::INFINITY) } else { side_of_zero(a) }
    }

    fn visit_atoms(self, i: usize, weight: f64, visit: AtomVisitor<'_>) -> bool {
        visit(Atom::absolute(weight * self.l1), &[(i, 1.0)]);
        visit(Atom::Square(weight * self.l2), &[(i, 1.0)]);
        true
    }

    fn is_zero(self) -> bool {
        self.l1 == 0.0 && self.l2 == 0.0
    }

    fn validate(self) -> Result<()> {
        check_nonnegative("lambda of the l1 term", self.l1)?;
        check_nonnegative("lambda of the l2 (ridge) term", self.l2)
    }
}
