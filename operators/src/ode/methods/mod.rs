//! An explicit and an implicit method, and the choice between them.
//!
//! An integration begins with the explicit one. Accuracy alone keeps the product hρ of its step and
//! the largest rate of the system near ½, so a larger one suggests that the steps are held back by a
//! part of the solution that has died away. The implicit method is then tried, and is kept for as
//! long as its steps are longer by more than they cost.

mod dormand_prince;
mod explicit;
mod implicit;
mod lu;
mod radau;

use super::clock::Point;
use super::field::Field;
use super::layout::{Layout, combine};
use super::tolerance::Tolerance;
use explicit::Explicit;
use implicit::Implicit;

/// The most states for the implicit method, whose three complex matrices are stored in full.
pub(super) const MOST_STIFF_STATES: usize = 1000;

/// The hρ at which an explicit step is surely held back, and is a whole vote for the implicit method.
/// It is well inside the limit of stability, because at tight tolerances the method loses its order
/// first. A shorter step has a share of a vote, which falls with this power of its length.
const STIFF: f64 = 1.5;
const VOTE_POWER: i32 = 4;

/// The votes with which the other method takes over.
const PATIENCE: f64 = 5.0;

/// The states for which the factorisations of a step cost about one explicit step.
const STATES_PER_STEP: f64 = 50.0;

/// An implicit step costs at least this many explicit ones, so it cannot pay if fewer remain.
const LEAST_COST_RATIO: f64 = 4.0;

/// The solution within a step: its start plus a combination of some vectors.
pub(super) struct Interpolant<'a> {
    start: &'a [f64],
    vectors: &'a [f64],
    weights: fn(f64) -> [f64; 7],
}

impl Interpolant<'_> {
    /// The state at this share of the step.
    pub fn state(&self, share: f64, out: &mut [f64]) {
        let weights = &(self.weights)(share)[..self.vectors.len() / out.len()];
        combine(out, Some(self.start), 1.0, weights, self.vectors);
    }

    /// Its values alone, to the same bits.
    pub fn values(&self, share: f64, layout: Layout, out: &mut [f64]) {
        let weights = (self.weights)(share);
        for (i, out) in out.iter_mut().enumerate() {
            let entry = i * layout.stride();
            let terms = self.vectors[entry..].iter().step_by(self.start.len()).zip(weights);
            *out = self.start[entry] + terms.fold(0.0, |sum, (term, weight)| sum + weight * term);
        }
    }
}

/// Takes steps by whichever method suits the system at the time.
pub(super) struct Stepper {
    explicit: Explicit,
    /// Made when it is first needed.
    implicit: Option<Implicit>,
    is_stiff: bool,
    /// The votes so far for the other method.
    votes: f64,
    /// hρ of the last explicit step.
    explicit_reach: f64,
    /// The trials of the implicit method that have not paid. Each doubles the wait for the next.
    failed_trials: u32,
}

impl Stepper {
    pub fn new(layout: Layout) -> Self {
        let explicit = Explicit::new(layout);
        Self {
            explicit,
            implicit: None,
            is_stiff: false,
            votes: 0.0,
            explicit_reach: STIFF,
            failed_trials: 0,
        }
    }

    /// Tries a step, and returns its error in units of the tolerance. If that is at most 1, `to`
    /// has the state and the slope at its end.
    pub fn attempt(
        &mut self,
        field: &mut Field,
        tolerance: &mut Tolerance,
        (from, to): (&Point, &mut Point),
        step: f64,
    ) -> f64 {
        let error = match &mut self.implicit {
            Some(implicit) if self.is_stiff => {
                implicit.attempt(field, tolerance, from, step, &mut to.state)
            }
            _ => self.explicit.attempt(field, tolerance, from, step, &mut to.state),
        };
        if error > 1.0 {
            return error;
        }
        let is_finite = field.slope(from.clock.at(step), &to.state, &mut to.slope)
            && (self.is_stiff
                || !field.has_branches()
                || self.explicit.prepare_interpolant(field, (from, to), step));
        if is_finite { error } else { f64::INFINITY }
    }

    /// The solution within the step that was just taken, if the field has branches.
    pub fn interpolant<'a>(&'a self, from: &'a Point) -> Interpolant<'a> {
        match &self.implicit {
            Some(implicit) if self.is_stiff => implicit.interpolant(&from.state),
            _ => self.explicit.interpolant(&from.state),
        }
    }

    /// The error of the values' `slope` at this share of the step that was just taken, where stiffness
    /// makes it matter.
    pub fn slope_error(&self, share: f64, step: f64, slope: &[f64]) -> Vec<f64> {
        let implicit = self.implicit.as_ref().filter(|_| self.is_stiff);
        implicit.map_or(Vec::new(), |implicit| implicit.slope_error(share, step, slope))
    }

    /// The power of the step that the estimate of its error goes with.
    pub fn error_order(&self) -> f64 {
        if self.is_stiff { Implicit::ERROR_ORDER } else { Explicit::ERROR_ORDER }
    }

    /// Forgets the last step, after a jump in the state or its slope.
    pub fn restart(&mut self) {
        if let Some(implicit) = &mut self.implicit {
            implicit.restart();
        }
    }

    /// Keeps the step that was just taken, and chooses the method for the next. `pace` is the
    /// average step that would finish the integration within its limit.
    pub fn accept(
        &mut self,
        layout: Layout,
        tolerance: &Tolerance,
        (from, to): (&Point, &Point),
        step: f64,
        pace: f64,
    ) {
        let patience = match &mut self.implicit {
            Some(implicit) if self.is_stiff => {
                implicit.accept(step);
                let rate = implicit.spectral_radius;
                let gain = step * rate / (self.explicit_reach * implicit.cost_ratio());
                if gain > LEAST_COST_RATIO {
                    self.failed_trials = 0;
                }
                let favours_explicit = gain < 1.0 && pace * rate < self.explicit_reach;
                self.votes = if favours_explicit { self.votes + 1.0 } else { 0.0 };
                PATIENCE
            }
            _ if layout.states > MOST_STIFF_STATES => return,
            _ if from.clock.remaining() < LEAST_COST_RATIO * step => return,
            _ => {
                let reach = step * self.explicit.rate(tolerance, to);
                self.explicit_reach = if reach.is_finite() { reach.min(STIFF) } else { 0.0 };
                self.votes += (self.explicit_reach / STIFF).powi(VOTE_POWER);
                // A trial may factorise dense matrices, each at the cost of many explicit steps.
                let patience = PATIENCE + (layout.states as f64 / STATES_PER_STEP).powi(2);
                patience * f64::from(self.failed_trials).exp2()
            }
        };
        if self.votes >= patience {
            self.failed_trials += u32::from(self.is_stiff);
            (self.is_stiff, self.votes) = (!self.is_stiff, 0.0);
            self.implicit.get_or_insert_with(|| Implicit::new(layout)).restart();
        }
    }
}
