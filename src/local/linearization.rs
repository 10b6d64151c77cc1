//! J at the current point, in the form that the subsolver needs.

use proxlm_operators::linear::LinearOperator;
use proxlm_operators::vector::{dot, set_length, sum_terms};
use proxlm_operators::{Error, Result};

use super::objective::Objective;
use super::point::{Point, is_fixed};
use crate::count::Jacobian;
use crate::factor::Triangle;
use crate::rows::Rows;

/// J and the gradient JᵀF.
pub(super) struct Linearization<'a> {
    objective: Objective<'a>,
    form: Form<'a>,
    pub gradient: Vec<f64>,
    /// The number of times that J has changed.
    pub version: usize,
}

enum Form<'a> {
    /// J as an operator, once there is one.
    Operator(Option<Jacobian<'a>>),
    /// J's columns one after another, and the triangular factor of [J F].
    Formed { columns: Vec<f64>, triangle: Triangle },
}

impl<'a> Linearization<'a> {
    pub fn new(objective: &Objective<'a>, forms_jacobian: bool) -> Self {
        let form = match forms_jacobian {
            true => Form::Formed { columns: Vec::new(), triangle: Triangle::default() },
            false => Form::Operator(None),
        };
        Self { objective: *objective, form, gradient: Vec::new(), version: 0 }
    }

    /// J, or its triangular factor.
    pub fn operator(&self) -> &dyn LinearOperator {
        match &self.form {
            Form::Operator(jacobian) => jacobian.as_ref().expect("the last update succeeded"),
            Form::Formed { triangle, .. } => triangle,
        }
    }

    /// The rows of [`operator`](Self::operator). Every process holds the whole factor.
    pub fn rows(&self) -> Rows<'a> {
        self.triangle().map_or(self.objective.meter.rows, |_| Rows::LOCAL)
    }

    pub fn triangle(&self) -> Option<&Triangle> {
        match &self.form {
            Form::Operator(_) => None,
            Form::Formed { triangle, .. } => Some(triangle),
        }
    }

    /// Linearises at `point`. After an error it must be updated again before any other use.
    pub fn update(&mut self, point: &Point) -> Result<()> {
        let Objective { residual, meter, .. } = self.objective;
        let is_stale = self.version == 0 || !self.objective.is_linear();
        self.version += usize::from(is_stale);
        set_length(&mut self.gradient, point.x.len());
        match &mut self.form {
            Form::Operator(kept) => {
                // The old J goes first, so that the new one can use its memory.
                let jacobian = match kept.take().filter(|_| !is_stale) {
                    Some(jacobian) => jacobian,
                    None => Jacobian::new(residual, &point.x, meter)?,
                };
                kept.insert(jacobian).apply_transpose(&point.residual, &mut self.gradient);
            }
            Form::Formed { columns, triangle } => {
                if is_stale {
                    take_columns(&self.objective, &point.x, self.version == 1, columns)?;
                }
                triangle.factorize(point.x.len(), columns, &point.residual, meter);
                triangle.gradient(&mut self.gradient);
            }
        }
        self.check_finite(&self.gradient)
    }

    /// Overwrites `out` with Jᵀu, for u of length m.
    pub fn apply_transpose(&self, u: &[f64], out: &mut [f64]) {
        let Form::Formed { columns, .. } = &self.form else {
            return self.operator().apply_transpose(u, out);
        };
        for (j, out) in out.iter_mut().enumerate() {
            *out = dot(&columns[j * u.len()..][..u.len()], u);
        }
        self.objective.meter.count_other_work(1.0);
        self.objective.meter.rows.sum(out);
    }

    /// Checks `values`, one for each column of J, and names the entry of J that spoils them.
    pub fn check_finite(&self, values: &[f64]) -> Result<()> {
        if sum_terms([values], |[value]| 0.0 * value) == 0.0 {
            return Ok(());
        }
        let column = values.iter().take_while(|value| value.is_finite()).count();
        let named = match self.non_finite_entry(column) {
            Some((row, column)) => Err(Error::non_finite_jacobian(Some(row), column)),
            None => Ok(()),
        };
        self.objective.meter.rows.agree(named)?;
        Err(Error::non_finite_jacobian(None, column))
    }

    /// The row and column of an entry that is not finite, given the column under suspicion.
    fn non_finite_entry(&self, column: usize) -> Option<(usize, usize)> {
        let m = self.objective.residual.rows();
        if let Form::Formed { columns, .. } = &self.form {
            return columns.iter().position(|entry| !entry.is_finite()).map(|k| (k % m, k / m));
        }
        let (mut unit, mut image) = (vec![0.0; self.gradient.len()], vec![0.0; m]);
        unit[column] = 1.0;
        self.operator().apply(&unit, &mut image);
        image.iter().position(|entry| !entry.is_finite()).map(|row| (row, column))
    }
}

/// Overwrites `columns` with those of J(x), making room for them if this `is_first` time.
fn take_columns(
    objective: &Objective<'_>,
    x: &[f64],
    is_first: bool,
    columns: &mut Vec<f64>,
) -> Result<()> {
    let Objective { residual, bounds, meter, .. } = *objective;
    let (m, n) = (residual.rows(), x.len());
    if is_first {
        let reason = || format!("a dense {m} × {n} Jacobian does not fit in memory");
        let room = columns.try_reserve_exact(m.saturating_mul(n));
        meter.rows.agree(room.map_err(|_| Error::invalid("subsolver", reason())))?;
        columns.resize(m * n, 0.0);
    }
    meter.columns(residual, x, columns)?;
    // A fixed parameter takes no part, even if its derivative is infinite.
    for j in (0..n).filter(|&j| is_fixed(bounds, j)) {
        columns[j * m..][..m].fill(0.0);
    }
    Ok(())
}
