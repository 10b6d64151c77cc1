//! Two single-threaded ranks against one, and what each solver sends.
//!
//! `cargo bench --features mpi --bench mpi` starts this binary again under Open MPI's `mpirun`.
//! Peak memory is read from Linux's `/proc`.

use std::cell::Cell;
use std::error::Error;
use std::hint::black_box;
use std::ops::Range;
use std::process::Command;
use std::sync::Arc;
use std::time::Instant;
use std::{env, fs};

use proxlm::linear::Closures;
use proxlm::mpi::collective::SystemOperation;
use proxlm::mpi::topology::SimpleCommunicator;
use proxlm::mpi::{self, Distributed, traits::*};
use proxlm::nalgebra::DMatrix;
use proxlm::prelude::*;
use proxlm::residual::Reducer;
use proxlm_problems::images::Digits;
use proxlm_problems::paper::{Experiment, Solver, Svm};
use rand::{RngExt, SeedableRng, rngs::Xoshiro256PlusPlus};
use serde::{Deserialize, Serialize};

type Outcome<T = ()> = Result<T, Box<dyn Error>>;

/// The shape of the stored matrix, which takes 800 MB.
const STORED: (usize, usize) = (100_000, 1000);

/// The shape of the matrix whose entries are computed in each product.
const COMPUTED: (usize, usize) = (2_000_000, 40);

/// How many times each job is run. The fastest counts.
const REPEATS: usize = 3;

/// Shared memory and loopback only, with one core for each rank.
const FLAGS: &str = "--timeout 300 --allow-run-as-root --bind-to core --mca plm isolated \
    --mca oob_tcp_if_include lo --mca pml ob1 --mca btl self,vader";

/// One timed job. Times are in seconds, and memory is the most on any rank.
#[derive(Serialize, Deserialize)]
struct Timing {
    solve: f64,
    product: f64,
    /// A bare pass over the bytes of the stored matrix, which shows what the memory can deliver.
    read: f64,
    peak_bytes: f64,
    objective: f64,
    products: usize,
    /// All other work on J, in products.
    other_work: usize,
}

fn main() -> Outcome {
    match env::args().nth(1).as_deref() {
        Some("stored") => mpi::run(stored),
        Some("computed") => mpi::run(computed),
        Some("count") => mpi::run(count),
        _ => {
            compare("stored")?;
            compare("computed")?;
            print!("{}", launch(2, "count")?);
        }
    }
    Ok(())
}

/// The output of a job that runs `task`.
fn launch(ranks: usize, task: &str) -> Outcome<String> {
    let output = Command::new("mpirun")
        .args(FLAGS.split_whitespace())
        .args(["-n", &ranks.to_string()])
        .args([env::current_exe()?, task.into()])
        .env("RAYON_NUM_THREADS", "1")
        .output()?;
    match output.status.success() {
        true => Ok(String::from_utf8(output.stdout)?),
        false => Err(String::from_utf8_lossy(&output.stderr).into()),
    }
}

fn compare(task: &str) -> Outcome {
    let mut runs: [Vec<Timing>; 2] = Default::default();
    for _ in 0..REPEATS {
        for (runs, ranks) in runs.iter_mut().zip(1..) {
            runs.push(serde_json::from_str(&launch(ranks, task)?)?);
        }
    }
    runs.iter_mut().for_each(|runs| runs.sort_by(|a, b| a.solve.total_cmp(&b.solve)));
    let [one, two] = [&runs[0][0], &runs[1][0]];
    assert!((one.objective - two.objective).abs() <= 1e-8 * one.objective);

    println!("{task} matrix");
    println!(
        "ranks  solve s  slowest  products  other work  product ms  bare read ms  peak MB a rank"
    );
    for (runs, ranks) in runs.iter().zip(1..) {
        let Timing { solve, product, read, peak_bytes, products, other_work, .. } = runs[0];
        let (slowest, peak) = (runs[REPEATS - 1].solve, peak_bytes / 1e6);
        let (product, read) = (1e3 * product, 1e3 * read);
        println!(
            "{ranks:5} {solve:8.2} {slowest:8.2} {products:9} {other_work:11} \
             {product:11.1} {read:13.1} {peak:15.0}"
        );
    }
    let (time, memory) = (two.solve / one.solve, two.peak_bytes / one.peak_bytes);
    println!("two ranks take {time:.2} of the time, each in {memory:.2} of the memory\n");
    Ok(())
}

/// This rank's share of `rows`.
fn share(world: &SimpleCommunicator, rows: usize) -> Range<usize> {
    let edge = |rank: i32| rows * rank as usize / world.size() as usize;
    edge(world.rank())..edge(world.rank() + 1)
}

/// A random matrix, whose products wait for memory.
fn stored(world: &SimpleCommunicator) -> Outcome {
    // Each row has its own seed, so the data do not depend on the number of ranks.
    let seeded = |row: usize| Xoshiro256PlusPlus::seed_from_u64(row as u64);
    let mut streams: Vec<_> = share(world, STORED.0).map(seeded).collect();
    let rows = streams.len();
    let matrix = DMatrix::from_fn(rows, STORED.1, |i, _| streams[i].random_range(-0.05..0.05));
    drop(streams);
    time(world, Operator::new(matrix), share(world, STORED.0))
}

/// A row of overlapping peaks, sampled finely. Its products wait for arithmetic.
fn computed(world: &SimpleCommunicator) -> Outcome {
    let ((m, n), rows) = (COMPUTED, share(world, COMPUTED.0));
    let times: Arc<[f64]> = rows.clone().map(|i| (i * n) as f64 / m as f64).collect();
    let peak = |t: f64, j: usize| 1.0 / (1.0 + 9.0 * (t - j as f64).powi(2));
    let same_times = times.clone();
    let matrix = Closures::new(
        (rows.len(), n),
        move |v, out| {
            for (out, &t) in out.iter_mut().zip(&*times) {
                *out = v.iter().enumerate().map(|(j, v)| v * peak(t, j)).sum();
            }
        },
        move |u, out| {
            for (j, out) in out.iter_mut().enumerate() {
                *out = u.iter().zip(&*same_times).map(|(u, &t)| u * peak(t, j)).sum();
            }
        },
    );
    time(world, Operator::new(matrix), rows)
}

/// Fits tanh(Ax) = b on these `rows` of A. Under a ridge penalty every product takes all of A.
fn time(world: &SimpleCommunicator, matrix: Operator, rows: Range<usize>) -> Outcome {
    let (m, n) = matrix.shape();
    let truth: Vec<f64> = (0..n).map(|j| (j as f64).cos()).collect();
    let noisy = |(y, i): (f64, usize)| y.tanh() + 0.05 * (i as f64).sin();
    let data: Vec<f64> = matrix.mul(&truth).into_iter().zip(rows).map(noisy).collect();
    let local = residual!(m, |x, r| {
        matrix.mul_into(x, r);
        for (r, b) in r.iter_mut().zip(&data) {
            *r = r.tanh() - b;
        }
    });
    let problem = Problem::new(Distributed::new(local, world))
        .regularizer(Ridge::new(0.1))
        .options(Options::default().subsolver(SubsolverKind::MatrixFree).tolerance(1e-8));
    world.barrier();
    let Solution { status, objective, counts, elapsed, .. } = problem.solve(&vec![0.0; n])?;
    assert_eq!(status, Status::Converged);
    let mut peak_bytes: f64 = 0.0;
    world.all_reduce_into(&peak_memory()?, &mut peak_bytes, SystemOperation::max());

    let (mut image, mut back) = (vec![0.0; m], vec![0.0; n]);
    let pair = seconds(world, 3, || {
        matrix.apply(&truth, &mut image);
        matrix.apply_transpose(&image, &mut back);
    });
    let words = vec![1_u64; share(world, STORED.0).len() * STORED.1];
    let read = seconds(world, 5, || {
        black_box(black_box(&words).iter().fold(0, |all, word| all ^ word));
    });
    if world.rank() == 0 {
        let (solve, products) = (elapsed.as_secs_f64(), counts.jv + counts.jtv);
        let (product, other_work) = (pair / 2.0, counts.other_work);
        let timing = Timing { solve, product, read, peak_bytes, objective, products, other_work };
        println!("{}", serde_json::to_string(&timing)?);
    }
    Ok(())
}

/// The mean time of `work`, while all ranks do it.
fn seconds(world: &SimpleCommunicator, repeats: u32, mut work: impl FnMut()) -> f64 {
    world.barrier();
    let started = Instant::now();
    (0..repeats).for_each(|_| work());
    world.barrier();
    started.elapsed().as_secs_f64() / f64::from(repeats)
}

fn peak_memory() -> Outcome<f64> {
    let status = fs::read_to_string("/proc/self/status")?;
    let line = status.lines().find_map(|line| line.strip_prefix("VmHWM:")).ok_or("no VmHWM")?;
    Ok(1024.0 * line.trim_end_matches("kB").trim().parse::<f64>()?)
}

/// Prints the all-reduces of each solver on the SVM, for each iteration, and what one takes.
fn count(world: &SimpleCommunicator) -> Outcome {
    let svm = Svm::new(&Digits::generate(2000, 0, world.rank() as u64).train);
    let split = Distributed::new(svm.residual(), world);
    let mut report = String::from("solver   iterations     Jv    Jᵀv   long  short      kB\n");
    for solver in Solver::ALL {
        let tally = Tally { split: &split, traffic: Cell::default() };
        let problem = Problem::new(&tally).regularizer(svm.regularizer());
        let Solution { iterations, counts, .. } =
            problem.options(svm.options(solver)).solve(&svm.start())?;
        let Traffic { long, short, bytes } = tally.traffic.get();
        report += &format!("{solver:8} {iterations:10}");
        for total in [counts.jv, counts.jtv, long, short] {
            report += &format!(" {:6.1}", total as f64 / iterations as f64);
        }
        report += &format!(" {:7.1}\n", bytes as f64 / 1e3 / iterations as f64);
    }
    for length in [1, 1000] {
        let mut values = vec![0.0; length];
        let microseconds = 1e6 * seconds(world, 10_000, || split.sum(&mut values));
        report += &format!("an all-reduce of length {length} takes {microseconds:.1} µs\n");
    }
    if world.rank() == 0 {
        print!("{report}");
    }
    Ok(())
}

/// All-reduces of more than 12 numbers, those of fewer, and the bytes in both.
#[derive(Clone, Copy, Default)]
struct Traffic {
    long: usize,
    short: usize,
    bytes: usize,
}

/// A split residual that counts its sums.
struct Tally<'a, R> {
    split: &'a Distributed<'a, R>,
    traffic: Cell<Traffic>,
}

impl<R> Reducer for Tally<'_, R> {
    fn part(&self) -> usize {
        self.split.part()
    }

    fn sum(&self, values: &mut [f64]) {
        let mut traffic = self.traffic.get();
        *(if values.len() > 12 { &mut traffic.long } else { &mut traffic.short }) += 1;
        traffic.bytes += size_of_val(values);
        self.traffic.set(traffic);
        self.split.sum(values);
    }
}

impl<R: Residual> Residual for Tally<'_, R> {
    fn rows(&self) -> usize {
        self.split.rows()
    }

    fn evaluate(&self, x: &[f64], out: &mut [f64]) -> proxlm::Result<()> {
        self.split.evaluate(x, out)
    }

    fn linearize(&self, x: &[f64]) -> proxlm::Result<Box<dyn LinearOperator + '_>> {
        self.split.linearize(x)
    }

    fn reducer(&self) -> Option<&dyn Reducer> {
        Some(self)
    }
}
