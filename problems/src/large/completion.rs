//! Completing a matrix of low rank.

use proxlm::nalgebra::DMatrix;
use proxlm::regularizer::NuclearNorm;
use proxlm::residual;
use proxlm::residual::Residual;

use crate::random::Random;

/// The weight of the nuclear norm.
const LAMBDA: f64 = 2.0;

/// Completing a square matrix from 30% of its entries: F is x minus the data at those entries, and
/// h is twice the nuclear norm. x holds the matrix column by column.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Completion {
    /// The number of rows and of columns.
    pub side: usize,
    /// The position in x of each known entry, and its value with noise of standard deviation 0.1.
    pub known: Vec<(usize, f64)>,
}

impl Completion {
    /// Draws the matrix as a product of two standard normal factors of this rank.
    pub fn new(side: usize, rank: usize, seed: u64) -> Self {
        let mut random = Random::new(seed);
        let [u, v] = [(); 2].map(|()| DMatrix::from_fn(side, rank, |_, _| random.normal(1.0)));
        let truth = u * v.transpose();
        let positions = random.subset(truth.len(), 3 * truth.len() / 10);
        let known = positions.into_iter().map(|k| (k, truth[k] + random.normal(0.1))).collect();
        Self { side, known }
    }

    /// F, as a scalar loop.
    pub fn residual(&self) -> impl Residual {
        residual!(self.known.len(), move |x, r| {
            for (r, &(k, value)) in r.iter_mut().zip(&self.known) {
                *r = x[k] - value;
            }
        })
    }

    /// h.
    pub fn regularizer(&self) -> NuclearNorm {
        NuclearNorm::new(LAMBDA, self.side, self.side)
    }

    /// Zero.
    pub fn start(&self) -> Vec<f64> {
        vec![0.0; self.side * self.side]
    }

    /// ‖v − x‖/‖v‖, where v is the proximal-gradient point with step 1. It is zero only at a
    /// minimiser. The prox is computed here from eigenvalues, and not by [`NuclearNorm`].
    ///
    /// # Panics
    /// If `x` has the wrong length.
    pub fn stationarity(&self, x: &[f64]) -> f64 {
        if x.iter().any(|x| !x.is_finite()) {
            return f64::NAN;
        }
        let x = DMatrix::from_column_slice(self.side, self.side, x);
        let mut q = x.clone();
        self.known.iter().for_each(|&(k, value)| q[k] = value);
        // With QᵀQ = VΣ²Vᵀ, the prox is Q·V·max(0, 1 − λ/Σ)·Vᵀ.
        let mut eigen = (q.transpose() * &q).symmetric_eigen();
        eigen.eigenvalues =
            eigen.eigenvalues.map(|square| 1.0 - LAMBDA / square.sqrt().max(LAMBDA));
        let v = q * eigen.recompose();
        (&v - x).norm() / v.norm().max(f64::MIN_POSITIVE)
    }
}
