//! The augmented Lagrangian, as a problem for the local solver.
//!
//! With a variable z for c(x), multipliers y and weights w, it is
//!
//! ½‖F(x)‖² + ½‖w(c(x) − z) + y/w‖² + h(x) + Σ gₖ(zₖ).
//!
//! The squares are a residual in (x, z), the rest is a regularizer, and an inequality is a bound on
//! z. An equation needs no variable, as its z is a constant.

use std::cell::RefCell;
use std::ops::Range;

use proxlm_operators::linear::{Diagonal, LinearOperator, Operator, Product, Stacked};
use proxlm_operators::regularizer::{Bounds, Regularizer};
use proxlm_operators::residual::Residual;
use proxlm_operators::sprs::CsMat;
use proxlm_operators::{Result, SumOfParts};

use crate::drivers::composite::functions::{Composite, Values, stack};

/// The variables (x, z), and what holds for them whatever the multipliers.
pub(super) struct Splitting<'a> {
    pub composite: &'a Composite<'a>,
    parameters: usize,
    /// The rows of c that have a variable.
    slack_rows: Vec<usize>,
    /// The derivative of (F, c − z) in those variables.
    slack_columns: Operator,
    pub regularizer: SumOfParts<&'a dyn Regularizer>,
    ends: (Vec<f64>, Vec<f64>),
    /// The last point evaluated.
    last: RefCell<Values>,
}

impl<'a> Splitting<'a> {
    pub fn new(composite: &'a Composite<'a>, start: &Values) -> Self {
        let (m, n) = (start.fit().len(), start.x.len());
        let slack_rows: Vec<usize> = composite.slack_rows().collect();
        let count = slack_rows.len();
        let slack_columns = Operator::new(CsMat::new_csc(
            (start.stacked.len(), count),
            Vec::from_iter(0..=count),
            slack_rows.iter().map(|i| m + i).collect(),
            vec![-1.0; count],
        ));
        let variables = |rows: Range<usize>| {
            let first = n + slack_rows.partition_point(|&i| i < rows.start);
            first..first + rows.len()
        };
        let on_terms = composite.penalties().map(|(g, rows)| (variables(rows), g));
        let regularizer =
            std::iter::once((0..n, composite.fit.regularizer)).chain(on_terms).collect();
        let on_x = (0..n).map(|j| composite.fit.bounds.interval(j));
        let ends = on_x.chain(composite.intervals().filter(|ends| ends.0 < ends.1)).unzip();
        let last = RefCell::new(start.clone());
        Self { composite, parameters: n, slack_rows, slack_columns, regularizer, ends, last }
    }

    pub fn bounds(&self) -> Bounds<'_> {
        let (lower, upper) = &self.ends;
        let is_bounded = lower.iter().chain(upper).any(|end| end.is_finite());
        if is_bounded { Bounds::new(lower, upper) } else { Bounds::NONE }
    }

    /// The variables for `x` and `z`.
    pub fn join(&self, x: &[f64], z: &[f64]) -> Vec<f64> {
        x.iter().copied().chain(self.slack_rows.iter().map(|&i| z[i])).collect()
    }

    /// z for all rows of c.
    pub fn split(&self, variables: &[f64]) -> Vec<f64> {
        let mut z: Vec<f64> = self.composite.intervals().map(|ends| ends.0).collect();
        self.slack_rows.iter().zip(&variables[self.parameters..]).for_each(|(&i, &v)| z[i] = v);
        z
    }

    /// Brings `values` to the x of `variables`. That mostly takes no evaluation.
    pub fn update(&self, values: &mut Values, variables: &[f64]) -> Result<()> {
        let (x, last) = (&variables[..self.parameters], self.last.borrow());
        if values.x != x {
            *values =
                if last.x == x { last.clone() } else { self.composite.evaluate(x.to_vec())? };
        }
        Ok(())
    }
}

/// The residual of the augmented Lagrangian.
///
/// The local solver counts each use of it once. That stands for its first function, and the others
/// are counted here.
pub(super) struct Augmented<'a> {
    pub splitting: &'a Splitting<'a>,
    pub weights: &'a [f64],
    pub multipliers: &'a [f64],
    /// For each parameter, the root of a curvature that JᵀJ lacks, or empty. They make a diagonal
    /// below J, on rows whose residual is always zero: that changes the model, but not the objective.
    pub curvature_roots: &'a [f64],
}

impl Residual for Augmented<'_> {
    fn rows(&self) -> usize {
        let (rows, slacks) = self.splitting.slack_columns.shape();
        let added = self.curvature_roots.len();
        rows + if added > 0 { added + slacks } else { 0 }
    }

    fn evaluate(&self, variables: &[f64], out: &mut [f64]) -> Result<()> {
        let Splitting { composite, parameters, last, .. } = self.splitting;
        let x = variables[..*parameters].to_vec();
        let values = composite.evaluate_counting_first_on(composite.uncounted, x)?;
        let (out, added) = out.split_at_mut(values.stacked.len());
        added.fill(0.0);
        out.copy_from_slice(&values.stacked);
        let (z, on_terms) = (self.splitting.split(variables), &mut out[values.fit().len()..]);
        for (i, c) in on_terms.iter_mut().enumerate() {
            *c = self.weights[i] * (*c - z[i]) + self.multipliers[i] / self.weights[i];
        }
        last.replace(values);
        Ok(())
    }

    /// The meters decide whether each function is linearised without its entries.
    fn linearize(&self, variables: &[f64]) -> Result<Box<dyn LinearOperator + '_>> {
        let Splitting { composite, parameters, slack_rows, slack_columns, .. } = self.splitting;
        let meters =
            std::iter::once(composite.uncounted).chain(std::iter::repeat(composite.meter()));
        let functions: Vec<_> = composite.functions().zip(meters).collect();

        let before = composite.uncounted.counts();
        let mut jacobian =
            stack(&functions, &variables[..*parameters])?.expect("some function has rows");
        let after = composite.uncounted.counts();
        composite.meter().count_other_work((after.other_work - before.other_work) as f64);
        (before.residuals..after.residuals).for_each(|_| composite.meter().count_evaluation());

        if !slack_rows.is_empty() {
            jacobian = Box::new(Stacked::horizontal(jacobian, slack_columns)?);
        }
        let mut row_scale = vec![1.0; composite.fit.residual.rows()];
        row_scale.extend(self.weights);
        let weighted = Product::new(Diagonal::new(row_scale), jacobian)?;
        if self.curvature_roots.is_empty() {
            return Ok(Box::new(weighted));
        }
        let mut diagonal = self.curvature_roots.to_vec();
        diagonal.resize(variables.len(), 0.0);
        Ok(Box::new(Stacked::vertical(weighted, Diagonal::new(diagonal))?))
    }

    fn is_linear(&self) -> bool {
        self.splitting.composite.is_linear()
    }
}
