//! Seeded random regularizers and prox problems.

use proxlm_operators::regularizer::*;
use rand::rngs::Xoshiro256PlusPlus;
use rand::seq::SliceRandom;
use rand::{RngExt, SeedableRng};

pub const INF: f64 = f64::INFINITY;

pub trait Sample: Regularizer + std::fmt::Debug + Send + Sync {}
impl<H: Regularizer + std::fmt::Debug + Send + Sync> Sample for H {}

pub struct Random(Xoshiro256PlusPlus);

impl Random {
    pub fn new(seed: u64) -> Self {
        Self(Xoshiro256PlusPlus::seed_from_u64(seed))
    }

    pub fn between(&mut self, low: f64, high: f64) -> f64 {
        self.0.random_range(low..high)
    }

    pub fn below(&mut self, end: usize) -> usize {
        self.0.random_range(0..end)
    }

    /// A positive number within this many powers of ten of 1.
    pub fn scale(&mut self, decades: f64) -> f64 {
        10f64.powf(self.between(-decades, decades))
    }

    /// Entries of either sign, with some zeros and some ties.
    pub fn vector(&mut self, n: usize) -> Vec<f64> {
        let mut entry = || match self.below(8) {
            0 => 0.0,
            1 => self.below(5) as f64 - 2.0,
            _ => self.between(-4.0, 4.0),
        };
        (0..n).map(|_| entry()).collect()
    }

    pub fn weights(&mut self, n: usize) -> Vec<f64> {
        (0..n).map(|_| if self.below(4) == 0 { 0.0 } else { self.scale(0.5) }).collect()
    }

    /// An interval that may be infinite, a single point, away from zero, or end at zero.
    fn interval(&mut self) -> (f64, f64) {
        let (a, b) = (self.between(0.0, 3.0), self.scale(1.0));
        let intervals = [
            (-INF, INF),
            (-a, b),
            (-a, INF),
            (0.0, INF),
            (0.0, b),
            (a, a + b),
            (a, INF),
            (a, a),
            (0.0, 0.0),
        ];
        let (lower, upper) = intervals[self.below(intervals.len())];
        if self.below(2) == 0 { (lower, upper) } else { (-upper, -lower) }
    }

    /// A prox problem, with steps that `h` accepts.
    pub fn case(&mut self, h: &dyn Regularizer, n: usize) -> Case {
        let boxed = self.below(5) > 0;
        let (lower, upper) =
            (0..n).map(|_| if boxed { self.interval() } else { (-INF, INF) }).unzip();
        let mut steps: Vec<_> = (0..n).map(|_| self.scale(1.0)).collect();
        let uniform = self.below(2) == 0;
        if uniform {
            steps.fill(self.scale(1.0));
        }
        h.tie_steps(&mut steps);
        Case { q: self.vector(n), steps, lower, upper, boxed, uniform }
    }

    /// Disjoint sets in random order, which may be empty and may leave coordinates out.
    pub fn sets(&mut self, n: usize) -> Vec<Vec<usize>> {
        let mut order: Vec<_> = (0..n).collect();
        if self.below(2) == 0 {
            order.shuffle(&mut self.0);
        }
        let mut sets = vec![Vec::new(); 1 + self.below(1 + n / 2)];
        for (k, i) in order.into_iter().enumerate() {
            if self.below(8) > 0 {
                let set = k * sets.len() / n;
                sets[set].push(i);
            }
        }
        sets
    }

    pub fn separable(&mut self, n: usize) -> Vec<Box<dyn Sample>> {
        let (lambda, other) = (self.scale(1.0), self.scale(1.0));
        let weights = (self.below(2) == 0).then(|| self.weights(n));
        macro_rules! weighted {
            ($($h:expr),*) => {
                vec![Box::new(Zero), $(Box::new(weights.iter().fold($h, |h, w| h.weights(w)))),*]
            };
        }
        weighted![
            L1::new(lambda),
            Ridge::new(lambda),
            ElasticNet::new(lambda, other),
            Quantile::new(lambda, other / (1.0 + other)),
            LHalf::new(lambda),
            L0::new(lambda),
            Mcp::new(lambda, other),
            Scad::new(lambda, 1.0 + other),
            CappedL1::new(lambda, other)
        ]
    }

    pub fn norms(&mut self, n: usize) -> Vec<Box<dyn Sample>> {
        let (lambda, sets) = (self.scale(1.0), self.sets(n));
        let groups = GroupLasso::new(lambda, sets.clone()).weights(self.weights(sets.len()));
        let l1 = L1::new(self.scale(1.0) / 4.0).weights(self.weights(n));
        vec![
            Box::new(L2Norm::new(lambda)),
            Box::new(L2Norm::new(lambda).weights(self.weights(n))),
            Box::new(GroupLasso::new(lambda, sets)),
            Box::new(groups.clone()),
            Box::new(SparseGroupLasso::new(l1, groups)),
        ]
    }

    pub fn max_nonzeros(&mut self, n: usize) -> MaxNonzeros {
        let weights: Vec<_> = (0..n).map(|_| self.below(4).min(1) as f64).collect();
        MaxNonzeros::new(self.below(n + 2)).weights(weights)
    }

    pub fn total_variation(&mut self, n: usize) -> TotalVariation {
        let h = TotalVariation::new(self.scale(1.0));
        if self.below(2) == 0 { h } else { h.weights(self.weights(n - 1)) }
    }

    /// Every regularizer that has smooth pieces and restrictions, and a sum of some of them.
    pub fn structured(&mut self, n: usize) -> Vec<Box<dyn Sample>> {
        let parts = self.sets(n).into_iter().fold(Parts::new(), |parts, set| {
            let mut choices = self.separable(set.len());
            choices.extend(self.norms(set.len()));
            parts.with(set, choices.swap_remove(self.below(choices.len())))
        });
        let mut all = self.separable(n);
        all.extend(self.norms(n));
        all.push(Box::new(parts));
        all
    }
}

#[derive(Clone, Debug)]
pub struct Case {
    pub q: Vec<f64>,
    pub steps: Vec<f64>,
    pub lower: Vec<f64>,
    pub upper: Vec<f64>,
    boxed: bool,
    uniform: bool,
}

impl Case {
    pub fn bounds(&self) -> Bounds<'_> {
        if self.boxed { Bounds::new(&self.lower, &self.upper) } else { Bounds::NONE }
    }

    /// The prox, checked to lie in the box.
    pub fn prox(&self, h: &dyn Regularizer) -> Vec<f64> {
        let mut v = vec![f64::NAN; self.q.len()];
        match self.steps.first() {
            Some(&step) if self.uniform => h.prox(&self.q, step, self.bounds(), &mut v),
            _ => h.prox_with_steps(&self.q, &self.steps, self.bounds(), &mut v),
        }
        let inside = (0..v.len()).all(|i| self.lower[i] <= v[i] && v[i] <= self.upper[i]);
        assert!(inside, "{v:?} is outside the box of {self:?}");
        v
    }

    pub fn objective(&self, h: &dyn Regularizer, v: &[f64]) -> f64 {
        let distance = |i: usize| 0.5 * (v[i] - self.q[i]).powi(2) / self.steps[i];
        (0..v.len()).map(distance).sum::<f64>() + h.value(v)
    }

    pub fn select(&self, coordinates: &[usize]) -> Self {
        let [q, steps, lower, upper] = [&self.q, &self.steps, &self.lower, &self.upper]
            .map(|vector| coordinates.iter().map(|&i| vector[i]).collect());
        Self { q, steps, lower, upper, ..*self }
    }
}

#[track_caller]
pub fn assert_close(found: &[f64], expected: &[f64], tolerance: f64) {
    let close =
        found.iter().zip(expected).all(|(a, b)| (a - b).abs() <= tolerance * (1.0 + b.abs()));
    assert!(close && found.len() == expected.len(), "{found:?} is not {expected:?}");
}
