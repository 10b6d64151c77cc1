//! What a solver needs of h.

use super::{Bounds, SmoothPiece};
use crate::Result;
use crate::atom::AtomVisitor;

/// The term h in ½‖F(x)‖² + h(x). It may be nonsmooth, nonconvex, and infinite in places.
///
/// Only [`value`](Self::value) and [`prox`](Self::prox) are required. The other methods describe
/// structure that makes a solve faster.
pub trait Regularizer {
    /// h(x).
    fn value(&self, x: &[f64]) -> f64;

    /// Overwrites `out` with a global minimiser of ½‖v − q‖² + `step`·h(v) over v in `bounds`.
    ///
    /// Clamping the free prox into the box is right only if h is convex and separable. If there
    /// is no exact prox in a box, refuse one in [`validate`](Self::validate).
    fn prox(&self, q: &[f64], step: f64, bounds: Bounds<'_>, out: &mut [f64]);

    /// Checks, before a solve, the regularizer's arguments and that it suits `n` parameters in a
    /// box. `bounds` is [`Bounds::NONE`] only if every prox of the solve will be free.
    ///
    /// # Errors
    /// An error that names the argument or the pairing at fault.
    fn validate(&self, _n: usize, _bounds: Bounds<'_>) -> Result<()> {
        Ok(())
    }

    /// Whether h is known to be convex. If not, the solver spends extra work on finding a good
    /// local minimum.
    fn is_convex(&self) -> bool {
        false
    }

    /// Whether h is zero everywhere, so that the problem is plain least squares.
    fn is_zero(&self) -> bool {
        false
    }

    /// Lowers per-coordinate step lengths until [`prox_with_steps`](Self::prox_with_steps) can
    /// use them: coordinates that h couples all get the least of their steps.
    fn tie_steps(&self, steps: &mut [f64]) {
        let least = steps.iter().copied().fold(f64::INFINITY, f64::min);
        steps.fill(least);
    }

    /// Like [`prox`](Self::prox), but minimises Σ (vᵢ − qᵢ)²/(2·`steps`ᵢ) + h(v). The steps are
    /// positive, finite and tied by [`tie_steps`](Self::tie_steps): override both or neither.
    fn prox_with_steps(&self, q: &[f64], steps: &[f64], bounds: Bounds<'_>, out: &mut [f64]) {
        self.prox(q, steps.first().copied().unwrap_or(1.0), bounds, out);
    }

    /// Describes h around `x` for second-order steps. `piece` arrives as the piece of h = 0.
    ///
    /// Returns whether h has such a description. Without one, the solver takes accelerated
    /// first-order steps.
    fn smooth_piece(&self, _x: &[f64], _piece: &mut SmoothPiece) -> bool {
        false
    }

    /// h as a function of the given coordinates (in increasing order), with all others held at
    /// zero. It lets the solver work on the few coordinates that matter when x is sparse.
    fn restrict(&self, _coordinates: &[usize]) -> Option<Box<dyn Regularizer + '_>> {
        None
    }

    /// How many free numbers describe `x`, given the structure that h promotes. An information
    /// criterion charges for each. By default they are the nonzeros.
    fn degrees_of_freedom(&self, x: &[f64]) -> usize {
        x.iter().filter(|&&x| x != 0.0).count()
    }

    /// Shows `visit` atoms whose sum is h on `n` coordinates. Returns whether h is such a sum.
    #[doc(hidden)]
    fn visit_atoms(&self, _n: usize, _visit: AtomVisitor<'_>) -> bool {
        self.is_zero()
    }
}

/// Implements [`Regularizer`] for a pointer or a wrapper, by the regularizer that it holds.
macro_rules! forward_regularizer {
    ([$($generics:tt)*] $outer:ty, |$this:ident| $inner:expr) => {
        const _: () = {
            use $crate::regularizer::{Bounds, Regularizer, SmoothPiece};

            impl<$($generics)*> Regularizer for $outer {
                fn value(&$this, x: &[f64]) -> f64 {
                    $inner.value(x)
                }
                fn prox(&$this, q: &[f64], step: f64, bounds: Bounds<'_>, out: &mut [f64]) {
                    $inner.prox(q, step, bounds, out);
                }
                fn validate(&$this, n: usize, bounds: Bounds<'_>) -> $crate::Result<()> {
                    $inner.validate(n, bounds)
                }
                fn is_convex(&$this) -> bool {
                    $inner.is_convex()
                }
                fn is_zero(&$this) -> bool {
                    $inner.is_zero()
                }
                fn tie_steps(&$this, steps: &mut [f64]) {
                    $inner.tie_steps(steps);
                }
                fn prox_with_steps(&$this, q: &[f64], steps: &[f64], bounds: Bounds<'_>, out: &mut [f64]) {
                    $inner.prox_with_steps(q, steps, bounds, out);
                }
                fn smooth_piece(&$this, x: &[f64], piece: &mut SmoothPiece) -> bool {
                    $inner.smooth_piece(x, piece)
                }
                fn restrict(&$this, coordinates: &[usize]) -> Option<Box<dyn Regularizer + '_>> {
                    $inner.restrict(coordinates)
                }
                fn degrees_of_freedom(&$this, x: &[f64]) -> usize {
                    $inner.degrees_of_freedom(x)
                }
                fn visit_atoms(&$this, n: usize, visit: $crate::atom::AtomVisitor<'_>) -> bool {
                    $inner.visit_atoms(n, visit)
                }
            }
        };
    };
}
pub(super) use forward_regularizer;

forward_regularizer!([H: Regularizer + ?Sized] &H, |self| **self);
forward_regularizer!([H: Regularizer + ?Sized] Box<H>, |self| **self);
forward_regularizer!([H: Regularizer + ?Sized] std::sync::Arc<H>, |self| **self);
