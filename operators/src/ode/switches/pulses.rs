//! Looks for changes of f with t that nobody declared, by evaluating it at a fixed state.

use std::mem;

use crate::ode::clock::Point;
use crate::ode::field::Field;
use crate::ode::tolerance::Tolerance;

/// Long steps are checked for a dependence on t at this many points in the whole span.
const PROBES: f64 = 256.0;

/// A field that depends on t takes at least this many steps. No two stages of a step are more than
/// 0.27 of it apart, so they too meet every pulse that lasts 1/200 of the span.
const FEWEST_STEPS: f64 = 56.0;

/// The parts of a failed step that are each searched for a jump. They are shorter than the gaps
/// between its stages.
const PARTS: usize = 8;

/// A step that misses the tolerance by this factor may hold a whole pulse. Others are not divided.
const SUSPECT_ERROR: f64 = 30.0;

/// Lesser failures are no longer searched after this many searches in a row have found nothing.
const MOST_FRUITLESS_SEARCHES: usize = 16;

/// Halving an interval halves the change of a smooth f. One that keeps this share holds a jump.
const KEPT_BY_A_JUMP: f64 = 0.75;

/// Keeps the steps short enough to meet the pulses of a field that depends on t.
pub(in crate::ode) struct Pulses {
    span: f64,
    depends_on_time: bool,
    fruitless_searches: usize,
}

impl Pulses {
    pub fn new(span: f64) -> Self {
        Self { span, depends_on_time: false, fruitless_searches: 0 }
    }

    /// The step to take in place of one of this length. `scratch` is as long as a state.
    pub fn limit(
        &mut self,
        field: &mut Field,
        from: &Point,
        step: f64,
        scratch: &mut [f64],
    ) -> f64 {
        let longest = self.span / FEWEST_STEPS;
        if step > longest && !self.depends_on_time {
            let count = (step / self.span * PROBES).ceil();
            self.depends_on_time = (1..=count as usize).any(|k| {
                field.slope(from.clock.at(step * k as f64 / count), &from.state, scratch);
                *scratch != from.slope
            });
        }
        if self.depends_on_time { step.min(longest) } else { step }
    }

    /// The times just before and just after the first jump of f within a step that failed with this
    /// error, if one shows. The estimate of the error is not to be trusted across a jump.
    pub fn find_jump(
        &mut self,
        field: &mut Field,
        tolerance: &Tolerance,
        (from, step): (&Point, f64),
        error: f64,
    ) -> Option<(f64, f64)> {
        let parts = if error < SUSPECT_ERROR { 1 } else { PARTS };
        if parts == 1 && self.fruitless_searches >= MOST_FRUITLESS_SEARCHES {
            return None;
        }
        let jump = search(field, tolerance, from, step, parts);
        self.fruitless_searches = if jump.is_some() { 0 } else { self.fruitless_searches + 1 };
        jump
    }
}

/// Bisects each of so many parts of a step, for as long as it seems to hold a jump.
fn search(
    field: &mut Field,
    tolerance: &Tolerance,
    from: &Point,
    step: f64,
    parts: usize,
) -> Option<(f64, f64)> {
    let mut at = |t: f64| {
        let mut slope = field.layout.zeros(1);
        field.slope(t, &from.state, &mut slope);
        (t, slope)
    };
    let resolution = f64::EPSILON * (from.clock.now().abs() + step);
    // In a step of a few roundings of t, any f is a staircase.
    if step < 16.0 * PARTS as f64 * resolution {
        return None;
    }
    let mut start = (from.clock.at(0.0), from.slope.clone());
    for part in 1..=parts {
        let mut after = at(from.clock.at(step * part as f64 / parts as f64));
        let mut before = mem::replace(&mut start, after.clone());
        let mut change = tolerance.distance(&before.1, &after.1);
        while change * step > 1.0 {
            if after.0 - before.0 <= resolution {
                return Some((before.0, after.0));
            }
            let middle = at(before.0.midpoint(after.0));
            let [early, late] = [&before, &after].map(|end| tolerance.distance(&end.1, &middle.1));
            if early.max(late) < KEPT_BY_A_JUMP * change {
                break;
            }
            change = early.max(late);
            *(if early >= late { &mut after } else { &mut before }) = middle;
        }
    }
    None
}
