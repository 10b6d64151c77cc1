//! Reasons to doubt an answer that has converged.

use proxlm_operators::regularizer::Regularizer;
use proxlm_operators::residual::Residual;
use proxlm_operators::vector::{dot, norm};
use proxlm_operators::{Error, Result};

use crate::count::Meter;
use crate::erased::Erased;
use crate::local::survives;
use crate::reweighted::{Reweighted, robust_root};
use crate::uncertainty::{Flag, Uncertainty};
use crate::{Minimum, Problem, Solution, Warning};

/// Serial correlation is beyond chance at this many standard deviations: once in 10⁴ fits or less.
const BEYOND_CHANCE: f64 = 4.0;

/// The correlation below which structure is too slight to matter, however many rows show it.
const SLIGHT_CORRELATION: f64 = 0.2;

/// A correlation of neighbours above this needs only that same share of the standard deviations.
/// A narrow feature has too few rows to give more.
const STRONG_CORRELATION: f64 = 0.7;

/// The neighbours on each side that a residual is compared with.
const LAGS: usize = 3;

/// A fit is exact if F is under this share of the variation of the response, or if the next
/// relative change of the parameters changes F by more than its size. What is left is rounding.
const EXACT: f64 = 1e-6;
const LAST_DIGITS: f64 = 1e-11;

/// The share by which the mean must fit better than the model, so that a constant model passes.
const CLEARLY_WORSE: f64 = 1e-6;

/// An error dwarfs a value if it is this many times as large.
const DWARFS: f64 = 10.0;

/// Among more parameters than the first number, only so many as the second are examined for that.
const MANY_PARAMETERS: usize = 200;
const MOST_SUSPECTS: usize = 32;

/// A step of one standard error should raise χ² by 1. Beyond this factor the error means little.
const NOT_QUADRATIC: f64 = 10.0;

/// A parameter is nearly redundant if its error alone would move F by this many times ‖F‖.
const REDUNDANT: f64 = 100.0;

/// A minimum whose χ² is higher by less than this cannot be rejected with 95% confidence.
const RIVAL: f64 = 4.0;

/// What is known about a fit besides its [`Solution`]. Each item allows one more of the checks of
/// [`Problem::doubts`].
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Evidence<'a> {
    abscissae: Vec<&'a [f64]>,
    observed: Option<&'a [f64]>,
    uncertainty: Option<&'a Uncertainty>,
}

impl<'a> Evidence<'a> {
    /// No evidence, which allows only the check for a [rival](Warning::RivalMinimum).
    pub fn new() -> Self {
        Self::default()
    }

    /// Gives a predictor's value in each row, along which to look for
    /// [structure](Warning::StructuredResiduals). Call it once for each predictor.
    pub fn abscissae(mut self, values: &'a [f64]) -> Self {
        self.abscissae.push(values);
        self
    }

    /// Gives the response in each row, if F is the model minus it, to compare the fit with
    /// [its mean](Warning::WorseThanMean).
    pub fn observed(self, values: &'a [f64]) -> Self {
        Self { observed: Some(values), ..self }
    }

    /// Gives the solution's standard errors, to look for [useless ones](Warning::PoorlyDetermined).
    pub fn uncertainty(self, uncertainty: &'a Uncertainty) -> Self {
        Self { uncertainty: Some(uncertainty), ..self }
    }
}

impl<R: Residual, H: Regularizer> Problem<R, H> {
    /// The reasons to doubt a `solution` of this problem. A good fit to noisy data has none.
    ///
    /// ```
    /// use proxlm::{Evidence, Warning, prelude::*};
    ///
    /// let t: Vec<f64> = (0..50).map(f64::from).collect();
    /// let line = residual!(50, |p, r| for i in 0..50 {
    ///     r[i] = p[0] + p[1] * t[i] - t[i] * t[i];
    /// });
    /// let problem = Problem::new(line);
    /// let solution = problem.solve(&[0.0, 0.0])?;
    /// let doubts = problem.doubts(&solution, &Evidence::new().abscissae(&t))?;
    /// assert_eq!(doubts, [Warning::StructuredResiduals]);
    /// # Ok::<(), proxlm::Error>(())
    /// ```
    ///
    /// # Errors
    /// If a length is wrong, F fails at the solution, or the rows are split over processes.
    pub fn doubts(&self, solution: &Solution, evidence: &Evidence<'_>) -> Result<Vec<Warning>> {
        self.erased().find_doubts(solution, evidence)
    }
}

impl Erased<'_> {
    fn find_doubts(&self, solution: &Solution, evidence: &Evidence<'_>) -> Result<Vec<Warning>> {
        if self.rows().are_split() {
            return Err(Error::unsupported("doubts need all the rows in one process"));
        }
        self.validate("solution", &solution.x)?;
        let m = self.residual.rows();
        evidence.abscissae.iter().try_for_each(|t| Error::check_length("abscissae", m, t.len()))?;
        evidence.observed.iter().try_for_each(|y| Error::check_length("observed", m, y.len()))?;
        let errors = evidence.uncertainty.map_or(solution.x.len(), Uncertainty::parameters);
        Error::check_length("uncertainty", solution.x.len(), errors)?;
        self.doubts_counted(solution, evidence, &self.meter())
    }

    /// [`doubts`](Self::doubts) for checked arguments, with the work counted on `meter`.
    pub(crate) fn doubts_counted(
        &self,
        solution: &Solution,
        evidence: &Evidence<'_>,
        meter: &Meter<'_>,
    ) -> Result<Vec<Warning>> {
        let mut residual = vec![0.0; self.residual.rows()];
        let function = self.reweighted(meter);
        meter.evaluate(&function, &solution.x, &mut residual)?;
        let freedom = self.observations().count().saturating_sub(solution.x.len()).max(1);
        let cost = 0.5 * dot(&residual, &residual);
        let variance = 2.0 * cost / freedom as f64;
        let fit = Fitted { problem: self, function, meter, solution, residual, variance };

        let mean_cost = evidence.observed.and_then(|observed| self.cost_of_mean(observed));
        let is_exact = mean_cost.is_some_and(|mean| cost <= EXACT.powi(2) * mean);
        let mut doubts = Vec::new();
        if mean_cost.is_some_and(|mean| cost > (1.0 + CLEARLY_WORSE) * mean) {
            doubts.push(Warning::WorseThanMean);
        }
        let has_structure = |t: &&[f64]| has_serial_structure(&fit.residual, t, BEYOND_CHANCE);
        if !is_exact && evidence.abscissae.iter().any(has_structure) && !fit.is_rounding()? {
            doubts.push(Warning::StructuredResiduals);
        }
        if let Some(uncertainty) = evidence.uncertainty {
            for index in suspects(&solution.x, uncertainty) {
                if fit.is_poorly_determined(index, uncertainty)? {
                    doubts.push(Warning::PoorlyDetermined { index });
                }
            }
        }
        let rival =
            solution.other_minima.iter().position(|m| fit.is_rival(m, evidence.uncertainty));
        doubts.extend(rival.map(|index| Warning::RivalMinimum { index }));
        Ok(doubts)
    }

    /// The fit term if the model were the weighted mean of `observed`, unless that is constant.
    fn cost_of_mean(&self, observed: &[f64]) -> Option<f64> {
        let weight = |i: usize| self.weights.as_ref().map_or(1.0, |weights| weights[i]);
        let sum = |term: &dyn Fn(usize) -> f64| self.observations().map(term).sum::<f64>();
        let mean = sum(&|i| weight(i).powi(2) * observed[i]) / sum(&|i| weight(i).powi(2));
        let root = |r: f64| self.loss.as_deref().map_or(r, |loss| robust_root(loss, r).0);
        let first = observed[self.observations().next()?];
        let varies = self.observations().any(|i| observed[i] != first);
        varies.then(|| 0.5 * sum(&|i| root(weight(i) * (mean - observed[i])).powi(2)))
    }
}

/// The parameters, in order, that are not identifiable or whose errors dwarf their values. Of the
/// second kind a large problem keeps only the worst, since each costs several evaluations of F.
fn suspects(x: &[f64], uncertainty: &Uncertainty) -> Vec<usize> {
    let ratio = |j: usize| uncertainty.standard_error(j).map_or(0.0, |error| error / x[j].abs());
    let mut suspects: Vec<_> = (0..x.len()).filter(|&j| ratio(j) > DWARFS).collect();
    if x.len() > MANY_PARAMETERS {
        suspects.sort_by(|&i, &j| ratio(j).total_cmp(&ratio(i)));
        suspects.truncate(MOST_SUSPECTS);
    }
    suspects.extend((0..x.len()).filter(|&j| uncertainty.flag(j) == Some(Flag::NotIdentifiable)));
    suspects.sort_unstable();
    suspects
}

/// A solution, with F there.
struct Fitted<'a> {
    problem: &'a Erased<'a>,
    /// F with its weights and loss.
    function: Reweighted<'a>,
    meter: &'a Meter<'a>,
    solution: &'a Solution,
    residual: Vec<f64>,
    /// The estimated variance of one residual.
    variance: f64,
}

impl Fitted<'_> {
    /// The norm of the change in F when each parameter moves by its `step`, within the bounds. It is
    /// infinite if F is not finite there.
    fn change(&self, step: impl Fn(usize) -> f64) -> Result<f64> {
        let (bounds, x) = (self.problem.feasible_box(), &self.solution.x);
        let moved: Vec<_> = (0..x.len()).map(|j| bounds.clamp(j, x[j] + step(j))).collect();
        let mut value = vec![0.0; self.residual.len()];
        let is_finite = moved.iter().all(|x| x.is_finite())
            && survives(self.meter.evaluate(&self.function, &moved, &mut value))?;
        value.iter_mut().zip(&self.residual).for_each(|(new, old)| *new -= old);
        Ok(Some(norm(&value)).filter(|norm| is_finite && !norm.is_nan()).unwrap_or(f64::INFINITY))
    }

    /// Whether F is no larger than the effect of the last digits of the parameters.
    fn is_rounding(&self) -> Result<bool> {
        Ok(self.change(|j| LAST_DIGITS * self.solution.x[j])? >= norm(&self.residual))
    }

    /// Whether the [suspect](suspects) parameter `j` is so other than because it is near zero.
    ///
    /// A baseline of 0.001 ± 0.1 is well determined. It shows that in two ways: F changes over one
    /// standard error as the linear model says, and the other parameters do not nearly cancel it.
    fn is_poorly_determined(&self, j: usize, uncertainty: &Uncertainty) -> Result<bool> {
        let Some(error) = uncertainty.standard_error(j) else { return Ok(true) };
        if self.is_rounding()? {
            return Ok(false);
        }
        let noise = uncertainty.noise().unwrap_or(self.variance.sqrt());
        let following = |k: usize| uncertainty.covariance(k, j).unwrap_or(0.0) / error;
        let changes = [self.change(following)?, self.change(|k| -following(k))?];
        let rise = (changes[0].max(changes[1]) / noise).powi(2);
        let alone = self.change(|k| if k == j { error } else { 0.0 })?;
        let scatter = noise * (self.residual.len() as f64).sqrt();
        Ok(!(1.0 / NOT_QUADRATIC..NOT_QUADRATIC).contains(&rise) || alone > REDUNDANT * scatter)
    }

    /// Whether `other` fits about as well, and lies outside the solution's error bars.
    fn is_rival(&self, other: &Minimum, uncertainty: Option<&Uncertainty>) -> bool {
        let is_apart = |j: usize| {
            let error = uncertainty.and_then(|uncertainty| uncertainty.standard_error(j));
            (other.x[j] - self.solution.x[j]).abs() > RIVAL.sqrt() * error.unwrap_or(0.0)
        };
        2.0 * (other.objective - self.solution.objective) <= RIVAL * self.variance
            && (0..other.x.len().min(self.solution.x.len())).any(is_apart)
    }
}

/// Whether residuals that are neighbours in `abscissae` are correlated, by this many standard
/// `deviations`: at all of the first lags together, as a missed feature makes them, or at any one,
/// as a missed oscillation does.
///
/// Each sum of products is measured against the root of the sum of their squares. That needs the
/// noise to be symmetric, but neither normal nor of one size.
pub(crate) fn has_serial_structure(residual: &[f64], abscissae: &[f64], deviations: f64) -> bool {
    let mut order: Vec<_> = (0..residual.len()).filter(|&i| residual[i] != 0.0).collect();
    order.sort_by(|&i, &k| abscissae[i].total_cmp(&abscissae[k]));
    let size = norm(residual);
    let r: Vec<_> = order.into_iter().map(|i| residual[i] / size).collect();
    let squares: Vec<_> = r.iter().map(|r| r * r).collect();
    let lagged = |v: &[f64], lag: usize| dot(&v[lag..], &v[..v.len() - lag]);
    let lags = (1..=LAGS).filter(|&lag| lag < r.len());
    let sums: Vec<_> = lags.map(|lag| (lagged(&r, lag), lagged(&squares, lag))).collect();
    let is_clear = |correlation: f64, variance: f64, deviations: f64| {
        correlation > SLIGHT_CORRELATION && correlation > deviations * variance.sqrt()
    };
    let (total, variance) = sums.iter().fold((0.0, 0.0), |a, b| (a.0 + b.0, a.1 + b.1));
    let is_strong = sums.first().is_some_and(|&(sum, _)| sum > STRONG_CORRELATION);
    is_clear(total, variance, if is_strong { STRONG_CORRELATION * deviations } else { deviations })
        || sums.iter().any(|&(sum, variance)| is_clear(sum.abs(), variance, deviations))
}
