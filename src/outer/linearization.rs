//! J at the current point, in the form that the subsolver needs.

use proxlm_operators::linear::LinearOperator;
use proxlm_operators::regularizer::Bounds;
use proxlm_operators::residual::Residual;
use proxlm_operators::vector::{dot, set_length, sum_terms};
use proxlm_operators::{Error, Result};

use super::point::{Point, is_fixed};
use crate::count::{Jacobian, Meter};
use crate::rows::Rows;
use crate::triangle::Triangle;

/// J and the gradient JᵀF.
pub(super) struct Linearization<'a> {
    residual: &'a dyn Residual,
    bounds: Bounds<'a>,
    meter: &'a Meter<'a>,
    /// Whether J is formed, as `columns` and `triangle`, or used through `products`.
    pub is_dense: bool,
    products: Option<Jacobian<'a>>,
    columns: Vec<f64>,
    triangle: Triangle,
    pub gradient: Vec<f64>,
    /// The number of times that J has changed.
    pub version: usize,
}

impl<'a> Linearization<'a> {
    pub fn new(
        residual: &'a dyn Residual,
        bounds: Bounds<'a>,
        meter: &'a Meter<'a>,
        is_dense: bool,
    ) -> Self {
        let (columns, gradient, triangle) = (Vec::new(), Vec::new(), Triangle::default());
        Self {
            residual,
            bounds,
            meter,
            is_dense,
            products: None,
            columns,
            triangle,
            gradient,
            version: 0,
        }
    }

    /// J, or its triangular factor.
    pub fn operator(&self) -> &dyn LinearOperator {
        match &self.products {
            Some(jacobian) => jacobian,
            None => &self.triangle,
        }
    }

    /// The rows of [`operator`](Self::operator). Every process holds the whole factor.
    pub fn rows(&self) -> Rows<'a> {
        if self.is_dense { Rows::LOCAL } else { self.meter.rows }
    }

    pub fn triangle(&self) -> Option<&Triangle> {
        self.is_dense.then_some(&self.triangle)
    }

    /// Linearises at `point`. After an error it must be updated again before any other use.
    pub fn update(&mut self, point: &Point) -> Result<()> {
        let is_stale = self.version == 0 || !self.meter.rows.all(self.residual.is_linear());
        self.version += usize::from(is_stale);
        set_length(&mut self.gradient, point.x.len());
        if self.is_dense {
            if is_stale {
                self.take_columns(point)?;
            }
            self.triangle.factorize(point.x.len(), &self.columns, &point.residual, self.meter.rows);
            self.triangle.gradient(&mut self.gradient);
        } else {
            let jacobian = match self.products.take().filter(|_| !is_stale) {
                Some(jacobian) => jacobian,
                None => Jacobian::new(self.residual, &point.x, self.meter)?,
            };
            self.products.insert(jacobian).apply_transpose(&point.residual, &mut self.gradient);
        }
        self.check_finite(&self.gradient)
    }

    /// Overwrites `out` with Jᵀu, for u of length m.
    pub fn apply_transpose(&self, u: &[f64], out: &mut [f64]) {
        if let Some(jacobian) = &self.products {
            return jacobian.apply_transpose(u, out);
        }
        for (j, out) in out.iter_mut().enumerate() {
            *out = dot(&self.columns[j * u.len()..][..u.len()], u);
        }
        self.meter.rows.sum(out);
    }

    fn take_columns(&mut self, point: &Point) -> Result<()> {
        let (m, n) = (point.residual.len(), point.x.len());
        if self.version == 1 {
            let too_large = |_| {
                Error::invalid(
                    "subsolver",
                    format!("a dense {m} × {n} Jacobian does not fit in memory"),
                )
            };
            self.meter
                .rows
                .agree(self.columns.try_reserve_exact(m.saturating_mul(n)).map_err(too_large))?;
            self.columns.resize(m * n, 0.0);
        }
        self.meter.columns(self.residual, &point.x, &mut self.columns)?;
        // A fixed parameter has no say, even if its derivative is infinite.
        for j in (0..n).filter(|&j| is_fixed(self.bounds, j)) {
            self.columns[j * m..][..m].fill(0.0);
        }
        Ok(())
    }

    /// Checks `values`, one for each column of J, and names the entry of J that spoils them.
    pub fn check_finite(&self, values: &[f64]) -> Result<()> {
        if sum_terms([values], |[value]| 0.0 * value) == 0.0 {
            return Ok(());
        }
        let column = values.iter().take_while(|value| value.is_finite()).count();
        let m = self.residual.rows();
        let entry = match &self.products {
            Some(jacobian) => {
                let (mut unit, mut image) = (vec![0.0; values.len()], vec![0.0; m]);
                unit[column] = 1.0;
                jacobian.apply(&unit, &mut image);
                image.iter().position(|entry| !entry.is_finite()).map(|row| (row, column))
            }
            None => {
                self.columns.iter().position(|entry| !entry.is_finite()).map(|k| (k % m, k / m))
            }
        };
        let named = entry
            .map_or(Ok(()), |(row, column)| Err(Error::non_finite_jacobian(Some(row), column)));
        self.meter.rows.agree(named)?;
        Err(Error::non_finite_jacobian(None, column))
    }
}
