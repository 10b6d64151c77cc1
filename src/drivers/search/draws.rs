//! Random values for parameters whose meaning is unknown.
//!
//! A parameter of a curve is nearly always a position, a length, a rate or the like on the scale of
//! a predictor, or else a pure number. So each draw picks one of these kinds, and then a value.

use std::f64::consts::{PI, TAU};

use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

use super::axis::Axis;
use super::settings::Prior;

/// What a parameter may stand for.
#[derive(Clone, Copy, Debug)]
pub(super) enum Kind {
    /// A place among the abscissae: a centre, a threshold.
    Position,
    /// A place beyond them: a pole, an origin.
    Outside,
    /// A width, a lifetime.
    Length,
    /// One over a length.
    Rate,
    /// Another power of a length: a variance, the coefficient of a square.
    Power,
    /// A frequency up to Nyquist's, or its period.
    Frequency,
    /// The logarithm of a position or a length.
    Logarithm,
    /// A multiple of the abscissae's distance from zero, or of a power of that.
    Magnitude,
    /// Another parameter times a position, as a is in a − bx.
    Intercept,
    /// The size of the response, or of its slope.
    Response,
    /// An exponent, a ratio, a phase.
    Pure,
    /// A number of any size.
    Wide,
}

/// The kinds, each as many times in a hundred as it is drawn. Every kind needs some share, and the
/// commonest in formulas get most.
const MIXTURE: [(Kind, u32); 12] = [
    (Kind::Position, 17),
    (Kind::Outside, 5),
    (Kind::Length, 15),
    (Kind::Rate, 14),
    (Kind::Power, 7),
    (Kind::Frequency, 4),
    (Kind::Logarithm, 4),
    (Kind::Magnitude, 5),
    (Kind::Intercept, 4),
    (Kind::Response, 5),
    (Kind::Pure, 15),
    (Kind::Wide, 5),
];

/// The share of draws whose sign is changed. Formulas are mostly written for positive parameters.
const NEGATIVE: f64 = 0.25;

/// The shortest length as a share of the spacing, and the longest as a multiple of the span.
const SHORTEST: f64 = 0.5;
const LONGEST: f64 = 3.0;

/// The powers of ten that a wide draw can reach on either side of 1. Half lie within 3.5.
const DECADES: f64 = 12.0;

/// The factor within which a value is near another.
const NEAR: f64 = 4.0;

/// How often a draw is repeated to get one within the parameter's range.
const ATTEMPTS: usize = 8;

/// A seeded stream of random numbers.
pub(super) struct Random(Xoshiro256PlusPlus);

impl Random {
    pub fn new(seed: u64) -> Self {
        Self(Xoshiro256PlusPlus::seed_from_u64(seed))
    }

    /// A seed for another stream.
    pub fn seed(&mut self) -> u64 {
        self.0.random()
    }

    pub fn chance(&mut self, probability: f64) -> bool {
        self.0.random_bool(probability)
    }

    pub fn uniform(&mut self, low: f64, high: f64) -> f64 {
        let share: f64 = self.0.random();
        (1.0 - share) * low + share * high
    }

    pub fn log_uniform(&mut self, low: f64, high: f64) -> f64 {
        self.uniform(low.ln(), high.ln()).exp()
    }

    /// One of `items`, which must not be empty.
    pub fn pick<'a, T>(&mut self, items: &'a [T]) -> &'a T {
        &items[self.0.random_range(0..items.len())]
    }

    pub fn kind(&mut self) -> Kind {
        let mut place = self.0.random_range(0..100);
        let is_reached = |(_, share): &&(Kind, u32)| {
            let is_reached = place < *share;
            place = place.saturating_sub(*share);
            is_reached
        };
        MIXTURE.iter().find(is_reached).map_or(Kind::Wide, |entry| entry.0)
    }

    /// −1 with this probability, and otherwise 1.
    fn sign(&mut self, probability: f64) -> f64 {
        if self.chance(probability) { -1.0 } else { 1.0 }
    }

    fn position(&mut self, axis: &Axis) -> f64 {
        axis.quantile(self.uniform(0.0, 1.0))
    }

    /// Abscissae that crowd towards one end, as logarithmic ones do, resolve lengths far below
    /// their mean spacing. So some lengths are distances from the first abscissa.
    fn length(&mut self, axis: &Axis) -> f64 {
        match self.chance(0.25) {
            true => (self.position(axis) - axis.low()) * self.log_uniform(1.0 / NEAR, 1.0),
            false => self.log_uniform(SHORTEST * axis.spacing(), LONGEST * axis.span()),
        }
    }

    fn pure(&mut self) -> f64 {
        if self.chance(0.8) { self.log_uniform(0.1, 10.0) } else { self.log_uniform(0.01, 100.0) }
    }

    fn wide(&mut self) -> f64 {
        10_f64.powf(self.uniform(0.0, DECADES) - self.uniform(0.0, DECADES))
    }
}

/// The scales that values are drawn on.
#[derive(Clone, Debug)]
pub(super) struct Scales {
    pub axes: Vec<Axis>,
    /// Sizes that the response has: its range, and its largest value.
    pub response: Vec<f64>,
    pub priors: Vec<Prior>,
}

impl Scales {
    /// A value for parameter `j` of `x`, of the given `kind` or of any.
    pub fn draw(&self, j: usize, x: &[f64], kind: Option<Kind>, random: &mut Random) -> f64 {
        let prior = &self.priors[j];
        match prior.start {
            Some(start) if prior.contains(start) && random.chance(0.25) => return start,
            Some(start) if random.chance(0.33) => return self.near(j, start, random),
            _ => {}
        }
        let is_finite = prior.low.is_finite() && prior.high.is_finite();
        if is_finite && kind.is_none() && random.chance(0.33) {
            return anywhere(prior, random);
        }
        within(prior, random, |random| {
            let kind = kind.unwrap_or_else(|| random.kind());
            self.of_kind(kind, x, random)
        })
    }

    /// A value for parameter `j` that could have the same meaning as `value`.
    pub fn near(&self, j: usize, value: f64, random: &mut Random) -> f64 {
        within(&self.priors[j], random, |random| {
            let axis = self.axis(random).filter(|axis| axis.is_near(value));
            match axis.filter(|_| random.chance(0.6)) {
                Some(axis) if random.chance(0.6) => random.position(axis),
                Some(axis) => value + random.sign(0.5) * random.length(axis) / NEAR,
                None if value == 0.0 => random.sign(0.5) * random.wide(),
                None => value * random.log_uniform(1.0 / NEAR, NEAR),
            }
        })
    }

    /// A value for parameter `j`, in which F has this `period`, around `centre`.
    pub fn phase(&self, j: usize, centre: f64, period: f64, random: &mut Random) -> f64 {
        within(&self.priors[j], random, |random| centre + period * random.uniform(-0.5, 0.5))
    }

    fn axis(&self, random: &mut Random) -> Option<&Axis> {
        (!self.axes.is_empty()).then(|| random.pick(&self.axes))
    }

    fn of_kind(&self, kind: Kind, x: &[f64], random: &mut Random) -> f64 {
        let size = match (kind, self.axis(random)) {
            (Kind::Response, axis) if !self.response.is_empty() => {
                let run = axis.filter(|_| random.chance(0.5)).map_or(1.0, |a| random.length(a));
                random.pick(&self.response) * random.log_uniform(1.0 / NEAR, NEAR) / run
            }
            (Kind::Pure, _) | (Kind::Position | Kind::Length, None) => random.pure(),
            (Kind::Wide | Kind::Response, _) | (_, None) => random.wide(),
            (Kind::Position, Some(axis)) => random.position(axis),
            (Kind::Outside, Some(axis)) if random.chance(0.5) => axis.low() - random.length(axis),
            (Kind::Outside, Some(axis)) => axis.high() + random.length(axis),
            (Kind::Length, Some(axis)) => random.length(axis),
            (Kind::Rate, Some(axis)) => random.length(axis).recip(),
            (Kind::Power, Some(axis)) => {
                let power = *random.pick(&[-3.0, -2.0, -2.0, -2.0, -0.5, 0.5, 2.0, 2.0]);
                random.length(axis).powf(power)
            }
            (Kind::Frequency, Some(axis)) => {
                let cycles = random.uniform(0.0, 0.5) / axis.spacing();
                *random.pick(&[cycles, TAU * cycles, cycles.recip()])
            }
            (Kind::Logarithm, Some(axis)) => {
                let size =
                    if random.chance(0.5) { random.position(axis) } else { random.length(axis) };
                if random.chance(0.5) { size.abs().ln() } else { size.abs().log10() }
            }
            (Kind::Magnitude, Some(axis)) => {
                let power = *random.pick(&[-3, -2, -1, -1, 1, 1, 2]);
                axis.magnitude().powi(power) * random.log_uniform(0.1, 100.0)
            }
            (Kind::Intercept, Some(axis)) => {
                let at_zero = random.pick(x) * random.position(axis) + random.uniform(-PI, PI);
                return random.sign(0.5) * at_zero;
            }
        };
        random.sign(NEGATIVE) * size
    }
}

/// The first of a few values of `draw` that the prior allows, or else any that it allows.
fn within(prior: &Prior, random: &mut Random, mut draw: impl FnMut(&mut Random) -> f64) -> f64 {
    let allowed = (0..ATTEMPTS).map(|_| draw(random)).find(|&value| prior.contains(value));
    allowed.unwrap_or_else(|| anywhere(prior, random))
}

/// A value that the prior allows, on the scale of its ends.
fn anywhere(&Prior { low, high, .. }: &Prior, random: &mut Random) -> f64 {
    let beyond = |end: f64, random: &mut Random| match end == 0.0 {
        true => random.wide(),
        false => end.abs() * random.pure(),
    };
    let value = match (low.is_finite(), high.is_finite()) {
        (true, true) if low > 0.0 && random.chance(0.5) => random.log_uniform(low, high),
        (true, true) => random.uniform(low, high),
        (true, false) => low + beyond(low, random),
        (false, true) => high - beyond(high, random),
        (false, false) => random.wide(),
    };
    value.clamp(low.max(f64::MIN), high.min(f64::MAX))
}
