//! Generated curves, fitted with no start.

use std::ops::ControlFlow;
use std::time::Instant;

use proxlm::residual::Residual;
use proxlm::{Problem, Search};
use proxlm_problems::curves::Curve;

use crate::Result;
use crate::case::{Accuracy, Case, Peer};
use crate::measure::{Folder, Run};

/// A fit succeeds if its sum of squares is within this share of that reached from the truth.
const TOLERANCE: f64 = 1e-4;

/// With fewer of the curves fitted than this, in percent, an answer is marked short.
const LEAST_SUCCESS: usize = 97;

/// Fits `count` curves of each shape, once. The answer is their parameters, end to end.
fn search_all(count: usize) -> Result<Run> {
    let (mut times, mut products, mut answer) = (Vec::new(), 0, Vec::new());
    for curve in Curve::family(count) {
        let (search, started) =
            (Search::new(curve.truth.len()).abscissae(&curve.t), Instant::now());
        let problem = Problem::new(curve.residual());
        let solution = problem.search_parallel(&search, |_| ControlFlow::Continue(()))?;
        times.push(started.elapsed().as_secs_f64());
        products += solution.counts.products();
        answer.extend(solution.x);
    }
    times.sort_by(f64::total_cmp);
    let (median, longest) = (times[times.len() / 2], times[times.len() - 1]);
    eprintln!("  median {median:.3} s, longest {longest:.3} s");
    Ok(Run::new(times.iter().sum(), products, answer))
}

/// How many of the curves the parameters in `answer` fit.
fn successes(curves: &[Curve], mut answer: &[f64]) -> Result<Accuracy> {
    let mut count = 0;
    for curve in curves {
        let x = answer.split_off(..curve.truth.len()).ok_or("the answer is too short")?;
        let mut residual = vec![0.0; curve.t.len()];
        curve.residual().evaluate(x, &mut residual)?;
        let known = Problem::new(curve.residual()).solve(&curve.truth)?.objective;
        let found = 0.5 * residual.iter().map(|r| r * r).sum::<f64>();
        count += usize::from(found <= (1.0 + TOLERANCE) * known);
    }
    Ok(Accuracy { met: 100 * count >= LEAST_SUCCESS * curves.len(), text: count.to_string() })
}

fn case(peer: &str, function: &'static str, count: usize) -> Case {
    let prepare = move |folder: &Folder| {
        let curves: Vec<_> = Curve::family(count).collect();
        for (index, curve) in curves.iter().enumerate() {
            let name = |part| format!("{index:04}.{part}");
            folder.write(&name("t"), &curve.t)?;
            folder.write(&name("y"), &curve.y)?;
            folder.write(&name("truth"), &curve.truth)?;
            std::fs::write(folder.path().join(name("formula")), curve.shape.formula())?;
        }
        Ok(move |answer: &[f64]| successes(&curves, answer))
    };
    let label = format!("{} curves, against {peer}", Curve::family(count).count());
    Case::new(label, prepare, move |_| search_all(count)).against(Peer::Python(function))
}

/// lmfit takes seconds for each curve, so it gets fewer.
pub fn curves() -> Vec<Case> {
    vec![
        case("`curve_fit` from ones", "from_ones", 10),
        case("lmfit's differential evolution", "differential_evolution", 1),
        case("lmfit's dual annealing", "dual_annealing", 1),
    ]
}
