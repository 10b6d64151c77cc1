//! Section 6.2: telling 1s from 7s by a few pixels.

use proxlm::linear::{LinearOperator, Operator};
use proxlm::regularizer::{LHalf, Regularizer};
use proxlm::residual;
use proxlm::residual::Residual;
use proxlm::sprs::CsMat;

use super::Experiment;
use crate::images::Images;

/// What a pixel's byte is divided by. The paper does not state it, but its figures come out with
/// 255², and not with 255.
const PIXEL_SCALE: f64 = 255.0 * 255.0;
const LAMBDA: f64 = 0.1;

/// The nonlinear support vector machine, equation 46: F = 1 − tanh(b ⊙ Ax) and h = 0.1·Σ√|xᵢ|,
/// from all ones. A row of A is an image, and b is +1 for a 1 and −1 for a 7.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Svm {
    /// diag(b)·A, stored sparse. It takes x to the margins, which are positive where x is right.
    pub matrix: Operator,
}

impl Svm {
    /// The problem with one residual for each of these images. Build another on the test images
    /// for their [`accuracy`](Self::accuracy), or one on an [`Images::shard`] for some of the rows.
    pub fn new(images: &Images) -> Self {
        let (mut starts, mut columns, mut values) = (vec![0], Vec::new(), Vec::new());
        for (digit, pixels) in images.iter() {
            let sign = if digit == 1 { 1.0 } else { -1.0 };
            for (column, &pixel) in pixels.iter().enumerate().filter(|&(_, &pixel)| pixel != 0) {
                columns.push(column);
                values.push(sign * f64::from(pixel) / PIXEL_SCALE);
            }
            starts.push(columns.len());
        }
        let shape = (images.iter().len(), images.shape().0 * images.shape().1);
        Self { matrix: Operator::new(CsMat::new(shape, starts, columns, values)) }
    }

    /// The percentage of the images that the weights `x` classify rightly. A zero margin is wrong.
    pub fn accuracy(&self, x: &[f64]) -> f64 {
        let margins = self.matrix.mul(x);
        100.0 * margins.iter().filter(|&&margin| margin > 0.0).count() as f64 / margins.len() as f64
    }
}

impl Experiment for Svm {
    fn residual(&self) -> impl Residual {
        residual!(self.matrix.shape().0, move |x, r| {
            self.matrix.mul_into(x, r);
            for r in r.iter_mut() {
                *r = 1.0 - r.tanh();
            }
        })
    }

    fn regularizer(&self) -> impl Regularizer {
        LHalf::new(LAMBDA)
    }

    fn start(&self) -> Vec<f64> {
        vec![1.0; self.matrix.shape().1]
    }
}
