//! Drives ode_solvers' Dormand-Prince 8(5,3) method from one sample time to the next.
//!
//! Its dense output is for uniform grids only, so each interval is an integration of its own, which
//! begins with the step length that the last one reached. Its last stage is evaluated at the wrong
//! time, so the time is carried as one more state.

use std::cell::RefCell;

use ode_solvers::dop_shared::{IntegrationError, Stats};
use ode_solvers::{DVector, Dop853, OutputType, SVector, System};

use crate::{Error, Result};

/// The steps after which the integrator, which stores every state, is restarted.
const STEPS_PER_LEG: usize = 64;

const SINGULAR: &str = "the solution blows up, or its right-hand side is not finite";

/// A right-hand side `(t, y, dy)`.
pub(super) type Rhs<'a> = dyn FnMut(f64, &[f64], &mut [f64]) + 'a;

/// How accurately to integrate, and when to give up.
#[derive(Clone, Copy, Debug)]
pub(super) struct Settings {
    pub relative: f64,
    pub absolute: f64,
    pub max_steps: usize,
}

/// Integrates from `initial` at `start`, and hands `sample` the position of each time and the
/// state there. The times are finite, in any order, and not before `start`.
pub(super) fn integrate(
    rhs: &mut Rhs<'_>,
    (start, initial): (f64, &[f64]),
    times: &[f64],
    settings: Settings,
    sample: &mut dyn FnMut(usize, &[f64]),
) -> Result<()> {
    let mut order: Vec<usize> = (0..times.len()).collect();
    order.sort_by(|&i, &j| times[i].total_cmp(&times[j]));
    let mut integrator = Integrator {
        rhs: RefCell::new(rhs),
        settings,
        time: start,
        state: initial.to_vec(),
        step: 0.0,
        steps_left: settings.max_steps.saturating_add(times.len()),
    };
    for i in order {
        integrator.advance_to(times[i])?;
        sample(i, &integrator.state);
    }
    Ok(())
}

struct Integrator<'a, 'b> {
    rhs: RefCell<&'a mut Rhs<'b>>,
    settings: Settings,
    time: f64,
    state: Vec<f64>,
    /// The step length to try next, or 0 to have one estimated.
    step: f64,
    steps_left: usize,
}

/// One run of the integrator. Its vectors hold the time since `start`, the state, then zeros.
struct Leg<'a, 'b, 'c> {
    rhs: &'c RefCell<&'a mut Rhs<'b>>,
    start: f64,
    dimension: usize,
    steps: usize,
}

impl<V: Vector> System<f64, V> for Leg<'_, '_, '_> {
    #[inline]
    fn system(&self, _: f64, y: &V, dy: &mut V) {
        let (y, dy, state) = (y.entries(), dy.entries_mut(), 1..1 + self.dimension);
        dy[0] = 1.0;
        self.rhs.borrow_mut()(self.start + y[0], &y[state.clone()], &mut dy[state]);
    }

    fn solout(&mut self, _: f64, _: &V, _: &V) -> bool {
        self.steps += 1;
        self.steps == STEPS_PER_LEG
    }
}

/// How far a leg went, and the longer of its last two steps, since the last may be cut short.
struct Progress {
    elapsed: f64,
    step: f64,
    stats: Stats,
}

impl Integrator<'_, '_> {
    fn advance_to(&mut self, end: f64) -> Result<()> {
        // Counted from here, the time is not rounded to the precision of a distant origin.
        let (start, interval, mut done) = (self.time, end - self.time, 0.0);
        while done < interval {
            let span = interval - done;
            // Vectors of a fixed size spare some sixty allocations a step.
            let leg = match self.state.len() + 1 {
                ..=4 => SVector::<f64, 4>::run_leg(self, span),
                5..=8 => SVector::<f64, 8>::run_leg(self, span),
                9..=16 => SVector::<f64, 16>::run_leg(self, span),
                17..=32 => SVector::<f64, 32>::run_leg(self, span),
                33..=64 => SVector::<f64, 64>::run_leg(self, span),
                _ => DVector::run_leg(self, span),
            };
            let Progress { elapsed, step, stats } = leg.map_err(|error| self.explain(&error))?;
            let steps = (stats.accepted_steps + stats.rejected_steps) as usize;
            self.steps_left = self.steps_left.saturating_sub(steps);
            let arrived = elapsed >= span * (1.0 - 4.0 * f64::EPSILON);
            done = if arrived { interval } else { done + elapsed };
            self.time = if arrived { end } else { start + done };
            self.step = match stats.rejected_steps {
                0 if arrived => self.step.max(1.5 * step),
                _ => step,
            };
            if (!arrived && step < f64::EPSILON * done) || !self.state.iter().all(|y| y.is_finite())
            {
                return Err(failure(self.time, SINGULAR));
            }
        }
        Ok(())
    }

    fn explain(&self, error: &IntegrationError) -> Error {
        match *error {
            IntegrationError::StepSizeUnderflow { x } => failure(self.time + x, SINGULAR),
            IntegrationError::MaxNumStepReached { x, .. }
            | IntegrationError::StiffnessDetected { x } => {
                let limit = self.settings.max_steps;
                let reason =
                    format!("{limit} steps (`max_steps`) were not enough; it may be stiff");
                failure(self.time + x, &reason)
            }
        }
    }
}

fn failure(time: f64, reason: &str) -> Error {
    Error::evaluation(format!("the integration of the ODE stopped at t = {time}: {reason}"))
}

/// A vector type of ode_solvers, which has its own version of nalgebra.
trait Vector {
    fn entries(&self) -> &[f64];

    fn entries_mut(&mut self) -> &mut [f64];

    /// Advances the state by `span`, or by [`STEPS_PER_LEG`] steps.
    fn run_leg(integrator: &mut Integrator, span: f64) -> Result<Progress, IntegrationError>;
}

macro_rules! vector {
    ([$($generics:tt)*] $Vector:ty, $zeros:expr) => {
        impl<$($generics)*> Vector for $Vector {
            fn entries(&self) -> &[f64] {
                self.as_slice()
            }

            fn entries_mut(&mut self) -> &mut [f64] {
                self.as_mut_slice()
            }

            fn run_leg(from: &mut Integrator, span: f64) -> Result<Progress, IntegrationError> {
                let dimension = from.state.len();
                let mut y: Self = $zeros(dimension + 1);
                y.entries_mut()[1..=dimension].copy_from_slice(&from.state);
                // The error is a root mean square, which the time and the zeros must not dilute.
                let share = (dimension as f64 / y.len() as f64).sqrt();
                let Settings { relative, absolute, .. } = from.settings;
                // Equal steps leave no sliver at the end.
                let step = span / (span / from.step).ceil().max(1.0);
                let leg = Leg { rhs: &from.rhs, start: from.time, dimension, steps: 0 };
                let limit = u32::try_from(from.steps_left).unwrap_or(u32::MAX);
                // The step control is the crate's default. Its test for stiffness is off, as it
                // gives up on problems that the limit on steps would let through.
                #[rustfmt::skip]
                let mut method = Dop853::from_param(
                    leg, 0.0, span, span, y, share * relative, share * absolute,
                    0.9, 0.0, 0.333, 6.0, span, step, limit, u32::MAX, OutputType::Sparse,
                );
                let stats = method.integrate()?;
                let (times, states) = method.results().get();
                let last = times.len() - 1;
                from.state.copy_from_slice(&states[last].entries()[1..=dimension]);
                let steps = times.windows(2).rev().take(2).map(|ends| ends[1] - ends[0]);
                Ok(Progress { elapsed: times[last], step: steps.fold(0.0, f64::max), stats })
            }
        }
    };
}

vector!([const N: usize] SVector<f64, N>, |_| Self::zeros());
vector!([] DVector<f64>, Self::zeros);
