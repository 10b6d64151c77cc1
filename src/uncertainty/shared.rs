//! What uncertainty and paths both need of a problem, beyond solving it.

use proxlm_operators::linear::LinearOperator;
use proxlm_operators::regularizer::Regularizer;
use proxlm_operators::residual::Residual;
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

use crate::Problem;
use crate::count::Meter;
use crate::rows::Rows;

impl<R: Residual, H: Regularizer> Problem<R, H> {
    /// The local rows that count as data: those of nonzero weight.
    pub(crate) fn observations(&self) -> impl Iterator<Item = usize> {
        (0..self.residual.rows()).filter(|&i| self.weights.as_ref().is_none_or(|w| w[i] != 0.0))
    }

    /// The same data, bounds and options with another regularizer.
    pub(crate) fn with_regularizer<G>(&self, regularizer: G) -> Problem<&R, G> {
        let (bounds, weights) = (self.bounds.clone(), self.weights.clone());
        let (loss, options) = (self.loss.clone(), self.options.clone());
        Problem { residual: &self.residual, regularizer, bounds, weights, loss, options }
    }

    /// Fixes some parameters at their values in `x`.
    pub(crate) fn holding(self, x: &[f64], is_held: impl Fn(usize) -> bool) -> Self {
        let bounds = self.feasible_box();
        let interval = |j: usize| if is_held(j) { (x[j], x[j]) } else { bounds.interval(j) };
        Self { bounds: Some((0..x.len()).map(interval).unzip()), ..self }
    }

    /// A meter at zero, with this problem's limits.
    pub(crate) fn meter(&self) -> Meter<'_> {
        Meter::new(self.rows()).limited(self.options.max_products, self.options.time_limit)
    }
}

/// J's column norms: exact if J knows them or has few columns, and otherwise within a small factor.
pub(crate) fn column_norms(jacobian: &dyn LinearOperator, rows: Rows<'_>) -> Vec<f64> {
    const PROBES: usize = 32;
    let (m, n) = jacobian.shape();
    let mut squares = vec![0.0; n];
    if !jacobian.gram_diagonal(None, &mut squares) {
        let (mut u, mut v) = (vec![0.0; m], vec![0.0; n]);
        let mut random = Xoshiro256PlusPlus::seed_from_u64(rows.part() as u64);
        squares.fill(0.0);
        for k in 0..n.min(PROBES) {
            if n <= PROBES {
                v[k] = 1.0;
                jacobian.apply(&v, &mut u);
                (v[k], squares[k]) = (0.0, rows.dot(&u, &u));
            } else {
                // The entries of u have variance ⅓, so (Jᵀu)ⱼ² has a third of the squared norm as its mean.
                u.fill_with(|| random.random_range(-1.0..1.0));
                jacobian.apply_transpose(&u, &mut v);
                squares.iter_mut().zip(&v).for_each(|(sum, v)| *sum += 3.0 * v * v / PROBES as f64);
            }
        }
    }
    squares.into_iter().map(f64::sqrt).collect()
}
