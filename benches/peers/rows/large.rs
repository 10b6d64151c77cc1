//! Large ill-conditioned problems, with default options and autodiff. Each timed run builds its
//! residual and its problem anew, and must end `Converged`.

use std::time::Duration;

use proxlm::prelude::*;
use proxlm_problems::large::{Bratu, Completion, GlobalFit, LinearSystem};
use proxlm_problems::pose::PoseGraph;
use proxlm_problems::scalable::Stencil;

use crate::Result;
use crate::case::{Accuracy, Case, Peer, converged};
use crate::factor::FactorSize;
use crate::measure::{Folder, Run, timed};

/// The error allowed in x, relative to its largest entry.
const ERROR: f64 = 1e-6;
/// A solve that takes longer than this has failed.
const TIME_LIMIT: Duration = Duration::from_secs(60);

/// A problem with default options, but for the time limit.
pub fn problem<R: Residual>(residual: R) -> Problem<R> {
    Problem::new(residual).options(Options::default().time_limit(TIME_LIMIT))
}

/// A smooth problem whose answer is known.
trait Known: 'static {
    fn residual(&self) -> impl Residual;
    fn start(&self) -> Vec<f64>;
    fn answer(&self) -> Result<Vec<f64>>;

    /// What of x is compared with the answer.
    fn comparable(x: &[f64]) -> Vec<f64> {
        x.to_vec()
    }

    /// Writes what a peer needs besides the start.
    fn write(&self, _: &Folder) -> Result<()> {
        Ok(())
    }
}

macro_rules! known {
    ($problem:ty, $($rest:item)*) => {
        impl Known for $problem {
            fn residual(&self) -> impl Residual {
                self.residual()
            }
            fn start(&self) -> Vec<f64> {
                self.start()
            }
            $($rest)*
        }
    };
}

known! { Bratu, fn answer(&self) -> Result<Vec<f64>> { Ok(self.solution()) } }
known! { Stencil, fn answer(&self) -> Result<Vec<f64>> { Ok(self.solution()) } }
known! { GlobalFit, fn answer(&self) -> Result<Vec<f64>> { Ok(self.solution()) } }
known! { LinearSystem,
    fn answer(&self) -> Result<Vec<f64>> {
        Ok(self.solution.clone())
    }
    fn write(&self, folder: &Folder) -> Result<()> {
        folder.write_sparse(&self.matrix)?;
        folder.write("b", &self.rhs)
    }
}

/// A pose graph, with this added to its start.
struct Shifted(PoseGraph, [f64; 3]);

impl Known for Shifted {
    fn residual(&self) -> impl Residual {
        self.0.residual()
    }

    fn start(&self) -> Vec<f64> {
        self.0.start().iter().zip(self.1.iter().cycle()).map(|(x, shift)| x + shift).collect()
    }

    /// Where the unshifted graph ends if only rounding stops it.
    fn answer(&self) -> Result<Vec<f64>> {
        let options = Options::default().tolerance(0.0).time_limit(TIME_LIMIT);
        Ok(Problem::new(self.residual()).options(options).solve(&self.0.start())?.x)
    }

    /// The positions, as seen from the first pose.
    fn comparable(x: &[f64]) -> Vec<f64> {
        PoseGraph::anchored(x).chunks(3).flat_map(|pose| [pose[0], pose[1]]).collect()
    }
}

fn solve_case<K: Known>(label: &str, make: impl Fn() -> Result<K> + Copy + 'static) -> Case {
    let prepare = move |folder: &Folder| {
        let known = make()?;
        folder.write("start", &known.start())?;
        known.write(folder)?;
        let answer = K::comparable(&known.answer()?);
        Ok(move |x: &[f64]| Ok(Accuracy::of_vector(&K::comparable(x), &answer, ERROR)))
    };
    let ours = move |_: &Folder| {
        let known = make()?;
        Run::of_solve(|| converged(problem(known.residual()).solve(&known.start())?))
    };
    let factor = move || make().and_then(|known| FactorSize::new(known.residual(), &known.start()));
    Case { factor: Some(Box::new(factor)), ..Case::new(label, prepare, ours) }
}

/// All the standard errors of the global fit, given its solution.
fn errors_case(label: &str, curves: usize) -> Case {
    let make = move || GlobalFit::new(curves, 0);
    let prepare = move |folder: &Folder| {
        folder.write("x", &make().solution())?;
        let expected = make().standard_errors();
        Ok(move |errors: &[f64]| {
            let ratios: Vec<f64> = errors.iter().zip(&expected).map(|(a, b)| a / b).collect();
            Ok(Accuracy::of_vector(&ratios, &vec![1.0; expected.len()], ERROR))
        })
    };
    let ours = move |folder: &Folder| {
        let (fit, x) = (make(), folder.read("x")?);
        let (seconds, (counts, errors)) = timed(|| {
            let report = Problem::new(fit.residual()).uncertainty(&x, Noise::Estimated)?;
            let errors = (0..x.len()).map(|j| report.standard_error(j).unwrap_or(f64::NAN));
            Ok((report.counts(), errors.collect()))
        })?;
        Ok(Run::counted(seconds, counts, errors))
    };
    let factor = move || FactorSize::new(make().residual(), &make().start());
    Case { factor: Some(Box::new(factor)), ..Case::new(label, prepare, ours) }
}

fn line(label: &str, n: usize) -> Case {
    solve_case(&format!("1-D Bratu, {label}"), move || Ok(Bratu::new(n)))
}

fn square(label: &str, side: usize) -> Case {
    solve_case(&format!("2-D Bratu, {label}"), move || Ok(Stencil::new(side)))
}

fn smoother(label: &str, n: usize) -> Case {
    solve_case(&format!("Stiff smoother, {label}"), move || Ok(LinearSystem::stiff_smoother(n, 0)))
}

fn global_fit(label: &str, curves: usize) -> Case {
    solve_case(&format!("Global fit, {label} curves"), move || Ok(GlobalFit::new(curves, 0)))
}

pub fn direct() -> Vec<Case> {
    let cases = [
        (line("10⁴", 10_000), "bratu_line"),
        (square("10⁴", 100), "bratu_square"),
        (square("250,000", 500), "bratu_square"),
        (smoother("2,000", 2000), "banded"),
    ];
    cases.map(|(case, peer)| case.against(Peer::Python(peer))).into()
}

pub fn hard() -> Vec<Case> {
    let dense =
        |label, m, n| solve_case(label, move || Ok(LinearSystem::conditioned(m, n, 1e8, 0)));
    vec![
        solve_case("Clamped beam, 300", || Ok(LinearSystem::beam(300))),
        line("3,000", 3000),
        line("10⁴", 10_000),
        solve_case("Heavy rows, 410 × 201", || Ok(LinearSystem::heavy_rows(400, 201, 0))),
        smoother("2,000", 2000),
        dense("Condition 10⁸, 600 × 205", 600, 205),
        dense("Condition 10⁸, 21,000 × 100", 21_000, 100),
        solve_case("intel, moved by (5·10⁵, 5·10⁶)", || {
            Ok(Shifted(PoseGraph::reference("intel")?, [5e5, 5e6, 0.0]))
        }),
        global_fit("700", 700),
        errors_case("Its 2,102 standard errors", 700),
    ]
}

pub fn growth() -> Vec<Case> {
    let poses = |label, count| {
        solve_case(label, move || Ok(Shifted(PoseGraph::generate(count, 0), [0.0; 3])))
    };
    vec![
        poses("Pose graph, 3500", 3500),
        poses("Pose graph, 35000", 35_000),
        line("10⁴", 10_000),
        line("10⁵", 100_000),
        square("10⁴", 100),
        square("10⁵", 316),
        smoother("2000", 2000),
        smoother("20000", 20_000),
        global_fit("700", 700),
        global_fit("7000", 7000),
        errors_case("Standard errors, 700 curves", 700),
        errors_case("Standard errors, 7000 curves", 7000),
    ]
}

pub fn completion() -> Vec<Case> {
    /// The relative length of a proximal-gradient step at which x has about six digits.
    const STATIONARITY: f64 = 1e-8;
    let make = || Completion::new(200, 5, 0);
    let prepare = move |folder: &Folder| {
        let completion = make();
        let known = completion.known.iter().map(|&(k, value)| (k as f64, value));
        let (positions, values): (Vec<_>, Vec<_>) = known.unzip();
        folder.write("known", &positions)?;
        folder.write("values", &values)?;
        folder.write("settings", &[completion.side as f64, 2.0, STATIONARITY])?;
        Ok(move |x: &[f64]| Ok(Accuracy::at_most(completion.stationarity(x), STATIONARITY)))
    };
    let case = Case::new("200 × 200 of rank 5, from 30%", prepare, move |_| {
        let completion = make();
        Run::of_solve(|| {
            let problem = problem(completion.residual()).regularizer(completion.regularizer());
            converged(problem.solve(&completion.start())?)
        })
    });
    vec![case.against(Peer::Python("completion"))]
}
