//! One group's own parameters, with all others held.

use proxlm::Solution;

use super::Work;
use super::sweep::Effort;
use crate::fit::r_squared;
use crate::fit::task::Task;

/// A gain in χ² of less than this may be a better fit to the noise.
const SIGNIFICANT: f64 = 10.0;

/// A fit that leaves under this share of the variation unexplained is exact.
const EXACT: f64 = 1e-14;

/// One group, and the best fit of its own parameters so far.
pub struct Group {
    pub task: Task,
    /// The places of those parameters in the whole fit.
    pub entries: Vec<usize>,
    pub x: Vec<f64>,
    objective: f64,
    /// Twice the objective, as a share of the variation of the response.
    pub unexplained: f64,
    /// How many templates it has been compared with.
    pub tried: usize,
    pub is_searched: bool,
    /// Whether that search gained.
    pub was_improved: bool,
}

impl Group {
    /// A group at `x`, which is yet to be evaluated.
    pub fn new(task: Task, entries: Vec<usize>, x: Vec<f64>) -> Self {
        let (objective, unexplained) = (f64::INFINITY, f64::INFINITY);
        let (tried, is_searched, was_improved) = Default::default();
        Self { task, entries, x, objective, unexplained, tried, is_searched, was_improved }
    }

    /// The estimated variance of one residual.
    pub fn variance(&self) -> f64 {
        2.0 * self.objective / self.task.frame.rows.saturating_sub(self.x.len()).max(1) as f64
    }

    /// Whether a search could improve it.
    pub fn may_gain(&self) -> bool {
        let is_open = self.task.settings.iter().any(|setting| setting.is_open(&self.task.fit));
        is_open && self.unexplained > EXACT
    }

    /// Descends from `start`, and keeps the end if it is better. Returns whether it is much better.
    pub fn descend(&mut self, start: &[f64], work: &mut Work<'_>) -> bool {
        let problem = self.task.problem().options(Effort::Descend.options(&self.task));
        !work.is_stopped && work.solve(&problem, start).is_ok_and(|end| self.offer(end))
    }

    /// Keeps the `end` of a solve if it is better. Returns whether it is much better.
    pub fn offer(&mut self, end: Solution) -> bool {
        let (gain, was_exact) = (self.objective - end.objective, self.unexplained <= EXACT);
        // The same minimum may have its terms in another order, so a tie changes nothing.
        if was_exact || gain <= f64::EPSILON.sqrt() * end.objective {
            return false;
        }
        let share =
            1.0 - r_squared(&self.task.response, |i| self.task.weight(i), 2.0 * end.objective);
        // A constant response has no variation to explain.
        self.unexplained = if share.is_nan() { f64::from(end.objective > 0.0) } else { share };
        (self.x, self.objective) = (end.x, end.objective);
        2.0 * gain > SIGNIFICANT * self.variance()
    }

    /// The squared correlation of the response with the model at `x`. It looks past the scale and the
    /// offset, which a descent soon mends. It is −1 where the model has no value.
    pub fn likeness(&self, x: &[f64]) -> f64 {
        let (y, f) = (&self.task.response, self.task.values(x));
        let sum = |term: &dyn Fn(usize) -> f64| -> f64 {
            (0..f.len()).map(|i| self.task.weight(i).powi(2) * term(i)).sum()
        };
        let total = sum(&|_| 1.0);
        let (mean_y, mean_f) = (sum(&|i| y[i]) / total, sum(&|i| f[i]) / total);
        let covariance = sum(&|i| (y[i] - mean_y) * (f[i] - mean_f));
        let variances = sum(&|i| (y[i] - mean_y).powi(2)) * sum(&|i| (f[i] - mean_f).powi(2));
        if mean_f.is_finite() { (covariance.powi(2) / variances).max(0.0) } else { -1.0 }
    }

    /// Makes positive the parameters whose sign has no effect, such as the width of a peak.
    pub fn prefer_positive(&mut self) {
        for (k, setting) in self.task.settings.iter().enumerate() {
            if self.x[k] < 0.0 && -self.x[k] <= setting.upper && setting.given.is_none() {
                let mut flipped = self.x.clone();
                flipped[k] = -flipped[k];
                if self.task.values(&flipped) == self.task.values(&self.x) {
                    self.x = flipped;
                }
            }
        }
    }
}
