//! The ways from a problem to its uncertainty.

use proxlm_operators::linear::LinearOperator;
use proxlm_operators::regularizer::{Regularizer, SmoothPiece, Zero};
use proxlm_operators::residual::Residual;
use proxlm_operators::{Error, Result};

use super::noise::Spread;
use super::report::Inverse;
use super::{Flag, Noise, Uncertainty, dense, matrix_free};
use crate::Problem;
use crate::count::{Jacobian, Meter};
use crate::factor::Triangle;
use crate::loss::Loss;
use crate::norms::column_norms;
use crate::reweighted::Reweighted;

/// The most columns, and the most entries (2 GiB), of a Jacobian that is formed.
const MOST_COLUMNS: usize = 2000;
const MOST_ENTRIES: usize = 1 << 28;

impl<R: Residual, H: Regularizer> Problem<R, H> {
    /// The uncertainty of all parameters at the solution `x`. It forms the columns of J for those
    /// that no bound holds, at one product each.
    ///
    /// Residuals of zero weight are not counted as data. Under a robust loss the covariance is
    /// Huber's for M-estimates; it rests on the spread of the residuals even if the noise is
    /// [known](Noise::Known), since outliers are noise of another size.
    ///
    /// # Errors
    /// A bad argument; F or J not finite at `x`; a regularizer (see [`on_support`](Self::on_support));
    /// or more than 2,000 columns or 2²⁸ entries (see [`uncertainty_of`](Self::uncertainty_of)).
    pub fn uncertainty(&self, x: &[f64], noise: Noise) -> Result<Uncertainty> {
        self.assess(x, noise, |residual, values, free, meter, inverse| {
            let columns = free_columns(residual, x, free, meter)?;
            let mut triangle = Triangle::default();
            triangle.factorize(free.len(), &columns, values, meter);
            Ok(dense::invert(&triangle, free, inverse))
        })
    }

    /// The uncertainty of the `chosen` parameters at the solution `x`, without forming J. Each costs
    /// one iterative least-squares solve, and the problem's limits on products and time apply.
    ///
    /// The results are those of [`uncertainty`](Self::uncertainty), but for one thing. The rank of J
    /// is not found, so every parameter that affects F and is not held takes one degree of freedom,
    /// which overstates estimated noise if some are redundant.
    ///
    /// # Errors
    /// A bad argument, F or J not finite at `x`, or a regularizer.
    pub fn uncertainty_of(&self, x: &[f64], chosen: &[usize], noise: Noise) -> Result<Uncertainty> {
        self.rows().agree(match chosen.iter().find(|&&j| j >= x.len()) {
            Some(j) => Err(Error::invalid("chosen parameters", format!("x has no entry {j}"))),
            None => Ok(()),
        })?;
        self.rows().check_replica("chosen parameters", chosen)?;
        self.assess(x, noise, |residual, _, free, meter, inverse| {
            let jacobian = Jacobian::new(residual, x, meter)?;
            let norms = column_norms(&jacobian, meter.rows);
            let mut preconditioner = vec![0.0; x.len()];
            let active: Vec<_> = free.iter().copied().filter(|&j| norms[j] != 0.0).collect();
            for &j in &active {
                if !norms[j].is_finite() {
                    return Err(Error::non_finite_jacobian(None, j));
                }
                preconditioner[j] = norms[j].powi(-2);
            }
            let mut chosen = chosen.to_vec();
            chosen.retain(|j| free.binary_search(j).is_ok());
            chosen.sort_unstable();
            chosen.dedup();
            matrix_free::invert(&jacobian, preconditioner, &chosen, meter, inverse)?;
            Ok(active.len())
        })
    }

    /// This problem without its regularizer, and with the parameters that it set to zero in `x`
    /// fixed there. Solving that from `x` undoes the shrinkage of the others, and has an
    /// [`uncertainty`](Self::uncertainty). If it has no regularizer, as when `x` comes from a
    /// [path](Self::path), every zero is fixed.
    ///
    /// Those errors hold for a support that was chosen in advance. As the same data chose it, they
    /// are too small, most of all for parameters that barely entered, and they are no test of
    /// whether a parameter belongs in the model. Only zeros are carried over: equal neighbours and
    /// low rank are not.
    ///
    /// # Errors
    /// A bad argument.
    pub fn on_support(&self, x: &[f64]) -> Result<Problem<&R>> {
        self.validate_solution(x)?;
        let mut piece = SmoothPiece::default();
        piece.reset(x.len());
        let described = !self.regularizer.is_zero() && self.regularizer.smooth_piece(x, &mut piece);
        let is_dropped = |j: usize| x[j] == 0.0 && (!described || piece.lower[j] == piece.upper[j]);
        Ok(self.with_regularizer(Zero).holding(x, is_dropped))
    }

    /// The steps that both ways share. `invert` is given the weighted residual, its values and the
    /// free parameters, fills in the inverse, and returns how many parameters the fit determines.
    fn assess(
        &self,
        x: &[f64],
        noise: Noise,
        invert: impl FnOnce(&dyn Residual, &[f64], &[usize], &Meter<'_>, &mut Inverse) -> Result<usize>,
    ) -> Result<Uncertainty> {
        self.validate_solution(x)?;
        self.rows().agree(noise.validate())?;
        self.rows().check_replica("noise", format!("{noise:?}"))?;
        if !self.regularizer.is_zero() {
            return Err(Error::unsupported(
                "a regularizer biases the parameters, so they have no standard errors; refit with \
                 `on_support` and ask that problem",
            ));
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
        let places = (0..x.len()).map(|j| Err(flag(j))).collect();
        let mut inverse = Inverse { places, ..Inverse::default() };
        let rank = match free.is_empty() {
            true => 0,
            false => invert(&residual, &values, &free, &meter, &mut inverse)?,
        };

        let loss = self.loss.as_deref().map(|loss| loss as &dyn Loss);
        let spread =
            Spread::new(noise, self.observations().map(|i| values[i]), loss, rank, meter.rows);
        Ok(Uncertainty { x: x.to_vec(), inverse, spread, counts: meter.counts() })
    }

    fn validate_solution(&self, x: &[f64]) -> Result<()> {
        self.validate("x", x)?;
        let bounds = self.feasible_box();
        match (0..x.len()).find(|&j| bounds.clamp(j, x[j]) != x[j]) {
            Some(j) => Err(Error::invalid("x", format!("entry {j} is outside its bounds"))),
            None => Ok(()),
        }
    }
}

/// The columns `free` of J(x), one after another.
fn free_columns(
    residual: &dyn Residual,
    x: &[f64],
    free: &[usize],
    meter: &Meter<'_>,
) -> Result<Vec<f64>> {
    let (m, k) = (residual.rows(), free.len());
    if meter.rows.any(k > MOST_COLUMNS || m.saturating_mul(k) > MOST_ENTRIES) {
        return Err(Error::unsupported(format!(
            "the Jacobian of {k} free parameters is too large to form; `uncertainty_of` gives the \
             errors of chosen parameters without it"
        )));
    }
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
