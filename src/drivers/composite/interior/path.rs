//! Following the minimisers of the smoothed objective as μ falls, and when to stop.

use proxlm_operators::Result;
use proxlm_operators::vector::{assign, sum_terms, update};

use super::constraints::{Enforcement, cost_of_violations};
use super::newton::{Direction, Newton};
use super::smoothed::Smoothed;
use super::system::Accuracy;
use crate::drivers::composite::multipliers::{LEAST_SIZE, ROUNDING};
use crate::drivers::composite::scales::{Scales, row_sizes};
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
const MOST_STEPS: usize = 100;

/// It cannot verify its answer if this many systems for the last μ are not solved.
const MOST_INACCURATE_STEPS: usize = 5;

/// The share of the decrement that a solve may leave, on the way and for the last μ. The first is
/// also the share of the last gap that the remaining gradient may account for.
const INEXACTNESS: f64 = 1e-3;
const LAST_INEXACTNESS: f64 = 1e-6;

/// The damping of the first step on a nonlinear problem, relative to the squared scales. A halved
/// step multiplies it by the factor, and a whole step divides it, down to the least.
const FIRST_DAMPING: f64 = 1e-3;
const DAMPING_FACTOR: f64 = 4.0;
const LEAST_DAMPING: f64 = 1e-8;

/// A barrier pushes a parameter that nothing else holds to infinity. A damping of μ over this many
/// times the first objective keeps it near the scale of the others, and vanishes with μ.
const DRIFT: f64 = 100.0;

/// The part of the objective that x can change counts as at least this share of the whole.
const LEAST_VARIABLE_SHARE: f64 = 1e-5;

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
    damping: f64,
    first_objective: f64,
    /// For each row of z, the size of its terms, now and at its largest.
    sizes: Vec<f64>,
    largest_sizes: Vec<f64>,
}

/// What the present point is measured against.
#[derive(Clone, Copy)]
struct Target {
    objective: f64,
    /// The largest gap that passes.
    gap: f64,
    /// The rounding error of the objective.
    rounding: f64,
}

impl<'a> Path<'a> {
    /// Starts at the point of `newton`, where the `objective` has about this size.
    pub fn new(mut newton: Newton<'a>, scales: Scales, objective: f64) -> Result<Self> {
        let composite = newton.composite;
        let reaches = scales.squared_columns.iter().map(|square| square.sqrt());
        let reaches: Vec<f64> =
            scales.rows.iter().copied().chain(reaches).map(f64::recip).collect();
        let row_scales =
            row_sizes(&newton.lowered.map, &reaches)?.into_iter().map(f64::recip).collect();
        let (atoms, z) = (&mut newton.lowered.atoms, &newton.curvature.z);
        let enforcement =
            Enforcement::new(atoms, row_scales, objective.sqrt(), composite.are_terms_linear());
        let mu =
            LARGEST_SMOOTHING * (objective + cost_of_violations(atoms, z)) / atoms.len() as f64;
        for atom in atoms {
            atom.mu = mu;
            atom.center_dual(z, &mut newton.curvature.duals);
        }
        let is_linear = composite.functions().all(|function| function.is_linear());
        Ok(Self {
            squared_scales: scales.squared_columns,
            duals: vec![0.0; z.len()],
            stationarity: 1.0,
            enforcement,
            mu,
            damping: if is_linear { 0.0 } else { FIRST_DAMPING },
            first_objective: objective,
            sizes: vec![0.0; z.len()],
            largest_sizes: vec![0.0; z.len()],
            newton,
        })
    }

    /// Takes steps until there is a reason to stop.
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
            let Some(direction) = self.direction(target, is_last) else {
                return Ok(Status::Stalled);
            };
            let is_optimal = is_last && direction.gap <= target.gap && self.is_feasible();
            if is_optimal && direction.is_accurate && self.damping == 0.0 {
                return Ok(Status::Converged);
            }

            let halvings = self.newton.advance(&direction, target.rounding)?;
            composite.meter().count_iteration();
            self.adapt_damping(halvings, is_optimal);
            steps += 1;
            inaccurate_steps += usize::from(is_last && !direction.is_accurate);
            if halvings.is_some_and(|halvings| self.is_near_path(&direction, halvings, target)) {
                self.next_stage(target, is_last)?;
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

    fn reason_to_stop(&self, observer: Observer<'_>, penalty: f64) -> Option<Status> {
        let Newton { composite, values, .. } = &self.newton;
        if composite.show(observer, values, penalty, self.stationarity).is_break() {
            Some(Status::Stopped)
        } else if composite.meter().is_out_of_iterations() {
            Some(Status::IterationLimit)
        } else {
            composite.meter().exhausted()
        }
    }

    /// Whether `direction`, halved so many times, has ended near the path.
    fn is_near_path(&self, direction: &Direction, halvings: usize, target: Target) -> bool {
        let length = direction.length * 0.5_f64.powi(halvings as i32);
        let multiple = NEAR_PATH.0.max(NEAR_PATH.1 * length * length);
        direction.decrement <= multiple * self.smoothing().max(LAST_SMOOTHING * target.gap)
    }

    /// What the smoothing adds to the gap.
    fn smoothing(&self) -> f64 {
        self.mu * self.newton.lowered.atoms.len() as f64
    }

    fn target(&self, penalty: f64) -> Target {
        let Newton { composite, values, squared_norms, curvature, .. } = &self.newton;
        let objective = values.f + penalty;
        let fit_terms = sum_terms([squared_norms, &values.x], |[norm, x]| norm * x * x);
        let atom_terms = sum_terms([&self.duals, &self.sizes], |[p, size]| p.abs() * size);
        let atom_values = sum_terms([&self.duals, &curvature.z], |[p, z]| (p * z).abs());
        // A large constant, such as an outlier adds, must not loosen the test.
        let variable = objective.min(fit_terms + atom_terms + LEAST_VARIABLE_SHARE * objective);
        let floor = 4.0
            * ROUNDING
            * (atom_terms + atom_values + ROUNDING * (fit_terms + self.first_objective));
        Target {
            objective,
            gap: composite.options.unit_free_tolerance().max(ROUNDING) * variable + floor,
            rounding: floor + ROUNDING * (objective + (2.0 * values.f * fit_terms).sqrt()),
        }
    }

    fn direction(&mut self, target: Target, is_last: bool) -> Option<Direction> {
        let (sigma, mut damping) =
            (self.damping + self.mu / (DRIFT * self.first_objective), Vec::new());
        assign(&mut damping, [&self.squared_scales], |[scale]| sigma * scale);
        let (share, gradient) = match is_last {
            true => (LAST_INEXACTNESS, INEXACTNESS * target.gap),
            false => (INEXACTNESS, self.smoothing()),
        };
        let accuracy = Accuracy { share, gradient, squared_scales: &self.squared_scales };
        let direction = self.newton.direction(&damping, accuracy)?;
        self.duals.clone_from(&direction.duals);
        let gap = direction.gap.min(self.smoothing() + direction.decrement);
        self.stationarity = gap / (target.objective + gap + target.gap);
        Some(direction)
    }

    /// A point that `is_optimal` under damping must show that without it.
    fn adapt_damping(&mut self, halvings: Option<usize>, is_optimal: bool) {
        self.damping = match halvings {
            _ if is_optimal => 0.0,
            Some(0) if self.damping <= LEAST_DAMPING => 0.0,
            Some(0) => self.damping / DAMPING_FACTOR,
            _ => (DAMPING_FACTOR * self.damping).max(FIRST_DAMPING),
        };
        // A scale follows its column norm up at once, and down by halves.
        update(&mut self.squared_scales, [&self.newton.squared_norms], |scale, [norm]| {
            if norm > 0.0 { norm.max(0.5 * scale) } else { scale }
        });
    }

    /// Goes on from a point near the path: to steeper hinges if they are needed, or to a lower μ.
    fn next_stage(&mut self, target: Target, is_last: bool) -> Result<()> {
        let Newton { composite, lowered, curvature, atom_jacobian, values, .. } = &mut self.newton;
        let (z, count) = (&curvature.z, lowered.atoms.len() as f64);
        self.sizes = row_sizes(atom_jacobian, &values.x)?;
        update(&mut self.largest_sizes, [&self.sizes], |largest, [size]| largest.max(size));

        let tolerance = composite.options.unit_free_tolerance();
        let excess =
            |atom: &Smoothed| excess(atom, z, (&self.sizes, &self.largest_sizes), tolerance);

        let mut atoms = std::mem::take(&mut lowered.atoms);
        let is_left_violated = |atom: &Smoothed| is_last && excess(atom) > 0.0;
        self.mu = if self.enforcement.raise_slopes(&mut atoms, z, is_left_violated) {
            self.mu.max(LARGEST_SMOOTHING * cost_of_violations(&atoms, z) / count)
        } else {
            let largest =
                LARGEST_SMOOTHING * (target.objective + cost_of_violations(&atoms, z)) / count;
            let least = LAST_SMOOTHING * target.gap / count;
            (REDUCTION * self.mu).min(largest.max(FASTEST_REDUCTION * self.mu)).max(least)
        };
        for atom in &mut atoms {
            let size = atom.rows.clone().map(|i| self.sizes[i] + z[i].abs()).fold(0.0, f64::max);
            atom.set_mu(self.mu, ROUNDING * size);
        }
        self.enforcement.update_equations(&mut atoms, &self.duals, excess);
        self.newton.lowered.atoms = atoms;
        Ok(())
    }

    fn is_feasible(&self) -> bool {
        let Newton { composite, lowered, curvature, .. } = &self.newton;
        let (sizes, tolerance) =
            ((&self.sizes[..], &self.largest_sizes[..]), composite.options.unit_free_tolerance());
        lowered.atoms.iter().all(|atom| excess(atom, &curvature.z, sizes, tolerance) == 0.0)
    }
}

/// The violation of an atom's constraint, or 0 if it is within `tolerance` of the size of its row.
fn excess(atom: &Smoothed, z: &[f64], (sizes, largest): (&[f64], &[f64]), tolerance: f64) -> f64 {
    let (i, violation) = (atom.rows.start, atom.violation(z));
    let size = (sizes[i] + z[i].abs()).max(LEAST_SIZE * largest[i]);
    if violation <= (tolerance + ROUNDING) * size { 0.0 } else { violation }
}
