//! Penalties on functions of x, and constraints, as a problem holds them.

use std::fmt;
use std::rc::Rc;

use proxlm_operators::regularizer::{Bounds, Regularizer};
use proxlm_operators::residual::Residual;
use proxlm_operators::{Error, Result};

use crate::Problem;
use crate::erased::{Erased, empty_interval, validate_regularizer};

/// The penalties and constraints of a [`Problem`], whose functions may borrow data for `'a`.
///
/// They need not be `Send`, so a problem that has them stays on the thread that built it.
#[derive(Clone)]
pub struct Terms<'a> {
    pub(crate) list: Vec<Term<'a>>,
    /// On a [penalty path](Problem::penalty_path) the problem's regularizer is the g of the last
    /// term, and this is h.
    pub(crate) displaced: Option<Rc<dyn Regularizer + 'a>>,
    /// The factor on all that `list` and `displaced` hold. Cross-validation sets it.
    pub(crate) weight: f64,
}

/// g(c(x)).
#[derive(Clone)]
pub(crate) struct Term<'a> {
    pub function: Rc<dyn Residual + 'a>,
    pub outer: Outer<'a>,
}

/// The g of a term.
#[derive(Clone)]
pub(crate) enum Outer<'a> {
    Penalty(Rc<dyn Regularizer + 'a>),
    /// The lower and the upper ends.
    Interval(Rc<[f64]>, Rc<[f64]>),
    /// The penalty that a path varies.
    Varied,
}

/// The third type parameter of a [`Problem`]: `()` at first, and [`Terms`] once it has a penalty or
/// a constraint. No other type can implement it.
pub trait TermList: sealed::Access {}

impl TermList for () {}
impl TermList for Terms<'_> {}

pub(crate) mod sealed {
    use super::Terms;

    pub trait Access: Clone {
        /// A copy, which shares the functions.
        fn to_terms<'s>(&self) -> Terms<'s>
        where
            Self: 's;
    }

    impl Access for () {
        fn to_terms<'s>(&self) -> Terms<'s>
        where
            Self: 's,
        {
            Terms { list: Vec::new(), displaced: None, weight: 1.0 }
        }
    }

    impl Access for Terms<'_> {
        fn to_terms<'s>(&self) -> Terms<'s>
        where
            Self: 's,
        {
            self.clone()
        }
    }
}

impl<R: Residual, H: Regularizer, T: TermList> Problem<R, H, T> {
    /// Adds g(c(x)) to the objective, for the `function` c and the `penalty` g. It can be repeated.
    ///
    /// c is written like F, but takes no weights or loss. F may then have no rows at all:
    ///
    /// ```
    /// use proxlm::prelude::*;
    ///
    /// let y = [0.0, 1.0, 2.0, 7.0, 100.0];
    /// let deviations = residual!(5, |a, c| for i in 0..5 {
    ///     c[i] = a[0] - y[i];
    /// });
    /// let nothing = residual!(0, |_a, _r| {});
    /// let median = Problem::new(nothing).penalize(deviations, L1::new(1.0)).solve(&[0.0])?;
    /// assert!((median.x[0] - 2.0).abs() < 1e-9);
    /// # Ok::<(), proxlm::Error>(())
    /// ```
    pub fn penalize<'a>(
        self,
        function: impl Residual + 'a,
        penalty: impl Regularizer + 'a,
    ) -> Problem<R, H, Terms<'a>>
    where
        T: 'a,
    {
        self.with_term(Rc::new(function), Outer::Penalty(Rc::new(penalty)))
    }

    /// Requires `lower` ≤ c(x) ≤ `upper` of the `function` c. An end may be infinite, and equal ends
    /// make an equation. It can be repeated.
    ///
    /// Unlike [`bounds`](Self::bounds), constraints hold only at the solution: the start need not
    /// meet them, and F is evaluated where they fail.
    ///
    /// ```
    /// use proxlm::prelude::*;
    ///
    /// let distance = residual!(2, |x, r| {
    ///     r[0] = x[0] - 1.0;
    ///     r[1] = x[1] - 3.0;
    /// });
    /// let sum = residual!(1, |x, c| c[0] = x[0] + x[1]);
    /// let solution = Problem::new(distance).constrain(sum, [1.0], [1.0]).solve(&[0.0, 0.0])?;
    /// assert!((solution.x[0] + 0.5).abs() < 1e-9);
    /// assert!((solution.multipliers[0][0] - 1.5).abs() < 1e-9);
    /// # Ok::<(), proxlm::Error>(())
    /// ```
    pub fn constrain<'a>(
        self,
        function: impl Residual + 'a,
        lower: impl AsRef<[f64]>,
        upper: impl AsRef<[f64]>,
    ) -> Problem<R, H, Terms<'a>>
    where
        T: 'a,
    {
        let interval = Outer::Interval(lower.as_ref().into(), upper.as_ref().into());
        self.with_term(Rc::new(function), interval)
    }

    pub(crate) fn with_term<'a>(
        self,
        function: Rc<dyn Residual + 'a>,
        outer: Outer<'a>,
    ) -> Problem<R, H, Terms<'a>>
    where
        T: 'a,
    {
        let Self { residual, regularizer, bounds, weights, loss, options, names, terms } = self;
        let mut terms = terms.to_terms();
        terms.list.push(Term { function, outer });
        Problem { residual, regularizer, bounds, weights, loss, options, names, terms }
    }
}

impl Erased<'_> {
    /// Whether there is any penalty on a function, or any constraint.
    pub(crate) fn has_terms(&self) -> bool {
        !self.terms.list.is_empty()
    }

    /// Checks the terms for `n` parameters. An error says which term is at fault.
    pub(crate) fn validate_terms(&self, n: usize) -> Result<()> {
        let list = &self.terms.list;
        if list.is_empty() {
            return Ok(());
        }
        if self.rows().are_split() || list.iter().any(|term| term.function.reducer().is_some()) {
            return Err(Error::unsupported(
                "`penalize` and `constrain` work in one process, not with rows split over ranks",
            ));
        }
        if let Some(setting) = self.options.setting_for_plain_problems() {
            return Err(Error::unsupported(format!("`penalize` or `constrain` with {setting}")));
        }
        list.iter().enumerate().try_for_each(|(k, term)| {
            let name = if let Outer::Interval(..) = term.outer { "constraint" } else { "penalty" };
            self.validate_term(term, n)
                .map_err(|error| Error::invalid(name, format!("in term {k}, {error}")))
        })
    }

    fn validate_term(&self, term: &Term<'_>, n: usize) -> Result<()> {
        let rows = term.function.rows();
        Error::check_length("x", term.function.parameters().unwrap_or(n), n)?;
        let check =
            |g: &dyn Regularizer| validate_regularizer(g, rows, Bounds::NONE, &self.options);
        match &term.outer {
            Outer::Penalty(g) => check(&**g),
            Outer::Varied => check(self.regularizer),
            Outer::Interval(lower, upper) => {
                Error::check_length("`lower`", rows, lower.len())?;
                Error::check_length("`upper`", rows, upper.len())?;
                let Some(i) = empty_interval(lower, upper) else { return Ok(()) };
                let (lower, upper) = (lower[i], upper[i]);
                let reason = format!("no value of row {i} is at least {lower} and at most {upper}");
                Err(Error::invalid("ends", reason))
            }
        }
    }
}

impl fmt::Debug for Terms<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let rows: Vec<_> = self.list.iter().map(|term| term.function.rows()).collect();
        f.debug_struct("Terms").field("rows", &rows).finish_non_exhaustive()
    }
}
