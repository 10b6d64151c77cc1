//! Jacobians by finite differences, which a solve takes itself so that it sees every evaluation.

use std::sync::Arc;

use std::cell::Ref;

use nalgebra::DMatrix;
use proxlm_operators::Result;
use proxlm_operators::regularizer::Bounds;
use proxlm_operators::residual::{Differencing, Residual};

use super::Meter;

/// An error bound for a change in F, over that of one value: there are two, and a margin.
const NOISE_PER_ACCURACY: f64 = 4.0;

/// What a meter knows of a problem in which some function is differenced.
#[derive(Debug)]
pub(crate) struct Differenced {
    /// The largest relative error in the values of such a function.
    pub accuracy: f64,
    pub bounds: Option<Arc<(Vec<f64>, Vec<f64>)>>,
}

impl Meter<'_> {
    /// The relative error to allow for in a change of F. It is 0 unless the user has stated one.
    pub fn noise(&self) -> f64 {
        self.differenced.as_ref().map_or(0.0, |known| NOISE_PER_ACCURACY * known.accuracy)
    }

    /// The relative error that a differenced column usually stays within, or 0 if J is exact.
    pub fn usual_column_error(&self) -> f64 {
        let error = |known: &Differenced| Differencing::new(known.accuracy).column_error();
        self.differenced.as_deref().map_or(0.0, error)
    }

    /// The estimated relative error of each of the last [columns](Self::columns), or none if they
    /// were exact.
    pub fn column_errors(&self) -> Ref<'_, Vec<f64>> {
        self.column_errors.borrow()
    }

    /// The largest of those errors, but no more than is usual.
    pub fn jacobian_error(&self) -> f64 {
        self.column_errors().iter().copied().fold(0.0, f64::max).min(self.usual_column_error())
    }

    /// The columns of J(x), for a residual whose values have this `accuracy`.
    pub(super) fn difference_columns(
        &self,
        residual: &dyn Residual,
        accuracy: f64,
        x: &[f64],
        out: &mut [f64],
    ) -> Result<()> {
        let errors =
            Differencing::new(accuracy).columns(&self.counted(residual), x, self.bounds(), out)?;
        // Processes must decide alike, and each has estimates of its own.
        let is_split = self.rows.are_split();
        self.column_errors.replace(if is_split {
            vec![self.usual_column_error(); x.len()]
        } else {
            errors
        });
        Ok(())
    }

    /// The same as a matrix.
    pub(super) fn difference(
        &self,
        residual: &dyn Residual,
        accuracy: f64,
        x: &[f64],
    ) -> Result<DMatrix<f64>> {
        let rows = residual.rows();
        Differencing::new(accuracy).matrix(&self.counted(residual), rows, x, self.bounds())
    }

    /// Each process chooses its own steps, so these evaluations involve no other.
    fn counted(&self, residual: &dyn Residual) -> impl Fn(&[f64], &mut [f64]) -> Result<()> {
        |x, out| {
            self.count_evaluation();
            residual.evaluate(x, out)
        }
    }

    fn bounds(&self) -> Bounds<'_> {
        let ends = self.differenced.as_ref().and_then(|known| known.bounds.as_deref());
        ends.map_or(Bounds::NONE, |(lower, upper)| Bounds::new(lower, upper))
    }
}
