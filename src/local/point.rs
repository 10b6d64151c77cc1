//! A point, with the values of F and h there.

use proxlm_operators::regularizer::Bounds;
use proxlm_operators::residual::Residual;
use proxlm_operators::vector::{set_length, sum_terms};
use proxlm_operators::{Error, Result};

use crate::count::Meter;
use crate::rows::{Rows, rejects_point};

/// How far beyond a bound, relative to its size, the rounding of a prox may put a parameter.
const PROX_ROUNDING: f64 = 1e-12;

#[derive(Clone, Debug, Default)]
pub(crate) struct Point {
    pub x: Vec<f64>,
    pub residual: Vec<f64>,
    pub f: f64,
    /// h(x) at full weight.
    pub h: f64,
}

impl Point {
    /// The point `x`, not yet evaluated.
    pub fn new(x: &[f64], rows: usize) -> Self {
        Self { x: x.to_vec(), residual: vec![0.0; rows], f: f64::NAN, h: f64::NAN }
    }

    /// Makes room for a point of the same sizes as `other`.
    pub(super) fn resize_like(&mut self, other: &Self) {
        set_length(&mut self.x, other.x.len());
        set_length(&mut self.residual, other.residual.len());
    }

    /// f + h.
    pub fn objective(&self) -> f64 {
        self.f + self.h
    }

    /// Checks that the prox which gave x kept to `bounds`, and mends a slip of rounding.
    pub(super) fn check_within(&mut self, bounds: Bounds<'_>) -> Result<()> {
        if bounds.ends().is_none() {
            return Ok(());
        }
        for (j, x) in self.x.iter_mut().enumerate() {
            let nearest = bounds.clamp(j, *x);
            if (*x - nearest).abs() > PROX_ROUNDING * nearest.abs().max(1.0) {
                let reason = format!(
                    "its prox put parameter {j} at {x}, beyond the bound {nearest}; a prox must \
                     minimise within the `bounds` that it is given"
                );
                return Err(Error::invalid("regularizer", reason));
            }
            *x = nearest;
        }
        Ok(())
    }

    /// Evaluates F and f at x.
    pub(super) fn evaluate(&mut self, residual: &dyn Residual, meter: &Meter<'_>) -> Result<()> {
        meter.evaluate(residual, &self.x, &mut self.residual)?;
        self.f = 0.5 * meter.rows.dot(&self.residual, &self.residual);
        if self.f.is_finite() {
            return Ok(());
        }
        meter.rows.agree(self.name_the_fault())?;
        Err(Error::evaluation("the sum of its squares overflows"))
    }

    fn name_the_fault(&self) -> Result<()> {
        if let Some(row) = self.residual.iter().position(|r| !r.is_finite()) {
            return Err(Error::non_finite_residual(row, self.residual[row]));
        }
        match self.residual.iter().position(|r| (r * r).is_infinite()) {
            Some(row) => {
                let value = self.residual[row];
                Err(Error::evaluation(format!("residual {row} is {value:e}, too large to square")))
            }
            None => Ok(()),
        }
    }

    /// How much lower f is at `other`, and the norm of F over the rows that differ.
    ///
    /// Summing ½(Fᵢ − F′ᵢ)(Fᵢ + F′ᵢ) cancels each row against itself, so a large constant residual
    /// hides nothing.
    pub fn decrease_to(&self, other: &Self, rows: Rows<'_>) -> (f64, f64) {
        let both = [self.residual.as_slice(), &other.residual];
        let mut sums = [
            sum_terms(both, |[old, new]| 0.5 * (old - new) * (old + new)),
            sum_terms(both, |[old, new]| if old == new { 0.0 } else { old * old }),
        ];
        rows.sum(&mut sums);
        (sums[0], sums[1].sqrt())
    }
}

/// Whether equal bounds fix parameter j.
pub(crate) fn is_fixed(bounds: Bounds<'_>, j: usize) -> bool {
    let (lower, upper) = bounds.interval(j);
    lower == upper
}

/// Whether an evaluation succeeded. An error that is not about the point alone is passed on.
pub(crate) fn survives(outcome: Result<()>) -> Result<bool> {
    match outcome {
        Err(error) if rejects_point(&error) => Ok(false),
        outcome => outcome.map(|()| true),
    }
}
