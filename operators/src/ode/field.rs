//! The right-hand side as the integrator sees it: smooth, because its branches are held.

use std::mem;

use super::effort::count_slope;
use super::evaluator::{Evaluator, evaluator};
use super::layout::Layout;
use super::problem::Problem;
use crate::Error;
use crate::autodiff::fault;
use crate::autodiff::forward::{Forward, with_carrier_for};
use crate::autodiff::number::Piece;
use crate::autodiff::watched::{Reading, Trace};

/// An entry of a sparse matrix: its row, its column and its value.
pub(super) type Entry = (usize, usize, f64);

/// The vector field, in a time that runs forwards whichever way the user's does.
pub(super) struct Field<'a> {
    pub problem: &'a Problem<'a>,
    pub layout: Layout,
    /// The input of each column.
    pub active: &'a [usize],
    /// The user's time over ours: 1 or −1.
    pub direction: f64,
    blocks: Box<dyn Evaluator<'a> + 'a>,
    plain: Box<dyn Evaluator<'a> + 'a>,
    dual: Box<dyn Evaluator<'a> + 'a>,
    /// Whether any evaluation has met a comparison.
    has_branches: bool,
}

impl<'a> Field<'a> {
    pub fn new(problem: &'a Problem, layout: Layout, active: &'a [usize], direction: f64) -> Self {
        let with_lanes = |lanes| evaluator(problem, problem.parameters(), direction, lanes);
        let (blocks, plain, dual) = (with_lanes(layout.lanes), with_lanes(0), with_lanes(1));
        Self { problem, layout, active, direction, blocks, plain, dual, has_branches: false }
    }

    pub fn has_branches(&self) -> bool {
        self.has_branches
    }

    /// dy ← the slope of the state y and of its derivatives. Returns whether it is finite.
    #[inline]
    pub fn slope(&mut self, t: f64, y: &[f64], dy: &mut [f64]) -> bool {
        count_slope();
        let (length, mut is_finite) = (self.layout.block_length(), true);
        let (mut first, mut inputs) = (0, self.active);
        loop {
            let (seeds, later) = inputs.split_at(self.layout.lanes.min(inputs.len()));
            let (y, dy) = (&y[first..][..length], &mut dy[first..][..length]);
            is_finite &= self.blocks.evaluate(t, seeds, y, dy)
                || mend(&mut *self.blocks, &mut *self.dual, (t, seeds), y, dy, self.layout.states);
            if later.is_empty() {
                self.has_branches |= Trace::with(|trace| !trace.readings.is_empty());
                return is_finite;
            }
            (first, inputs) = (first + length, later);
        }
    }

    /// The slope of the values alone.
    pub fn plain_slope(&mut self, t: f64, values: &[f64]) -> Vec<f64> {
        let mut slope = vec![0.0; values.len()];
        if !self.plain.evaluate(t, &[], values, &mut slope) {
            mend(&mut *self.plain, &mut *self.dual, (t, &[]), values, &mut slope, values.len());
        }
        slope
    }

    /// Each component of f with its derivative along a change of the values. The trace gets the
    /// same of every reading.
    pub fn slope_along(&mut self, t: f64, values: &[f64], change: &[f64]) -> Vec<[f64; 2]> {
        let duals: Vec<_> = values.iter().zip(change).map(|(&y, &dy)| [y, dy]).collect();
        let mut slope = duals.clone();
        self.dual.evaluate(t, &[], duals.as_flattened(), slope.as_flattened_mut());
        slope
    }

    /// The finite, nonzero entries of ∂f/∂y.
    pub fn jacobian(&mut self, t: f64, state: &[f64], entries: &mut Vec<Entry>) {
        let n = self.layout.states;
        let lanes = with_carrier_for!(n, C => C::WIDTH);
        let mut wide = evaluator(self.problem, self.problem.parameters(), self.direction, lanes);
        let (mut y, mut dy) = (vec![0.0; n * (1 + lanes)], vec![0.0; n * (1 + lanes)]);
        y.iter_mut().step_by(1 + lanes).zip(self.layout.values(state)).for_each(|(y, v)| *y = v);
        entries.clear();
        for first in (0..n).step_by(lanes) {
            let columns = first..n.min(first + lanes);
            let seed = |j: usize| j * (1 + lanes) + 1 + j - first;
            columns.clone().for_each(|j| y[seed(j)] = 1.0);
            if !wide.evaluate(t, &[], &y, &mut dy) {
                mend(&mut *wide, &mut *self.dual, (t, &[]), &y, &mut dy, n);
            }
            columns.clone().for_each(|j| y[seed(j)] = 0.0);
            for (i, row) in dy.chunks_exact(1 + lanes).enumerate() {
                let row = columns.clone().zip(&row[1..]).map(|(j, &entry)| (i, j, entry));
                entries.extend(row.filter(|entry| entry.2 != 0.0 && entry.2.is_finite()));
            }
        }
    }

    /// Fills the trace with the readings at these values. `scratch` is as long as they are.
    pub fn read(&mut self, t: f64, values: &[f64], scratch: &mut [f64]) {
        self.plain.evaluate(t, &[], values, scratch);
    }

    /// The readings at these values.
    pub fn readings(&mut self, t: f64, values: &[f64]) -> Vec<Reading> {
        self.read(t, values, &mut vec![0.0; values.len()]);
        Trace::with(|trace| trace.readings.clone())
    }

    /// The derivative of one reading's argument in each column.
    pub fn gradient(&mut self, reading: usize, t: f64, state: &[f64]) -> Vec<f64> {
        let length = self.layout.block_length();
        let (mut gradient, mut slope) = (Vec::new(), vec![0.0; length]);
        for (seeds, y) in self.active.chunks(self.layout.lanes).zip(state.chunks(length)) {
            self.blocks.evaluate(t, seeds, y, &mut slope);
            let lanes = Trace::with(|trace| trace.readings.get(reading).map(|read| read.lanes));
            gradient.extend(&lanes.unwrap_or_default()[..seeds.len()]);
        }
        gradient
    }

    /// Holds the first branches in these pieces, and the rest where they are at these values.
    pub fn hold(&mut self, first: Vec<Piece>, t: f64, values: &[f64]) {
        Trace::with(|trace| trace.held = first);
        self.read(t, values, &mut vec![0.0; values.len()]);
        Trace::with(|Trace { held, readings }| {
            held.truncate(readings.len());
            held.extend(readings[held.len()..].iter().map(|reading| reading.piece));
        });
    }

    /// The error for an integration that cannot go on.
    pub fn failure(&self, t: f64, reason: &str) -> Error {
        let t = self.direction * t + 0.0;
        Error::evaluation(format!("the integration of the ODE stopped at t = {t}: {reason}"))
    }
}

/// Runs `work` with no branch held.
pub(super) fn released<T>(work: impl FnOnce() -> T) -> T {
    let held = Trace::with(|trace| mem::take(&mut trace.held));
    let result = work();
    Trace::with(|trace| trace.held = held);
    result
}

/// Tries again after an evaluation of n components that was not finite. Returns whether it is now.
#[cold]
fn mend<'a>(
    evaluator: &mut dyn Evaluator<'a>,
    dual: &mut dyn Evaluator<'a>,
    (t, seeds): (f64, &'a [usize]),
    y: &[f64],
    dy: &mut [f64],
    n: usize,
) -> bool {
    // A branch such as `if h > 0 { h.sqrt() }` has no value past its switch.
    if Trace::with(|trace| trace.departures().next().is_some()) {
        return released(|| {
            evaluator.evaluate(t, seeds, y, dy) || mend(evaluator, dual, (t, seeds), y, dy, n)
        });
    }
    if let Err(error) = evaluator.check_written() {
        fault::report(error);
    }
    let stride = y.len() / n;
    if !dy.iter().step_by(stride).all(|value| value.is_finite()) {
        return false;
    }
    // Lanes make NaN of zero times infinity, and a single dual number does not.
    let (mut is_finite, mut slope) = (true, vec![0.0; 2 * n]);
    for lane in 1..stride {
        let duals: Vec<_> = y.chunks(stride).flat_map(|y| [y[0], y[lane]]).collect();
        is_finite &= dual.evaluate(t, seeds.get(lane - 1..lane).unwrap_or(&[]), &duals, &mut slope);
        (0..n).for_each(|i| dy[i * stride + lane] = slope[2 * i + 1]);
    }
    is_finite
}
