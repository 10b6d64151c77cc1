//! The function to minimise, as every solver and driver sees it.

use proxlm_operators::regularizer::{Bounds, Regularizer};
use proxlm_operators::residual::Residual;
use proxlm_operators::{Error, Result};

use super::point::Point;
use crate::count::{Meter, Penalty};

/// A step length so short that the prox only projects onto the domain of h.
pub(crate) const PROJECTION_STEP: f64 = 1e-100;

/// ½‖F(x)‖² + h(x) within bounds. Its arguments have been checked, and any weights and loss are
/// part of F.
#[derive(Clone, Copy)]
pub(crate) struct Objective<'a> {
    pub residual: &'a dyn Residual,
    pub regularizer: &'a dyn Regularizer,
    pub bounds: Bounds<'a>,
    /// Counts all work on F, J and h, and holds the limits.
    pub meter: &'a Meter<'a>,
}

impl Objective<'_> {
    /// The point nearest to `x` that lies in the box and in the domain of h, with F and h there.
    pub fn feasible_point(&self, x: &[f64]) -> Result<Point> {
        let mut point = self.nearest_allowed(x, self.residual.rows())?;
        point.evaluate(self.residual, self.meter)?;
        Ok(point)
    }

    /// The same point with h alone, and room for this many `rows` of F.
    pub fn nearest_allowed(&self, x: &[f64], rows: usize) -> Result<Point> {
        let mut point = Point::new(x, rows);
        point.x.iter_mut().enumerate().for_each(|(j, x)| *x = self.bounds.clamp(j, *x));
        point.h = self.regularizer.value(&point.x);
        if point.h == f64::INFINITY {
            let h = Penalty::new(self.regularizer, 1.0, self.meter);
            h.prox(&point.x.clone(), PROJECTION_STEP, self.bounds, &mut point.x);
            point.check_within(self.bounds)?;
            point.h = h.value(&point.x);
        }
        if !point.h.is_finite() {
            let reason = format!("its value at the start is {}", point.h);
            return Err(Error::invalid("regularizer", reason));
        }
        Ok(point)
    }

    /// Evaluates F at a `trial` point, which only a faulty prox can have put outside the bounds.
    pub fn evaluate(&self, trial: &mut Point) -> Result<()> {
        trial.check_within(self.bounds)?;
        trial.evaluate(self.residual, self.meter)
    }

    /// Whether F is known to be affine in every process.
    pub fn is_linear(&self) -> bool {
        self.meter.rows.all(self.residual.is_linear())
    }
}
