//! A solution and its parts, in words.

use std::fmt;

use super::{Counts, Solution, Status, Warning};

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
                 factorisation, give a preconditioner, or add a regularizer; under finite \
                 differences, use exact derivatives",
            ),
            Self::Infeasible => Some(
                "check that the constraints and bounds agree; if any is nonlinear, try another start",
            ),
            _ => None,
        }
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
        self.describe(&[], f)
    }
}

impl Warning {
    fn describe(&self, names: &[String], f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let name = |&j: &usize| names.get(j).map_or(j.to_string(), |name| format!("`{name}`"));
        match self {
            Self::StartMoved => f.pad("the start was not feasible, and was moved to a point that is"),
            Self::ZeroJacobian => f.pad(
                "no parameter affects the residual here, so this may be no minimum: try another start",
            ),
            Self::Violated { term, row } => {
                write!(f, "the largest violation is that of row {row} of term {term}")
            }
            Self::IdleParameter { index } => {
                write!(f, "parameter {} does not affect the residual here", name(index))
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
                "the data do not determine parameter {}: fix it, drop it, or try another start",
                name(index)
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
        let entry = |(j, &x): (usize, &f64)| match self.names.get(j) {
            Some(name) => format!("{name} = {}", Figure(x)),
            None => Figure(x).to_string(),
        };
        let values: Vec<_> = self.x.iter().enumerate().take(shown).map(entry).collect();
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
        self.warnings.iter().try_for_each(|warning| {
            let words = fmt::from_fn(|f| warning.describe(&self.names, f));
            write!(f, "\n  warning: {words}")
        })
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
