//! One column of J, from the parabola through F at three points.

use crate::regularizer::Bounds;
use crate::{Error, Result};

/// Overwrites its second argument with F at its first.
pub(super) type Evaluate<'a> = &'a dyn Fn(&[f64], &mut [f64]) -> Result<()>;

/// The two points beside x, in steps: central if F is defined there, and otherwise to one side.
const STENCILS: [[f64; 2]; 3] = [[1.0, -1.0], [1.0, 2.0], [-1.0, -2.0]];

/// The point at which F is differenced.
pub(super) struct Center<'a> {
    pub evaluate: Evaluate<'a>,
    pub bounds: Bounds<'a>,
    pub x: &'a [f64],
    /// F(x).
    pub values: Vec<f64>,
}

/// What one step shows of F along a parameter, besides its slopes. Each is a norm over the rows.
#[derive(Clone, Copy, Debug)]
pub(super) struct Difference {
    pub step: f64,
    /// h‖F′‖ and h²‖F″‖, or NaN if no stencil has finite values.
    pub first: f64,
    pub second: f64,
    /// The spacing of the values that F takes. It shows rounding that their size does not, as when
    /// F is the small difference of large numbers.
    pub spacing: f64,
}

impl Center<'_> {
    /// Overwrites `slopes` with column j, differenced with this `step`.
    pub fn difference(&self, j: usize, step: f64, slopes: &mut [f64]) -> Result<Difference> {
        let (x, (lower, upper)) = (self.x[j], self.bounds.interval(j));
        for stencil in STENCILS {
            let points = stencil.map(|multiple| x + multiple * step);
            if points.iter().all(|point| (lower..=upper).contains(point))
                && let Some(near) = self.changes(j, points[0])?
                && let Some(far) = self.changes(j, points[1])?
            {
                return Ok(parabola(step, points.map(|point| point - x), [&near, &far], slopes));
            }
        }
        slopes.fill(f64::NAN);
        Ok(Difference { step, first: f64::NAN, second: f64::NAN, spacing: 0.0 })
    }

    /// How F changes when parameter j moves to `point`, if it is finite there.
    fn changes(&self, j: usize, point: f64) -> Result<Option<Vec<f64>>> {
        let (mut x, mut values) = (self.x.to_vec(), vec![0.0; self.values.len()]);
        x[j] = point;
        match (self.evaluate)(&x, &mut values) {
            Err(Error::Evaluation { .. }) => return Ok(None),
            outcome => outcome?,
        }
        values.iter_mut().zip(&self.values).for_each(|(value, center)| *value -= center);
        Ok(values.iter().all(|change| change.is_finite()).then_some(values))
    }
}

/// Differentiates the parabola through the origin and the `changes` at offsets a and b.
fn parabola(step: f64, [a, b]: [f64; 2], changes: [&[f64]; 2], slopes: &mut [f64]) -> Difference {
    let mut squares = [0.0; 3];
    for ((slope, &at_a), &at_b) in slopes.iter_mut().zip(changes[0]).zip(changes[1]) {
        let (secant_a, secant_b) = (at_a / a, at_b / b);
        *slope = secant_a * (b / (b - a)) - secant_b * (a / (b - a));
        let second = 2.0 * (secant_b - secant_a) * (step / (b - a)) * step;
        let bits = [at_a, at_b].into_iter().filter(|&change| change != 0.0).map(lowest_bit);
        let terms = [*slope * step, second, bits.reduce(f64::min).unwrap_or(0.0)];
        squares.iter_mut().zip(terms).for_each(|(sum, term)| *sum += term * term);
    }
    let [first, second, spacing] = squares.map(f64::sqrt);
    Difference { step, first, second, spacing }
}

/// The largest power of two that x is a whole multiple of.
fn lowest_bit(x: f64) -> f64 {
    let (mantissa, exponent, _) = num_traits::Float::integer_decode(x);
    libm::ldexp(1.0, i32::from(exponent) + mantissa.trailing_zeros() as i32)
}
