//! How far from a drawn problem's solution a converged solve may end.
//!
//! In floating point, t = Ax − b has an error e with |e| ≤ u(|A||x| + |b|), and the gradient Aᵀy has
//! a further error q with |q| ≤ u|A|ᵀ|y|. No method can tell the solution from a point x + δ that is
//! optimal for a problem so perturbed. Subtract the two optimality conditions and multiply by δ.
//! Subgradients of h and normals of the box are monotone, so their terms drop out, which leaves
//!
//! ```text
//! μ‖Aδ‖² ≤ L‖Aδ‖‖e‖ + δᵀq,
//! ```
//!
//! where the curvature of ½φ² lies between μ = 0.8 and L = 1.6. Let D hold the column norms of A,
//! and let σ be the least singular value of AD⁻¹. Then σ‖Dδ‖ ≤ ‖Aδ‖, and so
//!
//! ```text
//! ‖Aδ‖ ≤ ρ = (L‖e‖ + ‖D⁻¹q‖/σ)/μ,        ‖Dδ‖ ≤ ρ/σ.
//! ```
//!
//! The last is the usual bound for least squares, u·cond + u·cond²·‖F‖, and does not depend on the
//! units of x. The first still says something where the last allows an error as large as x. Dependent
//! columns are first written in terms of the others, as only Ax is determined.

use proxlm::nalgebra::{DMatrix, DVector};

use crate::draw::{Drawn, MIXTURE};
use crate::{ACCURACY, norm};

/// u. The error of a sum of k terms grows about as √k·ε, and no sum here is much longer than 16².
const ROUNDING: f64 = 16.0 * f64::EPSILON;
/// Ten times the default tolerance, which is relative to x with its offset.
const TOLERANCE: f64 = 1e-9;
/// μ and L.
const CURVATURE: (f64, f64) = (0.8, 1.6);

/// D and σ of a matrix with independent columns.
pub struct Conditioning {
    column_norms: DVector<f64>,
    least_singular_value: f64,
    /// The δ with ‖Dδ‖ = 1 that changes Ax least.
    pub weakest_direction: DVector<f64>,
}

impl Conditioning {
    /// Finds σ by inverse iteration with the R of AD⁻¹.
    pub fn new(mut matrix: DMatrix<f64>) -> Self {
        let norms = matrix.column_iter_mut().map(|mut column| column.normalize_mut());
        let column_norms = DVector::from_vec(norms.collect());
        let r = matrix.qr().r();
        let mut v = DVector::from_fn(r.ncols(), |j, _| (1.0 + j as f64).sin());
        for _ in 0..20 {
            v = r.solve_upper_triangular(&r.tr_solve_upper_triangular(&v).unwrap()).unwrap();
            v.normalize_mut();
        }
        let weakest_direction = v.component_div(&column_norms);
        Self { column_norms, least_singular_value: (r * v).norm(), weakest_direction }
    }
}

/// An error, and the most that is allowed. Both are relative to ‖Dx‖ for an x with no offset.
#[derive(Clone, Copy)]
pub struct Error {
    pub found: f64,
    pub allowed: f64,
}

impl Drawn {
    /// ‖Dδ‖ and ‖Aδ‖ at a point.
    pub fn errors(&self, x: &[f64]) -> [Error; 2] {
        let Conditioning { column_norms, least_singular_value: sigma, .. } = &self.conditioning;
        let rank = self.properties.rank;
        let mut delta = DVector::from_fn(rank, |j, _| x[j] - self.solution[j]);
        for (x, &[a, b]) in x[rank..].iter().zip(&self.sources) {
            delta[a] += x;
            delta[b] += x * MIXTURE * self.units[b] / self.units[a];
        }

        let magnitudes = self.matrix.abs();
        let e =
            (&magnitudes * self.solution.abs() + DVector::from(self.rhs.clone()).abs()) * ROUNDING;
        let q = magnitudes.tr_mul(&self.dual.abs()) * ROUNDING + self.imbalance.abs();
        let scaled_q = q.rows(0, rank).component_div(column_norms).norm();
        let rho = (CURVATURE.1 * e.norm() + scaled_q / sigma) / CURVATURE.0;

        let scaled = |x: &[f64]| norm(column_norms.iter().zip(x).map(|(d, x)| d * x));
        let size = scaled(&self.units);
        let asked = ACCURACY * size + TOLERANCE * scaled(self.solution.as_slice());
        let change = (self.matrix.columns(0, rank) * &delta).norm();
        [(scaled(delta.as_slice()), rho / sigma), (change, rho)].map(|(found, rounding)| Error {
            found: found / size,
            allowed: (asked + rounding) / size,
        })
    }
}
