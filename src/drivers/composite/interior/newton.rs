//! Newton steps on the smoothed objective ½‖F(x)‖² + Σ atoms(z(x)).

use proxlm_operators::Result;
use proxlm_operators::linear::{Diagonal, LinearOperator, Product, Stacked};
use proxlm_operators::vector::{assign, axpy, dot, sum_terms};

use super::line_search::{Line, minimize_along};
use super::lowering::Lowered;
use super::preconditioner::Preconditioner;
use super::system::{Accuracy, Curvature, System};
use crate::drivers::composite::functions::{Composite, Stack, Values};
use crate::drivers::composite::scales::squared_norms;
use crate::local::survives;
use crate::subsolver::Versioned;

/// A step must gain this share of what its slope promises (Armijo), and is halved at most this
/// many times for that.
const SUFFICIENT_DECREASE: f64 = 1e-4;
const MOST_HALVINGS: usize = 30;

/// The iterate, with all that a Newton step from it needs.
pub(super) struct Newton<'a> {
    pub composite: &'a Composite<'a>,
    pub lowered: Lowered,
    pub values: Values,
    /// W, with z and the duals of the norms.
    pub curvature: Curvature,
    /// 1 for a parameter that may move, and 0 for one that is held.
    pub free: Vec<f64>,
    /// J and its squared column norms, and B, each with its version.
    pub fit: Stack<'a>,
    pub squared_norms: Vec<f64>,
    pub atom_jacobian: Box<dyn LinearOperator + 'a>,
    versions: (usize, usize),
    /// ‖C⁻¹JᵀF‖² at the last direction: about what F could gain if nothing held x back.
    pub pull: f64,
    preconditioner: Preconditioner,
}

/// A Newton step s, and what it shows about the point that it starts from.
pub(super) struct Direction {
    pub step: Vec<f64>,
    /// The share of it that minimises the linearised problem.
    pub length: f64,
    /// The slope of each atom that the step predicts.
    pub duals: Vec<f64>,
    /// −sᵀ∇, which is twice the decrease that it promises.
    pub decrement: f64,
    /// The duality gap of the linearised problem: a bound on how far the point is above its
    /// minimum. It is ∞ if a predicted slope lies outside its atom's set.
    pub gap: f64,
    /// Whether the system was solved to the accuracy asked for.
    pub is_accurate: bool,
}

impl Direction {
    /// The share of the step that is left after so many halvings.
    pub fn length_after(&self, halvings: usize) -> f64 {
        self.length * 0.5_f64.powi(halvings as i32)
    }
}

impl<'a> Newton<'a> {
    pub fn new(
        composite: &'a Composite<'a>,
        lowered: Lowered,
        values: Values,
        free: Vec<f64>,
    ) -> Result<Self> {
        let z = lowered.image(values.c(), &values.x);
        let zeros = vec![0.0; z.len()];
        let fit = composite.fit_jacobian(&values.x)?;
        Ok(Self {
            composite,
            curvature: Curvature {
                diagonal: zeros.clone(),
                couplings: Vec::new(),
                duals: zeros,
                z,
            },
            squared_norms: fit.as_deref().map_or_else(|| vec![0.0; free.len()], squared_norms),
            fit,
            atom_jacobian: atom_jacobian(composite, &lowered, &values.x)?,
            versions: (0, 0),
            pull: 0.0,
            preconditioner: Preconditioner::new(composite.options.allowed_factor_memory()),
            lowered,
            values,
            free,
        })
    }

    /// Solves for the step under this `damping`, and moves the duals. `None` if the gradient is not
    /// finite.
    pub fn direction(&mut self, damping: &[f64], accuracy: Accuracy<'_>) -> Option<Direction> {
        let mut slopes = self.differentiate_atoms();
        let gradient = self.gradient(&slopes);
        (0..gradient.len()).all(|j| gradient[j].is_finite() || self.free[j] == 0.0).then_some(())?;
        let meter = self.composite.meter();
        let system = System {
            fit: self.fit.as_deref().map(|operator| Versioned {
                operator,
                version: (self.versions.0, 0),
                meter,
            }),
            squared_norms: &self.squared_norms,
            atoms: Versioned {
                operator: &self.atom_jacobian,
                version: (self.versions.1, 0),
                meter,
            },
            curvature: &self.curvature,
            damping,
            free: &self.free,
            meter,
        };
        let (step, is_accurate) = system.solve(&gradient, accuracy, &mut self.preconditioner);

        let mut fit_change = vec![0.0; self.values.fit().len()];
        self.fit.iter().for_each(|fit| fit.apply(&step, &mut fit_change));
        let (mut change, mut slope_changes) = (vec![0.0; slopes.len()], vec![0.0; slopes.len()]);
        self.atom_jacobian.apply(&step, &mut change);
        self.curvature.apply(&change, &mut slope_changes);

        let decrement = -sum_terms([&gradient, &step], |[g, s]| if s == 0.0 { 0.0 } else { g * s });
        let Curvature { z, duals, .. } = &mut self.curvature;
        let fit_curvature = dot(&fit_change, &fit_change);
        let length = minimize_along(&Line {
            atoms: &self.lowered.atoms,
            z,
            change: &change,
            fit_slope: dot(self.values.fit(), &fit_change),
            fit_curvature,
            first_slope: -decrement,
        });

        let atoms = self.lowered.atoms.iter_mut();
        let shares = atoms.map(|atom| atom.update_dual(z, &slopes, &slope_changes, duals));
        let gap = shares.sum::<f64>() + 0.5 * fit_curvature;
        axpy(1.0, &slope_changes, &mut slopes);
        Some(Direction { step, length, duals: slopes, decrement, gap, is_accurate })
    }

    /// Sets W, and returns the slopes of the atoms.
    fn differentiate_atoms(&mut self) -> Vec<f64> {
        let Curvature { diagonal, couplings, z, .. } = &mut self.curvature;
        let mut slopes = vec![0.0; z.len()];
        couplings.clear();
        for atom in &mut self.lowered.atoms {
            atom.limit_dual(z);
            let beta = atom.differentiate(z, &mut slopes, diagonal);
            if atom.rows.len() > 1 {
                couplings.push((atom.rows.clone(), beta));
            }
        }
        slopes
    }

    /// JᵀF + Bᵀ`slopes`.
    fn gradient(&mut self, slopes: &[f64]) -> Vec<f64> {
        let (mut gradient, mut from_fit) = (vec![0.0; self.free.len()], vec![0.0; self.free.len()]);
        self.atom_jacobian.apply_transpose(slopes, &mut gradient);
        self.fit.iter().for_each(|fit| fit.apply_transpose(self.values.fit(), &mut from_fit));
        self.pull = sum_terms([&from_fit, &self.squared_norms], |[g, norm]| {
            if norm > 0.0 { g * g / norm } else { 0.0 }
        });
        axpy(1.0, &from_fit, &mut gradient);
        gradient
    }

    /// `fit`ᵀJs + pᵀBs, for the step s and the duals p of `direction`. Between two points it changes
    /// only by the curvature of F and c.
    pub fn lagrangian_slope(&self, direction: &Direction, fit: &[f64]) -> f64 {
        let along = |jacobian: &dyn LinearOperator, weights: &[f64]| {
            let mut change = vec![0.0; weights.len()];
            jacobian.apply(&direction.step, &mut change);
            dot(&change, weights)
        };
        along(&self.atom_jacobian, &direction.duals)
            + self.fit.as_deref().map_or(0.0, |jacobian| along(jacobian, fit))
    }

    /// Moves along `direction` to the minimum of the linearised problem, or less far if the true
    /// objective, which is known to within `rounding`, does not fall enough there. Returns how many
    /// times the step was halved, or `None` if no length would do.
    pub fn advance(&mut self, direction: &Direction, rounding: f64) -> Result<Option<usize>> {
        let Direction { step, decrement, .. } = direction;
        let is_linear = self.composite.is_linear();
        for halvings in 0..MOST_HALVINGS {
            let (length, mut x) = (direction.length_after(halvings), Vec::new());
            assign(&mut x, [&self.values.x, step], |[x, s]| x + length * s);
            let allowed = rounding - SUFFICIENT_DECREASE * length * decrement;
            if self.try_point(x, (!is_linear).then_some(allowed))? {
                return Ok(Some(halvings));
            }
        }
        Ok(None)
    }

    /// Moves to `x`, unless that raises the smoothed objective by more than is `allowed`, or F or c
    /// fails there. Returns whether it did.
    pub fn try_point(&mut self, mut x: Vec<f64>, allowed: Option<f64>) -> Result<bool> {
        // Rounding must not put a parameter on its barrier.
        for (j, &(lower, upper)) in self.lowered.ends.iter().enumerate() {
            if self.free[j] != 0.0 && !(lower < x[j] && x[j] < upper) {
                x[j] = self.values.x[j];
            }
        }
        let values = match self.composite.evaluate(x) {
            Ok(values) => values,
            Err(error) => return survives(Err(error)),
        };
        let z = self.lowered.image(values.c(), &values.x);
        let is_acceptable = allowed.is_none_or(|allowed| self.increase_to(&values, &z) <= allowed);
        if !is_acceptable || !survives(self.linearize(&values.x))? {
            return Ok(false);
        }
        (self.values, self.curvature.z) = (values, z);
        Ok(true)
    }

    /// The change of the smoothed objective, summed term by term so that constants cancel.
    fn increase_to(&self, values: &Values, z: &[f64]) -> f64 {
        let both = [values.fit(), self.values.fit()];
        let atoms =
            self.lowered.atoms.iter().map(|atom| atom.value(z) - atom.value(&self.curvature.z));
        sum_terms(both, |[new, old]| 0.5 * (new - old) * (new + old)) + atoms.sum::<f64>()
    }

    /// Renews the Jacobians that can change. After an error they are as they were.
    fn linearize(&mut self, x: &[f64]) -> Result<()> {
        let composite = self.composite;
        let is_fit_constant = self.fit.is_none() || composite.fit.residual.is_linear();
        let fit = if is_fit_constant { None } else { composite.fit_jacobian(x)? };
        if !composite.are_terms_linear() {
            self.atom_jacobian = atom_jacobian(composite, &self.lowered, x)?;
            self.versions.1 += 1;
        }
        if let Some(fit) = fit {
            self.squared_norms = squared_norms(&fit);
            self.fit = Some(fit);
            self.versions.0 += 1;
        }
        Ok(())
    }
}

/// B = L·[C; I].
fn atom_jacobian<'a>(
    composite: &Composite<'a>,
    lowered: &Lowered,
    x: &[f64],
) -> Result<Box<dyn LinearOperator + 'a>> {
    let (map, identity) = (lowered.map.clone(), Diagonal::identity(x.len()));
    Ok(match composite.term_jacobian(x)? {
        Some(terms) => Box::new(Product::new(map, Stacked::vertical(terms, identity)?)?),
        None => Box::new(map),
    })
}
