//! A first phase for large penalised problems: `primal_dual` steps from products and proxes.
//!
//! A step costs a hundredth of a Newton step, and on some problems the first digits take only a few
//! hundred. The phase ends once it has spent what its digits would have cost by Newton's method.
//! It never decides that a solve has converged.

mod primal_dual;

use proxlm_operators::Result;

use self::primal_dual::Method;
use super::Estimate;
use super::functions::Composite;
use super::scales::ROUNDING;
use crate::local::{Observer, survives};

/// With fewer parameters, even a dense Newton step may cost less than a hundred of these.
const FEWEST_PARAMETERS: usize = 2000;

/// The price of a digit of the objective, in steps: about three Newton steps at their cheapest.
const STEPS_PER_DIGIT: f64 = 300.0;

/// The steps that are taken before anything is asked of them.
const TRIAL_STEPS: usize = 32;

/// The point is judged after each round. A round adds this share to the steps, or at least so many.
const ROUND: (f64, usize) = (0.1, 8);

/// Improves `estimate`, if the phase suits the problem. Its stationarity is then about the share of
/// its objective that is still to be gained, and its status tells of any limit that was reached.
pub(super) fn improve(
    composite: &Composite<'_>,
    estimate: &mut Estimate,
    observer: Observer<'_>,
) -> Result<()> {
    let (meter, tolerance) =
        (composite.meter(), composite.options.unit_free_tolerance().max(ROUNDING));
    if estimate.values.x.len() < FEWEST_PARAMETERS || meter.is_out_of_iterations() {
        return Ok(());
    }
    let Some(mut method) = Method::new(composite, &estimate.values)? else { return Ok(()) };
    let (mut steps, mut values) = (0, estimate.values.clone());
    let (mut penalty, mut share) = (composite.penalty_value(&values), 1.0_f64);
    let mut least = values.f + penalty;
    while steps < TRIAL_STEPS || (share > tolerance && price(share) >= steps as f64) {
        if let Some(status) = composite.reason_to_stop(observer, &values, penalty, share) {
            estimate.status = status;
            break;
        }
        let (count, before) =
            (((ROUND.0 * steps as f64) as usize).max(ROUND.1), values.f + penalty);
        if !survives(method.round(&values, count).map(|next| values = next))? {
            break;
        }
        meter.count_iteration();
        steps += count;
        penalty = composite.penalty_value(&values);

        // If the excess falls as 1/steps², it is half its change per relative change of steps.
        let (objective, multipliers) = (values.f + penalty, method.multipliers());
        let trend = 0.5 * (before - objective).abs() * steps as f64 / count as f64;
        let gap = penalty - composite.fit.regularizer.value(&values.x) - method.support(&values);
        share = (trend.max(gap) / objective).max(tolerance);
        if objective <= least {
            least = objective;
            let (values, split) = (values.clone(), values.c().to_vec());
            *estimate = Estimate { values, multipliers, split, stationarity: share, ..*estimate };
        }
    }
    Ok(())
}

/// What Newton's method takes to leave this `share` of the objective, in steps.
fn price(share: f64) -> f64 {
    -STEPS_PER_DIGIT * share.log10()
}
