//! The 18 functions and their standard starts.

use std::f64::consts::TAU;

use proxlm::autodiff::{Autodiff, Model, Scalar};
use proxlm::residual::Residual;

use super::tables::{BARD, KOWALIK_U, KOWALIK_Y, MEYER, OSBORNE_1, OSBORNE_2};

/// MINPACK's least-squares functions, in its order.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Function {
    /// A linear function of full rank.
    LinearFullRank,
    /// A linear function of rank 1.
    LinearRankOne,
    /// A linear function of rank 1 whose first and last rows and columns are zero.
    LinearRankOneWithZeros,
    /// Rosenbrock's curved valley.
    Rosenbrock,
    /// Fletcher and Powell's helical valley.
    HelicalValley,
    /// Powell's function, whose Jacobian is singular at the solution.
    PowellSingular,
    /// Freudenstein and Roth's two cubics, with a local minimum.
    FreudensteinRoth,
    /// Bard's rational fit.
    Bard,
    /// Kowalik and Osborne's enzyme kinetics.
    KowalikOsborne,
    /// Meyer's badly scaled thermistor fit.
    Meyer,
    /// Watson's polynomial solution of y′ = y² + 1.
    Watson,
    /// Box's difference of exponentials.
    Box3d,
    /// Jennrich and Sampson's sum of exponentials.
    JennrichSampson,
    /// Brown and Dennis's function, with a large residual.
    BrownDennis,
    /// The nodes of Chebyshev's quadrature with equal weights.
    Chebyquad,
    /// Brown's linear equations with one product.
    BrownAlmostLinear,
    /// Osborne's two exponentials.
    Osborne1,
    /// Osborne's exponential with three Gaussian peaks.
    Osborne2,
}

impl Function {
    pub(super) fn residual(self, rows: usize) -> impl Residual {
        Autodiff::new(rows, Equations(self))
    }

    /// The standard start in `n` parameters.
    pub(super) fn start(self, n: usize) -> Vec<f64> {
        match self {
            Self::LinearFullRank | Self::LinearRankOne | Self::LinearRankOneWithZeros => {
                vec![1.0; n]
            }
            Self::Rosenbrock => vec![-1.2, 1.0],
            Self::HelicalValley => vec![-1.0, 0.0, 0.0],
            Self::PowellSingular => vec![3.0, -1.0, 0.0, 1.0],
            Self::FreudensteinRoth => vec![0.5, -2.0],
            Self::Bard => vec![1.0; 3],
            Self::KowalikOsborne => vec![0.25, 0.39, 0.415, 0.39],
            Self::Meyer => vec![0.02, 4000.0, 250.0],
            Self::Watson => vec![0.0; n],
            Self::Box3d => vec![0.0, 10.0, 20.0],
            Self::JennrichSampson => vec![0.3, 0.4],
            Self::BrownDennis => vec![25.0, 5.0, -5.0, -1.0],
            Self::Chebyquad => (1..=n).map(|j| j as f64 / (n + 1) as f64).collect(),
            Self::BrownAlmostLinear => vec![0.5; n],
            Self::Osborne1 => vec![0.5, 1.5, -1.0, 0.01, 0.02],
            Self::Osborne2 => vec![1.3, 0.65, 0.65, 0.7, 0.6, 3.0, 5.0, 7.0, 2.0, 4.5, 5.5],
        }
    }
}

/// A function's equations. They index x and r freely, so only a [`Run`](super::Run) sizes them.
struct Equations(Function);

impl Model for Equations {
    fn eval<T: Scalar>(&self, x: &[T], r: &mut [T]) {
        let (n, m) = (x.len(), r.len());
        let sum = || x.iter().sum::<T>();
        let moment = |js: std::ops::Range<usize>| js.map(|j| x[j] * (j + 1) as f64).sum::<T>();
        match self.0 {
            Function::LinearFullRank => {
                r.fill(sum() * (-2.0 / m as f64) - 1.0);
                r.iter_mut().zip(x).for_each(|(r, &x)| *r += x);
            }
            Function::LinearRankOne => {
                let moment = moment(0..n);
                rows(r, |_, i| moment * i - 1.0);
            }
            Function::LinearRankOneWithZeros => {
                let moment = moment(1..n - 1);
                rows(r, |_, i| moment * (i - 1.0) - 1.0);
                r[m - 1] = T::from(-1.0);
            }
            Function::Rosenbrock => r.copy_from_slice(&[10.0 * (x[1] - x[0] * x[0]), 1.0 - x[0]]),
            Function::HelicalValley => helical_valley(x, r),
            Function::PowellSingular => r.copy_from_slice(&[
                x[0] + 10.0 * x[1],
                (x[2] - x[3]) * 5f64.sqrt(),
                (x[1] - 2.0 * x[2]).powi(2),
                (x[0] - x[3]).powi(2) * 10f64.sqrt(),
            ]),
            Function::FreudensteinRoth => r.copy_from_slice(&[
                x[0] + ((5.0 - x[1]) * x[1] - 2.0) * x[1] - 13.0,
                x[0] + ((x[1] + 1.0) * x[1] - 14.0) * x[1] - 29.0,
            ]),
            Function::Bard => {
                rows(r, |k, i| x[0] + i / (x[1] * (16.0 - i) + x[2] * i.min(16.0 - i)) - BARD[k])
            }
            Function::KowalikOsborne => rows(r, |k, _| {
                let u = KOWALIK_U[k];
                x[0] * (x[1] + u) * u / ((x[2] + u) * u + x[3]) - KOWALIK_Y[k]
            }),
            Function::Meyer => {
                rows(r, |k, i| x[0] * (x[1] / (x[2] + (45.0 + 5.0 * i))).exp() - MEYER[k]);
            }
            Function::Watson => watson(x, r),
            Function::Box3d => rows(r, |_, i| {
                let t = i / 10.0;
                (-x[0] * t).exp() - (-x[1] * t).exp() - x[2] * ((-t).exp() - (-i).exp())
            }),
            Function::JennrichSampson => {
                rows(r, |_, i| (x[0] * i).exp() + (x[1] * i).exp() - (2.0 + 2.0 * i));
            }
            Function::BrownDennis => rows(r, |_, i| {
                let t = i / 5.0;
                (x[0] + x[1] * t - t.exp()).powi(2) + (x[2] + x[3] * t.sin() - t.cos()).powi(2)
            }),
            Function::Chebyquad => chebyquad(x, r),
            Function::BrownAlmostLinear => {
                let excess = sum() - (n + 1) as f64;
                rows(r, |k, _| x[k] + excess);
                r[n - 1] = x.iter().product::<T>() - 1.0;
            }
            Function::Osborne1 => rows(r, |k, i| {
                let t = 10.0 * (i - 1.0);
                x[0] + x[1] * (-x[3] * t).exp() + x[2] * (-x[4] * t).exp() - OSBORNE_1[k]
            }),
            Function::Osborne2 => rows(r, |k, i| {
                let t = (i - 1.0) / 10.0;
                let peak = |j: usize| x[j] * (-x[j + 4] * (x[j + 7] - t).powi(2)).exp();
                x[0] * (-x[4] * t).exp() + peak(1) + peak(2) + peak(3) - OSBORNE_2[k]
            }),
        }
    }
}

/// Sets each row from its index k, and from i = k + 1 as the published formulas count.
fn rows<T>(r: &mut [T], row: impl Fn(usize, f64) -> T) {
    for (k, r) in r.iter_mut().enumerate() {
        *r = row(k, (k + 1) as f64);
    }
}

fn helical_valley<T: Scalar>(x: &[T], r: &mut [T]) {
    // The angle in turns, from −¼ to ¾: its cut lies along the negative x₂ axis.
    let turns = x[1].atan2(x[0]) / TAU;
    let turns = if turns < -0.25 { turns + 1.0 } else { turns };
    let radius = x[0].hypot(x[1]);
    r.copy_from_slice(&[10.0 * (x[2] - 10.0 * turns), 10.0 * (radius - 1.0), x[2]]);
}

/// p′ − p² − 1 at t = 1/29, …, 1 and at 0, and p(0), where x holds the coefficients of p.
fn watson<T: Scalar>(x: &[T], r: &mut [T]) {
    rows(&mut r[..29], |_, i| {
        let (t, zero) = (i / 29.0, T::from(0.0));
        let (p, slope) = x.iter().rfold((zero, zero), |(p, slope), &c| (p * t + c, slope * t + p));
        slope - p * p - 1.0
    });
    r[29] = x[0];
    r[30] = x[1] - x[0] * x[0] - 1.0;
}

/// The mean of each shifted Chebyshev polynomial Tᵢ over x, minus its integral over [0, 1].
fn chebyquad<T: Scalar>(x: &[T], r: &mut [T]) {
    rows(r, |k, i| T::from(if k % 2 == 1 { 1.0 / (i * i - 1.0) } else { 0.0 }));
    for &node in x {
        let y = 2.0 * node - 1.0;
        let (mut previous, mut current) = (T::from(1.0), y);
        for r in r.iter_mut() {
            *r += current / x.len() as f64;
            (previous, current) = (current, 2.0 * y * current - previous);
        }
    }
}
