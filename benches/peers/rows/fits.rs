//! Problems with a few parameters.

use std::cell::Cell;

use levenberg_marquardt::{LeastSquaresProblem, LevenbergMarquardt};
use nalgebra_peer::{Const, DVector, Dyn, OMatrix, Owned, SVector};
use proxlm::Problem;
use proxlm_problems::nist::Dataset;
use proxlm_problems::scalable::CurveFit;

use crate::Result;
use crate::case::{Accuracy, Case, Peer};
use crate::measure::{Folder, Run, timed};

/// The correct digits that a fit must have in every parameter.
const DIGITS: f64 = 6.0;

/// Solves each set from both its starts.
fn solve_sets(sets: &[Dataset]) -> Result<Run> {
    let runs = || sets.iter().flat_map(|set| set.starts.iter().map(move |start| (set, start)));
    Run::of_solves(|| {
        runs().map(|(set, start)| Problem::new(set.residual()).solve(start)).collect()
    })
}

/// The correct digits of each run, from the parameters of all runs end to end.
fn digits(sets: &[Dataset], mut answer: &[f64]) -> Result<Vec<f64>> {
    let of_run = |set: &Dataset| {
        let parameters =
            answer.split_off(..set.certified.len()).ok_or("the answer is too short")?;
        Ok(set.correct_digits(parameters))
    };
    sets.iter().flat_map(|set| [set, set]).map(of_run).collect()
}

pub fn nist() -> Vec<Case> {
    let prepare = |folder: &Folder| {
        let sets = Dataset::all()?;
        for (index, set) in sets.iter().enumerate() {
            let name = |part| format!("{index:02}.{}.{part}", set.name);
            folder.write(&name("x"), &set.predictors.concat())?;
            folder.write(&name("y"), &set.response)?;
            folder.write(&name("starts"), &set.starts.concat())?;
        }
        Ok(move |answer: &[f64]| {
            let digits = digits(&sets, answer)?;
            let right = digits.iter().filter(|&&digits| digits >= DIGITS).count();
            Ok(Accuracy { met: right == digits.len(), text: right.to_string() })
        })
    };
    let case = |(label, peer)| {
        Case::new(label, prepare, |_| solve_sets(&Dataset::all()?)).against(Peer::Python(peer))
    };
    let peers = [
        ("54 runs; SciPy at its tightest", "nist"),
        ("54 runs; SciPy's defaults", "nist_by_default"),
    ];
    peers.map(case).into()
}

/// A model with its gradient written out, as the levenberg-marquardt crate wants it.
struct ByHand<'a, const N: usize, F, G> {
    data: (&'a [f64], &'a [f64]),
    model: &'a (F, G),
    parameters: [f64; N],
    jacobians: &'a Cell<usize>,
}

/// A model's value, or its gradient, from the parameters and the predictor.
trait Formula<const N: usize, T>: Fn([f64; N], f64) -> T + Copy + 'static {}
impl<const N: usize, T, F: Fn([f64; N], f64) -> T + Copy + 'static> Formula<N, T> for F {}

impl<const N: usize, F: Formula<N, f64>, G: Formula<N, [f64; N]>>
    LeastSquaresProblem<f64, Dyn, Const<N>> for ByHand<'_, N, F, G>
{
    type ResidualStorage = Owned<f64, Dyn>;
    type JacobianStorage = Owned<f64, Dyn, Const<N>>;
    type ParameterStorage = Owned<f64, Const<N>>;

    fn set_params(&mut self, parameters: &SVector<f64, N>) {
        self.parameters = (*parameters).into();
    }

    fn params(&self) -> SVector<f64, N> {
        self.parameters.into()
    }

    fn residuals(&self) -> Option<DVector<f64>> {
        let points = self.data.0.iter().zip(self.data.1);
        Some(DVector::from_vec(
            points.map(|(&x, y)| self.model.0(self.parameters, x) - y).collect(),
        ))
    }

    fn jacobian(&self) -> Option<OMatrix<f64, Dyn, Const<N>>> {
        self.jacobians.update(|count| count + 1);
        let mut jacobian = OMatrix::<f64, Dyn, Const<N>>::zeros(self.data.0.len());
        for (i, &x) in self.data.0.iter().enumerate() {
            for (j, slope) in self.model.1(self.parameters, x).into_iter().enumerate() {
                jacobian[(i, j)] = slope;
            }
        }
        Some(jacobian)
    }
}

/// Times the crate, with its default tolerances, from each start.
fn solve_by_hand<const N: usize>(
    data: (&[f64], &[f64]),
    starts: &[Vec<f64>],
    model: &(impl Formula<N, f64>, impl Formula<N, [f64; N]>),
) -> Result<Run> {
    let (seconds, (jacobians, answer)) = timed(|| {
        let (jacobians, mut answer) = (&Cell::new(0), Vec::new());
        for start in starts {
            let problem = ByHand { data, model, parameters: start[..].try_into()?, jacobians };
            answer.extend(LevenbergMarquardt::new().minimize(problem).0.parameters);
        }
        Ok((jacobians.get(), answer))
    })?;
    Ok(Run::new(seconds, N * jacobians, answer))
}

fn nist_case<const N: usize>(
    name: &'static str,
    value: impl Formula<N, f64>,
    gradient: impl Formula<N, [f64; N]>,
) -> Case {
    let prepare = move |_: &Folder| {
        let sets = [Dataset::reference(name)?];
        Ok(move |answer: &[f64]| {
            let fewest = digits(&sets, answer)?.into_iter().fold(f64::INFINITY, f64::min);
            Ok(Accuracy::at_most(0.1f64.powf(fewest), 0.1f64.powf(DIGITS)))
        })
    };
    let peer = Peer::rust(move |_| {
        let set = Dataset::reference(name)?;
        solve_by_hand((&set.predictors[0], &set.response), &set.starts, &(value, gradient))
    });
    let ours = move |_: &Folder| solve_sets(&[Dataset::reference(name)?]);
    Case::new(format!("{name}, both starts"), prepare, ours).against(peer)
}

/// a·exp(−bx) and its gradient.
#[inline(always)]
fn decay(a: f64, b: f64, x: f64) -> (f64, [f64; 2]) {
    let e = (-b * x).exp();
    (a * e, [e, -a * x * e])
}

/// a·exp(−((x − centre)/width)²) and its gradient.
#[inline(always)]
fn peak(a: f64, centre: f64, width: f64, x: f64) -> (f64, [f64; 3]) {
    let z = (x - centre) / width;
    let e = (-z * z).exp();
    let slope = 2.0 * a * e * z / width;
    (a * e, [e, slope, slope * z])
}

fn curve_case() -> Case {
    let generate = || CurveFit::new(100_000, 0);
    let value = |p: [f64; 5], t| decay(p[0], p[1], t).0 + peak(p[2], p[3], p[4], t).0;
    let gradient = |p: [f64; 5], t| {
        let ([a, b], [c, d, e]) = (decay(p[0], p[1], t).1, peak(p[2], p[3], p[4], t).1);
        [a, b, c, d, e]
    };
    let prepare = move |_: &Folder| {
        // The error of an answer is its Gauss-Newton step, here by the normal equations.
        let fit = generate();
        Ok(move |answer: &[f64]| {
            let p: [f64; 5] = answer.try_into()?;
            let (mut gram, mut slope) = (nalgebra_peer::Matrix5::zeros(), SVector::zeros());
            for (&t, y) in fit.t.iter().zip(&fit.y) {
                let row = SVector::from(gradient(p, t));
                gram += row * row.transpose();
                slope += row * (value(p, t) - y);
            }
            let step = gram.cholesky().ok_or("J is singular at the answer")?.solve(&slope);
            Ok(Accuracy::at_most(step.component_div(&SVector::from(p)).norm(), 0.1f64.powf(DIGITS)))
        })
    };
    let ours = move |_: &Folder| {
        let fit = generate();
        Run::of_solve(|| Problem::new(fit.residual()).solve(&fit.start()))
    };
    let peer = Peer::rust(move |_| {
        let fit = generate();
        solve_by_hand((&fit.t, &fit.y), &[fit.start()], &(value, gradient))
    });
    Case::new("Peak on a decay, 10⁵ points", prepare, ours).against(peer)
}

/// Sets of 14 to 250 points and 2 to 8 parameters, three rated easy by NIST and two hard.
pub fn small() -> Vec<Case> {
    let cubic = |[a, b, c, d]: [f64; 4], x: f64| a + x * (b + x * (c + x * d));
    vec![
        nist_case(
            "Misra1a",
            |[a, b]: [f64; 2], x: f64| a * (1.0 - (-b * x).exp()),
            |[a, b]: [f64; 2], x: f64| {
                let e = (-b * x).exp();
                [1.0 - e, a * x * e]
            },
        ),
        nist_case(
            "Chwirut1",
            |[a, b, c]: [f64; 3], x: f64| (-a * x).exp() / (b + c * x),
            |[a, b, c]: [f64; 3], x: f64| {
                let inverse = (b + c * x).recip();
                let y = (-a * x).exp() * inverse;
                [-x * y, -y * inverse, -x * y * inverse]
            },
        ),
        nist_case(
            "Gauss1",
            |b: [f64; 8], x| {
                decay(b[0], b[1], x).0 + peak(b[2], b[3], b[4], x).0 + peak(b[5], b[6], b[7], x).0
            },
            |b: [f64; 8], x| {
                let (p, q) = (peak(b[2], b[3], b[4], x).1, peak(b[5], b[6], b[7], x).1);
                let d = decay(b[0], b[1], x).1;
                [d[0], d[1], p[0], p[1], p[2], q[0], q[1], q[2]]
            },
        ),
        nist_case(
            "MGH09",
            |[a, b, c, d]: [f64; 4], x: f64| a * x * (x + b) / (x * (x + c) + d),
            |[a, b, c, d]: [f64; 4], x: f64| {
                let inverse = (x * (x + c) + d).recip();
                let shape = x * (x + b) * inverse;
                [shape, a * x * inverse, -a * shape * inverse * x, -a * shape * inverse]
            },
        ),
        nist_case(
            "Thurber",
            move |b: [f64; 7], x| {
                cubic([b[0], b[1], b[2], b[3]], x) / cubic([1.0, b[4], b[5], b[6]], x)
            },
            move |b: [f64; 7], x| {
                let p = cubic([1.0, b[4], b[5], b[6]], x).recip();
                let q = -cubic([b[0], b[1], b[2], b[3]], x) * p * p;
                [p, p * x, p * x * x, p * x * x * x, q * x, q * x * x, q * x * x * x]
            },
        ),
        curve_case(),
    ]
}
