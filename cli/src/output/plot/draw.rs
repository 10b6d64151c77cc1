//! Laying a figure out and drawing it with plotters.

use std::collections::HashSet;

use plotters::coord::Shift;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

use super::axis::Scale;
use super::{COLOURS, Figure, Mark, Panel, Series};
use crate::output::printable;

type Area<'a> = DrawingArea<SVGBackend<'a>, Shift>;
type Drawn<T = ()> = Result<T, DrawingAreaErrorKind<std::io::Error>>;
type Point = (f64, f64);

/// Drawing units in a pixel. plotters rounds to whole units, which at 1 makes curves jagged.
const UNITS: i32 = 4;

/// The height of a line of the heading, and a generous width for a character, in pixels.
const LINE: i32 = 22;
const CHARACTER: i32 = 7;

/// Okabe and Ito's colours, which stay distinct under colour blindness, with purple for yellow.
const PALETTE: [RGBColor; COLOURS] = [
    RGBColor(0, 114, 178),
    RGBColor(213, 94, 0),
    RGBColor(0, 158, 115),
    RGBColor(204, 121, 167),
    RGBColor(230, 159, 0),
    RGBColor(0, 0, 0),
    RGBColor(86, 180, 233),
    RGBColor(117, 72, 160),
];
const GREY: RGBColor = RGBColor(140, 140, 140);
const GRID: RGBColor = RGBColor(234, 234, 234);
const INK: RGBColor = RGBColor(40, 40, 40);

pub(super) fn figure(figure: &Figure) -> Drawn<String> {
    let rows = figure.panels.len().div_ceil(figure.columns).max(1);
    let width = figure.panel_size.0 as i32 * figure.columns as i32;
    let legend = legend(figure, width);
    let heading = 8 + LINE + legend.last().map_or(0, |entry| entry.line * LINE);
    let height = heading + figure.panel_size.1 as i32 * rows as i32;

    let mut svg = String::new();
    {
        let size = ((UNITS * width) as u32, (UNITS * height) as u32);
        let root = SVGBackend::with_string(&mut svg, size).into_drawing_area();
        root.fill(&WHITE)?;
        let title = shorten(&figure.title, width * 8 / 9 - 16);
        root.draw_text(&title, &font(15, HPos::Center), units(width / 2, 6 + LINE / 2))?;
        legend.iter().try_for_each(|entry| entry.draw(&root))?;
        let areas = root.margin(UNITS * heading, 0, 0, 0).split_evenly((rows, figure.columns));
        figure.panels.iter().zip(&areas).try_for_each(|(each, area)| panel(each, area))?;
        root.present()?;
    }
    // The view box stays in drawing units.
    let size = |scale: i32| format!(r#"width="{}" height="{}""#, scale * width, scale * height);
    let svg = svg.replacen(&size(UNITS), &size(1), 1);
    // Attributes that repeat SVG's defaults are half the size of a dot.
    let defaults = [r#" opacity="1""#, r#" stroke="none""#, r#" stroke-width="1""#];
    Ok(defaults.iter().fold(svg, |svg, default| svg.replace(default, "")))
}

fn panel(panel: &Panel, area: &Area) -> Drawn {
    let place = |&(x, y): &Point| panel.x.position(x).zip(panel.y.position(y));
    let shown = || panel.series.iter().flat_map(|series| &series.points).filter_map(place);
    let (x, y) = (panel.x.scale(shown().map(|p| p.0)), panel.y.scale(shown().map(|p| p.1)));

    let (width, height) = area.dim_in_pixel();
    let (width, height) = (width as i32 / UNITS, height as i32 / UNITS);
    let widest_tick = y.ticks().iter().map(|(_, text)| text.len() as i32).max().unwrap_or(0);
    let left = 30 + CHARACTER * widest_tick.max(4);
    let top = if panel.title.is_empty() { 8 } else { 4 + LINE };
    let title = shorten(&panel.title, width - left);
    area.draw_text(&title, &font(13, HPos::Center), units((left + width - 10) / 2, top - 10))?;

    let mut chart = ChartBuilder::on(area)
        .margin(UNITS * 6)
        .margin_top(UNITS * top)
        .margin_right(UNITS * 16)
        .x_label_area_size(UNITS * 38)
        .y_label_area_size(UNITS * left)
        .build_cartesian_2d(x, y)?;
    chart
        .configure_mesh()
        .light_line_style(TRANSPARENT)
        .bold_line_style(GRID.stroke_width(UNITS as u32))
        .axis_style(INK.stroke_width(UNITS as u32))
        .set_all_tick_mark_size(UNITS * 4)
        .label_style(font(11, HPos::Center))
        .axis_desc_style(font(12, HPos::Center))
        .x_desc(shorten(&panel.x.label, width - left))
        .y_desc(shorten(&panel.y.label, height - 40))
        .draw()?;

    for series in &panel.series {
        let (points, style): (Vec<_>, _) =
            (series.points.iter().map(place).collect(), style(series));
        let (visible, runs) = (points.iter().flatten().copied(), points.split(Option::is_none));
        let runs = runs.filter(|run| !run.is_empty()).map(|run| thin_line(run, x, width));
        // The cell of a point, in a grid of this size in pixels.
        let cell = |(across, up): (i32, i32), point: Point| {
            let index = |scale: Scale, at, cells| (scale.fraction(at) * f64::from(cells)) as i32;
            (index(x, point.0, width / across), index(y, point.1, height / up))
        };
        let mut taken = HashSet::new();
        let pairs: Vec<_> = match series.mark {
            Mark::Bars | Mark::Band => points.chunks(2).map(|pair| pair[0].zip(pair[1])).collect(),
            _ => Vec::new(),
        };
        match series.mark {
            Mark::Bars => {
                let bars =
                    pairs.into_iter().flatten().filter(|bar| taken.insert(cell((3, 12), bar.0)));
                let style = style.stroke_width(UNITS as u32);
                chart.draw_series(bars.map(|(low, high)| PathElement::new([low, high], style)))?
            }
            Mark::Band => chart.draw_series(
                pairs.split(Option::is_none).filter(|run| run.len() > 1).map(|run| {
                    let (low, high): (Vec<_>, Vec<_>) =
                        run.iter().flatten().map(|&(a, b)| (Some(a), Some(b))).unzip();
                    let mut outline = thin_line(&low, x, width);
                    outline.extend(thin_line(&high, x, width).into_iter().rev());
                    Polygon::new(outline, style.filled())
                }),
            )?,
            Mark::Line => chart.draw_series(runs.map(|run| PathElement::new(run, style)))?,
            Mark::Dashes => chart.draw_series(runs.map(|run| dashed(run, style)))?,
            Mark::Dots => {
                // One dot to a cell a little smaller than a dot.
                let dots = visible.filter(|&point| taken.insert(cell((4, 4), point)));
                chart.draw_series(dots.map(|point| dot(point, style)))?
            }
            Mark::Squares => chart.draw_series(visible.map(|(x, y)| {
                Rectangle::new([(x - 0.5, y - 0.5), (x + 0.5, y + 0.5)], style.filled())
            }))?,
        };
    }
    Ok(())
}

/// Of consecutive points in one column of pixels, keeps the first, lowest, highest and last.
fn thin_line(run: &[Option<Point>], x: Scale, pixels: i32) -> Vec<Point> {
    let points: Vec<Point> = run.iter().flatten().copied().collect();
    let column = |point: &Point| (x.fraction(point.0) * f64::from(pixels)) as i32;
    let mut kept = Vec::new();
    for chunk in points.chunk_by(|a, b| column(a) == column(b)) {
        let by_height = |&i: &usize, &j: &usize| chunk[i].1.total_cmp(&chunk[j].1);
        let extremes = [(0..chunk.len()).min_by(by_height), (0..chunk.len()).max_by(by_height)];
        let mut indices = [0, extremes[0].unwrap_or(0), extremes[1].unwrap_or(0), chunk.len() - 1];
        indices.sort_unstable();
        kept.extend(indices.map(|i| chunk[i]));
    }
    kept.dedup();
    kept
}

/// A sample of a series with its label, `left` pixels along a line of the heading.
struct LegendEntry<'a> {
    series: &'a Series,
    label: String,
    left: i32,
    line: i32,
}

/// Sets the labelled series in centred lines under the title, where they hide no data.
fn legend(figure: &Figure, width: i32) -> Vec<LegendEntry<'_>> {
    let (mut entries, mut seen) = (Vec::<LegendEntry>::new(), HashSet::new());
    let (mut left, mut line) = (0, 1);
    for series in figure.panels.iter().flat_map(|panel| &panel.series) {
        let Some(label) = series.label.as_ref().filter(|&label| seen.insert(label)) else {
            continue;
        };
        let mut entry = LegendEntry { series, label: shorten(label, width - 60), left, line };
        if left > 0 && entry.right() > width - 16 {
            (entry.left, entry.line) = (0, line + 1);
        }
        (left, line) = (entry.right() + 14, entry.line);
        entries.push(entry);
    }
    for line in entries.chunk_by_mut(|a, b| a.line == b.line) {
        let indent = (width - line[line.len() - 1].right()) / 2;
        line.iter_mut().for_each(|entry| entry.left += indent);
    }
    entries
}

impl LegendEntry<'_> {
    /// The width of the sample with the gap after it.
    const SAMPLE: i32 = 26;

    fn right(&self) -> i32 {
        self.left + Self::SAMPLE + CHARACTER * self.label.chars().count() as i32
    }

    fn draw(&self, area: &Area) -> Drawn {
        let at = |dx, dy| units(self.left + dx, 6 + LINE / 2 + self.line * LINE + dy);
        let (stroke, style) = (vec![at(0, 0), at(20, 0)], style(self.series));
        match self.series.mark {
            Mark::Line | Mark::Bars => area.draw(&PathElement::new(stroke, style)),
            Mark::Dashes => area.draw(&dashed(stroke, style)),
            Mark::Dots => area.draw(&dot(at(14, 0), style)),
            Mark::Band => area.draw(&Rectangle::new([at(0, -5), at(20, 5)], style.filled())),
            Mark::Squares => area.draw(&Rectangle::new([at(10, -5), at(20, 5)], style.filled())),
        }?;
        area.draw_text(&self.label, &font(12, HPos::Left), at(Self::SAMPLE, 0))
    }
}

fn style(series: &Series) -> ShapeStyle {
    let colour = series.colour.map_or(GREY, |index| PALETTE[index % PALETTE.len()]);
    colour.mix(series.opacity).stroke_width(3 * UNITS as u32 / 2)
}

fn dashed<P: Clone>(
    points: Vec<P>,
    style: ShapeStyle,
) -> plotters::element::DashedPathElement<std::vec::IntoIter<P>, i32> {
    plotters::element::DashedPathElement::new(points, 6 * UNITS, 4 * UNITS, style)
}

fn dot<P>(point: P, style: ShapeStyle) -> Circle<P, i32> {
    Circle::new(point, 5 * UNITS / 2, style.filled())
}

fn font(pixels: i32, anchor: HPos) -> TextStyle<'static> {
    // plotters' SVG backend divides a font's size by 1.24.
    let size = 1.24 * f64::from(UNITS * pixels);
    ("sans-serif", size).into_font().color(&INK).pos(Pos::new(anchor, VPos::Center))
}

fn units(x: i32, y: i32) -> (i32, i32) {
    (UNITS * x, UNITS * y)
}

/// `text` made printable, and cut to fit in that many pixels.
fn shorten(text: &str, pixels: i32) -> String {
    let (text, room) = (printable(text), (pixels / CHARACTER).max(2) as usize);
    if text.chars().count() <= room {
        return text;
    }
    text.chars().take(room - 1).chain(['…']).collect()
}
