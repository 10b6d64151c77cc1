//! The simple convex functions that built-in regularizers are sums of.
//!
//! An interior-point method needs this structure. A regularizer without it is used through its prox.

/// A convex function of a few coordinates vᵢ, which come as pairs (i, aᵢ). Below, z = Σ aᵢvᵢ.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Atom {
    /// A kink at z = 0, with the slope on its left and the slope on its right.
    Hinge(f64, f64),
    /// This factor times ½z².
    Square(f64),
    /// This factor times √Σ(aᵢvᵢ)².
    Norm(f64),
    /// Zero for z between these ends, and infinite elsewhere.
    Interval(f64, f64),
}

/// Is shown each atom of a regularizer, with its coordinates.
pub type AtomVisitor<'a> = &'a mut dyn FnMut(Atom, &[(usize, f64)]);

impl Atom {
    /// `strength`·|z|.
    pub fn absolute(strength: f64) -> Self {
        Self::Hinge(-strength, strength)
    }

    /// This function times a positive `weight`.
    #[must_use]
    pub fn scaled(self, weight: f64) -> Self {
        match self {
            Self::Hinge(left, right) => Self::Hinge(weight * left, weight * right),
            Self::Square(factor) => Self::Square(weight * factor),
            Self::Norm(factor) => Self::Norm(weight * factor),
            Self::Interval(..) => self,
        }
    }
}
