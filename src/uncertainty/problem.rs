//! The ways from a problem to its uncertainty.

use proxlm_operators::linear::LinearOperator;
use proxlm_operators::regularizer::{Regularizer, SmoothPiece, Zero};
use proxlm_operators::residual::Residual;
use proxlm_operators::{Error, Result};

use super::constrained::Free;
use super::factored::Factored;
use super::inverse::Inverse;
use super::noise::Spread;
use super::{Flag, Noise, Uncertainty, constrained, dense, matrix_free};
use crate::count::{Jacobian, Meter};
use crate::erased::Erased;
use crate::factor::Triangle;
use crate::loss::Loss;
use crate::reweighted::Reweighted;
use crate::terms::{Outer, Term};
use crate::{Problem, TermList};

/// Up to this many columns, forming J and pivoting takes milliseconds.
pub(super) const FEW_COLUMNS: usize = 200;

/// The most columns of a Jacobian that is formed because no factor can be had.
pub(super) const MOST_COLUMNS: usize = 2000;

/// The most entries (2 GiB) of a Jacobian that is formed, or of what products leave of its columns.
pub(super) const MOST_ENTRIES: usize = 1 << 28;

impl<R: Residual, H: Regularizer, T: TermList> Problem<R, H, T> {
    /// The uncertainty of all parameters at the solution `x`, from a sparse or dense QR factor of J.
    /// If J does not offer its entries, they take one product for each parameter that no bound holds.
    /// Under [`products_only`](crate::Options::products_only) it is
    /// [`uncertainty_of`](Self::uncertainty_of) all of them.
    ///
    /// The [constraints](Self::constrain) that hold with equality at `x` are taken as exact: the
    /// errors lie along them, and each independent one gives back a degree of freedom. That needs J
    /// formed or factorised.
    ///
    /// Residuals of zero weight are not counted as data. Under a robust loss the covariance is
    /// Huber's for M-estimates; it rests on the spread of the residuals even if the noise is
    /// [known](Noise::Known), since outliers are noise of another size.
    ///
    /// # Errors
    /// A bad argument; F or J not finite at `x`; a regularizer (see [`on_support`](Self::on_support));
    /// or more than 2,000 free parameters and no factor, because the rows are split or it would pass the
    /// limits on [memory](crate::Options::factor_memory), products or time; or, under `products_only`,
    /// more than 2 GiB of columns. [`uncertainty_of`](Self::uncertainty_of) works at any size.
    pub fn uncertainty(&self, x: &[f64], noise: Noise) -> Result<Uncertainty> {
        self.erased().assess_all(x, noise)
    }

    /// The uncertainty of the `chosen` parameters at the solution `x`, for a J of any size. Each costs
    /// one iterative least-squares solve, until the factor of [`uncertainty`](Self::uncertainty) is the
    /// cheaper way. The problem's limits on products and time apply.
    ///
    /// The results are those of [`uncertainty`](Self::uncertainty), but for one thing. Products do not
    /// find the rank of J, so without the factor every parameter that affects F and is not held takes
    /// one degree of freedom, which overstates estimated noise if some are redundant.
    ///
    /// # Errors
    /// A bad argument, F or J not finite at `x`, or a regularizer.
    pub fn uncertainty_of(&self, x: &[f64], chosen: &[usize], noise: Noise) -> Result<Uncertainty> {
        self.erased().assess_chosen(x, chosen, noise)
    }

    /// This problem without its regularizer, and with the parameters that it set to zero in `x`
    /// fixed there. Solving that from `x` undoes the shrinkage of the others, and has an
    /// [`uncertainty`](Self::uncertainty). If it has no regularizer, as when `x` comes from a
    /// [path](Self::path), every zero is fixed.
    ///
    /// Those errors hold for a support that was chosen in advance. As the same data chose it, they
    /// are too small, most of all for parameters that barely entered, and they are no test of
    /// whether a parameter belongs in the model. Only zeros are carried over: equal neighbours and
    /// low rank are not. Constraints stay.
    ///
    /// # Errors
    /// A bad argument, or a [penalty](Self::penalize) on a function.
    pub fn on_support(&self, x: &[f64]) -> Result<Problem<&R, Zero, T>> {
        let erased = self.erased();
        erased.validate_solution(x)?;
        erased.check_no_penalty()?;
        let mut piece = SmoothPiece::default();
        piece.reset(x.len());
        let described = !self.regularizer.is_zero() && self.regularizer.smooth_piece(x, &mut piece);
        let is_dropped = |j: usize| x[j] == 0.0 && (!described || piece.lower[j] == piece.upper[j]);
        Ok(self.with_regularizer(Zero).holding(x, is_dropped))
    }
}

impl Erased<'_> {
    pub(crate) fn assess_all(&self, x: &[f64], noise: Noise) -> Result<Uncertainty> {
        self.assess(x, None, noise, |residual, values, free, meter, inverse| {
            let k = free.len();
            let fits = !meter.rows.any(values.len().saturating_mul(k) > MOST_ENTRIES);
            if meter.products_only {
                if !fits || k.saturating_mul(k) > MOST_ENTRIES {
                    return Err(too_large(k));
                }
                return self.invert_chosen(
                    &Jacobian::new(residual, x, meter)?,
                    free,
                    free,
                    meter,
                    inverse,
                );
            }
            if (k > FEW_COLUMNS || !fits) && !meter.rows.are_split() {
                let jacobian = Jacobian::new(residual, x, meter)?;
                let mut factored = Factored::new(&jacobian, free, meter, &self.options);
                if let Some(rank) = factored.invert(free, inverse)? {
                    return Ok(rank);
                }
            }
            if k > MOST_COLUMNS || !fits {
                return Err(too_large(k));
            }
            let columns = free_columns(residual, x, free, meter)?;
            let mut triangle = Triangle::default();
            triangle.factorize(k, &columns, values, meter);
            Ok(dense::invert(&triangle, free, meter, inverse))
        })
    }

    fn assess_chosen(&self, x: &[f64], chosen: &[usize], noise: Noise) -> Result<Uncertainty> {
        self.rows().agree(match chosen.iter().find(|&&j| j >= x.len()) {
            Some(j) => Err(Error::invalid("chosen parameters", format!("x has no entry {j}"))),
            None => Ok(()),
        })?;
        self.rows().check_replica("chosen parameters", chosen)?;
        self.assess(x, Some(chosen), noise, |residual, _, free, meter, inverse| {
            let mut chosen = chosen.to_vec();
            chosen.retain(|j| free.binary_search(j).is_ok());
            chosen.sort_unstable();
            chosen.dedup();
            self.invert_chosen(&Jacobian::new(residual, x, meter)?, free, &chosen, meter, inverse)
        })
    }

    /// Fills in `inverse` for the free parameters `chosen`, by products or by the factor, whichever
    /// turns out cheaper. Returns how many parameters the fit determines.
    fn invert_chosen(
        &self,
        jacobian: &Jacobian<'_>,
        free: &[usize],
        chosen: &[usize],
        meter: &Meter<'_>,
        inverse: &mut Inverse,
    ) -> Result<usize> {
        let mut factored = Factored::new(jacobian, free, meter, &self.options);
        // A factor that fails is not offered again, so the second round is the last.
        loop {
            if let Some(rank) =
                matrix_free::invert(jacobian, free, chosen, meter, &mut factored, inverse)?
            {
                return Ok(rank);
            }
            if let Some(rank) = factored.invert(chosen, inverse)? {
                return Ok(rank);
            }
        }
    }

    /// The steps that both ways share. `invert` is given the weighted residual, its values and the
    /// free parameters, fills in the inverse, and returns how many parameters the fit determines.
    fn assess(
        &self,
        x: &[f64],
        chosen: Option<&[usize]>,
        noise: Noise,
        invert: impl FnOnce(&dyn Residual, &[f64], &[usize], &Meter<'_>, &mut Inverse) -> Result<usize>,
    ) -> Result<Uncertainty> {
        self.validate_solution(x)?;
        self.rows().agree(noise.validate())?;
        self.rows().check_replica("noise", format!("{noise:?}"))?;
        self.check_unbiased()?;
        if self.residual.rows() == 0 && self.has_terms() {
            return Err(Error::invalid("residual", "it has no rows"));
        }
        let meter = self.meter();
        let residual = Reweighted::new(&self.residual, self.weights.as_deref(), None);
        let mut values = vec![0.0; residual.rows()];
        meter.evaluate(&residual, x, &mut values)?;
        meter.rows.agree(Error::check_finite("the residual at x", &values))?;

        let bounds = self.feasible_box();
        let flag = |j: usize| match bounds.interval(j) {
            (lower, upper) if lower == upper => Flag::Fixed,
            (lower, upper) if x[j] == lower || x[j] == upper => Flag::OnBound,
            _ => Flag::NotChosen,
        };
        let free: Vec<_> = (0..x.len()).filter(|&j| flag(j) == Flag::NotChosen).collect();
        let mut inverse = Inverse::new((0..x.len()).map(flag));
        let most_active = if meter.products_only { 0 } else { MOST_ENTRIES / free.len().max(1) };
        let (gradients, mut counts) = self.active_gradients(x, &free, most_active)?;
        let rank = if free.is_empty() {
            0
        } else if gradients.is_empty() {
            self.with_names(invert(&residual, &values, &free, &meter, &mut inverse))?
        } else {
            let free = Free { parameters: &free, chosen, gradients: &gradients };
            constrained::invert(&residual, x, &values, free, &meter, &self.options, &mut inverse)?
        };
        counts += meter.counts();

        let loss = self.loss.as_deref().map(|loss| loss as &dyn Loss);
        let spread =
            Spread::new(noise, self.observations().map(|i| values[i]), loss, rank, meter.rows);
        Ok(Uncertainty { x: x.to_vec(), names: self.names.clone(), inverse, spread, counts })
    }

    pub(super) fn check_unbiased(&self) -> Result<()> {
        if !self.regularizer.is_zero() {
            return Err(Error::unsupported(
                "a regularizer biases the parameters, so they have no standard errors; refit with \
                 `on_support` and ask that problem",
            ));
        }
        self.check_no_penalty()
    }

    fn check_no_penalty(&self) -> Result<()> {
        let is_penalty = |term: &Term<'_>| matches!(&term.outer, Outer::Penalty(g) if !g.is_zero());
        if self.terms.list.iter().any(is_penalty) {
            return Err(Error::unsupported(
                "a penalty from `penalize` biases the parameters, so they have no standard errors; \
                 refit with `constrain` on the rows that it set to zero",
            ));
        }
        Ok(())
    }

    pub(super) fn validate_solution(&self, x: &[f64]) -> Result<()> {
        self.validate("x", x)?;
        let bounds = self.feasible_box();
        match (0..x.len()).find(|&j| bounds.clamp(j, x[j]) != x[j]) {
            Some(j) => {
                let name = self.names.get(j).map_or(String::new(), |name| format!(" (`{name}`)"));
                Err(Error::invalid("x", format!("entry {j}{name} is outside its bounds")))
            }
            None => Ok(()),
        }
    }
}

pub(super) fn too_large(free: usize) -> Error {
    Error::unsupported(format!(
        "the errors of all {free} free parameters take more memory, products or time than allowed; \
         `uncertainty_of` gives those of chosen parameters"
    ))
}

/// The columns `free` of J(x), one after another.
pub(super) fn free_columns(
    residual: &dyn Residual,
    x: &[f64],
    free: &[usize],
    meter: &Meter<'_>,
) -> Result<Vec<f64>> {
    let (m, k) = (residual.rows(), free.len());
    let mut columns = vec![0.0; m * k];
    if k == x.len() {
        meter.columns(residual, x, &mut columns)?;
    } else {
        let (jacobian, mut unit) = (Jacobian::new(residual, x, meter)?, vec![0.0; x.len()]);
        for (place, &j) in free.iter().enumerate() {
            unit[j] = 1.0;
            jacobian.apply(&unit, &mut columns[place * m..][..m]);
            unit[j] = 0.0;
        }
    }
    meter.rows.agree(match columns.iter().position(|entry| !(entry * entry).is_finite()) {
        Some(at) => Err(Error::non_finite_jacobian(Some(at % m), free[at / m])),
        None => Ok(columns),
    })
}
