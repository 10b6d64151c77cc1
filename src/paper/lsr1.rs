//! The limited-memory symmetric rank-one model of the paper's TR.

use std::collections::VecDeque;

use proxlm_operators::vector::{axpy, difference, dot};

use super::cauchy::SpectralNorm;
use super::r2::Hessian;
use crate::subsolver::Subproblem;

/// The number of steps remembered.
const MEMORY: usize = 5;

/// An update uuᵀ/uᵀs is skipped if the cosine of u and s is below this, which bounds its norm by
/// 10‖u‖/‖s‖. The textbook 10⁻⁸ lets ‖B‖ spike. The paper's stopping measure shrinks with 1/‖B‖,
/// so a spike would pass for convergence.
const LEAST_COSINE: f64 = 0.1;

/// A model of the Hessian of f, built from the last few steps s and changes y of the gradient.
#[derive(Debug, Default)]
pub(crate) struct Lsr1 {
    pairs: VecDeque<(Vec<f64>, Vec<f64>)>,
    /// The last point and its gradient.
    last: (Vec<f64>, Vec<f64>),
    matrix: RankOneSum,
    norm: SpectralNorm,
    product: Vec<f64>,
}

impl Lsr1 {
    /// Learns from the move to `x`, and builds the matrix again from the pairs kept.
    fn update(&mut self, x: &[f64], gradient: &[f64]) {
        let (last_x, last_gradient) =
            std::mem::replace(&mut self.last, (x.to_vec(), gradient.to_vec()));
        if last_x.is_empty() {
            self.matrix.shift = 1.0;
            return;
        }
        let (s, y) = (difference(x, &last_x), difference(gradient, &last_gradient));
        if dot(&s, &y) > 0.0 {
            self.matrix.shift = dot(&y, &y) / dot(&s, &y);
        }
        if self.pairs.len() == MEMORY {
            self.pairs.pop_front();
        }
        self.pairs.push_back((s, y));

        self.matrix.terms.clear();
        for (s, y) in &self.pairs {
            self.matrix.apply(s, &mut self.product);
            let u = difference(y, &self.product);
            let along = dot(&u, s);
            if along.abs() > LEAST_COSINE * (dot(&u, &u) * dot(s, s)).sqrt() {
                self.matrix.terms.push((along.recip(), u));
            }
        }
    }
}

impl Hessian for Lsr1 {
    fn step_length(&mut self, subproblem: &Subproblem<'_>) -> f64 {
        self.product.resize(subproblem.x.len(), 0.0);
        if self.last.0 != subproblem.x {
            self.update(subproblem.x, subproblem.gradient);
            self.norm = SpectralNorm::default();
        }
        self.norm.step_length(subproblem, |v, out| self.matrix.apply(v, out))
    }

    fn curvature(&mut self, _: &Subproblem<'_>, p: &[f64]) -> f64 {
        self.matrix.apply(p, &mut self.product);
        dot(p, &self.product)
    }

    fn finish_product(&mut self, _: &Subproblem<'_>, _: &[f64], out: &mut [f64]) {
        out.copy_from_slice(&self.product);
    }
}

/// shift·I + Σ weight·uuᵀ.
#[derive(Debug, Default)]
struct RankOneSum {
    shift: f64,
    terms: Vec<(f64, Vec<f64>)>,
}

impl RankOneSum {
    fn apply(&self, v: &[f64], out: &mut [f64]) {
        out.iter_mut().zip(v).for_each(|(out, v)| *out = self.shift * v);
        for (weight, u) in &self.terms {
            axpy(weight * dot(u, v), u, out);
        }
    }
}
