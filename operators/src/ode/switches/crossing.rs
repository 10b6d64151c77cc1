//! What a switch or a dose does to the derivatives of the state.
//!
//! If an input delays it by dτ, the state follows the slope f⁻ in place of f⁺ for that long, so its
//! derivative jumps by (f⁻ − f⁺)·dτ. A branch switches where its argument g reaches a boundary,
//! so there dτ = −dg/ġ, with the rate ġ = ∂g/∂t + (∂g/∂y)f⁻.

use crate::Result;
use crate::autodiff::number::Piece;
use crate::autodiff::watched::{Reading, Trace};
use crate::ode::evaluator::evaluator;
use crate::ode::field::Field;
use crate::ode::tolerance::Tolerance;

/// ∂g/∂t is a difference quotient, since t is a plain number. Its first step is this share of the
/// time between stops, and each further one is shorter by this ratio, until two agree this well.
const FIRST_DIFFERENCE: f64 = 0.0317;
const DIFFERENCE_RATIO: f64 = 4.3;
const AGREEMENT: f64 = 1e-10;

/// Once two quotients have agreed this well, a worse pair shows that rounding has taken over.
const ROUGH_AGREEMENT: f64 = 1e-5;

/// The relative change of an input that shows which way it breaks a tie.
const NUDGE: f64 = 1e-13;

/// The surroundings of a place where f or the state jumps.
pub(in crate::ode) struct Crossing<'c, 'a> {
    pub field: &'c mut Field<'a>,
    pub tolerance: &'c Tolerance,
    /// The times between which f may be evaluated.
    pub span: (f64, f64),
    /// The time between the stops on either side.
    pub scale: f64,
    /// What must be taken from f to give the motion of the values, or nothing.
    pub slope_error: Vec<f64>,
}

impl Crossing<'_, '_> {
    /// Takes the branches from some values at the time `before` to the `state` at the time `after`,
    /// which is later only by rounding.
    ///
    /// Switches may coincide and yet move with different inputs, or one may reveal another. So they
    /// are taken one at a time, in the order in which f meets them.
    pub fn cross(&mut self, before: f64, old: &[f64], after: f64, state: &mut [f64]) -> Result<()> {
        let new: Vec<f64> = self.field.layout.values(state).collect();
        let mut slope = self.field.plain_slope(before, old);
        let mut settled = 0;
        while self.field.layout.columns > 0 {
            let readings = self.field.readings(after, &new);
            let Some(k) = Trace::with(|trace| trace.departures().find(|&k| k >= settled)) else {
                break;
            };
            let delays = self.delays(k, (before, after), state, &slope);
            let mut first = Trace::with(|trace| trace.held[..k].to_vec());
            first.push(readings[k].piece);
            self.field.hold(first, before, old);
            let next = self.field.plain_slope(after, &new);
            if self.jumps(&slope, &next) && !delays.iter().all(|delay| delay.is_finite()) {
                let reason = "the solution touches a switch without crossing it, so it has no \
                              derivative";
                return Err(self.field.failure(after, reason));
            }
            let finite = delays.into_iter().enumerate().filter(|(_, delay)| delay.is_finite());
            finite.for_each(|(column, delay)| self.delay(column, delay, &slope, &next, state));
            (slope, settled) = (next, k + 1);
        }
        self.field.hold(Vec::new(), after, &new);
        Ok(())
    }

    /// Gives a dose at time t, or takes it back if the user's time runs backwards.
    pub fn dose(&mut self, dose: usize, t: f64, state: &mut [f64]) {
        let Field { problem, layout, active, direction, .. } = *self.field;
        let ((time, amount), component) = (problem.dose_inputs(dose), problem.dosed[dose]);
        let mut values: Vec<f64> = layout.values(state).collect();
        let before = self.field.plain_slope(t, &values);
        layout.add_value(state, component, direction * problem.inputs[amount]);
        values[component] = state[component * layout.stride()];
        self.field.hold(Vec::new(), t, &values);
        if let Ok(column) = active.binary_search(&amount) {
            state[layout.derivative(component, column)] += direction;
        }
        if let Ok(column) = active.binary_search(&time) {
            let after = self.field.plain_slope(t, &values);
            self.delay(column, direction, &before, &after, state);
        }
    }

    /// Where the start lies exactly on a switch, as with a lag of 0, makes each derivative the one
    /// for an increase of its input. A fit that starts on such a bound can then leave it.
    pub fn break_ties(&mut self, t: f64, state: &mut [f64]) {
        let Field { problem, layout, active, direction, .. } = *self.field;
        let values: Vec<f64> = layout.values(state).collect();
        let readings = self.field.readings(t, &values);
        if !readings.iter().any(Reading::is_tied) {
            return;
        }
        let slope = self.field.plain_slope(t, &values);
        for (column, &input) in active.iter().enumerate() {
            let nudge = NUDGE * problem.inputs[input].abs().max(1.0);
            let nudged = |(i, y): (usize, &f64)| y + nudge * state[layout.derivative(i, column)];
            let y: Vec<f64> = values.iter().enumerate().map(nudged).collect();
            let nudged = |(j, p): (usize, &f64)| p + nudge * f64::from(layout.states + j == input);
            let p: Vec<f64> = problem.parameters().iter().enumerate().map(nudged).collect();
            Trace::with(|trace| trace.held.clear());
            evaluator(problem, &p, direction, 0).evaluate(t, &[], &y, &mut y.clone());
            let pieces: Vec<Piece> =
                Trace::with(|trace| trace.readings.iter().map(|read| read.piece).collect());
            let first = readings.iter().zip(&pieces).position(|(a, b)| a.piece.level != b.level);
            let Some(k) = first.filter(|&k| readings[k].is_tied()) else { continue };
            self.field.hold(pieces, t, &values);
            let other = self.field.plain_slope(t, &values);
            let delay = self.delays(k, (t, t), state, &other)[column];
            if delay.is_finite() {
                self.delay(column, delay, &other, &slope, state);
            }
        }
        self.field.hold(Vec::new(), t, &values);
    }

    /// Applies the jump of one column, whose input delays a change of slope.
    fn delay(&self, column: usize, delay: f64, before: &[f64], after: &[f64], state: &mut [f64]) {
        if delay != 0.0 {
            for (i, (before, after)) in before.iter().zip(after).enumerate() {
                state[self.field.layout.derivative(i, column)] += (before - after) * delay;
            }
        }
    }

    /// Whether two slopes differ enough to matter.
    fn jumps(&self, before: &[f64], after: &[f64]) -> bool {
        let change = |i: usize| (before[i] - after[i]).abs() * self.scale;
        (0..before.len()).any(|i| change(i) > self.tolerance.allowance(i))
    }

    /// dτ in each column, for the switch of reading k between two times.
    fn delays(&mut self, k: usize, times: (f64, f64), state: &[f64], slope: &[f64]) -> Vec<f64> {
        let gradient = self.field.gradient(k, times.1, state);
        if gradient.iter().all(|&dg| dg == 0.0) {
            return gradient;
        }
        let values: Vec<f64> = self.field.layout.values(state).collect();
        let mut motion = slope.to_vec();
        motion.iter_mut().zip(&self.slope_error).for_each(|(slope, error)| *slope -= error);
        self.field.slope_along(times.1, &values, &motion);
        let by_state = Trace::with(|trace| trace.readings.get(k).map_or(0.0, |read| read.lanes[0]));
        let (span, scale) = (self.span, self.scale);
        let mut argument =
            |t| self.field.readings(t, &values).get(k).map_or(f64::NAN, |read| read.argument);
        let by_time = time_derivative(&mut argument, times, span, scale);
        // An argument such as `t % 24.0 - p` can leap over its boundary, at a time that is fixed.
        let instant = 100.0 * f64::EPSILON * times.1.abs() + 1e-7 * scale;
        let leap = (argument(times.1) - argument(times.0)).abs();
        if leap.is_nan() || leap > (by_time.abs() + by_state.abs()) * instant {
            return vec![0.0; gradient.len()];
        }
        gradient
            .iter()
            .map(|&dg| if dg == 0.0 { 0.0 } else { -dg / (by_time + by_state) })
            .collect()
    }
}

/// The derivative of g on the side of these two times that has more room, by one-sided differences
/// of second order.
fn time_derivative(
    g: &mut impl FnMut(f64) -> f64,
    (before, after): (f64, f64),
    (first, last): (f64, f64),
    scale: f64,
) -> f64 {
    let (t, room) = if before - first >= last - after {
        (before, first - before)
    } else {
        (after, last - after)
    };
    let here = g(t);
    let mut step = (FIRST_DIFFERENCE * scale).min(0.5 * room.abs()).copysign(room);
    let (mut previous, mut best, mut least_gap) = (f64::NAN, f64::NAN, f64::INFINITY);
    while t + step != t && step.abs() > f64::EPSILON * scale {
        let (near, far) = ((t + step) - t, (t + 2.0 * step) - t);
        let quotients = ((g(t + near) - here) / near, (g(t + far) - here) / far);
        let estimate = quotients.0 + (quotients.0 - quotients.1) * near / (far - near);
        let gap = if estimate == previous { 0.0 } else { (1.0 - previous / estimate).abs() };
        if gap < least_gap {
            (best, least_gap) = (estimate, gap);
        } else if least_gap < ROUGH_AGREEMENT {
            break;
        }
        if gap <= AGREEMENT {
            break;
        }
        (previous, step) = (estimate, step / DIFFERENCE_RATIO);
    }
    best
}
