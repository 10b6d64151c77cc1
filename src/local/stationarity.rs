//! The distance from stationarity, in the units of F.
//!
//! C is the diagonal matrix of J's column norms, so Cx holds the size of each parameter's term in F.

use proxlm_operators::vector::{assign, set_length, sum_terms};

use crate::subsolver::{ROUNDING, Subproblem, TINY};

/// The rounding error of F, relative to ‖Cx‖, when each entry takes a few operations.
pub(super) const RESIDUAL_ROUNDING: f64 = 16.0 * f64::EPSILON;

/// The square root of the relative error, 10⁻¹⁰, that the terms of F may have without a solve
/// being called stalled. It leaves room for an ODE solve or a long sum inside F.
const ROOT_OF_TERM_ERROR: f64 = 1e-5;

/// The same room is this many times a stated noise, since a step may gain far less than π².
const NOISE_MARGIN: f64 = 100.0;

/// A distance whose square would underflow.
const UNDERFLOW: f64 = 1e-150;

/// The share of the usual step lengths that tests a nonconvex h. A long prox step may jump to
/// another basin, and then shows that x is no global minimiser, but not that it is no local one.
const SHORT_STEPS: f64 = 1e-4;

/// A zero column allows any step length. It is given this share of its squared scale as a squared
/// norm, which makes the step very long.
const ZERO_COLUMN: f64 = 1e-30;

/// A difference of two values of h is in error by up to this share of either.
const H_DIFFERENCE_ERROR: f64 = 10.0 * ROUNDING;

/// The distance π from stationarity, and the sizes that it is compared with.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Stationarity {
    /// π = ‖C(v − x)‖, for the proximal-gradient point v with step lengths C⁻².
    pub distance: f64,
    /// π, or for a nonconvex h the same for short steps if that is less.
    pub local_distance: f64,
    /// ‖F‖.
    pub residual_norm: f64,
    /// ‖Cx‖: the size of the terms that make up F, and so of its rounding errors.
    pub size: f64,
    /// The relative error in the terms of F, if the user has stated one.
    pub noise: f64,
}

impl Stationarity {
    /// ‖F‖ + ‖Cx‖.
    pub fn scale(&self) -> f64 {
        self.residual_norm + self.size
    }

    /// π relative to the problem's sizes.
    pub(super) fn relative(&self) -> f64 {
        if self.local_distance == 0.0 { 0.0 } else { self.local_distance / self.scale() }
    }

    /// Whether x is as stationary as comparing values of f can make it, or within `tolerance`.
    ///
    /// A step gains about π², and a relative error η in the terms of F puts an error of
    /// η‖F‖(‖F‖ + ‖Cx‖) into f.
    pub(super) fn is_near(&self, tolerance: f64) -> bool {
        let root_of_error = ROOT_OF_TERM_ERROR.max((NOISE_MARGIN * self.noise).sqrt());
        let tolerance = tolerance.max(self.noise);
        let hidden = root_of_error * self.residual_norm.sqrt() * self.scale().sqrt();
        self.local_distance <= hidden + tolerance.max(RESIDUAL_ROUNDING) * self.size + UNDERFLOW
    }
}

/// Measures [`Stationarity`] by the gradient mapping: a proximal-gradient step over its length.
#[derive(Debug, Default)]
pub(super) struct GradientMapping {
    steps: Vec<f64>,
    shifted: Vec<f64>,
}

impl GradientMapping {
    /// Measures at the subproblem's centre, where the fit term is `f`. Leaves the proximal-gradient
    /// point in `cauchy_point`, unless there is neither h nor a box.
    pub fn measure(
        &mut self,
        at: &Subproblem<'_>,
        f: f64,
        cauchy_point: &mut Vec<f64>,
    ) -> Stationarity {
        let Subproblem { x, gradient, squared_norms, .. } = *at;
        let mut local_distance = f64::INFINITY;
        let distance = if at.is_plain() {
            sum_terms([gradient, squared_norms], |[g, norm]| g * g / norm.max(TINY)).sqrt()
        } else {
            if !at.regularizer.is_convex() {
                local_distance = self.distance(at, SHORT_STEPS, cauchy_point);
            }
            self.distance(at, 1.0, cauchy_point)
        };
        Stationarity {
            distance,
            local_distance: local_distance.min(distance),
            residual_norm: (2.0 * f).sqrt(),
            size: sum_terms([squared_norms, x], |[norm, x]| norm * x * x).sqrt(),
            noise: at.meter.noise(),
        }
    }

    /// The norm of the gradient mapping for `share` times the step lengths C⁻².
    ///
    /// A parameter that hardly affects F can still lower h a lot, with a move that the mapping would
    /// not show. So this is at least √(2 × decrease), which it equals when no kink or bound is met.
    fn distance(&mut self, at: &Subproblem<'_>, share: f64, point: &mut Vec<f64>) -> f64 {
        self.step(at, share, point);
        let vectors = [point, at.x, &self.steps, at.squared_norms];
        let squared_mapping = sum_terms(vectors, move |[v, x, step, norm]| {
            // A zero column has no unit of its own, and takes that of the step which h ties it to.
            ((v - x) / step).powi(2) / if norm > 0.0 { norm.max(TINY) } else { share / step }
        });
        let gain = 2.0 * self.decrease(at, point) / share;
        // Unlike `max`, this keeps a NaN from a faulty prox, which then passes no test.
        if gain > squared_mapping { gain.sqrt() } else { squared_mapping.sqrt() }
    }

    /// Sets `point` to the proximal-gradient point for `share` times the step lengths C⁻².
    fn step(&mut self, at: &Subproblem<'_>, share: f64, point: &mut Vec<f64>) {
        let Self { steps, shifted } = self;
        let vectors = [at.squared_norms, at.squared_scales];
        assign(steps, vectors, move |[norm, scale]| {
            share / if norm > 0.0 { norm } else { ZERO_COLUMN * scale }.max(TINY)
        });
        at.regularizer.tie_steps(steps);
        assign(shifted, [at.x, at.gradient, steps], |[x, g, step]| x - step * g);
        set_length(point, at.x.len());
        at.regularizer.prox_with_steps(shifted, steps, at.bounds, point);
    }

    /// How much lower the model that the prox minimised is at `point`, less the error of that.
    fn decrease(&self, at: &Subproblem<'_>, point: &[f64]) -> f64 {
        let h = at.regularizer.value(at.x);
        let smooth = sum_terms([point, at.x, &self.steps, at.gradient], |[v, x, step, g]| {
            (v - x) * (g + 0.5 * (v - x) / step)
        });
        h - at.regularizer.value(point) - smooth - H_DIFFERENCE_ERROR * h.abs()
    }
}
