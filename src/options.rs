//! How to solve: the method, its subsolver, the stopping test and the limits.

use std::fmt;
use std::sync::Arc;
use std::time::Duration;

use proxlm_operators::{Error, Result};

use crate::subsolver::{Preconditioner, Subsolver};

/// The most parameters of the dense subsolver, whose work grows with their cube.
const MAX_DENSE: usize = 10_000;

/// The default limit on a factorisation, 4 GiB: enough for a 2-D grid of a million unknowns, and
/// within most machines.
const FACTOR_MEMORY: usize = u32::MAX as usize;

/// The outer method.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Method {
    /// Levenberg-Marquardt, which limits the step by damping.
    #[default]
    Lm,
    /// Levenberg-Marquardt, which limits the step by a box-shaped trust region.
    Lmtr,
    /// Proximal gradient with an adaptive step length.
    R2,
    /// A trust-region method with a limited-memory SR1 model in place of JᵀJ.
    Tr,
}

/// The built-in ways to compute the step of [`Method::Lm`] and [`Method::Lmtr`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum SubsolverKind {
    /// `Dense` if n ≤ 32 and J takes at most 1 GiB, or n ≤ 200 and mn² ≤ 2·10⁸. Otherwise, or if a
    /// preconditioner is given, it starts as `MatrixFree`. It then makes a sparse or dense factor
    /// as a preconditioner once that has become cheaper than more iterations, within
    /// [`Options::factor_memory`].
    #[default]
    Automatic,
    /// Takes J's columns from n products, and solves each subproblem to full accuracy. It takes up
    /// to 10,000 parameters.
    Dense,
    /// Takes prox steps to find the support and conjugate-gradient steps on it. It never
    /// factorises, but may use hints unless [`Options::products_only`] is set.
    MatrixFree,
    /// The paper's proximal-gradient subsolver, with its unscaled damping and radius rules.
    R2,
}

/// The settings of a solve. The defaults are meant for every problem.
///
/// ```
/// use proxlm::{Method, Options};
/// use std::time::Duration;
///
/// let options = Options::default().method(Method::Lmtr).time_limit(Duration::from_secs(10));
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Options {
    pub(crate) method: Method,
    pub(crate) subsolver: SubsolverKind,
    pub(crate) custom_subsolver: Option<Factory<dyn Subsolver>>,
    pub(crate) preconditioner: Option<Factory<dyn Preconditioner>>,
    pub(crate) products_only: bool,
    pub(crate) factor_memory: usize,
    /// Whether J is known to be mostly zeros, so that forming it pays only for a few columns.
    pub(crate) is_sparse: bool,
    pub(crate) test: Test,
    pub(crate) initial_damping: Option<f64>,
    pub(crate) min_damping: f64,
    pub(crate) continuation: bool,
    pub(crate) search_in_doubt: bool,
    pub(crate) max_iterations: usize,
    pub(crate) max_products: usize,
    pub(crate) time_limit: Option<Duration>,
}

/// The stopping test.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Test {
    UnitFree { tolerance: f64 },
    Paper { absolute: f64, relative: f64 },
}

impl Default for Options {
    fn default() -> Self {
        Self {
            method: Method::default(),
            subsolver: SubsolverKind::default(),
            custom_subsolver: None,
            preconditioner: None,
            products_only: false,
            factor_memory: FACTOR_MEMORY,
            is_sparse: false,
            test: Test::UnitFree { tolerance: 1e-10 },
            initial_damping: None,
            min_damping: 0.0,
            continuation: true,
            search_in_doubt: true,
            max_iterations: 10_000,
            max_products: usize::MAX,
            time_limit: None,
        }
    }
}

impl Options {
    /// A method as the paper runs it: with the R2 subsolver, and its stopping test at 10⁻⁴.
    pub fn paper(method: Method) -> Self {
        Self::default().method(method).subsolver(SubsolverKind::R2).paper_tolerance(1e-4, 1e-4)
    }

    /// Sets the outer method. The default is [`Method::Lm`].
    pub fn method(self, method: Method) -> Self {
        Self { method, ..self }
    }

    /// Chooses a built-in subsolver. The default is [`SubsolverKind::Automatic`].
    pub fn subsolver(self, subsolver: SubsolverKind) -> Self {
        Self { subsolver, custom_subsolver: None, ..self }
    }

    /// Computes the steps with a subsolver of your own. Each solve works on a fresh clone of it.
    pub fn custom_subsolver(
        self,
        subsolver: impl Subsolver + Clone + Send + Sync + 'static,
    ) -> Self {
        let factory = Factory::<dyn Subsolver>(Arc::new(move || Box::new(subsolver.clone())));
        Self { subsolver: SubsolverKind::MatrixFree, custom_subsolver: Some(factory), ..self }
    }

    /// Replaces the diagonal preconditioner of the matrix-free subsolver. Each solve works on a
    /// fresh clone of it.
    pub fn preconditioner(
        self,
        preconditioner: impl Preconditioner + Clone + Send + Sync + 'static,
    ) -> Self {
        let factory =
            Factory::<dyn Preconditioner>(Arc::new(move || Box::new(preconditioner.clone())));
        Self { preconditioner: Some(factory), ..self }
    }

    /// Uses J through Jv and Jᵀv alone, at every size: it is never formed, folded, factorised or
    /// asked for a hint. An autodiff residual then gives Jv by forward mode and Jᵀv by a reverse
    /// sweep of its tape, and the solve takes the tape's memory plus O(m + n).
    ///
    /// It is off by default, as those shortcuts are usually much faster. It cannot be combined with
    /// [`SubsolverKind::Dense`].
    pub fn products_only(self, products_only: bool) -> Self {
        Self { products_only, ..self }
    }

    /// Limits the memory of a factorisation that the solver chooses to make, in bytes. The default
    /// is 4 GiB. A solve whose factor would not fit goes on from products.
    pub fn factor_memory(self, bytes: usize) -> Self {
        Self { factor_memory: bytes, ..self }
    }

    /// Stops by the default test, which does not depend on the units of x or F, with tolerance τ.
    /// The default is 10⁻¹⁰; with 0 the solve goes on until rounding stops it.
    ///
    /// The solve has converged if the undamped step s, solved for until only rounding errors are
    /// left, is negligible. With C the column norms of J, that means both of
    ///
    /// - |sⱼ| ≤ τ·max(|xⱼ|, ‖Cx‖/1000Cⱼ) for every parameter;
    /// - the step promises less than the share (1000τ)² of the objective.
    ///
    /// It has also converged if rounding hides all that further steps could gain, or if there is no
    /// h and F is zero to rounding. A solve whose parameters run off to infinity is
    /// [stalled](crate::Status::Stalled) even so.
    ///
    /// The stationarity reported is π/(‖F‖ + ‖Cx‖). Here π = ‖C(v − x)‖, where v is the
    /// proximal-gradient point with step lengths C⁻². With no h and no bounds, π = ‖C⁻¹JᵀF‖.
    pub fn tolerance(self, tolerance: f64) -> Self {
        Self { test: Test::UnitFree { tolerance }, ..self }
    }

    /// Stops by the paper's test instead: √ξ₁ ≤ `absolute` + `relative`·√(first ξ₁), where ξ₁ is
    /// the decrease that one proximal-gradient step promises. The stationarity reported is √ξ₁.
    pub fn paper_tolerance(self, absolute: f64, relative: f64) -> Self {
        Self { test: Test::Paper { absolute, relative }, ..self }
    }

    /// Sets the first damping σ of the methods that have one.
    ///
    /// For [`Method::Lm`] it is relative to the squared column norms of J, and 10⁻³ by default.
    /// For the paper's R2 and LM it is absolute, and 1 and 0.01 by default.
    pub fn initial_damping(self, damping: f64) -> Self {
        Self { initial_damping: Some(damping), ..self }
    }

    /// Keeps the damping from falling below a floor. By default there is none.
    pub fn min_damping(self, min_damping: f64) -> Self {
        Self { min_damping, ..self }
    }

    /// Sets whether a nonconvex h starts at a fraction of its weight and grows, which finds better
    /// minima and leaves a zero start. It is on by default; turn it off to stay near the start.
    /// The paper's methods never do this.
    pub fn continuation(self, continuation: bool) -> Self {
        Self { continuation, ..self }
    }

    /// Sets whether a solve that forms J goes on to a short [search](crate::Problem::search) if its
    /// end is in doubt: stalled, or with a parameter undetermined, or a poor fit in which a nonlinear
    /// parameter has changed sign. It is on by default; off, a solve is one descent.
    pub fn search_in_doubt(self, search_in_doubt: bool) -> Self {
        Self { search_in_doubt, ..self }
    }

    /// Limits the number of steps tried. The default is 10,000.
    pub fn max_iterations(self, max_iterations: usize) -> Self {
        Self { max_iterations, ..self }
    }

    /// Limits Jv and Jᵀv together. The step under way is cut short, judged and linearised, so the
    /// count can pass the limit by a few products (by up to 3n if J is formed).
    /// [Other work](crate::Counts::other_work) on J does not count towards it.
    pub fn max_products(self, max_products: usize) -> Self {
        Self { max_products, ..self }
    }

    /// Limits the time, which is checked between products.
    pub fn time_limit(self, time_limit: Duration) -> Self {
        Self { time_limit: Some(time_limit), ..self }
    }

    /// Whether a trust region limits the step.
    pub(crate) fn has_radius(&self) -> bool {
        matches!(self.method, Method::Lmtr | Method::Tr)
    }

    /// The bytes that a factor may take, if one is allowed.
    pub(crate) fn allowed_factor_memory(&self) -> Option<usize> {
        let is_allowed = self.subsolver != SubsolverKind::MatrixFree && !self.products_only;
        is_allowed.then_some(self.factor_memory)
    }

    /// τ, or 0 under the paper's test.
    pub(crate) fn unit_free_tolerance(&self) -> f64 {
        if let Test::UnitFree { tolerance } = self.test { tolerance } else { 0.0 }
    }

    /// A setting that suits only problems without terms, if there is one. The solver adds
    /// variables for the terms, which a user's own parts would not expect.
    pub(crate) fn setting_for_plain_problems(&self) -> Option<&'static str> {
        let is_ours = matches!(self.method, Method::Lm | Method::Lmtr);
        let settings = [
            (!is_ours || self.subsolver == SubsolverKind::R2, "one of the paper's methods"),
            (matches!(self.test, Test::Paper { .. }), "the paper's stopping test"),
            (self.custom_subsolver.is_some(), "a custom subsolver"),
            (self.preconditioner.is_some(), "a preconditioner"),
        ];
        settings.into_iter().find_map(|(is_set, name)| is_set.then_some(name))
    }

    pub(crate) fn validate(&self, n: usize) -> Result<()> {
        let has_subsolver = matches!(self.method, Method::Lm | Method::Lmtr);
        let is_dense = has_subsolver && self.subsolver == SubsolverKind::Dense;
        if is_dense && self.products_only {
            let reason = "the dense one forms J, which `products_only` forbids";
            return Err(Error::invalid("subsolver", reason));
        }
        if is_dense && n > MAX_DENSE {
            let reason = format!("the dense one takes at most {MAX_DENSE} parameters, not {n}");
            return Err(Error::invalid("subsolver", reason));
        }
        self.preconditioner.iter().try_for_each(|factory| factory.make().validate(n))?;
        let check = |name: &'static str, value: f64, least: f64| {
            if (least..f64::INFINITY).contains(&value) {
                return Ok(());
            }
            let sign = if least > 0.0 { "positive" } else { "at least 0" };
            Err(Error::invalid(name, format!("it must be finite and {sign}, not {value}")))
        };
        match self.test {
            Test::UnitFree { tolerance } => check("tolerance", tolerance, 0.0)?,
            Test::Paper { absolute, relative } => {
                check("absolute tolerance", absolute, 0.0)?;
                check("relative tolerance", relative, 0.0)?;
            }
        }
        check("initial_damping", self.initial_damping.unwrap_or(1.0), f64::MIN_POSITIVE)?;
        check("min_damping", self.min_damping, 0.0)
    }
}

/// Makes a fresh copy of a user's stateful part for each solve, so that options stay plain data.
pub(crate) struct Factory<T: ?Sized>(Arc<dyn Fn() -> Box<T> + Send + Sync>);

impl<T: ?Sized> Factory<T> {
    pub fn make(&self) -> Box<T> {
        (self.0)()
    }
}

impl<T: ?Sized> Clone for Factory<T> {
    fn clone(&self) -> Self {
        Self(Arc::clone(&self.0))
    }
}

impl<T: ?Sized> fmt::Debug for Factory<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("custom")
    }
}
