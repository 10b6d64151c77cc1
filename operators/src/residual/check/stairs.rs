//! Tells a ripple in F from the errors of an adaptive computation.
//!
//! Long steps can settle on one slope while short ones bear out another. If F is rippled, or rounds
//! on purpose, the short ones are right. But an ODE solve that steps over a hidden switch gives a
//! staircase: its derivative is right on each stair, and misses the rise of the function that it
//! approximates. Such stairs are abrupt, unlike a ripple, and uneven, unlike those of `floor`.

use super::differences::{Differences, RATIO, steps};
use crate::Result;

/// A quotient bears a claim out if it is within this share of the claim's gap from the trend.
const BORNE_OUT: f64 = 0.1;

/// After this many halvings of an interval, a smooth F keeps far less than this share of its rise.
const HALVINGS: usize = 14;
const ABRUPT: f64 = 0.03;

/// Stairs are even if their heights and their width agree to this share, beyond the trend's spread.
const EVEN: f64 = 0.01;

/// One row of F along a direction, with a claimed slope that is `gap` away from its trend.
pub(super) struct Profile<'a> {
    pub differences: &'a Differences<'a>,
    pub direction: &'a [f64],
    pub length: f64,
    pub row: usize,
    pub claimed: f64,
    pub gap: f64,
    /// The relative uncertainty of the trend.
    pub spread: f64,
}

struct Stair {
    place: f64,
    height: f64,
}

impl Profile<'_> {
    /// Whether the claim holds only up to a jump, and that is not one of a flight of equal stairs that
    /// makes up the gap.
    pub fn has_uneven_stairs(&self) -> Result<bool> {
        let (ahead, behind) = match (self.next_stair(1.0)?, self.next_stair(-1.0)?) {
            (Some(ahead), Some(behind)) => (ahead, behind),
            (ahead, behind) => return Ok(ahead.or(behind).is_some()),
        };
        let count = self.gap * (ahead.place - behind.place) / ahead.height;
        let is_whole = (count / count.round() - 1.0).abs() <= EVEN + self.spread;
        Ok(!is_whole || (ahead.height / behind.height - 1.0).abs() > EVEN)
    }

    /// How far the row is from the claimed line, after this step.
    fn deviation(&self, step: f64) -> Result<f64> {
        let shifted = self.differences.shifted(self.direction, step)?[self.row];
        Ok(shifted - self.differences.value[self.row] - self.claimed * step)
    }

    /// The jump that ends the claim on one side, if it ends in a jump.
    fn next_stair(&self, side: f64) -> Result<Option<Stair>> {
        for step in steps(self.length) {
            if self.deviation(side * step)?.abs() <= BORNE_OUT * self.gap * step {
                let stair = self.largest_jump(side * RATIO * step)?;
                return Ok((stair.height > ABRUPT * self.gap * RATIO * step).then_some(stair));
            }
        }
        Ok(None)
    }

    /// The change of the deviation that is left by always keeping the half of a step with more.
    fn largest_jump(&self, step: f64) -> Result<Stair> {
        let (mut near, mut far) = ((0.0, 0.0), (step, self.deviation(step)?));
        for _ in 0..HALVINGS {
            let place = f64::midpoint(near.0, far.0);
            let middle = (place, self.deviation(place)?);
            if (middle.1 - near.1).abs() >= (far.1 - middle.1).abs() {
                far = middle;
            } else {
                near = middle;
            }
        }
        Ok(Stair { place: far.0, height: (far.1 - near.1).abs() })
    }
}
