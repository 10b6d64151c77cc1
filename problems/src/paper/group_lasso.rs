//! Section 6.1: recovering a signal that is constant on a few groups of entries.

use proxlm::linear::{LinearOperator, Operator};
use proxlm::nalgebra::DMatrix;
use proxlm::regularizer::{GroupLasso, Regularizer};
use proxlm::residual;
use proxlm::residual::Residual;

use super::Experiment;
use crate::random::Random;

const MEASUREMENTS: usize = 200;
const GROUPS: usize = 16;
const ACTIVE_GROUPS: usize = 5;
const GROUP_SIZE: usize = 32;
const UNKNOWNS: usize = GROUPS * GROUP_SIZE;
const NOISE: f64 = 0.01;
const LAMBDA: f64 = 0.01;

/// The group lasso, equation 44: F = Ax − b and h = 0.01·Σ‖x_g‖₂ over 16 groups of 32, from zero.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct GroupSignal {
    /// A, which is 200 × 512 with orthonormal rows. (The paper's text swaps the two sizes.)
    pub matrix: Operator,
    /// b: A times the truth, plus noise of standard deviation 0.01.
    pub data: Vec<f64>,
    /// The signal: five groups are all +1 or all −1, and the others zero.
    pub truth: Vec<f64>,
}

impl GroupSignal {
    /// Draws the matrix, the signal and the noise.
    pub fn new(seed: u64) -> Self {
        let mut random = Random::new(seed);
        let gaussian = DMatrix::from_fn(UNKNOWNS, MEASUREMENTS, |_, _| random.normal(1.0));
        let matrix = Operator::new(gaussian.qr().q().transpose());

        let mut truth = vec![0.0; UNKNOWNS];
        for group in random.subset(GROUPS, ACTIVE_GROUPS) {
            truth[group * GROUP_SIZE..][..GROUP_SIZE].fill(random.sign());
        }
        let mut data = vec![0.0; MEASUREMENTS];
        matrix.apply(&truth, &mut data);
        random.perturb(&mut data, NOISE);
        Self { matrix, data, truth }
    }

    /// ‖x − truth‖/‖truth‖, which is what the paper's error column holds.
    pub fn relative_error(&self, x: &[f64]) -> f64 {
        let error: f64 = x.iter().zip(&self.truth).map(|(x, truth)| (x - truth).powi(2)).sum();
        let size: f64 = self.truth.iter().map(|truth| truth * truth).sum();
        (error / size).sqrt()
    }
}

impl Experiment for GroupSignal {
    fn residual(&self) -> impl Residual {
        residual!(MEASUREMENTS, move |x, r| {
            self.matrix.mul_into(x, r);
            for (r, &b) in r.iter_mut().zip(&self.data) {
                *r -= b;
            }
        })
    }

    fn regularizer(&self) -> impl Regularizer {
        GroupLasso::new(LAMBDA, (0..GROUPS).map(|g| g * GROUP_SIZE..(g + 1) * GROUP_SIZE))
    }

    fn start(&self) -> Vec<f64> {
        vec![0.0; UNKNOWNS]
    }
}
