//! The smooth structure of a regularizer around a point.

/// A box around a point x in which no coordinate meets a kink of h, with h's derivatives at x.
///
/// The Hessian is diag(`curvature`) − Σ wwᵀ, with one vector w for each group of coupled
/// coordinates. A coordinate that sits on a kink has `lower` = `upper` = its value, and second-order
/// steps hold it there.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct SmoothPiece {
    /// The nearest kink below each coordinate, or −∞.
    pub lower: Vec<f64>,
    /// The nearest kink above each coordinate, or ∞.
    pub upper: Vec<f64>,
    /// ∇h(x), along the coordinates that are not held.
    pub gradient: Vec<f64>,
    /// The diagonal part of the Hessian. It may be negative.
    pub curvature: Vec<f64>,
    /// The entries (coordinate, value) of all the vectors w, one group after another.
    entries: Vec<(usize, f64)>,
    /// Where each group ends in `entries`.
    ends: Vec<usize>,
}

impl SmoothPiece {
    /// Cuts the piece down to the part within `bounds`.
    #[doc(hidden)]
    pub fn cut_to(&mut self, bounds: super::Bounds<'_>) {
        for (j, (lower, upper)) in self.lower.iter_mut().zip(&mut self.upper).enumerate() {
            (*lower, *upper) = (bounds.clamp(j, *lower), bounds.clamp(j, *upper));
        }
    }

    /// Makes this the piece of h = 0 in `n` coordinates, keeping its storage.
    pub fn reset(&mut self, n: usize) {
        for (vector, value) in [
            (&mut self.lower, f64::NEG_INFINITY),
            (&mut self.upper, f64::INFINITY),
            (&mut self.gradient, 0.0),
            (&mut self.curvature, 0.0),
        ] {
            vector.clear();
            vector.resize(n, value);
        }
        self.entries.clear();
        self.ends.clear();
    }

    /// Shrinks coordinate `i`'s interval to lie between two more kinks.
    pub(super) fn confine(&mut self, i: usize, (lower, upper): (f64, f64)) {
        self.lower[i] = self.lower[i].max(lower);
        self.upper[i] = self.upper[i].min(upper);
    }

    /// Copies in the piece of a term of h whose coordinate k is coordinate `indices[k]` here.
    pub(super) fn embed(&mut self, part: &Self, indices: &[usize]) {
        for (k, &i) in indices.iter().enumerate() {
            (self.lower[i], self.upper[i]) = (part.lower[k], part.upper[k]);
            (self.gradient[i], self.curvature[i]) = (part.gradient[k], part.curvature[k]);
        }
        part.couplings().for_each(|w| self.couple(w.iter().map(|&(k, value)| (indices[k], value))));
    }

    /// Subtracts wwᵀ from the Hessian, given w's entries as (coordinate, value).
    pub fn couple(&mut self, w: impl IntoIterator<Item = (usize, f64)>) {
        self.entries.extend(w);
        self.ends.push(self.entries.len());
    }

    /// The vectors w, each as its entries (coordinate, value).
    pub fn couplings(&self) -> impl Iterator<Item = &[(usize, f64)]> {
        let starts = std::iter::once(&0).chain(&self.ends);
        starts.zip(&self.ends).map(|(&start, &end)| &self.entries[start..end])
    }
}

/// The interval around `x` that a kink at zero leaves smooth.
pub(super) fn side_of_zero(x: f64) -> (f64, f64) {
    (if x < 0.0 { f64::NEG_INFINITY } else { 0.0 }, if x > 0.0 { f64::INFINITY } else { 0.0 })
}
