//! Generated problems of any size, for measuring speed and memory.

use std::f64::consts::PI;

use proxlm::autodiff::Scalar;
use proxlm::linear::{LinearOperator, Operator};
use proxlm::nalgebra::DMatrix;
use proxlm::regularizer::L1;
use proxlm::residual;
use proxlm::residual::Residual;
use proxlm::sprs::CsMat;

use crate::random::Random;

/// Broyden's tridiagonal equations, Fᵢ = (3 − 2xᵢ)xᵢ − xᵢ₋₁ − 2xᵢ₊₁ + 1, with x zero beyond its
/// ends. F is zero at the solution.
#[derive(Clone, Copy, Debug)]
pub struct Broyden {
    n: usize,
}

impl Broyden {
    /// The problem in `n` unknowns.
    pub fn new(n: usize) -> Self {
        Self { n }
    }

    /// F, as a scalar loop.
    pub fn residual(&self) -> impl Residual + use<> {
        let n = self.n;
        residual!(n, move |x, r| {
            for i in 0..n {
                let mut row = (3.0 - 2.0 * x[i]) * x[i] + 1.0;
                if i > 0 {
                    row -= x[i - 1];
                }
                if i + 1 < n {
                    row -= 2.0 * x[i + 1];
                }
                r[i] = row;
            }
        })
    }

    /// The standard start, all −1.
    pub fn start(&self) -> Vec<f64> {
        vec![-1.0; self.n]
    }
}

/// Bratu's equation −Δu = 5·exp u on the unit square with u = 0 on its edge, by the five-point
/// stencil: F = 4u − (its four neighbours) − 5δ²·exp u, on a grid of spacing δ.
#[derive(Clone, Copy, Debug)]
pub struct Stencil {
    side: usize,
    /// 5δ².
    source: f64,
}

impl Stencil {
    /// The problem on `side` × `side` interior points, taken row by row.
    pub fn new(side: usize) -> Self {
        Self { side, source: 5.0 / ((side + 1) as f64).powi(2) }
    }

    /// F, as a scalar loop.
    pub fn residual(&self) -> impl Residual + use<> {
        let Self { side, source } = *self;
        residual!(side * side, move |u, r| {
            for i in 0..side {
                for j in 0..side {
                    let k = i * side + j;
                    let mut row = 4.0 * u[k] - source * u[k].exp();
                    if i > 0 {
                        row -= u[k - side];
                    }
                    if j > 0 {
                        row -= u[k - 1];
                    }
                    if j + 1 < side {
                        row -= u[k + 1];
                    }
                    if i + 1 < side {
                        row -= u[k + side];
                    }
                    r[k] = row;
                }
            }
        })
    }

    /// A smooth bump of height ½ that vanishes on the edge.
    pub fn start(&self) -> Vec<f64> {
        let arch = |i: usize| {
            let t = (i + 1) as f64 / (self.side + 1) as f64;
            t * (1.0 - t)
        };
        (0..self.side * self.side)
            .map(|k| 8.0 * arch(k / self.side) * arch(k % self.side))
            .collect()
    }

    /// The lower of the two roots of F, by solving −Δu = 5·exp(the last u) again and again. The
    /// sine transform makes Δ diagonal.
    pub fn solution(&self) -> Vec<f64> {
        /// Each sweep more than halves the error, on all but the coarsest grids.
        const SWEEPS: usize = 40;
        let (side, angle) = (self.side, PI / (self.side + 1) as f64);
        let sines = DMatrix::from_fn(side, side, |i, j| {
            (2.0 * angle / PI).sqrt() * (angle * ((i + 1) * (j + 1)) as f64).sin()
        });
        let eigenvalue = |i: usize| (2.0 * (0.5 * angle * (i + 1) as f64).sin()).powi(2);
        let eigenvalues = DMatrix::from_fn(side, side, |i, j| eigenvalue(i) + eigenvalue(j));
        let mut u = DMatrix::<f64>::zeros(side, side);
        for _ in 0..SWEEPS {
            let spectrum = &sines * u.map(|u| self.source * u.exp()) * &sines;
            u = &sines * spectrum.component_div(&eigenvalues) * &sines;
        }
        u.as_slice().to_vec()
    }

    /// J(u) written out and stored by rows, as a yardstick for the automatic products.
    pub fn jacobian(&self, u: &[f64]) -> CsMat<f64> {
        let (side, n) = (self.side, self.side * self.side);
        let (mut starts, mut columns, mut values) = (vec![0], Vec::new(), Vec::new());
        for (k, u) in u.iter().enumerate() {
            let (i, j) = (k / side, k % side);
            let row = [
                (i > 0).then(|| (k - side, -1.0)),
                (j > 0).then(|| (k - 1, -1.0)),
                Some((k, 4.0 - self.source * u.exp())),
                (j + 1 < side).then_some((k + 1, -1.0)),
                (i + 1 < side).then_some((k + side, -1.0)),
            ];
            for (column, value) in row.into_iter().flatten() {
                columns.push(column);
                values.push(value);
            }
            starts.push(columns.len());
        }
        CsMat::new((n, n), starts, columns, values)
    }
}

/// Recovering a sparse signal from saturated measurements: F = tanh(Ax) − b, h = 0.05‖x‖₁.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct SparseRecovery {
    /// A. Each column has eight normal entries in random rows, and a norm of about 1.
    pub matrix: Operator,
    /// b: the measurements of the truth, plus noise of standard deviation 0.01.
    pub data: Vec<f64>,
    /// The signal, with one entry of ±1 for every 25 measurements.
    pub truth: Vec<f64>,
}

impl SparseRecovery {
    /// Draws a problem with A of this shape.
    pub fn new(rows: usize, columns: usize, seed: u64) -> Self {
        let mut random = Random::new(seed);
        let per_column = rows.min(8);
        let starts = (0..=columns).map(|j| j * per_column).collect();
        let indices = (0..columns).flat_map(|_| random.subset(rows, per_column)).collect();
        let deviation = (per_column as f64).sqrt().recip();
        let values = (0..columns * per_column).map(|_| random.normal(deviation)).collect();
        let matrix = Operator::new(CsMat::new_csc((rows, columns), starts, indices, values));

        let mut truth = vec![0.0; columns];
        for j in random.subset(columns, rows.div_ceil(25).min(columns)) {
            truth[j] = random.sign();
        }
        let mut data: Vec<f64> = matrix.mul(&truth).into_iter().map(f64::tanh).collect();
        random.perturb(&mut data, 0.01);
        Self { matrix, data, truth }
    }

    /// F, with A as one operator.
    pub fn residual(&self) -> impl Residual {
        residual!(self.data.len(), move |x, r| {
            self.matrix.mul_into(x, r);
            for (r, &b) in r.iter_mut().zip(&self.data) {
                *r = r.tanh() - b;
            }
        })
    }

    /// h.
    pub fn regularizer(&self) -> L1 {
        L1::new(0.05)
    }

    /// Zero.
    pub fn start(&self) -> Vec<f64> {
        vec![0.0; self.matrix.shape().1]
    }
}

/// A peak on a decaying background, y = p₁·exp(−p₂t) + p₃·exp(−((t − p₄)/p₅)²).
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct CurveFit {
    /// The times, evenly spaced from 0 to 10.
    pub t: Vec<f64>,
    /// The curve of the truth, plus noise of standard deviation 0.05.
    pub y: Vec<f64>,
}

impl CurveFit {
    /// The parameters that the data come from.
    pub const TRUTH: [f64; 5] = [3.0, 0.4, 1.5, 5.0, 0.8];

    /// Draws that many points.
    pub fn new(points: usize, seed: u64) -> Self {
        let t: Vec<f64> = (0..points).map(|i| 10.0 * i as f64 / points as f64).collect();
        let mut y: Vec<f64> = t.iter().map(|&t| Self::curve(&Self::TRUTH, t)).collect();
        Random::new(seed).perturb(&mut y, 0.05);
        Self { t, y }
    }

    /// The curve minus the data.
    pub fn residual(&self) -> impl Residual {
        residual!(self.t.len(), move |p, r| {
            for ((r, &t), &y) in r.iter_mut().zip(&self.t).zip(&self.y) {
                *r = Self::curve(p, t) - y;
            }
        })
    }

    /// A rough guess, as read from a plot.
    pub fn start(&self) -> Vec<f64> {
        vec![2.0, 0.6, 1.0, 4.5, 1.2]
    }

    #[inline]
    fn curve<T: Scalar>(p: &[T], t: f64) -> T {
        p[0] * (-p[1] * t).exp() + p[2] * (-((p[3] - t) / p[4]).powi(2)).exp()
    }
}
