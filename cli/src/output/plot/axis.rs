//! Ranges and ticks. They are ours, not plotters', so that they hold for any data: none at all,
//! one value, values a rounding error apart, or values near overflow.

use std::ops::Range;

use plotters::coord::ranged1d::{KeyPointHint, NoDefaultFormatting, Ranged, ValueFormatter};

use crate::output::{fixed, significant};

/// The share of the range left free at each end.
const MARGIN: f64 = 0.04;

/// The most intervals between ticks.
const INTERVALS: f64 = 7.0;

/// Larger values are drawn as this, so that the difference of two is finite.
const LARGEST: f64 = 1e307;

/// A labelled axis.
#[derive(Clone, Debug)]
pub struct Axis {
    pub(super) label: String,
    logarithmic: bool,
    /// The ends, where they are not to follow from the data.
    ends: Option<(f64, f64)>,
}

impl Axis {
    /// An axis with evenly spaced values.
    pub fn linear(label: impl Into<String>) -> Self {
        Self { label: label.into(), logarithmic: false, ends: None }
    }

    /// An axis with evenly spaced powers of ten.
    pub fn log(label: impl Into<String>) -> Self {
        Self { logarithmic: true, ..Self::linear(label) }
    }

    /// Runs exactly from `first` to `last`, which may be the smaller. All data must lie between.
    pub fn between(self, first: f64, last: f64) -> Self {
        Self { ends: Some((first, last)), ..self }
    }

    /// Where `value` lies along the axis, if it can be shown.
    pub(super) fn position(&self, value: f64) -> Option<f64> {
        let position = if self.logarithmic { value.log10() } else { value };
        position.is_finite().then(|| position.clamp(-LARGEST, LARGEST))
    }

    /// The scale that shows these positions.
    pub(super) fn scale(&self, positions: impl Iterator<Item = f64>) -> Scale {
        let given = self.ends.and_then(|(a, b)| self.position(a).zip(self.position(b)));
        let (first, last) =
            given.filter(|&(a, b)| are_apart(a, b)).unwrap_or_else(|| span(positions));
        Scale { first, last, logarithmic: self.logarithmic }
    }
}

/// Whether ticks between `a` and `b` would differ in their first twelve digits.
fn are_apart(a: f64, b: f64) -> bool {
    (b - a).abs() > (1e-11 * a.abs().max(b.abs())).max(1e-300)
}

/// An interval a little wider than the positions.
fn span(positions: impl Iterator<Item = f64>) -> (f64, f64) {
    let ends = positions.map(|p| (p, p)).reduce(|a, b| (a.0.min(b.0), a.1.max(b.1)));
    let (low, high) = ends.unwrap_or((0.0, 1.0));
    let widths = [MARGIN * (high - low), 0.1 * high.abs()];
    let margin = widths.into_iter().find(|margin| are_apart(high, high + margin)).unwrap_or(1.0);
    (low - margin, high + margin)
}

/// An interval of positions, with its ticks.
#[derive(Clone, Copy, Debug)]
pub(super) struct Scale {
    first: f64,
    last: f64,
    logarithmic: bool,
}

impl Scale {
    /// How far along the axis `position` is, from 0 to 1.
    pub(super) fn fraction(&self, position: f64) -> f64 {
        (position - self.first) / (self.last - self.first)
    }

    /// Each tick's position and text.
    pub(super) fn ticks(&self) -> Vec<(f64, String)> {
        let (low, high) = (self.first.min(self.last), self.first.max(self.last));
        if !self.logarithmic {
            return round_ticks(low, high);
        }
        let (least, most) = (10f64.powf(low), 10f64.powf(high));
        if high - low < 0.9 && are_apart(least, most) && most < LARGEST {
            return round_ticks(least, most)
                .into_iter()
                .map(|(v, text)| (v.log10(), text))
                .collect();
        }
        let leading: &[u8] = if high - low < 2.5 { &[1, 2, 5] } else { &[1] };
        let stride = ((high - low) / INTERVALS).ceil() as i32;
        (low.floor() as i32..=high as i32)
            .filter(|power| power % stride == 0)
            .flat_map(|power| leading.iter().map(move |&digit| (f64::from(digit), power)))
            .map(|(digit, power)| {
                let text = match power {
                    -3..=4 => fixed(digit * 10f64.powi(power), (-power).max(0) as usize),
                    _ => format!("{digit}e{power}"),
                };
                (digit.log10() + f64::from(power), text)
            })
            .filter(|(position, _)| (low..=high).contains(position))
            .collect()
    }
}

/// The multiples of 1, 2 or 5 times a power of ten in an interval, each with just enough digits.
fn round_ticks(low: f64, high: f64) -> Vec<(f64, String)> {
    let power_of = |value: f64| (value.abs().log10() + 1e-13).floor() as i32;
    let least_step = (high - low) / INTERVALS;
    let unit = 10f64.powf(power_of(least_step).into());
    let step = [1.0, 2.0, 5.0].map(|k| k * unit).into_iter().find(|&step| step >= least_step);
    let step = step.unwrap_or(10.0 * unit);

    let plain = (-3..6).contains(&power_of(low.abs().max(high.abs())));
    let text = |value: f64| match value {
        _ if plain => fixed(value, (-power_of(step)).max(0) as usize),
        0.0 => significant(value, 1),
        _ => format!("{value:.*e}", (power_of(value) - power_of(step)).max(0) as usize),
    };
    let multiples = (low / step).ceil() as i64..=(high / step).floor() as i64;
    multiples.map(|k| k as f64 * step).map(|value| (value, text(value))).collect()
}

impl Ranged for Scale {
    type FormatOption = NoDefaultFormatting;
    type ValueType = f64;

    fn map(&self, &position: &f64, (first, last): (i32, i32)) -> i32 {
        first + (self.fraction(position).clamp(0.0, 1.0) * f64::from(last - first)).round() as i32
    }

    fn key_points<Hint: KeyPointHint>(&self, _hint: Hint) -> Vec<f64> {
        self.ticks().into_iter().map(|(position, _)| position).collect()
    }

    fn range(&self) -> Range<f64> {
        self.first..self.last
    }
}

impl ValueFormatter<f64> for Scale {
    fn format_ext(&self, position: &f64) -> String {
        self.ticks().into_iter().find(|tick| tick.0 == *position).unwrap_or_default().1
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn labels(axis: &Axis, values: [f64; 2]) -> String {
        let scale = axis.scale(values.into_iter().filter_map(|value| axis.position(value)));
        scale.ticks().into_iter().map(|(_, text)| text).collect::<Vec<_>>().join(" ")
    }

    #[test]
    fn ticks_are_round_and_distinct() {
        let (linear, log) = (Axis::linear(""), Axis::log(""));
        assert_eq!(labels(&linear, [-0.3, 0.3]), "-0.3 -0.2 -0.1 0.0 0.1 0.2 0.3");
        assert_eq!(labels(&linear, [0.0, 2e-9]), "0 5e-10 1.0e-9 1.5e-9 2.0e-9");
        assert_eq!(labels(&linear, [1e9, 1e9 + 100.0]).split(' ').nth(1), Some("1.00000002e9"));
        assert_eq!(labels(&log, [1e-4, 10.0]), "1e-4 0.001 0.01 0.1 1 10");
        assert_eq!(labels(&log, [1.0, 50.0]), "1 2 5 10 20 50");
        assert_eq!(labels(&log, [100.0, 140.0]), "100 110 120 130 140");
    }
}
