//! A point of the subproblem, and the proximal-gradient step from it.

use proxlm_operators::vector::{assign, axpy, dot, set_length, sum_terms, update};

use super::{Subproblem, TINY};

/// Sums of h carry a rounding error of about this size, relative to their value.
pub(crate) const ROUNDING: f64 = 1e-13;

/// A step p in the metric M lowers the first-order model by at least pᵀMp if h is convex, and by
/// half that otherwise. Curvature takes back ½pᵀBp, so pᵀBp/pᵀMp must stay below 2 or 1.
const CONVEX_ALLOWANCE: f64 = 1.8;
const SAFE_ALLOWANCE: f64 = 0.99;

/// The next step is this much shorter than the curvature just met would allow.
const SAFETY: f64 = 1.1;

/// Under momentum, L falls by no more than this factor at each step.
const STEADY_FALL: f64 = 0.98;

/// A point v = x + s, with the gradient g + Bs of the subproblem's smooth part there.
///
/// Every move updates the gradient by the product of B with the move, so nothing of length m is
/// carried along and a large F cannot swamp a small step.
#[derive(Debug, Default)]
pub(super) struct Iterate {
    pub point: Vec<f64>,
    pub gradient: Vec<f64>,
    /// A candidate for the next point.
    pub trial: Vec<f64>,
    /// The move under consideration.
    pub direction: Vec<f64>,
    /// J times the direction.
    pub image: Vec<f64>,
    /// B times the direction.
    pub product: Vec<f64>,
    /// The step lengths of the prox step: 1/(L·diag B), tied as h needs.
    pub steps: Vec<f64>,
    /// L, the curvature of B relative to its diagonal along recent prox steps.
    lipschitz: f64,
}

impl Iterate {
    /// Starts at s = 0.
    pub fn start(&mut self, subproblem: &Subproblem<'_>) {
        let (m, n) = subproblem.jacobian.shape();
        assign(&mut self.point, [subproblem.x], |[x]| x);
        assign(&mut self.gradient, [subproblem.gradient], |[g]| g);
        set_length(&mut self.direction, n);
        set_length(&mut self.product, n);
        set_length(&mut self.image, m);
    }

    /// Starts at s = 0 and takes the first prox step, whose decrease is what the paper's Step
    /// Assumption 4.1 asks for. Returns the distance of s = 0 from stationarity.
    pub fn start_with_prox_step(&mut self, subproblem: &Subproblem<'_>) -> f64 {
        self.start(subproblem);
        self.trial.resize(self.point.len(), 0.0);
        self.lipschitz = self.lipschitz.max(1.0);
        self.steps.clear();
        self.steps
            .extend((0..self.point.len()).map(|j| 1.0 / (self.lipschitz * subproblem.diagonal(j))));
        subproblem.regularizer.tie_steps(&mut self.steps);
        self.prox_step(subproblem, 0.0)
    }

    /// Takes a prox step, unless the point is within `tolerance` of stationarity, and returns how
    /// far it was. The next step length is fitted to the curvature met.
    pub fn prox_step(&mut self, subproblem: &Subproblem<'_>, tolerance: f64) -> f64 {
        let allowance =
            if subproblem.regularizer.is_convex() { CONVEX_ALLOWANCE } else { SAFE_ALLOWANCE };
        self.backtrack(subproblem, tolerance, allowance, 0.0)
    }

    /// Like [`prox_step`](Self::prox_step), with the safe and steady step lengths that momentum
    /// needs.
    pub fn steady_prox_step(&mut self, subproblem: &Subproblem<'_>, tolerance: f64) -> f64 {
        self.backtrack(subproblem, tolerance, SAFE_ALLOWANCE, STEADY_FALL)
    }

    /// Shortens the step until pᵀBp ≤ `allowance`·pᵀMp, then takes it. The next L is at least
    /// `memory` times this one.
    fn backtrack(
        &mut self,
        subproblem: &Subproblem<'_>,
        tolerance: f64,
        allowance: f64,
        memory: f64,
    ) -> f64 {
        loop {
            let (length, distance) = self.prox_trial(subproblem);
            if distance <= tolerance || length == 0.0 {
                return distance;
            }
            let excess = subproblem.curvature(&self.direction, &mut self.image) / length;
            if excess <= allowance {
                self.accept_trial(subproblem);
                self.scale_lipschitz((SAFETY * excess).max(memory).max(self.lipschitz.recip()));
                return distance;
            }
            if !(excess * self.lipschitz).is_finite() {
                return 0.0;
            }
            self.scale_lipschitz(SAFETY * excess);
        }
    }

    /// Sets the trial to the prox point, and the direction to the move there.
    pub fn set_trial_to_prox_point(&mut self, subproblem: &Subproblem<'_>) {
        let Self { point, gradient, trial, direction, steps, .. } = self;
        assign(direction, [point, steps, gradient], |[v, step, g]| v - step * g);
        subproblem.regularizer.prox_with_steps(direction, steps, subproblem.bounds, trial);
        assign(direction, [trial, point], |[to, from]| to - from);
    }

    /// Sets the trial to the prox point. Returns pᵀMp for the move p and the metric M = steps⁻¹,
    /// and the norm of the gradient mapping Mp in the units of F.
    fn prox_trial(&mut self, subproblem: &Subproblem<'_>) -> (f64, f64) {
        self.set_trial_to_prox_point(subproblem);
        let Self { direction, steps, .. } = &*self;
        let length = sum_terms([direction, steps], |[p, step]| p / step * p);
        let Subproblem { squared_norms, squared_scales, sigma, .. } = *subproblem;
        let distance = sum_terms(
            [direction, steps, squared_norms, squared_scales],
            move |[p, step, norm, scale]| {
                // A zero column has no unit of its own, and takes that of its step length.
                let diagonal = if norm > 0.0 { norm + sigma * scale } else { step.recip() };
                (p / step).powi(2) / diagonal.max(TINY)
            },
        );
        (length, distance.sqrt())
    }

    fn scale_lipschitz(&mut self, factor: f64) {
        self.lipschitz *= factor;
        let shrink = factor.recip();
        self.steps.iter_mut().for_each(|step| *step *= shrink);
    }

    /// The change of the smooth part from the point to the trial, by one product.
    pub fn change_to_trial(&mut self, subproblem: &Subproblem<'_>) -> f64 {
        assign(&mut self.direction, [&self.trial, &self.point], |[to, from]| to - from);
        self.change_along_direction(subproblem)
    }

    /// The change of the smooth part over the move `direction`, by one product.
    pub fn change_along_direction(&mut self, subproblem: &Subproblem<'_>) -> f64 {
        dot(&self.gradient, &self.direction)
            + 0.5 * subproblem.curvature(&self.direction, &mut self.image)
    }

    /// Moves to the trial, whose direction and image are up to date, by one product.
    pub fn accept_trial(&mut self, subproblem: &Subproblem<'_>) {
        subproblem.finish_product(&self.direction, &self.image, &mut self.product);
        axpy(1.0, &self.product, &mut self.gradient);
        std::mem::swap(&mut self.point, &mut self.trial);
    }

    /// The subproblem's value here, less ½‖F‖², and the size of its rounding error.
    pub fn value(&self, subproblem: &Subproblem<'_>) -> (f64, f64) {
        let Subproblem { x, gradient, regularizer, .. } = subproblem;
        let vectors = [&self.point, *x, &self.gradient, gradient];
        let smooth = sum_terms(vectors, |[v, x, at_v, at_x]| 0.5 * (v - x) * (at_v + at_x));
        let h = regularizer.value(&self.point);
        // The rounding of the point itself counts too, times the slope that h balances there.
        let moved = sum_terms([&self.point, &self.gradient], |[v, g]| (v * g).abs());
        (smooth + h, ROUNDING * (smooth.abs() + h.abs() + moved))
    }

    /// Hands over the point, and returns ‖Js‖².
    pub fn finish(&self, subproblem: &Subproblem<'_>, point: &mut [f64]) -> f64 {
        update(point, [&self.point], |_, [v]| v);
        subproblem.image_norm_squared(&self.point, &self.gradient).max(0.0)
    }
}
