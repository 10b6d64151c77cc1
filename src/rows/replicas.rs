//! Checking that every process was given the same problem, apart from its own rows.

use proxlm_operators::Result;

use crate::Options;
use crate::erased::Erased;

/// Checks that what every process must hold a copy of is the same in all. That includes the point
/// `x`, which errors call `name`.
pub(crate) fn check_replicas(problem: &Erased<'_>, name: &'static str, x: &[f64]) -> Result<()> {
    let (rows, h, bounds) = (problem.rows(), problem.regularizer, problem.feasible_box());
    if !rows.are_split() {
        return Ok(());
    }
    let bits = |values: &[f64]| values.iter().map(|value| value.to_bits()).collect::<Vec<_>>();
    rows.check_replica("number of parameters", x.len())?;
    rows.check_replica(name, bits(x))?;
    rows.check_replica("bounds", bounds.ends().map(|ends| (bits(ends.0), bits(ends.1))))?;

    // Functions are compared by what they make of a probe. An indicator shows only in its prox.
    let probe: Vec<f64> = (1..=x.len()).map(|j| (j as f64).sqrt()).collect();
    let mut image = vec![0.0; x.len()];
    h.prox(&probe, 1.0, bounds, &mut image);
    image.push(h.value(&probe));
    rows.check_replica("regularizer", (bits(&image), h.is_convex(), h.is_zero()))?;
    let squares = [1e-100, 1e-10, 1.0, 1e10, 1e100];
    let loss = problem.loss.as_ref().map(|loss| bits(&squares.map(|z| loss.value(z))));
    rows.check_replica("loss", loss)?;

    // A time limit may differ: the first to be reached stops all.
    let options = Options { time_limit: None, ..problem.options.clone() };
    rows.check_replica("options", format!("{options:?}"))?;
    let preconditioner = options.preconditioner.map(|factory| factory.make());
    rows.check_replica("block sizes", preconditioner.as_ref().map(|made| made.blocks()))
}
