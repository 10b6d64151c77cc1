//! Two single-threaded ranks against one, and what each solver sends.
//!
//! `cargo bench --features mpi --bench mpi` starts this binary again under Open MPI's `mpirun`.
//! Peak memory is read from Linux's `/proc`.

use std::cell::Cell;
use std::error::Error;
use std::process::Command;
use std::time::Instant;
use std::{env, fs};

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

/// The dense matrix of the timed problem, which takes 800 MB.
const ROWS: usize = 100_000;
const COLUMNS: usize = 1000;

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
    peak_bytes: f64,
    objective: f64,
    products: usize,
}

fn main() -> Outcome {
    match env::args().nth(1).as_deref() {
        Some("time") => mpi::run(time),
        Some("count") => mpi::run(count),
        _ => {
            compare()?;
            print!("\n{}", launch(2, "count")?);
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

fn compare() -> Outcome {
    let mut runs: [Vec<Timing>; 2] = Default::default();
    for _ in 0..REPEATS {
        for (runs, ranks) in runs.iter_mut().zip(1..) {
            runs.push(serde_json::from_str(&launch(ranks, "time")?)?);
        }
    }
    runs.iter_mut().for_each(|runs| runs.sort_by(|a, b| a.solve.total_cmp(&b.solve)));
    let [one, two] = [&runs[0][0], &runs[1][0]];
    assert!((one.objective - two.objective).abs() <= 1e-8 * one.objective);

    println!("ranks  solve s  products  product ms  total GB/s  peak MB a rank");
    for (run, ranks) in [one, two].into_iter().zip(1..) {
        let Timing { solve, product, peak_bytes, products, .. } = run;
        let (milliseconds, bandwidth) =
            (1e3 * product, (8 * ROWS * COLUMNS) as f64 / product / 1e9);
        let peak = peak_bytes / 1e6;
        println!(
            "{ranks:5} {solve:8.2} {products:9} {milliseconds:11.1} {bandwidth:11.1} {peak:15.0}"
        );
    }
    let (speed, memory) = (one.solve / two.solve, two.peak_bytes / one.peak_bytes);
    println!("two ranks are {speed:.2}× as fast, each in {memory:.2} of the memory");
    Ok(())
}

/// Fits tanh(Ax) = b with a ridge penalty, under which every product reads all of A.
fn time(world: &SimpleCommunicator) -> Outcome {
    let edge = |rank: i32| ROWS * rank as usize / world.size() as usize;
    let (first, rows) = (edge(world.rank()), edge(world.rank() + 1) - edge(world.rank()));
    // Each row has its own seed, so the data do not depend on the number of ranks.
    let seeds = first as u64..(first + rows) as u64;
    let mut streams: Vec<_> = seeds.map(Xoshiro256PlusPlus::seed_from_u64).collect();
    let mut draw = |i: usize| streams[i].random_range(-0.05..0.05);
    let matrix = Operator::new(DMatrix::from_fn(rows, COLUMNS, |i, _| draw(i)));
    let truth: Vec<f64> = (0..COLUMNS).map(|j| (j as f64).cos()).collect();
    let data: Vec<f64> =
        matrix.mul(&truth).iter().zip(0..).map(|(y, i)| y.tanh() + draw(i)).collect();
    drop(streams);

    let local = residual!(rows, |x, r| {
        matrix.mul_into(x, r);
        for (r, b) in r.iter_mut().zip(&data) {
            *r = r.tanh() - b;
        }
    });
    let problem = Problem::new(Distributed::new(local, world)).regularizer(Ridge::new(0.1));
    world.barrier();
    let solution = problem.solve(&[0.0; COLUMNS])?;
    assert_eq!(solution.status, Status::Converged);

    let (mut image, mut back) = (vec![0.0; rows], vec![0.0; COLUMNS]);
    let pair = seconds(world, 5, || {
        matrix.apply(&truth, &mut image);
        matrix.apply_transpose(&image, &mut back);
    });
    let mut peak_bytes = 0.0;
    world.all_reduce_into(&peak_memory()?, &mut peak_bytes, SystemOperation::max());
    if world.rank() == 0 {
        let Solution { objective, counts, elapsed, .. } = solution;
        let (solve, products) = (elapsed.as_secs_f64(), counts.jv + counts.jtv);
        let timing = Timing { solve, product: pair / 2.0, peak_bytes, objective, products };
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
    for length in [1, COLUMNS] {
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
