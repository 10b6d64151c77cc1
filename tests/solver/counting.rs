//! The counts are the calls that were made, and inner iterations take no memory.

use std::cell::Cell;

use proxlm::Result;
use proxlm::nalgebra::DMatrix;
use proxlm::prelude::*;

use crate::{Random, every_solver};

/// tanh(Ax) − b and λ‖x‖₁, which note every call. J offers no hints.
struct Spy {
    a: DMatrix<f64>,
    b: Vec<f64>,
    h: L1,
    seen: Cell<Counts>,
}

impl Spy {
    fn new(seed: u64, n: usize, lambda: f64) -> Self {
        let mut random = Random::new(seed);
        Self {
            a: random.matrix(60, n),
            b: random.vector(60),
            h: L1::new(lambda),
            seen: Cell::default(),
        }
    }

    fn note(&self, counter: fn(&mut Counts) -> &mut usize) {
        let mut seen = self.seen.get();
        *counter(&mut seen) += 1;
        self.seen.set(seen);
    }
}

impl Residual for Spy {
    fn rows(&self) -> usize {
        self.b.len()
    }

    fn evaluate(&self, x: &[f64], out: &mut [f64]) -> Result<()> {
        self.note(|seen| &mut seen.residuals);
        LinearOperator::apply(&self.a, x, out);
        out.iter_mut().zip(&self.b).for_each(|(out, b)| *out = out.tanh() - b);
        Ok(())
    }

    fn linearize(&self, x: &[f64]) -> Result<Box<dyn LinearOperator + '_>> {
        self.note(|seen| &mut seen.linearizations);
        let mut z = vec![0.0; self.rows()];
        LinearOperator::apply(&self.a, x, &mut z);
        let jacobian =
            DMatrix::from_fn(z.len(), x.len(), |i, j| self.a[(i, j)] / z[i].cosh().powi(2));
        let transpose = jacobian.transpose();
        Ok(Box::new(Closures::new(
            self.a.shape(),
            move |v, out| {
                self.note(|seen| &mut seen.jv);
                LinearOperator::apply(&jacobian, v, out);
            },
            move |u, out| {
                self.note(|seen| &mut seen.jtv);
                LinearOperator::apply(&transpose, u, out);
            },
        )))
    }
}

impl Regularizer for Spy {
    fn value(&self, x: &[f64]) -> f64 {
        self.h.value(x)
    }

    fn prox(&self, q: &[f64], step: f64, bounds: Bounds<'_>, out: &mut [f64]) {
        self.note(|seen| &mut seen.prox);
        self.h.prox(q, step, bounds, out);
    }

    fn is_zero(&self) -> bool {
        self.h.is_zero()
    }
}

#[test]
fn counts_equal_the_calls_that_a_spy_saw() {
    for (seed, n, lambda) in [(0, 5, 0.0), (1, 5, 0.3), (2, 25, 0.0), (3, 25, 0.3)] {
        for options in every_solver()
            .flat_map(|options| [options.clone().paper_tolerance(1e-4, 1e-4), options])
        {
            let spy = Spy::new(seed, n, lambda);
            let problem = Problem::new(&spy)
                .regularizer(&spy)
                .loss(Huber::new(0.5))
                .options(options.max_iterations(20));
            let counts = problem.solve(&vec![0.1; n]).unwrap().counts;
            assert!(counts.products() > 0);
            assert_eq!(counts, spy.seen.get());
        }
    }
}

/// The iterations of a linear problem reuse one J, so all that follows the first few is warm. Ten
/// times the products must then take no more allocations.
#[test]
fn warm_inner_iterations_allocate_nothing() {
    let mut random = Random::new(0);
    // Smoothing makes the problem hard enough to outlast any budget here.
    let blur = DMatrix::from_fn(80, 80, |i, j| (-(i as f64 - j as f64).powi(2) / 18.0).exp());
    let blur = Closures::new(
        (80, 80),
        |v, out| LinearOperator::apply(&blur, v, out),
        |u, out| blur.apply_transpose(u, out),
    );
    let (residual, start) = (Linear::new(blur, random.vector(80)), random.vector(80));
    let groups = || (0..20).map(|k| 4 * k..4 * k + 4);
    let spy = Spy::new(0, 1, 1e-4);
    let regularizers: [&dyn Regularizer; 4] =
        [&Zero, &L1::new(1e-5), &GroupLasso::new(1e-5, groups()), &spy];

    for (kind, h) in [SubsolverKind::MatrixFree, SubsolverKind::R2]
        .into_iter()
        .flat_map(|kind| regularizers.map(|h| (kind, h)))
    {
        let allocations = |products: usize| {
            let options = Options::default()
                .subsolver(kind)
                .continuation(false)
                .max_products(products)
                .tolerance(0.0);
            let problem = Problem::new(&residual).regularizer(h).options(options);
            allocation_counter::measure(|| {
                assert_eq!(problem.solve(&start).unwrap().status, Status::ProductLimit)
            })
            .count_total
        };
        allocations(300);
        assert_eq!(allocations(300), allocations(3000), "{kind:?}");
    }
}

/// A step that is undone leads back to a point other than the last one evaluated, and the row
/// scales of a loss then take an evaluation of their own.
#[test]
fn every_evaluation_under_a_loss_is_counted() {
    let mut extra = 0;
    for options in every_solver() {
        let evaluations = Cell::new(0);
        // The slope has no value past 2.5, where the first step lands.
        let slope = |x: &[f64]| if x[0] > 2.5 { f64::NAN } else { 2.0 * x[0] };
        let residual = HandWritten::new(
            1,
            |x, r| {
                evaluations.set(evaluations.get() + 1);
                r[0] = x[0] * x[0] - 6.0;
                Ok(())
            },
            |x, v, jv| jv[0] = slope(x) * v[0],
            |x, u, jtu| jtu[0] = slope(x) * u[0],
        );
        let problem = Problem::new(&residual).loss(Huber::new(9.0)).options(options);
        let solution = problem.solve(&[1.5]).unwrap();
        assert_eq!(solution.counts.residuals, evaluations.get());
        extra += solution.counts.residuals.saturating_sub(solution.iterations + 1);
    }
    assert!(extra > 0);
}

#[test]
fn hints_and_factorizations_are_shown_with_their_cost() {
    let mut random = Random::new(0);
    let solve = |a: DMatrix<f64>, options: Options| {
        let (m, n) = a.shape();
        Problem::new(Linear::new(a, vec![1.0; m])).options(options).solve(&vec![0.0; n]).unwrap()
    };
    // Half of JᵀJ takes as many multiplications as n/2 products, and a QR factorisation as n.
    let blocks = Options::default().preconditioner(BlockJacobi::new([300]));
    let counts = solve(random.matrix(400, 300), blocks).counts;
    assert!(counts.other_work >= 150, "{counts}");
    let text = format!("other work on J worth {} products, with 2 hints", counts.other_work);
    assert!(counts.to_string().contains(&text), "{counts}");

    let counts = solve(random.matrix(400, 10), Options::default()).counts;
    assert!(counts.factorizations > 0 && counts.other_work >= 10 * counts.factorizations);
    assert!(counts.to_string().contains("factorisation"), "{counts}");
}
