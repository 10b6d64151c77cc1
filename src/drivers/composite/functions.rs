//! F and the functions c of a composite problem: their values and Jacobians, all counted.

use std::ops::{ControlFlow, Range};

use proxlm_operators::linear::{LinearOperator, Stacked};
use proxlm_operators::regularizer::{Bounds, Regularizer};
use proxlm_operators::residual::Residual;
use proxlm_operators::vector::dot;
use proxlm_operators::{Error, Result};

use crate::count::{Jacobian, Meter, Penalty};
use crate::erased::Erased;
use crate::local::{Objective, Observer, PROJECTION_STEP};
use crate::rows::Rows;
use crate::solution::{Progress, Status};
use crate::{Options, terms};

/// A problem with terms, as the methods see it. Its arguments have been checked.
pub(super) struct Composite<'a> {
    /// F, h, the bounds and the meter.
    pub fit: Objective<'a>,
    pub terms: Vec<Term<'a>>,
    pub options: &'a Options,
    /// For work that is counted elsewhere.
    pub(super) uncounted: &'a Meter<'a>,
}

/// g(c(x)).
pub(super) struct Term<'a> {
    pub function: &'a dyn Residual,
    pub outer: Outer<'a>,
    /// Its place among the rows of all terms.
    pub rows: Range<usize>,
}

/// The g of a term.
#[derive(Clone, Copy)]
pub(super) enum Outer<'a> {
    Penalty(&'a dyn Regularizer),
    Interval(Bounds<'a>),
}

/// A point, with F and every c there.
#[derive(Clone)]
pub(super) struct Values {
    pub x: Vec<f64>,
    /// F, and then each c.
    pub stacked: Vec<f64>,
    fit_rows: usize,
    /// ½‖F‖².
    pub f: f64,
}

impl Values {
    pub fn fit(&self) -> &[f64] {
        &self.stacked[..self.fit_rows]
    }

    pub fn c(&self) -> &[f64] {
        &self.stacked[self.fit_rows..]
    }
}

/// Some Jacobians on top of one another, or `None` if they have no rows.
pub(super) type Stack<'a> = Option<Box<dyn LinearOperator + 'a>>;

impl Erased<'_> {
    /// Checks the problem and `start`, and gives `driver` the problem with its terms.
    pub(super) fn with_composite<U>(
        &self,
        start: &[f64],
        driver: impl FnOnce(&Composite<'_>) -> Result<U>,
    ) -> Result<U> {
        let terms = &self.terms;
        let uncounted = &self.meter_for(Rows::LOCAL);
        // A search would draw values for z as well as x.
        let options = &self.options.clone().search_in_doubt(false);
        let weighted = |g| Penalty::new(g, terms.weight, uncounted);
        let displaced = terms.displaced.as_deref().map(weighted);
        let penalties: Vec<_> = (terms.list.iter())
            .map(|term| match &term.outer {
                terms::Outer::Penalty(g) => Some(weighted(&**g)),
                _ => None,
            })
            .collect();
        self.with_objective(start, |objective, _| {
            let (mut lowered, mut end) = (Vec::new(), 0);
            for (term, penalty) in terms.list.iter().zip(&penalties) {
                let outer = match (&term.outer, penalty) {
                    (terms::Outer::Interval(lower, upper), _) => {
                        Outer::Interval(Bounds::new(lower, upper))
                    }
                    (_, Some(g)) => Outer::Penalty(g),
                    (_, None) => Outer::Penalty(&self.regularizer),
                };
                let rows = end..end + term.function.rows();
                end = rows.end;
                lowered.push(Term { function: &*term.function, outer, rows });
            }
            let regularizer = displaced.as_ref().map_or(objective.regularizer, |h| h);
            let fit = Objective { regularizer, ..*objective };
            driver(&Composite { fit, terms: lowered, options, uncounted })
        })
    }
}

impl<'a> Composite<'a> {
    pub fn meter(&self) -> &'a Meter<'a> {
        self.fit.meter
    }

    /// The rows of all terms.
    pub fn rows(&self) -> usize {
        self.terms.last().map_or(0, |term| term.rows.end)
    }

    /// The term that row i of c belongs to, and its place there.
    pub fn locate(&self, i: usize) -> (usize, usize) {
        let k = self.terms.partition_point(|term| term.rows.end <= i);
        (k, i - self.terms[k].rows.start)
    }

    /// The ends of each row of c, which are infinite under a penalty.
    pub fn intervals(&self) -> impl Iterator<Item = (f64, f64)> {
        self.terms.iter().flat_map(|term| {
            let ends = if let Outer::Interval(ends) = term.outer { ends } else { Bounds::NONE };
            (0..term.rows.len()).map(move |i| ends.interval(i))
        })
    }

    /// The rows of c that are not equations.
    pub(super) fn slack_rows(&self) -> impl Iterator<Item = usize> {
        self.intervals().enumerate().filter(|(_, ends)| ends.0 < ends.1).map(|(i, _)| i)
    }

    /// Each penalty that has rows, with them.
    pub(super) fn penalties(&self) -> impl Iterator<Item = (&'a dyn Regularizer, Range<usize>)> {
        self.terms.iter().filter_map(|term| match term.outer {
            Outer::Penalty(g) if !term.rows.is_empty() => Some((g, term.rows.clone())),
            _ => None,
        })
    }

    /// F and each c, but for those without rows.
    pub(super) fn functions(&self) -> impl Iterator<Item = &'a dyn Residual> {
        let all = std::iter::once(self.fit.residual).chain(self.terms.iter().map(|t| t.function));
        all.filter(|function| function.rows() > 0)
    }

    pub(super) fn is_linear(&self) -> bool {
        self.functions().all(|function| function.is_linear())
    }

    pub(super) fn are_terms_linear(&self) -> bool {
        self.terms.iter().all(|term| term.rows.is_empty() || term.function.is_linear())
    }

    /// The point nearest to `x` within the bounds and the domain of h.
    pub(super) fn nearest_allowed(&self, x: &[f64]) -> Result<Vec<f64>> {
        Ok(self.fit.nearest_allowed(x, 0)?.x)
    }

    /// The point nearest to `c` at which every g is finite.
    pub(super) fn nearest_in_domain(&self, c: &[f64]) -> Vec<f64> {
        let clamp = |(c, (lower, upper)): (&f64, (f64, f64))| c.clamp(lower, upper);
        let mut z: Vec<f64> = c.iter().zip(self.intervals()).map(clamp).collect();
        for (g, rows) in self.penalties() {
            if g.value(&c[rows.clone()]) == f64::INFINITY {
                let g = Penalty::new(g, 1.0, self.meter());
                g.prox(&c[rows.clone()], PROJECTION_STEP, Bounds::NONE, &mut z[rows]);
            }
        }
        z
    }

    /// Evaluates F and each c. It is an error, which rejects only this point, if one is not finite.
    pub fn evaluate(&self, x: Vec<f64>) -> Result<Values> {
        self.evaluate_counting_first_on(self.meter(), x)
    }

    /// The same, but the first function counts on `first_meter`.
    pub(super) fn evaluate_counting_first_on(
        &self,
        first_meter: &Meter<'_>,
        x: Vec<f64>,
    ) -> Result<Values> {
        let fit_rows = self.fit.residual.rows();
        let (mut stacked, mut end) = (vec![0.0; fit_rows + self.rows()], 0);
        for function in self.functions() {
            let meter = if end == 0 { first_meter } else { self.meter() };
            meter.evaluate(function, &x, &mut stacked[end..][..function.rows()])?;
            end += function.rows();
        }
        if let Some(i) = stacked.iter().position(|value| !(value * value).is_finite()) {
            let Some(row) = i.checked_sub(fit_rows) else {
                return Err(Error::non_finite_residual(i, stacked[i]));
            };
            let (k, row) = self.locate(row);
            return Err(Error::evaluation(format!("row {row} of term {k} is {:e}", stacked[i])));
        }
        let f = 0.5 * dot(&stacked[..fit_rows], &stacked[..fit_rows]);
        Ok(Values { x, stacked, fit_rows, f })
    }

    /// J, the Jacobian of F.
    pub(super) fn fit_jacobian(&self, x: &[f64]) -> Result<Stack<'a>> {
        stack(&[(self.fit.residual, self.meter())], x)
    }

    /// C, the Jacobian of all the c.
    pub fn term_jacobian(&self, x: &[f64]) -> Result<Stack<'a>> {
        stack(&Vec::from_iter(self.terms.iter().map(|term| (term.function, self.meter()))), x)
    }

    /// h and the penalties. One that is infinite is a constraint, and adds nothing.
    pub(super) fn penalty_value(&self, values: &Values) -> f64 {
        let on_terms = self.penalties().map(|(g, rows)| g.value(&values.c()[rows]));
        let all = std::iter::once(self.fit.regularizer.value(&values.x)).chain(on_terms);
        all.filter(|value| value.is_finite()).sum()
    }

    /// Shows `observer` a point, where the [penalties](Self::penalty_value) add up to `h`.
    pub(super) fn show(
        &self,
        observer: Observer<'_>,
        Values { x, f, .. }: &Values,
        h: f64,
        stationarity: f64,
    ) -> ControlFlow<()> {
        let (iteration, counts) = (self.meter().iterations(), self.meter().counts());
        observer(&Progress { iteration, x, f: *f, h, objective: f + h, stationarity, counts })
    }

    /// [Shows](Self::show) a point, and tells whether the observer or a limit ends the solve there.
    pub(super) fn reason_to_stop(
        &self,
        observer: Observer<'_>,
        values: &Values,
        h: f64,
        stationarity: f64,
    ) -> Option<Status> {
        if self.show(observer, values, h, stationarity).is_break() {
            Some(Status::Stopped)
        } else if self.meter().is_out_of_iterations() {
            Some(Status::IterationLimit)
        } else {
            self.meter().exhausted()
        }
    }
}

/// The Jacobians of these functions at `x`, each counted on its meter.
pub(super) fn stack<'a>(
    functions: &[(&'a dyn Residual, &'a Meter<'a>)],
    x: &[f64],
) -> Result<Stack<'a>> {
    Ok(match *functions {
        [] => None,
        [(function, _)] if function.rows() == 0 => None,
        [(function, meter)] => Some(Box::new(Jacobian::new(function, x, meter)?)),
        _ => {
            let (top, bottom) = functions.split_at(functions.len() / 2);
            match (stack(top, x)?, stack(bottom, x)?) {
                (Some(top), Some(bottom)) => Some(Box::new(Stacked::vertical(top, bottom)?)),
                (top, bottom) => top.or(bottom),
            }
        }
    })
}
