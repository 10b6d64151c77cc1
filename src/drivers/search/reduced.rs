//! A short descent in the nonlinear parameters alone, by the local solver.

use std::cell::RefCell;
use std::ops::ControlFlow;

use nalgebra::DMatrix;
use proxlm_operators::linear::LinearOperator;
use proxlm_operators::regularizer::{Bounds, Zero};
use proxlm_operators::residual::{Reducer, Residual};
use proxlm_operators::{Error, Result};

use super::projection::{Candidate, Projection};
use super::runner::Fit;
use super::structure::Structure;
use crate::count::Meter;
use crate::local::{Descent, Objective, Recipe, Workspace, survives};
use crate::options::{Options, SubsolverKind};
use crate::solution::Progress;

/// A descent ends after this many accepted steps in a row that each gain less than the next share
/// of the cost. One such step may only be waiting for the damping to fall.
const SLOW_STEPS: usize = 3;
const SLOW_GAIN: f64 = 1e-6;

/// The lowest point that up to `steps` steps from `start` reach.
pub(super) fn descend(
    fit: Fit<'_>,
    structure: &Structure,
    start: &Candidate,
    steps: usize,
) -> Result<Candidate> {
    let free = &structure.nonlinear;
    if free.is_empty() || fit.meter.is_out_of_iterations() {
        return Ok(start.clone());
    }
    let state = State { projection: Projection::new(fit, structure), x: None, best: start.clone() };
    let reduced = Reduced { fit, free, state: RefCell::new(state) };
    let (lower, upper): (Vec<_>, Vec<_>) = free.iter().map(|&j| fit.bounds.interval(j)).unzip();
    let is_bounded = lower.iter().chain(&upper).any(|end| end.is_finite());
    let bounds = if is_bounded { Bounds::new(&lower, &upper) } else { Bounds::NONE };
    // The search's own meter counts the work on F that the reduced residual does.
    let meter = Meter::new(fit.meter.rows);
    let objective = Objective { residual: &reduced, regularizer: &Zero, bounds, meter: &meter };
    let options = Options::default().subsolver(SubsolverKind::Dense);
    let mut recipe = Recipe::new(&options, 0.0, free.len());
    recipe.max_steps = steps;

    let values: Vec<_> = free.iter().map(|&j| start.x[j]).collect();
    survives(objective.feasible_point(&values).and_then(|point| {
        let mut workspace = Workspace::new(&objective, &recipe);
        let descent = Descent::new(&objective, point, &recipe, &mut workspace)?;
        descent.run(&mut until_slow(fit.meter)).map(drop)
    }))?;
    Ok(reduced.state.into_inner().best)
}

/// An observer that counts steps on `meter`, and stops at its limits or when gains are small.
fn until_slow<'a>(meter: &'a Meter<'a>) -> impl FnMut(&Progress<'_>) -> ControlFlow<()> + 'a {
    let (mut last, mut slow_steps) = (f64::INFINITY, 0);
    move |progress| {
        if progress.iteration > 0 {
            meter.count_iteration();
        }
        if progress.f != last {
            slow_steps = if progress.f > (1.0 - SLOW_GAIN) * last { slow_steps + 1 } else { 0 };
            last = progress.f;
        }
        let is_limited = meter.is_out_of_iterations() || meter.exhausted().is_some();
        if is_limited || slow_steps == SLOW_STEPS {
            ControlFlow::Break(())
        } else {
            ControlFlow::Continue(())
        }
    }
}

/// F as a function of the `free` nonlinear parameters.
struct Reduced<'a> {
    fit: Fit<'a>,
    free: &'a [usize],
    state: RefCell<State<'a>>,
}

struct State<'a> {
    projection: Projection<'a>,
    /// The whole point that was projected last, if that succeeded.
    x: Option<Vec<f64>>,
    best: Candidate,
}

impl Reduced<'_> {
    /// Projects at these `values`, unless that was done last, and returns the whole point.
    fn move_to(&self, values: &[f64]) -> Result<Vec<f64>> {
        let State { projection, x: last, best } = &mut *self.state.borrow_mut();
        let is_at = |x: &Vec<f64>| self.free.iter().zip(values).all(|(&j, &value)| x[j] == value);
        if let Some(x) = last.take().filter(is_at) {
            return Ok(last.insert(x).clone());
        }
        let mut x = best.x.clone();
        self.free.iter().zip(values).for_each(|(&j, &value)| x[j] = value);
        let candidate = projection.candidate(x)?.ok_or_else(no_value)?;
        if candidate.cost < best.cost {
            best.clone_from(&candidate);
        }
        Ok(last.insert(candidate.x).clone())
    }
}

fn no_value() -> Error {
    Error::evaluation("it is not finite")
}

impl Residual for Reduced<'_> {
    fn rows(&self) -> usize {
        self.fit.residual.rows()
    }

    fn evaluate(&self, values: &[f64], out: &mut [f64]) -> Result<()> {
        self.move_to(values)?;
        out.copy_from_slice(&self.state.borrow().projection.residual);
        Ok(())
    }

    fn linearize(&self, values: &[f64]) -> Result<Box<dyn LinearOperator + '_>> {
        let mut jacobian = DMatrix::zeros(self.rows(), values.len());
        self.jacobian_columns(values, jacobian.as_mut_slice())?;
        Ok(Box::new(jacobian))
    }

    fn jacobian_columns(&self, values: &[f64], out: &mut [f64]) -> Result<()> {
        let x = self.move_to(values)?;
        self.state.borrow_mut().projection.jacobian(&x, out)?.then_some(()).ok_or_else(no_value)
    }

    fn reducer(&self) -> Option<&dyn Reducer> {
        self.fit.residual.reducer()
    }
}
