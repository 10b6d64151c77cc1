//! What a user can set, and the checks on it.

use crate::{Error, Result};

/// How accurately to integrate, where to stop, and when to give up.
#[derive(Clone, Debug)]
pub(super) struct Settings {
    pub relative: f64,
    pub absolute: f64,
    pub max_steps: usize,
    pub largest_step: f64,
    pub switch_times: Vec<f64>,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            relative: 1e-10,
            absolute: 1e-12,
            max_steps: 50_000,
            largest_step: f64::INFINITY,
            switch_times: Vec::new(),
        }
    }
}

impl Settings {
    pub fn validate(&self) -> Result<()> {
        let Self { relative, absolute, largest_step, .. } = *self;
        if ![relative, absolute].iter().all(|tolerance| tolerance.is_finite() && *tolerance > 0.0) {
            let reason = format!("{relative} and {absolute} must both be positive and finite");
            return Err(Error::invalid("ODE tolerances", reason));
        }
        if largest_step.is_nan() || largest_step <= 0.0 {
            return Err(Error::invalid("largest step", format!("{largest_step} is not positive")));
        }
        Error::check_finite("the switch times", &self.switch_times)
    }
}
