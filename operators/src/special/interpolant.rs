//! Interpolation in a table.

use crate::autodiff::Scalar;
use crate::{Error, Result};

/// A curve through the points of a table. Beyond its first and last knot it keeps the value there.
///
/// The knots must strictly rise or strictly fall. The values are `f64` for a table of data, or the
/// numbers of a residual if they are fitted.
///
/// ```
/// # use proxlm_operators::{residual, special::Interpolant};
/// let template = Interpolant::linear(&[0.0, 1.0, 3.0], &[0.0, 2.0, 1.0])?;
/// assert_eq!(template.at(2.0), 1.5);
/// let shifted = residual!(1, |p, r| r[0] = template.at(2.0 - p[0]) - 1.75);
/// # Ok::<(), proxlm_operators::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Interpolant<Y = f64> {
    /// In rising order.
    knots: Vec<f64>,
    values: Vec<Y>,
    /// The slope at each knot, or none if the pieces are straight.
    slopes: Vec<Y>,
}

impl<Y: Scalar> Interpolant<Y> {
    /// Straight lines between the points.
    ///
    /// # Errors
    /// Fewer than two knots, knots that are not finite or not in order, or lengths that differ.
    pub fn linear(knots: &[f64], values: &[Y]) -> Result<Self> {
        Error::check_length("the table's column of values", knots.len(), values.len())?;
        Error::check_finite("the knots", knots)?;
        if knots.len() < 2 {
            return Err(Error::invalid("knots", "a table needs at least two"));
        }
        let direction = (knots[1] - knots[0]).signum();
        if let Some(k) = knots.windows(2).position(|pair| (pair[1] - pair[0]) * direction <= 0.0) {
            let reason = format!(
                "they must strictly rise or fall, but entry {} is {} after {}",
                k + 1,
                knots[k + 1],
                knots[k]
            );
            return Err(Error::invalid("knots", reason));
        }
        let mut table = Self { knots: knots.to_vec(), values: values.to_vec(), slopes: Vec::new() };
        if direction < 0.0 {
            table.knots.reverse();
            table.values.reverse();
        }
        Ok(table)
    }

    /// The cubic spline with not-a-knot ends. It has two continuous derivatives, and may overshoot.
    ///
    /// # Errors
    /// As for [`linear`](Self::linear).
    pub fn cubic(knots: &[f64], values: &[Y]) -> Result<Self> {
        Ok(Self::linear(knots, values)?.with_slopes(spline_slopes))
    }

    /// Fritsch and Butland's piecewise cubic (PCHIP). It has one continuous derivative, and never
    /// overshoots.
    ///
    /// # Errors
    /// As for [`linear`](Self::linear).
    pub fn monotone(knots: &[f64], values: &[Y]) -> Result<Self> {
        Ok(Self::linear(knots, values)?.with_slopes(monotone_slopes))
    }

    /// The curve at x. At a knot its slope is that of the piece above, or of the last piece.
    pub fn at<T: Scalar + From<Y>>(&self, x: T) -> T {
        let (knots, last) = (&self.knots, self.knots.len() - 1);
        let value = |k: usize| <T as From<Y>>::from(self.values[k]);
        // These are comparisons of x itself, so an integrator stops at the knots.
        if x < knots[0] {
            return value(0);
        } else if x > knots[last] {
            return value(last);
        }
        let k = knots[1..last].partition_point(|&knot| x >= knot);
        let width = knots[k + 1] - knots[k];
        let (share, rise) = ((x - knots[k]) / width, value(k + 1) - value(k));
        let line = value(k) + share * rise;
        if self.slopes.is_empty() {
            return line;
        }
        let excess = |k: usize| <T as From<Y>>::from(self.slopes[k]) * width - rise;
        let rest = -share + 1.0;
        line + share * rest * (rest * excess(k) - share * excess(k + 1))
    }

    /// Takes the slopes from a `rule` on the widths of the pieces and their secants.
    fn with_slopes(self, rule: fn(&[f64], &[Y]) -> Vec<Y>) -> Self {
        let widths: Vec<f64> = self.knots.windows(2).map(|x| x[1] - x[0]).collect();
        let secants: Vec<Y> =
            self.values.windows(2).zip(&widths).map(|(y, &width)| (y[1] - y[0]) / width).collect();
        Self { slopes: if widths.len() > 1 { rule(&widths, &secants) } else { Vec::new() }, ..self }
    }
}

/// The slopes at the first and the last knot, by a `rule` on the two pieces nearest to each.
fn at_ends<Y: Scalar>(h: &[f64], d: &[Y], rule: impl Fn([f64; 2], [Y; 2]) -> Y) -> [Y; 2] {
    let k = h.len() - 1;
    [rule([h[0], h[1]], [d[0], d[1]]), rule([h[k], h[k - 1]], [d[k], d[k - 1]])]
}

/// The slope at an end of the parabola through the three nearest points.
fn parabola_slope<Y: Scalar>(h: [f64; 2], d: [Y; 2]) -> Y {
    d[0] + (d[0] - d[1]) * (h[0] / (h[0] + h[1]))
}

/// The slopes that make the second derivative continuous, for widths h and secants d.
fn spline_slopes<Y: Scalar>(h: &[f64], d: &[Y]) -> Vec<Y> {
    let n = h.len();
    let weighted = |k: usize| d[k - 1] * h[k] + d[k] * h[k - 1];
    if n == 2 {
        let [first, last] = at_ends(h, d, parabola_slope);
        return vec![first, weighted(1) / (h[0] + h[1]), last];
    }
    // Each row of the tridiagonal system is (below, diagonal, above, right side).
    let [first, last] = at_ends(h, d, |h, d| {
        (d[0] * ((3.0 * h[0] + 2.0 * h[1]) * h[1]) + d[1] * (h[0] * h[0])) / (h[0] + h[1])
    });
    let mut rows = vec![(0.0, h[1], h[0] + h[1], first)];
    rows.extend((1..n).map(|k| (h[k], 2.0 * (h[k - 1] + h[k]), h[k - 1], weighted(k) * 3.0)));
    rows.push((h[n - 1] + h[n - 2], h[n - 2], 0.0, last));
    for k in 1..=n {
        let (_, diagonal, above, right) = rows[k - 1];
        let multiple = rows[k].0 / diagonal;
        rows[k].1 -= multiple * above;
        rows[k].3 -= right * multiple;
    }
    let mut slopes = vec![Y::zero(); n + 1];
    let mut next = Y::zero();
    for (slope, (_, diagonal, above, right)) in slopes.iter_mut().zip(rows).rev() {
        next = (right - next * above) / diagonal;
        *slope = next;
    }
    slopes
}

/// Weighted harmonic means of the secants d, and zero at an extremum of the table.
fn monotone_slopes<Y: Scalar>(h: &[f64], d: &[Y]) -> Vec<Y> {
    let agree = |a: Y, b: Y| (a > 0.0 && b > 0.0) || (a < 0.0 && b < 0.0);
    let [first, last] = at_ends(h, d, |h, d| match parabola_slope(h, d) {
        slope if !agree(slope, d[0]) => Y::zero(),
        slope if slope.abs() > d[0].abs() * 3.0 => d[0] * 3.0,
        slope => slope,
    });
    let inner = (1..h.len()).map(|k| {
        let (before, after) = (2.0 * h[k] + h[k - 1], h[k] + 2.0 * h[k - 1]);
        match agree(d[k - 1], d[k]) {
            true => (d[k - 1].recip() * before + d[k].recip() * after).recip() * (before + after),
            false => Y::zero(),
        }
    });
    std::iter::once(first).chain(inner).chain([last]).collect()
}
