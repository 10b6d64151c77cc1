//! Plots as SVG. A [`Figure`] is a grid of [`Panel`]s, each with two [`Axis`]es and some
//! [`Series`]; the ranges, ticks and legend follow from the data.

mod axis;
mod draw;

pub use axis::Axis;

use crate::Failure;

/// The number of colours, after which they repeat.
pub const COLOURS: usize = 8;

/// The least and the greatest value.
pub fn ends(values: &[f64]) -> [f64; 2] {
    [f64::min, f64::max].map(|pick| values.iter().copied().fold(f64::NAN, pick))
}

/// How a series is drawn.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Mark {
    Line,
    Dashes,
    Dots,
    /// Squares of side 1 around the points.
    Squares,
    /// A vertical stroke between each two points.
    Bars,
    /// The area that those strokes sweep.
    Band,
}

/// Points drawn one way. Those that an axis cannot show (NaN, ∞, or not positive on a logarithmic
/// axis) are left out, and break a line. Points too close to tell apart are drawn once, so a
/// million rows make a small file.
#[derive(Clone, Debug)]
pub struct Series {
    mark: Mark,
    points: Vec<(f64, f64)>,
    /// A position in the palette, or `None` for grey.
    colour: Option<usize>,
    opacity: f64,
    label: Option<String>,
}

impl Series {
    /// A line through the points, in their order.
    pub fn line(points: impl IntoIterator<Item = (f64, f64)>) -> Self {
        Self::new(Mark::Line, points)
    }

    /// A dashed line, for a reference such as zero or a chosen value.
    pub fn dashes(points: impl IntoIterator<Item = (f64, f64)>) -> Self {
        Self::new(Mark::Dashes, points)
    }

    /// A dot at each point.
    pub fn dots(points: impl IntoIterator<Item = (f64, f64)>) -> Self {
        Self::new(Mark::Dots, points)
    }

    /// A square of side 1 around each point, for the pixels of an image.
    pub fn squares(points: impl IntoIterator<Item = (f64, f64)>) -> Self {
        Self::new(Mark::Squares, points)
    }

    /// An error bar at each place, between its two ends.
    pub fn bars(intervals: impl IntoIterator<Item = (f64, (f64, f64))>) -> Self {
        Self::new(
            Mark::Bars,
            intervals.into_iter().flat_map(|(x, (low, high))| [(x, low), (x, high)]),
        )
    }

    /// The area between two curves, given as for [`bars`](Self::bars).
    pub fn band(intervals: impl IntoIterator<Item = (f64, (f64, f64))>) -> Self {
        Self { mark: Mark::Band, ..Self::bars(intervals) }
    }

    /// Takes this colour of the palette, which repeats after eight, in place of grey.
    pub fn colour(self, index: usize) -> Self {
        Self { colour: Some(index), ..self }
    }

    /// Lets what is behind show through, from 0 (wholly) to 1 (not at all).
    pub fn opacity(self, opacity: f64) -> Self {
        // Two decimals are all that the eye tells apart, and keep the file short.
        Self { opacity: (100.0 * opacity).round() / 100.0, ..self }
    }

    /// Enters the series in the figure's legend. A label that repeats is listed once.
    pub fn label(self, label: impl Into<String>) -> Self {
        Self { label: Some(label.into()), ..self }
    }

    fn new(mark: Mark, points: impl IntoIterator<Item = (f64, f64)>) -> Self {
        Self { mark, points: points.into_iter().collect(), colour: None, opacity: 1.0, label: None }
    }
}

/// One pair of axes.
#[derive(Clone, Debug)]
pub struct Panel {
    title: String,
    x: Axis,
    y: Axis,
    series: Vec<Series>,
}

impl Panel {
    /// Axes that span these series, which are drawn in order. The title may be empty.
    pub fn new(
        title: impl Into<String>,
        x: Axis,
        y: Axis,
        series: impl IntoIterator<Item = Series>,
    ) -> Self {
        Self { title: title.into(), x, y, series: series.into_iter().collect() }
    }
}

/// Panels in a grid, under one title and one legend.
#[derive(Clone, Debug)]
pub struct Figure {
    title: String,
    panels: Vec<Panel>,
    columns: usize,
    panel_size: (u32, u32),
}

impl Figure {
    /// The panels one above another, each 720 × 320 pixels.
    pub fn new(title: impl Into<String>, panels: impl IntoIterator<Item = Panel>) -> Self {
        let panels = panels.into_iter().collect();
        Self { title: title.into(), panels, columns: 1, panel_size: (720, 320) }
    }

    /// Sets the panels in rows of at most `columns`, each of this width and height in pixels.
    pub fn grid(self, columns: usize, panel_size: (u32, u32)) -> Self {
        Self { columns: columns.min(self.panels.len()).max(1), panel_size, ..self }
    }

    /// The SVG document.
    pub fn svg(&self) -> Result<String, Failure> {
        draw::figure(self).map_err(|error| format!("cannot draw the plot: {error}").into())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn svg(name: &str, y: Axis, series: Series) -> String {
        let panel = Panel::new(name, Axis::linear(name), y, [series.label(name)]);
        Figure::new(name, [panel]).svg().unwrap()
    }

    #[test]
    fn names_stay_text() {
        let svg = svg("<b>&\0", Axis::linear("y"), Series::line([(0.0, 1.0), (1.0, 2.0)]));
        assert_eq!(svg.matches("&lt;b&gt;&amp;\u{fffd}").count(), 4);
        assert!(!svg.contains("<b>") && !svg.contains('\0'));
    }

    #[test]
    fn any_values_give_a_plot_with_ticks() {
        let ends = [0.0, 1.0, 1.0 + f64::EPSILON, -1e-310, 5e-324, f64::MAX, f64::MIN, f64::NAN];
        for (a, b) in ends.iter().flat_map(|&a| ends.map(|b| (a, b))) {
            for axis in [Axis::linear("y"), Axis::log("y")] {
                let svg = svg("x", axis, Series::line([(a, a), (b, b)]));
                assert!(!svg.contains("NaN") && !svg.contains("inf"), "{a} to {b}");
                assert!((8..40).contains(&svg.matches("<text").count()), "{a} to {b}");
            }
        }
    }

    #[test]
    fn many_points_make_a_small_file() {
        let points = || (0..200_000).map(f64::from).map(|i| (i, (i * i).sin()));
        let bars = || points().map(|(x, y)| (x, (y - 0.1, y + 0.1)));
        for series in [
            Series::dots(points()),
            Series::line(points()),
            Series::bars(bars()),
            Series::band(bars()),
        ] {
            assert!(svg("x", Axis::linear("y"), series).len() < 1_000_000);
        }
    }
}
