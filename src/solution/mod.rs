//! What a solve reports, while it runs and when it ends.

mod display;
mod read;

use std::ops::AddAssign;
use std::time::Duration;

use serde::{Deserialize, Serialize};

/// The best point that a solve found, and how it got there.
///
/// `{}` prints a brief report, with the first few parameters; `{:#}` prints them all.
///
/// It deserialises from what any release has serialised, and from the command's `--json`. JSON
/// writes a number that is not finite as `null`, which is read as NaN.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Solution {
    /// The parameters.
    #[serde(deserialize_with = "read::numbers")]
    pub x: Vec<f64>,
    /// The fit term ½‖F(x)‖², with any weights and loss applied.
    #[serde(deserialize_with = "read::number")]
    pub f: f64,
    /// The regularizer h(x), plus every [penalty](crate::Problem::penalize) g(c(x)).
    #[serde(deserialize_with = "read::number")]
    pub h: f64,
    /// f + h.
    #[serde(deserialize_with = "read::number")]
    pub objective: f64,
    /// Why the solve ended. Check it before trusting `x`.
    pub status: Status,
    /// How far `x` is from stationary: see [`Options::tolerance`](crate::Options::tolerance), or
    /// [`Options::paper_tolerance`](crate::Options::paper_tolerance) if that test was chosen.
    #[serde(deserialize_with = "read::number")]
    pub stationarity: f64,
    /// The most by which a row of a [constraint](crate::Problem::constrain) is outside its ends, in
    /// its own units. It is 0 without constraints.
    #[serde(default, deserialize_with = "read::number")]
    pub violation: f64,
    /// For each penalty and constraint, in the order in which they were added, a number yᵢ for each
    /// row. With them x is stationary for ½‖F‖² + h + Σ yᵢcᵢ within the bounds. For a constraint, yᵢ
    /// is the rate at which the objective falls as the end that holds row i is raised.
    #[serde(default, deserialize_with = "read::multipliers")]
    pub multipliers: Vec<Vec<f64>>,
    /// The number of steps tried, accepted or not.
    pub iterations: usize,
    /// The work done.
    pub counts: Counts,
    /// The time taken.
    #[serde(alias = "seconds", deserialize_with = "read::duration")]
    pub elapsed: Duration,
    /// What the caller should know besides the status.
    pub warnings: Vec<Warning>,
    /// The other distinct minima that a [search](crate::Problem::search) found, lowest first.
    #[serde(default)]
    pub other_minima: Vec<Minimum>,
    /// The [names](crate::Problem::names) of the parameters, or none.
    #[serde(default)]
    pub names: Vec<String>,
}

impl Solution {
    /// The value of the parameter that has this [name](crate::Problem::names), if any has.
    pub fn parameter(&self, name: &str) -> Option<f64> {
        self.x.get(self.names.iter().position(|other| other == name)?).copied()
    }
}

/// A local minimum other than the solution.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Minimum {
    /// The parameters.
    #[serde(deserialize_with = "read::numbers")]
    pub x: Vec<f64>,
    /// f + h there.
    #[serde(deserialize_with = "read::number")]
    pub objective: f64,
}

/// Why a solve ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Status {
    /// x is a local minimiser to about the [tolerance](crate::Options::tolerance), or the
    /// [paper's test](crate::Options::paper_tolerance) was chosen and has passed.
    Converged,
    /// No step lowers the objective, yet the point is not stationary. The usual causes are a wrong
    /// derivative, a kink or noise in F, the edge of F's domain, and a poor start from which the
    /// parameters run off to infinity.
    Stalled,
    /// The limit on iterations was reached.
    IterationLimit,
    /// The limit on products was reached.
    ProductLimit,
    /// The limit on time was reached.
    TimeLimit,
    /// The observer asked to stop.
    Stopped,
    /// The gradient is small, but J is so ill-conditioned that the step which would show how far x
    /// is from a minimiser could not be solved for. Allow a factorisation, or give a preconditioner.
    /// Under finite differences, the objective may still fall in a direction that their errors hide.
    IllConditioned,
    /// No point near x meets the constraints; if they are linear, none does anywhere. A
    /// [warning](Warning::Violated) names the row that is furthest off.
    Infeasible,
}

/// Something about a solve that its status does not tell.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Warning {
    /// The start was outside the bounds, or h was infinite there, so it was moved.
    StartMoved,
    /// J is zero at the solution while F is not, so it may be a saddle point or a plateau.
    ZeroJacobian,
    /// With no regularizer, a nonlinear F does not depend on a parameter at the solution, so its
    /// value means nothing. The start may be too long, or `.re()` may have dropped a derivative.
    #[non_exhaustive]
    IdleParameter {
        /// The first such parameter.
        index: usize,
    },
    /// A limit or the observer ended a search early, so it may have missed a lower minimum.
    SearchCutShort,
    /// The mean of the response fits better than the model. Like the warnings below, it comes from
    /// [`Problem::doubts`](crate::Problem::doubts).
    WorseThanMean,
    /// Residuals that are neighbours along a predictor are correlated far beyond chance.
    StructuredResiduals,
    /// A parameter is not identifiable, or its standard error dwarfs its value.
    #[non_exhaustive]
    PoorlyDetermined {
        /// The parameter.
        index: usize,
    },
    /// Another minimum fits about as well, and lies outside the error bars.
    #[non_exhaustive]
    RivalMinimum {
        /// Its place in [`Solution::other_minima`].
        index: usize,
    },
    /// The solve did not converge, and this row is outside its ends by [`Solution::violation`].
    #[non_exhaustive]
    Violated {
        /// The place of the constraint among the penalties and constraints, from 0.
        term: usize,
        /// The row within it.
        row: usize,
    },
}

/// The work done by a solve. Every product counts, whatever it was for, and all other work on J is
/// measured in products too.
///
/// `==` compares the calls made to F, J and h, which a user can count as well. It leaves out
/// `factorizations` and `other_work`.
#[derive(Clone, Copy, Debug, Default, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Counts {
    /// Evaluations of F, with those that finite differences take.
    pub residuals: usize,
    /// Products Jv. Taking k columns of J in one pass counts as k.
    pub jv: usize,
    /// Products Jᵀv, gradients included.
    pub jtv: usize,
    /// Evaluations of the prox.
    pub prox: usize,
    /// Points at which F was linearised.
    pub linearizations: usize,
    /// Hints that J answered, such as its column norms.
    pub hints: usize,
    /// Factorisations of J or of JᵀJ.
    #[serde(default)]
    pub factorizations: usize,
    /// All work on J that is not in `jv` or `jtv`, as the number of products that would take about
    /// as much arithmetic: forming J from the tape, answering hints, factorising, and using the
    /// factors. It is 0 under [`Options::products_only`](crate::Options::products_only).
    #[serde(default)]
    pub other_work: usize,
}

/// The state of a solve at its start and after each iteration, as an observer sees it.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Progress<'a> {
    /// The number of steps tried so far.
    pub iteration: usize,
    /// The current parameters.
    pub x: &'a [f64],
    /// The fit term there.
    pub f: f64,
    /// The regularizer there.
    pub h: f64,
    /// f + h.
    pub objective: f64,
    /// As in [`Solution::stationarity`].
    pub stationarity: f64,
    /// The work done so far.
    pub counts: Counts,
}

impl Counts {
    /// Jv and Jᵀv together.
    pub fn products(&self) -> usize {
        self.jv + self.jtv
    }
}

impl PartialEq for Counts {
    fn eq(&self, other: &Self) -> bool {
        let calls = |c: &Self| (c.residuals, c.jv, c.jtv, c.prox, c.linearizations, c.hints);
        calls(self) == calls(other)
    }
}

impl AddAssign for Counts {
    fn add_assign(&mut self, other: Self) {
        self.residuals += other.residuals;
        self.jv += other.jv;
        self.jtv += other.jtv;
        self.prox += other.prox;
        self.linearizations += other.linearizations;
        self.hints += other.hints;
        self.factorizations += other.factorizations;
        self.other_work += other.other_work;
    }
}
