//! The uncertainty of a fit, as the user reads it.

use std::fmt;
use std::sync::Arc;

use proxlm_operators::Result;
use serde::{Serialize, Serializer};

use super::inverse::Inverse;
use super::noise::Spread;
use crate::solution::Counts;

/// The most parameters whose correlations are serialised. Those of a large fit would fill a disk.
const MOST_CORRELATED: usize = 500;

/// Why a parameter, or a function of the parameters, has no standard error.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Flag {
    /// Its bounds are equal.
    Fixed,
    /// It lies on a bound, where its distribution is not normal. The other parameters' errors are
    /// those with it held there.
    OnBound,
    /// Other parameters can undo any change in it, so the data do not determine it.
    NotIdentifiable,
    /// The noise cannot be estimated: there are no more observations than parameters, or the loss
    /// treats too many of them as outliers.
    UnknownNoise,
    /// It was not among those given to [`Problem::uncertainty_of`](crate::Problem::uncertainty_of).
    NotChosen,
    /// The iteration for its error reached a limit first.
    NotConverged,
    /// The constraints that hold with equality leave it no freedom.
    Constrained,
    /// A [derived](Uncertainty::derived) quantity or its slope is not finite at the solution.
    NotFinite,
}

/// The standard errors and correlations of a fit's parameters, which are numbered as in x.
///
/// A parameter either has a standard error or has a [`Flag`] that says why not. `{}` prints a table.
///
/// It serialises with the fields `x`, `names`, `standard_errors` and `flags`, which are lists over the
/// parameters; `correlations`, a matrix over the parameters that are listed in `correlated`; and
/// `noise`, `degrees_of_freedom` and `counts`. Above 500 such parameters the matrix is `null`.
///
/// # Panics
/// The methods panic if given an index that x does not have, as indexing does.
#[derive(Clone, Debug, PartialEq)]
pub struct Uncertainty {
    pub(super) x: Vec<f64>,
    pub(super) names: Arc<[String]>,
    pub(super) inverse: Inverse,
    pub(super) spread: Spread,
    pub(super) counts: Counts,
}

impl Uncertainty {
    /// Why parameter `j` has no standard error, or `None` if it has one.
    pub fn flag(&self, j: usize) -> Option<Flag> {
        self.inverse.places[j].err().or(self.spread.sigma.is_none().then_some(Flag::UnknownNoise))
    }

    /// The standard error of parameter `j`.
    pub fn standard_error(&self, j: usize) -> Option<f64> {
        Some(self.inverse.deviations[self.inverse.places[j].ok()?] * self.spread.sigma?)
    }

    /// The correlation of parameters `i` and `j`. It does not depend on the size of the noise.
    pub fn correlation(&self, i: usize, j: usize) -> Option<f64> {
        let places = &self.inverse.places;
        Some(self.inverse.correlation(places[i].ok()?, places[j].ok()?))
    }

    /// The covariance of parameters `i` and `j`.
    pub fn covariance(&self, i: usize, j: usize) -> Option<f64> {
        Some(self.standard_error(i)? * self.standard_error(j)? * self.correlation(i, j)?)
    }

    /// For each parameter, the ends of the interval that holds its true value with probability
    /// `level`, such as 0.95. The quantile is Student's t if the noise is estimated, and normal if
    /// it is known. The intervals are symmetric, and may reach past a bound.
    ///
    /// # Errors
    /// If `level` is not strictly between 0 and 1.
    pub fn confidence_intervals(&self, level: f64) -> Result<Vec<Option<(f64, f64)>>> {
        self.spread.intervals(level, &self.x, |j| self.standard_error(j))
    }

    /// The standard deviation σ of the weighted residuals, as given or as estimated.
    pub fn noise(&self) -> Option<f64> {
        self.spread.sigma
    }

    /// The residuals of nonzero weight, less the parameters (or combinations) that they determine.
    pub fn degrees_of_freedom(&self) -> usize {
        self.spread.degrees_of_freedom
    }

    pub(crate) fn parameters(&self) -> usize {
        self.x.len()
    }

    /// The work that these errors took.
    pub fn counts(&self) -> Counts {
        self.counts
    }
}

impl Serialize for Uncertainty {
    fn serialize<S: Serializer>(&self, output: S) -> std::result::Result<S::Ok, S::Error> {
        #[derive(Serialize)]
        #[serde(rename = "Uncertainty")]
        struct Fields<'a> {
            x: &'a [f64],
            names: &'a [String],
            standard_errors: Vec<Option<f64>>,
            flags: Vec<Option<Flag>>,
            correlated: &'a [usize],
            correlations: Option<Vec<Vec<f64>>>,
            noise: Option<f64>,
            degrees_of_freedom: usize,
            counts: Counts,
        }
        let all = || 0..self.x.len();
        let correlated: Vec<usize> = all().filter(|&j| self.correlation(j, j).is_some()).collect();
        let row = |&i: &usize| correlated.iter().filter_map(|&j| self.correlation(i, j)).collect();
        let is_small = correlated.len() <= MOST_CORRELATED;
        let fields = Fields {
            x: &self.x,
            names: &self.names,
            standard_errors: all().map(|j| self.standard_error(j)).collect(),
            flags: all().map(|j| self.flag(j)).collect(),
            correlated: &correlated,
            correlations: is_small.then(|| correlated.iter().map(row).collect()),
            noise: self.noise(),
            degrees_of_freedom: self.degrees_of_freedom(),
            counts: self.counts,
        };
        fields.serialize(output)
    }
}

impl fmt::Display for Flag {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Fixed => "fixed",
            Self::OnBound => "on a bound",
            Self::NotIdentifiable => "not identifiable",
            Self::UnknownNoise => "too few data to estimate the noise",
            Self::Constrained => "set by the constraints",
            Self::NotFinite => "no finite value or slope",
            Self::NotChosen => "not chosen",
            Self::NotConverged => "not converged",
        })
    }
}

/// Leaves out the parameters that were not chosen or are fixed at zero, which may be millions.
impl fmt::Display for Uncertainty {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let width = self.names.iter().map(|name| name.chars().count()).fold(9, usize::max);
        write!(f, "{:>width$}  {:>14}  standard error", "parameter", "value")?;
        for (j, &x) in self.x.iter().enumerate() {
            let error = match self.flag(j) {
                Some(Flag::NotChosen) => continue,
                Some(Flag::Fixed) if x == 0.0 => continue,
                Some(flag) => flag.to_string(),
                None => format!("{:.3e}", self.standard_error(j).unwrap_or(f64::NAN)),
            };
            let name = self.names.get(j).cloned().unwrap_or_else(|| j.to_string());
            write!(f, "\n{name:>width$}  {x:>14.6e}  {error}")?;
        }
        Ok(())
    }
}
