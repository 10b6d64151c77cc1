//! The Newton system (JᵀJ + BᵀWB + diag d)s = −gradient, solved by conjugate gradients.
//!
//! B is the Jacobian of z, and W the curvature of the atoms.

use std::ops::Range;

use proxlm_operators::vector::{axpy, dot, sum_terms, update, xpby};

use super::preconditioner::Preconditioner;
use crate::count::Meter;
use crate::subsolver::Versioned;

/// The most iterations for one system are this many for each parameter, within these limits.
const ITERATIONS_PER_PARAMETER: usize = 20;
const ITERATION_LIMITS: (usize, usize) = (500, 20_000);

/// With an exact preconditioner, more iterations than this only chase rounding errors.
const MOST_EXACT_ITERATIONS: usize = 50;

/// W: a diagonal, less β(qzᵀ + zqᵀ) on the rows of each norm.
#[derive(Default)]
pub(super) struct Curvature {
    pub diagonal: Vec<f64>,
    /// The rows and β of each norm, in order.
    pub couplings: Vec<(Range<usize>, f64)>,
    pub duals: Vec<f64>,
    pub z: Vec<f64>,
}

impl Curvature {
    /// Overwrites `out` with W`v`.
    pub fn apply(&self, v: &[f64], out: &mut [f64]) {
        update(out, [&self.diagonal, v], |_, [diagonal, v]| diagonal * v);
        let (q, z) = (&self.duals, &self.z);
        for (rows, beta) in &self.couplings {
            let add = |sums: (f64, f64), i: usize| (sums.0 + q[i] * v[i], sums.1 + z[i] * v[i]);
            let (along_q, along_z) = rows.clone().fold((0.0, 0.0), add);
            rows.clone().for_each(|i| out[i] -= beta * (q[i] * along_z + z[i] * along_q));
        }
    }
}

pub(super) struct System<'a> {
    /// J, unless F has no rows, and its squared column norms.
    pub fit: Option<Versioned<'a>>,
    pub squared_norms: &'a [f64],
    /// B and W.
    pub atoms: Versioned<'a>,
    pub curvature: &'a Curvature,
    pub damping: &'a [f64],
    /// 1 for a parameter that may move, and 0 for one that is held.
    pub free: &'a [f64],
    pub meter: &'a Meter<'a>,
}

/// When conjugate gradients may stop.
#[derive(Clone, Copy)]
pub(super) struct Accuracy<'a> {
    /// The decrease still to be had, by the preconditioner's estimate, is this share of that so far.
    pub share: f64,
    /// And Σ rⱼ²/`squared_scales`ⱼ is at most this, for the remaining gradient r. A preconditioner
    /// that the large entries of W dominate may hide a part of r, but cannot hide it from this sum.
    pub gradient: f64,
    pub squared_scales: &'a [f64],
}

impl System<'_> {
    /// The Newton step for this `gradient`, and whether it has the `accuracy`.
    pub fn solve(
        &self,
        gradient: &[f64],
        accuracy: Accuracy<'_>,
        preconditioner: &mut Preconditioner,
    ) -> (Vec<f64>, bool) {
        let n = gradient.len();
        let [mut step, mut r, mut preconditioned, mut direction, mut product] =
            std::array::from_fn(|_| vec![0.0; n]);
        let mut scratch = self.scratch();
        update(&mut r, [gradient, self.free], |_, [g, free]| if free == 0.0 { 0.0 } else { -g });
        preconditioner.prepare(self);

        let (mut gain, mut last_energy, mut exact_iterations) = (0.0, f64::INFINITY, 0);
        let limit = (ITERATIONS_PER_PARAMETER * n).clamp(ITERATION_LIMITS.0, ITERATION_LIMITS.1);
        for _ in 0..limit {
            preconditioner.apply(self, &r, &mut preconditioned);
            let energy = dot(&r, &preconditioned);
            let size = || sum_terms([&r, accuracy.squared_scales], |[r, scale]| r * r / scale);
            if energy <= accuracy.share * gain && size() <= accuracy.gradient {
                return (step, true);
            }
            exact_iterations += usize::from(preconditioner.is_exact(self));
            let is_spent =
                exact_iterations > MOST_EXACT_ITERATIONS || self.meter.exhausted().is_some();
            if gain > 0.0 && is_spent {
                break;
            }
            if preconditioner.improve_if_worthwhile(self) {
                last_energy = f64::INFINITY;
                continue;
            }
            xpby(&preconditioned, energy / last_energy, &mut direction);
            self.apply(&direction, &mut product, &mut scratch);
            let length = energy / dot(&direction, &product);
            if !(length > 0.0 && length.is_finite()) {
                break;
            }
            axpy(length, &direction, &mut step);
            axpy(-length, &product, &mut r);
            (gain, last_energy) = (gain + length * energy, energy);
        }
        (step, false)
    }

    /// Room for Jv, Bv, WBv and a vector of parameters.
    fn scratch(&self) -> [Vec<f64>; 4] {
        let (m, (p, n)) =
            (self.fit.map_or(0, |j| j.operator.shape().0), self.atoms.operator.shape());
        [m, p, p, n].map(|length| vec![0.0; length])
    }

    fn apply(&self, v: &[f64], out: &mut [f64], scratch: &mut [Vec<f64>; 4]) {
        let [fit_image, image, weighted, from_fit] = scratch;
        self.atoms.operator.apply(v, image);
        self.curvature.apply(image, weighted);
        self.atoms.operator.apply_transpose(weighted, out);
        if let Some(Versioned { operator, .. }) = self.fit {
            operator.apply(v, fit_image);
            operator.apply_transpose(fit_image, from_fit);
        }
        update(out, [from_fit, self.damping, v, self.free], |out, [from_fit, damping, v, free]| {
            if free == 0.0 { 0.0 } else { out + from_fit + damping * v }
        });
    }
}
