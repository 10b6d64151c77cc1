//! An ODE solve as a differentiable function of the initial state, the parameters and the doses.

use std::fmt;

use super::dose::Dose;
use super::problem::Problem;
use super::settings::Settings;
use super::system::{System, dispatch};
use super::trajectory::Trajectory;
use crate::Result;
use crate::autodiff::{Scalar, fault};
use crate::linear::Operator;

/// The initial value problem y′ = f(t, y, p).
///
/// Steps are adaptive. They are explicit, of order 8, and become implicit, of order 11, wherever the
/// system is stiff. A branch of f on the state or the parameters is found and stopped at, and the
/// derivatives take its jump. A branch on t alone should be declared with
/// [`switch_times`](Self::switch_times).
#[derive(Clone)]
pub struct Ode<S> {
    system: S,
    settings: Settings,
}

impl<S: System> Ode<S> {
    /// The ODE with this right-hand side.
    pub fn new(system: S) -> Self {
        Self { system, settings: Settings::default() }
    }

    /// Keeps the error of each step near `absolute` + `relative`·|y|, in the state and in its
    /// derivatives. The defaults are 1e-10 relative and 1e-12 absolute.
    #[must_use]
    pub fn tolerances(mut self, relative: f64, absolute: f64) -> Self {
        (self.settings.relative, self.settings.absolute) = (relative, absolute);
        self
    }

    /// Gives up after this many steps, beyond one for each sample time, switch time and dose. The
    /// default is 50,000. Derivatives may take four times as many.
    #[must_use]
    pub fn max_steps(mut self, steps: usize) -> Self {
        self.settings.max_steps = steps;
        self
    }

    /// Takes no step longer than this, so that a feature of f that lasts as long is not missed.
    #[must_use]
    pub fn largest_step(mut self, length: f64) -> Self {
        self.settings.largest_step = length;
        self
    }

    /// Stops at these times, in any order, because f may jump there.
    ///
    /// A comparison of t with a plain `f64` cannot be seen, so an undeclared pulse may be stepped
    /// over if it lasts less than 1/200 of the span. It does not matter whether f uses `<` or `<=`.
    ///
    /// ```
    /// # use proxlm_operators::ode;
    /// let pulse = ode!(|t, _, p, dy| dy[0] = p[0] * f64::from((10.0..10.001).contains(&t)));
    /// let y = pulse.switch_times([10.0, 10.001]).try_solve(0.0, &[0.0], &[1000.0], &[24.0])?;
    /// assert!((y[0][0] - 1.0).abs() < 1e-9);
    /// # Ok::<(), proxlm_operators::Error>(())
    /// ```
    #[must_use]
    pub fn switch_times(mut self, times: impl Into<Vec<f64>>) -> Self {
        self.settings.switch_times = times.into();
        self
    }

    /// The states at `times`, from the state `initial` at time `start`. The times may be irregular,
    /// repeated, in any order and on either side of the start. On the tape the whole solve is one
    /// node. For an initial state of plain `f64`s, use [`solve_from`](Self::solve_from).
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
        self.solve_with_doses(start, initial, parameters, &[], times)
    }

    /// As [`solve`](Self::solve), from a known state: `ode.solve_from(0.0, &[1.0], p, &times)`.
    pub fn solve_from<T: Scalar>(
        &self,
        start: f64,
        initial: &[f64],
        parameters: &[T],
        times: &[f64],
    ) -> Trajectory<T> {
        self.solve_with_doses(start, initial, parameters, &[], times)
    }

    /// As [`solve`](Self::solve), with doses in any order. The initial state may be of `f64`s or
    /// of `T`s.
    ///
    /// A sample at the time of a dose sees it. The initial state does not yet hold the doses at
    /// `start`, and already holds earlier ones, which are taken back on the way to earlier samples.
    ///
    /// ```
    /// # use proxlm_operators::{ode, ode::Dose, residual};
    /// let decay = ode!(|_t, y, p, dy| dy[0] = -p[0] * y[0]);
    /// // The unknowns are the rate, and the time and the size of the second dose.
    /// let misfit = residual!(1, |x, r| {
    ///     let doses = [Dose::new(0.0, 0, 100.0), Dose::new(x[1], 0, x[2])];
    ///     r[0] = decay.solve_with_doses(0.0, &[0.0], &x[..1], &doses, &[24.0])[0][0] - 40.0;
    /// });
    /// ```
    pub fn solve_with_doses<T: Scalar>(
        &self,
        start: f64,
        initial: &[impl Into<T> + Copy],
        parameters: &[T],
        doses: &[Dose<T>],
        times: &[f64],
    ) -> Trajectory<T> {
        self.try_solve_with_doses(start, initial, parameters, doses, times).unwrap_or_else(
            |error| {
                fault::report(error);
                let dimension = initial.len();
                Trajectory { states: vec![f64::NAN.into(); dimension * times.len()], dimension }
            },
        )
    }

    /// As [`solve`](Self::solve), but leaves a failure to the caller.
    ///
    /// # Errors
    /// - [`Error::Evaluation`](crate::Error::Evaluation), with the time, if the solution blows up,
    ///   is not finite, slides along a switch or needs too many steps.
    /// - [`Error::FaultyResidual`](crate::Error::FaultyResidual) if the right-hand side leaves an
    ///   entry unassigned or indexes out of bounds.
    /// - An error that names the argument, if a time is not finite, the state is empty, or a
    ///   tolerance or the largest step is not positive.
    pub fn try_solve<T: Scalar>(
        &self,
        start: f64,
        initial: &[T],
        parameters: &[T],
        times: &[f64],
    ) -> Result<Trajectory<T>> {
        self.try_solve_with_doses(start, initial, parameters, &[], times)
    }

    /// As [`solve_with_doses`](Self::solve_with_doses), but leaves a failure to the caller.
    ///
    /// # Errors
    /// As for [`try_solve`](Self::try_solve), or if a dose is not finite or has no such component.
    pub fn try_solve_with_doses<T: Scalar>(
        &self,
        start: f64,
        initial: &[impl Into<T> + Copy],
        parameters: &[T],
        doses: &[Dose<T>],
        times: &[f64],
    ) -> Result<Trajectory<T>> {
        let mut inputs: Vec<T> = initial.iter().map(|&y| y.into()).collect();
        inputs.extend(parameters);
        inputs.extend(doses.iter().flat_map(|dose| [dose.time, dose.amount]));
        let problem = Problem {
            system: &dispatch(&self.system),
            settings: &self.settings,
            start,
            times,
            inputs: inputs.iter().map(T::re).collect(),
            states: initial.len(),
            dosed: doses.iter().map(|dose| dose.component).collect(),
        };
        solve(&problem, &inputs)
    }
}

/// The solution with the derivatives of these inputs.
fn solve<T: Scalar>(problem: &Problem, inputs: &[T]) -> Result<Trajectory<T>> {
    problem.validate()?;
    // The states come from a run of their own, so that they are the same in every mode.
    let mut states: Vec<T> = problem.values()?.into_iter().map(T::from).collect();
    let active: Vec<usize> = (0..inputs.len()).filter(|&j| !T::is_constant(&inputs[j])).collect();
    if !active.is_empty() {
        let variables: Vec<T> = active.iter().map(|&j| inputs[j]).collect();
        T::propagate(&Operator::new(problem.jacobian(&active)?), &variables, &mut states);
    }
    Ok(Trajectory { states, dimension: problem.states })
}

impl<S> fmt::Debug for Ode<S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Ode").field("settings", &self.settings).finish_non_exhaustive()
    }
}
