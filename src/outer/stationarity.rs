//! The distance from stationarity, in the units of F.

use proxlm_operators::regularizer::Bounds;
use proxlm_operators::vector::sum_chunks;

use crate::subsolver::{ROUNDING, Subproblem};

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
    /// π relative to the problem's sizes.
    pub fn relative(&self) -> f64 {
        if self.local_distance == 0.0 {
            0.0
        } else {
            self.local_distance / (self.residual_norm + self.size)
        }
    }

    /// Whether x is as stationary as comparing values of f can make it.
    ///
    /// A step gains about π², and a relative error η in the terms of F puts an error of
    /// η‖F‖(‖F‖ + ‖Cx‖) into f. This allows for η = 10⁻¹⁰.
    pub fn is_near(&self, tolerance: f64) -> bool {
        let Self { residual_norm, size, .. } = *self;
        let blur = 1e-5 * residual_norm.sqrt() * (residual_norm + size).sqrt();
        self.local_distance <= blur + tolerance.max(16.0 * f64::EPSILON) * size + 1e-150
    }

    /// The π that ends a solve which has only products to go by.
    pub fn target(&self, tolerance: f64) -> f64 {
        tolerance * (100.0 * self.residual_norm.min(self.size) + 1e-3 * self.size)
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
        let at = &Subproblem { bounds, sigma: 1e-30, ..*at };
        let Subproblem { x, gradient, norms, .. } = *at;
        let size = sum_chunks(x.len(), |range| range.map(|j| norms[j] * x[j] * x[j]).sum()).sqrt();
        let (mut distance, mut local_distance) = (0.0, f64::INFINITY);
        if at.is_plain() {
            let term = |j: usize| gradient[j] * gradient[j] / norms[j].max(1e-290);
            distance += sum_chunks(x.len(), |range| range.map(term).sum()).sqrt();
        } else {
            if !at.regularizer.is_convex() {
                local_distance = self.prox_distance(at, SHORT, scout);
            }
            distance += self.prox_distance(at, 1.0, scout);
        }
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
        let Subproblem { x, gradient, regularizer, .. } = *at;
        let diagonal =
            |j: usize| if at.norms[j] > 0.0 { at.norms[j].max(1e-290) } else { at.diagonal(j) };
        self.steps.clear();
        self.steps.extend((0..x.len()).map(|j| share / diagonal(j)));
        regularizer.tie_steps(&mut self.steps);
        self.shifted.clear();
        self.shifted
            .extend(x.iter().zip(gradient).zip(&self.steps).map(|((x, g), step)| x - step * g));
        point.resize(x.len(), 0.0);
        regularizer.prox_with_steps(&self.shifted, &self.steps, at.bounds, point);

        let h = regularizer.value(x);
        let mut decrease = h - regularizer.value(point) - 10.0 * ROUNDING * h.abs();
        let mut mapping = 0.0;
        for j in (0..x.len()).filter(|&j| point[j] != x[j]) {
            let (s, force) = (point[j] - x[j], (point[j] - x[j]) / self.steps[j]);
            mapping += force * force / diagonal(j);
            decrease -= s * (gradient[j] + 0.5 * force);
        }
        // Unlike `max`, this keeps a NaN from a faulty prox, which then passes no test.
        let gain = 2.0 * decrease / share;
        if gain > mapping { gain.sqrt() } else { mapping.sqrt() }
    }
}
