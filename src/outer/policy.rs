//! How far the model is trusted: the damping σ or the radius Δ, and their updates.

use super::step::Step;
use crate::options::{Method, Options};
use crate::paper;

/// A damping too small to matter, which still makes the step unique if J is rank-deficient.
const NO_DAMPING: f64 = 1e-60;

/// The least factor on the damping after one step.
const STEEPEST_FALL: f64 = 0.01;

/// Past this damping, or below its inverse as a radius, no step is left.
const EXTREME: f64 = 1e150;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Rule {
    Damping,
    Radius,
    PaperDamping,
    PaperRadius,
}

#[derive(Debug)]
pub(super) struct Policy {
    rule: Rule,
    pub sigma: f64,
    /// The bound on each scaled coordinate of the step, if there is one.
    pub radius: Option<f64>,
    min_damping: f64,
    /// The factor for the next failure. It doubles while they keep coming (Nielsen, 1999).
    growth: f64,
    /// The steepest fall of the damping allowed next. It steepens while successes keep coming.
    fall: f64,
    /// Whether a longer step has been tried from the current point.
    has_overreached: bool,
}

impl Policy {
    /// The policy at a start where the objective is `objective`.
    pub fn new(options: &Options, objective: f64) -> Self {
        let (rule, sigma, radius) = match (options.follows_paper(), options.method) {
            (false, Method::Lm) => (Rule::Damping, 1e-3, None),
            // Each parameter alone may change F by about its norm.
            (false, _) => (Rule::Radius, NO_DAMPING, Some((2.0 * objective.abs()).sqrt())),
            (true, Method::Lm) => (Rule::PaperDamping, 0.01, None),
            (true, Method::R2) => (Rule::PaperDamping, 1.0, None),
            (true, _) => (Rule::PaperRadius, 0.0, Some(1.0)),
        };
        let min_damping = options.min_damping.max(NO_DAMPING);
        let sigma = if radius.is_some() {
            sigma
        } else {
            options.initial_damping.unwrap_or(sigma).max(min_damping)
        };
        Self {
            rule,
            sigma,
            radius,
            min_damping,
            growth: 2.0,
            fall: STEEPEST_FALL,
            has_overreached: false,
        }
    }

    /// Updates after a step that was taken, with this ratio of actual to predicted decrease.
    pub fn after_move(&mut self, step: &Step, ratio: f64) {
        self.update(step, ratio);
        if self.rule == Rule::Radius {
            self.sigma = NO_DAMPING;
        }
        self.has_overreached = false;
    }

    /// Updates after a step that was not taken.
    pub fn after_rejection(&mut self, step: &Step) {
        self.update(step, f64::NEG_INFINITY);
        self.has_overreached = true;
    }

    /// Raises the damping to at least `sigma`. With a trust region that lasts for one step.
    pub fn damp_next_step(&mut self, sigma: f64) {
        self.sigma = self.sigma.max(sigma);
    }

    /// Lifts the damping or the radius, to see whether they alone made a step negligible. Returns
    /// whether that is still open to doubt.
    pub fn release(&mut self) -> bool {
        if std::mem::replace(&mut self.has_overreached, true) {
            return false;
        }
        match self.rule {
            Rule::Damping => self.sigma = self.min_damping,
            Rule::Radius => (self.sigma, self.radius) = (NO_DAMPING, Some(EXTREME)),
            Rule::PaperDamping | Rule::PaperRadius => return false,
        }
        true
    }

    /// Whether failures have shrunk the step to nothing.
    pub fn has_collapsed(&self) -> bool {
        self.sigma > EXTREME || self.radius.is_some_and(|radius| radius < EXTREME.recip())
    }

    fn update(&mut self, step: &Step, ratio: f64) {
        let has_failed = ratio < paper::SUCCESSFUL;
        let radius = self.radius.unwrap_or(f64::INFINITY);
        match self.rule {
            Rule::Damping => self.sigma = self.next_damping(step, ratio).max(self.min_damping),
            Rule::PaperDamping => {
                self.sigma = paper::next_damping(self.sigma, ratio).max(self.min_damping)
            }
            Rule::Radius if has_failed => self.radius = Some(radius.min(step.reach) / self.growth),
            Rule::Radius if ratio < 0.25 => self.radius = Some(0.5 * step.reach),
            Rule::Radius if ratio > 0.75 => self.radius = Some(radius.max(3.0 * step.reach)),
            Rule::PaperRadius if has_failed => self.radius = Some(0.5 * radius),
            Rule::PaperRadius if ratio >= paper::VERY_SUCCESSFUL => {
                self.radius = Some(radius.max(paper::FACTOR * step.reach));
            }
            Rule::Radius | Rule::PaperRadius => {}
        }
        self.growth = if has_failed { 2.0 * self.growth } else { 2.0 };
        self.fall = if ratio < 0.9 { 1.0 / 3.0 } else { (0.5 * self.fall).max(STEEPEST_FALL) };
    }

    fn next_damping(&self, step: &Step, ratio: f64) -> f64 {
        if ratio < paper::SUCCESSFUL {
            // A damping equal to the curvature along the step halves it, however small σ was.
            let curvature = step.curvature / step.length_squared;
            return self.growth * self.sigma.max(0.5 * curvature);
        }
        // Nielsen's smooth rule, but with a steeper fall when the model is all but exact.
        let fall = (ratio - 1.0).abs().clamp(self.fall, 1.0 / 3.0);
        self.sigma * (1.0 - (2.0 * ratio - 1.0).powi(3)).max(fall)
    }
}
