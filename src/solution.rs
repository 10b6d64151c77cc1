//! What a solve reports, while it runs and when it ends.

use std::fmt;
use std::ops::AddAssign;
use std::time::Duration;

use serde::Serialize;

/// The best point that a solve found, and how it got there.
///
/// `{}` prints a brief report, with the first few parameters; `{:#}` prints them all.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Solution {
    /// The parameters.
    pub x: Vec<f64>,
    /// The fit term ½‖F(x)‖², with any weights and loss applied.
    pub f: f64,
    /// The regularizer h(x), plus every [penalty](crate::Problem::penalize) g(c(x)).
    pub h: f64,
    /// f + h.
    pub objective: f64,
    /// Why the solve ended. Check it before trusting `x`.
    pub status: Status,
    /// How far `x` is from stationary: see [`Options::tolerance`](crate::Options::tolerance), or
    /// [`Options::paper_tolerance`](crate::Options::paper_tolerance) if that test was chosen.
    pub stationarity: f64,
    /// The most by which a row of a [constraint](crate::Problem::constrain) is outside its ends, in
    /// its own units. It is 0 without constraints.
    pub violation: f64,
    /// For each penalty and constraint, in the order in which they were added, a number yᵢ for each
    /// row. With them x is stationary for ½‖F‖² + h + Σ yᵢcᵢ within the bounds. For a constraint, yᵢ
    /// is the rate at which the objective falls as the end that holds row i is raised.
    pub multipliers: Vec<Vec<f64>>,
    /// The number of steps tried, accepted or not.
    pub iterations: usize,
    /// The work done.
    pub counts: Counts,
    /// The time taken.
    pub elapsed: Duration,
    /// What the caller should know besides the status.
    pub warnings: Vec<Warning>,
    /// The other distinct minima that a [search](crate::Problem::search) found, lowest first.
    pub other_minima: Vec<Minimum>,
}

/// A local minimum other than the solution.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Minimum {
    /// The parameters.
    pub x: Vec<f64>,
    /// f + h there.
    pub objective: f64,
}

/// Why a solve ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize)]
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
    IllConditioned,
    /// No point near x meets the constraints; if they are linear, none does anywhere. A
    /// [warning](Warning::Violated) names the row that is furthest off.
    Infeasible,
}

/// Something about a solve that its status does not tell.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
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
#[derive(Clone, Copy, Debug, Default, Eq, Serialize)]
#[non_exhaustive]
pub struct Counts {
    /// Evaluations of F.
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
    pub factorizations: usize,
    /// All work on J that is not in `jv` or `jtv`, as the number of products that would take about
    /// as much arithmetic: forming J from the tape, answering hints, factorising, and using the
    /// factors. It is 0 under [`Options::products_only`](crate::Options::products_only).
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

impl Status {
    /// What to try after a solve that could not go on.
    fn advice(self) -> Option<&'static str> {
        match self {
            Self::Stalled => Some(
                "no step lowers the objective, yet this is no minimum: try another start, and check \
                 the derivatives and that the residual is smooth here",
            ),
            Self::IllConditioned => Some(
                "the problem is too ill-conditioned to tell how far this is from a minimum: allow a \
                 factorisation, give a preconditioner, or add a regularizer",
            ),
            Self::Infeasible => Some(
                "check that the constraints and bounds agree; if any is nonlinear, try another start",
            ),
            _ => None,
        }
    }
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

impl fmt::Display for Counts {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { residuals, jv, jtv, prox, hints, factorizations, other_work, .. } = *self;
        write!(f, "{residuals} F, {jv} Jv, {jtv} Jᵀv, {prox} prox; ")?;
        if other_work == 0 {
            return write!(f, "no other work on J");
        }
        write!(f, "other work on J worth {}", Quantity(other_work, "product"))?;
        let kinds = [Quantity(hints, "hint"), Quantity(factorizations, "factorisation")];
        let mut kinds = kinds.iter().filter(|kind| kind.0 > 0).zip([", with", " and"]);
        kinds.try_for_each(|(kind, joint)| write!(f, "{joint} {kind}"))
    }
}

impl fmt::Display for Status {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Converged => "converged",
            Self::Stalled => "stalled",
            Self::IterationLimit => "reached the iteration limit",
            Self::ProductLimit => "reached the product limit",
            Self::TimeLimit => "reached the time limit",
            Self::Stopped => "stopped",
            Self::Infeasible => "found no feasible point",
            Self::IllConditioned => "ended unverified",
        })
    }
}

impl fmt::Display for Warning {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::StartMoved => f.pad("the start was not feasible, and was moved to a point that is"),
            Self::ZeroJacobian => f.pad(
                "no parameter affects the residual here, so this may be no minimum: try another start",
            ),
            Self::Violated { term, row } => {
 write!(f, "the largest violation is that of row {row} of term {term}")
}
            Self::IdleParameter { index } => {
                write!(f, "parameter {index} does not affect the residual here")
            }
            Self::SearchCutShort => {
                f.pad("the search was cut short, and may have missed a lower minimum: raise the limit")
            }
            Self::WorseThanMean => f.pad(
                "the mean fits the data better than this: check the model, or try another start",
            ),
            Self::StructuredResiduals => f.pad(
                "the residuals follow a pattern, so the errors are too small: plot them, and add a \
                 term to the model or try another start",
            ),
            Self::PoorlyDetermined { index } => write!(
                f,
                "the data do not determine parameter {index}: fix it, drop it, or try another start"
            ),
            Self::RivalMinimum { index } => write!(
                f,
                "other minimum {index} fits about as well: choose between them with bounds"
            ),
        }
    }
}

impl fmt::Display for Solution {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let iterations = Quantity(self.iterations, "iteration");
        writeln!(f, "{} after {iterations} in {:.1?}", self.status, self.elapsed)?;
        let [objective, fit, h] = [self.objective, self.f, self.h].map(Figure);
        writeln!(f, "  objective     {objective} (f {fit}, h {h})")?;
        writeln!(f, "  stationarity  {:.1e}", self.stationarity)?;
        if self.violation > 0.0 {
            writeln!(f, "  violation     {:.1e}", self.violation)?;
        }
        writeln!(f, "  work          {}", self.counts)?;

        let shown = if f.alternate() { self.x.len() } else { 8 };
        let values: Vec<_> = self.x.iter().take(shown).map(|&x| Figure(x).to_string()).collect();
        write!(f, "  x             {}", values.join(", "))?;
        if shown < self.x.len() {
            let nonzero = self.x.iter().filter(|&&x| x != 0.0).count();
            write!(f, ", … ({nonzero} of {} nonzero)", self.x.len())?;
        }
        if let Some(next) = self.other_minima.first() {
            let (count, lowest) = (self.other_minima.len(), Figure(next.objective));
            write!(f, "\n  other minima  {count}, the lowest at {lowest}")?;
        }
        self.status.advice().iter().try_for_each(|advice| write!(f, "\n  advice: {advice}"))?;
        self.warnings.iter().try_for_each(|warning| write!(f, "\n  warning: {warning}"))
    }
}

/// A count with its noun, in the plural unless it is 1.
struct Quantity(usize, &'static str);

impl fmt::Display for Quantity {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} {}{}", self.0, self.1, if self.0 == 1 { "" } else { "s" })
    }
}

/// A number printed to seven significant digits, with an exponent only if it needs one.
struct Figure(f64);

impl fmt::Display for Figure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let rounded: f64 = format!("{:.6e}", self.0).parse().unwrap_or(self.0);
        if rounded == 0.0 || (1e-4..1e7).contains(&rounded.abs()) {
            write!(f, "{}", rounded + 0.0)
        } else {
            write!(f, "{rounded:e}")
        }
    }
}
