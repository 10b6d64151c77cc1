//! Stiff ODEs with all their sensitivities, and whole calibrations.

use proxlm::ode::{Ode, System};
use proxlm::residual::Residual;
use proxlm::{Problem, residual};
use proxlm_problems::calibration::Calibration;

use crate::Result;
use crate::case::{Accuracy, Case, Peer};
use crate::measure::{Folder, Run, timed};

/// The error that is allowed in the states, and in the derivatives for each parameter, as a share of
/// their largest entry.
const ACCURACY: f64 = 1e-8;

/// The tolerance of the reference solution. The peer's agreement with it is what confirms it.
const REFERENCE_TOLERANCE: f64 = 1e-13;

/// The relative tolerances that each side tries, until one is accurate enough. The absolute one is
/// a hundredth of it.
fn tolerances() -> Vec<f64> {
    (10..=26).map(|k| 10_f64.powf(-0.5 * f64::from(k))).collect()
}

/// The states at the times of a calibration, as a function of the parameters.
fn trajectory(ode: Ode<impl System>, initial: &[f64], times: &[f64]) -> impl Residual {
    residual!(initial.len() * times.len(), move |p, r| {
        r.copy_from_slice(ode.solve_from(0.0, initial, p, times).as_slice());
    })
}

/// The states and then their derivatives for each parameter, with the time that they take if it is
/// wanted. One linearisation integrates them all.
fn solve(set: &Calibration, tolerance: f64, is_timed: bool) -> Result<(f64, Vec<f64>)> {
    let (ode, initial, p) = set.ode();
    let f = trajectory(ode.tolerances(tolerance, 0.01 * tolerance), &initial, &set.times);
    let linearize = || Ok(f.linearize(&p)?);
    let (seconds, jacobian) = if is_timed { timed(linearize)? } else { (f64::NAN, linearize()?) };
    let mut answer = vec![0.0; f.rows() * (1 + p.len())];
    f.evaluate(&p, &mut answer[..f.rows()])?;
    for (j, column) in answer.chunks_mut(f.rows()).skip(1).enumerate() {
        let unit: Vec<f64> = (0..p.len()).map(|k| f64::from(k == j)).collect();
        jacobian.apply(&unit, column);
    }
    Ok((seconds, answer))
}

/// The largest error of an answer, where each entry's `allowed` one counts as [`ACCURACY`].
fn accuracy(answer: &[f64], reference: &[f64], allowed: &[f64]) -> Accuracy {
    let error =
        |k: usize| answer.get(k).map_or(f64::NAN, |x| (x - reference[k]).abs() / allowed[k]);
    let largest = (0..reference.len()).map(error).max_by(f64::total_cmp);
    Accuracy::at_most(ACCURACY * largest.unwrap_or(f64::NAN), ACCURACY)
}

fn stiff_case(label: &str, name: &'static str, system: &'static str) -> Case {
    let prepare = move |folder: &Folder| {
        let set = Calibration::reference(name)?;
        let ((_, initial, parameters), (_, reference)) =
            (set.ode(), solve(&set, REFERENCE_TOLERANCE, false)?);
        let columns = reference.chunks(initial.len() * set.times.len());
        let largest = |column: &[f64]| column.iter().fold(0.0, |size, entry| entry.abs().max(size));
        let allowed: Vec<f64> =
            columns.flat_map(|column| vec![ACCURACY * largest(column); column.len()]).collect();
        folder.write("initial", &initial)?;
        folder.write("parameters", &parameters)?;
        folder.write("times", &set.times)?;
        folder.write("tolerances", &tolerances())?;
        folder.write("reference", &reference)?;
        folder.write("allowed", &allowed)?;
        Ok(move |answer: &[f64]| Ok(accuracy(answer, &reference, &allowed)))
    };
    let ours = move |folder: &Folder| {
        let set = Calibration::reference(name)?;
        let (reference, allowed) = (folder.read("reference")?, folder.read("allowed")?);
        for tolerance in tolerances() {
            if accuracy(&solve(&set, tolerance, false)?.1, &reference, &allowed).met {
                let (seconds, answer) = solve(&set, tolerance, true)?;
                return Ok(Run { products: f64::NAN, ..Run::new(seconds, 0, answer) });
            }
        }
        Err("no tolerance was accurate enough".into())
    };
    Case::new(label, prepare, ours).against(Peer::Diffsol(system))
}

pub fn stiff() -> Vec<Case> {
    vec![
        stiff_case("Robertson to 40", "rober40", "robertson"),
        stiff_case("Robertson to 10⁵", "rober1e5", "robertson"),
        stiff_case("HIRES", "hires", "hires"),
        stiff_case("Boehm", "boehm", "boehm"),
    ]
}

pub fn calibrations() -> Vec<Case> {
    let case = |&name: &&'static str| {
        let prepare = move |_: &Folder| {
            let set = Calibration::reference(name)?;
            Ok(move |x: &[f64]| {
                let mut misfit = vec![0.0; set.residual().rows()];
                set.residual().evaluate(x, &mut misfit)?;
                let objective = 0.5 * misfit.iter().map(|r| r * r).sum::<f64>();
                Ok(Accuracy::at_most((objective / set.best - 1.0).abs(), 1e-7))
            })
        };
        let ours = move |_: &Folder| {
            let set = Calibration::reference(name)?;
            let problem = || Problem::new(set.residual()).bounds(&set.lower, &set.upper);
            Run::of_solve(|| problem().solve(&set.start()))
        };
        Case::new(name, prepare, ours)
    };
    Calibration::NAMES.iter().map(case).collect()
}
