//! The current point and the model around it.

use proxlm_operators::Result;
use proxlm_operators::regularizer::{Bounds, Regularizer};
use proxlm_operators::residual::Residual;

use super::drift::Drift;
use super::linearization::Linearization;
use super::point::{Point, is_fixed};
use super::policy::Policy;
use super::scaling::Scaling;
use super::stationarity::{Gauge, Stationarity};
use crate::count::{Meter, Penalty};
use crate::options::{Options, SubsolverKind, Test};
use crate::solution::Warning;
use crate::subsolver::Subproblem;

/// The damping, relative to the squared scales, below which a step is hardly held back.
const LIGHT_DAMPING: f64 = 0.01;

/// What stays the same throughout a solve.
#[derive(Clone, Copy)]
pub(crate) struct Setup<'a> {
    pub residual: &'a dyn Residual,
    pub regularizer: &'a dyn Regularizer,
    pub bounds: Bounds<'a>,
    pub options: &'a Options,
    pub meter: &'a Meter<'a>,
}

/// Everything that a [`Subproblem`] is made of.
pub(super) struct State<'a> {
    pub residual: &'a dyn Residual,
    pub penalty: Penalty<'a, &'a dyn Regularizer>,
    pub bounds: Bounds<'a>,
    pub options: &'a Options,
    pub meter: &'a Meter<'a>,
    pub point: Point,
    pub linearization: Linearization<'a>,
    pub scaling: Scaling,
    pub policy: Policy,
    pub stationarity: Stationarity,
    pub drift: Drift,
    /// Whether a step may take a parameter at most halfway to zero.
    pub keeps_signs: bool,
    gauge: Gauge,
    scout: Vec<f64>,
    /// The ends of the trust region, cut to the bounds.
    region: (Vec<f64>, Vec<f64>),
}

impl<'a> State<'a> {
    /// Evaluates and linearises at the feasible point nearest to `start`.
    pub fn new(setup: Setup<'a>, start: &[f64]) -> Result<Self> {
        let Setup { residual, regularizer, bounds, options, meter } = setup;
        let penalty = Penalty::new(regularizer, 1.0, meter);
        let point = Point::feasible(start, residual, &penalty, bounds, meter)?;
        let is_dense =
            forms_jacobian(options, meter.rows.total(residual.rows() as f64), start.len());
        let mut state = Self {
            residual,
            penalty,
            bounds,
            options,
            meter,
            linearization: Linearization::new(residual, bounds, meter, is_dense),
            scaling: Scaling::new(start.len()),
            policy: Policy::new(options, point.objective()),
            point,
            stationarity: Stationarity::default(),
            drift: Drift::default(),
            keeps_signs: false,
            gauge: Gauge::default(),
            scout: Vec::new(),
            region: Default::default(),
        };
        state.linearize(false)?;
        state.settle(f64::INFINITY);
        Ok(state)
    }

    /// The subproblem at the current point. See [`Subproblem::enough`].
    pub fn subproblem(&self, enough: f64) -> Subproblem<'_> {
        let (lower, upper) = &self.region;
        Subproblem {
            x: &self.point.x,
            residual: &self.point.residual,
            gradient: &self.linearization.gradient,
            jacobian: self.linearization.operator(),
            triangle: self.linearization.triangle(),
            rows: self.linearization.rows(),
            version: self.linearization.version,
            regularizer: &self.penalty,
            bounds: if lower.is_empty() { self.bounds } else { Bounds::new(lower, upper) },
            sigma: self.policy.sigma,
            scale: &self.scaling.scale,
            norms: &self.scaling.norms,
            scout: &self.scout,
            enough,
            meter: self.meter,
        }
    }

    /// Evaluates F at a `trial` point, which only a faulty prox can have put outside the bounds.
    pub fn evaluate(&self, trial: &mut Point) -> Result<()> {
        trial.check_within(self.bounds)?;
        trial.evaluate(self.residual, self.meter)
    }

    /// Linearises at the current point, which `is_close` to the last one or not.
    pub fn linearize(&mut self, is_close: bool) -> Result<()> {
        self.linearization.update(&self.point)?;
        if self.uses_norms() {
            self.scaling.measure(&self.linearization, is_close)?;
        }
        Ok(())
    }

    /// Commits to the point that was linearised last, reached by a step under this `restraint`.
    pub fn settle(&mut self, restraint: f64) {
        if !self.options.follows_paper() {
            // A scale far above its norm can mean two things. If steps need heavy damping, it
            // stands in for curvature that JᵀJ lacks. If not, it is a relic, and should fade.
            self.scaling.follow(if restraint < LIGHT_DAMPING { 0.5 } else { 1.0 });
        }
        if self.penalty.weight < 1.0 {
            // A light h leaves weak columns free to take long steps that the model cannot vouch
            // for, and those would decide the support. Some damping on level scales calms them.
            self.scaling.level();
            self.policy.damp_next_step(LIGHT_DAMPING);
        }
        self.measure_stationarity();
        self.drift.note(self.point.objective(), self.stationarity.size);
    }

    /// Drops all that holds the step back, stale scales included. See [`Policy::release`].
    pub fn release(&mut self) -> bool {
        let is_released = self.policy.release();
        if is_released {
            self.scaling.follow(0.0);
        }
        is_released
    }

    /// Starts afresh at an evaluated `point`, under the whole of h.
    pub fn restart_at(&mut self, point: Point) -> Result<()> {
        self.policy = Policy::new(self.options, point.objective());
        (self.point, self.penalty.weight, self.drift) = (point, 1.0, Drift::default());
        (self.scaling, self.keeps_signs) = (Scaling::new(self.point.x.len()), false);
        self.linearize(false)?;
        self.settle(f64::INFINITY);
        Ok(())
    }

    /// Whether the step from `last` threw a parameter so far that F no longer feels it. Nothing
    /// would bring it back from such a plateau, however much the step gained. A regularizer may
    /// switch parameters off on purpose, so this holds only without one.
    pub fn has_lost_a_parameter(&self, last: &[f64]) -> bool {
        let is_lost = |j: usize| {
            self.scaling.has_collapsed(j) && (self.point.x[j] - last[j]).abs() > last[j].abs()
        };
        !self.options.follows_paper() && self.penalty.is_zero() && (0..last.len()).any(is_lost)
    }

    pub fn measure_stationarity(&mut self) {
        if self.uses_norms() {
            let (mut gauge, mut scout) =
                (std::mem::take(&mut self.gauge), std::mem::take(&mut self.scout));
            self.stationarity =
                gauge.measure(&self.subproblem(0.0), self.point.f, self.bounds, &mut scout);
            (self.gauge, self.scout) = (gauge, scout);
        }
    }

    /// Brings the trust region up to date with the point, the radius and the signs to keep.
    pub fn place_region(&mut self) {
        let (lower, upper) = &mut self.region;
        lower.clear();
        upper.clear();
        if self.policy.radius.is_none() && !self.keeps_signs {
            return;
        }
        for (j, (&x, scale)) in self.point.x.iter().zip(&self.scaling.scale).enumerate() {
            let reach = self.policy.radius.map_or(f64::INFINITY, |radius| radius / scale.sqrt());
            let towards_zero = if self.keeps_signs { reach.min(0.5 * x.abs()) } else { reach };
            lower.push(self.bounds.clamp(j, x - if x > 0.0 { towards_zero } else { reach }));
            upper.push(self.bounds.clamp(j, x + if x < 0.0 { towards_zero } else { reach }));
        }
    }

    /// What zero columns of J say about the current point, as an answer.
    pub fn warning(&self) -> Option<Warning> {
        let norms = &self.scaling.norms;
        let index = (0..norms.len()).find(|&j| norms[j] == 0.0 && !is_fixed(self.bounds, j))?;
        if norms.iter().all(|&norm| norm == 0.0) {
            return (self.point.f > 0.0).then_some(Warning::ZeroJacobian);
        }
        // Empty columns are usual in linear data, and under a regularizer.
        let is_odd = self.penalty.is_zero() && !self.meter.rows.all(self.residual.is_linear());
        is_odd.then_some(Warning::IdleParameter { index })
    }

    /// Only the paper's methods under the paper's test can do without the column norms.
    fn uses_norms(&self) -> bool {
        !self.options.follows_paper() || matches!(self.options.test, Test::UnitFree { .. })
    }
}

/// Whether to take the columns of an m × n Jacobian, or only its products.
fn forms_jacobian(options: &Options, m: f64, n: usize) -> bool {
    let entries = m * n as f64;
    let is_small =
        (n <= 32 && entries <= f64::from(1 << 27)) || (n <= 200 && entries * n as f64 <= 2e8);
    match options.subsolver {
        _ if options.follows_paper() => false,
        SubsolverKind::Automatic => is_small && options.preconditioner.is_none(),
        kind => kind == SubsolverKind::Dense,
    }
}
