//! What must hold for every problem, on random ones.

use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use proxlm::nalgebra::{DMatrix, DVector};
use proxlm::prelude::*;

use crate::{INF, Random, variants};

/// ½‖Ax − b‖² + h(x) in a box, with a start that is half zeros.
struct Instance {
    a: DMatrix<f64>,
    b: Vec<f64>,
    h: Box<dyn Regularizer>,
    lower: Vec<f64>,
    upper: Vec<f64>,
    start: Vec<f64>,
}

const CONVEX_KINDS: usize = 6;
const KINDS: usize = 11;

impl Instance {
    fn new(seed: u64, (m, n): (usize, usize), kind: usize, is_boxed: bool) -> Self {
        let mut random = Random::new(seed);
        let (a, b) = (random.matrix(m, n), random.vector(m));
        let lambda = 10f64.powf(random.number() - 1.0);
        let groups = (0..n).step_by(3).map(|start| start..n.min(start + 3));
        let h: Box<dyn Regularizer> = match kind {
            0 => Box::new(Zero),
            1 => Box::new(L1::new(lambda)),
            2 => Box::new(ElasticNet::new(lambda, 0.1)),
            3 => Box::new(GroupLasso::new(lambda, groups)),
            4 => Box::new(SparseGroupLasso::new(L1::new(lambda), GroupLasso::new(lambda, groups))),
            5 => Box::new(TotalVariation::new(lambda)),
            6 => Box::new(LHalf::new(lambda)),
            7 => Box::new(L0::new(lambda)),
            8 => Box::new(Mcp::new(lambda, 3.0)),
            9 => Box::new(Scad::new(lambda, 3.7)),
            _ => Box::new(CappedL1::new(lambda, 0.3)),
        };
        let mut interval = |_| match (random.number(), random.number()) {
            _ if !is_boxed => (-INF, INF),
            (choice, _) if choice < -0.3 => (0.0, INF),
            (choice, end) if choice < -0.2 => (end, end),
            (choice, end) if choice < 0.5 => (end - 0.5, end + 0.2),
            _ => (-INF, INF),
        };
        let (lower, upper): (Vec<_>, Vec<_>) = (0..n).map(&mut interval).unzip();
        let start = (0..n).map(|j| random.number().max(0.0).clamp(lower[j], upper[j])).collect();
        Self { a, b, h, lower, upper, start }
    }

    fn problem(&self, options: Options) -> Problem<impl Residual, impl Regularizer> {
        Problem::new(Linear::new(&self.a, &self.b))
            .regularizer(&self.h)
            .bounds(&self.lower, &self.upper)
            .options(options)
    }

    fn gradient(&self, x: &[f64]) -> DVector<f64> {
        self.a.tr_mul(
            &(&self.a * DVector::from_column_slice(x) - DVector::from_column_slice(&self.b)),
        )
    }

    /// The prox point v with these step lengths, and the paper's ξ₁ of equation 11c.
    fn prox_step(&self, x: &[f64], steps: &[f64], bounds: Bounds) -> (Vec<f64>, f64) {
        let (g, n) = (self.gradient(x), x.len());
        let (shifted, mut v): (Vec<_>, _) =
            ((0..n).map(|j| x[j] - steps[j] * g[j]).collect(), vec![0.0; n]);
        self.h.prox_with_steps(&shifted, steps, bounds, &mut v);
        let model: f64 =
            (0..n).map(|j| (v[j] - x[j]) * (g[j] + 0.5 * (v[j] - x[j]) / steps[j])).sum();
        let decrease = self.h.value(x) - self.h.value(&v) - model;
        (v, decrease)
    }
}

fn norm_squared(a: &DMatrix<f64>) -> f64 {
    a.tr_mul(a).symmetric_eigenvalues().max()
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 300, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

    /// x minimises a convex problem exactly when it is a fixed point of the prox step.
    #[test]
    fn convex_problems_meet_their_optimality_conditions(
        seed: u64, shape in (1..30usize, 1..30usize), kind in 0..CONVEX_KINDS, is_boxed: bool,
    ) {
        let instance = Instance::new(seed, shape, kind, is_boxed);
        let step = norm_squared(&instance.a).recip();
        for options in variants() {
            let solution = instance.problem(options.clone()).solve(&instance.start).unwrap();
            let bounds = Bounds::new(&instance.lower, &instance.upper);
            let (v, _) = instance.prox_step(&solution.x, &vec![step; shape.1], bounds);
            let violation = v.iter().zip(&solution.x).map(|(v, x)| (v - x).abs() / step).fold(0.0, f64::max);
            prop_assert!(solution.status == Status::Converged && violation < 1e-6, "{violation:e} {solution}\n{options:?}");
        }
    }

    /// On a linear residual the model is exact, so each step's decrease is the one that Step
    /// Assumption 4.1 bounds below. Any subproblem is the first of some such problem.
    #[test]
    fn every_step_satisfies_the_step_assumption(
        seed: u64, shape in (1..30usize, 1..70usize), kind in 0..KINDS, is_boxed: bool, exponent in -8..4,
    ) {
        let (instance, sigma) = (Instance::new(seed, shape, kind, is_boxed), 10f64.powi(exponent));
        // ν < 1/(‖J‖² + σ) in the scaled variables, where J has columns of norm 1.
        let norms: Vec<f64> = instance.a.column_iter().map(|column| column.norm()).collect();
        let scaled = DMatrix::from_fn(shape.0, shape.1, |i, j| instance.a[(i, j)] / norms[j]);
        let nu = 0.8 / (norm_squared(&scaled) + sigma);
        let mut steps: Vec<f64> = norms.iter().map(|norm| nu / (norm * norm)).collect();
        instance.h.tie_steps(&mut steps);

        for options in variants() {
            let mut history = Vec::new();
            let options = options.initial_damping(sigma).continuation(false).max_iterations(8);
            instance.problem(options.clone()).solve_observed(&instance.start, |progress| {
                history.push((progress.x.to_vec(), progress.objective));
                ControlFlow::Continue(())
            }).unwrap();

            // The damping never rises from its start, and the radius never falls.
            let radius = (2.0 * history[0].1).sqrt();
            for pair in history.windows(2) {
                let (x, before, after) = (&pair[0].0, pair[0].1, pair[1].1);
                let ends = |j: usize| {
                    let reach = radius / norms[j];
                    (instance.lower[j].max(x[j] - reach), instance.upper[j].min(x[j] + reach))
                };
                let (lower, upper): (Vec<_>, Vec<_>) = (0..x.len()).map(ends).unzip();
                let (_, promised) = instance.prox_step(x, &steps, Bounds::new(&lower, &upper));
                prop_assert!(before - after >= 0.04 * promised - 1e-12 * history[0].1, "{before} {after} {promised} {options:?}");
            }
        }
    }

    #[test]
    fn nonconvex_problems_converge_below_their_start(
        seed: u64, shape in (1..20usize, 1..20usize), kind in CONVEX_KINDS..KINDS, is_boxed: bool,
    ) {
        let instance = Instance::new(seed, shape, kind, is_boxed);
        for options in variants() {
            let problem = instance.problem(options.clone());
            let first = problem.solve(&instance.start).unwrap();
            // From a minimum, continuation must not leave the solve in a worse one.
            let second = problem.solve(&first.x).unwrap();
            prop_assert!(first.status == Status::Converged && second.status == Status::Converged, "{first}\n{second}\n{options:?}");
            prop_assert!(second.objective <= first.objective * (1.0 + 1e-10) + 1e-20);
        }
    }

    #[test]
    fn units_do_not_change_the_fit(
        seed: u64, units in prop::array::uniform4(prop::sample::select(vec![1e-8, 1.0, 1e8])), lambda in prop::sample::select(vec![0.0, 0.05]),
    ) {
        let mut random = Random::new(seed);
        let data: Vec<_> = (0..20).map(|i| 0.25 * f64::from(i)).map(|t| (t, 2.0 * (-0.7 * t).exp() + 0.5 + 0.02 * random.number())).collect();
        let fit = |options: Options, [a, b, c, unit]: [f64; 4]| {
            let decay = residual!(data.len(), |p, r| {
                for (r, (t, y)) in r.iter_mut().zip(&data) {
                    *r = unit * (p[0] / a * (-p[1] / b * t).exp() + p[2] / c - y);
                }
            });
            let h = L1::new(lambda * unit * unit).weights([1.0 / a, 1.0 / b, 1.0 / c]);
            let solution = Problem::new(decay).regularizer(h).options(options).solve(&[a, b, c]).unwrap();
            assert_eq!(solution.status, Status::Converged);
            [solution.x[0] / a, solution.x[1] / b, solution.x[2] / c]
        };
        for options in variants() {
            let (plain, rescaled) = (fit(options.clone(), [1.0; 4]), fit(options, units));
            prop_assert!(approx::relative_eq!(plain[..], rescaled[..], max_relative = 1e-7), "{plain:?} {rescaled:?}");
        }
    }
}

/// Without column norms from J, the scales come from random probes.
#[test]
fn units_do_not_change_a_fit_from_products_alone() {
    let mut random = Random::new(3);
    let (a, truth) = (random.matrix(120, 40), random.vector(40));
    let b = &a * DVector::from_column_slice(&truth);
    let units: Vec<f64> = (0..40).map(|j| [1e-8, 1.0, 1e8][j % 3]).collect();
    let a = a * DMatrix::from_diagonal(&DVector::from_column_slice(&units));
    let blind = Closures::new(
        (120, 40),
        |v, out| LinearOperator::apply(&a, v, out),
        |u, out| a.apply_transpose(u, out),
    );
    let options = Options::default().subsolver(SubsolverKind::MatrixFree);
    let solution =
        Problem::new(Linear::new(blind, b.as_slice())).options(options).solve(&[0.0; 40]).unwrap();
    assert!(solution.counts.products() < 500, "{solution}");
    (0..40).for_each(|j| {
        approx::assert_abs_diff_eq!(solution.x[j] * units[j], truth[j], epsilon = 1e-9)
    });
}

/// With few parameters every support can be tried, and the best found by least squares on each.
#[test]
fn the_dense_search_usually_finds_the_best_subset() {
    let (n, lambda, mut found) = (8, 0.1, 0);
    for seed in 0..40 {
        let mut random = Random::new(seed);
        let (a, b) = (random.matrix(16, n), DVector::from_vec(random.vector(16)));
        let objective = |mask: usize| {
            let columns =
                a.select_columns(&(0..n).filter(|j| mask >> j & 1 == 1).collect::<Vec<_>>());
            let x = columns.tr_mul(&columns).cholesky().unwrap().solve(&columns.tr_mul(&b));
            0.5 * (columns * x - &b).norm_squared() + lambda * f64::from(mask.count_ones())
        };
        let best = (1..1 << n).map(objective).fold(0.5 * b.norm_squared(), f64::min);
        let problem = Problem::new(Linear::new(&a, b.as_slice())).regularizer(L0::new(lambda));
        found += usize::from(problem.solve(&[0.0; 8]).unwrap().objective < best + 1e-10);
    }
    assert!(found >= 34, "{found} of 40");
}
