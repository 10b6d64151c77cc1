//! What F costs to evaluate, and the budget that follows from it.
//!
//! The clock is read only to recognise an F that is far slower than any formula, by margins so wide
//! that noise in it changes nothing for the others.

use std::time::Instant;

use proxlm_operators::Result;
use proxlm_operators::ode::count_slopes;

use super::explore::Explorer;
use super::structure::with;

/// The time that J of a formula takes: for each call, and for each entry and pass of forward mode.
const CALL_SECONDS: f64 = 2e-6;
const ENTRY_SECONDS: f64 = 4e-9;
const COLUMNS_IN_A_PASS: f64 = 8.0;

/// An evaluation is slow if it takes over a millisecond, and this many times as long as a formula.
const SLOW_SECONDS: f64 = 1e-3;
const SLOW_RATIO: f64 = 30.0;

/// The time that a slow F is given, and the evaluations that any F is given.
const SECONDS_IF_SLOW: f64 = 10.0;
const FEWEST_EVALUATIONS: usize = 256;

/// The evaluations that an F is given whose failures are slow. It is most likely an ODE, and takes
/// about a millisecond on average.
const EVALUATIONS_IF_STIFF: usize = 4096;

/// The slopes that the solves of an ODE may take in a search, which is about a second's worth.
const MOST_SLOPES: f64 = 1e7;

/// The powers of ten by which a parameter is raised to see whether F fails.
const DECADES: i32 = 12;

/// Draws stay this many times below a value at which F fails slowly. The time of an oscillating ODE
/// grows in proportion to its rates, so they take a thousandth of that time at most.
/// They still reach its square root times the slowest rate.
const MARGIN: f64 = 1000.0;

impl Explorer<'_, '_> {
    /// The evaluations of a formula of this problem's size that take about so many `seconds`.
    pub fn evaluations_in(&self, seconds: f64) -> usize {
        ((seconds / self.formula_seconds()) as usize).max(FEWEST_EVALUATIONS)
    }

    fn formula_seconds(&self) -> f64 {
        let objective = self.runner.objective;
        let m = objective.meter.rows.total(objective.residual.rows() as f64);
        let n = self.scales.priors.len() as f64;
        CALL_SECONDS + ENTRY_SECONDS * m * n * (1.0 + n / COLUMNS_IN_A_PASS)
    }

    fn is_slow(&self, seconds: f64) -> bool {
        seconds > SLOW_SECONDS.max(SLOW_RATIO * self.formula_seconds())
    }

    /// Times F at a few random points, and returns the evaluations that it can have if it is slow.
    pub fn assess_expense(&mut self) -> Result<Option<usize>> {
        /// The points that are tried, and the slow failures that one pause cannot explain.
        const TRIES: usize = 16;
        const SLOW_FAILURES: usize = 2;
        let (mut least, mut slow_failures, mut slopes) = (None::<f64>, 0, 0);
        for _ in 0..TRIES {
            let x = self.random_point();
            let (outcome, count) = count_slopes(|| self.timed(&x));
            match outcome? {
                (true, seconds) => least = Some(seconds.min(least.unwrap_or(seconds))),
                (false, seconds) => slow_failures += usize::from(self.is_slow(seconds)),
            }
            if slow_failures == SLOW_FAILURES {
                return self.avoid_slow_failures();
            }
            slopes += count;
        }
        if let Some(evaluations) = least.and_then(|seconds| self.evaluations_if_slow(seconds)) {
            return Ok(Some(evaluations));
        }
        // An ODE solve costs far more than a formula, even where it is too quick to count as slow.
        let affordable = (MOST_SLOPES * TRIES as f64 / slopes as f64) as usize;
        if affordable < EVALUATIONS_IF_STIFF {
            return self.avoid_slow_failures();
        }
        Ok((slopes > 0).then_some(affordable))
    }

    /// A power of four, so that noise in the `seconds` that F takes seldom changes it.
    fn evaluations_if_slow(&self, seconds: f64) -> Option<usize> {
        let evaluations = 4_f64.powf((SECONDS_IF_SLOW / seconds).log(4.0).floor());
        self.is_slow(seconds).then_some((evaluations as usize).max(FEWEST_EVALUATIONS))
    }

    /// Narrows the ranges of the draws to where F is quick, and returns the evaluations it can have.
    ///
    /// An ODE solve fails when its rates are so large that it runs out of steps, which takes
    /// thousands of times as long as a solve that fits the data. So each parameter in turn is raised
    /// from the slowest rate that the abscissae show, until that happens.
    fn avoid_slow_failures(&mut self) -> Result<Option<usize>> {
        let small = self.scales.axes.first().map_or(1.0 / MARGIN, |axis| axis.span().recip());
        let gentle: Vec<_> =
            self.scales.priors.iter().map(|p| small.clamp(p.low, p.high)).collect();
        let (_, seconds) = self.timed(&gentle)?;
        if self.is_slow(seconds) {
            return Ok(self.evaluations_if_slow(seconds));
        }
        for (j, sign) in (0..gentle.len()).flat_map(|j| [(j, 1.0), (j, -1.0)]) {
            let prior = self.scales.priors[j];
            let values = (1..=DECADES).map(|power| sign * small * 10_f64.powi(power));
            for value in values.filter(|&value| prior.contains(value)) {
                let (is_finite, seconds) = self.timed(&with(&gentle, j, value))?;
                if !is_finite && self.is_slow(seconds) {
                    self.scales.priors[j]
                        .narrow_to(sign * (value.abs() / MARGIN).max(MARGIN.sqrt() * small));
                    break;
                }
            }
        }
        Ok(Some(EVALUATIONS_IF_STIFF))
    }

    /// Whether F is finite at `x`, and the seconds that it took.
    fn timed(&self, x: &[f64]) -> Result<(bool, f64)> {
        let (mut value, started) =
            (vec![0.0; self.runner.objective.residual.rows()], Instant::now());
        let is_finite = self.runner.run(|fit| fit.evaluate(x, &mut value))?;
        Ok((is_finite, started.elapsed().as_secs_f64()))
    }
}
