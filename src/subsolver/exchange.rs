//! A local search over supports, for a nonconvex h.

use nalgebra::{DMatrix, DVector};

use super::Subproblem;
use super::face::Face;
use super::iterate::{Iterate, ROUNDING};
use crate::factor::Triangle;

/// Makes the best jump of one coordinate, to or from zero, with the free ones refitted around it.
/// Returns whether any jump lowers the subproblem. `iterate` must be stationary on `face`.
///
/// A prox step moves a coordinate with all others held, and so overrates both what it costs to drop
/// one that its neighbours can replace and what it costs to add one. With the refit, coordinate j
/// meets the curvature of a Schur complement of B instead of Bⱼⱼ. The prox with those step lengths
/// proposes the jumps, as in stepwise regression.
pub(super) fn exchange(
    subproblem: &Subproblem<'_>,
    triangle: &Triangle,
    face: &Face,
    iterate: &mut Iterate,
) -> bool {
    let n = iterate.point.len();
    subproblem.meter.count_other_work(triangle.cost_of(2 * n));
    let Some((refits, mut steps)) = refits(subproblem, triangle, face) else { return false };
    let h = subproblem.regularizer;
    h.tie_steps(&mut steps);
    let shifted: Vec<f64> =
        (0..n).map(|j| iterate.point[j] - steps[j] * iterate.gradient[j]).collect();
    let mut jumps = vec![0.0; n];
    h.prox_with_steps(&shifted, &steps, subproblem.bounds, &mut jumps);

    let before = h.value(&iterate.point);
    let change = |j: usize, iterate: &mut Iterate| {
        let jump = jumps[j] - iterate.point[j];
        for (k, trial) in iterate.trial.iter_mut().enumerate() {
            *trial = subproblem.bounds.clamp(k, iterate.point[k] + jump * refits[(k, j)]);
        }
        iterate.trial[j] = jumps[j];
        iterate.change_to_trial(subproblem) + (h.value(&iterate.trial) - before)
    };
    let mut best = (-ROUNDING * before.abs(), None);
    for (j, &jump) in jumps.iter().enumerate() {
        if (jump == 0.0) != (iterate.point[j] == 0.0) {
            let change = change(j, iterate);
            if change < best.0 {
                best = (change, Some(j));
            }
        }
    }
    let Some(j) = best.1 else { return false };
    change(j, iterate);
    iterate.accept_trial(subproblem);
    true
}

/// For each coordinate j, the direction p with pⱼ = 1 along which the other free coordinates stay
/// optimal, and the step length 1/pᵀBp.
fn refits(
    subproblem: &Subproblem<'_>,
    triangle: &Triangle,
    face: &Face,
) -> Option<(DMatrix<f64>, Vec<f64>)> {
    let n = face.mask.len();
    let factor = DMatrix::from_fn(n, n, |i, j| triangle.entry(i, j));
    // The margin keeps B definite when columns repeat.
    let damping =
        DVector::from_fn(n, |j, _| subproblem.damping(j) + 1e-10 * subproblem.diagonal(j));
    let hessian = factor.tr_mul(&factor) + DMatrix::from_diagonal(&damping);
    let free: Vec<usize> = (0..n).filter(|&j| face.mask[j] != 0.0).collect();
    let rows = hessian.select_rows(&free);
    let inverse = rows.select_columns(&free).cholesky()?.inverse();
    let responses = &inverse * rows;

    let mut directions = DMatrix::identity(n, n);
    for j in 0..n {
        let place = free.binary_search(&j);
        for (k, &i) in free.iter().enumerate() {
            directions[(i, j)] = match place {
                Ok(l) => inverse[(k, l)] / inverse[(l, l)],
                Err(_) => -responses[(k, j)],
            };
        }
    }
    // Bp vanishes on the other free coordinates, so pᵀBp = (Bp)ⱼ.
    let step = |j: usize| hessian.column(j).dot(&directions.column(j)).max(damping[j]).recip();
    let steps = (0..n).map(step).collect();
    Some((directions, steps))
}
