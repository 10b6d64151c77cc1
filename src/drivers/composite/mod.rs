//! Penalties on functions of x, and constraints: ½‖F(x)‖² + h(x) + Σ gₖ(cₖ(x)) within bounds.
//!
//! There are two methods. The method of `multipliers` hands the local solver a sequence of ordinary
//! problems, so it serves every g and h and lands exactly on kinks, but it finds them a few at a
//! time. The `interior` method takes a few dozen Newton steps however many kinks there are, but
//! needs g and h as sums of atoms. If the first choice fails, the other is tried. A large problem
//! begins with cheap `first_order` steps, for as long as they pay.

mod active;
mod curvature;
mod first_order;
mod functions;
mod interior;
mod multipliers;
mod outliers;
mod refusals;
mod scales;

use proxlm_operators::Result;
use proxlm_operators::atom::Atom;
use proxlm_operators::regularizer::{Bounds, Regularizer};

use self::functions::{Composite, Outer, Values};
use crate::erased::Erased;
use crate::local::{Observer, is_fixed};
use crate::solution::{Solution, Status, Warning};

/// With more kinks and inequalities than this, the interior method is tried first.
const MANY_KINKS: usize = 100;

/// Where a method starts or ends.
#[derive(Clone)]
struct Estimate {
    values: Values,
    /// For each row of c, its multiplier y.
    multipliers: Vec<f64>,
    /// A point z near c(x) at which every g is finite, and has y as a subgradient.
    split: Vec<f64>,
    status: Status,
    stationarity: f64,
}

impl Estimate {
    /// Whether the method could not finish, though no limit or observer ended it.
    fn has_failed(&self) -> bool {
        matches!(self.status, Status::Stalled | Status::IllConditioned)
    }
}

impl Erased<'_> {
    /// Whether this driver is the one for the problem, in `n` parameters. Without terms it is only
    /// for a large h with an equation, such as a simplex, where the local solver has only the prox.
    pub(crate) fn is_composite(&self, n: usize) -> bool {
        let options = &self.options;
        self.has_terms()
            || (n > MANY_KINKS
                && options.allowed_factor_memory().is_some()
                && options.setting_for_plain_problems().is_none()
                && !self.rows().are_split()
                && self.regularizer.validate(n, Bounds::NONE).is_ok()
                && has_equation(&self.regularizer, n))
    }

    /// Solves a problem that [is composite](Self::is_composite).
    pub(crate) fn solve_composite(
        &self,
        start: &[f64],
        observer: Observer<'_>,
    ) -> Result<Solution> {
        self.with_composite(start, |composite| {
            let values = composite.evaluate(composite.nearest_allowed(start)?)?;
            let is_moved = values.x != start;
            let first = Estimate {
                multipliers: vec![0.0; composite.rows()],
                split: composite.nearest_in_domain(values.c()),
                values,
                status: Status::Stalled,
                stationarity: f64::INFINITY,
            };
            Ok(report(composite, minimize(composite, first, observer)?, is_moved))
        })
    }
}

fn has_equation(h: &dyn Regularizer, n: usize) -> bool {
    let mut is_found = false;
    !h.is_zero()
        && h.visit_atoms(n, &mut |atom, _| {
            is_found |= matches!(atom, Atom::Interval(a, b) if a == b)
        })
        && is_found
}

fn minimize(
    composite: &Composite<'_>,
    mut start: Estimate,
    observer: Observer<'_>,
) -> Result<Estimate> {
    first_order::improve(composite, &mut start, observer)?;
    if !start.has_failed() {
        return Ok(start);
    }
    let n = start.values.x.len();
    let in_h = if has_equation(composite.fit.regularizer, n) { n } else { 0 };
    // The interior method has no variables but x, so outliers do not hide it.
    let is_interior_first = composite.slack_rows().count() + in_h > MANY_KINKS
        || outliers::hide_parameters(composite, &start.values)?;
    if is_interior_first {
        // An estimate from the first phase may have put it on the path too near the end.
        for _ in 0..if start.stationarity.is_finite() { 2 } else { 1 } {
            start = interior::solve(composite, &start, observer)?.unwrap_or(start);
            if !start.has_failed() {
                return Ok(start);
            }
            start.stationarity = f64::INFINITY;
        }
    }
    let end = by_multipliers(composite, start.clone(), observer)?;
    match end.status {
        Status::IllConditioned => start = Estimate { stationarity: f64::INFINITY, ..end.clone() },
        Status::Stalled if !is_interior_first => {}
        _ => return Ok(end),
    }
    Ok(match interior::solve(composite, &start, observer)? {
        Some(second) if second.status == Status::Converged => second,
        Some(second) if !second.has_failed() => Estimate { status: second.status, ..end },
        _ => end,
    })
}

/// The method of multipliers, whose verdict does not count where outliers hide x from it.
fn by_multipliers(
    composite: &Composite<'_>,
    start: Estimate,
    observer: Observer<'_>,
) -> Result<Estimate> {
    let mut end = multipliers::solve(composite, start, observer)?;
    let is_verdict = matches!(end.status, Status::Converged | Status::Infeasible);
    if is_verdict && outliers::hide_parameters(composite, &end.values)? {
        end.status = Status::IllConditioned;
    }
    Ok(end)
}

/// A parameter on which no nonlinear F or c depends at `x`: a sign of a plateau.
fn idle_parameter(composite: &Composite<'_>, x: &[f64]) -> Option<Warning> {
    if composite.is_linear() || !composite.fit.regularizer.is_zero() {
        return None;
    }
    let functions = Vec::from_iter(composite.functions().map(|f| (f, composite.meter())));
    let norms = scales::squared_norms(&functions::stack(&functions, x).ok()??);
    let is_idle = |&j: &usize| norms[j] == 0.0 && !is_fixed(composite.fit.bounds, j);
    (0..x.len()).find(is_idle).map(|index| Warning::IdleParameter { index })
}

fn report(composite: &Composite<'_>, end: Estimate, is_start_moved: bool) -> Solution {
    let Estimate { values, multipliers, split, status, stationarity } = end;
    let (c, meter) = (values.c(), composite.meter());
    let mut h = composite.fit.regularizer.value(&values.x);
    let (mut violation, mut worst) = (0.0, None);
    for (k, term) in composite.terms.iter().enumerate() {
        let (c, z) = (&c[term.rows.clone()], &split[term.rows.clone()]);
        let distance = |i: usize| match term.outer {
            Outer::Interval(ends) => (c[i] - ends.clamp(i, c[i])).abs(),
            Outer::Penalty(_) => (c[i] - z[i]).abs(),
        };
        if let Outer::Penalty(g) = term.outer {
            // A nonconvex g may jump, as ℓ₀ does, between z and a c that equals it to rounding.
            let is_at_split = status == Status::Converged && !g.is_convex();
            let value = g.value(c);
            h += if is_at_split || !value.is_finite() { g.value(z) } else { value };
            if value.is_finite() {
                continue;
            }
        }
        for row in 0..c.len() {
            if distance(row) > violation {
                (violation, worst) = (distance(row), Some(Warning::Violated { term: k, row }));
            }
        }
    }
    let warnings = [
        is_start_moved.then_some(Warning::StartMoved),
        worst.filter(|_| status != Status::Converged),
        (status == Status::Converged).then(|| idle_parameter(composite, &values.x)).flatten(),
    ];
    Solution {
        f: values.f,
        h,
        objective: values.f + h,
        x: values.x,
        status,
        stationarity,
        violation,
        multipliers: composite.terms.iter().map(|t| multipliers[t.rows.clone()].to_vec()).collect(),
        iterations: meter.iterations(),
        counts: meter.counts(),
        elapsed: meter.elapsed(),
        other_minima: Vec::new(),
        names: Vec::new(),
        warnings: warnings.into_iter().flatten().collect(),
    }
}
