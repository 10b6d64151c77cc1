//! The distance from stationarity, in the units of F.

use proxlm_operators::regularizer::Bounds;
use proxlm_operators::vector::{assign, set_length, sum_terms};

use crate::subsolver::{ROUNDING, Subproblem, TINY};

/// The share of the usual step lengths that tests a nonconvex h. A long prox step may jump to
/// another basin, and then shows that x is no global minimiser, but not that it is no local one.
const SHORT: f64 = 1e-4;

/// π and the sizes that it is compared with. C holds the column norms of J.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Stationarity {
    /// π = ‖C(v − x)‖, for the prox point v with step lengths C⁻².
    pub distance: f64,
    /// π, or for a nonconvex h the same for short steps if that is less.
    pub local_distance: f64,
    /// ‖F‖.
    pub residual_norm: f64,
    /// ‖Cx‖: the size of the terms that make up F, and so of its rounding errors.
    pub size: f64,
}

impl Stationarity {
    /// ‖F‖ + ‖Cx‖.
    pub fn scale(&self) -> f64 {
        self.residual_norm + self.size
    }

    /// π relative to the problem's sizes.
    pub fn relative(&self) -> f64 {
        if self.local_distance == 0.0 { 0.0 } else { self.local_distance / self.scale() }
    }

    /// Whether x is as stationary as comparing values of f can make it.
    ///
    /// A step gains about π², and a relative error η in the terms of F puts an error of
    /// η‖F‖(‖F‖ + ‖Cx‖) into f. This allows for η = 10⁻¹⁰.
    pub fn is_near(&self, tolerance: f64) -> bool {
        let Self { residual_norm, size, .. } = *self;
        let blur = 1e-5 * residual_norm.sqrt() * self.scale().sqrt();
        self.local_distance <= blur + tolerance.max(16.0 * f64::EPSILON) * size + 1e-150
    }

    /// The π that ends a solve which has only products to go by.
    pub fn target(&self, tolerance: f64) -> f64 {
        tolerance * (10.0 * self.residual_norm.min(self.size) + 1e-3 * self.size)
    }
}

/// Measures [`Stationarity`].
#[derive(Debug, Default)]
pub(super) struct Gauge {
    steps: Vec<f64>,
    shifted: Vec<f64>,
}

impl Gauge {
    /// Measures at the subproblem's centre, where the fit term is `f`, within the user's `bounds`.
    /// Leaves the prox point in `scout`, unless there is neither h nor a box.
    pub fn measure(
        &mut self,
        at: &Subproblem<'_>,
        f: f64,
        bounds: Bounds<'_>,
        scout: &mut Vec<f64>,
    ) -> Stationarity {
        let at = &Subproblem { bounds, ..*at };
        let Subproblem { x, gradient, norms, .. } = *at;
        let size = sum_terms([norms, x], |[norm, x]| norm * x * x).sqrt();
        let mut local_distance = f64::INFINITY;
        let distance = if at.is_plain() {
            sum_terms([gradient, norms], |[g, norm]| g * g / norm.max(TINY)).sqrt()
        } else {
            if !at.regularizer.is_convex() {
                local_distance = self.prox_distance(at, SHORT, scout);
            }
            self.prox_distance(at, 1.0, scout)
        };
        Stationarity {
            distance,
            local_distance: local_distance.min(distance),
            residual_norm: (2.0 * f).sqrt(),
            size,
        }
    }

    /// The norm of the gradient mapping for `share` times the step lengths C⁻².
    ///
    /// A parameter that F hardly feels can still lower h a lot, with a move that the mapping would
    /// not show. So this is at least √(2ξ₁), which it equals when no kink or bound is met.
    fn prox_distance(&mut self, at: &Subproblem<'_>, share: f64, point: &mut Vec<f64>) -> f64 {
        let Subproblem { x, gradient, regularizer, norms, scale, .. } = *at;
        let Self { steps, shifted } = self;
        // A zero column allows any step length, so it gets a very long one.
        let diagonal =
            |norm: f64, scale: f64| if norm > 0.0 { norm } else { 1e-30 * scale }.max(TINY);
        assign(steps, [norms, scale], move |[norm, scale]| share / diagonal(norm, scale));
        regularizer.tie_steps(steps);
        assign(shifted, [x, gradient, steps], |[x, g, step]| x - step * g);
        set_length(point, x.len());
        regularizer.prox_with_steps(shifted, steps, at.bounds, point);

        let h = regularizer.value(x);
        let mapping =
            sum_terms([point, x, steps, norms, scale], move |[v, x, step, norm, scale]| {
                ((v - x) / step).powi(2) / diagonal(norm, scale)
            });
        let model = sum_terms([point, x, steps, gradient], |[v, x, step, g]| {
            (v - x) * (g + 0.5 * (v - x) / step)
        });
        let decrease = h - regularizer.value(point) - model - 10.0 * ROUNDING * h.abs();
        // Unlike `max`, this keeps a NaN from a faulty prox, which then passes no test.
        let gain = 2.0 * decrease / share;
        if gain > mapping { gain.sqrt() } else { mapping.sqrt() }
    }
}
