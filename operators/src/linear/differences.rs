//! Finite differences of a sequence and of an image.

use std::ops::Range;

use super::operator::{LinearOperator, assert_fits, forward_operator};
use super::sparse::Sparse;
use crate::residual::Residual;
use crate::vector::vectorized;
use crate::{Error, Result};

/// The differences of a sequence, of any order. It is an operator D, and also the residual Dx.
///
/// ```
/// use proxlm_operators::linear::{Differences, LinearOperator};
///
/// let mut bends = [0.0; 2];
/// Differences::new(4, 2).apply(&[1.0, 2.0, 4.0, 8.0], &mut bends);
/// assert_eq!(bends, [1.0, 2.0]);
/// ```
#[derive(Clone, Debug)]
pub struct Differences(Sparse);

impl Differences {
    /// The `length` − `order` differences of so many entries, or none if that is negative. Order 0
    /// gives x itself, order 1 gives xᵢ₊₁ − xᵢ, and order 2 gives xᵢ₊₂ − 2xᵢ₊₁ + xᵢ.
    ///
    /// # Panics
    /// If the matrix has 2³² entries or more.
    pub fn new(length: usize, order: usize) -> Self {
        let mut stencil = vec![1.0];
        for _ in 0..order.min(length) {
            stencil.push(0.0);
            (1..stencil.len()).rev().for_each(|k| stencil[k] = stencil[k - 1] - stencil[k]);
            stencil[0] = -stencil[0];
        }
        let rows = (0..length.saturating_sub(order)).map(|i| (i..).zip(stencil.iter().copied()));
        Self(from_rows(length, rows))
    }
}

/// The gradient of an image that is stored row after row. It is an operator D, and also the
/// residual Dx.
///
/// Pixel p has two entries: 2p is its right neighbour minus itself, and 2p + 1 is the one below
/// minus itself. An entry is 0 where there is no such neighbour.
///
/// ```
/// use proxlm_operators::linear::{ImageGradient, LinearOperator};
/// use proxlm_operators::regularizer::{GroupLasso, Regularizer};
///
/// let (gradient, mut slopes) = (ImageGradient::new(2, 2), [0.0; 8]);
/// gradient.apply(&[0.0, 3.0, 4.0, 4.0], &mut slopes);
/// let isotropic_variation = GroupLasso::new(1.0, gradient.pixels());
/// assert_eq!(isotropic_variation.value(&slopes), 5.0 + 1.0);
/// ```
#[derive(Clone, Debug)]
pub struct ImageGradient(Sparse, Width);

/// The pixels in a row, or 1 if there are none.
#[derive(Clone, Copy, Debug)]
struct Width(usize);

impl ImageGradient {
    /// The gradient of an image with `height` rows of `width` pixels.
    ///
    /// # Panics
    /// If the matrix has 2³² entries or more.
    pub fn new(height: usize, width: usize) -> Self {
        let difference = |p: usize, neighbour: Option<usize>| {
            neighbour.into_iter().flat_map(move |neighbour| [(p, -1.0), (neighbour, 1.0)])
        };
        let pixels = height.saturating_mul(width);
        let rows = (0..pixels).flat_map(|p| {
            let right = Some(p + 1).filter(|right| right % width != 0);
            let below = Some(p + width).filter(|&below| below < pixels);
            [difference(p, right), difference(p, below)]
        });
        Self(from_rows(pixels, rows), Width(width.max(1)))
    }

    /// The two entries of each pixel, as groups for a
    /// [`GroupLasso`](crate::regularizer::GroupLasso).
    pub fn pixels(&self) -> impl Iterator<Item = Range<usize>> + use<> {
        (0..self.0.shape().1).map(|p| 2 * p..2 * p + 2)
    }
}

impl LinearOperator for Differences {
    forward_operator!(self => self.0);
}

/// The products use the stencil, which is several times faster than the stored entries.
impl LinearOperator for ImageGradient {
    forward_operator!(@hints self => self.0);

    fn shape(&self) -> (usize, usize) {
        self.0.shape()
    }

    fn apply(&self, v: &[f64], out: &mut [f64]) {
        assert_fits(self.shape(), v, out);
        let (Width(width), pairs) = (self.1, out.as_chunks_mut::<2>().0);
        for (first, pairs) in (0..).step_by(width).zip(pairs.chunks_mut(width)) {
            let (row, below) = (&v[first..][..width], v.get(first + width..first + 2 * width));
            vectorized(
                #[inline(always)]
                || {
                    let neighbours = row[1..].iter().zip(below.unwrap_or(row));
                    for ((pair, v), (right, below)) in pairs.iter_mut().zip(row).zip(neighbours) {
                        *pair = [right - v, below - v];
                    }
                },
            );
            pairs[width - 1] = [0.0, below.map_or(0.0, |below| below[width - 1] - row[width - 1])];
            if below.is_none() {
                pairs.iter_mut().for_each(|pair| pair[1] = 0.0);
            }
        }
    }

    fn apply_transpose(&self, u: &[f64], out: &mut [f64]) {
        assert_fits((self.shape().1, self.shape().0), u, out);
        let (Width(width), pairs, pixels) = (self.1, u.as_chunks::<2>().0, out.len());
        let entry = |p: usize| {
            let across = |p: usize| if (p + 1).is_multiple_of(width) { 0.0 } else { pairs[p][0] };
            let down = |p: usize| if p + width < pixels { pairs[p][1] } else { 0.0 };
            (p.checked_sub(1).map_or(0.0, across) - across(p))
                + (p.checked_sub(width).map_or(0.0, down) - down(p))
        };
        for (first, out) in (0..).step_by(width).zip(out.chunks_mut(width)) {
            if first == 0 || first + width == pixels {
                out.iter_mut().zip(first..).for_each(|(out, p)| *out = entry(p));
                continue;
            }
            let (row, above) = (&pairs[first..][..width], &pairs[first - width..first]);
            vectorized(
                #[inline(always)]
                || {
                    let neighbours = row.iter().zip(&above[1..]);
                    for ((out, own), (left, above)) in
                        out[1..].iter_mut().zip(&row[1..]).zip(neighbours)
                    {
                        *out = (left[0] - own[0]) + (above[1] - own[1]);
                    }
                },
            );
            (out[0], out[width - 1]) = (entry(first), entry(first + width - 1));
        }
    }
}

/// The matrix with these rows of (column, value) pairs.
fn from_rows(
    columns: usize,
    rows: impl Iterator<Item = impl Iterator<Item = (usize, f64)>>,
) -> Sparse {
    let index = |i: usize| u32::try_from(i).expect("differences have fewer than 2³² entries");
    index(columns);
    let (mut starts, mut entries) = (vec![0], (Vec::new(), Vec::new()));
    for row in rows {
        entries.extend(row.map(|(j, value)| (index(j), value)));
        starts.push(index(entries.0.len()));
    }
    Sparse::from_rows(columns, starts, entries.0, entries.1)
}

/// Makes a wrapper of a sparse matrix D the residual Dx.
macro_rules! linear_residual {
    ($($name:ident),*) => {$(
        impl Residual for $name {
            fn rows(&self) -> usize {
                self.0.shape().0
            }

            fn parameters(&self) -> Option<usize> {
                Some(self.0.shape().1)
            }

            fn evaluate(&self, x: &[f64], out: &mut [f64]) -> Result<()> {
                Error::check_length("the residual", self.0.shape().0, out.len())?;
                self.linearize(x).map(|matrix| matrix.apply(x, out))
            }

            fn linearize(&self, x: &[f64]) -> Result<Box<dyn LinearOperator + '_>> {
                Error::check_length("x", self.0.shape().1, x.len())?;
                Ok(Box::new(self))
            }

            fn is_linear(&self) -> bool {
                true
            }
        }
    )*};
}

linear_residual!(Differences, ImageGradient);
