//! One integration in one direction: from stop to stop, in steps that end at every switch.

mod jumps;

use std::mem;

use super::clock::{Clock, Point};
use super::field::Field;
use super::layout::Layout;
use super::methods::{MOST_STIFF_STATES, Stepper};
use super::problem::Problem;
use super::schedule::{Event, events};
use super::switches::pulses::Pulses;
use super::switches::scan::{Finding, scan};
use super::tolerance::Tolerance;
use crate::{Error, Result};

/// The next step aims at this share of the length that would just meet the tolerance, and is
/// between these multiples of the last.
const SAFETY: f64 = 0.9;
const LEAST_FACTOR: f64 = 0.2;
const MOST_FACTOR: f64 = 6.0;

/// The first step is this share of the time in which the state would double, or of the time to the
/// first stop if that is less.
const FIRST_STEP: f64 = 0.02;

/// f is evaluated no nearer to a declared time than this share of it, since the user's own
/// arithmetic on t may put the jump a few roundings away.
const MARGIN: f64 = 4.0 * f64::EPSILON;

/// Beside the switch of a branch such as √(y − c), the slope of the derivatives is nearly infinite,
/// and the rounding of y − c makes it rough. Steps below this share of the time so far are lenient
/// with the derivatives, or they would never get past.
const TINY_STEP: f64 = 1e-7;

/// Derivatives may take this many times the steps that are allowed for the values.
const DERIVATIVE_STEPS: usize = 4;

/// This many of those are lenient. Derivatives that need so many more steps than their values are
/// held back by rounding errors, which a stiff oscillation magnifies.
const LENIENT_STEPS: usize = 2;

const SINGULAR: &str = "the solution blows up, or its right-hand side is not finite";

pub(super) struct Integrator<'a> {
    field: Field<'a>,
    stepper: Stepper,
    tolerance: Tolerance,
    pulses: Pulses,
    here: Point,
    /// The end of the step that is being tried.
    next: Point,
    /// The last stop, and the time between the stops on either side of here.
    horizon: f64,
    leg: f64,
    /// The step to try next.
    proposal: f64,
    steps_left: usize,
    switches: usize,
    prompt_switches: usize,
}

impl<'a> Integrator<'a> {
    /// Integrates to the samples on one side of the start, and hands `sample` the position of each
    /// with the state there.
    pub fn run(
        problem: &'a Problem,
        layout: Layout,
        active: &'a [usize],
        direction: f64,
        sample: &mut dyn FnMut(usize, &[f64]),
    ) -> Result<()> {
        let (start, events) = (direction * problem.start, events(problem, direction));
        let Some(&(horizon, _)) = events.last() else { return Ok(()) };
        let field = Field::new(problem, layout, active, direction);
        let mut integrator = Self::new(field, (start, horizon), events.len());
        let mut is_under_way = false;
        for stop in events.chunk_by(|a, b| a.0 == b.0) {
            let time = stop[0].0;
            let may_jump = time > start && stop.iter().any(|event| event.1 == Event::Switch);
            let margin = if may_jump { (MARGIN * time.abs()).max(f64::MIN_POSITIVE) } else { 0.0 };
            if time > start {
                integrator.leg = time - integrator.here.clock.now();
                if !mem::replace(&mut is_under_way, true) {
                    integrator.set_out()?;
                }
                integrator.advance_to(time, time - margin)?;
            }
            for &(_, event) in stop {
                match event {
                    Event::EarlySample(i) | Event::Sample(i) => sample(i, &integrator.here.state),
                    Event::Dose(dose) => {
                        let (mut crossing, state) = integrator.crossing();
                        crossing.dose(dose, time - margin, state);
                    }
                    Event::Switch if may_jump => integrator.pass(time - margin, time + margin)?,
                    Event::Switch => {}
                }
            }
        }
        Ok(())
    }

    fn new(mut field: Field<'a>, (start, horizon): (f64, f64), stops: usize) -> Self {
        let Field { problem, layout, active, .. } = field;
        let point =
            || Point { clock: Clock::new(start), state: layout.zeros(1), slope: layout.zeros(1) };
        let (mut here, initial) = (point(), &problem.inputs[..layout.states]);
        initial.iter().enumerate().for_each(|(i, &y)| layout.add_value(&mut here.state, i, y));
        for (column, &input) in active.iter().enumerate().filter(|pair| *pair.1 < layout.states) {
            here.state[layout.derivative(input, column)] = 1.0;
        }
        field.hold(Vec::new(), start, initial);
        let inputs = active.iter().map(|&input| problem.inputs[input]);
        let factor = if active.is_empty() { 1 } else { DERIVATIVE_STEPS };
        Self {
            field,
            stepper: Stepper::new(layout),
            tolerance: Tolerance::new(problem.settings, layout, inputs),
            pulses: Pulses::new(horizon - start),
            here,
            next: point(),
            horizon,
            leg: 0.0,
            proposal: 0.0,
            steps_left: problem.settings.max_steps.saturating_mul(factor).saturating_add(stops),
            switches: 0,
            prompt_switches: 0,
        }
    }

    /// Prepares for the first step, once the doses and the samples at the start are done.
    fn set_out(&mut self) -> Result<()> {
        let start = self.here.clock.now();
        let (mut crossing, state) = self.crossing();
        crossing.break_ties(start, state);
        self.restart(start)?;
        let Point { state, slope, .. } = &self.here;
        self.tolerance.adapt(state, state);
        let doubling = self.tolerance.measure(state) / self.tolerance.measure(slope);
        self.proposal = FIRST_STEP * if doubling > 0.0 { doubling.min(self.leg) } else { self.leg };
        Ok(())
    }

    /// Integrates up to `end`, without evaluating f after `latest`.
    fn advance_to(&mut self, end: f64, latest: f64) -> Result<()> {
        loop {
            self.here.clock.aim_at(end, latest);
            if self.here.clock.remaining() <= 0.0 {
                return Ok(());
            }
            let step = self.choose_step()?;
            let elapsed = self.here.clock.now() - self.field.direction * self.field.problem.start;
            let is_rough = self.field.has_branches() && step < TINY_STEP * elapsed;
            let spare_steps = LENIENT_STEPS.saturating_mul(self.field.problem.settings.max_steps);
            self.tolerance.is_lenient = is_rough || self.steps_left < spare_steps;
            let points = (&self.here, &mut self.next);
            let error = self.stepper.attempt(&mut self.field, &mut self.tolerance, points, step);
            let factor = SAFETY * error.powf(-1.0 / self.stepper.error_order());
            let proposal = step * factor.clamp(LEAST_FACTOR, MOST_FACTOR);
            if error <= 1.0 {
                self.finish_step(step, proposal)?;
            } else if let Some((before, after)) =
                self.pulses.find_jump(&mut self.field, &self.tolerance, (&self.here, step), error)
            {
                self.advance_to(after, before)?;
                self.pass(before, after)?;
            } else {
                self.proposal = proposal;
            }
        }
    }

    fn choose_step(&mut self) -> Result<f64> {
        let clock = self.here.clock;
        self.steps_left = self.steps_left.checked_sub(1).ok_or_else(|| self.out_of_steps())?;
        let proposal = self.proposal;
        if !clock.resolves(proposal) {
            return Err(self.field.failure(clock.now(), SINGULAR));
        }
        let longest = proposal.min(self.field.problem.settings.largest_step).min(clock.remaining());
        let longest = self.pulses.limit(&mut self.field, &self.here, longest, &mut self.next.slope);
        // Equal steps leave no sliver at the end.
        Ok(clock.remaining() / (clock.remaining() / longest).ceil())
    }

    /// Moves to the end of a step that met the tolerance, or to the first switch within it.
    fn finish_step(&mut self, step: f64, proposal: f64) -> Result<()> {
        let (layout, clock) = (self.field.layout, self.here.clock);
        let finding = if self.field.has_branches() {
            let solution = self.stepper.interpolant(&self.here);
            scan(&mut self.field, &self.tolerance, &solution, clock, step)
        } else {
            Finding::Nothing
        };
        if let Finding::Switch { before, after } = finding {
            return self.stop_at_switch(step, before, after);
        }
        let pace = (self.horizon - clock.now()) / self.steps_left as f64;
        self.stepper.accept(layout, &self.tolerance, (&self.here, &self.next), step, pace);
        mem::swap(&mut self.here, &mut self.next);
        self.here.clock = clock;
        self.here.clock.advance(step);
        // A step that was cut short for a stop says nothing against a longer one.
        let was_cut_short = MOST_FACTOR * step < self.proposal && proposal > step;
        self.proposal = if was_cut_short { self.proposal } else { proposal };
        self.prompt_switches = 0;
        if let Finding::Drift = finding {
            let values: Vec<f64> = layout.values(&self.here.state).collect();
            self.field.hold(Vec::new(), clock.at(step), &values);
            self.restart(clock.at(step))?;
        }
        Ok(())
    }

    #[cold]
    fn out_of_steps(&self) -> Error {
        let limit = self.field.problem.settings.max_steps;
        let cause = if self.switches > limit / 10 {
            format!("; it met {} switches", self.switches)
        } else if self.field.layout.states > MOST_STIFF_STATES {
            format!("; it may be stiff, and the implicit method takes {MOST_STIFF_STATES} states")
        } else {
            String::new()
        };
        let reason = format!("{limit} steps (`max_steps`) were not enough{cause}");
        self.field.failure(self.here.clock.now(), &reason)
    }
}
