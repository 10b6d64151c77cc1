//! The right-hand side on one number type, as a function of plain vectors.

use std::panic::{self, AssertUnwindSafe};
use std::ptr;

use super::problem::Problem;
use crate::Result;
use crate::autodiff::fault::{self, UNWRITTEN};
use crate::autodiff::forward::{Forward, Lanes, with_carrier_for};
use crate::autodiff::number::{Carrier, Number};
use crate::autodiff::scalar::{Call, Mode};
use crate::autodiff::watched::{Trace, Watched};

/// Evaluates one block of a [`Layout`](super::layout::Layout).
///
/// On dual numbers, f gives the right-hand side of the sensitivity equations
/// s′ = (∂f/∂y)s + ∂f/∂p too.
pub(super) trait Evaluator<'a> {
    /// dy ← f(t, y), where lane k belongs to the input `seeds[k]`, and the thread's trace gets its
    /// readings. Returns whether all of dy is finite.
    fn evaluate(&mut self, t: f64, seeds: &'a [usize], y: &[f64], dy: &mut [f64]) -> bool;

    /// Checks that the last evaluation assigned every entry.
    fn check_written(&self) -> Result<()>;
}

/// The evaluator with the fewest lanes that has this many. With a `direction` of −1, time runs
/// backwards: it gives −f(−t, y).
pub(super) fn evaluator<'a>(
    problem: &'a Problem,
    parameters: &[f64],
    direction: f64,
    lanes: usize,
) -> Box<dyn Evaluator<'a> + 'a> {
    match lanes {
        0 => Box::new(Numbers::<Lanes<0>>::new(problem, parameters, direction)),
        _ => {
            with_carrier_for!(lanes, C => Box::new(Numbers::<C>::new(problem, parameters, direction)))
        }
    }
}

struct Numbers<'a, C> {
    system: &'a dyn Fn(f64, Call<'_>),
    direction: f64,
    y: Vec<Number<Watched<C>>>,
    dy: Vec<Number<Watched<C>>>,
    parameters: Vec<Number<Watched<C>>>,
    /// The inputs that the lanes of the parameters are set for.
    seeds: &'a [usize],
}

impl<'a, C: Forward> Numbers<'a, C> {
    fn new(problem: &'a Problem, parameters: &[f64], direction: f64) -> Self {
        let y = vec![0.0.into(); problem.states];
        let parameters = parameters.iter().map(|&p| p.into()).collect();
        Self { system: problem.system, direction, dy: y.clone(), y, parameters, seeds: &[] }
    }

    fn set_seeds(&mut self, to: f64) {
        for (lane, input) in self.seeds.iter().enumerate() {
            let index = input.checked_sub(self.y.len());
            if let Some(parameter) = index.and_then(|index| self.parameters.get_mut(index)) {
                parameter.0.lanes_mut()[lane] = to;
            }
        }
    }
}

impl<'a, C: Forward> Evaluator<'a> for Numbers<'a, C>
where
    Number<Watched<C>>: Mode,
{
    fn evaluate(&mut self, t: f64, seeds: &'a [usize], y: &[f64], dy: &mut [f64]) -> bool {
        if !ptr::eq(seeds, self.seeds) {
            self.set_seeds(0.0);
            self.seeds = seeds;
            self.set_seeds(1.0);
        }
        for (i, (number, slope)) in self.y.iter_mut().zip(&mut self.dy).enumerate() {
            let flat = &y[i * (1 + C::WIDTH)..][..1 + C::WIDTH];
            (*number, *slope) = (flat[0].into(), UNWRITTEN.into());
            number.0.lanes_mut().copy_from_slice(&flat[1..]);
        }
        Trace::with(|trace| trace.readings.clear());
        let call = Mode::tag((&self.y[..], &self.parameters[..], &mut self.dy[..]));
        let (system, direction) = (self.system, self.direction);
        if let Err(panic) = panic::catch_unwind(AssertUnwindSafe(|| system(direction * t, call))) {
            // A branch that is held past its switch may run off the table that it guards.
            if !Trace::with(|trace| trace.departures().next().is_some()) {
                panic::resume_unwind(panic);
            }
            dy.fill(f64::NAN);
            return false;
        }
        let mut is_finite = true;
        for (i, number) in self.dy.iter().enumerate() {
            let flat = &mut dy[i * (1 + C::WIDTH)..][..1 + C::WIDTH];
            flat[0] = direction * number.0.value();
            let mut sum = flat[0];
            for (flat, lane) in flat[1..].iter_mut().zip(number.0.lanes()) {
                *flat = direction * lane;
                sum += lane;
            }
            is_finite &= sum.is_finite();
        }
        is_finite
    }

    fn check_written(&self) -> Result<()> {
        fault::check_written("the ODE's right-hand side", &self.dy)
    }
}
