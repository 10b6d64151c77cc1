//! Penalties on functions of x, and constraints.
//!
//! A solve to the default tolerance gives each minimum. Both sides must then come within `EXCESS`
//! of it, and a peer that ends further below it fails the case too.

use proxlm::Terms;
use proxlm::linear::Product;
use proxlm::nalgebra::DMatrix;
use proxlm::prelude::*;
use proxlm::sprs::{CsMat, TriMat};
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;

use crate::Result;
use crate::case::{Accuracy, Case, End, Peer};
use crate::measure::{Folder, Run};

/// How far from its minimum an objective may end, relatively.
const EXCESS: f64 = 1e-6;

/// The side of an image, and the standard deviation and reach of its blur, in pixels.
const SIDE: usize = 256;
const BLUR: (f64, usize) = (1.5, 3);

type Composite = Problem<Box<dyn Residual>, Zero, Terms<'static>>;

fn normals(seed: u64, count: usize) -> Vec<f64> {
    Xoshiro256PlusPlus::seed_from_u64(seed).sample_iter(StandardNormal).take(count).collect()
}

fn noisy(mut values: Vec<f64>, deviation: f64) -> Vec<f64> {
    let noise = normals(1, values.len());
    values.iter_mut().zip(noise).for_each(|(value, noise)| *value += deviation * noise);
    values
}

fn fit(residual: impl Residual + 'static) -> Problem<Box<dyn Residual>> {
    Problem::new(Box::new(residual))
}

fn minimum(solution: Solution) -> Result<f64> {
    match solution.status {
        Status::Converged => Ok(solution.objective),
        status => Err(format!("the solve for the minimum {status}").into()),
    }
}

/// Our time from zero, where the goal is in the file of this `name`. Every solve starts afresh,
/// but for the buffers of an autodiff residual.
fn run(problem: Composite, n: usize, (folder, name): (&Folder, &str), end: End) -> Result<Run> {
    let (goal, start) = (folder.read(name)?[0], vec![0.0; n]);
    Run::of_solve(|| end.solve(goal, |observer| problem.solve_observed(&start, observer)))
}

/// A problem in `n` parameters with no constraint, for which `write` stores the peer's arrays.
fn penalty_case(
    label: &str,
    n: usize,
    problem: impl Fn() -> Composite + Copy + 'static,
    write: impl Fn(&Folder) -> Result<()> + 'static,
) -> Case {
    let prepare = move |folder: &Folder| {
        let least = minimum(problem().solve(&vec![0.0; n])?)?;
        folder.write("goal", &[least * (1.0 + EXCESS)])?;
        write(folder)?;
        let at_rest = problem().options(Options::default().max_iterations(0));
        Ok(move |x: &[f64]| {
            Ok(Accuracy::at_most((at_rest.solve(x)?.objective / least - 1.0).abs(), EXCESS))
        })
    };
    Case::with_goal(label, prepare, move |folder, end| run(problem(), n, (folder, "goal"), end))
}

/// A broken line with a bend every 500 points, in noise.
pub fn trend() -> Vec<Case> {
    const LAMBDA: f64 = 500.0;
    let series = |n: usize| {
        let slopes = normals(0, n / 500 + 1);
        let step = |level: &mut f64, i: usize| {
            *level += 0.01 * slopes[i / 500];
            Some(*level)
        };
        noisy((0..n).scan(0.0, step).collect(), 1.0)
    };
    let case = |(label, n): (&str, usize)| {
        let problem = move || {
            fit(Linear::new(Differences::new(n, 0), series(n)))
                .penalize(Differences::new(n, 2), L1::new(LAMBDA))
        };
        let write = move |folder: &Folder| {
            folder.write("y", &series(n)).and(folder.write("settings", &[LAMBDA]))
        };
        penalty_case(label, n, problem, write).against(Peer::Python("trend"))
    };
    [("5,000 points", 5000), ("10⁵ points", 100_000)].map(case).into()
}

/// A disc, a square and a bar on a ramp.
fn picture() -> Vec<f64> {
    let pixel = |p: usize| {
        let (u, v) = ((p % SIDE) as f64 / SIDE as f64, (p / SIDE) as f64 / SIDE as f64);
        let disc = (u - 0.35).hypot(v - 0.4) < 0.22;
        let square = (u - 0.68).abs().max((v - 0.65).abs()) < 0.18;
        let bar = (u + v - 0.4).abs() < 0.03;
        0.2 * u + 0.5 * f64::from(disc) + 0.3 * f64::from(square) + 0.4 * f64::from(bar)
    };
    (0..SIDE * SIDE).map(pixel).collect()
}

fn blur_kernel() -> Vec<f64> {
    let weights =
        (0..=2 * BLUR.1).map(|k| (-0.5 * ((k as f64 - BLUR.1 as f64) / BLUR.0).powi(2)).exp());
    let total: f64 = weights.clone().sum();
    weights.map(|weight| weight / total).collect()
}

/// A Gaussian blur along the rows and then the columns, which wraps round at the edges.
fn blur() -> Operator {
    let along = |stride: usize| -> CsMat<f64> {
        let (mut matrix, kernel) = (TriMat::new((SIDE * SIDE, SIDE * SIDE)), blur_kernel());
        for p in 0..SIDE * SIDE {
            let place = p / stride % SIDE;
            for (k, &weight) in kernel.iter().enumerate() {
                let other = (place + SIDE + k - BLUR.1) % SIDE;
                matrix.add_triplet(p, p + other * stride - place * stride, weight);
            }
        }
        matrix.to_csr()
    };
    Operator::new(Product::new(along(SIDE), along(1)).expect("both are square"))
}

/// The picture, blurred and passed through a `response`, with noise.
fn blurred(response: fn(f64) -> f64) -> Vec<f64> {
    let mut image = vec![0.0; SIDE * SIDE];
    blur().apply(&picture(), &mut image);
    noisy(image.into_iter().map(response).collect(), 0.02)
}

fn with_variation(residual: impl Residual + 'static, lambda: f64) -> Composite {
    let gradient = ImageGradient::new(SIDE, SIDE);
    let variation = GroupLasso::new(lambda, gradient.pixels());
    fit(residual).penalize(gradient, variation)
}

const DEBLURRING_LAMBDA: f64 = 0.005;

fn deblurring() -> Composite {
    with_variation(Linear::new(blur(), blurred(|v| v)), DEBLURRING_LAMBDA)
}

pub fn variation() -> Vec<Case> {
    const LAMBDA: f64 = 0.1;
    let (n, image) = (SIDE * SIDE, || noisy(picture(), 0.1));
    let denoising = move || with_variation(Linear::new(Differences::new(n, 0), image()), LAMBDA);
    let write_noisy =
        move |folder: &Folder| folder.write("y", &image()).and(folder.write("settings", &[LAMBDA]));
    let write_blurred = |folder: &Folder| {
        folder.write("kernel", &blur_kernel())?;
        folder.write("y", &blurred(|v| v)).and(folder.write("settings", &[DEBLURRING_LAMBDA]))
    };
    vec![
        penalty_case("Denoising, 256²", n, denoising, write_noisy)
            .against(Peer::Python("denoising")),
        penalty_case("Deblurring, 256²", n, deblurring, write_blurred)
            .against(Peer::Python("deblurring")),
    ]
}

/// The other side solves another problem, so this row has no accuracy to compare: each side checks
/// its own by stopping at its goal.
pub fn saturation() -> Vec<Case> {
    let n = SIDE * SIDE;
    let saturated = move || {
        let (blur, y) = (blur(), blurred(f64::tanh));
        let residual = residual!(n, move |x, r| {
            let image = blur.mul(x);
            (0..n).for_each(|p| r[p] = image[p].tanh() - y[p]);
        });
        with_variation(residual, DEBLURRING_LAMBDA)
    };
    let prepare = move |folder: &Folder| {
        let mut judges = Vec::new();
        for (name, problem) in [("goal", saturated()), ("linear goal", deblurring())] {
            let least = minimum(problem.solve(&vec![0.0; n])?)?;
            folder.write(name, &[least * (1.0 + EXCESS)])?;
            judges.push((problem.options(Options::default().max_iterations(0)), least));
        }
        Ok(move |x: &[f64]| {
            let mut excess = f64::INFINITY;
            for (at_rest, least) in &judges {
                excess = excess.min((at_rest.solve(x)?.objective / least - 1.0).abs());
            }
            Ok(Accuracy::at_most(excess, EXCESS))
        })
    };
    let case = Case::new("tanh of a blur, 256²", prepare, move |folder| {
        run(saturated(), n, (folder, "goal"), End::AtGoal)
    });
    let linear = move |folder: &Folder| run(deblurring(), n, (folder, "linear goal"), End::AtGoal);
    vec![case.against(Peer::rust(linear))]
}

/// A library of 400 smooth, overlapping spectra in 224 bands, and a mixture of eight of them.
fn spectra() -> (DMatrix<f64>, Vec<f64>) {
    let (bands, count, mut random) = (224, 400, Xoshiro256PlusPlus::seed_from_u64(2));
    let mut library = DMatrix::from_element(bands, count, 0.1);
    for j in (0..count).flat_map(|j| [j; 6]) {
        let [height, centre, width] =
            [0.05..0.4, 0.0..224.0, 4.0..40.0].map(|range| random.random_range::<f64, _>(range));
        (0..bands).for_each(|i| {
            library[(i, j)] += height * (-((i as f64 - centre) / width).powi(2)).exp()
        });
    }
    let mixture =
        (0..bands).map(|i| (0..8).map(|k| library[(i, 50 * k)] * (k + 1) as f64 / 36.0).sum());
    let mixture = noisy(mixture.collect(), 0.005);
    (library, mixture)
}

pub fn unmixing() -> Vec<Case> {
    let problem = || {
        let (library, mixture) = spectra();
        Problem::new(Linear::new(library, mixture))
    };
    let start = || vec![1.0 / 400.0; 400];
    let prepare = move |folder: &Folder| {
        let ((library, mixture), on_simplex) =
            (spectra(), problem().regularizer(Simplex::new(1.0)));
        let least = minimum(on_simplex.solve(&start())?)?;
        folder.write("a", library.as_slice()).and(folder.write("y", &mixture))?;
        folder.write("goal", &[least * (1.0 + EXCESS)])?;
        // The judge first projects an answer on the simplex.
        let at_rest = on_simplex.options(Options::default().max_iterations(0).products_only(true));
        Ok(move |x: &[f64]| {
            Ok(Accuracy::at_most((at_rest.solve(x)?.objective / least - 1.0).abs(), EXCESS))
        })
    };
    let as_regularizer = move |_: &Folder| {
        let problem = problem().regularizer(Simplex::new(1.0));
        Run::of_solve(|| problem.solve(&start()))
    };
    let as_constraint = move |_: &Folder| {
        let sum = Linear::new(DMatrix::from_element(1, 400, 1.0), [0.0]);
        let problem =
            problem().bounds([0.0; 400], [f64::INFINITY; 400]).constrain(sum, [1.0], [1.0]);
        Run::of_solve(|| problem.solve(&start()))
    };
    let cases = [
        Case::new("224 × 400, by `Simplex`", prepare, as_regularizer),
        Case::new("224 × 400, by `bounds` and `constrain`", prepare, as_constraint),
    ];
    cases.map(|case| case.against(Peer::Python("unmixing"))).into()
}

pub fn quantile() -> Vec<Case> {
    const LEVEL: f64 = 0.25;
    let (m, n) = (5000, 250);
    let data = move || {
        let (a, mut y) = (DMatrix::from_vec(m, n, normals(3, m * n)), vec![0.0; m]);
        LinearOperator::apply(&a, &normals(4, n), &mut y);
        (a, noisy(y, 1.0))
    };
    let problem = move || {
        let (a, y) = data();
        fit(residual!(0, |_x, _r| {})).penalize(Linear::new(a, y), Quantile::new(1.0, LEVEL))
    };
    let write = move |folder: &Folder| {
        let (a, y) = data();
        folder
            .write("a", a.as_slice())
            .and(folder.write("y", &y))
            .and(folder.write("settings", &[LEVEL]))
    };
    vec![penalty_case("5,000 × 250", n, problem, write).against(Peer::Python("quantile"))]
}
