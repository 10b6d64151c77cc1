//! The lowest distinct ends of a search so far.

use super::projection::Candidate;

/// The ends that are kept.
const CAPACITY: usize = 16;

/// Ends whose costs, or whose parameters, differ by less than these shares are the same.
const SAME_COST: f64 = 1e-5;
const SAME_VALUE: f64 = 1e-3;

/// The factor by which the product of the parameters must differ to decide between equal ends.
const MUCH_LARGER: f64 = 100.0;

/// A cost below this share of that of a poor fit is an exact fit: nine digits of F are right.
const EXACT: f64 = 1e-18;

#[derive(Debug, Default)]
pub(super) struct Pool {
    /// Lowest first.
    pub ends: Vec<Candidate>,
    /// The cost of a poor fit, once it is known.
    pub poor: Option<f64>,
    /// The difference in cost that is lost in rounding, even when the cost is nearly zero.
    pub floor: f64,
}

impl Pool {
    pub fn best(&self) -> Option<&Candidate> {
        self.ends.first()
    }

    /// Takes the cost of a poor fit from the first `winners` of batches of random candidates.
    pub fn calibrate(&mut self, winners: &[Candidate]) {
        let mut costs: Vec<_> = winners.iter().map(|winner| winner.cost).collect();
        costs.sort_by(f64::total_cmp);
        if let (None, Some(&median)) = (self.poor, costs.get(costs.len() / 2)) {
            (self.poor, self.floor) = (Some(median), self.floor.max(EXACT * costs[0]));
        }
    }

    /// Adds an end, or lets it replace one that [is the same](Self::are_same).
    pub fn insert(&mut self, end: Candidate, is_curve: bool) {
        match self.ends.iter().position(|other| self.are_same(other, &end, is_curve)) {
            Some(k) if is_preferred(&end, &self.ends[k]) => self.ends[k] = end,
            Some(_) => return,
            None => self.ends.push(end),
        }
        self.ends.sort_by(|a, b| a.cost.total_cmp(&b.cost));
        self.ends.truncate(CAPACITY);
    }

    /// Whether two ends are one answer. Two fits of a curve that cost the same are one curve under
    /// other labels, but the roots of a system of equations are all different.
    pub fn are_same(&self, a: &Candidate, b: &Candidate, is_curve: bool) -> bool {
        let is_close = |(a, b): (&f64, &f64)| (a - b).abs() <= SAME_VALUE * a.abs().max(b.abs());
        (a.cost - b.cost).abs() <= SAME_COST * a.cost.abs().min(b.cost.abs()) + self.floor
            && (is_curve || a.x.iter().zip(&b.x).all(is_close))
    }
}

/// Of two ends that fit equally well, whether `new` has much smaller parameters, or like ones and a
/// lower cost. Large ones are mostly an alias: an oscillation that runs fast between the samples.
fn is_preferred(new: &Candidate, old: &Candidate) -> bool {
    let ratios = new.x.iter().zip(&old.x).map(|(new, old)| (new / old).abs().ln());
    let growth: f64 = ratios.filter(|ratio| ratio.is_finite()).sum();
    if growth.abs() > MUCH_LARGER.ln() { growth < 0.0 } else { new.cost < old.cost }
}
