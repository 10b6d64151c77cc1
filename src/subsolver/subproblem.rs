//! The model that a step minimises.

use std::fmt;

use proxlm_operators::linear::LinearOperator;
use proxlm_operators::regularizer::{Bounds, Regularizer};
use proxlm_operators::vector::{sum_terms, update};

use crate::count::Meter;
use crate::factor::Triangle;
use crate::rows::Rows;

/// The least squared norm that is divided by. Its inverse leaves room to multiply.
pub(crate) const TINY: f64 = 1e-290;

/// Minimise ½‖Js + F‖² + ½ Σ dⱼsⱼ² + h(x + s), with x + s in a box.
///
/// x is the [`center`](Self::center) and d the [`damping`](Self::damping). Products with J and
/// evaluations of the prox are counted.
#[derive(Clone, Copy)]
pub struct Subproblem<'a> {
    pub(crate) x: &'a [f64],
    pub(crate) residual: &'a [f64],
    /// JᵀF.
    pub(crate) gradient: &'a [f64],
    /// J, or its triangular factor if there is one.
    pub(crate) jacobian: &'a dyn LinearOperator,
    pub(crate) triangle: Option<&'a Triangle>,
    /// The rows of `jacobian`.
    pub(crate) rows: Rows<'a>,
    /// Changes whenever J does.
    pub(crate) version: usize,
    /// 0 for all the columns of J, and another number for each working set.
    pub(crate) selection: usize,
    pub(crate) regularizer: &'a dyn Regularizer,
    pub(crate) bounds: Bounds<'a>,
    /// σ, in dⱼ = σ·`squared_scales`ⱼ.
    pub(crate) sigma: f64,
    pub(crate) squared_scales: &'a [f64],
    /// The squared column norms of J. Empty for the paper's methods under the paper's test.
    pub(crate) squared_norms: &'a [f64],
    /// A proximal-gradient point, which shows the coordinates that want to leave zero. Empty if
    /// the problem has neither h nor bounds.
    pub(crate) cauchy_point: &'a [f64],
    /// Shrinking the gradient by this factor would pass the stopping test on it.
    pub(crate) sufficient_reduction: f64,
    /// Whether it is to be solved until only rounding errors are left.
    pub(crate) must_be_exact: bool,
    /// ‖F‖, and the size ‖Cx‖ of its terms, where C holds the column norms.
    pub(crate) residual_norm: f64,
    pub(crate) size: f64,
    pub(crate) meter: &'a Meter<'a>,
}

impl<'a> Subproblem<'a> {
    /// The current point x, which lies in the box.
    pub fn center(&self) -> &'a [f64] {
        self.x
    }

    /// F(x).
    pub fn residual(&self) -> &'a [f64] {
        self.residual
    }

    /// JᵀF, the gradient of the smooth part at s = 0.
    pub fn gradient(&self) -> &'a [f64] {
        self.gradient
    }

    /// J(x).
    pub fn jacobian(&self) -> &'a dyn LinearOperator {
        self.jacobian
    }

    /// h.
    pub fn regularizer(&self) -> &'a dyn Regularizer {
        self.regularizer
    }

    /// The box for x + s: the bounds, intersected with any trust region.
    pub fn bounds(&self) -> Bounds<'a> {
        self.bounds
    }

    /// The damping dⱼ of coordinate j: σ times the coordinate's scale.
    #[inline]
    pub fn damping(&self, j: usize) -> f64 {
        self.sigma * self.squared_scales[j]
    }

    /// The inner product of two vectors of length m, such as Js and F. Unlike a plain sum, it is
    /// also right when the rows are split over processes.
    pub fn dot_rows(&self, u: &[f64], w: &[f64]) -> f64 {
        self.rows.dot(u, w)
    }

    /// Whether the solve's limit on products or time has been reached.
    pub fn is_out_of_budget(&self) -> bool {
        self.meter.exhausted().is_some()
    }

    /// Changes whenever `jacobian` does.
    pub(crate) fn identity(&self) -> (usize, usize) {
        (self.version, self.selection)
    }

    /// Whether this is damped linear least squares, with no h and no box.
    pub(crate) fn is_plain(&self) -> bool {
        self.regularizer.is_zero() && self.bounds.ends().is_none()
    }

    /// Whether it would be plain but for a trust region.
    pub(crate) fn is_smooth(&self) -> bool {
        self.cauchy_point.is_empty() && self.regularizer.is_zero()
    }

    /// Entry j of the diagonal of the smooth part's Hessian B = JᵀJ + diag(d). It is positive.
    #[inline]
    pub(crate) fn diagonal(&self, j: usize) -> f64 {
        (self.squared_norms[j] + self.damping(j)).max(TINY)
    }

    /// The norm of a gradient in the units of F: each entry is divided by √Bⱼⱼ.
    pub(crate) fn scaled_norm(&self, gradient: &[f64]) -> f64 {
        let (squared_norms, squared_scales, sigma) =
            (self.squared_norms, self.squared_scales, self.sigma);
        sum_terms([gradient, squared_norms, squared_scales], |[g, norm, scale]| {
            g * g / (norm + sigma * scale).max(TINY)
        })
        .sqrt()
    }

    /// pᵀBp, by one product. Leaves Jp in `image`.
    pub(crate) fn curvature(&self, p: &[f64], image: &mut [f64]) -> f64 {
        self.jacobian.apply(p, image);
        let damped = sum_terms([p, self.squared_scales], |[p, scale]| scale * p * p);
        self.rows.dot(image, image) + self.sigma * damped
    }

    /// Overwrites `out` with Bp, by one product, given the `image` Jp.
    pub(crate) fn finish_product(&self, p: &[f64], image: &[f64], out: &mut [f64]) {
        self.jacobian.apply_transpose(image, out);
        let sigma = self.sigma;
        update(out, [p, self.squared_scales], move |out, [p, scale]| out + sigma * scale * p);
    }

    /// ‖Js‖² for s = `point` − x, read off the smooth part's `gradient` g + Bs at that point.
    pub(crate) fn image_norm_squared(&self, point: &[f64], gradient: &[f64]) -> f64 {
        let (vectors, sigma) =
            ([point, self.x, gradient, self.gradient, self.squared_scales], self.sigma);
        sum_terms(vectors, move |[v, x, at_v, at_x, scale]| {
            (v - x) * (at_v - at_x - sigma * scale * (v - x))
        })
    }
}

impl fmt::Debug for Subproblem<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Subproblem").field("shape", &self.jacobian.shape()).finish_non_exhaustive()
    }
}

/// Whether a step minimises its subproblem.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) enum Exactness {
    /// It does, but for rounding errors.
    Exact,
    /// It may not. Asked again for an exact step, the subsolver will try harder.
    #[default]
    Inexact,
    /// It may not, and the subsolver can do no better.
    Unattainable,
}

/// The part of a method that proposes steps.
pub(crate) trait Stepper {
    /// Overwrites `point` with x + s, and returns the curvature of the undamped model along s,
    /// which is ‖Js‖² for the Levenberg-Marquardt methods.
    fn step(&mut self, subproblem: &Subproblem<'_>, point: &mut [f64]) -> f64;

    /// How well the last step was solved for.
    fn exactness(&self) -> Exactness {
        Exactness::Inexact
    }

    /// Whether a step takes no products.
    fn is_direct(&self) -> bool {
        false
    }

    /// Whether a step can be corrected for much less than it cost.
    fn can_correct(&self, _subproblem: &Subproblem<'_>) -> bool {
        false
    }

    /// Like [`step`](Self::step), for a small change to the last subproblem.
    fn correct(&mut self, subproblem: &Subproblem<'_>, point: &mut [f64]) -> f64 {
        self.step(subproblem, point)
    }

    /// The paper's ξ₁, if the next step starts from it anyway.
    fn first_order_decrease(&mut self, _subproblem: &Subproblem<'_>) -> Option<f64> {
        None
    }
}
