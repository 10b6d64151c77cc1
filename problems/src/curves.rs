//! Noisy curves in random units, to be fitted with no start.
//!
//! Each axis has a unit between 10⁻⁶ and 10⁶. Half of the curves that allow it have their abscissae
//! offset by up to 1,000 spans, and half their response by up to 1,000 heights. There are 100 to 300
//! points, with noise of 0.3% to 5% of the height.

use std::f64::consts::{PI, TAU};

use proxlm::autodiff::{Autodiff, Model, Scalar};
use proxlm::residual::Residual;

use crate::random::Random;

/// A kind of curve. Its first parameter is always a constant baseline.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Shape {
    /// This many Gaussian peaks, on a sloping baseline.
    Peaks(usize),
    /// A sum of this many sines, with two to a quarter of as many cycles as there are points.
    Tones(usize),
    /// One sine at random times, with up to twice as many cycles as there are points.
    UnevenTone,
    /// A sine that decays.
    RingDown,
    /// A sum of this many exponentials.
    Decays(usize),
    /// A logistic step.
    Sigmoid,
    /// Two straight lines that meet.
    Kink,
    /// A hyperbola whose pole lies just outside the data.
    Pole,
}

impl Shape {
    /// The shapes of the test family.
    pub const ALL: [Self; 15] = [
        Self::Peaks(1),
        Self::Peaks(2),
        Self::Peaks(3),
        Self::Peaks(4),
        Self::Peaks(5),
        Self::Tones(1),
        Self::Tones(2),
        Self::UnevenTone,
        Self::RingDown,
        Self::Decays(1),
        Self::Decays(2),
        Self::Decays(3),
        Self::Sigmoid,
        Self::Kink,
        Self::Pole,
    ];

    /// The curve with parameters `p`, at `t`.
    pub fn value<T: Scalar>(self, p: &[T], t: f64) -> T {
        let sum = |first: usize, size: usize, term: &dyn Fn(&[T]) -> T| {
            p[first..].chunks(size).map(term).sum::<T>()
        };
        p[0] + match self {
            Self::Peaks(_) => {
                p[1] * t + sum(2, 3, &|q| q[0] * (-((q[1] - t) / q[2]).powi(2)).exp())
            }
            Self::Tones(_) | Self::UnevenTone => sum(1, 3, &|q| q[0] * (q[1] * t + q[2]).sin()),
            Self::RingDown => p[1] * (p[2] * t + p[3]).sin() * (-p[4].recip() * t).exp(),
            Self::Decays(_) => sum(1, 2, &|q| q[0] * (-q[1] * t).exp()),
            Self::Sigmoid => p[1] / (((p[2] - t) / p[3]).exp() + 1.0),
            Self::Kink => p[1] * t + p[2] * (p[3] - t).abs(),
            Self::Pole => p[1] / (-p[2] + t),
        }
    }

    /// The same as an expression in `t` and `p0`, `p1` and so on, for the command or for Python.
    pub fn formula(self) -> String {
        let sum = |first: usize, size: usize, count: usize, term: &dyn Fn(usize) -> String| {
            (0..count).map(|k| term(first + size * k)).collect::<Vec<_>>().join(" + ")
        };
        let tone = |j: usize| format!("p{j}*sin(p{}*t + p{})", j + 1, j + 2);
        let peak = |j: usize| format!("p{j}*exp(-((t - p{})/p{})**2)", j + 1, j + 2);
        let rest = match self {
            Self::Peaks(count) => format!("p1*t + {}", sum(2, 3, count, &peak)),
            Self::Tones(count) => sum(1, 3, count, &tone),
            Self::UnevenTone => tone(1),
            Self::RingDown => format!("{}*exp(-t/p4)", tone(1)),
            Self::Decays(count) => sum(1, 2, count, &|j| format!("p{j}*exp(-p{}*t)", j + 1)),
            Self::Sigmoid => "p1/(1 + exp((p2 - t)/p3))".to_owned(),
            Self::Kink => "p1*t + p2*abs(t - p3)".to_owned(),
            Self::Pole => "p1/(t - p2)".to_owned(),
        };
        format!("p0 + {rest}")
    }
}

/// Points on a curve, with noise.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Curve {
    /// Its kind.
    pub shape: Shape,
    /// The abscissae, in increasing order.
    pub t: Vec<f64>,
    /// The response.
    pub y: Vec<f64>,
    /// The parameters that made the data.
    pub truth: Vec<f64>,
}

impl Curve {
    /// A random curve of this shape.
    pub fn new(shape: Shape, seed: u64) -> Self {
        let random = &mut Random::new(seed);
        let m = random.uniform(100.0, 300.0) as usize;
        let [span, height] = [(); 2].map(|()| log_uniform(random, 1e-6, 1e6));
        // An exponential far from its origin needs an amplitude that overflows.
        let farthest = if matches!(shape, Shape::Decays(_) | Shape::RingDown) { 0.3 } else { 1e3 };
        let origin = span * offset(random, farthest);
        let is_uneven = shape == Shape::UnevenTone || random.chance(0.2);
        let share =
            |i: usize| if is_uneven { random.uniform(0.0, 1.0) } else { i as f64 / m as f64 };
        let mut t: Vec<_> = (0..m).map(share).map(|share| origin + span * share).collect();
        t.sort_by(f64::total_cmp);

        let mut truth = vec![height * offset(random, 1e3)];
        truth.extend(Frame { origin, span, height, points: m as f64 }.parameters(shape, random));
        let mut y: Vec<_> = t.iter().map(|&t| shape.value(&truth, t)).collect();
        let noise = height * log_uniform(random, 0.003, 0.05);
        random.perturb(&mut y, noise);
        Self { shape, t, y, truth }
    }

    /// `count` curves of each shape, the same on every call.
    pub fn family(count: usize) -> impl Iterator<Item = Self> {
        let shapes = Shape::ALL.into_iter().cycle().take(count * Shape::ALL.len());
        shapes.zip(0..).map(|(shape, seed)| Self::new(shape, seed))
    }

    /// The curve less the data.
    pub fn residual(&self) -> impl Residual + Sync + '_ {
        Autodiff::new(self.t.len(), Misfit(self))
    }
}

struct Misfit<'a>(&'a Curve);

impl Model for Misfit<'_> {
    fn eval<T: Scalar>(&self, p: &[T], r: &mut [T]) {
        let Curve { shape, t, y, .. } = self.0;
        r.iter_mut().zip(t).zip(y).for_each(|((r, &t), &y)| *r = shape.value(p, t) - y);
    }
}

/// Where a curve lies, and how large it is.
struct Frame {
    origin: f64,
    span: f64,
    height: f64,
    points: f64,
}

impl Frame {
    /// The parameters after the baseline.
    fn parameters(&self, shape: Shape, random: &mut Random) -> Vec<f64> {
        let Self { origin, span, height, points } = *self;
        let amplitude = |random: &mut Random| height * random.uniform(0.3, 1.0);
        let place = |random: &mut Random| origin + span * random.uniform(0.1, 0.9);
        let tone = |random: &mut Random, most_cycles: f64| {
            let frequency = TAU * log_uniform(random, 2.0, most_cycles) / span;
            [amplitude(random), frequency, random.uniform(-PI, PI)]
        };
        let (sign, slope) = (random.sign(), height / span * random.uniform(-0.5, 0.5));
        match shape {
            Shape::Peaks(count) => {
                let peak =
                    |_| [amplitude(random), place(random), span * log_uniform(random, 0.01, 0.08)];
                [slope].into_iter().chain((0..count).flat_map(peak)).collect()
            }
            Shape::Tones(count) => (0..count).flat_map(|_| tone(random, points / 4.0)).collect(),
            Shape::UnevenTone => tone(random, 2.0 * points).to_vec(),
            Shape::RingDown => {
                [&tone(random, points / 4.0)[..], &[span * random.uniform(0.2, 1.0)]].concat()
            }
            Shape::Decays(count) => {
                let mut rate = 0.4 / span;
                let decay = |_| {
                    rate *= random.uniform(3.0, 5.0);
                    [amplitude(random) * (rate * origin).exp(), rate]
                };
                (0..count).flat_map(decay).collect()
            }
            Shape::Sigmoid => {
                vec![sign * height, place(random), span * log_uniform(random, 0.01, 0.15)]
            }
            Shape::Kink => vec![slope, 2.0 * sign * height / span, place(random)],
            Shape::Pole => {
                let distance = span * log_uniform(random, 0.01, 0.5);
                let pole =
                    if random.chance(0.5) { origin - distance } else { origin + span + distance };
                vec![sign * height * distance, pole]
            }
        }
    }
}

fn log_uniform(random: &mut Random, low: f64, high: f64) -> f64 {
    random.uniform(low.ln(), high.ln()).exp()
}

/// Zero half of the time, and otherwise up to `farthest` on either side.
fn offset(random: &mut Random, farthest: f64) -> f64 {
    let offset = random.sign() * log_uniform(random, 0.1, farthest);
    if random.chance(0.5) { offset } else { 0.0 }
}
