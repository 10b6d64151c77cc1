//! Rows split over several parts, here threads, give what they give together.

use std::ops::Range;
use std::sync::mpsc::{Receiver, Sender, channel};
use std::time::Duration;

use proxlm::Result;
use proxlm::prelude::*;
use proxlm::residual::Reducer;
use proxlm::uncertainty::Noise;

use crate::reference::{Regression, assert_close};

/// Some rows of a residual, with a channel to and from every part.
struct Shard<'a> {
    local: &'a dyn Residual,
    part: usize,
    to: Vec<Sender<Vec<f64>>>,
    from: Vec<Receiver<Vec<f64>>>,
}

impl Reducer for Shard<'_> {
    fn part(&self) -> usize {
        self.part
    }

    fn sum(&self, values: &mut [f64]) {
        self.to.iter().for_each(|to| to.send(values.to_vec()).unwrap());
        values.fill(0.0);
        for from in &self.from {
            let terms = from.recv_timeout(Duration::from_secs(60)).expect("a deadlock");
            assert_eq!(terms.len(), values.len());
            values.iter_mut().zip(terms).for_each(|(sum, term)| *sum += term);
        }
    }
}

impl Residual for Shard<'_> {
    fn rows(&self) -> usize {
        self.local.rows()
    }

    fn evaluate(&self, x: &[f64], out: &mut [f64]) -> Result<()> {
        self.local.evaluate(x, out)
    }

    fn linearize(&self, x: &[f64]) -> Result<Box<dyn LinearOperator + '_>> {
        self.local.linearize(x)
    }

    fn reducer(&self) -> Option<&dyn Reducer> {
        Some(self)
    }
}

/// Runs `work` on each range of rows of the tall regression, at the same time.
fn on_parts<T: Send>(ranges: &[Range<usize>], work: impl Fn(&Shard<'_>) -> T + Sync) -> Vec<T> {
    let data = Regression::new("tall");
    let local = |rows: Range<usize>| {
        Linear::new(data.a.rows_range(rows.clone()).into_owned(), &data.b[rows])
    };
    on_parts_of(local, ranges, work)
}

/// The same for the residual that `local` makes of a range.
fn on_parts_of<R: Residual, T: Send>(
    local: impl Fn(Range<usize>) -> R + Sync,
    ranges: &[Range<usize>],
    work: impl Fn(&Shard<'_>) -> T + Sync,
) -> Vec<T> {
    let mut outboxes = vec![Vec::new(); ranges.len()];
    let mut inbox = || {
        let link = |outbox: &mut Vec<_>| {
            let (sender, receiver) = channel();
            outbox.push(sender);
            receiver
        };
        outboxes.iter_mut().map(link).collect::<Vec<_>>()
    };
    let inboxes: Vec<_> = ranges.iter().map(|_| inbox()).collect();
    let run = |part: usize, to, from| {
        work(&Shard { local: &local(ranges[part].clone()), part, to, from })
    };
    std::thread::scope(|scope| {
        let links = outboxes.into_iter().zip(inboxes).enumerate();
        let threads: Vec<_> =
            links.map(|(part, (to, from))| scope.spawn(move || run(part, to, from))).collect();
        threads.into_iter().map(|thread| thread.join().unwrap()).collect()
    })
}

const UNEVEN: [Range<usize>; 3] = [0..7, 7..7, 7..30];

#[test]
fn errors_paths_and_folds_match() {
    let data = Regression::new("tall");
    let work = |residual: &dyn Residual| -> Result<Vec<f64>> {
        let (problem, noise) = (Problem::new(residual).loss(Huber::new(0.6)), Noise::Estimated);
        let chosen = problem.path(data.lasso()).grid(3, 0.05).cross_validate(&data.zeros, 4, 3)?;
        let x = problem.solve(&data.zeros)?.x;
        let errors = [problem.uncertainty(&x, noise)?, problem.uncertainty_of(&x, &[1, 9], noise)?];
        let covariances = errors.map(|errors| errors.covariance(1, 9).unwrap()).to_vec();
        Ok([chosen.path.bic(noise)?, chosen.path.lambdas, chosen.errors, covariances].concat())
    };
    let parts = on_parts(&UNEVEN, |shard| work(shard).unwrap());
    assert!(parts.iter().all(|part| *part == parts[0]));
    assert_close(&parts[0], &work(&Linear::new(&data.a, &data.b)).unwrap(), 1e-6);
}

#[test]
fn all_parts_leave_a_plateau_and_a_saddle_together() {
    let decays = |rows: Range<usize>| {
        residual!(rows.len(), move |p, r| for (r, i) in r.iter_mut().zip(rows.clone()) {
            let t = 100.0 * (i + 1) as f64;
            let data = 3.0 * (-4e-3 * t).exp() + (-5e-4 * t).exp();
            *r = p[0] * (-p[1] * t).exp() + p[2] * (-p[3] * t).exp() - data;
        })
    };
    let solve = |shard: &Shard<'_>| Problem::new(shard).solve(&[1.0; 4]).unwrap().x;
    let mut parts = on_parts_of(decays, &UNEVEN, solve);
    assert!(parts.iter().all(|part| *part == parts[0]));
    parts[0].sort_by(f64::total_cmp);
    assert_close(&parts[0], &[5e-4, 4e-3, 1.0, 3.0], 1e-8);
}

#[test]
fn a_stop_on_one_part_stops_all() {
    let lengths = on_parts(&UNEVEN, |shard| {
        let problem = Problem::new(shard);
        let path = problem.path(L1::new).solve_observed(&[0.0; 10], |progress| {
            if shard.part == 1 && progress.finished == 2 {
                ControlFlow::Break(())
            } else {
                ControlFlow::Continue(())
            }
        });
        path.unwrap().solutions.len()
    });
    assert_eq!(lengths, [3; 3]);
}

#[test]
fn arguments_that_differ_are_errors_on_every_part() {
    let errors = on_parts(&UNEVEN, |shard| {
        let (problem, x, part) = (Problem::new(shard), [0.0; 10], shard.part);
        [
            problem.uncertainty_of(&x, &[part], Noise::Estimated).err(),
            problem.uncertainty(&x, Noise::Known(1.0 + part as f64)).err(),
            problem.path(L1::new).grid(2 + part, 0.1).solve(&x).err(),
            problem.path(L1::new).cross_validate(&x, 3, part as u64).err(),
        ]
    });
    for error in errors.into_iter().flatten() {
        assert!(error.unwrap().to_string().contains("the same on every rank"));
    }
}

#[test]
fn an_ill_conditioned_problem_converges_to_its_solution() {
    // The beam's condition number is about 10⁶, so a small gradient says nothing about x.
    let beam = proxlm_problems::large::LinearSystem::beam(80);
    let local = |rows: Range<usize>| {
        Linear::new(beam.matrix.slice_outer(rows.clone()).to_owned(), &beam.rhs[rows])
    };
    let options = Options::default().preconditioner(BlockJacobi::new([1; 80]));
    let solve =
        |shard: &Shard<'_>| Problem::new(shard).options(options.clone()).solve(&beam.start());
    let parts = on_parts_of(local, &[0..10, 10..80], |shard| solve(shard).unwrap());
    assert_eq!(parts[0].x, parts[1].x);
    assert_eq!((parts[0].status, parts[0].counts.factorizations), (Status::Converged, 0));
    assert_close(&parts[0].x, &beam.solution, 1e-8);
}
