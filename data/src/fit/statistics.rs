//! How good a fit is.

use super::Fitted;

/// How good a fit is. Below, m is the number of observations, S the sum of squares, and p the
/// number of parameters that the fit determines, which is m less the degrees of freedom.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Statistics {
    /// The rows that were fitted.
    pub observations: usize,
    /// The rows that the filter left out.
    pub excluded: usize,
    /// Σ((observed − fitted)/σ)², whatever the loss, with σ = 1 if none was given.
    pub sum_of_squares: f64,
    /// The share of the weighted variation about the mean that the fit explains, if there is any.
    pub r_squared: Option<f64>,
    /// m − p. A fit with no [uncertainty](Fitted::uncertainty) lacks this and all below.
    pub degrees_of_freedom: Option<usize>,
    /// √(S/(m − p)).
    pub residual_sd: Option<f64>,
    /// S/(m − p), if σ is known and not only relative.
    pub reduced_chi_squared: Option<f64>,
    /// Akaike's criterion: m ln(S/m) + 2p, or S + 2p if σ is known. Terms that are the same for
    /// every model are left out, so only differences between fits to the same rows, response and σ
    /// mean anything. It presumes normal noise, so a fit under a robust loss has none.
    pub aic: Option<f64>,
    /// The Bayesian criterion: the same with p ln m in place of 2p.
    pub bic: Option<f64>,
}

impl Statistics {
    pub(super) fn new(fit: &Fitted) -> Self {
        let (task, observed, fitted) = (&fit.prepared.task, fit.observed(), fit.fitted());
        let (rows, m) = (observed.len(), observed.len() as f64);
        let square = |i: usize| (task.weight(i) * (observed[i] - fitted[i])).powi(2);
        let sum: f64 = (0..rows).map(square).sum();
        let freedom = fit.uncertainty().ok().map(|uncertainty| uncertainty.degrees_of_freedom());
        let mean_square = freedom.filter(|&k| k > 0).map(|k| sum / k as f64);
        let deviance = if task.fit.knows_noise() { sum } else { m * (sum / m).ln() };
        let criterion = |price: f64| {
            let value = freedom.map(|k| deviance + price * (rows - k) as f64);
            value.filter(|value| value.is_finite() && task.fit.loss.is_none())
        };
        Self {
            observations: rows,
            excluded: task.data.left_out.len() - task.data.dropped.len(),
            sum_of_squares: sum,
            r_squared: Some(r_squared(observed, |i| task.weight(i), sum)).filter(|r| r.is_finite()),
            degrees_of_freedom: freedom,
            residual_sd: mean_square.map(f64::sqrt),
            reduced_chi_squared: mean_square.filter(|_| task.fit.knows_noise()),
            aic: criterion(2.0),
            bic: criterion(m.ln()),
        }
    }
}

/// The share of the weighted variation of `observed` about its mean that a fit explains.
pub fn r_squared(observed: &[f64], weight: impl Fn(usize) -> f64, sum_of_squares: f64) -> f64 {
    let sum = |term: &dyn Fn(f64) -> f64| -> f64 {
        observed.iter().enumerate().map(|(i, &y)| weight(i).powi(2) * term(y)).sum()
    };
    let mean = sum(&|y| y) / sum(&|_| 1.0);
    let varies = observed.iter().any(|&y| y != observed[0]);
    if varies { 1.0 - sum_of_squares / sum(&|y| (y - mean).powi(2)) } else { f64::NAN }
}
