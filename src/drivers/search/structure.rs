//! How F depends on each parameter, found by comparing columns of J at different points.

use proxlm_operators::Result;

use super::basis::relative_difference;
use super::roles::{Oscillator, Phase};
use super::runner::Fit;
use crate::local::is_fixed;

/// The relative change of a column that is more than rounding, even in a differenced Jacobian.
pub(super) const CHANGED: f64 = 1e-6;

/// What is known of the form of F. More probes only ever add to it.
#[derive(Clone, Debug)]
pub(super) struct Structure {
    /// Free parameters in which F is affine, all together.
    pub linear: Vec<usize>,
    /// The other free parameters.
    pub nonlinear: Vec<usize>,
    /// The nonlinear parameters in groups: those that shape the column of one linear parameter,
    /// such as the centre and width of a peak, and those that shape none.
    pub terms: Vec<Vec<usize>>,
    /// The linear parameters of terms that look alike, such as the heights of several peaks.
    pub amplitudes: Vec<usize>,
    /// The nonlinear parameters of no such term, such as those of a baseline.
    pub background: Vec<usize>,
    /// The sign that the amplitudes are held to for now, if any. A sign of 0 holds them at zero.
    pub amplitude_sign: Option<f64>,
    pub oscillators: Vec<Oscillator>,
    /// One entry for each parameter.
    pub phases: Vec<Option<Phase>>,
    /// F with the linear parameters at their origin, if the others do not affect that.
    pub constant: Option<Vec<f64>>,
    free: Vec<usize>,
    /// Entry (i, j) says whether column i has changed with parameter j, once that has been tried.
    changes: Vec<Vec<Option<bool>>>,
}

impl Structure {
    /// Nothing known: all `n` parameters that are free count as nonlinear.
    pub fn new(fit: Fit<'_>, n: usize) -> Self {
        let mut structure = Self {
            linear: Vec::new(),
            nonlinear: Vec::new(),
            terms: Vec::new(),
            amplitudes: Vec::new(),
            background: Vec::new(),
            amplitude_sign: None,
            oscillators: Vec::new(),
            phases: vec![None; n],
            constant: None,
            free: (0..n).filter(|&j| !is_fixed(fit.bounds, j)).collect(),
            changes: vec![vec![None; n]; n],
        };
        structure.classify();
        structure
    }

    /// Notes which columns of J(x) change as each parameter in turn takes its value in `other`.
    /// Returns whether J could be evaluated at x.
    pub fn probe(&mut self, fit: Fit<'_>, x: &[f64], other: &[f64]) -> Result<bool> {
        let (m, n) = (fit.residual.rows(), x.len());
        let (mut before, mut after) = (vec![0.0; m * n], vec![0.0; m * n]);
        if !fit.columns(x, &mut before)? {
            return Ok(false);
        }
        for &j in self.free.iter().filter(|&&j| other[j] != x[j]) {
            if !fit.columns(&with(x, j, other[j]), &mut after)? {
                continue;
            }
            for &i in &self.free {
                let column = i * m..(i + 1) * m;
                let change =
                    relative_difference(&before[column.clone()], &after[column], fit.meter.rows);
                if !change.is_nan() {
                    *self.changes[i][j].get_or_insert(false) |= change > CHANGED;
                }
            }
        }
        self.classify();
        Ok(true)
    }

    /// Sorts the free parameters by what the probes have shown.
    fn classify(&mut self) {
        let interact = |i: usize, j: usize| {
            self.changes[i][j] == Some(true) || self.changes[j][i] == Some(true)
        };
        let affine = || self.free.iter().copied().filter(|&j| self.changes[j][j] == Some(false));
        // In a(1 + bx + cx²) either a is linear, or b and c are. The larger set saves more draws.
        let grown_from = |first: usize| {
            affine().fold(vec![first], |mut set, j| {
                if set.iter().all(|&i| i != j && !interact(i, j)) {
                    set.push(j);
                }
                set
            })
        };
        let linear = affine().map(grown_from).rev().max_by_key(Vec::len).unwrap_or_default();
        let nonlinear: Vec<_> = self.free.iter().copied().filter(|j| !linear.contains(j)).collect();

        let shaping = |&i: &usize| nonlinear.iter().copied().filter(|&j| interact(i, j)).collect();
        let mut terms: Vec<Vec<usize>> = linear.iter().map(shaping).collect();
        let is_like = |a: &Vec<usize>, b: &Vec<usize>| a.len() > 1 && a.len() == b.len() && a != b;
        let has_like = |&k: &usize| terms.iter().any(|other| is_like(&terms[k], other));
        let amplitudes = (0..linear.len()).filter(has_like).map(|k| linear[k]).collect();
        let is_in_like =
            |j: &usize| (0..linear.len()).any(|k| has_like(&k) && terms[k].contains(j));
        self.background = nonlinear.iter().copied().filter(|j| !is_in_like(j)).collect();
        let is_in_no_term = |j: &usize| terms.iter().all(|term| !term.contains(j));
        terms.push(nonlinear.iter().copied().filter(is_in_no_term).collect());
        terms.retain(|term| !term.is_empty());
        terms.sort();
        terms.dedup();
        if linear != self.linear {
            self.constant = None;
        }
        self.amplitudes = amplitudes;
        (self.linear, self.nonlinear, self.terms) = (linear, nonlinear, terms);
    }

    /// The interval that linear parameter `j` may lie in. It holds the parameter's origin.
    pub fn interval(&self, fit: Fit<'_>, j: usize) -> (f64, f64) {
        let ((low, high), origin) = (fit.bounds.interval(j), fit.bounds.clamp(j, 0.0));
        match self.amplitude_sign.filter(|_| self.amplitudes.contains(&j)) {
            Some(0.0) => (origin, origin),
            Some(sign) if sign > 0.0 => (origin, high),
            Some(_) => (low, origin),
            None => (low, high),
        }
    }

    /// Puts the linear parameters of `x` as near to zero as their bounds allow.
    pub fn move_to_origin(&self, fit: Fit<'_>, x: &mut [f64]) {
        self.linear.iter().for_each(|&j| x[j] = fit.bounds.clamp(j, 0.0));
    }

    /// Sets [`constant`](Self::constant), if F at the origin is the same for all these `points`.
    pub fn find_constant(&mut self, fit: Fit<'_>, points: &[Vec<f64>]) -> Result<()> {
        self.constant = None;
        let is_scaled = |&j: &usize| self.linear.iter().any(|&i| self.changes[i][j] == Some(true));
        if points.len() < 2 || !self.nonlinear.iter().all(is_scaled) {
            return Ok(());
        }
        let (mut first, mut value) = (None, vec![0.0; fit.residual.rows()]);
        for mut x in points.iter().cloned() {
            self.move_to_origin(fit, &mut x);
            if !fit.evaluate(&x, &mut value)?
                || fit.meter.rows.any(*first.get_or_insert_with(|| value.clone()) != value)
            {
                return Ok(());
            }
        }
        self.constant = first;
        Ok(())
    }

    /// The other parameters of the terms that parameter `j` is in.
    pub fn companions(&self, j: usize) -> Vec<usize> {
        let shares_a_term = |k: usize| self.terms.iter().any(|t| t.contains(&j) && t.contains(&k));
        self.nonlinear.iter().copied().filter(|&k| k != j && shares_a_term(k)).collect()
    }
}

/// `x` with another `value` for parameter `j`.
pub(super) fn with(x: &[f64], j: usize, value: f64) -> Vec<f64> {
    let mut x = x.to_vec();
    x[j] = value;
    x
}
