//! An ODE solve as a differentiable function of the initial state and the parameters.

use std::fmt;

use nalgebra::DMatrix;
use num_dual::Dual64;

use super::integrate::{Settings, integrate};
use super::system::System;
use super::trajectory::Trajectory;
use crate::autodiff::Scalar;
use crate::autodiff::fault::{self, UNWRITTEN};
use crate::autodiff::forward::{Forward, with_carrier_for};
use crate::autodiff::number::Number;
use crate::linear::Operator;
use crate::{Error, Result};

/// The initial value problem y′ = f(t, y, p), with an adaptive explicit Runge-Kutta method of
/// order 8. Stiff problems need many steps.
#[derive(Clone)]
pub struct Ode<S> {
    system: S,
    settings: Settings,
}

/// The arguments of a solve, without their derivatives.
struct Point<'a> {
    start: f64,
    /// The initial state, then the parameters.
    inputs: Vec<f64>,
    dimension: usize,
    times: &'a [f64],
}

impl<S: System> Ode<S> {
    /// The ODE with this right-hand side.
    pub fn new(system: S) -> Self {
        Self { system, settings: Settings { relative: 1e-10, absolute: 1e-12, max_steps: 50_000 } }
    }

    /// Keeps the error of each step near `absolute` + `relative`·|y|, in the state and in its
    /// derivatives. The defaults are 1e-10 relative and 1e-12 absolute.
    #[must_use]
    pub fn tolerances(mut self, relative: f64, absolute: f64) -> Self {
        (self.settings.relative, self.settings.absolute) = (relative, absolute);
        self
    }

    /// Gives up after this many steps, beyond one for each sample time. The default is 50,000.
    /// Derivatives may take four times as many.
    #[must_use]
    pub fn max_steps(mut self, steps: usize) -> Self {
        self.settings.max_steps = steps;
        self
    }

    /// The states at `times`, from the state `initial` at time `start`. The times may be irregular,
    /// repeated and in any order. On the tape the whole solve is one node.
    ///
    /// This is the form for a residual. If the solve fails, the states are NaN and the evaluation
    /// of the residual returns the error of [`try_solve`](Self::try_solve), so that a solver
    /// rejects the step.
    pub fn solve<T: Scalar>(
        &self,
        start: f64,
        initial: &[T],
        parameters: &[T],
        times: &[f64],
    ) -> Trajectory<T> {
        self.try_solve(start, initial, parameters, times).unwrap_or_else(|error| {
            fault::report(error);
            let dimension = initial.len();
            Trajectory { states: vec![f64::NAN.into(); dimension * times.len()], dimension }
        })
    }

    /// As [`solve`](Self::solve), but leaves a failure to the caller.
    ///
    /// # Errors
    /// - [`Error::Evaluation`] if the solution blows up, is not finite or needs too many steps.
    /// - [`Error::FaultyResidual`] if the right-hand side leaves an entry unassigned or indexes out
    ///   of bounds.
    /// - An error that names the argument, if a time is not finite or is before `start`, the state
    ///   is empty, or a tolerance is not positive.
    pub fn try_solve<T: Scalar>(
        &self,
        start: f64,
        initial: &[T],
        parameters: &[T],
        times: &[f64],
    ) -> Result<Trajectory<T>> {
        let dimension = initial.len();
        let inputs = || initial.iter().chain(parameters);
        let point = Point { start, inputs: inputs().map(T::re).collect(), dimension, times };
        self.validate(&point)?;
        // The states come from a run of their own, so that they are the same in every mode.
        let mut states: Vec<T> = self.states(&point)?.into_iter().map(T::from).collect();

        let (active, variables): (Vec<usize>, Vec<T>) =
            inputs().enumerate().filter(|(_, x)| !T::is_constant(x)).map(|(j, &x)| (j, x)).unzip();
        if !active.is_empty() {
            // Lanes make NaN of zero times infinity, so a failure is tried again without them.
            let jacobian =
                with_carrier_for!(active.len(), C => self.jacobian::<C>(&point, &active))
                    .or_else(|_| self.jacobian::<Dual64>(&point, &active))?;
            T::propagate(&Operator::new(jacobian), &variables, &mut states);
        }
        Ok(Trajectory { states, dimension })
    }

    fn validate(&self, point: &Point) -> Result<()> {
        let Settings { relative, absolute, .. } = self.settings;
        if ![relative, absolute].iter().all(|tolerance| tolerance.is_finite() && *tolerance > 0.0) {
            let reason = format!("{relative} and {absolute} must both be positive and finite");
            return Err(Error::invalid("ODE tolerances", reason));
        }
        if point.dimension == 0 {
            return Err(Error::invalid("initial state", "it is empty"));
        }
        let start = point.start;
        if !start.is_finite() {
            return Err(Error::invalid("start time", format!("it is {start}")));
        }
        Error::check_finite("the sample times", point.times)?;
        if let Some(i) = point.times.iter().position(|&time| time < start) {
            let reason = format!("entry {i} is {}, before the start at {start}", point.times[i]);
            return Err(Error::invalid("sample times", reason));
        }
        Error::check_finite("the initial state", &point.inputs[..point.dimension])
            .map_err(Error::evaluation)
    }

    fn states(&self, point: &Point) -> Result<Vec<f64>> {
        let dimension = point.dimension;
        let (initial, parameters) = point.inputs.split_at(dimension);
        let mut states = vec![0.0; dimension * point.times.len()];
        let mut rhs = |t, y: &[f64], dy: &mut [f64]| self.call(t, y, parameters, dy);
        let mut sample = |i, y: &[f64]| states[i * dimension..][..dimension].copy_from_slice(y);
        point.watch(|| {
            integrate(&mut rhs, (point.start, initial), point.times, self.settings, &mut sample)
        })?;
        Ok(states)
    }

    /// The derivatives of the states with respect to the `active` inputs.
    ///
    /// On dual numbers, f gives the right-hand side of the sensitivity equations
    /// s′ = (∂f/∂y)s + ∂f/∂p too. Each component is integrated with its lanes behind it.
    fn jacobian<C: Forward>(&self, point: &Point, active: &[usize]) -> Result<DMatrix<f64>>
    where
        Number<C>: Scalar,
    {
        let (dimension, stride) = (point.dimension, 1 + C::WIDTH);
        let flatten = |duals: &[Number<C>], flat: &mut [f64]| {
            for (dual, flat) in duals.iter().zip(flat.chunks_exact_mut(1 + C::WIDTH)) {
                flat[0] = dual.0.value();
                flat[1..].copy_from_slice(dual.0.lanes());
            }
        };
        let max_steps = self.settings.max_steps.saturating_mul(4);
        let settings = Settings { max_steps, ..self.settings };
        let mut jacobian = DMatrix::zeros(dimension * point.times.len(), active.len());
        for (pass, seeded) in active.chunks(C::WIDTH).enumerate() {
            let mut duals: Vec<Number<C>> = point.inputs.iter().map(|&x| x.into()).collect();
            seeded.iter().enumerate().for_each(|(lane, &j)| duals[j].0.lanes_mut()[lane] = 1.0);
            let (state, parameters) = duals.split_at_mut(dimension);
            let (mut slope, mut initial) = (state.to_vec(), vec![0.0; dimension * stride]);
            flatten(state, &mut initial);

            let mut rhs = |t, y: &[f64], dy: &mut [f64]| {
                for (dual, flat) in state.iter_mut().zip(y.chunks_exact(1 + C::WIDTH)) {
                    *dual = flat[0].into();
                    dual.0.lanes_mut().copy_from_slice(&flat[1..]);
                }
                self.call(t, state, parameters, &mut slope);
                flatten(&slope, dy);
            };
            let mut sample = |i, y: &[f64]| {
                for (row, flat) in (i * dimension..).zip(y.chunks_exact(stride)) {
                    for lane in 0..seeded.len() {
                        jacobian[(row, pass * C::WIDTH + lane)] = flat[1 + lane];
                    }
                }
            };
            point.watch(|| {
                integrate(&mut rhs, (point.start, &initial), point.times, settings, &mut sample)
            })?;
        }
        Ok(jacobian)
    }

    #[inline(always)]
    fn call<T: Scalar>(&self, t: f64, y: &[T], parameters: &[T], dy: &mut [T]) {
        dy.fill(UNWRITTEN.into());
        self.system.rhs(t, y, parameters, dy);
        if let Err(error) = fault::check_written("the ODE's right-hand side", dy) {
            fault::report(error);
        }
    }
}

impl Point<'_> {
    /// Runs an integration. A fault of the right-hand side comes before the failure that it causes.
    fn watch(&self, integration: impl FnOnce() -> Result<()>) -> Result<()> {
        let (y, p) = (self.dimension, self.inputs.len() - self.dimension);
        fault::watch(integration, |_| format!("in the ODE, y has length {y} and p has length {p}"))?
    }
}

impl<S> fmt::Debug for Ode<S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Ode").field("settings", &self.settings).finish_non_exhaustive()
    }
}
