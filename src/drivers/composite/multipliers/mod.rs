//! The method of multipliers (Hestenes, Powell, Rockafellar).
//!
//! Each round minimises the [augmented Lagrangian](augmented), and then sets
//! y ← y + w²(c − z). That leaves x stationary for the new y, and y a subgradient of g at z, so
//! all that remains is for c to reach z. The weights w grow wherever it does so slowly.

mod augmented;
mod verdict;
mod weights;

use std::ops::ControlFlow;

use proxlm_operators::Result;
use proxlm_operators::vector::update;
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

use self::augmented::{Augmented, Splitting};
use self::weights::Weights;
use super::Estimate;
use super::curvature;
use super::functions::{Composite, Outer};
use super::scales::ROUNDING;
use crate::drivers;
use crate::local::{Descent, Objective, Observer, Recipe, Workspace, survives};
use crate::solution::{Progress, Status};

/// After this many stagnant rounds in a row, x may be at a saddle point or a maximum of the
/// violation, such as the centre of a circle. Each parameter is then moved by up to this share.
const SUSPECT_ROUNDS: usize = 3;
const PERTURBATION: f64 = 0.01;

/// No round follows this many. Their weights would span more than any problem needs.
const MOST_ROUNDS: usize = 200;

/// The first limit on the steps of a round. It doubles whenever it is reached.
const FIRST_STEPS: usize = 30;

/// A round can afford this many linearisations for the curvature of c.
const MOST_LINEARIZATIONS: usize = 200;

/// The error of x can be many times that of c − z. So rounds go on until that is this share of the
/// tolerance, or stagnates within the tolerance, and the last ones are solved to this share too.
const MARGIN: f64 = 0.01;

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
        weights: Weights::new(composite, &start.values)?,
        largest_sizes: vec![0.0; composite.rows()],
        largest_share: f64::INFINITY,
        least_effect: ROUNDING * ROUNDING * start.values.f,
        estimate: start,
        max_steps: FIRST_STEPS,
        curvature_roots: Vec::new(),
        stagnant_rounds: 0,
        failed_rounds: 0,
    };
    for round in 0..MOST_ROUNDS {
        let is_suspect = method.stagnant_rounds == SUSPECT_ROUNDS
            && !composite.are_terms_linear()
            && !method.is_nearly_met();
        if is_suspect {
            method.perturb()?;
        }
        let status = method.minimize_lagrangian(round == 0 || is_suspect, observer)?;
        if let ControlFlow::Break(status) = method.judge(status)? {
            return Ok(Estimate { status, ..method.estimate });
        }
        if status != Status::Converged || !method.curvature_roots.is_empty() {
            let (x, y) = (&method.estimate.values.x, &method.next_multipliers());
            let diagonal = curvature::diagonal(composite, x, y, MOST_LINEARIZATIONS)?;
            method.curvature_roots = diagonal.into_iter().map(f64::sqrt).collect();
        }
        if round == 0 {
            method.weights.lighten(composite, &method.estimate.values)?;
        }
    }
    Ok(Estimate { status: Status::Stalled, ..method.estimate })
}

struct Method<'a> {
    composite: &'a Composite<'a>,
    splitting: &'a Splitting<'a>,
    estimate: Estimate,
    weights: Weights,
    /// For each row of c, the largest size of its terms at the end of any round.
    largest_sizes: Vec<f64>,
    /// The largest share that c − z was of a row's size, after the last whole round.
    largest_share: f64,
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
        let weights = &self.weights.borne();
        let Self { composite, splitting, estimate, curvature_roots, .. } = self;
        let Estimate { values, multipliers, split, stationarity, .. } = estimate;
        let residual = &Augmented { splitting, weights, multipliers, curvature_roots };
        let (regularizer, bounds) = (&splitting.regularizer, splitting.bounds());
        let objective = &Objective { residual, regularizer, bounds, meter: composite.meter() };
        let start = splitting.join(&values.x, split);
        composite.options.validate(start.len())?;
        let tolerance = composite.options.unit_free_tolerance();
        let margin = if MARGIN * self.largest_share <= tolerance { MARGIN } else { 1.0 };
        let options = &composite.options.clone().tolerance(margin * tolerance);
        let mut recipe = Recipe::new(options, values.stacked.len() as f64, start.len());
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
        update(&mut next, [&self.weights.borne(), values.c(), split], |y, [w, c, z]| {
            y + w * w * (c - z)
        });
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
}
