//! Takes an integration across a jump of its right-hand side.

use std::mem;

use super::{Integrator, SINGULAR};
use crate::Result;
use crate::autodiff::watched::Trace;
use crate::ode::switches::crossing::Crossing;

/// The solution chatters if it meets this many switches in a row, beyond two for each branch, each
/// within this share of a step.
const MOST_PROMPT_SWITCHES: usize = 32;
const PROMPT: f64 = 1e-7;

impl<'a> Integrator<'a> {
    /// Ends a step at a switch, which lies between these two times from its start.
    pub(super) fn stop_at_switch(&mut self, step: f64, before: f64, after: f64) -> Result<()> {
        let (layout, clock) = (self.field.layout, self.here.clock);
        let (solution, mut old) = (self.stepper.interpolant(&self.here), vec![0.0; layout.states]);
        solution.values(before / step, layout, &mut old);
        solution.state(after / step, &mut self.next.state);
        mem::swap(&mut self.here.state, &mut self.next.state);
        self.here.clock.advance(after);
        self.here.clock.restart();

        self.switches += 1;
        self.prompt_switches = if after <= PROMPT * step { self.prompt_switches + 1 } else { 0 };
        if self.prompt_switches > MOST_PROMPT_SWITCHES + 2 * Trace::with(|trace| trace.held.len()) {
            let reason = "the solution slides along a switch, or chatters across it; smooth the \
                          switch, or give the motion along it a branch of its own (and run any \
                          bisection inside f on plain values)";
            return Err(self.field.failure(clock.now(), reason));
        }
        let slope = self.field.plain_slope(clock.at(before), &old);
        let slope_error = self.stepper.slope_error(before / step, step, &slope);
        let (mut crossing, state) = self.crossing();
        crossing.slope_error = slope_error;
        crossing.cross(clock.at(before), &old, clock.at(after), state)?;
        self.restart(clock.at(after))
    }

    /// Passes a jump of f between two fixed times.
    pub(super) fn pass(&mut self, before: f64, after: f64) -> Result<()> {
        let (mut crossing, state) = self.crossing();
        let old: Vec<f64> = crossing.field.layout.values(state).collect();
        crossing.cross(before, &old, after, state)?;
        self.here.clock.earliest = after;
        self.restart(after)
    }

    pub(super) fn crossing(&mut self) -> (Crossing<'_, 'a>, &mut [f64]) {
        let span = (self.here.clock.earliest, self.horizon);
        let (field, tolerance) = (&mut self.field, &self.tolerance);
        let crossing = Crossing { field, tolerance, span, scale: self.leg, slope_error: vec![] };
        (crossing, &mut self.here.state)
    }

    /// Takes the slope afresh, after a jump.
    pub(super) fn restart(&mut self, t: f64) -> Result<()> {
        self.stepper.restart();
        let is_finite = self.field.slope(t, &self.here.state, &mut self.here.slope);
        if is_finite { Ok(()) } else { Err(self.field.failure(t, SINGULAR)) }
    }
}
