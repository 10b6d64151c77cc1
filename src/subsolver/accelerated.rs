//! Accelerated proximal gradient, for a regularizer that offers only a value and a prox.

use proxlm_operators::vector::sum_terms;

use super::Subproblem;
use super::iterate::Iterate;

/// A prox is in error by at least the first of these times ε‖Cx‖. One that iterates or decomposes
/// a matrix may be in error by up to the second.
const PROX_ERROR: (f64, f64) = (16.0, 4096.0);

/// Between those two sizes, the distance from stationarity counts as rounding error if this many
/// steps, or as many as the longest run took, do not halve it.
const PATIENCE: usize = 20;

/// FISTA (Beck and Teboulle, 2009), restarted whenever momentum stops helping.
///
/// The gradient is affine in the point, so extrapolating both saves the products that the
/// extrapolated point would cost.
#[derive(Debug, Default)]
pub(super) struct Accelerated {
    point: Vec<f64>,
    gradient: Vec<f64>,
    /// The most steps that any run has taken, which shows how slow the problem is.
    longest_run: usize,
}

impl Accelerated {
    /// Takes at most `limit` steps from `iterate`, and never ends above it. Returns the number
    /// taken and the distance from stationarity that remains. It ends at `tolerance`, or where the
    /// prox's own error might keep it from getting there.
    pub fn run(
        &mut self,
        subproblem: &Subproblem<'_>,
        iterate: &mut Iterate,
        tolerance: f64,
        limit: usize,
    ) -> (usize, f64) {
        let tolerance = tolerance.max(PROX_ERROR.1 * rounding_unit(subproblem));
        self.run_to(subproblem, iterate, tolerance, limit)
    }

    fn run_to(
        &mut self,
        subproblem: &Subproblem<'_>,
        iterate: &mut Iterate,
        tolerance: f64,
        limit: usize,
    ) -> (usize, f64) {
        self.point.clone_from(&iterate.point);
        self.gradient.clone_from(&iterate.gradient);
        let (mut best, _) = iterate.value(subproblem);
        let (mut run, mut steps, mut distance) = (0.0, 0, f64::INFINITY);
        while steps < limit && !subproblem.is_out_of_budget() {
            steps += 1;
            // An extrapolated point may be infeasible, so only a plain one may end the loop.
            distance =
                iterate.steady_prox_step(subproblem, if run > 1.0 { 0.0 } else { tolerance });
            let (value, rounding) = iterate.value(subproblem);
            let is_feasible = distance > 0.0 || run <= 1.0;
            if is_feasible && value <= best + rounding {
                // Restart if the step turned against the momentum (O'Donoghue and Candès, 2015).
                let along = |j: usize| {
                    iterate.direction[j]
                        * (iterate.point[j] - self.point[j])
                        * subproblem.diagonal(j)
                };
                run = if (0..self.point.len()).map(along).sum::<f64>() < 0.0 {
                    1.0
                } else {
                    run + 1.0
                };
                best = best.min(value);
                let momentum = (run - 1.0) / (run + 2.0);
                extrapolate(&mut iterate.point, &mut self.point, momentum);
                extrapolate(&mut iterate.gradient, &mut self.gradient, momentum);
                if distance <= tolerance {
                    break;
                }
            } else if run <= 1.0 {
                break;
            } else {
                run = 0.0;
                self.restore(iterate);
            }
        }
        self.restore(iterate);
        self.longest_run = self.longest_run.max(steps);
        (steps, distance)
    }

    /// Goes on until the distance from stationarity is the rounding error of the prox, in at most
    /// `limit` steps. Returns the number taken, and whether it got there.
    pub fn run_to_rounding(
        &mut self,
        subproblem: &Subproblem<'_>,
        iterate: &mut Iterate,
        limit: usize,
    ) -> (usize, bool) {
        let unit = rounding_unit(subproblem);
        let (mut steps, mut distance) = self.run(subproblem, iterate, 0.0, limit);
        if distance > PROX_ERROR.1 * unit {
            return (steps, false);
        }
        while distance > PROX_ERROR.0 * unit {
            let (taken, reached) = self.run_to(
                subproblem,
                iterate,
                PROX_ERROR.0 * unit,
                self.longest_run.max(PATIENCE),
            );
            steps += taken;
            if reached > 0.5 * std::mem::replace(&mut distance, reached) {
                break;
            }
        }
        (steps, !subproblem.is_out_of_budget())
    }

    /// Takes `iterate` back to the last point that was kept.
    fn restore(&self, iterate: &mut Iterate) {
        iterate.point.copy_from_slice(&self.point);
        iterate.gradient.copy_from_slice(&self.gradient);
    }
}

/// ε times the size of a prox's argument, in the units of F.
fn rounding_unit(subproblem: &Subproblem<'_>) -> f64 {
    let vectors = [subproblem.gradient, subproblem.squared_norms];
    let step = sum_terms(vectors, |[g, norm]| if norm > 0.0 { g * g / norm } else { 0.0 });
    f64::EPSILON * (subproblem.size + step.sqrt())
}

/// Keeps `new` in `old`, and carries `new` on by `momentum` times their difference.
fn extrapolate(new: &mut [f64], old: &mut [f64], momentum: f64) {
    for (new, old) in new.iter_mut().zip(old) {
        (*new, *old) = (*new + momentum * (*new - *old), *new);
    }
}
