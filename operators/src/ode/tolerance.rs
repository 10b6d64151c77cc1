//! The error that one step may make in each entry of a state and of its derivatives.

use super::layout::{Layout, weighted_norm};
use super::settings::Settings;

/// A derivative for an input p that is zero by cancellation is left with about this much of |y/p|.
const ROUNDING: f64 = 100.0 * f64::EPSILON;

/// Stiffness magnifies that rounding. So p·∂y/∂p is also allowed this share of y's own tolerance.
const SHARE_OF_VALUE: f64 = 0.1;

/// The factor by which lenience loosens the tolerance of the derivatives.
const LENIENCE: f64 = 1000.0;

/// An input below this is more likely on its way to zero than in small units.
const SMALLEST_INPUT: f64 = 1e-8;

/// Measures errors in units of `absolute` + `relative`·|y|.
///
/// The absolute part of a derivative is divided by its input, if that is above 1, so that a rate of
/// 10⁷ has its derivatives controlled like any other.
pub(super) struct Tolerance {
    relative: f64,
    absolute: Vec<f64>,
    /// For each entry, the share of its component's value that is allowed for rounding.
    rounding: Vec<f64>,
    stride: usize,
    /// Whether the derivatives are allowed more than was asked for.
    pub is_lenient: bool,
    /// The reciprocal of what each entry is allowed.
    weights: Vec<f64>,
}

impl Tolerance {
    /// For columns whose inputs have these values.
    pub fn new(settings: &Settings, layout: Layout, inputs: impl Iterator<Item = f64>) -> Self {
        let mut absolute = vec![settings.absolute; layout.length()];
        let mut rounding = layout.zeros(1);
        for (column, input) in inputs.enumerate() {
            let size = if input == 0.0 { 1.0 } else { input.abs().max(SMALLEST_INPUT) };
            for entry in (0..layout.states).map(|i| layout.derivative(i, column)) {
                absolute[entry] = (settings.absolute / size.max(1.0)).max(f64::MIN_POSITIVE);
                rounding[entry] =
                    ROUNDING / size + SHARE_OF_VALUE * settings.relative / size.max(1.0);
            }
        }
        let (stride, weights) = (layout.stride(), layout.zeros(1));
        Self { relative: settings.relative, absolute, rounding, stride, is_lenient: false, weights }
    }

    /// Sets the units for a step between two states.
    pub fn adapt(&mut self, start: &[f64], end: &[f64]) {
        let length = self.weights.len();
        let (start, end) = (&start[..length], &end[..length]);
        let (absolute, rounding) = (&self.absolute[..length], &self.rounding[..length]);
        for (weights, y) in self.weights.chunks_mut(self.stride).zip(start.chunks(self.stride)) {
            weights.fill(y[0].abs());
        }
        for (i, weight) in self.weights.iter_mut().enumerate() {
            let size = start[i].abs().max(end[i].abs());
            *weight = 1.0 / (absolute[i] + self.relative * size + rounding[i] * *weight);
        }
        if self.is_lenient {
            let derivatives =
                self.weights.chunks_mut(self.stride).flat_map(|entry| &mut entry[1..]);
            derivatives.for_each(|weight| *weight /= LENIENCE);
        }
    }

    /// The largest entry of an error, in those units. It is infinite if there is a NaN.
    #[inline]
    pub fn measure(&self, error: &[f64]) -> f64 {
        weighted_norm(error, &self.weights)
    }

    /// The same for the difference of two vectors.
    pub fn distance(&self, a: &[f64], b: &[f64]) -> f64 {
        let gaps = a.iter().zip(b).zip(&self.weights).map(|((a, b), w)| (a - b).abs() * w);
        gaps.fold(0.0, f64::max)
    }

    /// What the value of a component is allowed.
    pub fn allowance(&self, component: usize) -> f64 {
        self.weights[component * self.stride].recip()
    }
}
