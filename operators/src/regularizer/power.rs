//! The penalties |x|^p with p = ½ and p = 0.

use super::arguments::check_nonnegative;
use super::candidates::Candidates;
use super::separable::{Penalty, Separable, separable_regularizer};
use crate::Result;

/// The ℓ½ penalty, h(x) = λ Σ wᵢ√|xᵢ|. It is nonconvex, and gives sparser answers than ℓ₁.
#[derive(Clone, Debug)]
pub struct LHalf(Separable<Root>);

impl LHalf {
    /// The penalty with strength `lambda` ≥ 0.
    pub fn new(lambda: f64) -> Self {
        Self(Separable::new(Root { lambda }))
    }
}

/// The ℓ₀ penalty, h(x) = λ Σ wᵢ over the nonzero xᵢ. It is nonconvex, and shrinks nothing it keeps.
#[derive(Clone, Debug)]
pub struct L0(Separable<Jump>);

impl L0 {
    /// The penalty with cost `lambda` ≥ 0 for each nonzero.
    pub fn new(lambda: f64) -> Self {
        Self(Separable::new(Jump { lambda }))
    }
}

separable_regularizer!(LHalf, L0);

/// p(a) = λ√a.
#[derive(Clone, Copy, Debug)]
struct Root {
    lambda: f64,
}

impl Candidates for Root {
    /// With u = √a and c = tλ, a stationary point solves u³ − zu + c/2 = 0. The largest root is
    /// the local minimiser: u = 2√(z/3)·cos(⅓·acos(−r)), if r = (c/4)(z/3)^(−3/2) is at most 1.
    #[inline]
    fn candidates(self, z: f64, t: f64) -> impl IntoIterator<Item = f64> {
        let (c, root) = (t * self.lambda, (z / 3.0).sqrt());
        let r = 0.75 * (c / z) / root;
        // a = z − c/2u, unlike u², keeps the digits of a small shrinkage.
        (r <= 1.0).then(|| z - c / (4.0 * root * ((-r).acos() / 3.0).cos()))
    }

    #[inline]
    fn secant(self, a: f64, b: f64) -> f64 {
        self.lambda / (a.sqrt() + b.sqrt())
    }
}

impl Penalty for Root {
    const CONVEX: bool = false;

    #[inline]
    fn value(self, a: f64) -> f64 {
        self.lambda * a.sqrt()
    }

    #[inline]
    fn prox(self, q: f64, t: f64, interval: (f64, f64)) -> f64 {
        self.best_candidate(q, t, interval)
    }

    fn derivatives(self, a: f64) -> (f64, f64) {
        let slope = 0.5 * self.lambda / a.sqrt();
        (slope, -0.5 * slope / a)
    }

    fn is_zero(self) -> bool {
        self.lambda == 0.0
    }

    fn validate(self) -> Result<()> {
        check_nonnegative("lambda", self.lambda)
    }
}

/// p(a) = λ for a > 0.
#[derive(Clone, Copy, Debug)]
struct Jump {
    lambda: f64,
}

impl Candidates for Jump {
    #[inline]
    fn candidates(self, z: f64, _t: f64) -> impl IntoIterator<Item = f64> {
        [z]
    }

    #[inline]
    fn secant(self, a: f64, b: f64) -> f64 {
        if a == 0.0 { self.lambda / b } else { 0.0 }
    }
}

impl Penalty for Jump {
    const CONVEX: bool = false;

    #[inline]
    fn value(self, a: f64) -> f64 {
        if a > 0.0 { self.lambda } else { a }
    }

    #[inline]
    fn prox(self, q: f64, t: f64, interval: (f64, f64)) -> f64 {
        self.best_candidate(q, t, interval)
    }

    fn derivatives(self, _a: f64) -> (f64, f64) {
        (0.0, 0.0)
    }

    fn is_zero(self) -> bool {
        self.lambda == 0.0
    }

    fn validate(self) -> Result<()> {
        check_nonnegative("lambda", self.lambda)
    }
}
