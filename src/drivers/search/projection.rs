//! Variable projection (Golub and Pereyra): the linear parameters as functions of the others.
//!
//! Amplitudes and offsets then need no draws, and a wrong amplitude cannot hide a right position.

use proxlm_operators::Result;
use proxlm_operators::vector::axpy;

use super::basis::{Basis, DEPENDENT, scale_rows};
use super::runner::Fit;
use super::structure::Structure;
use crate::reweighted::robust_root;

/// The linear solves under a robust loss, each weighted by the residuals of the last.
const REWEIGHTINGS: usize = 4;

/// A point, with the fit term there.
#[derive(Clone, Debug)]
pub(super) struct Candidate {
    pub x: Vec<f64>,
    pub cost: f64,
}

/// Solves for the linear parameters, and keeps what it needs to differentiate the result.
pub(super) struct Projection<'a> {
    fit: Fit<'a>,
    structure: &'a Structure,
    /// F at the last point, with the loss.
    pub residual: Vec<f64>,
    /// F with the linear parameters at their origin.
    base: Vec<f64>,
    columns: Vec<f64>,
    /// The linear parameters that no bound holds, and the basis of their columns.
    solved: Vec<usize>,
    basis: Basis,
    /// The factor on each row under a loss.
    row_scale: Vec<f64>,
    coefficients: Vec<f64>,
}

impl<'a> Projection<'a> {
    pub fn new(fit: Fit<'a>, structure: &'a Structure) -> Self {
        let m = fit.residual.rows();
        Self {
            fit,
            structure,
            residual: vec![0.0; m],
            base: structure.constant.clone().unwrap_or_else(|| vec![0.0; m]),
            columns: vec![0.0; m * structure.phases.len()],
            solved: Vec::new(),
            basis: Basis::default(),
            row_scale: Vec::new(),
            coefficients: Vec::new(),
        }
    }

    /// `x` with the best linear parameters, unless F is not finite there.
    pub fn candidate(&mut self, mut x: Vec<f64>) -> Result<Option<Candidate>> {
        Ok(self.project(&mut x)?.map(|cost| Candidate { x, cost }))
    }

    /// Sets the linear parameters of `x`, and returns the fit term if that is finite.
    pub fn project(&mut self, x: &mut [f64]) -> Result<Option<f64>> {
        let Self { fit, structure, .. } = *self;
        structure.move_to_origin(fit, x);
        if structure.constant.is_none() && !fit.evaluate(x, &mut self.base)? {
            return Ok(None);
        }
        self.row_scale.clear();
        if structure.linear.is_empty() {
            self.residual.copy_from_slice(&self.base);
        } else if fit.columns(x, &mut self.columns)? && self.are_finite(&structure.linear) {
            self.solve_robustly(x);
        } else {
            return Ok(None);
        }
        if let Some(loss) = fit.loss {
            self.row_scale.resize(self.residual.len(), 0.0);
            for (r, scale) in self.residual.iter_mut().zip(&mut self.row_scale) {
                (*r, *scale) = robust_root(loss, *r);
            }
        }
        let cost = 0.5 * fit.meter.rows.dot(&self.residual, &self.residual);
        Ok((cost.is_finite() && x.iter().all(|x| x.is_finite())).then_some(cost))
    }

    /// Overwrites `out` with Kaufman's Jacobian at the point `x` that was projected last: the
    /// nonlinear parameters' columns, less what the linear ones can undo. Returns whether it could.
    pub fn jacobian(&mut self, x: &[f64], out: &mut [f64]) -> Result<bool> {
        let Self { fit, structure, .. } = *self;
        if !fit.columns(x, &mut self.columns)? {
            return Ok(false);
        }
        if fit.loss.is_some() {
            self.factorize();
        }
        let (m, rows) = (self.base.len(), fit.meter.rows);
        for (k, &j) in structure.nonlinear.iter().enumerate() {
            let column = &mut out[k * m..][..m];
            column.copy_from_slice(&self.columns[j * m..][..m]);
            scale_rows(column, fit.loss.map(|_| &self.row_scale[..]));
            let whole = rows.dot(column, column);
            self.basis.project_out(column, &mut self.coefficients, rows);
            if rows.dot(column, column) < DEPENDENT.powi(2) * whole {
                column.fill(0.0);
            }
        }
        fit.meter.count_other_work((2 * structure.nonlinear.len()) as f64);
        Ok(true)
    }

    /// Whether the columns of these parameters can be squared.
    fn are_finite(&self, parameters: &[usize]) -> bool {
        let m = self.base.len();
        let column = |j: usize| &self.columns[j * m..][..m];
        parameters.iter().all(|&j| self.fit.meter.rows.dot(column(j), column(j)).is_finite())
    }

    /// Iteratively reweighted least squares, or one plain solve if there is no loss.
    fn solve_robustly(&mut self, x: &mut [f64]) {
        self.solve_within_bounds(x);
        let Some(loss) = self.fit.loss else { return };
        for _ in 1..REWEIGHTINGS {
            self.row_scale.clear();
            self.row_scale.extend(self.residual.iter().map(|r| loss.slope(r * r).sqrt()));
            self.solve_within_bounds(x);
        }
    }

    /// Solves, holds any parameter that passes a bound at that bound, and solves again for the rest.
    /// It never frees one, so the answer is feasible but may not be the best.
    fn solve_within_bounds(&mut self, x: &mut [f64]) {
        let Self { fit, structure, .. } = *self;
        structure.move_to_origin(fit, x);
        self.solved.clone_from(&structure.linear);
        loop {
            self.factorize();
            self.set_residual(x);
            scale_rows(&mut self.residual, Some(&self.row_scale));
            self.basis.project_out(&mut self.residual, &mut self.coefficients, fit.meter.rows);
            let value = |k: usize| x[self.solved[k]] - self.coefficients[k];
            let is_outside = |&k: &usize| {
                let (low, high) = structure.interval(fit, self.solved[k]);
                value(k) < low || value(k) > high
            };
            let Some(k) = (0..self.solved.len()).find(is_outside) else { break };
            let (low, high) = structure.interval(fit, self.solved[k]);
            x[self.solved[k]] = value(k).clamp(low, high);
            self.solved.remove(k);
        }
        self.solved.iter().zip(&self.coefficients).for_each(|(&j, change)| x[j] -= change);
        // Unlike the projected vector, this shows the rounding of terms that cancel.
        self.set_residual(x);
    }

    /// Makes the basis of the solved parameters' columns, and leaves out those that add nothing.
    fn factorize(&mut self) {
        let (m, meter) = (self.base.len(), self.fit.meter);
        let row_scale = Some(&self.row_scale[..]);
        self.basis.clear();
        meter.count_factorization((self.solved.len() + 2) as f64);
        self.solved
            .retain(|j| self.basis.push(&self.columns[j * m..][..m], row_scale, meter.rows) > 0.0);
    }

    /// F(x) without the loss, from its linear model.
    fn set_residual(&mut self, x: &[f64]) {
        let m = self.base.len();
        self.residual.copy_from_slice(&self.base);
        for &j in &self.structure.linear {
            let change = x[j] - self.fit.bounds.clamp(j, 0.0);
            if change != 0.0 {
                axpy(change, &self.columns[j * m..][..m], &mut self.residual);
            }
        }
    }
}
