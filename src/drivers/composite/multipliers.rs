//! The method of multipliers (Hestenes, Powell, Rockafellar).
//!
//! Each round minimises the [augmented Lagrangian](super::augmented), and then sets
//! y ← y + w²(c − z). That leaves x stationary for the new y, and y a subgradient of g at z, so
//! all that remains is for c to reach z. The weights w grow wherever it does so slowly.

use std::ops::ControlFlow;

use proxlm_operators::Result;
use proxlm_operators::vector::{dot, largest_term, sum_terms, update};
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

use super::Estimate;
use super::augmented::{Augmented, Splitting};
use super::curvature::curvature_roots;
use super::functions::{Composite, Outer, Values};
use super::scales::{Scales, row_sizes};
use crate::drivers;
use crate::local::{Descent, Objective, Observer, Recipe, Workspace, survives};
use crate::solution::{Progress, Status};

/// The first weights, relative to the scales of the rows. They are light, so that the first round
/// follows F past any parts of the feasible set that would trap it.
const FIRST_WEIGHT: f64 = 0.3;

/// Weights that the first round shows to be this much heavier than that came from a poor start.
const TOO_HEAVY: f64 = 1e3;

/// A round is slow, or stagnant, if it leaves this share of c − z. The weights then grow by these
/// factors.
const SLOW: (f64, f64) = (0.2, 3.0);
const STAGNANT: (f64, f64) = (0.9, 10.0);

/// After this many stagnant rounds in a row, x may be at a saddle point or a maximum of the
/// violation, such as the centre of a circle. Each parameter is then moved by up to this share.
const SUSPECT_ROUNDS: usize = 3;
const PERTURBATION: f64 = 0.01;

/// After this many, c cannot reach z from here, provided that their difference outweighs the
/// objective by this factor. After three times as many it cannot in any case.
const HOPELESS_ROUNDS: usize = 7;
const OUTWEIGHS: f64 = 1e10;

/// No round follows this many. Their weights would span more than any problem needs.
const MOST_ROUNDS: usize = 200;

/// The first limit on the steps of a round. It doubles whenever it is reached.
const FIRST_STEPS: usize = 30;

/// The rounding error of c, relative to the size of its terms.
pub(super) const ROUNDING: f64 = 8.0 * f64::EPSILON;

/// The terms of a row may all tend to zero, so their size counts as at least this share of the
/// largest that it has been.
pub(super) const LEAST_SIZE: f64 = 1e-4;

/// Minimises from `start`, with its multipliers.
pub(super) fn solve(
    composite: &Composite<'_>,
    start: Estimate,
    observer: Observer<'_>,
) -> Result<Estimate> {
    let splitting = Splitting::new(composite, &start.values);
    let mut method = Method {
        composite,
        splitting: &splitting,
        weights: first_weights(composite, &start.values)?,
        largest_sizes: vec![0.0; composite.rows()],
        differences: vec![f64::INFINITY; composite.rows()],
        least_effect: ROUNDING * ROUNDING * start.values.f,
        estimate: start,
        max_steps: FIRST_STEPS,
        curvature_roots: Vec::new(),
        stagnant_rounds: 0,
        failed_rounds: 0,
    };
    for round in 0..MOST_ROUNDS {
        let is_suspect = method.stagnant_rounds == SUSPECT_ROUNDS && !composite.are_terms_linear();
        if is_suspect {
            method.perturb()?;
        }
        let status = method.minimize_lagrangian(round == 0 || is_suspect, observer)?;
        if let ControlFlow::Break(status) = method.judge(status)? {
            return Ok(Estimate { status, ..method.estimate });
        }
        if status != Status::Converged || !method.curvature_roots.is_empty() {
            method.curvature_roots =
                curvature_roots(composite, &method.estimate.values.x, &method.next_multipliers())?;
        }
        if round == 0 {
            method.lighten_weights()?;
        }
    }
    Ok(Estimate { status: Status::Stalled, ..method.estimate })
}

fn first_weights(composite: &Composite<'_>, values: &Values) -> Result<Vec<f64>> {
    let (fit, terms) = (composite.fit_jacobian(&values.x)?, composite.term_jacobian(&values.x)?);
    let scales = Scales::new(composite, values, fit.as_deref(), terms.as_deref())?;
    Ok(scales.rows.iter().map(|scale| FIRST_WEIGHT * scale).collect())
}

struct Method<'a> {
    composite: &'a Composite<'a>,
    splitting: &'a Splitting<'a>,
    estimate: Estimate,
    weights: Vec<f64>,
    /// For each row of c, the largest size of its terms at the end of any round.
    largest_sizes: Vec<f64>,
    /// |c − z| after the last whole round, less its rounding error.
    differences: Vec<f64>,
    /// An effect of c − z on the objective that is negligible even if the objective tends to zero.
    least_effect: f64,
    max_steps: usize,
    /// Empty until a round does not converge.
    curvature_roots: Vec<f64>,
    /// The rounds in a row that were stagnant, and that did not converge.
    stagnant_rounds: usize,
    failed_rounds: usize,
}

impl Method<'_> {
    /// One round. If it `is_thorough`, it has the continuation and restarts of an ordinary solve.
    fn minimize_lagrangian(&mut self, is_thorough: bool, observer: Observer<'_>) -> Result<Status> {
        let Self { composite, splitting, weights, estimate, curvature_roots, .. } = self;
        let Estimate { values, multipliers, split, stationarity, .. } = estimate;
        let residual = &Augmented { splitting, weights, multipliers, curvature_roots };
        let (regularizer, bounds) = (&splitting.regularizer, splitting.bounds());
        let objective = &Objective { residual, regularizer, bounds, meter: composite.meter() };
        let start = splitting.join(&values.x, split);
        composite.options.validate(start.len())?;
        let mut recipe = Recipe::new(composite.options, values.stacked.len() as f64, start.len());
        recipe.max_steps = self.max_steps;

        let mut show = |progress: &Progress<'_>| {
            // A point that the solver has evaluated can be evaluated again.
            let _ = splitting.update(values, progress.x);
            composite.show(observer, values, composite.penalty_value(values), progress.stationarity)
        };
        let (variables, status);
        (variables, status, *stationarity) = if is_thorough {
            let end = drivers::solve(objective, &start, &recipe, &mut show)?;
            (end.x, end.status, end.stationarity)
        } else {
            let (first, workspace) =
                (objective.feasible_point(&start)?, &mut Workspace::new(objective, &recipe));
            let end = Descent::new(objective, first, &recipe, workspace)?.run(&mut show)?;
            (end.point.x, end.status, end.stationarity)
        };

        splitting.update(values, &variables)?;
        *split = splitting.split(&variables);
        self.estimate.multipliers = self.next_multipliers();
        self.clear_inactive_multipliers();
        Ok(status)
    }

    /// y + w²(c − z): the slope of the augmented Lagrangian in c.
    fn next_multipliers(&self) -> Vec<f64> {
        let Estimate { values, multipliers, split, .. } = &self.estimate;
        let mut next = multipliers.clone();
        update(&mut next, [&self.weights, values.c(), split], |y, [w, c, z]| y + w * w * (c - z));
        next
    }

    /// The multiplier of a constraint whose z is strictly inside is zero but for the solve's error.
    fn clear_inactive_multipliers(&mut self) {
        let Estimate { multipliers, split, .. } = &mut self.estimate;
        for term in &self.composite.terms {
            let Outer::Interval(ends) = term.outer else { continue };
            for (k, i) in term.rows.clone().enumerate() {
                let (lower, upper) = ends.interval(k);
                if lower < split[i] && split[i] < upper {
                    multipliers[i] = 0.0;
                }
            }
        }
    }

    /// Ends the method after a round with this `status`, or prepares the next round.
    fn judge(&mut self, status: Status) -> Result<ControlFlow<Status>> {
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
        let (differences, largest_share) = self.measure_differences()?;
        self.estimate.stationarity = self.estimate.stationarity.max(largest_share);
        let (tolerance, values) =
            (self.composite.options.unit_free_tolerance(), &self.estimate.values);
        let objective = values.f + self.composite.penalty_value(values).abs();
        let effect = sum_terms([&differences, &self.estimate.multipliers], |[d, y]| d * y.abs());
        if largest_share <= tolerance && effect <= tolerance * objective + self.least_effect {
            // A round that fails gets a second chance, with the new multipliers.
            let is_over = !is_cut && self.failed_rounds != 1;
            self.stagnant_rounds = 0;
            return Ok(if is_over {
                ControlFlow::Break(status)
            } else {
                ControlFlow::Continue(())
            });
        }
        let weighted = self.raise_weights(differences);
        if self.stagnant_rounds > SUSPECT_ROUNDS && self.failed_rounds >= self.stagnant_rounds {
            // It is the local solver that does not move, which says nothing about the constraints.
            return Ok(ControlFlow::Break(if is_cut { Status::Stalled } else { status }));
        }
        let is_hopeless = self.stagnant_rounds >= 3 * HOPELESS_ROUNDS
            || (self.stagnant_rounds >= HOPELESS_ROUNDS && weighted >= OUTWEIGHS * objective);
        Ok(match is_hopeless {
            true if self.is_infeasible() => ControlFlow::Break(Status::Infeasible),
            true => ControlFlow::Break(Status::Stalled),
            false => ControlFlow::Continue(()),
        })
    }

    /// |c − z| beyond its rounding error, and the largest share that this is of a row's size.
    fn measure_differences(&mut self) -> Result<(Vec<f64>, f64)> {
        let Estimate { values, split, .. } = &self.estimate;
        let Some(jacobian) = self.composite.term_jacobian(&values.x)? else {
            return Ok((Vec::new(), 0.0));
        };
        let (mut sizes, c) = (row_sizes(&jacobian, &values.x)?, values.c());
        for (i, (size, largest)) in sizes.iter_mut().zip(&mut self.largest_sizes).enumerate() {
            *size += c[i].abs().max(split[i].abs());
            *largest = largest.max(*size);
        }
        for (_, rows) in self.composite.penalties() {
            // The rows of a penalty have the same units.
            let largest = self.largest_sizes[rows.clone()].iter().copied().fold(0.0, f64::max);
            self.largest_sizes[rows].fill(largest);
        }
        let size = |i: usize| sizes[i].max(LEAST_SIZE * self.largest_sizes[i]);
        let difference = |i: usize| ((c[i] - split[i]).abs() - ROUNDING * size(i)).max(0.0);
        let share = (0..c.len()).map(|i| difference(i) / size(i)).fold(0.0, f64::max);
        Ok(((0..c.len()).map(difference).collect(), share))
    }

    /// Raises the weights of the terms whose `differences` shrank slowly. Returns ‖w(c − z)‖².
    fn raise_weights(&mut self, differences: Vec<f64>) -> f64 {
        let weigh = |differences: &[f64]| {
            Vec::from_iter(differences.iter().zip(&self.weights).map(|(d, w)| d * w))
        };
        let (now, before) = (weigh(&differences), weigh(&self.differences));
        let largest = |weighted: &[f64]| largest_term([weighted], |[value]| value);
        let is_stagnant = largest(&now) > STAGNANT.0 * largest(&before);
        self.stagnant_rounds = if is_stagnant { self.stagnant_rounds + 1 } else { 0 };
        for rows in self.composite.terms.iter().map(|term| term.rows.clone()) {
            let left = largest(&now[rows.clone()]) / largest(&before[rows.clone()]);
            if left > SLOW.0 {
                let factor = if is_stagnant { STAGNANT.1 } else { SLOW.1 };
                self.weights[rows].iter_mut().for_each(|weight| *weight *= factor);
            }
        }
        self.differences = differences;
        dot(&now, &now)
    }

    /// Moves x a little in a random direction, if F and c can be evaluated there.
    fn perturb(&mut self) -> Result<()> {
        let mut random = Xoshiro256PlusPlus::seed_from_u64(0);
        let moved = |&x: &f64| {
            x + random.random_range(-PERTURBATION..PERTURBATION) * if x == 0.0 { 1.0 } else { x }
        };
        let x = self
            .composite
            .nearest_allowed(&Vec::from_iter(self.estimate.values.x.iter().map(moved)))?;
        survives(self.composite.evaluate(x).map(|values| self.estimate.values = values))?;
        Ok(())
    }

    /// Lowers weights that are far above what the scales at the present point call for.
    fn lighten_weights(&mut self) -> Result<()> {
        let fitting = first_weights(self.composite, &self.estimate.values)?;
        for (weight, fitting) in self.weights.iter_mut().zip(fitting) {
            *weight = weight.min(TOO_HEAVY * fitting);
        }
        Ok(())
    }

    /// Whether c lies clearly outside a constraint, or the domain of a penalty.
    fn is_infeasible(&self) -> bool {
        let c = self.estimate.values.c();
        let nearest = self.composite.nearest_in_domain(c);
        (0..c.len()).any(|i| (c[i] - nearest[i]).abs() > ROUNDING * self.largest_sizes[i])
    }
}
