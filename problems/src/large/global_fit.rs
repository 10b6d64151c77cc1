//! Many curves that share two parameters.

use proxlm::residual;
use proxlm::residual::Residual;

use super::qr::Qr;
use crate::random::Random;

/// The points of each curve.
const POINTS: usize = 30;
/// The time between them.
const INTERVAL: f64 = 0.25;
/// The rates that the data come from.
const RATES: [f64; 2] = [2.0, 0.4];

/// Curves y = a·exp(−k₁t) + b·exp(−k₂t) + c of 30 points, with noise of standard deviation 0.02.
/// x holds a, b and c for each curve, then the shared k₁ and k₂.
#[derive(Clone, Debug)]
pub struct GlobalFit {
    data: Vec<[f64; POINTS]>,
    truth: Vec<f64>,
}

impl GlobalFit {
    /// Draws that many curves.
    pub fn new(curves: usize, seed: u64) -> Self {
        let mut random = Random::new(seed);
        let (mut data, mut truth) = (Vec::new(), Vec::new());
        for _ in 0..curves {
            let [a, b, c] = [(1.0, 3.0), (1.0, 3.0), (0.2, 1.0)].map(|(a, b)| random.uniform(a, b));
            data.push(std::array::from_fn(|i| {
                let [fast, slow] = RATES.map(|rate| (-rate * INTERVAL * i as f64).exp());
                a * fast + b * slow + c + random.normal(0.02)
            }));
            truth.extend([a, b, c]);
        }
        truth.extend(RATES);
        Self { data, truth }
    }

    /// The curves minus the data, as a scalar loop.
    pub fn residual(&self) -> impl Residual {
        residual!(POINTS * self.data.len(), move |x, r| {
            let (own, rates) = x.split_at(3 * self.data.len());
            for ((r, p), y) in r.chunks_exact_mut(POINTS).zip(own.chunks_exact(3)).zip(&self.data) {
                for i in 0..POINTS {
                    let t = INTERVAL * i as f64;
                    r[i] =
                        p[0] * (-t * rates[0]).exp() + p[1] * (-t * rates[1]).exp() + p[2] - y[i];
                }
            }
        })
    }

    /// The same rough guess for every curve.
    pub fn start(&self) -> Vec<f64> {
        [[1.0, 1.0, 0.0].repeat(self.data.len()), vec![3.0, 0.3]].concat()
    }

    /// The minimiser, by Gauss-Newton steps from the parameters that the data come from.
    pub fn solution(&self) -> Vec<f64> {
        /// The noise is small, so each step gains more than a digit.
        const STEPS: usize = 12;
        let mut x = self.truth.clone();
        for _ in 0..STEPS {
            let step = self.linearize(&x).0.solve();
            x.iter_mut().zip(step).for_each(|(x, step)| *x -= step);
        }
        x
    }

    /// The standard errors at the minimiser, with the noise estimated from the residual.
    pub fn standard_errors(&self) -> Vec<f64> {
        let (n, (qr, sum_of_squares)) = (self.truth.len(), self.linearize(&self.solution()));
        let noise = sum_of_squares / ((POINTS * self.data.len()) as f64 - n as f64);
        (0..n).map(|j| (noise * qr.variance(j)).sqrt()).collect()
    }

    /// The factorisation of Js ≈ F with J written out by hand, and ‖F‖².
    fn linearize(&self, x: &[f64]) -> (Qr, f64) {
        let shared = x.len() - 2;
        let mut system = Vec::new();
        for (j, curve) in (0..).step_by(3).zip(&self.data) {
            for (i, y) in curve.iter().enumerate() {
                let t = INTERVAL * i as f64;
                let [fast, slow] = [x[shared], x[shared + 1]].map(|rate| (-rate * t).exp());
                let slopes = [fast, slow, 1.0, -t * x[j] * fast, -t * x[j + 1] * slow];
                let row = [j, j + 1, j + 2, shared, shared + 1].into_iter().zip(slopes).collect();
                system.push((row, x[j] * fast + x[j + 1] * slow + x[j + 2] - y));
            }
        }
        let sum_of_squares = system.iter().map(|(_, r)| r * r).sum();
        (Qr::new(x.len(), system), sum_of_squares)
    }
}
