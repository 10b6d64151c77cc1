//! Steps of the Radau IIA method, after Hairer and Wanner, *Solving Ordinary Differential
//! Equations II*, section IV.8.
//!
//! The unknowns are the increments Zᵢ of the state at the nodes, and they solve DZ/h = f(y + Z).
//! Newton's method is simplified to one J = ∂f/∂y, so that in the eigenbasis of D it falls apart
//! into three systems λ/h − J. The derivatives of the state have the same J, and share the factors.

mod cost;

use std::{array, mem};

use super::Interpolant;
use super::lu::ShiftedLu;
use super::radau::{DIFFERENTIATION, EIGENVALUES, FROM_EIGENBASIS, NODES, STAGES, TO_EIGENBASIS};
use super::radau::{lagrange, lagrange_slope};
use crate::ode::clock::Point;
use crate::ode::field::{Entry, Field};
use crate::ode::layout::{Layout, combine, transform};
use crate::ode::tolerance::Tolerance;

/// Newton's method ends when it has this share of the tolerance left to go.
const NEWTON_TOLERANCE: f64 = 0.1;
const MOST_ITERATIONS: i32 = 14;

/// The factors serve again if each iteration left less than this share of the error, and the step
/// changes by less too.
const FAST_CONVERGENCE: f64 = 0.01;

/// The error is estimated by a formula of order 6, which overstates that of the step of order 11
/// by far more than this factor. Stiff components have order 6 too, which is why it is no larger.
const ESTIMATE_EXCESS: f64 = 16.0;

/// The last step's polynomial predicts the next only if that is at most this many times as long.
const LONGEST_EXTRAPOLATION: f64 = 4.0;

/// The stage whose predicted state J is taken at, which is the one nearest the middle.
const MIDDLE: usize = 3;

/// The share of the step, midway between two nodes, at which the interpolant is tested.
const BETWEEN_NODES: f64 = 0.57;

pub(super) struct Implicit {
    layout: Layout,
    jacobian: Vec<Entry>,
    factors: [ShiftedLu; STAGES / 2],
    /// The step that the factors were made for, unless they are not to be used again.
    factored_step: Option<f64>,
    /// An estimate of the largest rate of the system.
    pub spectral_radius: f64,
    increments: Vec<f64>,
    /// The increments of the last step, and its length unless it is no guide to the next.
    previous: Vec<f64>,
    previous_step: Option<f64>,
    /// Two sets of as many vectors as there are stages.
    work: (Vec<f64>, Vec<f64>),
}

impl Implicit {
    pub const ERROR_ORDER: f64 = 7.0;

    pub fn new(layout: Layout) -> Self {
        let stages = || layout.zeros(STAGES);
        Self {
            layout,
            jacobian: Vec::new(),
            factors: array::from_fn(|_| ShiftedLu::new(layout.states)),
            factored_step: None,
            spectral_radius: 0.0,
            increments: stages(),
            previous: stages(),
            previous_step: None,
            work: (stages(), stages()),
        }
    }

    /// Writes the state after a step to `end`, and returns its error in units of the tolerance.
    pub fn attempt(
        &mut self,
        field: &mut Field,
        tolerance: &mut Tolerance,
        from: &Point,
        step: f64,
        end: &mut [f64],
    ) -> f64 {
        self.predict(step);
        if !self.factored_step.is_some_and(|last| (step / last - 1.0).abs() < FAST_CONVERGENCE) {
            self.stage(MIDDLE, from, end);
            field.jacobian(from.clock.at(NODES[MIDDLE] * step), end, &mut self.jacobian);
            for (factor, [real, imaginary]) in self.factors.iter_mut().zip(EIGENVALUES) {
                factor.factorize((real / step, imaginary / step), &self.jacobian);
            }
            (self.factored_step, self.spectral_radius) = (Some(step), self.power_method());
        }
        if !self.solve_stages(field, tolerance, from, step, end) {
            self.restart();
            return f64::INFINITY;
        }
        let mut error = self.error_at(0.0, field, tolerance, from, step) / ESTIMATE_EXCESS;
        if field.has_branches() {
            // The state at a switch is interpolated, so that must be accurate too.
            error = error.max(self.error_at(BETWEEN_NODES, field, tolerance, from, step));
        }
        self.stage(STAGES - 1, from, end);
        error
    }

    pub fn accept(&mut self, step: f64) {
        mem::swap(&mut self.increments, &mut self.previous);
        self.previous_step = Some(step);
    }

    pub fn restart(&mut self) {
        (self.previous_step, self.factored_step) = (None, None);
    }

    pub fn interpolant<'a>(&'a self, start: &'a [f64]) -> Interpolant<'a> {
        let weights = |share| {
            let mut weights = [0.0; 7];
            weights[..STAGES].copy_from_slice(&lagrange(share));
            weights
        };
        Interpolant { start, vectors: &self.increments, weights }
    }

    /// The state at node k.
    fn stage(&self, k: usize, from: &Point, out: &mut [f64]) {
        let increments = &self.increments[k * out.len()..];
        out.iter_mut().zip(&from.state).zip(increments).for_each(|((out, y), z)| *out = y + z);
    }

    fn predict(&mut self, step: f64) {
        let ratio = self.previous_step.map(|previous| step / previous);
        let Some(ratio) = ratio.filter(|&ratio| ratio <= LONGEST_EXTRAPOLATION) else {
            return self.increments.fill(0.0);
        };
        let extrapolation = NODES.map(|node| {
            let mut weights = lagrange(1.0 + ratio * node);
            weights[STAGES - 1] -= 1.0;
            weights
        });
        transform(&mut self.increments, &extrapolation, &self.previous, |_, sum| sum);
    }

    /// Newton's method. Returns whether it converged.
    fn solve_stages(
        &mut self,
        field: &mut Field,
        tolerance: &mut Tolerance,
        from: &Point,
        step: f64,
        scratch: &mut [f64],
    ) -> bool {
        let (mut last_size, mut last_rate) = (f64::INFINITY, 0.0);
        for iteration in 0..MOST_ITERATIONS {
            if !self.correct(field, from, step, scratch) {
                return false;
            }
            if iteration < 2 {
                self.stage(STAGES - 1, from, scratch);
                tolerance.adapt(&from.state, scratch);
            }
            let corrections = self.work.0.chunks_exact(scratch.len());
            let size =
                corrections.map(|correction| tolerance.measure(correction)).fold(0.0, f64::max);
            let rate = size / last_size;
            // The derivatives lag one iteration behind the values, so one good ratio proves little.
            let slowest = rate.max(last_rate);
            let remainder =
                if iteration >= 2 && slowest < 0.5 { 2.0 * slowest * size } else { size };
            let is_at_rounding = size < 1.0 && rate > 0.5;
            if remainder <= NEWTON_TOLERANCE || is_at_rounding {
                self.factored_step.take_if(|_| iteration == 0 || rate > FAST_CONVERGENCE);
                return true;
            }
            let is_too_slow = size * rate.powi(MOST_ITERATIONS - iteration) > 1.0;
            if !size.is_finite() || (iteration >= 3 && is_too_slow) {
                return false;
            }
            (last_size, last_rate) = (size, rate);
        }
        false
    }

    /// One iteration, which leaves its corrections in the first set of work vectors. Returns
    /// whether f was finite.
    fn correct(&mut self, field: &mut Field, from: &Point, step: f64, state: &mut [f64]) -> bool {
        let length = state.len();
        for (k, node) in NODES.into_iter().enumerate() {
            self.stage(k, from, state);
            let slope = &mut self.work.0[k * length..][..length];
            if !field.slope(from.clock.at(node * step), state, slope) {
                return false;
            }
        }
        let ((natural, transformed), rate) = (&mut self.work, step.recip());
        transform(natural, &DIFFERENTIATION, &self.increments, |slope, sum| slope - rate * sum);
        transform(transformed, &TO_EIGENBASIS, natural, |_, sum| sum);
        for (pair, factor) in transformed.chunks_exact_mut(2 * length).zip(&self.factors) {
            factor.solve(self.layout, pair);
        }
        transform(natural, &FROM_EIGENBASIS, transformed, |_, sum| sum);
        self.increments.iter_mut().zip(natural).for_each(|(z, correction)| *z += *correction);
        true
    }

    /// The error that the collocation polynomial u shows at this share of the step:
    /// (λ/h − J)⁻¹(f(u) − u′), which is of the right size for slow and for stiff components.
    fn error_at(
        &mut self,
        share: f64,
        field: &mut Field,
        tolerance: &Tolerance,
        from: &Point,
        step: f64,
    ) -> f64 {
        let length = from.state.len();
        let (state, slope) = self.work.0[..2 * length].split_at_mut(length);
        if share == 0.0 {
            slope.copy_from_slice(&from.slope);
        } else {
            combine(state, Some(&from.state), 1.0, &lagrange(share), &self.increments);
            field.slope(from.clock.at(share * step), state, slope);
        }
        let weights = lagrange_slope(share);
        let pair = &mut self.work.1[..2 * length];
        pair.fill(0.0);
        combine(&mut pair[..length], Some(slope), -1.0 / step, &weights, &self.increments);
        self.factors[0].solve(self.layout, pair);
        tolerance.measure(&pair[..length]).max(tolerance.measure(&pair[length..]))
    }

    /// The error of the values' `slope`, which is f(u) at this share of the step.
    ///
    /// A stiff component's f is its rate times the error of u, so there u′ is the better slope.
    pub fn slope_error(&self, share: f64, step: f64, slope: &[f64]) -> Vec<f64> {
        let (n, mut derivative) = (self.layout.states, self.layout.zeros(1));
        combine(&mut derivative, None, 1.0 / step, &lagrange_slope(share), &self.increments);
        let defect: Vec<f64> =
            slope.iter().zip(self.layout.values(&derivative)).map(|(f, u)| f - u).collect();
        let mut pair = [defect.clone(), vec![0.0; n]].concat();
        self.factors[0].solve(Layout { states: n, lanes: 0, columns: 0 }, &mut pair);
        let [real, imaginary] = EIGENVALUES[0];
        (0..n).map(|i| defect[i] - (real * pair[i] - imaginary * pair[n + i]) / step).collect()
    }
}
