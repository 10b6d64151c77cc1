//! Solving a subproblem on the few coordinates that matter when x is sparse.

use proxlm_operators::regularizer::Bounds;

use super::Subproblem;

/// The nonzero coordinates of x, and the zeros that most want to move.
///
/// The other zeros stay put for one outer iteration. The next gradient shows whether they should
/// have, so the set needs no check of its own.
#[derive(Debug, Default)]
pub(super) struct WorkingSet {
    coordinates: Vec<usize>,
    /// How little each zero wants to move.
    reluctance: Vec<f64>,
    ranked: Vec<f64>,
    /// x, gradient, scale, norms, lower and upper, on the set.
    gathered: [Vec<f64>; 6],
    point: Vec<f64>,
}

impl WorkingSet {
    /// Calls `solve` on the subproblem cut down to a working set, if J and h can be and it pays,
    /// and on the whole subproblem otherwise.
    pub fn solve(
        &mut self,
        whole: &Subproblem<'_>,
        point: &mut [f64],
        mut solve: impl FnMut(&Subproblem<'_>, &mut [f64]) -> f64,
    ) -> f64 {
        let parts = self.choose(whole).then(|| {
            let regularizer = whole.regularizer.restrict(&self.coordinates)?;
            Some((regularizer, whole.jacobian.select_columns(&self.coordinates)?))
        });
        let Some((regularizer, jacobian)) = parts.flatten() else { return solve(whole, point) };

        let ends = whole.bounds.ends();
        let (lower, upper) = ends.unwrap_or_default();
        let sources = [whole.x, whole.gradient, whole.scale, whole.norms, lower, upper];
        for (gathered, source) in self.gathered.iter_mut().zip(sources) {
            gathered.clear();
            gathered.extend(self.coordinates.iter().filter_map(|&j| source.get(j)));
        }
        let [x, gradient, scale, norms, lower, upper] = &self.gathered;
        let bounds = ends.map_or(Bounds::NONE, |_| Bounds::new(lower, upper));
        let (jacobian, regularizer) = (&*jacobian, &*regularizer);
        let part = Subproblem {
            x,
            gradient,
            jacobian,
            regularizer,
            bounds,
            scale,
            norms,
            scout: &[],
            ..*whole
        };

        self.point.resize(x.len(), 0.0);
        let curvature = solve(&part, &mut self.point);
        point.copy_from_slice(whole.x);
        self.coordinates.iter().zip(&self.point).for_each(|(&j, &value)| point[j] = value);
        curvature
    }

    /// Chooses the coordinates, and returns whether they are few enough to pay.
    fn choose(&mut self, subproblem: &Subproblem<'_>) -> bool {
        let Subproblem { x, scout, .. } = *subproblem;
        let n = x.len();
        if scout.is_empty() {
            return false;
        }
        let support = x.iter().filter(|&&x| x != 0.0).count();
        // Admitting no more than the support holds keeps the faces from growing singular, and
        // reaches any size in a few iterations.
        let admitted = ((1.0 * support as f64) as usize).max(n / 100.0 as usize).max(32.0 as usize);
        if 2 * support > n {
            return false;
        }

        let reluctance = |j: usize| match x[j] == 0.0 && scout[j] != 0.0 {
            true => (subproblem.diagonal(j) * scout[j] * scout[j]).recip().min(f64::MAX),
            false => f64::INFINITY,
        };
        self.reluctance.clear();
        self.reluctance.extend((0..n).map(reluctance));
        // Coordinates that h couples must enter together, just as they must share a step length.
        subproblem.regularizer.tie_steps(&mut self.reluctance);
        self.ranked.clear();
        self.ranked.extend(self.reluctance.iter().filter(|reluctance| reluctance.is_finite()));
        let threshold = match self.ranked.len() > admitted {
            true => *self.ranked.select_nth_unstable_by(admitted, f64::total_cmp).1,
            false => f64::MAX,
        };

        self.coordinates.clear();
        self.coordinates.extend((0..n).filter(|&j| x[j] != 0.0 || self.reluctance[j] <= threshold));
        !self.coordinates.is_empty() && 4 * self.coordinates.len() <= 3 * n
    }
}
