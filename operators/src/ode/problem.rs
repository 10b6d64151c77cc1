//! One solve with its types erased, so that the integrator is compiled only once.

use nalgebra::DMatrix;

use super::integrator::Integrator;
use super::layout::Layout;
use super::settings::Settings;
use crate::autodiff::fault;
use crate::autodiff::forward::{Forward, with_carrier_for};
use crate::autodiff::scalar::Call;
use crate::autodiff::watched::Trace;
use crate::{Error, Result};

/// The arguments of a solve, without their derivatives.
pub(super) struct Problem<'a> {
    pub system: &'a dyn Fn(f64, Call<'_>),
    pub settings: &'a Settings,
    pub start: f64,
    pub times: &'a [f64],
    /// The initial state, the parameters, and then the time and the amount of each dose.
    pub inputs: Vec<f64>,
    pub states: usize,
    /// The component that each dose goes to.
    pub dosed: Vec<usize>,
}

impl Problem<'_> {
    pub fn parameters(&self) -> &[f64] {
        &self.inputs[self.states..self.dose_inputs(0).0]
    }

    /// Which inputs are the time and the amount of a dose.
    pub fn dose_inputs(&self, dose: usize) -> (usize, usize) {
        let time = self.inputs.len() - 2 * (self.dosed.len() - dose);
        (time, time + 1)
    }

    pub fn validate(&self) -> Result<()> {
        self.settings.validate()?;
        if self.states == 0 {
            return Err(Error::invalid("initial state", "it is empty"));
        }
        if !self.start.is_finite() {
            return Err(Error::invalid("start time", format!("it is {}", self.start)));
        }
        Error::check_finite("the sample times", self.times)?;
        for (dose, &component) in self.dosed.iter().enumerate() {
            if component >= self.states {
                let length = self.states;
                let reason =
                    format!("dose {dose} goes to component {component}, but y has length {length}");
                return Err(Error::invalid("doses", reason));
            }
            let (time, amount) = self.dose_inputs(dose);
            let (time, amount) = (self.inputs[time], self.inputs[amount]);
            if !(time.is_finite() && amount.is_finite()) {
                return Err(Error::evaluation(format!("dose {dose} is {amount} at t = {time}")));
            }
        }
        Error::check_finite("the initial state", &self.inputs[..self.states])
            .map_err(Error::evaluation)
    }

    /// The states at the sample times, one after another.
    pub fn values(&self) -> Result<Vec<f64>> {
        let n = self.states;
        let mut values = vec![0.0; n * self.times.len()];
        let layout = Layout { states: n, lanes: 0, columns: 0 };
        self.integrate(layout, &[], &mut |i, y| values[i * n..][..n].copy_from_slice(&y[..n]))?;
        Ok(values)
    }

    /// Their derivatives with respect to the `active` inputs.
    pub fn jacobian(&self, active: &[usize]) -> Result<DMatrix<f64>> {
        let (n, columns) = (self.states, active.len());
        let layout =
            Layout { states: n, lanes: with_carrier_for!(columns, C => C::WIDTH), columns };
        let mut jacobian = DMatrix::zeros(n * self.times.len(), columns);
        self.integrate(layout, active, &mut |sample, y| {
            for column in 0..columns {
                let derivatives = y[layout.derivative(0, column)..].iter().step_by(layout.stride());
                for (i, &derivative) in derivatives.take(n).enumerate() {
                    jacobian[(sample * n + i, column)] = derivative;
                }
            }
        })?;
        Ok(jacobian)
    }

    /// Integrates forwards and then backwards from the start. A fault of the right-hand side comes
    /// before the failure that it causes.
    fn integrate(
        &self,
        layout: Layout,
        active: &[usize],
        sample: &mut dyn FnMut(usize, &[f64]),
    ) -> Result<()> {
        let mut run = |direction| Integrator::run(self, layout, active, direction, sample);
        let both_ways = || Trace::scope(|| run(1.0).and_then(|()| run(-1.0)));
        let (y, p) = (self.states, self.parameters().len());
        fault::watch(both_ways, |_| format!("in the ODE, y has length {y} and p has length {p}"))?
    }
}
