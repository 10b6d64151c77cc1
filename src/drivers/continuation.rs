//! Continuation in the weight of a nonconvex h.
//!
//! A nonconvex h makes zero a local minimiser for every coordinate, so a coordinate that is zeroed
//! early stays there, and a zero start may never be left. Under a light h the fit decides which
//! coordinates matter, and the growing weight then prunes the others.

use proxlm_operators::Result;

use crate::local::{Descent, End, Objective, Observer, Point, Recipe, WeightSchedule, Workspace};

/// The first weight and its factor for each step, which make h whole after seven steps.
const FIRST_WEIGHT: f64 = 0.01;
const GROWTH: f64 = 2.0;

/// Two objectives that differ by less than this share of their size belong to the same minimum.
pub(super) const SAME_MINIMUM: f64 = 1e-12;

/// Raises the weight of h step by step, and remembers the best point on the way.
#[derive(Debug, Default)]
pub(super) struct Continuation {
    weight: Option<f64>,
    /// The best point seen under a partial weight, judged at full weight.
    best: Option<Point>,
}

impl Continuation {
    /// A continuation, if the recipe wants one and h needs one.
    pub fn for_objective(objective: &Objective<'_>, recipe: &Recipe<'_>) -> Option<Self> {
        let h = objective.regularizer;
        (recipe.continuation && !h.is_convex() && !h.is_zero()).then(Self::default)
    }

    /// Returns `end`, unless the descent passed a lower point while h was light. Then it goes on
    /// from there under the whole of h, or just returns there if a limit has been reached.
    pub fn finish<'a>(
        self,
        objective: &Objective<'a>,
        end: End,
        recipe: &Recipe<'_>,
        workspace: &mut Workspace<'a>,
        observer: Observer<'_>,
    ) -> Result<End> {
        let to_beat = end.point.objective() - SAME_MINIMUM * end.point.objective().abs();
        let Some(best) = self.best.filter(|best| best.objective() < to_beat) else {
            return Ok(end);
        };
        let descent = Descent::new(objective, best, recipe, workspace)?;
        if end.was_interrupted() { Ok(descent.stay(end.status)) } else { descent.run(observer) }
    }
}

impl WeightSchedule for Continuation {
    fn next_weight(&mut self, point: &Point) -> f64 {
        if self.best.as_ref().is_none_or(|best| point.objective() < best.objective()) {
            self.best = Some(point.clone());
        }
        *self.weight.insert(self.weight.map_or(FIRST_WEIGHT, |last| (GROWTH * last).min(1.0)))
    }
}
