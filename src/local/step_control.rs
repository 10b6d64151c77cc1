//! How far the model is trusted: the damping σ or the radius Δ, and their updates.
//!
//! ρ is the ratio of a step's actual decrease to the decrease that the model predicted.

use super::step::Step;
use crate::paper::{self, SUCCESSFUL, VERY_SUCCESSFUL};

/// A damping too small to matter, which still makes the step unique if J is rank-deficient.
const NO_DAMPING: f64 = 1e-60;

/// Past this damping, or below its inverse as a radius, no step is left. Its square is finite.
const EXTREME: f64 = 1e150;

/// The usual thresholds on ρ for a poor and a good step (Nocedal and Wright, algorithm 4.1).
pub(super) const POOR_RATIO: f64 = 0.25;
pub(super) const GOOD_RATIO: f64 = 0.75;

/// The factor by which the first failure shortens the step. It doubles while failures keep coming
/// (Nielsen, 1999).
const FIRST_PENALTY: f64 = 2.0;

/// Nielsen's least factor on σ after a step, and ours while the model stays all but exact. With
/// ours, a nearly linear problem ends in a few steps.
const USUAL_FALL: f64 = 1.0 / 3.0;
const STEEPEST_FALL: f64 = 0.01;

/// The same where every step costs iterations or a factorisation. There each fall may be the square
/// of the last, or the model's relative error times the second constant, which allows for a longer
/// step being less well predicted.
const STEEPEST_COSTLY_FALL: f64 = 1e-12;
const ERROR_GROWTH: f64 = 100.0;

/// Where steps are costly, a model whose relative error is below this is tried with no damping. Each
/// damping on the way down would need a factorisation of its own.
const EXACT_MODEL: f64 = 1e-7;

/// After a good step the radius is at least this many times its length; after a poor one, this share.
const RADIUS_GROWTH: f64 = 3.0;
const RADIUS_SHRINKAGE: f64 = 0.5;

/// A rule that keeps steps short enough for the model to hold.
pub(super) trait StepControl {
    /// σ.
    fn damping(&self) -> f64;

    /// The bound Δ on each scaled coordinate of the step, if there is one.
    fn radius(&self) -> Option<f64> {
        None
    }

    /// Updates after a step that was taken, with this ρ.
    fn step_accepted(&mut self, step: &Step, ratio: f64);

    /// Updates after a step that was not taken.
    fn step_rejected(&mut self, step: &Step) {
        self.step_accepted(step, f64::NEG_INFINITY);
    }

    /// Raises the damping to at least `sigma`, if the method has room for that.
    fn damp_next_step(&mut self, _sigma: f64) {}

    /// Removes the limit on the next step. Returns whether the method allows that.
    fn lift(&mut self) -> bool {
        false
    }

    /// Whether nothing limits the next step.
    fn is_lifted(&self) -> bool {
        false
    }

    /// Whether failures have shrunk the step to nothing.
    fn has_collapsed(&self) -> bool {
        self.damping() > EXTREME || self.radius().is_some_and(|radius| radius < EXTREME.recip())
    }
}

/// The damping of `lm`.
pub(super) struct Damping {
    sigma: f64,
    floor: f64,
    /// The factor on σ for the next failure.
    penalty: f64,
    /// The least factor on σ for the next success. It shrinks while ρ stays near 1.
    least_fall: f64,
    are_steps_costly: bool,
}

impl Damping {
    pub fn new(sigma: f64, floor: f64, are_steps_costly: bool) -> Self {
        let floor = floor.max(NO_DAMPING);
        let (sigma, penalty, least_fall) = (sigma.max(floor), FIRST_PENALTY, STEEPEST_FALL);
        Self { sigma, floor, penalty, least_fall, are_steps_costly }
    }

    fn next(&self, step: &Step, ratio: f64) -> f64 {
        let curvature = step.curvature / step.length_squared;
        if ratio < SUCCESSFUL {
            // A damping equal to the curvature along the step halves it, however small σ was.
            return self.penalty * self.sigma.max(curvature / FIRST_PENALTY);
        }
        if self.is_lifted() && ratio < GOOD_RATIO {
            // This is the curvature that the model lacked along the step.
            return (1.0 - ratio) * curvature;
        }
        // Nielsen's smooth rule, but σ may fall by as much as the model's relative error.
        let error = (ratio - 1.0).abs();
        let least_fall = match self.are_steps_costly {
            true if error <= EXACT_MODEL => return 0.0,
            true => self.least_fall.min(ERROR_GROWTH * error).max(STEEPEST_COSTLY_FALL),
            false => self.least_fall,
        };
        let fall = error.clamp(least_fall, USUAL_FALL);
        self.sigma * (1.0 - (2.0 * ratio - 1.0).powi(3)).max(fall)
    }
}

impl StepControl for Damping {
    fn damping(&self) -> f64 {
        self.sigma
    }

    fn step_accepted(&mut self, step: &Step, ratio: f64) {
        self.sigma = self.next(step, ratio).max(self.floor);
        self.penalty = next_penalty(self.penalty, ratio);
        self.least_fall = if ratio < VERY_SUCCESSFUL {
            USUAL_FALL
        } else if self.are_steps_costly {
            self.least_fall.powi(2).max(STEEPEST_COSTLY_FALL)
        } else {
            (self.least_fall / 2.0).max(STEEPEST_FALL)
        };
    }

    fn damp_next_step(&mut self, sigma: f64) {
        self.sigma = self.sigma.max(sigma);
    }

    fn lift(&mut self) -> bool {
        (self.sigma, self.penalty) = (NO_DAMPING, FIRST_PENALTY);
        true
    }

    fn is_lifted(&self) -> bool {
        self.sigma <= NO_DAMPING
    }
}

/// The trust region of `lmtr`.
pub(super) struct Radius {
    radius: f64,
    /// A damping on request, which lasts until a step is taken.
    sigma: f64,
    /// The divisor of Δ for the next failure.
    penalty: f64,
}

impl Radius {
    /// At first, each parameter alone may change F by about its norm.
    pub fn new(objective: f64) -> Self {
        Self { radius: (2.0 * objective.abs()).sqrt(), sigma: NO_DAMPING, penalty: FIRST_PENALTY }
    }

    fn update(&mut self, step: &Step, ratio: f64) {
        if ratio < SUCCESSFUL {
            self.radius = self.radius.min(step.largest_entry) / self.penalty;
        } else if ratio < POOR_RATIO {
            self.radius = RADIUS_SHRINKAGE * step.largest_entry;
        } else if ratio > GOOD_RATIO {
            self.radius = self.radius.max(RADIUS_GROWTH * step.largest_entry);
        }
        self.penalty = next_penalty(self.penalty, ratio);
    }
}

impl StepControl for Radius {
    fn damping(&self) -> f64 {
        self.sigma
    }

    fn radius(&self) -> Option<f64> {
        Some(self.radius)
    }

    fn step_accepted(&mut self, step: &Step, ratio: f64) {
        self.update(step, ratio);
        self.sigma = NO_DAMPING;
    }

    fn step_rejected(&mut self, step: &Step) {
        self.update(step, f64::NEG_INFINITY);
    }

    fn damp_next_step(&mut self, sigma: f64) {
        self.sigma = self.sigma.max(sigma);
    }

    fn lift(&mut self) -> bool {
        (self.sigma, self.radius, self.penalty) = (NO_DAMPING, EXTREME, FIRST_PENALTY);
        true
    }

    fn is_lifted(&self) -> bool {
        self.sigma <= NO_DAMPING && self.radius >= EXTREME
    }
}

fn next_penalty(penalty: f64, ratio: f64) -> f64 {
    if ratio < SUCCESSFUL { 2.0 * penalty } else { FIRST_PENALTY }
}

/// The damping of the paper's R2 and LM.
pub(super) struct PaperDamping {
    sigma: f64,
    floor: f64,
}

impl PaperDamping {
    pub fn new(sigma: f64, floor: f64) -> Self {
        let floor = floor.max(NO_DAMPING);
        Self { sigma: sigma.max(floor), floor }
    }
}

impl StepControl for PaperDamping {
    fn damping(&self) -> f64 {
        self.sigma
    }

    fn step_accepted(&mut self, _: &Step, ratio: f64) {
        self.sigma = paper::next_damping(self.sigma, ratio).max(self.floor);
    }
}

/// The trust region of the paper's TR and LMTR.
pub(super) struct PaperRadius(f64);

impl PaperRadius {
    /// The paper starts at Δ = 1.
    pub fn new() -> Self {
        Self(1.0)
    }
}

impl StepControl for PaperRadius {
    fn damping(&self) -> f64 {
        0.0
    }

    fn radius(&self) -> Option<f64> {
        Some(self.0)
    }

    fn step_accepted(&mut self, step: &Step, ratio: f64) {
        if ratio < SUCCESSFUL {
            self.0 *= RADIUS_SHRINKAGE;
        } else if ratio >= VERY_SUCCESSFUL {
            self.0 = self.0.max(paper::FACTOR * step.largest_entry);
        }
    }
}
