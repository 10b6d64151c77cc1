//! What a round of the method of multipliers shows: convergence, infeasibility, or neither yet.

use std::ops::ControlFlow;

use proxlm_operators::Result;
use proxlm_operators::regularizer::{Regularizer, SmoothPiece};
use proxlm_operators::vector::{largest_term, sum_terms, update};

use super::{MARGIN, Method, SUSPECT_ROUNDS};
use crate::drivers::composite::outliers::without_outliers;
use crate::drivers::composite::scales::{LEAST_SIZE, ROUNDING, row_sizes};
use crate::local::is_fixed;
use crate::solution::Status;

/// After this many stagnant rounds in a row, c cannot reach z from here, provided that their
/// difference outweighs the objective by this factor. After three times as many it cannot in any case.
const HOPELESS_ROUNDS: usize = 7;
const OUTWEIGHS: f64 = 1e10;

/// From a prox alone, the local solver is exact only to cond² times its rounding. c − z may then
/// stagnate at this many tolerances, but at no more than this share of a row's size.
const PROX_FLOOR: (f64, f64) = (100.0, 1e-8);

/// Errors of the local solver could explain this share of a row's size.
const NEARLY_MET: f64 = 1e-5;

/// Within the tolerance, a round is worth another if it leaves less than this share of c − z.
const GAINING: f64 = 0.5;

/// Heavy weights hide from the local solver the directions that only F holds, unless it can solve
/// exactly. With a prox alone or a nonlinear c, no answer counts once they have grown this much.
const MOST_GROWTH: f64 = 1e4;

impl Method<'_> {
    /// Ends the method after a round with this `status`, or prepares the next round.
    pub(super) fn judge(&mut self, status: Status) -> Result<ControlFlow<Status>> {
        let is_cut =
            status == Status::IterationLimit && !self.composite.meter().is_out_of_iterations();
        match status {
            Status::Converged => self.failed_rounds = 0,
            Status::Stalled | Status::IllConditioned => self.failed_rounds += 1,
            // Once c has stopped approaching z, more steps under the same weights would not help.
            _ if is_cut && self.stagnant_rounds > 0 => {}
            _ if is_cut => {
                self.max_steps = self.max_steps.saturating_mul(2);
                return Ok(ControlFlow::Continue(()));
            }
            _ => return Ok(ControlFlow::Break(status)),
        }
        let x = &self.estimate.values.x;
        let jacobian = self.composite.term_jacobian(x)?;
        let sizes = jacobian.map_or(Ok(Vec::new()), |jacobian| row_sizes(&jacobian, x))?;
        let was_blurred =
            self.weights.relieve_far_rows(self.composite, &self.estimate.split, &sizes);
        let (differences, largest_share) = self.measure_differences(sizes);
        self.estimate.stationarity = self.estimate.stationarity.max(largest_share);
        let (tolerance, values) =
            (self.composite.options.unit_free_tolerance(), &self.estimate.values);
        let objective = values.f + self.composite.penalty_value(values).abs();
        let effect = sum_terms([&differences, &self.estimate.multipliers], |[d, y]| d * y.abs());
        let is_stagnant = self.weights.is_stagnant(&differences);
        let is_met =
            largest_share <= tolerance && effect <= tolerance * objective + self.least_effect;
        let is_at_floor = is_stagnant
            && largest_share <= (PROX_FLOOR.0 * tolerance).min(PROX_FLOOR.1)
            && self.has_only_a_prox();
        let is_gaining =
            largest_share > MARGIN * tolerance && largest_share < GAINING * self.largest_share;
        self.largest_share = largest_share;
        let weighted = self.weights.adapt(self.composite, differences, !is_met && !is_at_floor);
        if is_met || is_at_floor {
            self.stagnant_rounds = 0;
            // A round that fails gets a second chance, with the new multipliers.
            let is_worth_another =
                self.failed_rounds == 1 || (is_gaining && self.failed_rounds == 0);
            return Ok(match is_cut || was_blurred || is_worth_another {
                true => ControlFlow::Continue(()),
                false if self.weights.growth() > MOST_GROWTH && !self.has_exact_steps() => {
                    ControlFlow::Break(Status::IllConditioned)
                }
                false => ControlFlow::Break(status),
            });
        }
        self.stagnant_rounds = if is_stagnant { self.stagnant_rounds + 1 } else { 0 };
        let status = if is_cut { Status::Stalled } else { status };
        self.give_up(status, weighted >= OUTWEIGHS * objective)
    }

    /// Ends the method if c has stopped approaching z, after a round with this `status`.
    fn give_up(&self, status: Status, outweighs_objective: bool) -> Result<ControlFlow<Status>> {
        if self.stagnant_rounds > SUSPECT_ROUNDS && self.failed_rounds >= self.stagnant_rounds {
            // It is the local solver that does not move, which says nothing about the constraints.
            return Ok(ControlFlow::Break(status));
        }
        if self.stagnant_rounds < HOPELESS_ROUNDS * if outweighs_objective { 1 } else { 3 } {
            return Ok(ControlFlow::Continue(()));
        }
        let may_be_error = self.is_nearly_met() && !self.has_exact_steps();
        Ok(ControlFlow::Break(if may_be_error && !self.violates_a_fixed_row()? {
            Status::IllConditioned
        } else if self.violated_rows().next().is_some() {
            Status::Infeasible
        } else {
            Status::Stalled
        }))
    }

    /// Whether c lies clearly outside its domain in a row that only fixed parameters enter. No error
    /// of the local solver explains that, however small it is.
    fn violates_a_fixed_row(&self) -> Result<bool> {
        let (x, bounds) = (&self.estimate.values.x, self.composite.fit.bounds);
        let Some(jacobian) = self.composite.term_jacobian(x)? else { return Ok(false) };
        let free = Vec::from_iter((0..x.len()).map(|j| f64::from(!is_fixed(bounds, j))));
        let reach = row_sizes(&jacobian, &free)?;
        Ok(self.violated_rows().any(|i| reach[i] == 0.0))
    }

    /// Whether c is so near z that the local solver's errors could explain the rest.
    pub(super) fn is_nearly_met(&self) -> bool {
        self.largest_share <= NEARLY_MET
    }

    fn has_exact_steps(&self) -> bool {
        self.composite.are_terms_linear() && !self.has_only_a_prox()
    }

    /// Whether h or a g hides its faces from the local solver.
    fn has_only_a_prox(&self) -> bool {
        let variables = self.splitting.join(&self.estimate.values.x, &self.estimate.split);
        let mut piece = SmoothPiece::default();
        piece.reset(variables.len());
        !self.splitting.regularizer.smooth_piece(&variables, &mut piece)
    }

    /// |c − z| beyond its rounding error, and the largest share that this is of a row's size.
    fn measure_differences(&mut self, mut sizes: Vec<f64>) -> (Vec<f64>, f64) {
        let (c, split) = (self.estimate.values.c(), &self.estimate.split);
        let own = Vec::from_iter(c.iter().zip(split).map(|(c, z)| c.abs().max(z.abs())));
        let mut lasting = Vec::from_iter(sizes.iter().zip(&own).map(|(size, own)| size + own));
        for (_, rows) in self.composite.penalties() {
            // The rows of a penalty have the same units.
            let (sizes, own) = (&sizes[rows.clone()], &own[rows.clone()]);
            let largest = largest_term([sizes, &without_outliers(own, sizes)], |[a, b]| a + b);
            lasting[rows].fill(largest);
        }
        update(&mut self.largest_sizes, [&lasting], |largest, [size]| largest.max(size));
        update(&mut sizes, [&own], |size, [own]| size + own);
        let size = |i: usize| sizes[i].max(LEAST_SIZE * self.largest_sizes[i]);
        let difference = |i: usize| ((c[i] - split[i]).abs() - ROUNDING * size(i)).max(0.0);
        let share = (0..c.len()).map(|i| difference(i) / size(i)).fold(0.0, f64::max);
        ((0..c.len()).map(difference).collect(), share)
    }

    /// The rows in which c lies clearly outside a constraint, or the domain of a penalty.
    fn violated_rows(&self) -> impl Iterator<Item = usize> {
        let c = self.estimate.values.c();
        let nearest = self.composite.nearest_in_domain(c);
        (0..c.len()).filter(move |&i| (c[i] - nearest[i]).abs() > ROUNDING * self.largest_sizes[i])
    }
}
