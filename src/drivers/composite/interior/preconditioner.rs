//! Three preconditioners for the Newton system, each adopted once iterations cost what it does.
//!
//! The first is the diagonal. The second factorises BᵀWB with only the diagonal of JᵀJ: the
//! ill-conditioning comes from W, and a J such as a blur would fill the factor. The third
//! factorises the whole system.

use proxlm_operators::linear::{Diagonal, Entries, Product};
use proxlm_operators::vector::{assign, update};

use super::entries::{LARGEST_BLOCK, weighted_rows};
use super::system::System;
use crate::drivers::composite::scales::squared_norms;
use crate::factor::{Factor, Kind};
use crate::subsolver::EntrySource;

/// The share of the diagonal that Cholesky's method needs added to survive rounding errors. If it
/// fails and QR does not fit, the share grows by this factor.
const SHIFT: f64 = 2e-15;
const SHIFT_GROWTH: f64 = 100.0;

/// Each system is harder for the diagonal than the last, so a first factor is made when iterations
/// have cost only this share of it.
const FIRST_FACTOR: f64 = 0.1;

/// A factor of the whole system that takes more iterations than this has lost too many digits.
const SLOW_ITERATIONS: f64 = 8.0;

/// The passes over vectors in one iteration, as multiply-adds for each row and column of B.
const VECTOR_WORK: f64 = 4.0;

/// What a factor holds.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Scope {
    Atoms,
    Whole,
}

pub(super) struct Preconditioner {
    /// The bytes that a factor may take.
    memory: usize,
    fit_entries: EntrySource,
    atom_entries: EntrySource,
    inverse_diagonal: Vec<f64>,
    factor: Option<(Scope, Factor)>,
    kind: Kind,
    shift: f64,
    factorizations: usize,
    /// The next factor to consider, the cost of its analysis once known, and then that analysis.
    next: Option<Scope>,
    analysis_cost: f64,
    analysed: Option<Factor>,
    /// The cost of the iterations with the present preconditioner: in all, and on this system.
    total_cost: f64,
    system_cost: f64,
}

impl Preconditioner {
    /// It may make a factor of up to `memory` bytes, if that is given.
    pub fn new(memory: Option<usize>) -> Self {
        Self {
            memory: memory.unwrap_or(0),
            fit_entries: EntrySource::default(),
            atom_entries: EntrySource::default(),
            inverse_diagonal: Vec::new(),
            factor: None,
            kind: Kind::Cholesky,
            shift: SHIFT,
            factorizations: 0,
            next: memory.map(|_| Scope::Atoms),
            analysis_cost: 0.0,
            analysed: None,
            total_cost: 0.0,
            system_cost: 0.0,
        }
    }

    /// Brings it up to date for a new `system`.
    pub fn prepare(&mut self, system: &System<'_>) {
        self.system_cost = 0.0;
        if self.factorize(system).is_some() {
            return;
        }
        if self.factor.take().is_some() {
            self.next = None;
        }
        let roots = Vec::from_iter(system.curvature.diagonal.iter().map(|w| w.sqrt()));
        let weighted = Product::new(Diagonal::new(roots), system.atoms.operator);
        let on_atoms = squared_norms(&weighted.expect("W has the rows of B"));
        let parts = [&on_atoms, system.squared_norms, system.damping, system.free];
        assign(&mut self.inverse_diagonal, parts, |[atoms, fit, damping, free]| {
            free / (atoms + fit + damping).max(f64::MIN_POSITIVE)
        });
    }

    /// Overwrites `out` with the preconditioned `r`.
    pub fn apply(&self, system: &System<'_>, r: &[f64], out: &mut [f64]) {
        let Some((_, factor)) = &self.factor else {
            return update(out, [&self.inverse_diagonal, r], |_, [inverse, r]| inverse * r);
        };
        system.meter.count_other_work(factor.solve_cost() / self.product_cost(system));
        factor.solve(r, out);
    }

    /// Records an iteration, and changes to a better preconditioner if that has become worthwhile.
    /// Returns whether it did.
    pub fn improve_if_worthwhile(&mut self, system: &System<'_>) -> bool {
        let (rows, columns) = system.atoms.operator.shape();
        let solve = self.factor.as_ref().map_or(0.0, |(_, factor)| factor.solve_cost());
        let cost = 2.0 * self.product_cost(system) + VECTOR_WORK * (rows + columns) as f64 + solve;
        self.total_cost += cost;
        self.system_cost += cost;
        let is_changed = self.widen_scope(system) || self.change_to_qr(cost);
        if is_changed {
            self.total_cost = 0.0;
            self.prepare(system);
        }
        is_changed
    }

    /// Whether it is the whole system, factorised as accurately as can be.
    pub fn is_exact(&self, system: &System<'_>) -> bool {
        matches!(self.factor, Some((Scope::Whole, _)))
            && self.kind == Kind::Qr
            && system.curvature.couplings.iter().all(|(rows, _)| rows.len() <= LARGEST_BLOCK)
    }

    /// The cost of a product with J and one with B.
    fn product_cost(&self, system: &System<'_>) -> f64 {
        let fit = system.fit.map_or(0.0, |fit| self.fit_entries.product_cost(fit));
        fit + self.atom_entries.product_cost(system.atoms)
    }

    /// The cost of the products that the entries of this `scope` take.
    fn probing_cost(&self, system: &System<'_>, scope: Scope) -> f64 {
        let fit = system.fit.filter(|_| scope == Scope::Whole);
        fit.map_or(0.0, |fit| self.fit_entries.cost(fit)) + self.atom_entries.cost(system.atoms)
    }

    fn widen_scope(&mut self, system: &System<'_>) -> bool {
        // A J that is no larger than B is worth including from the first.
        let is_fit_light = system.fit.is_none_or(|fit| {
            self.fit_entries.cost(fit) == 0.0
                && self.fit_entries.product_cost(fit)
                    <= self.atom_entries.product_cost(system.atoms)
        });
        let scope = match self.next {
            None => return false,
            Some(Scope::Atoms) if is_fit_light && self.analysed.is_none() => Scope::Whole,
            Some(scope) => scope,
        };
        self.next = Some(scope);
        let share = if self.factor.is_none() { FIRST_FACTOR } else { 1.0 };
        if self.analysed.is_none() {
            self.analyse_within(system, scope, self.total_cost / share);
        }
        let (budget, probing) = (self.system_cost / share, self.probing_cost(system, scope));
        let is_affordable = |factor: &mut Factor| factor.cost(Kind::Cholesky) + probing <= budget;
        let Some(factor) = self.analysed.take_if(is_affordable) else { return false };
        (self.factor, self.analysis_cost) = (Some((scope, factor)), 0.0);
        self.next = (scope == Scope::Atoms).then_some(Scope::Whole);
        true
    }

    /// Analyses the factor of this `scope`, unless that costs more than `budget`.
    fn analyse_within(&mut self, system: &System<'_>, scope: Scope, budget: f64) {
        let least = Factor::least_analysis_cost(self.product_cost(system), system.free.len());
        let probing = self.probing_cost(system, scope);
        if probing + self.analysis_cost.max(least) > budget {
            return;
        }
        let Some(entries) = self.entries(system, scope) else {
            // A Jacobian that turns out to store no entries can still be probed, for a higher cost.
            self.next = self.next.filter(|_| self.probing_cost(system, scope) > probing);
            return;
        };
        self.analysis_cost = Factor::analysis_cost(&entries);
        if self.analysis_cost <= budget {
            self.analysed = self.analyse(system, &entries);
            self.next = self.next.filter(|_| self.analysed.is_some());
        }
    }

    fn analyse(&self, system: &System<'_>, entries: &Entries<'_>) -> Option<Factor> {
        system.meter.count_other_work(Factor::analysis_cost(entries) / self.product_cost(system));
        Factor::analyse(entries, self.memory)
    }

    fn change_to_qr(&mut self, iteration_cost: f64) -> bool {
        let Some((Scope::Whole, factor)) = &self.factor else { return false };
        let price = factor.cost(Kind::Qr).max(SLOW_ITERATIONS * iteration_cost);
        let is_worthwhile = self.kind == Kind::Cholesky && self.system_cost >= price;
        if is_worthwhile {
            self.kind = Kind::Qr;
        }
        is_worthwhile
    }

    fn entries(&mut self, system: &System<'_>, scope: Scope) -> Option<Entries<'static>> {
        let fit = match system.fit.filter(|_| scope == Scope::Whole) {
            Some(fit) => Some(self.fit_entries.fetch(fit, self.memory).ok()?),
            None => None,
        };
        let atoms = self.atom_entries.fetch(system.atoms, self.memory).ok()?;
        weighted_rows(fit.as_ref(), &atoms, system.curvature)
    }

    /// Renews the factor, by a safer method if one fails. `None` if there is none, or all fail.
    fn factorize(&mut self, system: &System<'_>) -> Option<()> {
        let (scope, product_cost) = (self.factor.as_ref()?.0, self.product_cost(system));
        let entries = self.entries(system, scope)?;
        if !self.factor.as_mut()?.1.fits(&entries) {
            self.factor = Some((scope, self.analyse(system, &entries)?));
        }
        let mut norms = vec![0.0; entries.columns];
        for (&j, value) in entries.indices.iter().zip(entries.values.iter()) {
            norms[j as usize] += value * value;
        }
        let (factor, mut diagonal) = (&mut self.factor.as_mut()?.1, Vec::new());
        let left_out = if scope == Scope::Atoms { 1.0 } else { 0.0 };
        self.factorizations += 1;
        while self.shift < 1.0 {
            let shift = if self.kind == Kind::Qr { 0.0 } else { self.shift };
            let parts = [system.damping, system.squared_norms, &norms];
            assign(&mut diagonal, parts, |[damping, fit, own]| {
                damping + left_out * fit + shift * own
            });
            let cost = factor.cost(self.kind);
            if cost.is_finite() {
                system.meter.count_factorization(cost / product_cost);
            }
            let free = Some(system.free);
            if factor.factorize(&entries, self.factorizations, &diagonal, free, self.kind) {
                return Some(());
            }
            let is_qr_next = self.kind == Kind::Cholesky && scope == Scope::Whole;
            self.kind = if is_qr_next { Kind::Qr } else { Kind::Cholesky };
            self.shift *= SHIFT_GROWTH;
        }
        None
    }
}
