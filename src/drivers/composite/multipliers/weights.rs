//! The weights w of the augmented Lagrangian: as light as will bring c to z.

use proxlm_operators::Result;
use proxlm_operators::vector::{largest_term, sum_terms};

use crate::drivers::composite::functions::{Composite, Outer, Values};
use crate::drivers::composite::scales::Scales;

/// The first weights, relative to the scales of the rows. They are light, so that the first round
/// follows F past any parts of the feasible set that would trap it.
const FIRST: f64 = 0.3;

/// Without F they are heavier. Light ones would make the first round of an ℓ₁ fit one of least
/// squares, which outliers can lead astray for good.
const FIRST_WITHOUT_FIT: f64 = 3.0;

/// Weights that the first round shows to be this much heavier than that came from a poor start.
const TOO_HEAVY: f64 = 1e3;

/// A round is slow, or stagnant, if it leaves this share of c − z. The weights then grow by these
/// factors.
const SLOW: (f64, f64) = (0.2, 3.0);
const STAGNANT: (f64, f64) = (0.9, 10.0);

/// The local solver measures its steps against all its variables. So the weight of an idle
/// inequality is lowered until its wz is at most this many times the weighted terms of c.
const FAR: f64 = 10.0;

pub(super) struct Weights {
    full: Vec<f64>,
    /// For each row, the share of its weight that it bears: 1 unless it is [far](FAR).
    reliefs: Vec<f64>,
    /// For each term, the factor by which its weights have been raised.
    growths: Vec<f64>,
    /// |c − z| after the last whole round, less its rounding error.
    differences: Vec<f64>,
}

impl Weights {
    pub fn new(composite: &Composite<'_>, values: &Values) -> Result<Self> {
        let (fit, terms) =
            (composite.fit_jacobian(&values.x)?, composite.term_jacobian(&values.x)?);
        let scales = Scales::new(composite, values, fit.as_deref(), terms.as_deref())?;
        let share = if fit.is_some() { FIRST } else { FIRST_WITHOUT_FIT };
        Ok(Self {
            full: scales.rows.iter().map(|scale| share * scale).collect(),
            reliefs: vec![1.0; composite.rows()],
            growths: vec![1.0; composite.terms.len()],
            differences: vec![f64::INFINITY; composite.rows()],
        })
    }

    /// The weights for the next round.
    pub fn borne(&self) -> Vec<f64> {
        self.full.iter().zip(&self.reliefs).map(|(weight, relief)| weight * relief).collect()
    }

    /// The largest factor by which any have been raised.
    pub fn growth(&self) -> f64 {
        self.growths.iter().copied().fold(1.0, f64::max)
    }

    /// Lowers those that are far above what the scales at `values` call for.
    pub fn lighten(&mut self, composite: &Composite<'_>, values: &Values) -> Result<()> {
        for (weight, fitting) in self.full.iter_mut().zip(Self::new(composite, values)?.full) {
            *weight = weight.min(TOO_HEAVY * fitting);
        }
        Ok(())
    }

    /// Sets the reliefs at `z`, given the `sizes` of the terms of c. Returns whether a row that had
    /// none has turned out to be far.
    pub fn relieve_far_rows(
        &mut self,
        composite: &Composite<'_>,
        z: &[f64],
        sizes: &[f64],
    ) -> bool {
        let limit = FAR * sum_terms([&self.full, sizes], |[w, size]| (w * size).powi(2)).sqrt();
        let mut is_new = false;
        for term in &composite.terms {
            let Outer::Interval(ends) = term.outer else { continue };
            for (k, i) in term.rows.clone().enumerate() {
                let (lower, upper) = ends.interval(k);
                let distance = self.full[i] * z[i].abs().min(z[i] - lower).min(upper - z[i]);
                let relief = if limit > 0.0 && distance > limit { limit / distance } else { 1.0 };
                is_new |= self.reliefs[i] == 1.0 && relief < 1.0;
                self.reliefs[i] = relief;
            }
        }
        is_new
    }

    /// The share of the last differences that these leave, on the given `rows`.
    fn share_left(&self, differences: &[f64], rows: std::ops::Range<usize>) -> f64 {
        let weights = &self.full[rows.clone()];
        let largest = |d: &[f64]| largest_term([&d[rows.clone()], weights], |[d, w]| d * w);
        largest(differences) / largest(&self.differences)
    }

    /// Whether a round that ended with these `differences` was stagnant.
    pub fn is_stagnant(&self, differences: &[f64]) -> bool {
        self.share_left(differences, 0..differences.len()) > STAGNANT.0
    }

    /// Records the `differences`, and if it `may_raise` them, raises the weights of the terms whose
    /// differences shrank slowly. Returns ‖w(c − z)‖².
    pub fn adapt(
        &mut self,
        composite: &Composite<'_>,
        differences: Vec<f64>,
        may_raise: bool,
    ) -> f64 {
        let square = sum_terms([&differences, &self.full], |[d, w]| (d * w).powi(2));
        let factor = if self.is_stagnant(&differences) { STAGNANT.1 } else { SLOW.1 };
        for (k, term) in composite.terms.iter().enumerate() {
            if may_raise && self.share_left(&differences, term.rows.clone()) > SLOW.0 {
                self.full[term.rows.clone()].iter_mut().for_each(|weight| *weight *= factor);
                self.growths[k] *= factor;
            }
        }
        self.differences = differences;
        square
    }
}
