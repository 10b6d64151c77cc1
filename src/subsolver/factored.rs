//! A factor of the subproblem's Hessian as a preconditioner, made and renewed when that pays.
//!
//! The iteration itself still works on products with J. That wins back the accuracy which the
//! normal equations lose, and lets a factor serve after J, the damping or the face has changed.

use proxlm_operators::vector::{assign, largest_term};

use super::Subproblem;
use super::break_even::BreakEven;
use super::entries::{EntrySource, Missing};
use super::face::Face;
use crate::factor::{Factor, Kind};

/// The ways to factorise, from the cheapest and safest to the most accurate. Each adds this share of
/// the diagonal to the matrix. The first shift hides the null space of a rank-deficient J from
/// rounding errors, and the second is about the least that Cholesky's method survives.
const METHODS: [(Kind, f64); 3] =
    [(Kind::Cholesky, 1e-12), (Kind::Cholesky, 2e-15), (Kind::Qr, 0.0)];

/// If Cholesky's method fails and QR does not fit, the shift grows by this factor, up to 1.
const SHIFT_GROWTH: f64 = 100.0;

/// The passes over vectors of length n, and of length m, in one conjugate-gradient iteration. A
/// pass costs about half as much for each entry as a sparse product.
const VECTOR_WORK: (f64, f64) = (5.0, 1.0);

/// A factor whose diagonal terms are within this share of the present ones counts as up to date.
const SAME_DIAGONAL: f64 = 0.1;

/// An old factor is renewed when its iterations have cost this share of a new one. It is not even
/// tried if that allows fewer than this many of them.
const PATIENCE: f64 = 0.5;
const FEWEST_ITERATIONS: f64 = 3.0;

/// With h or bounds a subproblem visits several faces, and the next has another working set. Each
/// needs a factor or an analysis of its own, so the first is priced as this many.
const FACES: f64 = 10.0;

/// The state of the factorisation for one solve.
pub(super) struct Factored {
    memory: usize,
    source: EntrySource,
    record: BreakEven,
    /// The [selection](Subproblem::selection) of columns that all of this refers to.
    selection: usize,
    /// The cost of the analysis, once the entries have been seen.
    analysis_cost: Option<f64>,
    /// The fewest columns for which a factor has not fitted in memory.
    too_many_columns: usize,
    factor: Option<Factor>,
    /// The system that `factor` holds, once it holds one.
    system: Option<System>,
    is_up_to_date: bool,
    /// The place in [`METHODS`], and the least shift that has not failed.
    method: usize,
    least_shift: f64,
    /// After an old factor has failed, this many subproblems get a new one at once. The number
    /// doubles with each failure.
    renewals_due: usize,
    next_renewals: usize,
    diagonal: Vec<f64>,
}

/// JᵀJ + diag(d) on the free coordinates.
#[derive(Default)]
struct System {
    version: usize,
    diagonal: Vec<f64>,
    /// As [`Face::mask`], or empty if all are free.
    mask: Vec<f64>,
}

impl Factored {
    /// No factor yet. One may take this many bytes of `memory`.
    pub fn new(memory: usize) -> Self {
        Self {
            memory,
            source: EntrySource::default(),
            record: BreakEven::default(),
            selection: 0,
            analysis_cost: None,
            too_many_columns: usize::MAX,
            factor: None,
            system: None,
            is_up_to_date: false,
            method: 0,
            least_shift: 0.0,
            renewals_due: 0,
            next_renewals: 1,
            diagonal: Vec::new(),
        }
    }

    /// Whether there is a factor to [`apply`](Self::apply).
    pub fn is_ready(&self) -> bool {
        self.system.is_some()
    }

    /// The share of the diagonal that the factor adds.
    pub fn shift(&self) -> f64 {
        METHODS[self.method].1.max(self.least_shift)
    }

    pub fn start_subproblem(&mut self, subproblem: &Subproblem<'_>) {
        self.record.start_subproblem();
        if std::mem::replace(&mut self.selection, subproblem.selection) != subproblem.selection {
            (self.factor, self.system, self.analysis_cost) = (None, None, None);
            self.source.reset();
        }
    }

    /// Prepares for a run of conjugate gradients on `face`.
    pub fn start_run(&mut self, subproblem: &Subproblem<'_>, face: Option<&Face>) {
        if !self.is_ready() {
            return;
        }
        self.is_up_to_date = self.holds_system(subproblem, face);
        let iterations = PATIENCE * self.price(subproblem) / self.iteration_cost(subproblem);
        let is_due = iterations < FEWEST_ITERATIONS || self.renewals_due > 0;
        // An exact solve relies on the factor to tell how far it is from the solution.
        if !self.is_up_to_date && (is_due || subproblem.must_be_exact) {
            self.renewals_due = self.renewals_due.saturating_sub(1);
            self.is_up_to_date =
                self.has_same_jacobian(subproblem) && self.holds_system(subproblem, face);
            if !self.is_up_to_date {
                self.factorize(subproblem, face);
            }
        }
    }

    /// Whether a new version of J has the entries that were factorised, as it does when F is linear
    /// without saying so. The system then takes on that version.
    fn has_same_jacobian(&mut self, subproblem: &Subproblem<'_>) -> bool {
        let (Some(factor), Some(system)) = (&mut self.factor, &mut self.system) else {
            return false;
        };
        let version = subproblem.version;
        let is_held = |entries| factor.holds(&entries, version);
        let is_same = system.version != version
            && self.source.fetch(subproblem, self.memory).is_ok_and(is_held);
        if is_same {
            system.version = version;
        }
        is_same
    }

    /// Records an iteration that multiplied the least gradient so far by `reduction`. Unless it
    /// `is_last` of its run, factorises if that has become worthwhile, and returns whether it did.
    pub fn after_iteration(
        &mut self,
        subproblem: &Subproblem<'_>,
        face: Option<&Face>,
        reduction: f64,
        is_last: bool,
    ) -> bool {
        self.record.record(self.iteration_cost(subproblem), reduction);
        let is_worthwhile = if is_last {
            false
        } else if !self.is_ready() {
            let faces = if subproblem.is_smooth() { 1.0 } else { FACES };
            self.analyse_if_worthwhile(subproblem);
            self.factor.is_some() && self.record.justifies_factor(faces * self.price(subproblem))
        } else if self.is_up_to_date {
            // The factor leaves out what couples coordinates in h, and no method would mend that.
            face.is_none_or(|face| !face.is_coupled())
                && self.take_next_method_if_worthwhile(subproblem)
        } else {
            self.give_up_old_factor_if_worthwhile(subproblem)
        };
        if is_worthwhile {
            self.factorize(subproblem, face);
        }
        is_worthwhile
    }

    /// Multiplies `r` by the inverse of the factorised matrix into `out`. A coordinate that the
    /// factor holds fixed is multiplied by its `inverse` diagonal entry.
    pub fn apply(&self, subproblem: &Subproblem<'_>, r: &[f64], out: &mut [f64], inverse: &[f64]) {
        let (Some(factor), Some(system)) = (&self.factor, &self.system) else { return };
        subproblem
            .meter
            .count_other_work(factor.solve_cost() / self.source.product_cost(subproblem));
        factor.solve(r, out);
        for (j, _) in system.mask.iter().enumerate().filter(|(_, free)| **free == 0.0) {
            out[j] = inverse[j] * r[j];
        }
    }

    fn iteration_cost(&self, subproblem: &Subproblem<'_>) -> f64 {
        let (m, n) = subproblem.jacobian.shape();
        let solve =
            self.factor.as_ref().filter(|_| self.is_ready()).map_or(0.0, Factor::solve_cost);
        let vectors = VECTOR_WORK.0 * n as f64 + VECTOR_WORK.1 * m as f64;
        2.0 * self.source.product_cost(subproblem) + vectors + solve
    }

    /// The cost of a new factor, once the analysis is done.
    fn price(&self, subproblem: &Subproblem<'_>) -> f64 {
        let numeric = self.factor.as_ref().map(|factor| factor.cost(METHODS[self.method].0));
        numeric.unwrap_or(f64::INFINITY) + self.source.cost(subproblem)
    }

    fn analyse_if_worthwhile(&mut self, subproblem: &Subproblem<'_>) {
        let n = subproblem.x.len();
        // Half as many columns may well fit.
        if self.factor.is_some() || n > self.too_many_columns / 2 {
            return;
        }
        let product_cost = self.source.product_cost(subproblem);
        let least = Factor::least_analysis_cost(product_cost, n)
            + Factor::least_graph_cost(product_cost, subproblem.jacobian.shape());
        let price = self.source.cost(subproblem) + self.analysis_cost.unwrap_or(least);
        let sets = if subproblem.selection == 0 { 1.0 } else { FACES };
        let is_justified =
            |price| self.record.justifies_analysis(sets * price, subproblem.sufficient_reduction);
        if !is_justified(price) {
            return;
        }
        match self.source.fetch(subproblem, self.memory) {
            Ok(entries) => {
                let cost = *self.analysis_cost.insert(Factor::analysis_cost(&entries));
                if !is_justified(cost) {
                    return;
                }
                subproblem.meter.count_other_work(cost / product_cost);
                self.factor = Factor::analyse(&entries, self.memory);
            }
            Err(Missing::NeedsProducts) => return,
            Err(Missing::TooLarge) => {}
        }
        if self.factor.is_none() {
            self.too_many_columns = n;
            self.source.reset();
        }
    }

    /// An up-to-date factor is slow if its shift hides small singular values of J.
    fn take_next_method_if_worthwhile(&mut self, subproblem: &Subproblem<'_>) -> bool {
        let (Some(factor), Some(&(kind, _))) = (&self.factor, METHODS.get(self.method + 1)) else {
            return false;
        };
        let price = factor.cost(kind).max(FEWEST_ITERATIONS * self.iteration_cost(subproblem));
        let is_worthwhile = subproblem.sigma < self.shift() && self.record.current() >= price;
        self.method += usize::from(is_worthwhile);
        is_worthwhile
    }

    fn give_up_old_factor_if_worthwhile(&mut self, subproblem: &Subproblem<'_>) -> bool {
        let is_worthwhile = self.record.current() >= PATIENCE * self.price(subproblem);
        if is_worthwhile {
            self.renewals_due = self.next_renewals;
            self.next_renewals = self.next_renewals.saturating_mul(2);
        }
        is_worthwhile
    }

    /// Whether the factor is that of the subproblem on `face`.
    fn holds_system(&mut self, subproblem: &Subproblem<'_>, face: Option<&Face>) -> bool {
        self.set_diagonal(subproblem, face);
        self.system.as_ref().is_some_and(|system| {
            let both = [self.diagonal.as_slice(), &system.diagonal];
            system.version == subproblem.version
                && system.mask == face.map_or(&[][..], |face| &face.mask)
                && largest_term(both, |[new, old]| (new - old).abs() / old) <= SAME_DIAGONAL
        })
    }

    /// Sets `diagonal` to the damping, the shift and the convex curvature of h.
    fn set_diagonal(&mut self, subproblem: &Subproblem<'_>, face: Option<&Face>) {
        let (Subproblem { sigma, squared_scales, squared_norms, .. }, shift) =
            (*subproblem, self.shift());
        assign(&mut self.diagonal, [squared_scales, squared_norms], move |[scale, norm]| {
            sigma * scale + shift * norm
        });
        let curvature = face.into_iter().flat_map(|face| &face.piece.curvature);
        self.diagonal.iter_mut().zip(curvature).for_each(|(d, h)| *d += h.max(0.0));
    }

    /// Factorises the subproblem on `face`, by a safer method if one fails. If all do, the solve
    /// goes on without a factor.
    fn factorize(&mut self, subproblem: &Subproblem<'_>, face: Option<&Face>) {
        let mut system = self.system.take().unwrap_or_default();
        self.record = BreakEven::default();
        while self.least_shift < 1.0 {
            self.set_diagonal(subproblem, face);
            match self.try_to_factorize(subproblem, face) {
                Some(true) => {
                    system.version = subproblem.version;
                    system.diagonal.clone_from(&self.diagonal);
                    face.map_or(&[][..], |face| &face.mask).clone_into(&mut system.mask);
                    (self.system, self.is_up_to_date) = (Some(system), true);
                    return;
                }
                Some(false) => self.choose_safer_method(),
                None => break,
            }
        }
        (self.factor, self.too_many_columns) = (None, subproblem.x.len());
    }

    /// Whether the factorisation succeeded, or `None` if it does not fit.
    fn try_to_factorize(
        &mut self,
        subproblem: &Subproblem<'_>,
        face: Option<&Face>,
    ) -> Option<bool> {
        let (meter, product_cost) = (subproblem.meter, self.source.product_cost(subproblem));
        let entries = self.source.fetch(subproblem, self.memory).ok()?;
        if !self.factor.as_mut()?.fits(&entries) {
            // The pattern has grown. The old factor goes first, to make room.
            self.factor = None;
            meter.count_other_work(Factor::analysis_cost(&entries) / product_cost);
            self.factor = Factor::analyse(&entries, self.memory);
        }
        let (factor, kind) = (self.factor.as_mut()?, METHODS[self.method].0);
        if factor.cost(kind).is_finite() {
            meter.count_factorization(factor.cost(kind) / product_cost);
        }
        let free = face.map(|face| face.mask.as_slice());
        Some(factor.factorize(&entries, subproblem.version, &self.diagonal, free, kind))
    }

    fn choose_safer_method(&mut self) {
        let has_qr = self.factor.as_ref().is_some_and(|factor| factor.cost(Kind::Qr).is_finite());
        if has_qr && METHODS[self.method].0 != Kind::Qr && self.least_shift == 0.0 {
            self.method = METHODS.len() - 1;
        } else {
            self.least_shift = SHIFT_GROWTH * self.shift().max(f64::EPSILON);
            self.method = 0;
        }
    }
}
