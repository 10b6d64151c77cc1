//! The size of the noise: known, or estimated from the residuals.

use proxlm_operators::{Error, Result};
use statrs::distribution::{ContinuousCDF, Normal, StudentsT};

use crate::loss::Loss;
use crate::rows::Rows;

/// What is known of the noise in the weighted residuals, which is taken to be independent and of
/// one size in all of them.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub enum Noise {
    /// Its size is estimated from the residuals, so only the ratios of the weights matter.
    #[default]
    Estimated,
    /// It has this standard deviation. That is 1 if the weights are 1/σᵢ.
    Known(f64),
}

impl Noise {
    pub(crate) fn validate(self) -> Result<()> {
        match self {
            Self::Known(sigma) if !(sigma > 0.0 && sigma.is_finite()) => {
                Err(Error::invalid("noise", format!("it must be finite and positive, not {sigma}")))
            }
            _ => Ok(()),
        }
    }
}

/// The σ in σ²(JᵀJ)⁻¹, and how well it is known.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Spread {
    /// `None` if the residuals cannot tell it.
    pub sigma: Option<f64>,
    pub is_known: bool,
    /// Observations less fitted parameters.
    pub degrees_of_freedom: usize,
    /// mean(ψ′), the factor by which a loss flattens the objective.
    curvature: f64,
}

impl Spread {
    /// From the weighted residuals that count as data, after a fit of p = `rank` parameters.
    ///
    /// With ψ(r) = r·ρ′(r²), the estimate is Huber's (*Robust Statistics*, section 7.6):
    ///
    /// σ² = K²·(Σψ²/(m − p))/mean(ψ′)², where K = 1 + (p/m)·var(ψ′)/mean(ψ′)².
    ///
    /// Without a loss ψ′ = 1, and this is the usual Σr²/(m − p).
    pub fn new(
        noise: Noise,
        residuals: impl Iterator<Item = f64>,
        loss: Option<&dyn Loss>,
        rank: usize,
        rows: Rows<'_>,
    ) -> Self {
        let mut sums = [0.0; 4];
        for r in residuals {
            let (psi, slope) = loss.map_or((r, 1.0), |loss| influence(loss, r));
            let terms = [1.0, psi * psi, slope, slope * slope];
            sums.iter_mut().zip(terms).for_each(|(sum, term)| *sum += term);
        }
        rows.sum(&mut sums);
        let [m, squares, slopes, squared_slopes] = sums;
        let degrees_of_freedom = (m as usize).saturating_sub(rank);
        if let (Noise::Known(sigma), None) = (noise, loss) {
            return Self { sigma: Some(sigma), is_known: true, degrees_of_freedom, curvature: 1.0 };
        }
        let mean = slopes / m;
        let correction = 1.0 + rank as f64 / m * (squared_slopes / m / (mean * mean) - 1.0);
        let sigma = correction * (squares / degrees_of_freedom as f64).sqrt() / mean;
        // A mean slope at the level of its own differencing error is a slope of zero.
        let sigma = Some(sigma).filter(|sigma| sigma.is_finite() && mean > 1e-9);
        Self { sigma, is_known: false, degrees_of_freedom, curvature: mean }
    }

    /// The rise in twice the objective when a parameter moves by its standard error and the others
    /// follow. Without a loss it is σ².
    pub fn profile_variance(&self) -> Option<f64> {
        self.sigma.map(|sigma| self.curvature * sigma * sigma)
    }

    /// The interval at a `level` around each of the `values` that has a standard `error`.
    pub fn intervals(
        &self,
        level: f64,
        values: &[f64],
        error: impl Fn(usize) -> Option<f64>,
    ) -> Result<Vec<Option<(f64, f64)>>> {
        let quantile = self.quantile(level)?;
        let interval = |(j, x): (usize, &f64)| {
            error(j).map(|error| (x - quantile * error, x + quantile * error))
        };
        Ok(values.iter().enumerate().map(interval).collect())
    }

    /// How many standard errors on either side hold the truth with probability `level`.
    pub fn quantile(&self, level: f64) -> Result<f64> {
        if !(level > 0.0 && level < 1.0) {
            let reason = format!("it must lie between 0 and 1, such as 0.95, but is {level}");
            return Err(Error::invalid("confidence level", reason));
        }
        let (tail, nu) = (0.5 * (1.0 - level), self.degrees_of_freedom as f64);
        let z = -Normal::standard().inverse_cdf(tail);
        Ok(if self.is_known {
            z
        } else if nu < 1e4 {
            StudentsT::new(0.0, 1.0, nu).map_or(f64::NAN, |t| -t.inverse_cdf(tail))
        } else {
            // The incomplete beta function loses digits here, while the expansion in 1/ν gains them
            // (Abramowitz and Stegun, 26.7.5).
            let z2 = z * z;
            z * (1.0 + (z2 + 1.0) / (4.0 * nu) + ((5.0 * z2 + 16.0) * z2 + 3.0) / (96.0 * nu * nu))
        })
    }
}

/// ψ(r), and ψ′(r) by a central difference, since a loss gives only its first derivative.
fn influence(loss: &dyn Loss, r: f64) -> (f64, f64) {
    const DELTA: f64 = 1e-5;
    let psi_over_r = |factor: f64| factor * loss.slope((factor * r).powi(2));
    (r * psi_over_r(1.0), (psi_over_r(1.0 + DELTA) - psi_over_r(1.0 - DELTA)) / (2.0 * DELTA))
}
