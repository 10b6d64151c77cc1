//! (JᵀJ)⁻¹ from a sparse or dense factor of J's free columns.

use std::cell::RefCell;

use proxlm_operators::linear::{Closures, Entries, LinearOperator};
use proxlm_operators::{Error, Result};

use super::dense::DEPENDENT;
use super::inverse::Inverse;
use crate::Options;
use crate::count::Meter;
use crate::factor::{Covariance, Factor, Gradient, Kind, Prober};
use crate::norms::MOST_NORM_PRODUCTS;

/// The bytes that the factor takes for an entry of J, at the least.
const BYTES_PER_ENTRY: usize = 16;

/// Arithmetic of this cost (about 0.1 s) is spent without first trying products, since the factor is
/// the more accurate way.
const NEGLIGIBLE_COST: f64 = 1e8;

/// The cost of copying and scaling stored entries, in products.
const READING: f64 = 10.0;

/// The cost of the inverse's diagonal, as a share of that of the QR factorisation.
const INVERSION: f64 = 1.0;

/// The free columns of J, scaled to norm 1, and the norms that they had.
struct UnitColumns {
    entries: Entries<'static>,
    norms: Vec<f64>,
    /// The gradients of any constraints in the same units. They are the last rows of `entries` too.
    constraints: Vec<Gradient>,
}

impl UnitColumns {
    /// Appends a constraint's `gradient` as a row of norm 1. That changes nothing along the
    /// constraint, and gives the factor full rank where the constraint settles what J leaves open.
    fn add_constraint(&mut self, gradient: &[f64]) {
        let mut row = Gradient::new();
        for (k, &slope) in gradient.iter().enumerate().filter(|(_, slope)| **slope != 0.0) {
            if self.norms[k] == 0.0 {
                self.norms[k] = slope.abs();
            }
            row.push((k, slope / self.norms[k]));
        }
        let length = row.iter().fold(0.0, |length: f64, entry| length.hypot(entry.1));
        row.iter_mut().for_each(|(_, slope)| *slope /= length);
        let Entries { starts, indices, values, .. } = &mut self.entries;
        indices.to_mut().extend(row.iter().map(|entry| entry.0 as u32));
        values.to_mut().extend(row.iter().map(|entry| entry.1));
        starts.to_mut().push(indices.len() as u32);
        self.constraints.push(row);
    }
}

/// The steps towards the factor. Each is taken once it is worth its cost.
enum Stage {
    /// J has not been asked for its entries.
    Unread,
    /// It offers none, so they take a product for each column.
    Unprobed,
    Read(UnitColumns),
    Analysed(UnitColumns, Box<Factor>),
    /// The factor would not fit, is not allowed, or was not reached within the limits.
    Impossible,
}

/// The way to the inverse through a factor.
pub(super) struct Factored<'a> {
    jacobian: &'a dyn LinearOperator,
    free: &'a [usize],
    /// The gradients of the active constraints in the free parameters, one after another.
    gradients: &'a [f64],
    meter: &'a Meter<'a>,
    options: &'a Options,
    /// What a product costs, in the units of [`Factor::cost`].
    product_cost: f64,
    stage: Stage,
}

impl<'a> Factored<'a> {
    /// Does no work yet. It keeps to the limits of `options` on products and memory.
    pub fn new(
        jacobian: &'a dyn LinearOperator,
        free: &'a [usize],
        meter: &'a Meter<'a>,
        options: &'a Options,
    ) -> Self {
        let (m, n) = jacobian.shape();
        let product_cost = jacobian.product_cost().unwrap_or(0).max(m + n) as f64;
        let is_allowed = !meter.products_only && !meter.rows.are_split();
        let stage = if is_allowed { Stage::Unread } else { Stage::Impossible };
        Self { jacobian, free, gradients: &[], meter, options, product_cost, stage }
    }

    /// Takes as exact the constraints with these `gradients` in the free parameters.
    pub fn along(self, gradients: &'a [f64]) -> Self {
        Self { gradients, ..self }
    }

    /// Whether the factor now costs no more than the products taken so far. Switching then never
    /// costs much over twice the better choice.
    pub fn is_worth_its_cost(&mut self) -> Result<bool> {
        self.prepare((self.meter.counts().products() + MOST_NORM_PRODUCTS) as f64)
    }

    /// Takes each step that costs at most so many `products`. Returns whether the factorisation does.
    fn prepare(&mut self, products: f64) -> Result<bool> {
        loop {
            let budget = NEGLIGIBLE_COST + products * self.product_cost;
            let is_affordable = match &self.stage {
                Stage::Unread => READING * self.product_cost <= budget,
                Stage::Unprobed => self.free.len() as f64 <= products,
                Stage::Read(columns) => Factor::analysis_cost(&columns.entries) <= budget,
                Stage::Analysed(_, factor) => {
                    return Ok((1.0 + INVERSION) * factor.cost(Kind::Qr) <= budget);
                }
                Stage::Impossible => false,
            };
            if !is_affordable {
                return Ok(false);
            }
            self.stage = match std::mem::replace(&mut self.stage, Stage::Impossible) {
                Stage::Unread => self.read()?.map_or(Stage::Unprobed, Stage::Read),
                Stage::Unprobed => self.probe()?.map_or(Stage::Impossible, Stage::Read),
                Stage::Read(columns) => self.analyse(columns),
                last => last,
            };
        }
    }

    fn most_entries(&self) -> usize {
        self.options.factor_memory / BYTES_PER_ENTRY
    }

    fn read(&self) -> Result<Option<UnitColumns>> {
        let Some(entries) = self.jacobian.stored_entries(self.most_entries()) else {
            return Ok(None);
        };
        let mut places = vec![None; entries.columns];
        self.free.iter().zip(0..).for_each(|(&j, place)| places[j] = Some(place));
        let (mut starts, mut indices, mut values) = (vec![0], Vec::new(), Vec::new());
        for (columns, row) in (0..entries.rows()).map(|i| entries.row(i)) {
            for (&j, &value) in columns.iter().zip(row) {
                if let Some(place) = places[j as usize] {
                    indices.push(place);
                    values.push(value);
                }
            }
            starts.push(indices.len() as u32);
        }
        let (starts, indices, values) = (starts.into(), indices.into(), values.into());
        self.scale(Entries { columns: self.free.len(), starts, indices, values }).map(Some)
    }

    fn probe(&mut self) -> Result<Option<UnitColumns>> {
        let (jacobian, free, (m, n)) = (self.jacobian, self.free, self.jacobian.shape());
        if self.meter.counts().products() + free.len() > self.options.max_products {
            return Ok(None);
        }
        let whole = RefCell::new(vec![0.0; n]);
        let free_columns = Closures::new(
            (m, free.len()),
            |v: &[f64], out: &mut [f64]| {
                let mut whole = whole.borrow_mut();
                free.iter().zip(v).for_each(|(&j, &v)| whole[j] = v);
                jacobian.apply(&whole, out);
            },
            |u: &[f64], out: &mut [f64]| {
                let mut whole = vec![0.0; n];
                jacobian.apply_transpose(u, &mut whole);
                free.iter().zip(out).for_each(|(&j, out)| *out = whole[j]);
            },
        );
        let should_stop = || self.meter.exhausted().is_some();
        let entries = Prober::default().entries(&free_columns, self.most_entries(), &should_stop);
        entries.map(|entries| self.scale(entries)).transpose()
    }

    /// Scales the columns, so that the parameters' units do not matter.
    fn scale(&self, mut entries: Entries<'static>) -> Result<UnitColumns> {
        let mut norms = vec![0.0; entries.columns];
        for i in 0..entries.rows() {
            let (columns, values) = entries.row(i);
            for (j, value) in columns.iter().map(|&j| j as usize).zip(values) {
                norms[j] += value * value;
                if !norms[j].is_finite() {
                    return Err(Error::non_finite_jacobian(Some(i), self.free[j]));
                }
            }
        }
        norms.iter_mut().for_each(|norm| *norm = norm.sqrt());
        for (value, &j) in entries.values.to_mut().iter_mut().zip(&*entries.indices) {
            *value = if norms[j as usize] > 0.0 { *value / norms[j as usize] } else { 0.0 };
        }
        let mut columns = UnitColumns { entries, norms, constraints: Vec::new() };
        self.gradients.chunks(self.free.len()).for_each(|row| columns.add_constraint(row));
        Ok(columns)
    }

    fn analyse(&mut self, columns: UnitColumns) -> Stage {
        self.product_cost = self.product_cost.max(columns.entries.values.len() as f64);
        self.meter.count_other_work(Factor::analysis_cost(&columns.entries) / self.product_cost);
        match Factor::analyse(&columns.entries, self.options.factor_memory) {
            Some(factor) if factor.cost(Kind::Qr).is_finite() => {
                Stage::Analysed(columns, Box::new(factor))
            }
            _ => Stage::Impossible,
        }
    }

    /// Fills in `inverse` for the free parameters `chosen`, whatever that costs, and returns the rank
    /// of J. `None` if it cannot be done, now or later.
    pub fn invert(&mut self, chosen: &[usize], inverse: &mut Inverse) -> Result<Option<usize>> {
        self.prepare(f64::INFINITY)?;
        let Stage::Analysed(columns, factor) =
            std::mem::replace(&mut self.stage, Stage::Impossible)
        else {
            return Ok(None);
        };
        let products = (1.0 + INVERSION) * factor.cost(Kind::Qr) / self.product_cost;
        let count = || self.meter.count_factorization(products);
        Ok(Covariance::new(*factor, &columns.entries, DEPENDENT, &count).map(|mut covariance| {
            covariance.constrain(columns.constraints);
            let rank = covariance.rank();
            inverse.fill_from_factor(chosen, self.free, &columns.norms, covariance);
            rank
        }))
    }
}
