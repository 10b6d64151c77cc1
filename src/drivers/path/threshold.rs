//! The smallest λ at which every penalised parameter is zero.

use proxlm_operators::linear::LinearOperator;
use proxlm_operators::regularizer::{Bounds, Regularizer, Zero};
use proxlm_operators::residual::Residual;
use proxlm_operators::{Error, Result};

use super::series::Series;
use crate::count::Jacobian;
use crate::erased::Erased;
use crate::local::Observer;
use crate::norms::column_norms;
use crate::rows::rejects_point;
use crate::solution::Solution;

/// A family is known only through its members, so it is probed with a strength and with values so
/// large that they dwarf any constants in it. The strength dwarfs the values' squares in turn.
const OVERWHELMING: f64 = 1e120;
const PROBE: f64 = 1e30;

/// The smallest λ that gives zero, and the solution there (whose h is not that of any λ).
pub(super) struct Threshold {
    pub lambda: f64,
    pub null: Solution,
}

/// Fits the parameters that λ does not touch with the others at zero (or as near as their bounds
/// allow), and finds the smallest λ for which a proximal-gradient step leaves those there.
pub(super) fn find(
    Series { problem, family, .. }: &Series<'_>,
    start: &[f64],
    observer: Observer<'_>,
) -> Result<Option<Threshold>> {
    problem.under(&family(1.0)).validate("start", start)?;
    if problem.has_terms() {
        let reason =
            "they must be given, as no largest one is known under `penalize` or `constrain`";
        return Err(Error::invalid("lambdas", reason));
    }
    let (n, bounds) = (start.len(), problem.feasible_box());
    let (mut probe, mut v): (Vec<_>, _) =
        ((0..n).map(|j| PROBE * (1 + j % 2) as f64).collect(), vec![0.0; n]);
    let strongest = family(OVERWHELMING);
    strongest.prox(&probe, 1.0, Bounds::NONE, &mut v);
    let penalised: Vec<bool> = v.iter().map(|&v| v == 0.0).collect();
    (0..n).filter(|&j| penalised[j]).for_each(|j| probe[j] = 0.0);
    let rest = family(1.0).value(&probe);
    if !penalised.contains(&true) || rest != strongest.value(&probe) {
        return Ok(None);
    }

    let x: Vec<_> =
        (0..n).map(|j| if penalised[j] { bounds.clamp(j, 0.0) } else { start[j] }).collect();
    let h: &dyn Regularizer = if rest == 0.0 { &Zero } else { &family(1.0) };
    let held = problem.under(h).holding(&x, |j| penalised[j]);
    let mut null = held.minimize(&x, observer).map_err(at_zero)?;
    let (gradient, norms) = slopes(problem, &mut null).map_err(at_zero)?;

    // For a convex h any step lengths give the same λ. For a nonconvex one, these make the step the
    // best move of each coordinate alone.
    let longest = norms.iter().copied().fold(f64::MIN_POSITIVE.sqrt(), f64::max);
    let mut steps: Vec<_> =
        norms.iter().map(|&norm| if norm > 0.0 { norm } else { longest }.powi(-2)).collect();
    strongest.tie_steps(&mut steps);
    if strongest.is_convex() {
        // Powers of two multiply exactly, so the lasso's λ is exactly the largest slope.
        steps.iter_mut().for_each(|step| *step = step.log2().floor().exp2());
    }
    let x = &null.x;
    let q: Vec<_> = (0..n).map(|j| x[j] - steps[j] * gradient[j]).collect();
    let lambda = least_where(|lambda| {
        null.counts.prox += 1;
        family(lambda).prox_with_steps(&q, &steps, bounds, &mut v);
        (0..n).all(|j| !penalised[j] || v[j] == x[j])
    });
    Ok(lambda.map(|lambda| Threshold { lambda, null }))
}

/// The gradient of the fit term and J's column norms at a solution, whose counts they add to.
fn slopes(problem: &Erased<'_>, at: &mut Solution) -> Result<(Vec<f64>, Vec<f64>)> {
    let meter = problem.meter();
    let residual = problem.reweighted(&meter);
    let (mut values, mut gradient) = (vec![0.0; residual.rows()], vec![0.0; at.x.len()]);
    meter.evaluate(&residual, &at.x, &mut values)?;
    let jacobian = Jacobian::new(&residual, &at.x, &meter)?;
    jacobian.apply_transpose(&values, &mut gradient);
    Error::check_finite("the gradient", &gradient)?;
    let norms = column_norms(&jacobian, meter.rows);
    at.counts += meter.counts();
    Ok((gradient, norms))
}

/// Explains an error that is due to the point, which the user never gave.
fn at_zero(error: Error) -> Error {
    if !rejects_point(&error) && !matches!(error, Error::NotFinite { .. }) {
        return error;
    }
    let reason = format!("they must be given, as with the penalised parameters at zero {error}");
    Error::invalid("lambdas", reason)
}

/// The least number at which a monotone condition holds, by bisection on the bit patterns.
fn least_where(mut holds: impl FnMut(f64) -> bool) -> Option<f64> {
    if holds(0.0) {
        return Some(0.0);
    }
    let (mut below, mut above) = (0, holds(OVERWHELMING).then_some(OVERWHELMING)?.to_bits());
    while above - below > 1 {
        let middle = below.midpoint(above);
        *(if holds(f64::from_bits(middle)) { &mut above } else { &mut below }) = middle;
    }
    Some(f64::from_bits(above))
}
