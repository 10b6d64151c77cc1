//! A user's own subsolver, and the guard that keeps the convergence guarantee for it.

use super::iterate::Iterate;
use super::{Stepper, Subproblem};

/// A way to solve the [`Subproblem`], for [`Options::custom_subsolver`](crate::Options::custom_subsolver).
///
/// It need not be exact, or even safe. It starts from a proximal-gradient point, and that point is
/// used instead if the answer is worse, so the outer method converges either way.
pub trait Subsolver {
    /// Moves `point`, which is x + s, to where the subproblem is lower.
    fn improve(&mut self, subproblem: &Subproblem<'_>, point: &mut [f64]);
}

/// Runs a user's subsolver between a prox step and a check against it.
pub(crate) struct Guarded {
    subsolver: Box<dyn Subsolver>,
    iterate: Iterate,
}

impl Guarded {
    pub fn new(subsolver: Box<dyn Subsolver>) -> Self {
        Self { subsolver, iterate: Iterate::default() }
    }
}

impl Stepper for Guarded {
    fn step(&mut self, subproblem: &Subproblem<'_>, point: &mut [f64]) -> f64 {
        let iterate = &mut self.iterate;
        iterate.start_with_prox_step(subproblem);
        iterate.trial.copy_from_slice(&iterate.point);
        self.subsolver.improve(subproblem, &mut iterate.trial);
        // A subsolver may use chance or a clock, so its answers may differ between processes.
        subproblem.rows.follow_first(&mut iterate.trial);

        for (j, value) in iterate.trial.iter_mut().enumerate() {
            *value = subproblem.bounds.clamp(j, *value);
        }
        let h = subproblem.regularizer;
        if iterate.change_to_trial(subproblem) + (h.value(&iterate.trial) - h.value(&iterate.point))
            <= 0.0
        {
            iterate.accept_trial(subproblem);
        }
        iterate.finish(subproblem, point)
    }
}
