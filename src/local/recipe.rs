//! What the options mean for a descent. No other part of the solver reads them.

use super::convergence::Rule;
use super::step_control::{Damping, PaperDamping, PaperRadius, Radius, StepControl};
use crate::options::{Factory, Method, Options, SubsolverKind, Test};
use crate::paper::{GaussNewton, Lsr1, ProximalGradient, QuadraticModel};
use crate::rows::Rows;
use crate::subsolver::{Dense, Guarded, MatrixFree, Preconditioner, Stepper, Subsolver};

/// The first damping of Levenberg-Marquardt, relative to the squared column norms: Marquardt's.
const INITIAL_DAMPING: f64 = 1e-3;

/// The first damping of the paper's LM, and of its R2. Both are absolute.
const PAPER_LM_DAMPING: f64 = 0.01;
const PAPER_R2_DAMPING: f64 = 1.0;

/// With so few columns, forming J costs less than a few iterative solves, as long as it has no more
/// than this many entries (1 GiB).
const FEW_COLUMNS: usize = 32;
const MOST_ENTRIES: f64 = (1 << 27) as f64;

/// Up to this many columns J is formed too, if mn² is at most this: a tenth of a second's work.
const SOME_COLUMNS: usize = 200;
const MOST_WORK: f64 = 2e8;

/// How a descent limits, scales, computes and stops its steps.
///
/// A driver varies a copy. Descents that share a [`Workspace`](super::Workspace) must agree in
/// `steps`, `forms_jacobian` and `test`, from which it is built.
#[derive(Clone, Copy)]
pub(crate) struct Recipe<'a> {
    steps: Steps<'a>,
    /// The subsolver that finishes the work of one that cannot take exact steps.
    exact_steps: Steps<'a>,
    /// The bytes that a factor may take, if one is allowed.
    factor_memory: Option<usize>,
    limit: StepLimit,
    min_damping: f64,
    pub(super) test: Rule,
    /// Whether J is formed from n products and reduced to a triangle at every point.
    pub(super) forms_jacobian: bool,
    /// Whether damping and radius are relative to the column norms of J.
    pub(super) scales_parameters: bool,
    /// Whether steps go on once their effect on the objective is lost in rounding.
    pub(super) refines_below_rounding: bool,
    /// The most steps that this descent tries, within the meter's limit for the whole solve.
    pub max_steps: usize,
    /// Whether a nonconvex h is brought in by continuation.
    pub continuation: bool,
    search_in_doubt: bool,
}

/// The part that computes steps.
#[derive(Clone, Copy)]
enum Steps<'a> {
    Dense,
    MatrixFree(Option<&'a Factory<dyn Preconditioner>>),
    Custom(&'a Factory<dyn Subsolver>),
    PaperProximalGradient,
    PaperGaussNewton,
    PaperQuasiNewton,
}

/// What keeps steps short enough for the model to hold. A damping comes with its first value.
#[derive(Clone, Copy)]
enum StepLimit {
    Damping(f64),
    Radius,
    PaperDamping(f64),
    PaperRadius,
}

impl<'a> Recipe<'a> {
    /// Resolves `options` for `m` residuals, counted over all processes, and `n` parameters.
    pub fn new(options: &'a Options, m: f64, n: usize) -> Self {
        let exact_steps = built_in_subsolver(options, m, n);
        let ours = options.custom_subsolver.as_ref().map_or(exact_steps, Steps::Custom);
        let (steps, limit) = match (options.method, options.subsolver) {
            (Method::R2, _) => (Steps::PaperProximalGradient, paper_limit(options)),
            (Method::Tr, _) => (Steps::PaperQuasiNewton, paper_limit(options)),
            (_, SubsolverKind::R2) => (Steps::PaperGaussNewton, paper_limit(options)),
            (Method::Lm, _) => {
                (ours, StepLimit::Damping(options.initial_damping.unwrap_or(INITIAL_DAMPING)))
            }
            (Method::Lmtr, _) => (ours, StepLimit::Radius),
        };
        let test = match (options.test, steps) {
            (Test::Paper { absolute, relative }, _) => Rule::Paper { absolute, relative },
            (Test::UnitFree { tolerance }, Steps::Dense | Steps::MatrixFree(_)) => {
                Rule::Step { tolerance }
            }
            (Test::UnitFree { tolerance }, _) => Rule::Gradient { tolerance },
        };
        // The paper's methods run as published, with none of our additions.
        let is_ours = matches!(limit, StepLimit::Damping(_) | StepLimit::Radius);
        Self {
            steps,
            exact_steps,
            factor_memory: options.allowed_factor_memory(),
            limit,
            min_damping: options.min_damping,
            test,
            forms_jacobian: matches!(steps, Steps::Dense),
            scales_parameters: is_ours,
            refines_below_rounding: is_ours,
            max_steps: usize::MAX,
            continuation: is_ours && options.continuation,
            search_in_doubt: options.search_in_doubt,
        }
    }

    /// The recipe that goes on from where this one converges, if this one tests only the gradient.
    pub fn verification(&self) -> Option<Self> {
        let Rule::Gradient { tolerance } = self.test else { return None };
        Some(Self {
            steps: self.exact_steps,
            limit: StepLimit::Damping(INITIAL_DAMPING),
            test: Rule::Step { tolerance },
            forms_jacobian: matches!(self.exact_steps, Steps::Dense),
            scales_parameters: true,
            refines_below_rounding: true,
            ..*self
        })
    }

    /// The same method with the matrix-free subsolver, if it would have formed J.
    pub fn matrix_free(self) -> Self {
        let steps = if self.forms_jacobian { Steps::MatrixFree(None) } else { self.steps };
        Self { steps, forms_jacobian: false, ..self }
    }

    /// The same method with another first damping, if it has one of ours.
    pub fn with_damping(self, sigma: f64) -> Self {
        let is_damped = matches!(self.limit, StepLimit::Damping(_));
        Self { limit: if is_damped { StepLimit::Damping(sigma) } else { self.limit }, ..self }
    }

    /// Whether an end that is in doubt leads to a search, which only a small problem can afford.
    pub fn searches_in_doubt(&self) -> bool {
        self.search_in_doubt && self.forms_jacobian
    }

    /// Whether this is one of the paper's methods, which drivers leave as they are.
    pub fn is_from_paper(&self) -> bool {
        matches!(self.limit, StepLimit::PaperDamping(_) | StepLimit::PaperRadius)
    }

    /// Whether the last steps supply the curvature that JᵀJ lacks. That pays where steps are costly.
    pub(super) fn uses_secants(&self) -> bool {
        matches!(self.steps, Steps::MatrixFree(_))
    }

    /// Whether anything uses the column norms of J.
    pub(super) fn needs_column_norms(&self) -> bool {
        self.scales_parameters || !matches!(self.test, Rule::Paper { .. })
    }

    pub(super) fn stepper(&self, rows: Rows<'_>) -> Box<dyn Stepper> {
        // A factor needs all the rows of J in one process.
        let memory = self.factor_memory.filter(|_| !rows.are_split());
        match self.steps {
            Steps::Dense => Box::<Dense>::default(),
            Steps::MatrixFree(custom) => {
                Box::new(MatrixFree::new(custom.map(Factory::make), memory))
            }
            Steps::Custom(factory) => Box::new(Guarded::new(factory.make())),
            Steps::PaperProximalGradient => Box::<ProximalGradient>::default(),
            Steps::PaperGaussNewton => Box::<QuadraticModel<GaussNewton>>::default(),
            Steps::PaperQuasiNewton => Box::<QuadraticModel<Lsr1>>::default(),
        }
    }

    /// The step control at a start where f + h is `objective`.
    pub(super) fn step_control(&self, objective: f64) -> Box<dyn StepControl> {
        match self.limit {
            StepLimit::Damping(sigma) => {
                Box::new(Damping::new(sigma, self.min_damping, !self.forms_jacobian))
            }
            StepLimit::Radius => Box::new(Radius::new(objective)),
            StepLimit::PaperDamping(sigma) => Box::new(PaperDamping::new(sigma, self.min_damping)),
            StepLimit::PaperRadius => Box::new(PaperRadius::new()),
        }
    }
}

fn paper_limit(options: &Options) -> StepLimit {
    let damping = |default| StepLimit::PaperDamping(options.initial_damping.unwrap_or(default));
    match options.method {
        Method::Lm => damping(PAPER_LM_DAMPING),
        Method::R2 => damping(PAPER_R2_DAMPING),
        Method::Lmtr | Method::Tr => StepLimit::PaperRadius,
    }
}

/// The subsolver of `lm` and `lmtr` for an m × n Jacobian.
fn built_in_subsolver(options: &Options, m: f64, n: usize) -> Steps<'_> {
    let entries = m * n as f64;
    let is_small = (n <= FEW_COLUMNS && entries <= MOST_ENTRIES)
        || (n <= SOME_COLUMNS && entries * n as f64 <= MOST_WORK && !options.is_sparse);
    let preconditioner = options.preconditioner.as_ref();
    let may_form = preconditioner.is_none() && !options.products_only;
    match options.subsolver {
        SubsolverKind::Dense if !options.products_only => Steps::Dense,
        SubsolverKind::Automatic if is_small && may_form => Steps::Dense,
        _ => Steps::MatrixFree(preconditioner),
    }
}
