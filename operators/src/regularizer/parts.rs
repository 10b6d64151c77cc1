//! Different regularizers on different parts of x.

use std::borrow::Cow;
use std::fmt;
use std::ops::Range;
use std::sync::Arc;

use super::arguments::{check_disjoint, positions};
use super::interface::forward_regularizer;
use super::{Bounds, Regularizer, SmoothPiece, Zero};
use crate::Result;
use crate::atom::AtomVisitor;

/// A sum of regularizers, each on its own parameters. A parameter in no part is unpenalised.
///
/// ```
/// use proxlm_operators::regularizer::{L1, Parts, Regularizer, TotalVariation};
///
/// let h = Parts::new().with(0..3, TotalVariation::new(1.0)).with([3, 5], L1::new(0.5));
/// assert_eq!(h.value(&[1.0, 1.0, 4.0, -2.0, 9.0, 2.0]), 5.0);
/// ```
#[derive(Clone, Debug, Default)]
pub struct Parts<'a>(Sum<Arc<dyn Regularizer + Send + Sync + 'a>>);

impl<'a> Parts<'a> {
    /// No parts yet, so h = 0.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds a regularizer that sees only the parameters with these indices, in this order and
    /// numbered from 0. Consecutive indices are passed to it without a copy.
    #[must_use]
    pub fn with(
        mut self,
        indices: impl IntoIterator<Item = usize>,
        regularizer: impl Regularizer + Send + Sync + 'a,
    ) -> Self {
        self.0.0.push((Indices::new(indices.into_iter().collect()), Arc::new(regularizer)));
        self
    }
}

forward_regularizer!([] Parts<'_>, |self| self.0);

/// The coordinates of one part.
#[derive(Clone, Debug)]
struct Indices {
    list: Vec<usize>,
    /// The same, if they are consecutive.
    range: Option<Range<usize>>,
}

impl Indices {
    fn new(list: Vec<usize>) -> Self {
        let first = list.first().copied().unwrap_or(0);
        let range = first..first.saturating_add(list.len());
        Self { range: list.iter().copied().eq(range.clone()).then_some(range), list }
    }

    fn gather<'x>(&self, x: &'x [f64]) -> Cow<'x, [f64]> {
        match self.range.clone() {
            Some(range) => Cow::Borrowed(&x[range]),
            None => self.list.iter().map(|&i| x[i]).collect(),
        }
    }

    /// Lets `change` work on this part of x.
    fn update(&self, x: &mut [f64], change: impl FnOnce(&mut [f64])) {
        if let Some(range) = self.range.clone() {
            return change(&mut x[range]);
        }
        let mut part = self.gather(x).into_owned();
        change(&mut part);
        self.list.iter().zip(part).for_each(|(&i, value)| x[i] = value);
    }

    /// Calls `work` with this part of the box, which is no box at all if none of its ends is finite.
    fn within<T>(&self, bounds: Bounds<'_>, work: impl FnOnce(Bounds<'_>) -> T) -> T {
        match bounds.ends().map(|(lower, upper)| (self.gather(lower), self.gather(upper))) {
            Some((lower, upper)) if lower.iter().chain(&*upper).any(|end| end.is_finite()) => {
                work(Bounds::new(&lower, &upper))
            }
            _ => work(Bounds::NONE),
        }
    }
}

/// The parts, behind any kind of pointer: shared for the user's, boxed for their restrictions.
#[derive(Clone)]
pub struct Sum<H>(Vec<(Indices, H)>);

impl<H> FromIterator<(Range<usize>, H)> for Sum<H> {
    fn from_iter<I: IntoIterator<Item = (Range<usize>, H)>>(parts: I) -> Self {
        Self(parts.into_iter().map(|(range, h)| (Indices::new(range.collect()), h)).collect())
    }
}

impl<H> Default for Sum<H> {
    fn default() -> Self {
        Self(Vec::new())
    }
}

impl<H> fmt::Debug for Sum<H> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_list().entries(self.0.iter().map(|(indices, _)| &indices.list)).finish()
    }
}

impl<H: Regularizer> Sum<H> {
    /// Projects the coordinates of no part, and calls `prox(h, indices, q, bounds, out)` on each part.
    fn prox_by(
        &self,
        q: &[f64],
        bounds: Bounds<'_>,
        out: &mut [f64],
        prox: impl Fn(&H, &Indices, &[f64], Bounds<'_>, &mut [f64]),
    ) {
        Zero.prox(q, 1.0, bounds, out);
        for (indices, h) in &self.0 {
            let q = indices.gather(q);
            indices.within(bounds, |bounds| {
                indices.update(out, |out| prox(h, indices, &q, bounds, out))
            });
        }
    }
}

impl<H: Regularizer> Regularizer for Sum<H> {
    fn value(&self, x: &[f64]) -> f64 {
        self.0.iter().fold(0.0, |sum, (indices, h)| sum + h.value(&indices.gather(x)))
    }

    fn prox(&self, q: &[f64], step: f64, bounds: Bounds<'_>, out: &mut [f64]) {
        self.prox_by(q, bounds, out, |h, _, q, bounds, out| h.prox(q, step, bounds, out));
    }

    fn validate(&self, n: usize, bounds: Bounds<'_>) -> Result<()> {
        check_disjoint("parts", self.0.iter().map(|(indices, _)| &indices.list[..]), n)?;
        self.0.iter().try_for_each(|(indices, h)| {
            indices.within(bounds, |bounds| h.validate(indices.list.len(), bounds))
        })
    }

    fn is_convex(&self) -> bool {
        self.0.iter().all(|(_, h)| h.is_convex())
    }

    fn is_zero(&self) -> bool {
        self.0.iter().all(|(_, h)| h.is_zero())
    }

    fn tie_steps(&self, steps: &mut [f64]) {
        self.0.iter().for_each(|(indices, h)| indices.update(steps, |steps| h.tie_steps(steps)));
    }

    fn prox_with_steps(&self, q: &[f64], steps: &[f64], bounds: Bounds<'_>, out: &mut [f64]) {
        self.prox_by(q, bounds, out, |h, indices, q, bounds, out| {
            h.prox_with_steps(q, &indices.gather(steps), bounds, out);
        });
    }

    fn smooth_piece(&self, x: &[f64], piece: &mut SmoothPiece) -> bool {
        let mut part = SmoothPiece::default();
        self.0.iter().all(|(indices, h)| {
            part.reset(indices.list.len());
            let described = h.smooth_piece(&indices.gather(x), &mut part);
            piece.embed(&part, &indices.list);
            described
        })
    }

    fn restrict(&self, coordinates: &[usize]) -> Option<Box<dyn Regularizer + '_>> {
        let position = positions(coordinates);
        let parts = self.0.iter().map(|(indices, h)| {
            let kept =
                indices.list.iter().enumerate().filter_map(|(k, &i)| Some((k, position(i)?)));
            let (within_part, within_whole): (Vec<_>, Vec<_>) = kept.unzip();
            Some((Indices::new(within_whole), h.restrict(&within_part)?))
        });
        Some(Box::new(Sum(parts.collect::<Option<_>>()?)))
    }

    fn degrees_of_freedom(&self, x: &[f64]) -> usize {
        self.0.iter().fold(Zero.degrees_of_freedom(x), |total, (indices, h)| {
            let part = indices.gather(x);
            total - Zero.degrees_of_freedom(&part) + h.degrees_of_freedom(&part)
        })
    }

    fn visit_atoms(&self, _n: usize, visit: AtomVisitor<'_>) -> bool {
        let mut whole = Vec::new();
        self.0.iter().all(|(indices, h)| {
            h.visit_atoms(indices.list.len(), &mut |atom, coordinates| {
                whole.clear();
                whole.extend(coordinates.iter().map(|&(k, factor)| (indices.list[k], factor)));
                visit(atom, &whole);
            })
        })
    }
}
