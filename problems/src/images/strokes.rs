//! Draws a 1 or a 7 as pen strokes, varied in slant, size and weight as handwriting is.

use crate::random::Random;

/// The height and width of an image, as in MNIST.
pub(super) const SIDE: usize = 28;

/// A position in pixels: (right, down).
type Point = (f64, f64);

/// One image, row by row from the top.
pub(super) fn draw(digit: u8, random: &mut Random) -> Vec<u8> {
    let mut strokes = if digit == 1 { one(random) } else { seven(random) };

    // MNIST centres each image's ink; a small shift and a slant remain.
    let (slant, centre) = (random.normal(0.15), centroid(&strokes));
    let middle = [(); 2].map(|()| SIDE as f64 / 2.0 + random.normal(0.6));
    for (x, y) in strokes.as_flattened_mut() {
        *x += middle[0] - centre.0 - slant * (*y - centre.1);
        *y += middle[1] - centre.1;
    }

    let radius = random.uniform(0.8, 1.9);
    let ink = |pixel: usize| {
        let point = ((pixel % SIDE) as f64, (pixel / SIDE) as f64);
        let nearest = strokes.iter().map(|&ends| distance(point, ends)).fold(f64::MAX, f64::min);
        // The ink fades over one pixel at the edge of the pen.
        (255.0 * (radius + 0.5 - nearest).clamp(0.0, 1.0)) as u8
    };
    (0..SIDE * SIDE).map(ink).collect()
}

/// A stem, sometimes with a flag at its top or a foot.
fn one(random: &mut Random) -> Vec<[Point; 2]> {
    let (top, waist, bottom) = ((1.5, -9.0), (random.normal(0.5), 0.0), (-1.5, 9.0));
    let mut strokes = vec![[top, waist], [waist, bottom]];
    if random.chance(0.15) {
        strokes.push([top, (random.uniform(-4.5, -1.0), random.uniform(-7.5, -4.0))]);
    }
    if random.chance(0.05) {
        strokes.push([(-5.0, 9.0), (2.0, 9.0)]);
    }
    strokes
}

/// A bar and a stem, sometimes with a hook on the bar or a stroke through the stem.
fn seven(random: &mut Random) -> Vec<[Point; 2]> {
    let corner = (random.uniform(2.5, 6.0), random.uniform(-9.0, -7.0));
    let left = (corner.0 - random.uniform(7.0, 14.0), corner.1 + random.normal(1.2));
    let waist = (random.uniform(0.0, 3.0), 0.0);
    let mut strokes =
        vec![[left, corner], [corner, waist], [waist, (random.normal(1.0) - 2.0, 9.0)]];
    if random.chance(0.3) {
        strokes.push([left, (left.0 - 0.5, left.1 + random.uniform(1.0, 4.0))]);
    }
    if random.chance(0.12) {
        strokes.push([(waist.0 - 4.0, 1.0), (waist.0 + 4.0, 0.0)]);
    }
    strokes
}

/// The centre of mass of the strokes.
fn centroid(strokes: &[[Point; 2]]) -> Point {
    let (mut x, mut y, mut mass) = (0.0, 0.0, 0.0);
    for [a, b] in strokes {
        let length = (b.0 - a.0).hypot(b.1 - a.1);
        x += length * (a.0 + b.0) / 2.0;
        y += length * (a.1 + b.1) / 2.0;
        mass += length;
    }
    (x / mass, y / mass)
}

/// The distance from `p` to the segment between two different points.
fn distance(p: Point, [a, b]: [Point; 2]) -> f64 {
    let dot = |u: Point, v: Point| u.0 * v.0 + u.1 * v.1;
    let (along, offset) = ((b.0 - a.0, b.1 - a.1), (p.0 - a.0, p.1 - a.1));
    let t = (dot(offset, along) / dot(along, along)).clamp(0.0, 1.0);
    let gap = (offset.0 - t * along.0, offset.1 - t * along.1);
    dot(gap, gap).sqrt()
}
