//! Solving a subproblem on the few coordinates that matter when x is sparse.

use proxlm_operators::regularizer::Bounds;
use proxlm_operators::vector::{assign, set_length, update};

use super::Subproblem;

/// The set admits this many zeros for each nonzero. Admitting in proportion to the support keeps
/// the faces from growing singular, and reaches any size in a few iterations.
const GROWTH: usize = 2;

/// A small support admits one in this many of all coordinates, and at least so many.
const FIRST_SHARE: usize = 100;
const FEWEST_ADMITTED: usize = 32;

/// A negligible step changes F by far less than this share of ‖F‖ + ‖Cx‖.
const DOUBT: f64 = 1e-6;

/// The nonzero coordinates of x, and the zeros that most want to move.
///
/// The other zeros stay put for one outer iteration. The next gradient shows whether they should
/// have, so the set needs no check of its own.
#[derive(Debug, Default)]
pub(super) struct WorkingSet {
    coordinates: Vec<usize>,
    /// The last set that was used, and its [number](Subproblem::selection).
    previous: Vec<usize>,
    selection: usize,
    /// For each zero, the inverse of what a prox step gains by moving it. The least come first.
    inverse_gains: Vec<f64>,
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

        if self.coordinates != self.previous {
            self.previous.clone_from(&self.coordinates);
            self.selection += 1;
        }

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
            selection: self.selection,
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
        if subproblem.must_be_exact {
            self.admit_all_in_doubt(subproblem);
            return is_small_share(self.coordinates.len(), n);
        }
        let admitted = (GROWTH * support).max(n / FIRST_SHARE).max(FEWEST_ADMITTED);
        let gain = |j: usize| {
            if x[j] == 0.0 {
                subproblem.diagonal(j) * cauchy_point[j] * cauchy_point[j]
            } else {
                0.0
            }
        };
        self.inverse_gains.clear();
        self.inverse_gains.extend((0..n).map(|j| gain(j).recip()));
        // Coordinates that h couples must enter together, just as they must share a step length.
        subproblem.regularizer.tie_steps(&mut self.inverse_gains);
        self.admit(x, admitted);
        is_small_share(self.coordinates.len(), n)
    }

    /// Sets the coordinates to the support and every zero that a slightly different gradient would
    /// move. A negligible step cannot make any other move, so it is exact for the whole subproblem.
    fn admit_all_in_doubt(&mut self, subproblem: &Subproblem<'_>) {
        let Subproblem { x, gradient, regularizer, .. } = *subproblem;
        let [steps, shifted, moved, ..] = &mut self.gathered;
        steps.clear();
        steps.extend((0..x.len()).map(|j| subproblem.diagonal(j).recip()));
        regularizer.tie_steps(steps);
        set_length(moved, x.len());
        assign(&mut self.inverse_gains, [x], |_| f64::INFINITY);
        // A steeper gradient frees a coordinate from a kink, and a flatter one from a bound.
        let margin = DOUBT * (subproblem.residual_norm + subproblem.size);
        for margin in [margin, -margin] {
            let vectors = [x, gradient, steps, subproblem.squared_norms];
            assign(shifted, vectors, move |[x, g, step, norm]| {
                x - step * (g + margin * norm.sqrt() * g.signum())
            });
            regularizer.prox_with_steps(shifted, steps, subproblem.bounds, moved);
            update(&mut self.inverse_gains, [moved], |old, [v]| if v == 0.0 { old } else { 1.0 });
        }
        regularizer.tie_steps(&mut self.inverse_gains);
        self.admit(x, x.len());
    }

    /// Sets the coordinates to the support and the `admitted` zeros that gain most, with any ties.
    fn admit(&mut self, x: &[f64], admitted: usize) {
        self.ranked.clear();
        self.ranked.extend(self.inverse_gains.iter().filter(|inverse| inverse.is_finite()));
        let threshold = match self.ranked.len() > admitted {
            true => *self.ranked.select_nth_unstable_by(admitted - 1, f64::total_cmp).1,
            false => f64::MAX,
        };
        self.coordinates.clear();
        self.coordinates
            .extend((0..x.len()).filter(|&j| x[j] != 0.0 || self.inverse_gains[j] <= threshold));
    }
}

/// Whether a set of this `size` leaves out enough of `n` coordinates, a quarter, to repay copying
/// its columns.
fn is_small_share(size: usize, n: usize) -> bool {
    size > 0 && 4 * size <= 3 * n
}
