//! The plot of a fit: the data with the curves and their bands, and the residuals below.

use proxlm_data::fit::{self, Curves};
use proxlm_data::{Fitted, Prediction};

use super::report::Report;
use super::tables::percent;
use crate::Failure;
use crate::output::plot::{Axis, COLOURS, Figure, Panel, Series, ends};

/// The points on a curve.
const POINTS: usize = 1000;

/// The most groups that get a curve. Of more, as many as there are colours are picked out.
const MOST_CURVES: usize = 3 * COLOURS;

/// The most groups that get confidence bands, which would otherwise hide one another.
const MOST_BANDS: usize = 4;

/// An axis is logarithmic if the data span at least this ratio, and a linear one would crowd a
/// third of them into its first twentieth, as with a series of dilutions.
const DECADES: f64 = 50.0;

/// Zeros keep an axis linear, unless the other values span this ratio, as doses with a control do.
const DECADES_WITH_ZERO: f64 = 1000.0;

/// A response that spans more than this has tails that fall to nothing, and they are of no interest.
const TAILS: f64 = 1e12;

/// Each group is drawn along the model's predictor. With none, or several, it is drawn against the
/// line of the file, or its fitted values.
pub fn figure(report: &Report<'_>) -> Result<Figure, Failure> {
    let fit = &report.answers.fit;
    let (curves, fitted) = (fit.curves(), fit.fitted());
    let response = fit.response_text().trim_matches(['"', '`', '\'']);
    let [low, high] = ends(&[ends(fit.observed()), ends(fitted)].concat());
    let is_log_y = spans_decades(fit.observed()) && low > 0.0 && high < TAILS * low;

    let is_flat =
        |series: &fit::Series| series.rows.iter().all(|&i| fitted[i] == fitted[series.rows[0]]);
    let places: Vec<_>;
    let (name, x, is_log_x) = match curves.along {
        Some((name, x)) => match place_of_zero(x) {
            Some(zero) => {
                places = x.iter().map(|x| x.max(zero)).collect();
                (format!("{name} (0 is drawn at {zero:.0e})"), &places[..], true)
            }
            None => (name.to_owned(), x, spans_decades(x)),
        },
        None if curves.series.iter().all(is_flat) => {
            places = fit.lines().iter().map(|&line| line as f64).collect();
            ("line".to_owned(), &places[..], false)
        }
        None => (format!("fitted {response}"), fitted, is_log_y),
    };
    // A pole between two rows, or a wide band, must not flatten the rest of the plot.
    let shown = match is_log_y {
        true => [low / (high / low).powf(0.25), high * (high / low).powf(0.25)],
        false => [2.0 * low - high, 2.0 * high - low],
    };
    let level = percent(report.arguments.confidence);
    let has_bars = !report.arguments.relative_sigma;
    let plot = Plot { fit, curves: &curves, x, is_log_x, is_log_y, shown, level, has_bars };

    let mut layers = Layers::default();
    layers.residuals.push(Series::dashes(ends(x).map(|x| (x, 0.0))));
    let title = report.arguments.model.clone() + &plot.draw(&mut layers)?;
    let Layers { bands, points, lines, residuals } = layers;
    let axis = |name: &str, is_log| if is_log { Axis::log(name) } else { Axis::linear(name) };
    let label = if fit.weights().is_some() { "(data − fit) / σ" } else { "data − fit" };
    let above = [bands, points, lines].into_iter().flatten();
    let panels = [
        Panel::new("", axis(&name, is_log_x), axis(response, is_log_y), above),
        Panel::new("residuals", axis(&name, is_log_x), Axis::linear(label), residuals),
    ];
    Ok(Figure::new(title, panels).grid(1, (720, 260)))
}

fn spans_decades(values: &[f64]) -> bool {
    let [low, high] = ends(values);
    let crowded = values.iter().filter(|&&value| value < high / 20.0).count();
    low > 0.0 && high >= DECADES * low && 3 * crowded >= values.len()
}

/// Where to draw the zeros among `values` on a logarithmic axis, if they need one: at a power of ten
/// well below the others.
fn place_of_zero(values: &[f64]) -> Option<f64> {
    let others: Vec<_> = values.iter().copied().filter(|&value| value != 0.0).collect();
    let [low, high] = ends(&others);
    let is_needed =
        others.len() < values.len() && spans_decades(&others) && high >= DECADES_WITH_ZERO * low;
    is_needed.then(|| 10_f64.powf((low / 3.0).log10().floor()))
}

/// What the two panels show, from the back to the front.
#[derive(Default)]
struct Layers {
    bands: Vec<Series>,
    points: Vec<Series>,
    lines: Vec<Series>,
    residuals: Vec<Series>,
}

struct Plot<'a> {
    fit: &'a Fitted,
    curves: &'a Curves<'a>,
    /// The place of each row along the horizontal axis.
    x: &'a [f64],
    is_log_x: bool,
    is_log_y: bool,
    /// The least and the greatest value that a curve or a band is drawn to.
    shown: [f64; 2],
    level: String,
    /// Whether any σ is known in size.
    has_bars: bool,
}

impl Plot<'_> {
    /// Draws all groups. Returns what the title should add.
    fn draw(&self, layers: &mut Layers) -> Result<String, Failure> {
        let all = &self.curves.series;
        let step = if all.len() <= MOST_CURVES { 1 } else { all.len().div_ceil(COLOURS) };
        let others = all.iter().enumerate().filter(|(k, _)| k % step != 0);
        let others: Vec<_> = others.flat_map(|(_, series)| series.rows.iter().copied()).collect();
        layers.points.push(Series::dots(self.data(&others)).opacity(0.25));
        layers.residuals.push(Series::dots(self.residuals(&others)).opacity(0.25));

        let picked: Vec<_> = all.iter().step_by(step).collect();
        for (colour, series) in picked.iter().enumerate() {
            let (dots, line) =
                (Series::dots(self.data(&series.rows)), self.curve(series, colour, layers)?);
            let (dots, line) = match picked.len() {
                1 => (dots.label("data"), line.colour(1).label("fit")),
                2..=COLOURS => (dots.label(&series.label), line.colour(colour)),
                _ => (dots, line.colour(colour)),
            };
            if let Some(weights) = self.fit.weights().filter(|_| self.has_bars) {
                let (y, sigma) = (self.fit.observed(), |i: usize| weights[i].recip());
                let bars =
                    series.rows.iter().map(|&i| (self.x[i], (y[i] - sigma(i), y[i] + sigma(i))));
                let bars = bars.map(|(x, (low, high))| (x, (self.above_zero(low), high)));
                layers.points.push(Series::bars(bars).colour(colour).opacity(0.6));
            }
            layers.points.push(dots.colour(colour));
            layers.lines.push(line);
            layers.residuals.push(Series::dots(self.residuals(&series.rows)).colour(colour));
        }
        let (count, total) = (picked.len(), all.len());
        Ok(if count < total {
            format!("  ({count} of {total} groups in colour)")
        } else {
            String::new()
        })
    }

    /// The curve of one group. Its bands go into the `layers`.
    fn curve(
        &self,
        series: &fit::Series,
        colour: usize,
        layers: &mut Layers,
    ) -> Result<Series, Failure> {
        let [first, last] = ends(&Vec::from_iter(series.rows.iter().map(|&i| self.x[i])));
        if self.curves.along.is_none() {
            let heights = ends(&Vec::from_iter(series.rows.iter().map(|&i| self.fit.fitted()[i])));
            return Ok(Series::line([first, last].into_iter().zip(heights)));
        }
        let place = |share: f64| match self.is_log_x {
            true => first.powf(1.0 - share) * last.powf(share),
            false => (1.0 - share) * first + share * last,
        };
        let grid: Vec<_> = (0..POINTS).map(|k| place(k as f64 / (POINTS - 1) as f64)).collect();
        let trace = self.fit.trace(self.curves, series, &grid)?;

        let [low, high] = self.shown;
        let mut band = |name: &str, interval: fn(&Prediction) -> Option<(f64, f64)>, opacity| {
            let clipped =
                |point| interval(point).map(|(a, b)| (a.clamp(low, high), b.clamp(low, high)));
            if low < high && trace.iter().any(|point| interval(point).is_some()) {
                let ends = trace.iter().map(|point| clipped(point).unwrap_or((f64::NAN, f64::NAN)));
                let band = Series::band(grid.iter().copied().zip(ends)).opacity(opacity);
                let colour = if self.curves.series.len() == 1 { 1 } else { colour };
                layers.bands.push(band.colour(colour).label(format!("{} {name}", self.level)));
            }
        };
        if self.curves.series.len() == 1 {
            band("for a new point", |point| point.prediction, 0.1);
        }
        if self.curves.series.len() <= MOST_BANDS {
            band("for the curve", |point| point.confidence, 0.25);
        }
        let height = |point: &Prediction| Some(point.value).filter(|y| (low..=high).contains(y));
        Ok(Series::line(
            grid.iter().zip(&trace).map(|(&x, point)| (x, height(point).unwrap_or(f64::NAN))),
        ))
    }

    /// The lower end of an error bar, cut to what a logarithmic axis shows.
    fn above_zero(&self, end: f64) -> f64 {
        if self.is_log_y { end.max(self.shown[0]) } else { end }
    }

    fn data(&self, rows: &[usize]) -> impl Iterator<Item = (f64, f64)> {
        rows.iter().map(|&i| (self.x[i], self.fit.observed()[i]))
    }

    fn residuals(&self, rows: &[usize]) -> impl Iterator<Item = (f64, f64)> {
        let weight = |i: usize| self.fit.weights().map_or(1.0, |weights| weights[i]);
        rows.iter()
            .map(move |&i| (self.x[i], weight(i) * (self.fit.observed()[i] - self.fit.fitted()[i])))
    }
}
