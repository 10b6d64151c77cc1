//! The right-hand sides of the calibrations.

use proxlm::autodiff::Scalar;
use proxlm::ode::System;

/// The boys at the school whose influenza is modelled.
const PUPILS: f64 = 763.0;

/// The volume of the cytoplasm over that of the nucleus, in Boehm's model.
const VOLUMES: f64 = 1.4 / 0.45;

#[derive(Clone, Copy, Debug)]
pub(super) enum Equations {
    Pinene,
    GasOil,
    Methanol,
    Marine,
    LynxHare,
    Flu,
    Theophylline,
    Robertson,
    Hires,
    Boehm,
}

impl System for Equations {
    fn rhs<T: Scalar>(&self, t: f64, y: &[T], p: &[T], dy: &mut [T]) {
        match self {
            Self::Pinene => {
                dy[0] = -(p[0] + p[1]) * y[0];
                dy[1] = p[0] * y[0];
                dy[2] = p[1] * y[0] - (p[2] + p[3]) * y[2] + p[4] * y[4];
                dy[3] = p[2] * y[2];
                dy[4] = p[3] * y[2] - p[4] * y[4];
            }
            Self::GasOil => {
                dy[0] = -(p[0] + p[2]) * y[0] * y[0];
                dy[1] = p[0] * y[0] * y[0] - p[1] * y[1];
            }
            Self::Methanol => {
                let d = (p[1] + p[4]) * y[0] + y[1];
                dy[0] = -(2.0 * p[1] - p[0] * y[1] / d + p[2] + p[3]) * y[0];
                dy[1] = p[0] * y[0] * (p[1] * y[0] - y[1]) / d + p[2] * y[0];
                dy[2] = p[0] * y[0] * (y[1] + p[4] * y[0]) / d + p[3] * y[0];
            }
            Self::Marine => {
                let (mortality, growth) = p.split_at(y.len());
                let mut recruits = T::from(0.0);
                for j in 0..y.len() {
                    let grown = growth.get(j).map_or(T::from(0.0), |&rate| rate * y[j]);
                    dy[j] = recruits - mortality[j] * y[j] - grown;
                    recruits = grown;
                }
            }
            Self::LynxHare => {
                dy[0] = p[0] * y[0] - p[1] * y[0] * y[1];
                dy[1] = p[3] * y[0] * y[1] - p[2] * y[1];
            }
            Self::Flu => {
                dy[0] = -p[0] * y[0] * y[1] / PUPILS;
                dy[1] = -dy[0] - p[1] * y[1];
            }
            Self::Theophylline => {
                dy[0] = -p[1] * y[0];
                dy[1] = p[1] * y[0] - p[0] * y[1];
            }
            Self::Robertson => {
                dy[0] = p[2] * y[1] * y[2] - p[0] * y[0];
                dy[2] = p[1] * y[1] * y[1];
                dy[1] = -dy[0] - dy[2];
            }
            Self::Hires => hires(y, p, dy),
            Self::Boehm => boehm(t, y, p, dy),
        }
    }
}

fn hires<T: Scalar>(y: &[T], p: &[T], dy: &mut [T]) {
    let binding = p[6] * y[5] * y[7];
    dy[0] = -p[0] * y[0] + p[1] * y[1] + p[5] * y[2] + p[9];
    dy[1] = p[0] * y[0] - (p[1] + p[2]) * y[1];
    dy[2] = -(p[5] + p[0]) * y[2] + p[1] * y[3] + p[4] * y[4];
    dy[3] = p[2] * y[1] + p[0] * y[2] - (p[3] + p[1]) * y[3];
    dy[4] = -(p[4] + p[0]) * y[4] + p[1] * (y[5] + y[6]);
    dy[5] = -binding + p[3] * y[3] + p[0] * y[4] - p[1] * y[5] + p[7] * y[6];
    dy[6] = binding - (p[1] + p[7] + p[8]) * y[6];
    dy[7] = -dy[6];
}

/// The states are STAT5A and STAT5B, their dimers AB, AA and BB, and AA, AB and BB in the nucleus.
fn boehm<T: Scalar>(t: f64, y: &[T], p: &[T], dy: &mut [T]) {
    let rate = 1.25e-7 * p[5] * (-p[0] * t).exp();
    let (aa, ab, bb) = (rate * y[0] * y[0], rate * y[0] * y[1], rate * y[1] * y[1]);
    dy[0] = -2.0 * aa - ab + (2.0 * p[2] * y[5] + p[1] * y[6]) / VOLUMES;
    dy[1] = -2.0 * bb - ab + (2.0 * p[2] * y[7] + p[1] * y[6]) / VOLUMES;
    dy[2] = ab - p[3] * y[2];
    dy[3] = aa - p[4] * y[3];
    dy[4] = bb - p[4] * y[4];
    dy[5] = VOLUMES * p[4] * y[3] - p[2] * y[5];
    dy[6] = VOLUMES * p[3] * y[2] - p[1] * y[6];
    dy[7] = VOLUMES * p[4] * y[4] - p[2] * y[7];
}

impl Equations {
    /// The initial state and the parameters that the unknowns x stand for.
    pub fn arguments<T: Scalar>(self, x: &[T]) -> (Vec<T>, Vec<T>) {
        let known = |initial: &[f64]| initial.iter().map(|&y| T::from(y)).collect();
        match self {
            Self::Pinene => (known(&[100.0, 0.0, 0.0, 0.0, 0.0]), x.to_vec()),
            Self::GasOil => (known(&[1.0, 0.0]), x.to_vec()),
            Self::Methanol | Self::Robertson => (known(&[1.0, 0.0, 0.0]), x.to_vec()),
            Self::Marine => (x[15..].to_vec(), x[..15].to_vec()),
            Self::LynxHare => (x[4..].to_vec(), x[..4].to_vec()),
            Self::Flu => (known(&[PUPILS - 1.0, 1.0]), x.to_vec()),
            Self::Theophylline => (known(&[4.02, 0.0]), vec![x[0].exp(), x[1].exp()]),
            Self::Hires => (known(&[1.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0057]), x.to_vec()),
            Self::Boehm => (
                known(&[207.6 * 0.693, 207.6 * 0.307, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0]),
                x.iter().map(|&x| T::from(10.0).powd(x)).collect(),
            ),
        }
    }

    /// What is measured of the state y.
    pub fn observe<T: Scalar>(self, x: &[T], y: &[T], out: &mut [T]) {
        match self {
            Self::Flu => out[0] = y[1],
            Self::Theophylline => out[0] = y[1] * (x[0] - x[2]).exp(),
            Self::Boehm => {
                let (a, b, w, u, v) =
                    (0.107 * y[0], 0.893 * y[1], y[2], 0.214 * y[3], 1.786 * y[4]);
                out[0] = 100.0 * (w + u) / (w + a + u);
                out[1] = 100.0 * (w + v) / (w + b + v);
                out[2] = 100.0 * (w + a + u) / (2.0 * w + a + u + b + v);
            }
            _ => out.copy_from_slice(y),
        }
    }

    /// The standard deviation of a measured column.
    pub fn deviation(self, column: usize) -> f64 {
        match self {
            Self::Robertson => [1.0, 1e-4, 1.0][column],
            Self::Hires => [1.0, 1.0, 0.1, 1.0, 1.0, 1.0, 0.01, 0.01][column],
            Self::Boehm => [3.85261197844677, 6.59147818673419, 3.15271275648527][column],
            _ => 1.0,
        }
    }
}
