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
    /// Calls `solve` on the subproblem cut down to a working set, if that pays and J and h allow it.
    pub fn solve(
        &mut self,
        whole: &Subproblem<'_>,
        point: &mut [f64],
        solve: impl FnOnce(&Subproblem<'_>, &mut [f64]) -> f64,
    ) -> Option<f64> {
        self.choose(whole).then_some(())?;
        let regularizer = whole.regularizer.restrict(&self.coordinates)?;
        let jacobian = whole.jacobian.select_columns(&self.coordinates)?;

        let ends = whole.bounds.ends();
        let (lower, upper) = ends.unwrap_or_default();
        let sources =
            [whole.x, whole.gradient, whole.squared_scales, whole.squared_norms, lower, upper];
        for (gathered, source) in self.gathered.iter_mut().zip(sources) {
            gathered.clear();
            gathered.extend(self.coordinates.iter().filter_map(|&j| source.get(j)));
        }
        let [x, gradient, squared_scales, squared_norms, lower, upper] = &self.gathered;
        let bounds = ends.map_or(Bounds::NONE, |_| Bounds::new(lower, upper));
        let (jacobian, regularizer) = (&*jacobian, &*regularizer);
        let part = Subproblem {
            x,
            gradient,
            jacobian,
            regularizer,
            bounds,
            squared_scales,
            squared_norms,
            cauchy_point: x,
            ..*whole
        };

        self.point.resize(x.len(), 0.0);
        let curvature = solve(&part, &mut self.point);
        point.copy_from_slice(whole.x);
        self.coordinates.iter().zip(&self.point).for_each(|(&j, &value)| point[j] = value);
        Some(curvature)
    }

    /// Admits the zeros that the Cauchy point moves furthest. Returns whether the set is small enough to
    /// pay.
    fn choose(&mut self, subproblem: &Subproblem<'_>) -> bool {
        let Subproblem { x, cauchy_point, .. } = *subproblem;
        if subproblem.is_smooth() {
            return false;
        }
        let (n, support) = (x.len(), x.iter().filter(|&&x| x != 0.0).count());
        if 2 * support > n {
            return false;
        }
        // Admitting in proportion to the support keeps the faces from growing singular, and reaches
        // any size in a few iterations.
        let admitted = (2 * support).max(n / 100).max(32);
        let gain = |j: usize| {
            if x[j] == 0.0 {
                subproblem.diagonal(j) * cauchy_point[j] * cauchy_point[j]
            } else {
                0.0
            }
        };
        self.reluctance.clear();
        self.reluctance.extend((0..n).map(|j| gain(j).recip()));
        // Coordinates that h couples must enter together, just as they must share a step length.
        subproblem.regularizer.tie_steps(&mut self.reluctance);
        self.admit(x, admitted);
        !self.coordinates.is_empty() && 4 * self.coordinates.len() <= 3 * n
    }

    /// Sets the coordinates to the support and the `admitted` least reluctant zeros, with any ties.
    fn admit(&mut self, x: &[f64], admitted: usize) {
        self.ranked.clear();
        self.ranked.extend(self.reluctance.iter().filter(|reluctance| reluctance.is_finite()));
        let threshold = match self.ranked.len() > admitted {
            true => *self.ranked.select_nth_unstable_by(admitted - 1, f64::total_cmp).1,
            false => f64::MAX,
        };
        self.coordinates.clear();
        self.coordinates
            .extend((0..x.len()).filter(|&j| x[j] != 0.0 || self.reluctance[j] <= threshold));
    }
}
