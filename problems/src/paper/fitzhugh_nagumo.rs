//! Section 6.3: finding the parameters of a neuron model from its noisy trajectory.

use proxlm::ode::{Ode, System};
use proxlm::regularizer::{L1, Regularizer};
use proxlm::residual::Residual;
use proxlm::{Options, Result, ode, residual};

use super::{Experiment, Solver};
use crate::random::Random;

/// (V, W) at t = 0.
const INITIAL: [f64; 2] = [2.0, 0.0];
/// The paper mentions no noise, but its values of f are those of this standard deviation.
const NOISE: f64 = 0.1;
const LAMBDA: f64 = 10.0;

/// Equation 47. It has a pole at x₂ = 0, and is stiff near it.
fn neuron() -> Ode<impl System> {
    ode!(|_t, y, x, dy| {
        let (v, w) = (y[0], y[1]);
        dy[0] = (v - v * v * v / 3.0 - w + x[0]) / x[1];
        dy[1] = x[1] * (x[2] * v - x[3] * w + x[4]);
    })
}

/// The inverse problem of equation 48: F is the trajectory minus the data and h = 10‖x‖₁, from
/// all ones.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct FitzHughNagumo {
    /// The sample times 0, 0.2, …, 20.
    pub times: Vec<f64>,
    /// (V, W) of the truth at each time, plus noise of standard deviation 0.1.
    pub data: Vec<[f64; 2]>,
}

impl FitzHughNagumo {
    /// The parameters that the data come from: a Van der Pol oscillator.
    pub const TRUTH: [f64; 5] = [0.0, 0.2, 1.0, 0.0, 0.0];

    /// Draws the noise.
    pub fn new(seed: u64) -> Self {
        let times: Vec<f64> = (0..=100).map(|i| f64::from(i) / 5.0).collect();
        let mut data = Self::simulate(&Self::TRUTH, &times).expect("the oscillator is bounded");
        Random::new(seed).perturb(data.as_flattened_mut(), NOISE);
        Self { times, data }
    }

    /// (V, W) at any times, for the parameters `x`.
    ///
    /// # Errors
    /// If the integration fails.
    pub fn simulate(x: &[f64], times: &[f64]) -> Result<Vec<[f64; 2]>> {
        Ok(neuron().try_solve(0.0, &INITIAL, x, times)?.as_slice().as_chunks().0.to_vec())
    }
}

impl Experiment for FitzHughNagumo {
    fn residual(&self) -> impl Residual {
        let (neuron, data) = (neuron(), self.data.as_flattened());
        residual!(data.len(), move |x, r| {
            let states = neuron.solve_from(0.0, &INITIAL, x, &self.times);
            for ((r, &state), &sample) in r.iter_mut().zip(states.as_slice()).zip(data) {
                *r = state - sample;
            }
        })
    }

    fn regularizer(&self) -> impl Regularizer {
        L1::new(LAMBDA)
    }

    fn start(&self) -> Vec<f64> {
        vec![1.0; 5]
    }

    fn options(&self, solver: Solver) -> Options {
        let options = solver.options().paper_tolerance(1e-2, 1e-4);
        match solver {
            // The paper gives R2 a floor on σ here, but not its value. The first ξ₁ is about
            // ‖∇f‖²/σ, so from σ = 1 the relative tolerance would end the solve at f + h near 92.
            Solver::R2 => options.initial_damping(1000.0).min_damping(1000.0),
            _ => options,
        }
    }
}
