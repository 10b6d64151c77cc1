//! Like terms that start alike take the same steps for ever, and end together at a saddle point.
//!
//! Which term becomes which once they are parted decides the labels of a fit from all ones. Users
//! rely on those, so the factors and the order of the descents here must not change.

use proxlm_operators::Result;

use super::draws::Random;
use super::explore::Explorer;
use crate::local::{End, Recipe};

/// The relative difference below which two parameters, or two columns of J, are the same.
const SAME: f64 = 1e-8;

/// The range of the factors that part them.
const SEPARATION: (f64, f64) = (0.7, 0.9);

/// A first damping so heavy that no early step can cross a pole or land on a plateau.
const CAUTIOUS_DAMPING: f64 = 100.0;

impl Explorer<'_, '_> {
    /// The best of `end` and of two descents, of at most `steps` steps, with any twins in it parted:
    /// one from there, and a cautious one from the `start` that led there.
    pub fn part_twins(
        &mut self,
        start: &[f64],
        mut end: End,
        recipe: &Recipe<'_>,
        steps: usize,
    ) -> Result<End> {
        let twins = twins(&end);
        let descents = [
            (self.separated(&end.point.x, &twins), *recipe),
            (self.separated(start, &twins), recipe.with_damping(CAUTIOUS_DAMPING)),
        ];
        for (x, recipe) in descents {
            if !twins.is_empty() && self.runner.interruption().is_none() {
                let new = self.polish(&x, &recipe, steps)?;
                end = new.filter(|new| self.is_better(new, &end)).unwrap_or(end);
            }
        }
        Ok(end)
    }

    /// `x` with each of these `parameters` made smaller by a factor of its own.
    pub fn separated(&self, x: &[f64], parameters: &[usize]) -> Vec<f64> {
        let (mut x, mut random) = (x.to_vec(), Random::new(0));
        for &j in parameters {
            let factor = random.uniform(SEPARATION.0, SEPARATION.1);
            x[j] = self.runner.objective.bounds.clamp(j, factor * x[j]);
        }
        x
    }
}

/// The parameters that have the value of an earlier one, and a column of J that adds nothing.
fn twins(end: &End) -> Vec<usize> {
    let (x, shares) = (&end.point.x, &end.diagnosis.independent_shares);
    let repeats = |j: usize| x[..j].iter().any(|other| (other - x[j]).abs() < SAME * x[j].abs());
    (0..shares.len()).filter(|&j| shares[j] < SAME * SAME && repeats(j)).collect()
}
