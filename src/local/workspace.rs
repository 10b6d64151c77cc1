//! What one descent leaves for the next on the same objective.

use super::convergence::{self, ConvergenceTest};
use super::correction::Correction;
use super::linearization::Linearization;
use super::objective::Objective;
use super::point::Point;
use super::recipe::Recipe;
use crate::subsolver::Stepper;

/// Storage, and what has been learnt about the problem: a constant J, step lengths, a
/// preconditioner, and the value that a relative stopping test refers to. It holds no iterate.
pub(crate) struct Workspace<'a> {
    pub(super) linearization: Linearization<'a>,
    pub(super) stepper: Box<dyn Stepper>,
    pub(super) test: Box<dyn ConvergenceTest>,
    pub(super) correction: Correction,
    pub(super) trial: Point,
}

impl<'a> Workspace<'a> {
    pub fn new(objective: &Objective<'a>, recipe: &Recipe<'_>) -> Self {
        Self {
            linearization: Linearization::new(objective, recipe.forms_jacobian),
            stepper: recipe.stepper(objective.meter.rows),
            test: convergence::test(recipe.test),
            correction: Correction::default(),
            trial: Point::default(),
        }
    }
}
