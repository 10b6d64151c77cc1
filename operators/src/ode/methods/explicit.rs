//! Steps of Dormand and Prince's explicit method.

use super::Interpolant;
use super::dormand_prince::{ERRORS, INTERPOLANT, NODES, WEIGHTS};
use crate::ode::clock::Point;
use crate::ode::field::Field;
use crate::ode::layout::{Layout, combine, is_finite};
use crate::ode::tolerance::Tolerance;

/// The stage that is the slope at the end of the step. The one before it is at the same time.
const END: usize = 12;

/// The vectors of the interpolant that make the cubic through the ends of the step.
const CUBIC: usize = 3;

pub(super) struct Explicit {
    /// The slope of each stage.
    slopes: Vec<f64>,
    /// The state of the last stage before the end.
    last_stage: Vec<f64>,
    scratch: Vec<f64>,
    interpolant: Vec<f64>,
}

impl Explicit {
    pub const ERROR_ORDER: f64 = 8.0;

    pub fn new(layout: Layout) -> Self {
        let (slopes, last_stage) = (layout.zeros(NODES.len()), layout.zeros(1));
        Self { slopes, last_stage, scratch: layout.zeros(1), interpolant: Vec::new() }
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
        self.slopes[..end.len()].copy_from_slice(&from.slope);
        if !(1..END).all(|k| stage(k, field, from, step, &mut self.slopes, &mut self.last_stage)) {
            return f64::INFINITY;
        }
        combine(end, Some(&from.state), step, WEIGHTS[END], &self.slopes);
        tolerance.adapt(&from.state, end);
        let [fifth, third] = ERRORS.each_ref().map(|weights| {
            combine(&mut self.scratch, None, step, weights, &self.slopes);
            tolerance.measure(&self.scratch)
        });
        if !(is_finite(end) && (fifth + third).is_finite()) {
            return f64::INFINITY;
        }
        // Hairer's combination of the two estimates behaves as one of order 8.
        if fifth == 0.0 { 0.0 } else { fifth / (1.0 + (0.1 * third / fifth).powi(2)).sqrt() }
    }

    /// Estimates the largest rate of the system, from the two slopes at the end of the step.
    pub fn rate(&self, tolerance: &Tolerance, to: &Point) -> f64 {
        let last_slope = &self.slopes[(END - 1) * to.slope.len()..];
        tolerance.distance(&to.slope, last_slope) / tolerance.distance(&to.state, &self.last_stage)
    }

    /// Evaluates the three stages that the interpolant needs. Returns whether they are finite.
    pub fn prepare_interpolant(
        &mut self,
        field: &mut Field,
        (from, to): (&Point, &Point),
        step: f64,
    ) -> bool {
        let length = to.state.len();
        self.slopes[END * length..][..length].copy_from_slice(&to.slope);
        let mut extra = END + 1..NODES.len();
        if !extra.all(|k| stage(k, field, from, step, &mut self.slopes, &mut self.scratch)) {
            return false;
        }
        self.interpolant.resize((CUBIC + INTERPOLANT.len()) * length, 0.0);
        let (cubic, rest) = self.interpolant.split_at_mut(CUBIC * length);
        for i in 0..length {
            let change = to.state[i] - from.state[i];
            cubic[i] = change;
            cubic[length + i] = step * from.slope[i] - change;
            cubic[2 * length + i] = 2.0 * change - step * (from.slope[i] + to.slope[i]);
        }
        for (vector, weights) in rest.chunks_exact_mut(length).zip(&INTERPOLANT) {
            combine(vector, None, step, weights, &self.slopes);
        }
        true
    }

    pub fn interpolant<'a>(&'a self, start: &'a [f64]) -> Interpolant<'a> {
        // The weights are θ, θ(1 − θ), θ²(1 − θ), θ²(1 − θ)² and so on.
        let weights = |share: f64| {
            let mut product = 1.0;
            std::array::from_fn(|k| {
                product *= if k % 2 == 0 { share } else { 1.0 - share };
                product
            })
        };
        Interpolant { start, vectors: &self.interpolant, weights }
    }
}

/// Computes the state and the slope of stage k. Returns whether the slope is finite.
#[inline]
fn stage(
    k: usize,
    field: &mut Field,
    from: &Point,
    step: f64,
    slopes: &mut [f64],
    state: &mut [f64],
) -> bool {
    let (earlier, slope) = slopes.split_at_mut(k * state.len());
    combine(state, Some(&from.state), step, WEIGHTS[k], earlier);
    field.slope(from.clock.at(NODES[k] * step), state, slope)
}
