//! Following the minimisers of the smoothed objective as μ falls, until the duality gap is small.

use proxlm_operators::Result;
use proxlm_operators::linear::LinearOperator;
use proxlm_operators::vector::update;

use super::constraints::{Enforcement, cost_of_violations};
use super::damping::Damping;
use super::newton::{Direction, Newton};
use super::smoothed::Smoothed;
use super::system::Accuracy;
use super::target::{NARROWEST_SMOOTHING, Target};
use crate::drivers::composite::curvature;
use crate::drivers::composite::scales::{PROBES, Scales, row_sizes};
use crate::local::Observer;
use crate::solution::Status;

/// The smoothing adds about μ for each atom to the gap. That sum is at most this share of the
/// objective, and ends at this share of the gap that is aimed at.
const LARGEST_SMOOTHING: f64 = 0.1;
const LAST_SMOOTHING: f64 = 0.25;

/// μ falls by this factor whenever a step ends near the path. A smaller one saves a step or two on
/// images, but loses the path on linear programs.
const REDUCTION: f64 = 0.3;

/// Where the objective has fallen far below that sum, μ follows it by up to this factor.
const FASTEST_REDUCTION: f64 = 0.01;

/// A step ends near the path if its Newton decrement is below a multiple of that sum: the first for
/// any step, and the second times the square of its length.
const NEAR_PATH: (f64, f64) = (0.05, 4.0);

/// The method has stalled if one μ takes this many steps.
pub(super) const MOST_STEPS: usize = 100;

/// It cannot verify its answer if this many systems for the last μ are not solved.
const MOST_INACCURATE_STEPS: usize = 5;

/// The share of the decrement that a solve may leave, on the way and for the last μ. The first is
/// also the share of the last gap that the remaining gradient may account for.
const INEXACTNESS: f64 = 1e-3;
const LAST_INEXACTNESS: f64 = 1e-6;

/// A barrier pushes a parameter that nothing else holds to infinity. A damping of μ over this many
/// times the first objective keeps it near the scale of the others, and vanishes with μ.
const DRIFT: f64 = 100.0;

pub(super) struct Path<'a> {
    pub newton: Newton<'a>,
    /// The squared factors that turn the parameters into the units of F.
    pub squared_scales: Vec<f64>,
    /// The slopes of the atoms, as the last step predicted them.
    pub duals: Vec<f64>,
    /// The gap as a share of the objective, or an estimate of it.
    pub stationarity: f64,
    enforcement: Enforcement,
    mu: f64,
    pub damping: Damping,
    first_objective: f64,
    /// For each row of z, the size of its terms, now and at its largest.
    sizes: Vec<f64>,
    largest_sizes: Vec<f64>,
}

impl<'a> Path<'a> {
    /// Starts at the point of `newton`, where the `objective` has about this size, and this
    /// `share` of it may still be gained.
    pub fn new(mut newton: Newton<'a>, scales: Scales, objective: f64, share: f64) -> Result<Self> {
        let composite = newton.composite;
        let reaches = scales.squared_columns.iter().map(|square| square.sqrt());
        let reaches: Vec<f64> =
            scales.rows.iter().copied().chain(reaches).map(f64::recip).collect();
        let row_scales =
            row_sizes(&newton.lowered.map, &reaches)?.into_iter().map(f64::recip).collect();
        let (atoms, z) = (&mut newton.lowered.atoms, &newton.curvature.z);
        let enforcement =
            Enforcement::new(atoms, row_scales, objective.sqrt(), composite.are_terms_linear());
        let mu = LARGEST_SMOOTHING * (share * objective + cost_of_violations(atoms, z))
            / atoms.len() as f64;
        for atom in atoms {
            atom.mu = mu;
            atom.center_dual(z, &mut newton.curvature.duals);
        }
        Ok(Self {
            squared_scales: scales.squared_columns,
            duals: vec![0.0; z.len()],
            stationarity: share,
            enforcement,
            mu,
            damping: Damping::new(composite.is_linear()),
            first_objective: objective,
            sizes: vec![0.0; z.len()],
            largest_sizes: vec![0.0; z.len()],
            newton,
        })
    }

    /// Takes steps until the gap is small, or there is a reason to stop.
    pub fn follow(&mut self, observer: Observer<'_>) -> Result<Status> {
        let composite = self.newton.composite;
        let (mut steps, mut inaccurate_steps) = (0, 0);
        loop {
            let penalty = composite.penalty_value(&self.newton.values);
            if let Some(status) = self.reason_to_stop(observer, penalty) {
                return Ok(status);
            }
            let target = self.target(penalty);
            let is_last = self.smoothing() <= 2.0 * LAST_SMOOTHING * target.gap;
            let Some(direction) = self.direction(target, is_last.then_some(target.gap)) else {
                return Ok(Status::Stalled);
            };
            let is_optimal = is_last && direction.gap <= target.gap && self.is_feasible(target);
            if is_optimal && direction.is_accurate && self.damping.is_zero() {
                return Ok(Status::Converged);
            }

            let (halvings, _) = self.advance(&direction, target)?;
            self.damping.adapt(halvings == Some(0));
            if is_optimal {
                // The next step must show that without damping.
                self.damping = Damping::default();
            }
            steps += 1;
            inaccurate_steps += usize::from(is_last && !direction.is_accurate);
            let least = LAST_SMOOTHING * target.gap;
            if halvings.is_some_and(|halvings| self.is_near_path(&direction, halvings, least)) {
                self.next_stage(target, least, is_last)?;
                steps = if is_last { steps } else { 0 };
            }
            if inaccurate_steps >= MOST_INACCURATE_STEPS {
                return Ok(Status::IllConditioned);
            }
            if halvings.is_none() || steps >= MOST_STEPS || self.enforcement.is_exhausted() {
                return Ok(Status::Stalled);
            }
        }
    }

    pub fn reason_to_stop(&self, observer: Observer<'_>, penalty: f64) -> Option<Status> {
        let Newton { composite, values, .. } = &self.newton;
        composite.reason_to_stop(observer, values, penalty, self.stationarity)
    }

    /// Whether `direction`, halved so many times, has ended near the path. The smoothing counts as
    /// at least `least`, and includes what rounding errors add to the μ of single atoms.
    pub fn is_near_path(&self, direction: &Direction, halvings: usize, least: f64) -> bool {
        let multiple = NEAR_PATH.0.max(NEAR_PATH.1 * direction.length_after(halvings).powi(2));
        let smoothing: f64 = self.newton.lowered.atoms.iter().map(|atom| atom.mu).sum();
        direction.decrement <= multiple * smoothing.max(least)
    }

    /// What the smoothing adds to the gap.
    pub fn smoothing(&self) -> f64 {
        self.mu * self.newton.lowered.atoms.len() as f64
    }

    pub fn target(&self, penalty: f64) -> Target {
        Target::new(&self.newton, penalty, (&self.duals, &self.sizes), self.first_objective)
    }

    /// The Newton step. At the end of the path, the squared gradient that its solve leaves is far
    /// below `negligible`.
    pub fn direction(&mut self, target: Target, negligible: Option<f64>) -> Option<Direction> {
        let drift = self.mu / (DRIFT * self.first_objective);
        let damping = self.damping.diagonal(&self.squared_scales, drift);
        let (share, gradient) = match negligible {
            Some(negligible) => (LAST_INEXACTNESS, INEXACTNESS * negligible),
            None => (INEXACTNESS, self.smoothing()),
        };
        let accuracy = Accuracy { share, gradient, squared_scales: &self.squared_scales };
        let direction = self.newton.direction(&damping, accuracy)?;
        self.duals.clone_from(&direction.duals);
        let gap = direction.gap.min(self.smoothing() + direction.decrement);
        self.stationarity = gap / (target.objective + gap + target.gap);
        Some(direction)
    }

    /// Moves along `direction`. Returns how often it was halved, or `None` if no length would do,
    /// and the curvature along the step that neither the model nor that of c explains.
    pub fn advance(
        &mut self,
        direction: &Direction,
        target: Target,
    ) -> Result<(Option<usize>, f64)> {
        let composite = self.newton.composite;
        composite.meter().count_iteration();
        if composite.is_linear() {
            return Ok((self.newton.advance(direction, target.rounding)?, 0.0));
        }
        let fit = self.newton.values.fit().to_vec();
        let before = self.newton.lagrangian_slope(direction, &fit);
        let Some(halvings) = self.newton.advance(direction, target.rounding)? else {
            return Ok((None, 0.0));
        };
        // A scale follows its column norm up at once, and down by halves.
        update(&mut self.squared_scales, [&self.newton.squared_norms], |scale, [norm]| {
            if norm > 0.0 { norm.max(0.5 * scale) } else { scale }
        });
        let rise = self.newton.lagrangian_slope(direction, &fit) - before;
        let missing = (rise / direction.length_after(halvings)).max(0.0);
        let estimate =
            curvature::diagonal(composite, &self.newton.values.x, &self.multipliers(), PROBES)?;
        Ok((Some(halvings), self.damping.fit_terms(estimate, &direction.step, missing)))
    }

    /// The multipliers of the rows of c.
    pub fn multipliers(&self) -> Vec<f64> {
        let map = &self.newton.lowered.map;
        let mut multipliers = vec![0.0; map.shape().1];
        map.apply_transpose(&self.duals, &mut multipliers);
        multipliers.truncate(self.newton.composite.rows());
        multipliers
    }

    /// Goes on from a point near the path: to steeper hinges if they are needed, or to a lower μ
    /// whose smoothing is at least `least`.
    pub fn next_stage(&mut self, target: Target, least: f64, is_last: bool) -> Result<()> {
        let Newton { lowered, curvature, atom_jacobian, values, .. } = &mut self.newton;
        let (z, count) = (&curvature.z, lowered.atoms.len() as f64);
        self.sizes = row_sizes(atom_jacobian, &values.x)?;
        update(&mut self.largest_sizes, [&self.sizes], |largest, [size]| largest.max(size));

        let allowed =
            self.enforcement.allowed_violations(target, z, &self.sizes, &self.largest_sizes);
        let excess = |atom: &Smoothed| {
            Some(atom.violation(z)).filter(|&v| v > allowed[atom.rows.start]).unwrap_or(0.0)
        };

        let mut atoms = std::mem::take(&mut lowered.atoms);
        let is_left_violated = |atom: &Smoothed| is_last && excess(atom) > 0.0;
        self.mu = if self.enforcement.raise_slopes(&mut atoms, z, is_left_violated) {
            self.mu.max(LARGEST_SMOOTHING * cost_of_violations(&atoms, z) / count)
        } else {
            let largest =
                LARGEST_SMOOTHING * (target.objective + cost_of_violations(&atoms, z)) / count;
            (REDUCTION * self.mu).min(largest.max(FASTEST_REDUCTION * self.mu)).max(least / count)
        };
        for atom in &mut atoms {
            let size = atom.rows.clone().map(|i| self.sizes[i] + z[i].abs()).fold(0.0, f64::max);
            atom.set_mu(self.mu, NARROWEST_SMOOTHING * size);
        }
        self.enforcement.update_equations(&mut atoms, &self.duals, excess);
        self.newton.lowered.atoms = atoms;
        Ok(())
    }

    pub fn is_feasible(&self, target: Target) -> bool {
        let (atoms, z) = (&self.newton.lowered.atoms, &self.newton.curvature.z);
        let allowed =
            self.enforcement.allowed_violations(target, z, &self.sizes, &self.largest_sizes);
        atoms.iter().all(|atom| atom.violation(z) <= allowed[atom.rows.start])
    }
}
