//! The step for each column of a differenced Jacobian.
//!
//! For values with a relative error η, the first step is η^⅓|xⱼ|. That fails when |xⱼ| is not the
//! scale on which F varies: for a parameter near zero, or the position of a narrow peak. So each
//! difference estimates its own relative error, and is taken again while that is large. The error
//! has two parts: noise/(h‖F′‖) from rounding, and about (h‖F″‖/‖F′‖)² from truncation.

use nalgebra::DMatrix;

use super::stencil::{Center, Difference, Evaluate};
use crate::regularizer::Bounds;
use crate::{Error, Result};

/// With larger errors in the values, a slope could have no correct digit.
const WORST_ACCURACY: f64 = 1e-4;

/// A column is accepted with this many times the error η^⅔ of a well scaled one.
const ALLOWANCE: f64 = 100.0;

/// The most times that a column is taken again. Three reach a scale 10⁹ times below the first.
const MOST_RETRIES: usize = 6;

/// A second difference within this many times the noise of F may be noise itself.
const NOISE_OF_SECOND_DIFFERENCE: f64 = 4.0;

/// The factor on a step that was so long that it shows nothing of the scale of F.
const BLIND_REDUCTION: f64 = 1e-3;

/// Steps within this factor of each other have about the same error.
const SIMILAR_STEPS: f64 = 2.0;

/// The differencing of a function whose values have a given accuracy.
#[derive(Clone, Copy, Debug)]
pub struct Differencing {
    accuracy: f64,
}

/// The estimated errors of a column, relative to its norm. Either may be infinite.
#[derive(Clone, Copy)]
struct Errors {
    rounding: f64,
    truncation: f64,
}

impl Errors {
    /// The whole error. Columns with no correct digit are all alike.
    fn total(self) -> f64 {
        (self.rounding + self.truncation).min(1.0)
    }
}

impl Differencing {
    /// For values with this relative error, which is no less than rounding.
    pub fn new(accuracy: f64) -> Self {
        let is_exact = (0.0..f64::EPSILON).contains(&accuracy);
        Self { accuracy: if is_exact { f64::EPSILON } else { accuracy } }
    }

    pub(super) fn validate(self) -> Result<()> {
        if (0.0..=WORST_ACCURACY).contains(&self.accuracy) {
            return Ok(());
        }
        let reason = format!("it must be from 0 to {WORST_ACCURACY:e}, not {}", self.accuracy);
        Err(Error::invalid("accuracy", reason))
    }

    /// The relative error that a column may have.
    pub fn column_error(self) -> f64 {
        ALLOWANCE * self.best_error()
    }

    fn best_error(self) -> f64 {
        self.accuracy.cbrt().powi(2)
    }

    /// J(x), for a function with this many `rows`.
    ///
    /// # Errors
    /// As for [`columns`](Self::columns), or if J does not fit in memory.
    pub fn matrix(
        self,
        evaluate: Evaluate<'_>,
        rows: usize,
        x: &[f64],
        bounds: Bounds<'_>,
    ) -> Result<DMatrix<f64>> {
        let (n, mut entries) = (x.len(), Vec::new());
        entries.try_reserve_exact(rows.saturating_mul(n)).map_err(|_| {
            Error::unsupported(format!(
                "a differenced {rows} × {n} Jacobian does not fit in memory"
            ))
        })?;
        entries.resize(rows * n, 0.0);
        self.columns(evaluate, x, bounds, &mut entries)?;
        Ok(DMatrix::from_vec(rows, n, entries))
    }

    /// Overwrites `out` with the columns of J(x), evaluating only within `bounds`. The column of a
    /// parameter that they fix is zero. Returns an estimate of the relative error of each, up to 1.
    ///
    /// # Errors
    /// Those of `evaluate`, or if F(x) is not finite.
    pub fn columns(
        self,
        evaluate: Evaluate<'_>,
        x: &[f64],
        bounds: Bounds<'_>,
        out: &mut [f64],
    ) -> Result<Vec<f64>> {
        let mut errors = vec![0.0; x.len()];
        let Some(m) = out.len().checked_div(x.len()).filter(|&m| m > 0) else { return Ok(errors) };
        let mut values = vec![0.0; m];
        evaluate(x, &mut values)?;
        if let Some(row) = values.iter().position(|value| !value.is_finite()) {
            return Err(Error::non_finite_residual(row, values[row]));
        }
        // The size of the terms that make up each row, and so of its errors.
        let mut sizes: Vec<f64> = values.iter().map(|value| value.abs()).collect();
        let center = Center { evaluate, bounds, x, values };

        out.fill(0.0);
        let mut firsts = Vec::new();
        for (j, column) in out.chunks_mut(m).enumerate() {
            // From zero the step starts short and grows, since a long one can miss a whole feature.
            let usual = self.accuracy.cbrt() * x[j].abs();
            let step = if usual.is_normal() { usual } else { f64::EPSILON };
            let step = step.min(longest_step(&center, j));
            if x[j] + step != x[j] {
                let first = center.difference(j, step, column)?;
                // A position far from zero makes no large term: F changes only over its own scale.
                let reach = x[j].abs().min(step * first.first / first.second);
                let terms = column.iter().map(|slope| slope.abs() * reach).zip(&mut sizes);
                terms.filter(|(term, _)| term.is_finite()).for_each(|(term, size)| *size += term);
                firsts.push((j, first));
            }
        }
        for (j, first) in firsts {
            errors[j] = self.improve(&center, j, first, &sizes, &mut out[j * m..][..m])?;
        }
        Ok(errors)
    }

    /// Tries other steps than that of the `last` difference, and keeps the best `column`. Returns
    /// its error.
    fn improve(
        self,
        center: &Center<'_>,
        j: usize,
        mut last: Difference,
        sizes: &[f64],
        column: &mut [f64],
    ) -> Result<f64> {
        let x = center.x[j];
        let mut errors = self.errors(last, column, sizes, x);
        let (mut least, mut slopes) = (errors.total(), Vec::new());
        // The steps nearest to the best one that were too short and too long.
        let (mut below, mut above) = (0.0, f64::INFINITY);
        for _ in 0..MOST_RETRIES {
            let wanted = self.better_step(last.step, errors);
            *if wanted > last.step { &mut below } else { &mut above } = last.step;
            let is_new = below * SIMILAR_STEPS < wanted && wanted * SIMILAR_STEPS < above;
            let step = if is_new { wanted } else { below.sqrt() * above.sqrt() };
            let step = step.max(f64::EPSILON * x.abs()).min(longest_step(center, j));
            let is_similar = |step: f64| (step / last.step).max(last.step / step) <= SIMILAR_STEPS;
            if least <= self.column_error() || is_similar(wanted) || is_similar(step) {
                break;
            }
            slopes.resize(column.len(), 0.0);
            last = center.difference(j, step, &mut slopes)?;
            errors = self.errors(last, &slopes, sizes, x);
            if errors.total() < least || (column[0].is_nan() && !slopes[0].is_nan()) {
                least = errors.total();
                column.copy_from_slice(&slopes);
            }
        }
        Ok(least)
    }

    /// The errors of the `slopes` in a parameter of value x. Rows that it leaves alone add none.
    fn errors(self, difference: Difference, slopes: &[f64], sizes: &[f64], x: f64) -> Errors {
        let Difference { first, second, spacing, .. } = difference;
        if first.is_nan() || first == 0.0 {
            let truncation = if second == 0.0 { 0.0 } else { f64::INFINITY };
            return Errors { rounding: f64::INFINITY, truncation };
        }
        let changed = slopes.iter().zip(sizes).filter(|(slope, _)| **slope != 0.0);
        // Arguments are rounded too, which matters for a position far from zero.
        let noise_of = |(slope, size): (&f64, &f64)| {
            (self.accuracy * size).max(f64::EPSILON * (slope * x).abs())
        };
        let noise = changed.map(|row| noise_of(row).powi(2)).sum::<f64>().sqrt().max(spacing);
        let curvature = (second - NOISE_OF_SECOND_DIFFERENCE * noise).max(0.0);
        Errors { rounding: noise / first, truncation: (curvature / first).powi(2) }
    }

    /// The step that should balance the `errors` of this one.
    fn better_step(self, step: f64, Errors { rounding, truncation }: Errors) -> f64 {
        if truncation >= 1.0 {
            step * BLIND_REDUCTION
        } else if truncation > 0.0 {
            step * (rounding / truncation).cbrt()
        } else if rounding >= 1.0 {
            // A parameter far below ε may be a zero that rounding has left.
            (step / self.best_error()).max(f64::EPSILON)
        } else {
            step * rounding / self.best_error()
        }
    }
}

/// The longest step in parameter j. A stencil to one side always fits in the bounds with it.
fn longest_step(center: &Center<'_>, j: usize) -> f64 {
    let (x, (lower, upper)) = (center.x[j], center.bounds.interval(j));
    x.abs().max(1.0).min((upper - x).max(x - lower) / 3.0)
}
