//! Finite differences of a sequence and of an image.

use std::ops::Range;

use super::operator::{LinearOperator, forward_operator};
use super::sparse::Sparse;
use crate::residual::Residual;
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
pub struct ImageGradient(Sparse);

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
        Self(from_rows(pixels, rows))
    }

    /// The two entries of each pixel, as groups for a
    /// [`GroupLasso`](crate::regularizer::GroupLasso).
    pub fn pixels(&self) -> impl Iterator<Item = Range<usize>> + use<> {
        (0..self.0.shape().1).map(|p| 2 * p..2 * p + 2)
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

/// Makes a wrapper of a sparse matrix D an operator, and the residual Dx.
macro_rules! operator_and_residual {
    ($($name:ident),*) => {$(
        impl LinearOperator for $name {
            forward_operator!(self => self.0);
        }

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
                Ok(Box::new(&self.0))
            }

            fn is_linear(&self) -> bool {
                true
            }
        }
    )*};
}

operator_and_residual!(Differences, ImageGradient);
