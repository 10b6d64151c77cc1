//! The box in which a prox is taken.

/// A box lower ≤ v ≤ upper: the user's bounds, intersected with the trust region if there is one.
#[derive(Clone, Copy, Debug, Default)]
pub struct Bounds<'a>(Option<(&'a [f64], &'a [f64])>);

impl<'a> Bounds<'a> {
    /// The whole space.
    pub const NONE: Self = Self(None);

    /// The box with these ends, which may be infinite or equal.
    pub fn new(lower: &'a [f64], upper: &'a [f64]) -> Self {
        Self(Some((lower, upper)))
    }

    /// The lower and upper ends, or `None` for the whole space.
    pub fn ends(&self) -> Option<(&'a [f64], &'a [f64])> {
        self.0
    }

    /// The lower and upper end of coordinate `i`.
    #[inline]
    pub fn interval(&self, i: usize) -> (f64, f64) {
        match self.0 {
            Some((lower, upper)) => (lower[i], upper[i]),
            None => (f64::NEG_INFINITY, f64::INFINITY),
        }
    }

    /// The point of coordinate `i`'s interval nearest to `value`. NaN stays NaN.
    #[inline]
    pub fn clamp(&self, i: usize, value: f64) -> f64 {
        clamp(value, self.interval(i))
    }

    /// Moves `v` to the nearest point of the box.
    pub(super) fn project(&self, v: &mut [f64]) {
        if let Some((lower, upper)) = self.0 {
            for ((v, &lower), &upper) in v.iter_mut().zip(lower).zip(upper) {
                *v = clamp(*v, (lower, upper));
            }
        }
    }
}

/// The point of an interval nearest to `value`. NaN stays NaN, and nothing panics or branches.
#[inline]
pub(super) fn clamp(value: f64, (lower, upper): (f64, f64)) -> f64 {
    let value = if value < lower { lower } else { value };
    if value > upper { upper } else { value }
}
