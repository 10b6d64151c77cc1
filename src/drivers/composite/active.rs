//! The constraints that hold with equality at a solution.

use proxlm_operators::{Error, Result};

use super::functions::{Composite, Stack, Values};
use super::scales::{Scales, row_sizes};
use crate::Counts;
use crate::erased::Erased;

/// A row is at an end if it is within this share of the size of its terms, or if moving it there
/// changes F by this share of ‖F‖, which is far less than a standard error does.
const SHARE_OF_SIZE: f64 = 1e-9;
const SHARE_OF_FIT: f64 = 1e-6;

/// A point that is outside an end by this many times that distance is no solution.
const CLEARLY_OUTSIDE: f64 = 1e3;

impl Erased<'_> {
    /// The gradients in the `free` parameters of the constraints that are at an end at `x`, one
    /// after another, and the work that they took. It is an error if there are more than `most`.
    pub(crate) fn active_gradients(
        &self,
        x: &[f64],
        free: &[usize],
        most: usize,
    ) -> Result<(Vec<f64>, Counts)> {
        if !self.has_terms() {
            return Ok(Default::default());
        }
        self.with_composite(x, |composite| {
            let (values, jacobian) = (composite.evaluate(x.to_vec())?, composite.term_jacobian(x)?);
            let active = active_rows(composite, &values, &jacobian)?;
            if active.len() > most {
                return Err(Error::unsupported(
                    "standard errors under constraints need J formed or factorised, so no \
                     `products_only`, and at most 2 GiB of the constraints' gradients",
                ));
            }
            let (mut unit, mut row) = (vec![0.0; composite.rows()], vec![0.0; x.len()]);
            let mut gradients = Vec::new();
            for i in active {
                unit[i] = 1.0;
                jacobian.iter().for_each(|jacobian| jacobian.apply_transpose(&unit, &mut row));
                unit[i] = 0.0;
                gradients.extend(free.iter().map(|&j| row[j]));
            }
            Error::check_finite("the gradients of the constraints", &gradients)?;
            Ok((gradients, composite.meter().counts()))
        })
    }
}

fn active_rows(
    composite: &Composite<'_>,
    values: &Values,
    jacobian: &Stack<'_>,
) -> Result<Vec<usize>> {
    let Some(jacobian) = jacobian.as_deref() else { return Ok(Vec::new()) };
    let fit = composite.fit_jacobian(&values.x)?;
    let scales = Scales::new(composite, values, fit.as_deref(), Some(jacobian))?;
    let (sizes, mut active) = (row_sizes(jacobian, &values.x)?, Vec::new());
    for (i, (lower, upper)) in composite.intervals().enumerate() {
        let c = values.c()[i];
        let near = SHARE_OF_SIZE * (sizes[i] + c.abs())
            + SHARE_OF_FIT * (2.0 * values.f).sqrt() / scales.rows[i];
        let depth = (c - lower).min(upper - c);
        if depth < -CLEARLY_OUTSIDE * near {
            let (term, row) = composite.locate(i);
            let reason = format!("it violates row {row} of term {term} by {:.1e}", -depth);
            return Err(Error::invalid("x", reason));
        }
        active.extend((depth <= near).then_some(i));
    }
    Ok(active)
}
