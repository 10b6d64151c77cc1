//! The current point and the model of the objective around it.

use proxlm_operators::Result;
use proxlm_operators::regularizer::{Bounds, Regularizer};

use super::divergence::Divergence;
use super::end::Diagnosis;
use super::linearization::Linearization;
use super::objective::Objective;
use super::point::Point;
use super::recipe::Recipe;
use super::scaling::Scaling;
use super::stationarity::{GradientMapping, Stationarity};
use super::step::Step;
use super::step_control::StepControl;
use crate::count::Penalty;
use crate::subsolver::Subproblem;

/// The damping, relative to the squared scales, below which a step is hardly held back.
const LIGHT_DAMPING: f64 = 0.01;

/// A step shorter than this share of ‖Cx‖ changes the column norms too little to pay products for
/// new estimates.
const SHORT_STEP: f64 = 0.3;

/// Everything that a [`Subproblem`] is made of.
pub(super) struct Model<'w, 'a> {
    pub objective: Objective<'a>,
    /// h, with the weight that it has for now.
    pub penalty: Penalty<'a, &'a dyn Regularizer>,
    pub point: Point,
    pub linearization: &'w mut Linearization<'a>,
    pub control: Box<dyn StepControl>,
    pub stationarity: Stationarity,
    scaling: Scaling,
    scales_parameters: bool,
    needs_column_norms: bool,
    divergence: Divergence,
    mapping: GradientMapping,
    cauchy_point: Vec<f64>,
    /// The lower and upper ends for the next point, if they are tighter than the bounds.
    step_box: (Vec<f64>, Vec<f64>),
}

impl<'w, 'a> Model<'w, 'a> {
    /// Linearises at the evaluated point `start`.
    pub fn new(
        objective: &Objective<'a>,
        start: Point,
        recipe: &Recipe<'_>,
        linearization: &'w mut Linearization<'a>,
    ) -> Result<Self> {
        let mut model = Self {
            objective: *objective,
            penalty: Penalty::new(objective.regularizer, 1.0, objective.meter),
            control: recipe.step_control(start.objective()),
            scaling: Scaling::new(start.x.len()),
            point: start,
            linearization,
            stationarity: Stationarity::default(),
            scales_parameters: recipe.scales_parameters,
            needs_column_norms: recipe.needs_column_norms(),
            divergence: Divergence::default(),
            mapping: GradientMapping::default(),
            cauchy_point: Vec::new(),
            step_box: Default::default(),
        };
        model.linearize(None)?;
        model.commit(None);
        Ok(model)
    }

    /// The subproblem at the current point. See [`Subproblem::sufficient_reduction`].
    pub fn subproblem(&self, sufficient_reduction: f64) -> Subproblem<'_> {
        let (lower, upper) = &self.step_box;
        let has_box = !lower.is_empty();
        Subproblem {
            x: &self.point.x,
            residual: &self.point.residual,
            gradient: &self.linearization.gradient,
            jacobian: self.linearization.operator(),
            triangle: self.linearization.triangle(),
            rows: self.linearization.rows(),
            version: self.linearization.version,
            regularizer: &self.penalty,
            bounds: if has_box { Bounds::new(lower, upper) } else { self.objective.bounds },
            sigma: self.control.damping(),
            squared_scales: &self.scaling.squared_scales,
            squared_norms: &self.scaling.squared_norms,
            cauchy_point: &self.cauchy_point,
            sufficient_reduction,
            selection: 0,
            must_be_exact: false,
            residual_norm: self.stationarity.residual_norm,
            size: self.stationarity.size,
            meter: self.objective.meter,
        }
    }

    /// Whether h has less than its whole weight.
    pub fn is_weighted(&self) -> bool {
        self.penalty.weight < 1.0
    }

    /// Linearises at the current point, which `step` led to if there is one.
    pub fn linearize(&mut self, step: Option<&Step>) -> Result<()> {
        self.linearization.update(&self.point)?;
        if self.needs_column_norms {
            let is_short =
                |step: &Step| step.length_squared.sqrt() < SHORT_STEP * self.stationarity.size;
            self.scaling.measure_columns(self.linearization, step.is_some_and(is_short))?;
        }
        Ok(())
    }

    /// Adopts the point that was linearised last: updates the scales and measures the point.
    pub fn commit(&mut self, step: Option<&Step>) {
        if self.scales_parameters {
            // While steps need heavy damping, a scale far above its column's norm stands in for
            // curvature that JᵀJ lacks. Otherwise it is only out of date.
            match step.is_some_and(|step| step.implied_damping() < LIGHT_DAMPING) {
                true => self.scaling.decay_towards_norms(),
                false => self.scaling.raise_to_norms(),
            }
        }
        if self.is_weighted() {
            // Under a light h, parameters with weak columns take long steps that the model cannot
            // vouch for, and those would decide the support. Damping on even scales prevents that.
            self.scaling.raise_towards_mean();
            self.control.damp_next_step(LIGHT_DAMPING);
        }
        self.measure_stationarity();
        self.divergence.record(self.point.objective(), self.stationarity.size);
    }

    pub fn measure_stationarity(&mut self) {
        if self.needs_column_norms {
            let mut mapping = std::mem::take(&mut self.mapping);
            let mut cauchy_point = std::mem::take(&mut self.cauchy_point);
            let at = Subproblem { bounds: self.objective.bounds, ..self.subproblem(0.0) };
            self.stationarity = mapping.measure(&at, self.point.f, &mut cauchy_point);
            (self.mapping, self.cauchy_point) = (mapping, cauchy_point);
        }
    }

    /// Removes the damping or the radius, and scales that are out of date. Returns whether the
    /// method allows that.
    pub fn lift_step_limit(&mut self) -> bool {
        let is_lifted = self.control.lift();
        if is_lifted {
            self.scaling.reset_to_norms();
        }
        is_lifted
    }

    /// Sets the box for the next point: the bounds, cut down by the radius.
    pub fn update_box(&mut self) {
        let (lower, upper) = &mut self.step_box;
        lower.clear();
        upper.clear();
        let (Some(radius), bounds) = (self.control.radius(), self.objective.bounds) else { return };
        for (j, (&x, square)) in self.point.x.iter().zip(&self.scaling.squared_scales).enumerate() {
            let reach = radius / square.sqrt();
            lower.push(bounds.clamp(j, x - reach));
            upper.push(bounds.clamp(j, x + reach));
        }
    }

    /// Whether the step from `last` moved a parameter so far that F no longer depends on it. No
    /// later step would bring it back, however much this one gained. A regularizer may switch
    /// parameters off on purpose, so this holds only without one.
    pub fn has_lost_a_parameter(&self, last: &[f64]) -> bool {
        let is_lost = |j: usize| {
            self.scaling.has_column_vanished(j) && (self.point.x[j] - last[j]).abs() > last[j].abs()
        };
        self.scales_parameters && self.penalty.is_zero() && (0..last.len()).any(is_lost)
    }

    /// Whether the parameters are running off to infinity.
    pub fn is_diverging(&self) -> bool {
        // A linear problem has a minimum, however far away.
        self.divergence.is_evident(self.stationarity.size) && !self.objective.is_linear()
    }

    pub fn diagnosis(&self) -> Diagnosis {
        let shares = self.linearization.triangle().map(|triangle| triangle.independent_shares());
        Diagnosis {
            sizes: self.stationarity,
            squared_norms: self.scaling.squared_norms.clone(),
            independent_shares: shares.unwrap_or_default(),
        }
    }
}
