//! What the user tells a search.

use std::ops::RangeInclusive;

use proxlm_operators::regularizer::Bounds;
use proxlm_operators::{Error, Result};

/// The most parameters of a search. Random draws find nothing in more dimensions than this.
pub(super) const MAX_PARAMETERS: usize = 200;

/// What is known about the parameters of a fit that has no start. See
/// [`Problem::search`](crate::Problem::search).
///
/// Building one never fails: its arguments are checked when it is used.
///
/// ```
/// use proxlm::Search;
///
/// let t = [0.0, 0.5, 1.0, 1.5];
/// let search = Search::new(3).abscissae(&t).range(1, 0.0..=50.0).start(2, 1.0).seed(7);
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Search {
    pub(super) parameters: usize,
    pub(super) abscissae: Vec<Vec<f64>>,
    ranges: Vec<(usize, (f64, f64))>,
    starts: Vec<(usize, f64)>,
    pub(super) seed: u64,
    pub(super) budget: Option<usize>,
    pub(super) prefers_local: bool,
}

impl Search {
    /// A search for this many parameters, of which nothing is known.
    pub fn new(parameters: usize) -> Self {
        Self {
            parameters,
            abscissae: Vec::new(),
            ranges: Vec::new(),
            starts: Vec::new(),
            seed: 0,
            budget: None,
            prefers_local: false,
        }
    }

    /// Gives the values of a predictor, such as the times of the samples. Positions, widths, rates
    /// and frequencies are then drawn on its scales. Call it once for each predictor.
    ///
    /// There need not be one value for each residual, but only then can the search
    /// [see structure](crate::Warning::StructuredResiduals) in the residuals.
    pub fn abscissae(mut self, values: impl AsRef<[f64]>) -> Self {
        self.abscissae.push(values.as_ref().to_vec());
        self
    }

    /// Draws a parameter from this range alone. Unlike a [bound](crate::Problem::bounds), it does
    /// not hold back the descents from there. A range of one value starts them all at that value.
    pub fn range(mut self, parameter: usize, range: RangeInclusive<f64>) -> Self {
        self.ranges.push((parameter, range.into_inner()));
        self
    }

    /// Gives a guess at a parameter. Many draws are at or near it, and the others are as usual.
    pub fn start(mut self, parameter: usize, value: f64) -> Self {
        self.starts.push((parameter, value));
        self
    }

    /// Seeds the draws. The default is 0.
    pub fn seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// Lets the search evaluate F and J about this many times before it polishes what it has found.
    /// It ends sooner if more draws gain nothing. Unlike a limit in [`Options`](crate::Options),
    /// a spent budget is a normal end.
    ///
    /// The default is a second or two of work for a formula of the problem's size. It is cut for an
    /// F that takes over a millisecond and far longer than such a formula, or whose failures do. That one choice depends
    /// on the clock, so give a budget to make the search of such an F repeat exactly.
    pub fn budget(self, evaluations: usize) -> Self {
        Self { budget: Some(evaluations), ..self }
    }

    /// First solves from the starts, with 1 for a parameter that has none, and keeps that answer
    /// with its signs and its order of terms unless the search finds a lower one. It is off by
    /// default.
    pub fn prefer_local(self, prefers_local: bool) -> Self {
        Self { prefers_local, ..self }
    }

    pub(super) fn validate(&self) -> Result<()> {
        let n = self.parameters;
        if !(1..=MAX_PARAMETERS).contains(&n) {
            let reason = format!("it takes 1 to {MAX_PARAMETERS} parameters, not {n}");
            return Err(Error::invalid("search", reason));
        }
        self.abscissae.iter().try_for_each(|values| Error::check_finite("abscissae", values))?;
        let check = |name, j: usize, is_valid: bool, fault: String| match (j < n, is_valid) {
            (false, _) => Err(Error::invalid(name, format!("{n} parameters have no index {j}"))),
            (_, false) => Err(Error::invalid(name, format!("that of parameter {j} is {fault}"))),
            _ => Ok(()),
        };
        for &(j, (low, high)) in &self.ranges {
            let holds_a_number = low <= high && low.max(f64::MIN) <= high.min(f64::MAX);
            check("range", j, holds_a_number, format!("{low}..={high}, which is empty"))?;
        }
        self.starts.iter().try_for_each(|&(j, x)| check("start", j, x.is_finite(), x.to_string()))
    }

    /// What is known of each parameter. Where a range and the bounds disagree, the bounds win.
    pub(super) fn priors(&self, bounds: Bounds<'_>) -> Vec<Prior> {
        let mut priors: Vec<_> =
            (0..self.parameters).map(|j| Prior::new(bounds.interval(j), None)).collect();
        for &(j, (low, high)) in &self.ranges {
            (priors[j].low, priors[j].high) = (bounds.clamp(j, low), bounds.clamp(j, high));
        }
        self.starts.iter().for_each(|&(j, x)| priors[j].start = Some(bounds.clamp(j, x)));
        priors
    }
}

/// The interval that a parameter is drawn from, and a guess at it.
#[derive(Clone, Copy, Debug)]
pub(super) struct Prior {
    pub low: f64,
    pub high: f64,
    pub start: Option<f64>,
}

impl Prior {
    pub fn new((low, high): (f64, f64), start: Option<f64>) -> Self {
        Self { low, high, start }
    }

    pub fn contains(&self, value: f64) -> bool {
        value.is_finite() && (self.low..=self.high).contains(&value)
    }

    /// The guess, or else the value nearest to 1.
    pub fn first(&self) -> f64 {
        self.start.unwrap_or(1_f64.clamp(self.low, self.high))
    }

    /// Moves the end on the side of `limit` in to it, if that leaves an interval.
    pub fn narrow_to(&mut self, limit: f64) {
        if self.low < limit && limit < self.high {
            *(if limit > 0.0 { &mut self.high } else { &mut self.low }) = limit;
        }
    }

    /// Whether every draw gives the same value.
    pub fn is_point(&self) -> bool {
        self.low == self.high
    }
}
