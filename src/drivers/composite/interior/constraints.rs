//! The weights that make atoms enforce constraints, from a start that need not meet them.
//!
//! An inequality is a hinge, which is an exact penalty once its slope exceeds the multiplier. An
//! equation is an augmented Lagrangian.

use super::smoothed::{Shape, Smoothed};
use super::target::Target;
use crate::drivers::composite::scales::{LEAST_SIZE, ROUNDING};

/// The first slope of a hinge, relative to the force that F can exert on its row.
const FIRST_SLOPE: f64 = 10.0;

/// A hinge is too weak if its dual is within this share of its slope. Then all slopes grow by this
/// factor, at most this many times.
const NEARLY_EXHAUSTED: f64 = 0.1;
const SLOPE_GROWTH: f64 = 30.0;
const MOST_SLOPE_RAISES: usize = 8;

/// The first curvature of an equation, relative to that of F along its row. A nonlinear one starts
/// lower, as it would make a narrow curved valley.
const FIRST_CURVATURE: f64 = 1e4;
const FIRST_NONLINEAR_CURVATURE: f64 = 10.0;

/// If an update of the multipliers leaves this share of the violation, the curvatures grow by this
/// factor, at most this many times.
const SLOW: f64 = 0.3;
const CURVATURE_GROWTH: f64 = 10.0;
const MOST_CURVATURE_RAISES: usize = 12;

/// How the weights have fared so far.
pub(super) struct Enforcement {
    slope_raises: usize,
    curvature_raises: usize,
    /// The largest violation of an equation at the last update, in the units of F.
    violation: f64,
    /// For each row of z, the factor into those units.
    scales: Vec<f64>,
}

impl Enforcement {
    /// Gives `atoms` their first weights, where F has about this `size`.
    pub fn new(atoms: &mut [Smoothed], scales: Vec<f64>, size: f64, is_linear: bool) -> Self {
        let relative = if is_linear { FIRST_CURVATURE } else { FIRST_NONLINEAR_CURVATURE };
        for atom in atoms {
            let scale = scales[atom.rows.start];
            steepen(atom, FIRST_SLOPE * size * scale);
            if let Shape::Quadratic { curvature, is_equation: true, .. } = &mut atom.shape {
                *curvature = relative * scale * scale;
            }
        }
        Self { slope_raises: 0, curvature_raises: 0, violation: f64::INFINITY, scales }
    }

    /// Whether the weights have grown so much that the constraints probably cannot be met.
    pub fn is_exhausted(&self) -> bool {
        self.slope_raises > MOST_SLOPE_RAISES || self.curvature_raises > MOST_CURVATURE_RAISES
    }

    /// For each row of `z`, the violation that is within the tolerance, given the `sizes` of its
    /// terms and the `largest` that they have been. A far start makes those large, so they count
    /// only up to the change of the row that would account for the objective.
    pub fn allowed_violations(
        &self,
        target: Target,
        z: &[f64],
        sizes: &[f64],
        largest: &[f64],
    ) -> Vec<f64> {
        let extent = target.variable.sqrt();
        let least = |i: usize| (LEAST_SIZE * largest[i]).min(extent / self.scales[i]);
        let size = |i: usize| (sizes[i] + z[i].abs()).max(least(i));
        (0..z.len()).map(|i| (target.tolerance + ROUNDING) * size(i)).collect()
    }

    /// Makes all hinges steeper if one is too weak at `z`, or `is_left_violated` by the last μ.
    /// Returns whether it did.
    pub fn raise_slopes(
        &mut self,
        atoms: &mut [Smoothed],
        z: &[f64],
        is_left_violated: impl Fn(&Smoothed) -> bool,
    ) -> bool {
        let is_weak = |atom: &Smoothed| match atom.shape {
            Shape::Hinge { slopes: (left, right), gaps, .. } if atom.violation(z) > 0.0 => {
                (if left < 0.0 { gaps.0 } else { gaps.1 }) < NEARLY_EXHAUSTED * (right - left)
                    || is_left_violated(atom)
            }
            _ => false,
        };
        let is_raised = atoms.iter().any(is_weak);
        if is_raised {
            atoms.iter_mut().for_each(|atom| steepen(atom, SLOPE_GROWTH));
            self.slope_raises += 1;
        }
        is_raised
    }

    /// Sets the multipliers of the equations to `duals`, and raises their curvatures if they are
    /// slow to be met. `excess` gives the violation of an atom beyond what is tolerated.
    pub fn update_equations(
        &mut self,
        atoms: &mut [Smoothed],
        duals: &[f64],
        excess: impl Fn(&Smoothed) -> f64,
    ) {
        let equations = atoms
            .iter()
            .filter(|atom| matches!(atom.shape, Shape::Quadratic { is_equation: true, .. }));
        let violation =
            equations.map(|atom| excess(atom) * self.scales[atom.rows.start]).fold(0.0, f64::max);
        let is_slow = violation > SLOW * self.violation && self.violation > 0.0;
        self.curvature_raises += usize::from(is_slow);
        self.violation = violation;
        for atom in atoms {
            if let Shape::Quadratic { curvature, slope, is_equation: true } = &mut atom.shape {
                *slope = duals[atom.rows.start];
                *curvature *= if is_slow { CURVATURE_GROWTH } else { 1.0 };
            }
        }
    }
}

/// Multiplies the slope of an elastic hinge by `factor`, and leaves its dual where it is.
fn steepen(atom: &mut Smoothed, factor: f64) {
    if let Shape::Hinge { slopes, gaps, is_elastic: true } = &mut atom.shape {
        gaps.0 -= (factor - 1.0) * slopes.0;
        gaps.1 += (factor - 1.0) * slopes.1;
        *slopes = (factor * slopes.0, factor * slopes.1);
    }
}

/// What the constraints that `z` violates add to the objective.
pub(super) fn cost_of_violations(atoms: &[Smoothed], z: &[f64]) -> f64 {
    let cost = |atom: &Smoothed| match atom.shape {
        Shape::Hinge { slopes: (left, right), .. } => (right - left) * atom.violation(z),
        _ => 0.0,
    };
    atoms.iter().map(cost).sum()
}
