//! Fitting with no start, and doubts about a fit.

mod control;
mod doubts;
mod family;
mod odes;
mod plain;
mod problems;

use proxlm::prelude::*;
use rand::SeedableRng;
use rand::rngs::Xoshiro256PlusPlus;
use rand_distr::{Distribution, Normal};

const INF: f64 = f64::INFINITY;

/// `count` abscissae from `first`, a `step` apart.
fn grid(first: f64, step: f64, count: usize) -> Vec<f64> {
    (0..count).map(|i| first + step * i as f64).collect()
}

/// The values of `curve` at `t`, with normal noise of this `deviation`.
fn noisy(t: &[f64], deviation: f64, seed: u64, curve: impl Fn(f64) -> f64) -> Vec<f64> {
    let (mut random, noise) =
        (Xoshiro256PlusPlus::seed_from_u64(seed), Normal::new(0.0, deviation));
    t.iter().map(|&t| curve(t) + noise.unwrap().sample(&mut random)).collect()
}

fn bell(t: f64, centre: f64, width: f64) -> f64 {
    f64::exp(-((t - centre) / width).powi(2))
}

/// A Gaussian less `y`. Its parameters are the height, the centre and the width.
fn peak<'a>(t: &'a [f64], y: &'a [f64]) -> impl Residual + Sync + 'a {
    residual!(t.len(), move |p, r| for i in 0..t.len() {
        r[i] = p[0] * (-((t[i] - p[1]) / p[2]).powi(2)).exp() - y[i];
    })
}

/// A sine less `y`. Its parameters are the amplitude, the frequency and the phase.
fn sine<'a>(t: &'a [f64], y: &'a [f64]) -> impl Residual + Sync + 'a {
    residual!(t.len(), move |p, r| for i in 0..t.len() {
        r[i] = p[0] * (p[1] * t[i] + p[2]).sin() - y[i];
    })
}

fn go_on(_: &Progress<'_>) -> ControlFlow<()> {
    ControlFlow::Continue(())
}
