//! Finds the first place in a step where a branch departs from the piece that it is held in.
//!
//! The ends of the step do not settle this, since a window can open and close between them. So the
//! argument of each branch is interpolated at Chebyshev points, on stretches that are halved until
//! the polynomial shows that it stays in its piece.

use std::array;
use std::f64::consts::PI;
use std::sync::LazyLock;

use crate::autodiff::number::Piece;
use crate::autodiff::watched::Trace;
use crate::ode::clock::Clock;
use crate::ode::field::{Field, released};
use crate::ode::methods::Interpolant;
use crate::ode::tolerance::Tolerance;

/// The degree of the polynomials, which is above that of the interpolant of the state.
const DEGREE: usize = 8;

/// The terms that a polynomial lacks are taken to be at most this many times its last two.
const TAIL_FACTOR: f64 = 20.0;

/// A stretch is not halved below this share of the step. Only a jump of the argument, or a touch
/// of its boundary, takes it so far.
const SHORTEST_STRETCH: f64 = 1e-9;

/// The stretches after which a step is cut short. One jump of an argument takes about a hundred.
const MOST_STRETCHES: usize = 256;

/// The halvings that locate a switch, if the numbers between its bounds do not run out first.
const MOST_BISECTIONS: usize = 100;

/// The doublings by which a switch may be put off, from one rounding of its place.
const MOST_DOUBLINGS: i32 = 16;

/// An argument that moves this little may be the rounding error of an iteration inside f.
const ROUNDING: f64 = 1e-13;

/// cos(jkπ/DEGREE), which is the kth Chebyshev polynomial at the jth point.
static COSINES: LazyLock<[[f64; DEGREE + 1]; DEGREE + 1]> = LazyLock::new(|| {
    array::from_fn(|k| array::from_fn(|j| (PI * (j * k) as f64 / DEGREE as f64).cos()))
});

/// What a scan finds. Places are times from the start of the step.
pub(in crate::ode) enum Finding {
    /// Every branch holds throughout.
    Nothing,
    /// A branch has changed by the end, but within the tolerance and without effect on the values.
    Drift,
    /// The step must end at `after`, and every branch holds up to `before`.
    Switch { before: f64, after: f64 },
}

/// Scans a step of this length from the time of the clock.
pub(in crate::ode) fn scan(
    field: &mut Field,
    tolerance: &Tolerance,
    solution: &Interpolant,
    clock: Clock,
    step: f64,
) -> Finding {
    let (mut values, mut slopes) = (vec![0.0; field.layout.states], vec![0.0; field.layout.states]);
    solution.values(0.0, field.layout, &mut values);
    field.read(clock.at(0.0), &values, &mut slopes);
    let initial = Trace::with(|trace| trace.readings.iter().map(|read| read.argument).collect());
    Scan { field, tolerance, solution, clock, step, initial, values, slopes }.run()
}

struct Scan<'s, 'a> {
    field: &'s mut Field<'a>,
    tolerance: &'s Tolerance,
    solution: &'s Interpolant<'s>,
    clock: Clock,
    step: f64,
    /// The argument of each branch at the start of the step.
    initial: Vec<f64>,
    /// Room for the values at one place, and for their slopes.
    values: Vec<f64>,
    slopes: Vec<f64>,
}

impl Scan<'_, '_> {
    fn run(mut self) -> Finding {
        let held = Trace::with(|trace| trace.held.clone());
        let mut arguments = vec![[0.0; DEGREE + 1]; held.len()];
        let shortest = (SHORTEST_STRETCH * self.step).max(f64::EPSILON * self.clock.now().abs());
        let (mut from, mut end, mut length, mut switch) = (0.0, self.step, self.step, None);
        for _ in 0..MOST_STRETCHES {
            let to = end.min(from + length);
            if let Some((before, after)) = self.sample(from, to, &mut arguments) {
                // There may be an earlier one between the points.
                let (before, after) = self.bisect(before, after);
                (end, switch) = (before, Some(Finding::Switch { before, after }));
            } else if to - from <= shortest || self.all_stay(&held, &arguments, to) {
                (from, length) = (to, 2.0 * length);
            } else {
                length = 0.5 * (to - from);
            }
            if from >= end {
                // Without a switch, the last readings are those at the end of the step.
                let has_drifted = Trace::with(|trace| trace.departures().next().is_some());
                return switch.unwrap_or(if has_drifted {
                    Finding::Drift
                } else {
                    Finding::Nothing
                });
            }
        }
        Finding::Switch { before: from, after: from }
    }

    /// Reads the arguments at the points of a stretch. If a branch has switched at one, returns
    /// that point with the one before it.
    fn sample(
        &mut self,
        from: f64,
        to: f64,
        arguments: &mut [[f64; DEGREE + 1]],
    ) -> Option<(f64, f64)> {
        let mut before = from;
        for (j, cosine) in COSINES[1].iter().enumerate() {
            let place = if j == DEGREE { to } else { from + 0.5 * (1.0 - cosine) * (to - from) };
            if self.has_switched(place) && j > 0 {
                return Some((before, place));
            }
            Trace::with(|trace| {
                let readings = trace.readings.iter().zip(&mut *arguments);
                readings.for_each(|(reading, arguments)| arguments[j] = reading.argument);
            });
            before = place;
        }
        None
    }

    fn bisect(&mut self, mut before: f64, mut after: f64) -> (f64, f64) {
        for _ in 0..MOST_BISECTIONS {
            match before.midpoint(after) {
                middle if middle <= before || middle >= after => break,
                middle if self.has_switched(middle) => after = middle,
                middle => before = middle,
            }
        }
        (before, self.clear_of_boundary(after, after - before))
    }

    /// The first place from this one, at distances that double, where no argument that has switched
    /// is exactly on its boundary. A branch such as √(y − c) has no finite derivative there.
    fn clear_of_boundary(&mut self, place: f64, distance: f64) -> f64 {
        let mut places = (0..MOST_DOUBLINGS).map(|k| place + distance * f64::from((1 << k) - 1));
        let is_clear = |&place: &f64| {
            place <= self.step
                && self.has_switched(place)
                && Trace::with(|trace| !trace.departures().any(|k| trace.readings[k].is_tied()))
        };
        places.find(is_clear).unwrap_or(place)
    }

    /// Whether a branch has changed at this place, which leaves its readings in the trace.
    ///
    /// A state that has settled on a kink, as y does in `y.max(0.0)`, keeps crossing it by its
    /// own errors. An argument that moves no more than those has not switched, unless f jumps.
    fn has_switched(&mut self, place: f64) -> bool {
        let t = self.move_to(place);
        self.field.read(t, &self.values, &mut self.slopes);
        let (departs, is_same_path) = Trace::with(|trace| {
            (trace.departures().next().is_some(), trace.readings.len() == trace.held.len())
        });
        if !departs || !is_same_path {
            return !is_same_path;
        }
        let errors = self.errors();
        let held = self.field.slope_along(t, &self.values, &errors);
        let has_moved = |trace: &mut Trace| {
            trace.departures().any(|k| {
                let (reading, initial) = (trace.readings[k], self.initial.get(k));
                let doubt = reading.lanes[0].abs() + ROUNDING;
                !initial.is_some_and(|initial| (reading.argument - initial).abs() <= doubt)
            })
        };
        if Trace::with(has_moved) {
            return true;
        }
        let free = released(|| self.field.slope_along(t, &self.values, &errors));
        let agree = |i: usize| {
            let doubt = free[i][1].abs() + held[i][1].abs() + errors[i].abs() / self.step;
            (free[i][0] - held[i][0]).abs() <= doubt
        };
        let jumps = !(0..errors.len()).all(agree);
        self.field.read(t, &self.values, &mut self.slopes);
        jumps
    }

    /// Interpolates the values at a place, and returns its time.
    fn move_to(&mut self, place: f64) -> f64 {
        self.solution.values(place / self.step, self.field.layout, &mut self.values);
        self.clock.at(place)
    }

    /// Errors of the size of the tolerance, too irregular to cancel each other.
    fn errors(&self) -> Vec<f64> {
        let error = |i: usize| self.tolerance.allowance(i) * (2.0 + (i as f64).cos());
        (0..self.values.len()).map(error).collect()
    }

    /// Whether every argument stays in its piece between its samples, which end at `place`.
    fn all_stay(&mut self, held: &[Piece], arguments: &[[f64; DEGREE + 1]], place: f64) -> bool {
        let mut doubts = None;
        arguments.iter().zip(held).enumerate().all(|(k, (samples, piece))| {
            let Some(noise) = unexplained(samples, piece) else { return true };
            let doubts: &Vec<f64> = doubts.get_or_insert_with(|| {
                let (t, errors) = (self.move_to(place), self.errors());
                self.field.slope_along(t, &self.values, &errors);
                Trace::with(|trace| trace.readings.iter().map(|read| read.lanes[0].abs()).collect())
            });
            doubts.get(k).is_some_and(|doubt| noise <= doubt + ROUNDING)
        })
    }
}

/// `None` if a function with these samples stays in the piece between them. Otherwise, how large
/// its errors would have to be to explain them, which is infinite for a smooth dip.
fn unexplained(samples: &[f64; DEGREE + 1], piece: &Piece) -> Option<f64> {
    let halved_at_ends = |k: usize| if k.is_multiple_of(DEGREE) { 0.5 } else { 1.0 };
    let coefficients: [f64; DEGREE + 1] = array::from_fn(|k| {
        let term = |j: usize| halved_at_ends(j) * (samples[j] - samples[0]) * COSINES[k][j];
        (0..=DEGREE).map(term).sum::<f64>() * halved_at_ends(k) * 2.0 / DEGREE as f64
    });
    let (mean, sizes) = (samples[0] + coefficients[0], coefficients.map(f64::abs));
    let variation: f64 = sizes[1..].iter().sum();
    let tail = TAIL_FACTOR * (sizes[DEGREE - 1] + sizes[DEGREE]);
    let is_inside = piece.lower < mean - variation - tail && mean + variation + tail < piece.upper;
    // The slope of the kth Chebyshev polynomial is at most k².
    let is_monotone = sizes[1] >= (2..=DEGREE).map(|k| (k * k) as f64 * sizes[k]).sum::<f64>();
    if is_inside || is_monotone || !variation.is_finite() {
        return None;
    }
    Some(if tail > 0.1 * variation { variation } else { f64::INFINITY })
}
