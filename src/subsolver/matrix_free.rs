//! The subsolver for many parameters: prox steps find the support, and conjugate gradients solve
//! on it.

use super::accelerated::Accelerated;
use super::active_set::ActiveSet;
use super::conjugate_gradient::{ConjugateGradient, Ending, Goal, Run};
use super::face::{Advance, Face};
use super::forcing::{Forcing, Outcome};
use super::iterate::Iterate;
use super::noise::GradientNoise;
use super::preconditioning::Preconditioning;
use super::working_set::WorkingSet;
use super::{Exactness, Preconditioner, Stepper, Subproblem};

/// The share of the subproblem's tolerance that a run on a face aims at. The rest is left for the
/// held coordinates.
const FACE_SHARE: f64 = 0.7;

/// A correction ends when an iteration gains less than this share of the mean gain.
const CORRECTION_STAGNATION: f64 = 0.1;

/// ‖F + Js‖² is known as ‖F‖² less the gain, and so only to this share of ‖F‖².
const GAIN_ROUNDING: f64 = 1e-14;

/// A model residual this many times ε‖Cx‖ is as good as zero.
const ZERO_RESIDUAL: f64 = 2.0;

/// Solves the subproblem from products: inexactly, unless it must be exact.
pub(crate) struct MatrixFree {
    working_set: WorkingSet,
    inner: Inner,
}

impl MatrixFree {
    /// It may make a factor of up to `memory` bytes, if that is given.
    pub fn new(preconditioner: Option<Box<dyn Preconditioner>>, memory: Option<usize>) -> Self {
        let inner = Inner {
            iterate: Iterate::default(),
            face: Face::default(),
            conjugate_gradient: ConjugateGradient::new(Preconditioning::new(
                preconditioner,
                memory,
            )),
            accelerated: Accelerated::default(),
            active_set: ActiveSet::default(),
            noise: GradientNoise::default(),
            forcing: Forcing::default(),
            exactness: Exactness::Inexact,
            has_met_noise: false,
        };
        Self { working_set: WorkingSet::default(), inner }
    }
}

impl Stepper for MatrixFree {
    fn step(&mut self, subproblem: &Subproblem<'_>, point: &mut [f64]) -> f64 {
        let Self { working_set, inner } = self;
        let preconditioning = &mut inner.conjugate_gradient.preconditioning;
        // Blocks rule out a working set, so with bounds they wait until the diagonal proves weak.
        if subproblem.is_smooth() || (subproblem.regularizer.is_zero() && inner.forcing.is_slow()) {
            preconditioning.find_blocks(subproblem);
        }
        if preconditioning.needs_all_columns() {
            return inner.solve(subproblem, point);
        }
        let on_part = working_set.solve(subproblem, point, |part, point| inner.solve(part, point));
        on_part.unwrap_or_else(|| inner.solve(subproblem, point))
    }

    fn exactness(&self) -> Exactness {
        self.inner.exactness
    }

    fn can_correct(&self, subproblem: &Subproblem<'_>) -> bool {
        let Inner { conjugate_gradient, forcing, .. } = &self.inner;
        subproblem.is_smooth()
            && (conjugate_gradient.preconditioning.has_factor()
                || forcing.previous.is_some_and(|last| last.iterations > 1))
    }

    /// The error of a step lies mostly along J's strong directions, which the first few iterations
    /// remove.
    fn correct(&mut self, subproblem: &Subproblem<'_>, point: &mut [f64]) -> f64 {
        let Inner { iterate, conjugate_gradient, forcing, .. } = &mut self.inner;
        iterate.start(subproblem);
        let limit = forcing.previous.map_or(1, |last| last.iterations);
        let goal = Goal::Inexact { tolerance: 0.0, stagnation: CORRECTION_STAGNATION };
        conjugate_gradient.run(subproblem, iterate, None, goal, limit);
        iterate.finish(subproblem, point)
    }
}

/// The iteration on one subproblem, whole or cut down to a working set.
struct Inner {
    iterate: Iterate,
    face: Face,
    conjugate_gradient: ConjugateGradient,
    accelerated: Accelerated,
    active_set: ActiveSet,
    noise: GradientNoise,
    forcing: Forcing,
    exactness: Exactness,
    /// Whether the last solve stopped where the gradient might have been rounding error. Only an
    /// exact solve, which measures that error, can then get further.
    has_met_noise: bool,
}

impl Inner {
    fn solve(&mut self, subproblem: &Subproblem<'_>, point: &mut [f64]) -> f64 {
        self.conjugate_gradient.preconditioning.start_subproblem(subproblem);
        let outcome = if std::mem::take(&mut self.has_met_noise) || subproblem.must_be_exact {
            self.solve_exactly(subproblem)
        } else if subproblem.is_smooth() {
            self.solve_smooth(subproblem)
        } else {
            self.solve_by_faces(subproblem)
        };
        if !subproblem.must_be_exact {
            // The working set may not have been wide enough for an exact step.
            self.exactness = Exactness::Inexact;
        }
        self.forcing.record(outcome);
        let has_switched = |(v, x): (&f64, &f64)| (*v == 0.0) != (*x == 0.0);
        self.forcing.is_support_unsettled = !subproblem.regularizer.is_convex()
            && !subproblem.regularizer.is_zero()
            && self.iterate.point.iter().zip(subproblem.x).any(has_switched);
        self.iterate.finish(subproblem, point)
    }

    /// Inexact Gauss-Newton, by one run of conjugate gradients. Its first iteration is an exact
    /// line search along the scaled gradient, which does at least as well as a prox step. In a trust
    /// region that could be cut short, so a prox step comes first, and the run ends near the edge.
    fn solve_smooth(&mut self, subproblem: &Subproblem<'_>) -> Outcome {
        let first = subproblem.scaled_norm(subproblem.gradient);
        let (face, mut remaining) = (&mut self.face, first);
        if subproblem.is_plain() {
            self.iterate.start(subproblem);
        } else {
            self.iterate.start_with_prox_step(subproblem);
            face.update(subproblem, &self.iterate.point);
            remaining = subproblem.scaled_norm(&self.iterate.gradient);
        }
        let face = (!subproblem.is_plain()).then_some(&*face);
        let tolerance = self.forcing.reduction(subproblem, first) * remaining.min(first);
        let goal = Goal::Inexact { tolerance, stagnation: self.forcing.stagnation() };
        let limit = self.forcing.limit();
        let run = self.conjugate_gradient.run(subproblem, &mut self.iterate, face, goal, limit);
        self.has_met_noise = run.ending == Ending::EnergyIsNoise;
        Outcome { first, last: run.last, iterations: run.iterations }
    }

    fn solve_by_faces(&mut self, subproblem: &Subproblem<'_>) -> Outcome {
        let Self { iterate, face, forcing, .. } = self;
        let first = iterate.start_with_prox_step(subproblem);
        let (tolerance, limit) = (first * forcing.reduction(subproblem, first), forcing.limit());
        let mut outcome = Outcome { first, last: first, iterations: 1 };

        while outcome.last > tolerance
            && outcome.iterations < limit
            && !subproblem.is_out_of_budget()
        {
            if !face.update(subproblem, &iterate.point) {
                let (iterations, last) =
                    self.accelerated.run(subproblem, iterate, tolerance, limit);
                return Outcome { first, last, iterations };
            }
            let goal = Goal::Inexact { tolerance: FACE_SHARE * tolerance, stagnation: 0.0 };
            let left = limit - outcome.iterations;
            let run = self.conjugate_gradient.run(subproblem, iterate, Some(face), goal, left);
            outcome.iterations += run.iterations + 1;
            // Finishing on the smaller face avoids zigzags. But under a nonconvex h it would shed
            // coordinates that cannot come back.
            if run.advance == Advance::Blocked && subproblem.regularizer.is_convex() {
                continue;
            }
            outcome.last = iterate.prox_step(subproblem, tolerance);
            // Prox steps alone cannot do what rounding keeps the factor from doing.
            if run.iterations == 0 && run.ending == Ending::EnergyIsNoise && face.changes == 0 {
                self.has_met_noise = true;
                break;
            }
        }
        outcome
    }

    /// Solves until only rounding errors are left, if the limit on iterations allows that.
    fn solve_exactly(&mut self, subproblem: &Subproblem<'_>) -> Outcome {
        let Self { iterate, face, conjugate_gradient, noise, .. } = self;
        let first = if subproblem.is_plain() {
            iterate.start(subproblem);
            subproblem.scaled_norm(subproblem.gradient)
        } else {
            iterate.start_with_prox_step(subproblem)
        };
        let (limit, mut iterations) = (self.forcing.exact_limit(), 0);
        let mut minimize_on = |face: Option<&Face>,
                               iterate: &mut Iterate,
                               noise: &GradientNoise| {
            let goal = Goal::Exact { noise, whole_gain: whole_gain(subproblem) };
            let left = limit.checked_sub(iterations).filter(|_| !subproblem.is_out_of_budget())?;
            let run = run_to_noise(conjugate_gradient, subproblem, iterate, face, goal, left);
            iterations += run.iterations + 1;
            (run.ending != Ending::Cut || run.advance != Advance::Inside).then_some(run.advance)
        };
        let is_exact = if subproblem.is_plain() {
            noise.measure(subproblem, &mut iterate.image);
            minimize_on(None, iterate, noise).is_some()
        } else if face.update(subproblem, &iterate.point) {
            noise.measure(subproblem, &mut iterate.image);
            self.active_set.solve(subproblem, iterate, face, noise, |face, iterate| {
                minimize_on(Some(face), iterate, noise)
            })
        } else {
            let is_exact;
            (iterations, is_exact) = self.accelerated.run_to_rounding(subproblem, iterate, limit);
            is_exact
        };
        self.exactness = match is_exact {
            true => Exactness::Exact,
            false if self.forcing.can_grow() && iterations >= limit => Exactness::Inexact,
            false => Exactness::Unattainable,
        };
        Outcome { first, last: 0.0, iterations }
    }
}

/// Runs conjugate gradients to an exact `goal`. An energy at the level of noise proves that only
/// under a factor. A given preconditioner may all but ignore some directions, so the diagonal
/// finishes its work.
fn run_to_noise(
    method: &mut ConjugateGradient,
    subproblem: &Subproblem<'_>,
    iterate: &mut Iterate,
    face: Option<&Face>,
    goal: Goal<'_>,
    limit: usize,
) -> Run {
    let run = method.run(subproblem, iterate, face, goal, limit);
    let is_unproven = run.ending == Ending::EnergyIsNoise && !method.preconditioning.has_factor();
    if !is_unproven || run.advance == Advance::Blocked {
        return run;
    }
    method.preconditioning.skips_given = true;
    let rest = method.run(subproblem, iterate, face, goal, limit - run.iterations);
    method.preconditioning.skips_given = false;
    Run { iterations: run.iterations + rest.iterations, ..rest }
}

/// Twice the decrease that leaves the model's residual as good as zero. With h there is no such
/// point, as a zero residual is then no minimum.
fn whole_gain(subproblem: &Subproblem<'_>) -> f64 {
    let square = subproblem.residual_norm.powi(2);
    let left = (ZERO_RESIDUAL * f64::EPSILON * subproblem.size).powi(2).max(GAIN_ROUNDING * square);
    if subproblem.regularizer.is_zero() { square - left } else { f64::INFINITY }
}
