//! Among points that fit equally well, the one that a person would write down.
//!
//! No symmetry of F is known beforehand. Each rule proposes a plainer point, which is taken if its
//! cost turns out the same.

use std::f64::consts::TAU;

use proxlm_operators::Result;

use super::explore::Explorer;
use super::projection::Candidate;
use super::roles::Oscillator;
use super::structure::with;

/// The relative rise in cost that rounding explains, when a large phase is reduced.
const SAME_COST: f64 = 1e-7;

/// The fall in χ² that one of many aliases may owe to chance.
const CHANCE_GAIN: f64 = 4.0;

/// The phases, spread over a period, that are tried with an alias of a frequency.
const PHASES: usize = 8;

impl Explorer<'_, '_> {
    /// `point` with low aliases, small phases, the signs of the starts, and like terms in order.
    pub fn plainest(&mut self, point: Candidate) -> Result<Candidate> {
        let point = self.small_phases(point)?;
        let mut point = self.lowest_aliases(point)?;
        // Each change lowers the oddness, which has finitely many values, so this ends.
        'changed: loop {
            for x in self.variants(&point.x) {
                if !self.is_feasible(&x) || self.runner.interruption().is_some() {
                    continue;
                }
                let Some(variant) = self.project(x)? else { continue };
                if variant.cost <= (1.0 + SAME_COST) * point.cost + self.pool.floor
                    && self.oddness(&variant.x) < self.oddness(&point.x)
                {
                    point = variant;
                    continue 'changed;
                }
            }
            return Ok(point);
        }
    }

    /// `point` with its phases reduced.
    fn small_phases(&self, point: Candidate) -> Result<Candidate> {
        let mut x = point.x.clone();
        self.reduce_phases(&mut x);
        if x == point.x || !self.is_feasible(&x) {
            return Ok(point);
        }
        Ok(self.project(x)?.filter(|reduced| self.is_as_good(reduced, &point)).unwrap_or(point))
    }

    fn is_feasible(&self, x: &[f64]) -> bool {
        (0..x.len())
            .all(|j| x[j].is_finite() && self.runner.objective.bounds.clamp(j, x[j]) == x[j])
    }

    /// Whether `new` costs more than `old` by no more than noise explains. The rounding of a huge
    /// angle, or of the abscissae, lets one alias fit the noise a little better than another.
    fn is_as_good(&self, new: &Candidate, old: &Candidate) -> bool {
        let objective = self.runner.objective;
        let m = objective.meter.rows.total(objective.residual.rows() as f64);
        new.cost <= old.cost * (1.0 + CHANCE_GAIN / m) + self.pool.floor
    }

    /// `point` with each frequency folded to the alias that is nearest to its start, or lowest.
    pub fn lowest_aliases(&mut self, mut point: Candidate) -> Result<Candidate> {
        let steps: Vec<_> = self.scales.axes.iter().filter_map(|axis| axis.grid_step).collect();
        for oscillator in self.structure.oscillators.clone() {
            // The frequency may be in radians or in cycles.
            for sampling in steps.iter().flat_map(|step| [TAU / step, 1.0 / step]) {
                point = self.alias(&point, oscillator, sampling)?.unwrap_or(point);
            }
        }
        Ok(point)
    }

    /// `point` with a frequency moved by multiples of `sampling` as near as can be to its start
    /// or to zero, if that fits as well.
    fn alias(
        &mut self,
        point: &Candidate,
        oscillator: Oscillator,
        sampling: f64,
    ) -> Result<Option<Candidate>> {
        let j = oscillator.parameter;
        let (prior, frequency) = (self.scales.priors[j], oscillator.convert(point.x[j]));
        let centre = prior.start.map_or(0.0, |start| oscillator.convert(start));
        let folds = ((frequency - centre) / sampling).round();
        let value = oscillator.convert(frequency - folds * sampling);
        let value = if prior.contains(value) || prior.start.is_some() { value } else { -value };
        if folds == 0.0 || !(prior.contains(value) || prior.is_point() && value.is_finite()) {
            return Ok(None);
        }
        let bounds = self.runner.objective.bounds;
        let with_phase = |turn: usize| {
            let mut x = with(&point.x, j, bounds.clamp(j, value));
            for k in self.structure.companions(j) {
                if let Some(phase) = self.structure.phases[k] {
                    let shift = phase.period(&x) * (turn as f64 / PHASES as f64 - 0.5);
                    x[k] = bounds.clamp(k, self.proposer().centre(k) + shift);
                }
            }
            x
        };
        let end = self.descend_from((0..PHASES).map(with_phase).collect())?;
        Ok(end.filter(|end| {
            self.is_as_good(end, point)
                && (oscillator.convert(end.x[j]) - centre).abs() < (frequency - centre).abs()
        }))
    }

    /// Points that a symmetry of F might make as good as `x`.
    fn variants(&self, x: &[f64]) -> Vec<Vec<f64>> {
        let structure = &self.structure;
        let negated = |parameters: &[usize]| {
            let mut x = x.to_vec();
            parameters.iter().for_each(|&j| x[j] = -x[j]);
            x
        };
        let mut variants = Vec::new();
        for &j in &structure.nonlinear {
            if let Some(phase) = structure.phases[j] {
                variants.extend([x.to_vec(), with(x, j, x[j] + 0.5 * phase.period(x))]);
            } else if self.has_odd_sign(j, x[j]) {
                let companions = structure.companions(j);
                variants.push(negated(&[j]));
                variants.extend(companions.iter().map(|&k| negated(&[j, k])));
                if companions.len() > 1 {
                    variants.push(negated(&[&companions[..], &[j]].concat()));
                }
            }
        }
        for (first, second) in self.like_terms().filter(|(a, b)| self.are_out_of_order(x, a, b)) {
            let mut swapped = x.to_vec();
            first.iter().zip(second).for_each(|(&j, &k)| swapped.swap(j, k));
            variants.push(swapped);
        }
        variants.iter_mut().for_each(|x| self.reduce_phases(x));
        variants
    }

    /// Brings each phase within half a period of its plainest value.
    fn reduce_phases(&self, x: &mut [f64]) {
        for (j, prior) in self.scales.priors.iter().enumerate() {
            if let Some(phase) = self.structure.phases[j] {
                let (centre, period) = (self.proposer().centre(j), phase.period(x));
                let reduced = x[j] - period * ((x[j] - centre) / period).round();
                let mut near = [reduced, reduced + period, reduced - period].into_iter();
                x[j] = near.find(|&value| prior.contains(value)).unwrap_or(reduced);
            }
        }
    }

    /// What is unusual about `x`, the most important first: parameters outside their ranges, large
    /// phases, odd signs of nonlinear and of linear parameters, and terms out of order.
    fn oddness(&self, x: &[f64]) -> [usize; 5] {
        let (priors, structure) = (&self.scales.priors, &self.structure);
        let mut reduced = x.to_vec();
        self.reduce_phases(&mut reduced);
        let odd_signs = |set: &[usize]| set.iter().filter(|&&j| self.has_odd_sign(j, x[j])).count();
        [
            (0..x.len()).filter(|&j| !priors[j].contains(x[j]) && !priors[j].is_point()).count(),
            (0..x.len()).filter(|&j| reduced[j] != x[j]).count(),
            odd_signs(&structure.nonlinear),
            odd_signs(&structure.linear),
            self.like_terms().filter(|(a, b)| self.are_out_of_order(x, a, b)).count(),
        ]
    }

    fn has_odd_sign(&self, j: usize, value: f64) -> bool {
        self.structure.phases[j].is_none() && (value < 0.0) != (self.scales.priors[j].first() < 0.0)
    }

    /// The pairs of terms that could change places.
    fn like_terms(&self) -> impl Iterator<Item = (&Vec<usize>, &Vec<usize>)> {
        let terms = &self.structure.terms;
        let pairs =
            (0..terms.len()).flat_map(move |k| terms[..k].iter().map(move |a| (a, &terms[k])));
        pairs.filter(|(a, b)| a.len() == b.len())
    }

    /// Terms go in the order of their starts. Without any, peaks and tones go by their first
    /// parameter, and terms of one parameter by its inverse, which puts fast decays first.
    fn are_out_of_order(&self, x: &[f64], first: &[usize], second: &[usize]) -> bool {
        let pairs = || first.iter().copied().zip(second.iter().copied()).filter(|(j, k)| j != k);
        let start = |j: usize| self.scales.priors[j].start;
        let given = pairs().find_map(|(j, k)| {
            let (a, b) = (start(j)?, start(k)?);
            (a != b).then_some(((j, k), a < b))
        });
        let order = given.or_else(|| Some((pairs().next()?, first.len() > 1)));
        order.is_some_and(|((j, k), ascends)| if ascends { x[j] > x[k] } else { x[j] < x[k] })
    }
}
